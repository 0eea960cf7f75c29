"""Traces that the shot's waves never reach say nothing of its scale or its reflections."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundroll.analysis.onsets import has_begun
from groundroll.analysis.reach import reached_traces
from groundroll.analysis.scale import measure_scale
from groundroll.gather import Gather

DT, VELOCITY = 0.004, 2000.0
TIMES = DT * np.arange(500)


def fading_from_first_breaks(offsets, seed=0):
    waves, ambient = np.random.default_rng(seed).standard_normal((2, len(offsets), len(TIMES)))
    late = TIMES - np.abs(offsets)[:, None] / VELOCITY
    return Gather(waves * np.where(late >= 0, np.exp(-late), 0) + 0.01 * ambient, DT, offsets)


@given(st.integers(150, 600), st.floats(2, 5), st.booleans(), st.integers(0, 99))
def test_the_reach_is_how_far_the_first_breaks_come(count, length, is_split, seed):
    reach = VELOCITY * TIMES[-1]
    offsets = length * reach * np.linspace(-1 * is_split, 1, count)
    farthest = np.abs(offsets[reached_traces(fading_from_first_breaks(offsets, seed))]).max()
    assert 0.9 * reach < farthest < max(1.15 * reach, 1.02 * np.sort(np.abs(offsets))[48])


def test_a_spread_that_they_cross_counts_whole():
    assert len(reached_traces(fading_from_first_breaks(25.0 * np.arange(120)))) == 120


def test_unreached_traces_change_neither_the_scale_nor_where_the_others_begin():
    long = fading_from_first_breaks(50.0 * np.arange(1, 401))
    near = long.take(np.arange(80))
    assert measure_scale(long).velocity == pytest.approx(measure_scale(near).velocity, rel=0.3)
    begun = has_begun(long, TIMES)
    assert not begun[100:].any() and (begun[:80] == has_begun(near, TIMES)).mean() > 0.95
