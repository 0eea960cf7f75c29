"""What an output may replace: the one rule, through every way in."""

import gzip
import json
import os
import re
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import groundroll
from batch_runs import CHANNELS, METRES, samples_of, write_line
from field_files import seg2_bytes, segd_bytes
from groundroll.batch import driver
from groundroll.cli.commands.surveys import grimport
from groundroll.cli.reference import programs
from groundroll.display.viewer.options import ViewOptions
from groundroll.display.viewer.session import Session
from groundroll.errors import GroundrollWarning, ParameterError
from groundroll.formats.claims import holds_traces
from groundroll.formats.locks import OutputLock
from groundroll.formats.rsf import read_rsf
from groundroll.formats.rsf_writer import write_rsf
from in_process import refused, run
from running import refusal, shell
from segy_files import noise, segy_bytes, su_bytes

pytestmark = pytest.mark.usefixtures("line")
FLOW = "flow='sflowcut flo=20' jobs=1"
BATCH = f"sfgrbatch {FLOW} input=line.sgy output=clean.sgy"
RAW = {
    "SEG-Y": segy_bytes(noise(seed=9), code=1),
    "SEG-Y, cut short": segy_bytes(noise(seed=9))[:-77],
    "SEG-Y with plain text": b"C 1 n1=5".ljust(3200) + segy_bytes(noise(seed=9))[3200:],
    "SU": su_bytes(noise(seed=9), "<"),
    "SEG-2": seg2_bytes(noise(seed=9)),
    "SEG-D": segd_bytes([(1, 2, [x.astype(">f4").tobytes() for x in noise(seed=9)], 50)]),
}
OTHER_DELIVERIES = {
    "compressed": gzip.compress(RAW["SEG-Y"], mtime=0),
    "SPS": b"H00 SPS format version num.     SPS001;\nS1                   101\n",
}


@pytest.fixture
def line(in_folder):
    write_line(Path("line.sgy"), shots=3)
    run("sfsegyin < line.sgy > d.rsf")


@pytest.fixture
def shots(in_folder):
    """Shots 105 to 107, a file each, in the folder f."""
    Path("f").mkdir()
    for number in (105, 106, 107):

        def fields(trace, number=number):
            return {9: ("i", number), 37: ("i", 10 + 25 * trace)}

        content = segy_bytes(noise(CHANNELS, 64, number), fields=fields, binary=METRES)
        Path(f"f/{number}.sgy").write_bytes(content)


def other_line(name="other.sgy"):
    """Of the same size as line.sgy."""
    write_line(Path(name), samples=noise(3 * CHANNELS, 64, seed=1))


def files():
    """Less standard output, what sfsegyin writes anew for each pipe, and libraries' caches."""
    found = (path for path in Path().rglob("*") if not re.match(r"s\.rsf$|headers-|\.c", str(path)))
    return {path: path.is_file() and path.read_bytes() for path in found}


def harmlessly_refused(command):
    before = files()
    line = refused(command)
    assert files() == before
    return line


def with_stations():
    run("sfgrsynth preset=straight-line shots=3 nx=12 nt=64 tfile=h.rsf > made.rsf")
    run("sfsegyout < made.rsf > placed.sgy")
    Path("v.txt").write_text("time velocity\n0 2000\n")


NEEDED = {
    "sfgrbatch": f"input=line.sgy output=o.sgy {FLOW}",
    "sfgrcheck": "input=line.sgy",
    "sfgredit": "input=line.sgy mend=y output=o.sgy",
    "sfgrimport": "input=line.sgy output=o.sgy",
    "sfgrqc": "signal=d.rsf < d.rsf",
    "sfgrstack": "input=line.sgy output=o.sgy",
    "sfgrsynth": "nx=12 nt=64",
    "sfgrview": "input=line.sgy dryrun=y",
    "sfradialtrace": "inv=y < d.rsf",
    "sfsegyin": "< line.sgy",
}
OUTPUTS = [
    (program.name, name)
    for program in programs()
    for name, parameter in program.parameters.items()
    if parameter.is_output
]


def test_outputs_are_found_from_the_declarations():
    assert {("sfgrbatch", "report"), ("sfradialtrace", "newoffset")} < set(OUTPUTS)
    assert not {("sfgrplot", "noise"), ("sfgrview", "output")} & set(OUTPUTS)
    assert all("overwrite" in program.parameters for program in programs())


