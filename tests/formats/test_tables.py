import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from groundroll.errors import FormatError, GroundrollError, ParameterError
from groundroll.formats import text
from groundroll.formats.ranges import format_ranges, parse_ranges
from groundroll.formats.tables.picks import read_polygons
from groundroll.formats.tables.stations import read_receivers, read_sources
from groundroll.prepare.edit_list import EditList

pytestmark = pytest.mark.usefixtures("in_folder")
PLAIN = "station,x,y,z\n101,1250.5,20,3\n102,1275,-20.25,4\n"
SAVED = {
    "plain": PLAIN,
    "no heads": "101 1250.5 20 3\n102\t1275   -20.25 4",
    "windows": ("\ufeff" + PLAIN.replace("\n", "\r\n")).encode("utf-16"),
    "german": "Station;X;Y;Z\n101;1.250,5;20;3\n102;1.275;-20,25;4\n",
    "grouped": 'station,x,y,z\n101,"1,250.50",20,3\n102,"1,275",\u221220.25,4\n',
    "french": "station\tx\ty\tz\n101\t1\u202f250,5\t20\t3\n102\t1 275\t-20,25\t4\n",
    "report": f"Line 7, 2024\n\n{PLAIN},,,\nTotal,2525.5,,\nchecked by the surveyor\n",
    "moved": "Note,Elev,Northing,Easting,Stn No.\nfence,3,20,1250.5,101\n,4,-20.25,1275,102\n",
    "spaced heads": "Station No  Easting (m)  Northing (m)  Elev (m)\n"
    "101 1250.5 20 3\n102 1275 -20.25 4",
    "commented": "# station x y z\n101 1250.5 20 3 # ok\n; 9 1 1 1\n% 9 2 2 2\n102 1275 -20.25 4\n",
    "units row": "station,x,y,z\n,m,m,m\n101,1250.5,20,3\n102,1275,-20.25,4\n",
    "markdown": "| station | x | y | z |\n|---|---|---|---|\n"
    "| 101 | 1250.5 | 20 | 3 |\n|102|1275|-20.25|4|",
}


def written(content):
    Path("t").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "t"


@pytest.mark.parametrize("saved", SAVED)
def test_stations_however_they_are_saved(saved):
    points = read_receivers(written(SAVED[saved])).points
    assert points[["station", "x", "y", "z"]].tolist() == [
        (101, 1250.5, 20, 3),
        (102, 1275, -20.25, 4),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("station;x\n1;1,250\n", "line 2: x has '1,250'"),
        (PLAIN.replace("1275", "12O5"), "line 3: x has '12O5'"),
        (PLAIN.replace("1250.5", "1250,5"), "line 2: 5 cells"),
        ("station x y z\n101 5 3\n", "line 2: 3 cells"),
        ("a,b,c\n1,2,3\n", "no heads that are known"),
        (PLAIN + "101,7,7,7\n", "line 4: station 101 has two places"),
        (b"PK\x03\x04\0\0", "save it as CSV"),
        ("station,x\n", "no rows"),
    ],
)
def test_doubtful_tables_are_refused_by_line(content, message):
    with pytest.raises(FormatError, match=message):
        read_receivers(written(content))


@settings(max_examples=200, derandomize=True)
@given(
    st.text("ab 1,;=é°µ“”’–ßö€я测", max_size=12),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_even_the_shortest_text_is_decoded_as_it_was_saved(typed, encoding):
    saved = typed.encode(encoding, "ignore")
    is_also_utf8 = encoding == "cp1252" and "\ufffd" not in saved.decode(errors="replace")
    assert text.decode(saved) == saved.decode("utf-8" if is_also_utf8 else encoding)


@settings(max_examples=200, derandomize=True)
@given(
    st.lists(st.tuples(st.text("a=éíàÀ°“”€я测", min_size=1), st.sampled_from(["utf-8", "cp1252"]))),
    st.sampled_from([b"\n", b"\r\n", b"\r"]),
)
def test_each_line_may_have_its_own_encoding(typed, ending):
    saved = [f'in="{line}.rsf@"'.encode(encoding, "ignore") for line, encoding in typed]
    assume(not any(b"\xc0\x80" in line for line in saved))  # ftfy takes that for Java's NUL.
    expected = [
        line.decode("cp1252" if "\ufffd" in line.decode(errors="replace") else "utf-8")
        for line in saved
    ]
    assert text.decode(ending.join(saved)) == "\n".join(expected)


def test_binary_data_that_opens_like_utf_16_is_not_text():
    with pytest.raises(FormatError, match="not a text file"):
        text.read_text(written(b"\xff\xfe\x01\xd8\x01"))


def test_numbers_that_an_export_keeps_as_text_are_read():
    stations = read_receivers(written('station,x\n="0101",5\n="0102",="7.5"\n'))
    assert stations.points[["station", "x"]].tolist() == [(101, 5), (102, 7.5)]


def test_heads_give_units():
    times, offsets = read_polygons(written("offset (ft),time_ms\n0,0\n1000,500\n0,500\n"), 1.0)[
        None
    ]
    assert times.tolist() == [0, 0.5, 0.5] and offsets[1] == 304.8
    with pytest.raises(FormatError, match="cannot be seconds"):
        read_polygons(written("0 0\n1000 500\n0 500\n"), 1.0)


CELLS = st.sampled_from(["1", "2", "1,5", "-", "", "1e308", "all", '"', "#", "3-1", "nan", "kill"])


@settings(max_examples=100)
@given(st.lists(st.lists(CELLS, min_size=4, max_size=6), max_size=4), st.sampled_from("\t;, "))
def test_any_table_is_read_or_refused(rows, between):
    heads = ["ffid", "x", "time", "channel", "first", "action"]
    path = written("\n".join(map(between.join, [heads, *rows])))
    for read in (
        read_receivers,
        EditList,
        lambda p: read_sources(p, True),
        lambda p: read_polygons(p, 1),
    ):
        with contextlib.suppress(GroundrollError), np.errstate(all="ignore"):
            read(path)


@pytest.mark.parametrize("typed", ["101-120,135", " 101 – 120 ; 135,", "101..120 135"])
def test_ranges_as_typed(typed):
    assert parse_ranges(typed, "ffid") == [(101, 120), (135, 135)]


@given(st.sets(st.integers(0, 20), min_size=1))
def test_ranges_read_back(numbers):
    ranges = parse_ranges(format_ranges(numbers), "ffid")
    assert {n for first, last in ranges for n in range(first, last + 1)} == numbers


@pytest.mark.parametrize("typed", ["", "120-101", "1-", "1.5", "a"])
def test_other_ranges_are_refused(typed):
    with pytest.raises(ParameterError, match="ffid= has"):
        parse_ranges(typed, "ffid")
