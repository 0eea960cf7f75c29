"""What a notebook or a script does with the names at the top of the package."""

import ast
import inspect
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import segyio

import groundroll
from batch_runs import samples_of, write_line
from groundroll.methods import find_method, method_names
from groundroll.pool.base import InlinePool
from in_process import run
from manual import ROOT, blocks, run_python
from running import shell
from segy_files import noise, su_bytes

MANUAL = ROOT / "docs" / "python.md"
LOWCUT = groundroll.LowcutOptions(flo=30)


@pytest.fixture
def survey(in_folder):
    write_line(in_folder / "line.sgy", shots=3)
    return groundroll.open_survey("line.sgy")


def test_editors_and_the_interpreter_see_the_same_names():
    tree = ast.parse(Path(groundroll.__file__).read_text("utf-8"))
    static = {x.asname for x in ast.walk(tree) if isinstance(x, ast.alias) and x.asname}
    assert static | {"__version__"} == set(groundroll.__all__) == set(dir(groundroll))
    manual = MANUAL.read_text("utf-8")
    assert all(getattr(groundroll, name) and f"`{name}" in manual for name in static)


@pytest.mark.parametrize("name", method_names())
def test_each_methods_options_complete_and_explain_themselves(name):
    options = find_method(name).options
    assert getattr(groundroll, options.__name__) is options
    assert all(f"\n{key}: " in options.__doc__ for key in inspect.signature(options).parameters)


@pytest.mark.slow
def test_the_manuals_five_lines_run(in_folder):
    run("sfgrsynth shots=2 nx=24 nt=300 tfile=made.rsf > line.rsf")
    run("sfsegyout < line.rsf > line.sgy")
    with mock.patch("groundroll.pool.local.LocalPool", lambda *sizes: InlinePool()):
        run_python(blocks(MANUAL.read_text("utf-8"), "python", "notebook"))
    assert np.std(samples_of("clean.sgy")) < 0.5 * np.std(samples_of("line.sgy"))
    assert Path("qc.html").exists()


def test_options_choose_their_method_and_keywords_override_them(survey):
    by_name = groundroll.separate(survey[0], method="lowcut", flo=30, poles=2).signal
    given = groundroll.LowcutOptions(flo=30, poles=4)
    assert np.array_equal(groundroll.separate(survey[0], method=given, poles=2).signal, by_name)
    assert not np.array_equal(groundroll.separate(survey[0], method=given).signal, by_name)


def test_written_results_are_the_batchs_bytes(survey):
    run("sfgrbatch input=line.sgy output=batch.sgy flow='sflowcut flo=30'")
    groundroll.write("own.sgy", groundroll.separate_shots(survey, method=LOWCUT), survey)
    assert Path("own.sgy").read_bytes() == Path("batch.sgy").read_bytes()


SCRIPT = """
import groundroll
survey = groundroll.open_survey("line.sgy", ffid=[101, 103])
stages = [groundroll.LowcutOptions(corners=(20, 30)), "lowcut"]
done = groundroll.run_batch(survey, "a.sgy", method=stages, fmax=50, noise="n.sgy", progress=True)
print(done.gathers, done.failed)
results = groundroll.separate_shots(survey, method=stages[0], jobs=2, progress=True)
groundroll.write("c.sgy", results, survey)
"""


@pytest.mark.slow
def test_a_script_with_no_main_guard_runs_a_batch_and_shows_progress(survey, tmp_path):
    Path("script.py").write_text(SCRIPT)
    done = shell("python script.py", tmp_path)
    assert (
        done.stdout == "2 {}\n" and "gathers: 100%" in done.stderr and "shots: 100%" in done.stderr
    )
    flow = "sflowcut corners=20,30 fmax=50 | sflowcut fmax=50"
    run(f"sfgrbatch input=line.sgy output=b.sgy ffid=101,103 flow='{flow}'")
    assert Path("a.sgy").read_bytes() == Path("b.sgy").read_bytes()
    last = groundroll.separate(survey[2], method="lowcut", corners=(20, 30)).signal
    assert samples_of("c.sgy")[6:] == pytest.approx(last, abs=1e-5)