@pytest.mark.parametrize(("program", "parameter"), OUTPUTS)
def test_a_raw_file_named_as_any_output_keeps_its_bytes(program, parameter):
    if program == "sfgrview":
        pytest.importorskip("tornado")
    for kind, content in (RAW | OTHER_DELIVERIES).items():
        name = "raw.png" if parameter == "file" else "raw.dat"
        Path(name).write_bytes(content)
        command = f"{program} {NEEDED.get(program, '< d.rsf')} {parameter}={name} > s.rsf"
        assert f"{name} holds data" in harmlessly_refused(command), kind


@pytest.mark.parametrize("kind", RAW)
def test_no_binary_of_rsf_replaces_a_raw_file(kind):
    for name in ("raw.dat", "s.rsf@", "n.rsf@", "c.rsf@"):
        Path(name).write_bytes(RAW[kind])
    assert "overwrite=y" in harmlessly_refused("sfgrgain out=raw.dat < d.rsf > s.rsf")
    assert "c.rsf@" in harmlessly_refused(f"sfgrbatch {FLOW} input=d.rsf output=c.rsf")
    run("sflowcut flo=20 noise=n.rsf < d.rsf > s.rsf")
    assert Path("s.rsf@").read_bytes() == Path("n.rsf@").read_bytes() == RAW[kind]
    np.testing.assert_allclose(
        read_rsf("s.rsf")[0] + read_rsf("n.rsf")[0], read_rsf("d.rsf")[0], atol=1e-5
    )


def test_bare_samples_are_never_taken_for_a_raw_file():
    random = np.random.default_rng(0)
    for trial in range(300):
        samples = random.standard_normal((random.integers(1, 40), random.integers(1, 400)))
        samples *= 10.0 ** random.integers(-6, 7)
        samples[:, : random.integers(0, 80) * (trial % 2)] = 0
        samples = [samples, np.rint(samples), samples > 0][trial % 3]
        samples.astype("i4" if trial % 5 == 0 else "f4").tofile("samples")
        assert not holds_traces(Path("samples")), trial


@pytest.mark.usefixtures("shots")
@pytest.mark.parametrize("forced", ["", "overwrite=y"])
@pytest.mark.parametrize(
    "command",
    [
        "sfgrimport input=f output=f/106.sgy",
        "sfgredit input=f mend=y output=f/106.sgy",
        "sfgrstack input=f output=f/106.sgy",
        f"sfgrbatch {FLOW} input=f/*.sgy output=f/106.sgy",
        f"sfgrbatch {FLOW} input=f/*.sgy output=c.sgy noise=f/../f/106.sgy",
        f"sfgrbatch {FLOW} input=f output=soft.sgy",
        f"sfgrbatch {FLOW} input=f output=hard.sgy",
        f"sfgrbatch {FLOW} input=line.sgy,list.txt output=c.sgy report=list.txt",
        f"sfgrbatch {FLOW} par=outer.par input=f output=c.sgy report=inner.par",
        "sfgrcheck input=list.txt table=list.txt",
        "sflowcut par=outer.par noise=inner.par < d.rsf",
        "sflowcut noise=d.rsf@ < d.rsf",
        "sfgrqc signal=d.rsf velocity=v.txt json=v.txt < d.rsf",
        "sfsegyin hfile=hard.sgy < f/106.sgy",
    ],
)
def test_nothing_replaces_an_input(command, forced):
    os.symlink("f/106.sgy", "soft.sgy")
    os.link("f/106.sgy", "hard.sgy")
    texts = {"list.txt": "f/105.sgy", "outer.par": "par=inner.par", "inner.par": "verb=n"}
    for name, content in (texts | {"v.txt": "time velocity\n0 2000"}).items():
        Path(name).write_text(content + "\n")
    assert "already an input" in harmlessly_refused(f"{command} {forced}")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "sfsegyin < line.sgy | sflowcut noise=line.sgy",
        "sfsegyin < line.sgy | sfgrgain | sflowcut noise=./line.sgy overwrite=y",
        "sflowcut mask=m.rsf < d.rsf | sflowcut noise=m.rsf",
        "cat d.rsf | sfgrgain | sflowcut noise=d.rsf",
        "cat m.rsf | sflowcut dx=10 noise=m.rsf",
    ],
)
def test_nothing_replaces_an_input_further_up_the_pipe(command, in_folder):
    write_rsf("m.rsf", np.ones((18, 64)), keys={"d1": 0.004})
    before = files()
    assert "an earlier step of this pipe reads" in refusal(f"{command} > s.rsf", in_folder)
    assert {path: content for path, content in files().items() if path in before} == before


