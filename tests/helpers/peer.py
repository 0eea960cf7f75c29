"""A real Madagascar, where RSFROOT names one."""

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
