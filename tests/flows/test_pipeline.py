import shlex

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
