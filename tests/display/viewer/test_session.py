"""What the viewer shows, and the command and file that repeat it."""

import shlex
import socket
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from batch_runs import CHANNELS, line_fields, samples_of, write_line
from groundroll import open_survey
from groundroll.batch.options import BatchOptions
from groundroll.display.viewer import settings
from groundroll.display.viewer.options import ViewOptions
from groundroll.display.viewer.runs import Runner
from groundroll.display.viewer.saved import READING, SavedFile
from groundroll.display.viewer.session import Session
from groundroll.errors import DataError, ParameterError
from groundroll.formats.command import parameter_line
from groundroll.formats.parameters import file_texts, parse_words
from groundroll.methods import method_names
from groundroll.methods.chain import parse_chain
from groundroll.options import VELOCITY, Parameter, parameters_of
from groundroll.reading.options import GeometryOptions
from in_process import refused, run
from segy_files import noise, segy_bytes

pytestmark = pytest.mark.usefixtures("in_folder")


def stage(method, **values):
    return {"method": method, "values": values}


def finished(runner, key):
    while runner.result(key) is None:
        runner.want("page", [key])
        time.sleep(0.02)
    assert not runner.result(key).error
    return runner.result(key)


def ibm_in_feet():
    run("sfgrsynth shots=4 nx=24 nt=200 tfile=h.rsf > made.rsf")
    run("sfsegyout format=ibm < made.rsf > 'my line.sgy'")
    return "my line.sgy", {"xunit": "ft"}, [stage("lowcut"), stage("fkfilter", vmax="3000")]


def integers():
    write_line(Path("line.sgy"), code=3, samples=(300 * noise(4 * CHANNELS, 64)).round())
    return "line.sgy", {"dx": 12.5, "x0": -30.0}, [stage("lowcut", flo="20", agc="0.1")]


def warm_starts():
    run("sfgrsynth shots=4 nx=24 nt=200 > made.rsf")
    return "made.rsf", {}, [stage("pefsep", warm="y", niter="3")]


@pytest.mark.parametrize("case", [ibm_in_feet, integers, warm_starts])
def test_the_command_and_the_saved_file_give_the_samples_shown(case):
    name, geometry, stages = case()
    session = Session(ViewOptions(name, save="choices.par"), GeometryOptions(**geometry))
    with closing(Runner()) as runner:
        result = finished(runner, (session.shots, 2, session.checked_chain(stages)))
    frame, before = session.line(2, None, None)
    shown = session.result(2, frame["line"], frame["component"], result)[1]
    assert np.abs(shown - before).max() > 0.01 * np.abs(before).max()

    session.save(stages)
    command = session.command(stages)["command"]
    output = Path(shlex.split(command)[2].removeprefix("output="))
    for line in (command, "sfgrbatch par=choices.par"):
        run(line)
        written = open_survey(output)[2].gather.samples
        assert np.array_equal(written[np.array(frame["traces"]) - 1], shown)
        output.unlink()


def test_a_3d_shot_shows_by_receiver_line_at_true_distances():
    run("sfgrsynth nx=16 ny=3 y0=-140 nt=64 shots=2 tfile=h.rsf > made.rsf")
    session = Session(ViewOptions("made.rsf"))
    nearest, _ = session.line(0, None, None)
    far, samples = session.line(0, nearest["lines"][0], None)
    assert len(nearest["lines"]) == 3 and nearest["line"] == nearest["lines"][1]
    assert np.abs(far["offsets"]).min() == pytest.approx(140, abs=1)
    assert np.diff(far["x"]) == pytest.approx(20, abs=2) and "along the line" in far["label"]
    assert np.array_equal(
        samples, session.shots.survey[0].gather.samples[np.array(far["traces"]) - 1]
    )
    assert np.diff(session.map_part(0)["x"]) == pytest.approx([40])


