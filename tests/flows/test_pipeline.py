import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundroll.errors import ParameterError
from groundroll.flows.pipeline import Pipeline


def parsed(flow):
    return Pipeline.parse(flow, ["t.rsf", "u.rsf"], ["a.rsf", "b.rsf", "c d.rsf"], True, True)


def test_files_are_named_as_in_madagascar():
    flow = """
        grcat other=${SOURCES[1:3]} x=$SOURCE |
        sfgradd y=${TARGETS[1]} z=${SOURCES[-1]} | tool $SOURCES "a | b"
    """
    assert parsed(flow).stages == (
        ("sfgrcat", "other=b.rsf:c d.rsf", "x=a.rsf"),
        ("sfgradd", "y=u.rsf", "z=c d.rsf"),
        ("tool", "a.rsf", "b.rsf", "c d.rsf", "a | b"),
    )
    assert str(parsed("grgain")) == "< a.rsf sfgrgain > t.rsf"


@pytest.mark.parametrize(
    "flow", ["", "a |", "a || b", "a | | b", "a 'b", "a && b", "a > b", "a ${SOURCES[3]}", "a \\"]
)
def test_what_is_not_a_pipeline_is_refused(flow):
    with pytest.raises(ParameterError):
        parsed(flow)


@given(st.text(st.characters(exclude_characters="$")))
def test_quoted_text_stays_text(text):
    assert parsed(f"tool title={shlex.quote(text)}").stages == (("tool", f"title={text}"),)


def test_parallel_jobs_all_find_their_programs():
    """Python's install paths are slowed, so that a second job asks while the first still waits."""
    script = """
import sysconfig, time
from concurrent.futures import ThreadPoolExecutor
load, sysconfig._CONFIG_VARS = sysconfig._init_posix, None
sysconfig._init_posix = lambda values: (time.sleep(0.1), load(values))
sysconfig._CONFIG_VARS_INITIALIZED = False
from groundroll.executables import executable
print(*ThreadPoolExecutor(2).map(executable, ["sfgrgain", "sfgradd"]), sep="\\n")
"""
    found = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert [Path(path).name for path in found] == ["sfgrgain", "sfgradd"]
