import warnings
from dataclasses import dataclass

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.errors import GroundrollError, GroundrollWarning, ParameterError
from groundroll.formats.parameters import parse_words
from groundroll.options import VELOCITY, Options, option, parameters_of


@dataclass(frozen=True)
class Example(Options):
    speed: float = option(300.0, "", unit=VELOCITY, above=0)
    count: int = option(1, "", maximum=5000)
    verb: bool = option(False, "")
    t: tuple[float, ...] | None = option(None, "")
    key: tuple[str, ...] | None = option(None, "")
    title: str = option("", "")
    shape: str = option("box", "", choices=("box", "bell"))


def parse(*words):
    return parse_words(words, parameters_of(Example))


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("count=1e3", 1000),
        ("verb=true", True),
        ("--verb=N", False),
        ("t=2x5,7", (5, 5, 7)),
        ("t=2*-.5", (-0.5, -0.5)),
        ("key=fldr:ep", ("fldr", "ep")),
        ("key=fldr,ep", ("fldr", "ep")),
        ('title="a b=c"', "a b=c"),
        ("title=", ""),
    ],
)
def test_values(word, value):
    assert list(parse(word).values()) == [value]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sped=3", "unknown parameter sped; the nearest known is speed"),
        ("t=0.2, 0.3, 0.4", "stray word '0.3,' after t=.* spaces"),
        ("count = 3", "stray word 'count'"),
        ("speed=abc", "give a number"),
        ("speed=nan", "give a number"),
        ("speed=0", "too small"),
        ("speed=", "no value"),
        ("par=", "no value"),
        ("count=2.5", "whole number"),
        ("count=5001", "5000 or less"),
        ("verb=maybe", "y or n"),
        ("shape=cone", "box, bell"),
        ("t=999999999x1", "the limit is 100000"),
    ],
)
def test_faults_are_named(words, message):
    with pytest.raises(ParameterError, match=message):
        parse(*words.split())


def test_given_lengths_are_converted_and_defaults_are_not():
    assert Example.from_values({"speed": 0.5}, 1000).speed == 500
    assert Example.from_values({}, 1000).speed == 300


PAR = 'speed=450 t=0.2,0.3\ntitle="Forêt 7"\n'
SAVED = {
    "windows": PAR.replace("\n", "\r\n").encode("cp1252"),
    "mark": PAR.encode("utf-8-sig"),
    "utf-16": PAR.encode("utf-16"),
    "spaces": PAR.replace("=", " = ").replace("\n", " \t\n\n").encode(),
    "remarks": f"Settings for line 7\n{PAR.strip()} # speed=1\n#speed=2".encode(),
    "script": f"sfexample \\\n{PAR}".replace("0.3\n", "0.3 \\\n").encode(),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("saved", SAVED)
def test_files_as_people_save_them(saved, tmp_path):
    (tmp_path / "p").write_bytes(SAVED[saved])
    assert parse(f"par={tmp_path}/p") == {"speed": 450, "t": (0.2, 0.3), "title": "Forêt 7"}


def test_a_file_is_merged_at_its_position(tmp_path):
    (tmp_path / "p").write_text("speed=2 count=2")
    assert parse("speed=1", f"par={tmp_path}/p", "count=3") == {"speed": 2, "count": 3}


@pytest.mark.parametrize("line", ["sped=20", "speed: 20", "speed 20", "Speed;20"])
def test_a_line_that_sets_nothing_is_reported(line, tmp_path):
    (tmp_path / "p").write_text(line)
    with pytest.warns(GroundrollWarning, match="ignoring .* speed"):
        assert parse(f"par={tmp_path}/p") == {}


@pytest.mark.parametrize(
    ("content", "message"),
    [("par=p", "includes itself"), ("t=1,\n2", "stray word '2'"), ("\0\1", "not a text file")],
)
def test_faulty_files(content, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p").write_text(content)
    with pytest.raises(GroundrollError, match=message):
        parse("par=p")


VALUES = st.text("019.,-+eEdx*:\"' yn#\\=é٣", max_size=8) | st.text(max_size=5)
WORDS = st.tuples(st.sampled_from([*parameters_of(Example), ""]), VALUES).map("=".join)


@settings(max_examples=300)
@given(st.lists(WORDS, max_size=3), st.booleans())
def test_any_words_are_read_or_refused(tmp_path, words, in_file):
    (tmp_path / "p").write_text(" ".join(words), encoding="utf-8")
    try:
        with warnings.catch_warnings(action="ignore"):
            values = parse(f"par={tmp_path}/p") if in_file else parse(*words)
    except GroundrollError:
        return
    assert Example(**values) == Example.from_values(values)
