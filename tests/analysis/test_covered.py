"""The quiet level where ground roll leaves no trace quiet."""

from dataclasses import replace

import numpy as np
import pytest

from groundroll.analysis.cone import find_cone, measure_ground_roll
from groundroll.analysis.covered import level_beneath, on_flat_top
from groundroll.analysis.excess import Excess
from groundroll.gather import STANDARD
from groundroll.synthetic import make_shot

DISTANT = make_shot(y0=600, nx=48, nt=600, events=60, roll=15)


def excess_of(shot, samples):
    return Excess(replace(shot.gather, samples=samples, scale=STANDARD))


def test_the_level_under_the_ground_roll_is_the_reflections():
    times, frequencies = np.arange(1.2, 2.2, 0.1), np.array([8.0, 12, 16])
    found, true = (
        excess_of(DISTANT, samples).level_at(times, frequencies)
        for samples in (DISTANT.gather.samples, DISTANT.signal)
    )
    # It errs low, which costs only what the ground roll hides anyway.
    assert -12 < np.mean(10 * np.log10(found / true)) < 0


@pytest.mark.parametrize(
    "shot",
    [DISTANT, make_shot("vsp"), make_shot(x0=600, nx=48), make_shot(nx=48, dip=20)],
    ids=["distant", "upgoing in a well", "far offsets", "dipping"],
)
def test_reflections_alone_cover_nothing(shot):
    assert not excess_of(shot, shot.signal + shot.noises["random"]).covered.any()


def test_the_period_is_the_reflections_though_ground_roll_set_the_scale():
    shot = make_shot(y0=300, nx=32, dx=25, nt=600, seed=8, wavelet="ricker", roll=20)
    assert find_cone(shot.gather).fahead == pytest.approx(26, rel=0.25)
    assert measure_ground_roll(shot.gather)[0].scale.period < 0.042


def test_covered_cells_are_filled_in_from_the_others():
    true = np.outer(0.8 ** np.arange(12), np.arange(1, 9) ** 2.0)
    covered = np.zeros(true.shape, bool)
    covered[4:, :4] = covered[:, 0] = True
    beneath = level_beneath(np.where(covered, 1e4, true), covered, 1)
    assert (beneath[~covered] == true[~covered]).all()
    assert beneath[1:] == pytest.approx(true[1:], rel=0.2)


def test_only_a_line_beside_the_source_has_a_flat_top():
    wide = make_shot(y0=300, nt=50).gather
    assert (on_flat_top(wide)[np.abs(wide.positions) < 250] == 1).all()
    assert not on_flat_top(wide)[np.abs(wide.positions) > 1000].any()
    assert not on_flat_top(make_shot(nt=50, x0=0).gather).any()
