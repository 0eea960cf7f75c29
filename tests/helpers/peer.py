"""A real Madagascar, where RSFROOT names one; and a real Seismic Unix, where CWPROOT does."""

import os
from pathlib import Path

import pytest

from running import environment

RSFROOT = Path(os.environ.get("RSFROOT") or os.devnull)


needs_madagascar = pytest.mark.skipif(
    not (RSFROOT / "bin" / "sfspike").is_file(), reason="RSFROOT names no Madagascar installation"
)


def madagascar_environment():
    """Changes for ``running.shell``: Madagascar's programs on PATH, and its Python modules."""
    modules = [str(path.parents[1]) for path in RSFROOT.glob("**/*-packages/rsf/proj.py")]
    return {
        "PATH": os.pathsep.join([environment()["PATH"], str(RSFROOT / "bin")]),
        "PYTHONPATH": os.pathsep.join(filter(None, [*modules[:1], os.environ.get("PYTHONPATH")])),
    }


CWPROOT = Path(os.environ.get("CWPROOT") or os.devnull)
needs_seismic_unix = pytest.mark.skipif(
    not (CWPROOT / "bin" / "suwind").is_file(), reason="CWPROOT names no Seismic Unix installation"
)


def seismic_unix_environment():
    return {"PATH": os.pathsep.join([environment()["PATH"], str(CWPROOT / "bin")])}
