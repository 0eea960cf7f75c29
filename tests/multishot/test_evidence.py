"""The survey pass lends what shots agree on, and nothing else."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from batch_runs import samples_of
from groundroll.multishot.statics import correlations, delay_steps
from in_process import run
from made_surveys import Made, in_band, likeness

SIZE = {"shots": 12, "nx": 48, "nt": 450}
LINE = Made.of("straight-line", **SIZE, events=36, breaks=1)
RECORDS = LINE.headers["fldr"]
DEEP = np.s_[:, 270:420]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def alone_and_joint(made):
    made.write(Path("in.sgy"))
    for choice in "ny":
        run(f"sfgrbatch input=in.sgy output={choice}.sgy survey={choice} verify=n")
    return samples_of("n.sgy"), samples_of("y.sgy")


@pytest.mark.slow
@pytest.mark.parametrize("null", ["scrambled", "no deep reflections"])
def test_shots_agree_no_better_for_the_pass_where_there_are_no_reflections(null):
    if null == "scrambled":
        made = LINE.scrambled(0.8, np.unique(RECORDS))
    else:
        made = Made.of("straight-line", **SIZE, tevents=tuple(np.linspace(0.2, 0.7, 7)), random=0.3)
    alone, joint = (made.stack_power(x, "y.sgy", 1.1, 1.7) for x in alone_and_joint(made))
    assert joint < 1.1 * alone


@pytest.mark.slow
def test_a_shot_gets_the_reflections_that_its_noise_hides_and_none_that_it_lacks():
    loud = Made.of("straight-line", **SIZE, events=36, breaks=1, roll=15, scatter=15, random=0.6)
    hidden, lacking = RECORDS == 5, RECORDS == 8
    made = replace(LINE, data=np.where(hidden[:, None], loud.data, LINE.data)).scrambled(0.8, [8])
    alone, joint = alone_and_joint(made)
    assert made.score(joint, hidden) > made.score(alone, hidden) + 2
    before, after = (likeness(x[lacking][DEEP], made.signal[lacking][DEEP]) for x in (alone, joint))
    assert after < before + 0.05


@pytest.mark.slow
def test_a_line_of_noise_gets_no_statics_and_one_warning():
    noise = np.random.default_rng(0).standard_normal(LINE.data.shape)
    LINE.write(Path("in.sgy"), in_band(noise, LINE.dt, (8, 50)))
    said = run("sfgrbatch input=in.sgy output=y.sgy survey=y verify=n").stderr
    assert np.mean(np.loadtxt("y.statics.tsv", skiprows=2, usecols=3) != 0) < 0.05
    assert said.count("few or no reflections") == 1 and "every control shot: few or no" in said


@pytest.mark.parametrize("period", [8, 50])
def test_a_delay_is_found_in_periods_and_chance_moves_nothing(period):
    noise = np.random.default_rng(0).standard_normal((2, 200, 100 * period))
    noise = in_band(noise, 1 / period, (0.5, 1.3))
    pilots, others = noise / noise.std()
    late = np.roll(pilots, period // 4, axis=1) + others
    steps = delay_steps(correlations(late, pilots, period))
    assert np.median(steps) == pytest.approx(0.85 * (period // 4) / period, abs=0.03)
    assert np.mean(delay_steps(correlations(others, pilots, period)) != 0) < 0.03