@pytest.mark.slow
def test_a_pipe_keeps_the_samples_of_a_renamed_input_and_a_script_may_reuse_names(in_folder):
    run("sfgrgain < d.rsf > s.rsf")
    before = read_rsf(shutil.move("s.rsf", "a.rsf"))[0]
    step = "sflowcut flo=20 noise=n.rsf"
    shell(f"{step} < a.rsf | sfgrgain tpow=2 > s.rsf; sfgrgain < s.rsf | {step} > t.rsf", in_folder)
    assert np.array_equal(read_rsf("a.rsf")[0], before)
    assert "both an input" in refusal("sfsegyin < line.sgy >> line.sgy", in_folder)


@pytest.mark.parametrize(
    ("name", "words"), [("line.json", "report=line.html"), ("clean.run.json", "")]
)
def test_a_side_file_replaces_only_its_own_kind(name, words):
    Path(name).write_text('{"crew": 12}')
    assert f"{name} would be written beside" in harmlessly_refused(f"{BATCH} {words}")
    run(f"{BATCH} {words} inject=0 overwrite=y")
    run(f"{BATCH} {words} inject=0")
    assert "groundroll" in json.loads(Path(name).read_text())


def test_other_side_files_of_a_stranger_stay():
    for name in ("clean.estimates.tsv", ".part-clean.run.json", "c.rsf.tfile@", "out.run.json"):
        Path(name).write_text("mine\n")
    run(BATCH)
    assert "c.rsf.tfile@" in refused(f"sfgrbatch {FLOW} input=d.rsf output=c.rsf ffid=101")
    assert "no record of the run" in run("sfsegyout history=y < d.rsf > out.sgy").stderr
    assert sum(content == b"mine\n" for content in files().values()) == 4


@pytest.mark.parametrize("name", ["", "/notes.txt", "/journal"])
def test_a_strangers_partial_stays(name):
    path = Path(f"clean.sgy.partial{name}")
    path.parent.mkdir(exist_ok=True)
    path.write_text("Monday: rain\n")
    assert "in the way" in harmlessly_refused(f"{BATCH} restart=y overwrite=y")


WRITERS = [
    f"sfgrbatch {FLOW} output=clean.sgy",
    f"sfgrbatch {FLOW} output=apart/signal.sgy noise=clean.sgy",
    "sfgrimport verify=n output=clean.sgy",
    "sfgredit mend=y output=clean.sgy",
]


@pytest.mark.parametrize("command", WRITERS)
def test_a_result_is_replaced_from_its_own_input_only(command):
    Path("apart").mkdir()
    other_line()
    other_line("apart/line.sgy")
    run(f"{command} input=line.sgy")
    run(f"{command} input=./apart/../line.sgy ffid=101")
    first = Path("clean.sgy").read_bytes()
    for name in ("other.sgy", "apart/line.sgy"):
        line = harmlessly_refused(f"{command.replace('signal', 'second')} input={name}")
        assert f"made from {Path('line.sgy').absolute()}" in line and "overwrite=y" in line
    run(f"{command} input=other.sgy overwrite=y")
    assert Path("clean.sgy").read_bytes() != first
    assert "other.sgy" in harmlessly_refused(f"{command} input=line.sgy")


def test_a_stack_is_replaced_from_its_own_input_only_even_with_no_record():
    with_stations()
    shutil.copy("placed.sgy", long := f"second-line-{'x' * 70}.sgy")
    for forget in (False, True):
        run(f"sfgrstack input={long} output=stack.sgy velocity=v.txt")
        if forget:  # As 0.2.0 left it.
            os.remove("stack.run.json")
        assert long in harmlessly_refused("sfgrstack input=placed.sgy output=stack.sgy")
    run(f"sfgrstack input={long} output=stack.sgy velocity=v.txt tpow=1")