def test_bars_show_in_a_notebook_and_not_in_a_log(survey, capsys):
    list(groundroll.separate_shots(survey, method=LOWCUT))
    assert not capsys.readouterr().err
    with mock.patch.dict(sys.modules, ipykernel=None):
        list(groundroll.separate_shots(survey, method=LOWCUT))
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["a.sgy", "a.su", "a.rsf"])
@pytest.mark.parametrize("kind", ["survey", "shot", "even", "uneven"])
@pytest.mark.filterwarnings("ignore:the input does not say")
def test_what_is_written_reads_back_with_its_geometry(survey, name, kind):
    offsets = {"even": 7.5 * np.arange(-2, 4), "uneven": np.array([-80, -3.25, 11, 40, 90, 99])}
    if kind == "survey":
        like, gathers = survey, [shot.gather for shot in survey]
        groundroll.write(name, (2 * gather.samples for gather in gathers), like)
    else:
        like = (
            survey[1] if kind == "shot" else groundroll.Gather(noise(), 0.002, offsets[kind], 0.1)
        )
        gathers = [getattr(like, "gather", like)]
        groundroll.write(name, 2 * gathers[0].samples, like)
    for gather, shot in zip(gathers, groundroll.open_survey(name), strict=True):
        assert shot.gather.samples == pytest.approx(2 * gather.samples, rel=1e-6)
        assert shot.gather.offsets == pytest.approx(gather.offsets)
        assert (shot.gather.dt, shot.gather.t0) == (gather.dt, gather.t0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: groundroll.write("a.sgy", [noise(6, 64)] * 2, s), "2 results for 3 shots"),
        (lambda s: groundroll.write("a.su", [noise(6, 64)] * 4, s), "more results"),
        (lambda s: groundroll.write("a.rsf", noise(64, 6), s[0]), r"shape \(64, 6\)"),
        (lambda s: groundroll.write("line.sgy", [], s), "already an input"),
        (lambda s: groundroll.write("a.npy", [], s), "end it in .sgy"),
        (lambda s: groundroll.separate(s), "one shot"),
        (lambda s: groundroll.separate(s[0], method=groundroll.LowcutOptions), "such as Lowcut"),
        (lambda s: groundroll.separate_shots(s, method="locut"), "nearest known is lowcut"),
        (lambda s: groundroll.run_batch(s[1:], "a.sgy"), "whole survey"),
        (lambda s: groundroll.run_batch(s, "a.sgy", method="lowcut", flow="sflowcut"), "flow="),
        (lambda s: groundroll.run_batch(s, "a.sgy", method="lowcut", flu=3), "known is flo"),
        (lambda s: groundroll.plot(s[0], file="a.jpg"), ".png"),
        (lambda s: groundroll.plot(s[0], colour="gray"), "known is color"),
    ],
)
def test_slips_are_named_and_leave_nothing(survey, call, message):
    with pytest.raises(groundroll.GroundrollError, match=message):
        call(survey)
    assert [path.name for path in Path().iterdir() if path.is_file()] == ["line.sgy"]


def test_a_plot_shows_input_signal_and_noise_at_one_scale(survey):
    result = groundroll.separate(survey[0], method=LOWCUT)
    figure = groundroll.plot(survey[0], result, file="a.svg", clip=10)
    images = [axes.images[0] for axes in figure.axes]
    before, signal, removed = (np.asarray(image.get_array()) for image in images)
    assert removed.any() and signal + removed == pytest.approx(before, abs=1e-5)
    assert "Shot 101" in Path("a.svg").read_text() and figure._repr_png_().startswith(b"\x89PNG")


def test_an_open_segyio_file_serves_with_its_latest_writes(survey):
    with segyio.open("line.sgy", "r+", ignore_geometry=True) as file:
        file.trace[7] = np.ones(64, np.float32)
        assert groundroll.open_survey(file)[1].gather.samples[1].tolist() == [1] * 64
    Path("a.su").write_bytes(su_bytes(noise(), "<"))
    with segyio.su.open("a.su", endian="little", ignore_geometry=True) as file:
        assert np.array_equal(groundroll.open_survey(file, dx=5)[0].gather.samples, noise())