def test_only_the_shot_on_show_is_read(monkeypatch):
    write_line(Path("line.sgy"))
    kind, read = type(open_survey("line.sgy").source), []
    original = kind.read
    monkeypatch.setattr(kind, "read", lambda self, n: read.extend(n) or original(self, n))
    session = Session(ViewOptions("line.sgy"))
    session.description(), session.map_part(0), session.line(7, None, None)
    assert read == list(range(7 * CHANNELS, 8 * CHANNELS))


def test_a_stored_result_is_matched_by_record_and_channel():
    def fields(trace):
        return line_fields(trace) | {13: ("i", 1 + trace % CHANNELS)}

    samples = noise(4 * CHANNELS, 64)
    Path("line.sgy").write_bytes(segy_bytes(samples, fields=fields))
    for traces in (np.arange(24)[::-1], np.arange(6, 12)):
        content = segy_bytes(samples[traces] / 2, fields=lambda n, at=traces: fields(int(at[n])))
        Path("clean.sgy").write_bytes(content)
        session = Session(ViewOptions("line.sgy", signal="clean.sgy"))
        assert np.array_equal(session.stored(1, 1, 1)[1], samples_of("line.sgy")[6:12] / 2)
    with pytest.raises(DataError, match="has no shot 103"):
        session.stored(2, 1, 1)


def test_saving_keeps_what_else_the_file_holds_and_opens_again():
    write_line(Path("line.sgy"))
    Path("c.par").write_text("# mine\njobs=3 flow=sflowcut dx=5\noutput=mine.sgy\n")
    session = Session(ViewOptions("line.sgy", save="c.par"))
    assert session.description()["stages"] == [stage("lowcut")]
    stages = [stage("lvmlra", text="a cone | of # noise", tpoint="0.1", xpoint="25")]
    session.save(stages), session.save(stages)
    values = parse_words(["par=c.par"], {**parameters_of(BatchOptions), **READING})
    assert (values["jobs"], values["output"], values["dx"]) == (3, "mine.sgy", 5)
    assert Path("c.par").read_text().startswith("# mine\njobs=3 flow=")
    assert Session(ViewOptions("line.sgy", save="c.par")).description()["stages"] == stages


LINES = [
    "jobs=2 survey=y  # both",
    "survey=y",
    "mask=m.rsf pinned=p.tsv \\",
    "; dx=7",
    "/* dx=8\nflow=x */",
    "Line 7, as shot: control=3",
    "  dx = 5.0 ! taped",
    "--dx=6",
    "flow='sflowcut flo=3' // first try",
    "par=spread.par",
    "",
    "/* never closed",
]


@given(st.lists(st.sampled_from(LINES), max_size=6))
def test_an_amended_file_gives_the_words_and_keeps_every_remark(lines):
    Path("spread.par").write_text("dx=9 verb=y")
    Path("c.par").write_text(before := "\n".join(lines))
    file, words = SavedFile("c.par", "line.sgy"), {"flow": "sflowcut flo=9", "dx": "4"}
    kept = {name: value for name, value in file.values().items() if name in ("jobs", "verb")}
    Path("c.par").write_text(after := file.amended(words).content)
    assert file_texts("c.par") == words | kept
    for remark in ("# both", "; dx=7", "dx=8\nflow=x", "as shot:", "! taped", "// first try"):
        assert after.count(remark) == before.count(remark)
    assert file.amended(words).is_saved and file.amended(words).content == after


def test_what_an_included_file_changes_is_said():
    write_line(Path("line.sgy"))
    Path("site.par").write_text("polygon=gates.txt")
    Path("c.par").write_text("par=site.par")
    state = Session(ViewOptions("line.sgy", save="c.par")).file_state([stage("lowcut")])
    assert (state["differences"], state["remarks"]) == (["polygon=gates.txt"], [])