def test_an_output_that_a_raw_file_has_replaced_is_ours_no_more():
    run(BATCH)
    times = os.stat("clean.sgy")
    other_line("clean.sgy")
    os.utime("clean.sgy", ns=(times.st_atime_ns, times.st_mtime_ns))
    assert "no record of writing" in harmlessly_refused(BATCH)


@pytest.mark.slow
def test_a_raw_file_that_was_appended_to_does_not_become_ours(in_folder):
    Path("all.su").write_bytes(RAW["SU"])
    shell("sflowcut flo=20 < d.rsf | sfsegyout su=y template=line.sgy >> all.su", in_folder)
    assert "no record of writing" in harmlessly_refused(f"{BATCH} output=all.su")


def test_jobs_that_share_a_record_or_drop_an_output_can_be_repeated():
    for words in ("noise=n.sgy", "", "output=clean.segy", "noise=n.sgy", "output=clean.segy"):
        assert "warning" not in run(f"{BATCH} {words}").stderr
    run("sflowcut < d.rsf > s.rsf")
    run("sfsegyout template=line.sgy < s.rsf > clean.sgy")
    run(BATCH)


@pytest.mark.parametrize("carry", [shutil.move, shutil.copy])
def test_a_job_can_be_repeated_where_its_files_were_moved_or_copied(carry, monkeypatch):
    run(f"{BATCH} noise=n.sgy")
    Path("new").mkdir()
    for name in ("line.sgy", "clean.sgy", "n.sgy", "clean.run.json"):
        carry(name, "new")
    monkeypatch.chdir("new")
    assert not run(f"{BATCH} noise=n.sgy checkevery=0").stderr


def test_a_result_moved_beside_another_line_of_the_same_name_stays(monkeypatch):
    run(BATCH)
    Path("new").mkdir()
    for name in ("clean.sgy", "clean.run.json"):
        shutil.move(name, "new")
    monkeypatch.chdir("new")
    other_line("line.sgy")
    assert "earlier result" in harmlessly_refused(BATCH)


def test_outputs_of_the_last_release_are_known_by_their_record():
    def described(name):
        status = os.stat(name)
        path = str(Path(name).resolve())
        return {"path": path, "bytes": status.st_size, "modified": status.st_mtime_ns}

    other_line()
    other_line("clean.sgy")
    record = {"format": "groundroll run", "version": 1, "groundroll": "0.2.0"}
    record |= {"folder": str(Path.cwd()), "command": BATCH}
    record |= {"outputs": [described("clean.sgy")], "inputs": [described("line.sgy")]}
    Path("clean.run.json").write_text(json.dumps(record, indent=1))
    assert "line.sgy" in harmlessly_refused(f"{BATCH} input=other.sgy")
    run(BATCH)


def test_arrays_written_by_the_last_release_are_known_by_their_text_header():
    gather = groundroll.open_survey("line.sgy")[0].gather
    content = bytearray(RAW["SEG-Y"])
    content[:80] = "C 1 Written by groundroll 0.2.0".ljust(80).encode("cp037")
    Path("clean.sgy").write_bytes(content)
    assert "earlier result" in harmlessly_refused(BATCH)
    groundroll.write("clean.sgy", gather.samples, gather)


@pytest.mark.parametrize("damage", ["[1]", '"outputs": 3', '"outputs": [{}]', '"outputs": [{"pa'])
def test_a_damaged_record_proves_nothing_and_can_be_replaced(damage):
    run(BATCH)
    Path("clean.run.json").write_text(f'{{"format": "groundroll run", "command": "", {damage}}}')
    assert "no record of writing" in harmlessly_refused(BATCH)
    os.remove("clean.sgy")
    run(BATCH)


