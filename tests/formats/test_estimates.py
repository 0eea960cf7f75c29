import contextlib
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.errors import FormatError, GroundrollWarning
from groundroll.formats.tables.estimates import Row, read_estimates, write_estimates
from groundroll.options import Parameter

KNOWN = {
    name: Parameter(name, kind, is_list, None, "")
    for name, kind, is_list in [
        ("flo", float, False),
        ("rank", int, False),
        ("fan", bool, False),
        ("tnmo", float, True),
        ("vnmo", float, True),
    ]
}
FIRST = {"flo": 12.5, "rank": 2, "fan": True, "tnmo": (0.0, 1.0), "vnmo": (1500.0, 2500.0)}
TABLE = "gather\tflo\trank\tfan\ttnmo\tvnmo\n10\t12.5\t2\ty\t0,1\t1500,2500\n"


def table(content, folder):
    (folder / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_estimates(folder / "t", KNOWN)


def test_a_written_table_reads_back_without_what_is_only_reported(tmp_path):
    rows = [Row("10", 1, 1, {"steps": 7, **FIRST}), Row("10", 2, 1, {"flo": 3.0})]
    write_estimates(tmp_path / "t", rows, KNOWN)
    title, heads, *_ = (tmp_path / "t").read_text().splitlines()
    assert title == "# groundroll estimates, version 1" and heads.endswith("\t#steps")
    pinned = read_estimates(tmp_path / "t", KNOWN)
    assert (pinned.values("10"), pinned.values("10", line=2)) == (FIRST, {"flo": 3.0})


SAVED = {
    "spaces": TABLE.replace("\t", "   "),
    "row typed with spaces": "\n".join([TABLE.split("\n")[0], "10 12.5 2 y 0,1 1500,2500"]),
    "unicode text": TABLE.replace("\n", "\r\n").encode("utf-16"),
    "csv": '\ufeffGather,Flo,Rank,Fan,Tnmo,Vnmo,\r\n10,12.50,2.0,TRUE,"0,1","1500,2500",\r\n,,\r\n',
    "decimal comma": TABLE.replace("\t", ";").replace("12.5", "12,5"),
    "titled": f"Gather picks for line 7\n\n{TABLE}# checked\n",
    "joined": TABLE * 2,
    "columns moved": "#steps\t" + TABLE.replace("\n10", "\n7\t10"),
}


@pytest.mark.parametrize("saved", SAVED)
def test_tables_as_people_save_them(saved, tmp_path):
    assert table(SAVED[saved], tmp_path).values("10") == FIRST


def test_missing_gathers_are_interpolated_and_the_ends_held(tmp_path):
    pinned = table(TABLE + "20\t22.5\t6\tn\t0,2\t2500,4500\n", tmp_path)
    assert pinned.values("12") == {
        "flo": 14.5,
        "rank": 3,
        "fan": True,
        "tnmo": (0, 1, 2),
        "vnmo": (1700, 2700, 2900),
    }
    assert pinned.values("1") == FIRST and pinned.values("99")["flo"] == 22.5


def test_other_keys_and_components_take_their_own_rows(tmp_path):
    pinned = table("gather component flo\n1:1 1 10\n3:1 1 20\n1:2 1 50\n1:1 12 70\n", tmp_path)
    found = [pinned.values("2:1"), pinned.values("2:2"), pinned.values("2:1", component=12)]
    assert [values["flo"] for values in found] == [15, 50, 70]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# groundroll estimates, version 2\n" + TABLE, "version 2; upgrade"),
        ("1 12\n", "no row of heads"),
        ("gather flo\n1 12 3\n", "line 2: 3 cells under 2 heads"),
        ("gather flo rank\n1 12\n", "line 2: 2 cells under 3 heads"),
        ("gather flo\nfirst 12\n", "line 2: 'first'"),
        ("gather flo\n1.009 12\n", "whole number"),
        ("gather\tflo\n1\t1,250\n", "line 2: flo= has '1,250'"),
    ],
)
def test_faults_name_their_line(content, message, tmp_path):
    with pytest.raises(FormatError, match=message):
        table(content, tmp_path)


def test_a_misspelt_column_is_reported(tmp_path):
    with pytest.warns(GroundrollWarning, match="column flow; the nearest known is flo"):
        table("gather flow\n1 12\n", tmp_path)


CELLS = st.sampled_from(["1", "2", "1:2", "-", "", "0,1", "3x2", "y", '"', "1e308", "-1e308", "#"])


@settings(max_examples=150)
@given(st.lists(st.lists(CELLS, min_size=4, max_size=4), max_size=3), st.sampled_from("\t; "))
def test_any_table_is_read_or_refused(tmp_path, rows, between):
    content = "\n".join(map(between.join, [["gather", "rank", "tnmo", "vnmo"], *rows]))
    with contextlib.suppress(FormatError), warnings.catch_warnings(action="ignore"):
        assert set(table(content, tmp_path).values("1.5")) <= set(KNOWN)