def test_the_command_line_s_geometry_overrules_the_file_s():
    write_line(Path("line.sgy"))
    Path("c.par").write_text("input=line.sgy dx=10 near=20 split=2 xunit=ft")
    for typed, first in (({"dx": 5.0}, -25), ({"dx": 5.0, "x0": 3.0}, 3)):
        session = Session(ViewOptions("line.sgy", save="c.par"), GeometryOptions(**typed))
        frame, _ = session.line(0, None, None)
        assert (frame["offsets"][0], frame["unit"]) == (first, "ft")


def test_a_file_opens_from_another_folder_than_it_was_saved_in():
    Path("job").mkdir()
    write_line(Path("job/line.sgy"))
    Path("job/v.txt").write_text("time velocity\n0 1500\n1 2000\n")
    Path("job/c.par").write_text("input=line.sgy dx=10 velocity=v.txt")
    session = Session(ViewOptions("job/line.sgy", save="job/c.par"))
    assert dict(session.shots.words) == {"dx": "10", "velocity": "job/v.txt"}


def test_a_flow_with_a_gate_on_one_separator_opens_as_it_is():
    write_line(Path("line.sgy"))
    flow = "sflowcut tmax=0.1 | sffkfilter"
    Path("c.par").write_text(f'input=line.sgy\noutput=o.sgy\nflow="{flow}"\ncontrol=0\n')
    session = Session(ViewOptions("line.sgy", save="c.par"))
    stages = session.description()["stages"]
    assert session.command(stages)["flow"] == flow and session.file_state(stages)["isSaved"]


@given(st.text(max_size=12))
def test_typed_words_reach_the_separator_as_typed_or_are_refused(words):
    try:
        chain = settings.chain_text([stage("lvmlra", text=words)])
        Path("p.par").write_text(parameter_line("flow", chain), encoding="utf-8")
        (separator,) = parse_chain(parse_words(["par=p.par"], parameters_of(BatchOptions))["flow"])
    except ParameterError as error:
        assert "quote" in str(error) or "cannot hold" in str(error)
    else:
        assert separator.values.get("text", "") == words.strip()


def test_the_page_cannot_name_a_file():
    write_line(Path("line.sgy"))
    session = Session(ViewOptions("line.sgy", flow="sflvmlra model=./mine"))
    assert session.checked_chain([stage("lvmlra", model="./mine")])
    for values in ({"model": "./other"}, {"par": "line.sgy"}, {"maskout": "m.rsf"}):
        with pytest.raises(ParameterError, match=r"started with|names a file|unknown"):
            session.checked_chain([stage("lvmlra", **values)])
    with pytest.raises(ParameterError, match="not for the page to set"):
        session.shots_under({"offset": "other.rsf"})


def test_forms_cover_every_separator_in_the_input_s_unit():
    forms = settings.forms(0.3048)
    assert list(forms["methods"]) == method_names()
    (field,) = [item for item in forms["methods"]["lvmlra"] if item["name"] == "vroll"]
    assert field["unit"] == "ft/s"
    with_default = Parameter("speed", float, False, 1800.0, "", VELOCITY)
    assert settings._field(with_default, 0.3048)["default"] == "5906"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "input= is needed"),
        ("input=none.sgy", "does not exist"),
        ("input=line.sgy save=line.sgy", "already an input"),
        ("input=line.sgy save=short.sgy", "no record of writing"),
        ("input=line.sgy save=no/c.par", "cannot write"),
        ("input=line.sgy signal=short.sgy", "32 samples"),
        ("input=line.sgy confidence=line.sgy", "add signal="),
        ("input=line.sgy flow=sflocut", "nearest known is lowcut"),
        ("input=line.sgy port={port}", "choose another"),
    ],
)
def test_the_program_refuses(words, message):
    write_line(Path("line.sgy"))
    write_line(Path("short.sgy"), samples=noise(CHANNELS, 32))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        words = words.format(port=taken.getsockname()[1])
        assert message in refused(f"sfgrview dryrun=y {words}")
    assert sorted(path.name for path in Path().iterdir()) == ["line.sgy", "short.sgy"]