@pytest.mark.usefixtures("shots")
def test_our_outputs_in_an_input_folder_are_not_read_as_shots():
    batch = f"sfgrbatch {FLOW} input=f"
    run(f"{batch} output=f/clean.sgy noise=f/noise.sgy")
    run(f"{batch} output=apart.sgy noise=f/apart-noise.sgy")
    run("sfgrimport input=f output=f/all.sgy verify=n")
    shutil.move("apart.sgy", "f/moved.sgy")
    run("sfsegyin < f/105.sgy > f/one.rsf")
    for given in ("f", "f", "f/*.sgy"):
        said = run(f"{batch} input={given} output=f/clean2.sgy").stderr
        assert "passing over groundroll's earlier outputs: all.sgy, apart-noise.sgy" in said
        assert Path("f/clean2.sgy").read_bytes() == Path("f/clean.sgy").read_bytes()
    assert len(samples_of("f/clean2.sgy")) == 3 * CHANNELS
    assert not run(f"{batch} input=f/clean.sgy output=again.sgy checkevery=0").stderr
    assert len(samples_of("again.sgy")) == 3 * CHANNELS


@pytest.mark.usefixtures("shots")
def test_a_folder_of_results_is_read_and_so_is_a_mended_shot_among_raw_ones():
    Path("g").mkdir()
    for n in (105, 106):
        run(f"sfgrbatch {FLOW} input=f/{n}.sgy output=g/{n}.sgy noise=g/noise{n}.sgy")
    with pytest.warns(GroundrollWarning, match="noise105.sgy, noise106.sgy"):
        assert groundroll.open_survey("g").names == ["105", "106"]
    shutil.move("f/106.sgy", "bad.sgy")
    run("sfgredit input=bad.sgy mend=y output=f/106.sgy")
    assert groundroll.open_survey("f").names == ["105", "106", "107"]


@pytest.mark.usefixtures("shots")
def test_a_raw_shot_is_not_taken_for_a_result_with_the_same_bytes():
    Path("none.tsv").write_text("ffid\tchannel\taction\n106\t1\tkeep\n")
    run("sfgredit input=f/106.sgy edits=none.tsv output=f/same.sgy")
    assert Path("f/same.sgy").read_bytes() == Path("f/106.sgy").read_bytes()
    with pytest.warns(GroundrollWarning, match="outputs: same.sgy;"):
        assert groundroll.open_survey("f").names == ["105", "106", "107"]


COMPETING = [
    f"sfgrbatch {FLOW} input=line.sgy output=e.sgy",
    f"{BATCH} noise=e.sgy",
    "sfgrimport input=line.sgy output=e.sgy verify=n",
    "sflowcut noise=e.sgy < d.rsf",
]


@pytest.mark.parametrize("first", COMPETING[:3])
def test_no_run_writes_what_another_is_writing(first, monkeypatch):
    said = []

    def compete():
        said.extend(refused(f"{second} overwrite=y") for second in COMPETING)

    during_the_work(monkeypatch, compete)
    run(first)
    assert len(said) == 4 and all("another run is writing" in line for line in said)
    assert not list(Path().glob(".*"))


def during_the_work(monkeypatch, action):
    """Do this once, after a run has claimed its outputs and before it names them."""
    left = [action]

    def preceded(original):
        def work(*arguments):
            while left:
                left.pop()()
            original(*arguments)

        return work

    monkeypatch.setattr(driver._Run, "_process", preceded(driver._Run._process))
    monkeypatch.setattr(grimport, "write_segy", preceded(grimport.write_segy))


@pytest.mark.parametrize("command", COMPETING[:3])
def test_a_raw_file_that_appears_during_a_run_stays(command, monkeypatch):
    during_the_work(monkeypatch, lambda: Path("e.sgy").write_bytes(RAW["SEG-Y"]))
    done = run(command, check=False)
    assert done.status == 1 and "e.sgy holds data" in done.stderr
    assert Path("e.sgy").read_bytes() == RAW["SEG-Y"]
    os.remove("e.sgy")
    assert ("resuming after 3 of 3" in run(command).stderr) == command.startswith("sfgrbatch")


def test_a_run_stopped_as_its_outputs_get_their_names_resumes(monkeypatch):
    def stop(self, finished):
        os.replace(finished[1], "n.sgy")
        raise KeyboardInterrupt

    run(f"{BATCH} noise=n.sgy ffid=101")
    with monkeypatch.context() as patch:
        patch.setattr(driver.Checkpoint, "publish", stop)
        assert run(f"{BATCH} noise=n.sgy", check=False).status == 130
    assert "resuming" in run(f"{BATCH} noise=n.sgy").stderr
    total = samples_of("clean.sgy") + samples_of("n.sgy")
    np.testing.assert_allclose(total, samples_of("line.sgy"), atol=1e-5)


