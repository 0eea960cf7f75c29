"""How programs start: compiled and cached kernels agree, and slow imports wait until needed."""

import os
import subprocess

import pytest

from groundroll.formats.rsf import read_rsf
from running import environment, shell


@pytest.mark.slow
def test_the_run_that_compiles_gives_the_samples_of_later_runs(tmp_path):
    programs = ("sfradialfilter", "sfpefsep", "sfnmomedian")
    shell("sfgrsynth nx=48 nt=350 > in.rsf", tmp_path)
    for run in ("first", "later"):
        commands = [f"{program} < in.rsf > {program}-{run}.rsf" for program in programs]
        shell(" && ".join(commands), tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "kernels"))
    assert any((tmp_path / "kernels").rglob("*.nbi"))
    for program in programs:
        first, later = (
            read_rsf(tmp_path / f"{program}-{run}.rsf")[0] for run in ("first", "later")
        )
        assert first.tobytes() == later.tobytes(), program


@pytest.mark.slow
def test_the_run_that_compiles_says_so_on_a_terminal_alone(tmp_path):
    def said(cache, stderr):
        command = "sfgrmoveout vnmo=2000 < in.rsf > out.rsf"
        changed = environment(NUMBA_CACHE_DIR=str(tmp_path / cache))
        ends = os.openpty() if stderr == "terminal" else os.pipe()
        subprocess.run(command, shell=True, cwd=tmp_path, env=changed, stderr=ends[1], check=True)
        os.write(ends[1], b"end")
        text = os.read(ends[0], 4096).decode()
        for end in ends:
            os.close(end)
        return text

    shell("sfgrsynth nx=12 nt=100 > in.rsf", tmp_path)
    assert said("a", "terminal").count("compiling for this machine") == 1
    assert "compiling" not in said("a", "terminal") + said("b", "pipe")


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ("sffkfilter vreject=1200", ("numba", "scipy")),
        ("sfgrcheck input=in.sgy", ("numba", "scipy", "ftfy", "obspy", "dascore")),
        ("sflowcut", ("numba", "scipy", "ftfy", "filelock", "multiprocessing", "subprocess")),
        pytest.param("sfradialfilter", ("scipy.fft", "scipy.special"), marks=pytest.mark.slow),
        pytest.param("sfgroundroll", ("scipy.fft", "scipy.linalg"), marks=pytest.mark.slow),
    ],
)
def test_quick_programs_leave_slow_imports_alone(command, unwanted, tmp_path):
    shell("sfgrsynth nx=48 nt=350 > in.rsf && sfsegyout < in.rsf > in.sgy", tmp_path)
    shell(f"{command} < in.rsf > out.rsf 2> imports", tmp_path, PYTHONPROFILEIMPORTTIME="1")
    imported = set((tmp_path / "imports").read_text().split())
    assert "numpy" in imported
    assert not imported & set(unwanted)


def test_a_users_own_kernel_compiles_though_it_belongs_to_no_module():
    import numba

    import groundroll.compiled  # noqa: F401

    assert numba.njit(eval("lambda x: x + 1", {}))(1) == 2