@pytest.mark.parametrize("letter", ["x", "é"])
def test_the_longest_names_can_be_written_twice(letter):
    def name(start, suffix):
        return start + letter * ((254 - len(suffix)) // len(letter.encode())) + suffix

    signal, removed = name("s", ".sgy"), name("n", ".sgy")
    for _ in range(2):
        run(f"{BATCH} output={signal} noise={removed} report={name('r', '.h')} inject=0")
        run(f"sfgrimport input=line.sgy output={name('i', '.sgy')} verify=n")
        run(f"sfgrbatch {FLOW} input=d.rsf output={name('b', '.rsf')} ffid=101")
        run(f"sflowcut flo=20 noise={name('n', '.rsf')} < d.rsf > {name('s', '.rsf')}")
    assert np.allclose(samples_of(signal), read_rsf(name("s", ".rsf"))[0], atol=1e-5)
    assert "over 255 bytes" in harmlessly_refused(f"{BATCH} noise={'x' * 256}")


def python_writers():
    survey = groundroll.open_survey("line.sgy")
    shot, batch = survey[0], {"method": "lowcut", "flo": 20, "jobs": 1}
    samples, every = shot.gather.samples, [x.gather.samples for x in survey]
    return {
        "a.sgy": lambda name, **more: groundroll.write(name, every, survey, **more),
        "b.su": lambda name, **more: groundroll.write(name, samples, shot, **more),
        "c.sgy": lambda name, **more: groundroll.write(name, samples, shot.gather, **more),
        "e.rsf": lambda name, **more: groundroll.write(name, every, survey, **more),
        "f.rsf": lambda name, **more: write_rsf(name, samples, packed=False, **more),
        "g.png": lambda name, **more: groundroll.plot(shot, file=name, **more),
        "h.sgy": lambda name, **more: groundroll.run_batch(survey, name, **batch, **more),
    }


@pytest.mark.parametrize("name", ["a.sgy", "b.su", "c.sgy", "e.rsf", "f.rsf", "g.png", "h.sgy"])
def test_python_follows_the_same_rule(name):
    write = python_writers()[name]
    Path(name).write_bytes(RAW["SEG-D"])
    before = files()
    with pytest.raises(ParameterError, match="overwrite=True"):
        write(name)
    with closing(OutputLock(Path(name))), pytest.raises(ParameterError, match="another run"):
        write(name, overwrite=True)
    assert files() == before
    write(name, overwrite=True)
    write(name)
    assert Path(name).read_bytes() != RAW["SEG-D"] and not list(Path().glob(".*"))


def test_python_replaces_neither_a_shots_own_file_nor_another_lines_result():
    other_line()
    first, second = (groundroll.open_survey(name)[0] for name in ("line.sgy", "other.sgy"))
    groundroll.write("one.sgy", first.gather.samples, first)
    before = files()
    with pytest.raises(ParameterError, match="already an input"):
        groundroll.write("line.sgy", first.gather.samples, first, overwrite=True)
    with pytest.raises(ParameterError, match="earlier result"):
        groundroll.write("one.sgy", second.gather.samples, second)
    assert files() == before


def test_a_named_pipe_is_written_to_and_never_replaced():
    os.mkfifo("c.par")
    reader = os.open("c.par", os.O_RDONLY | os.O_NONBLOCK)
    session = Session(ViewOptions("line.sgy", save="c.par"))
    session.save(session.description()["stages"])
    assert b"input=line.sgy" in os.read(reader, 999) and Path("c.par").is_fifo()
    os.close(reader)


def test_the_viewer_saves_over_its_own_parameters_but_not_over_a_file_that_appears():
    session = Session(ViewOptions("line.sgy", save="c.par"))
    stages = session.description()["stages"]
    session.save(stages)
    pytest.importorskip("tornado")
    run("sfgrview par=c.par save=c.par dryrun=y")
    Path("c.par").write_bytes(RAW["SU"])
    with pytest.raises(ParameterError, match="holds data"):
        session.save(stages)
    assert Path("c.par").read_bytes() == RAW["SU"]
