"""Silence, ahead of the first breaks or on a dead side, is not the reflections' level."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import groundroll
import reference
from groundroll.analysis.onsets import (
    find_onsets,
    find_overgain,
    has_begun,
    onset_velocity,
    weak_side,
)
from groundroll.gather import STANDARD, Gather

pytestmark = pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
DT, OFFSETS = 0.004, 50.0 * np.arange(-24, 24) + 25
TIMES, DISTANCES = DT * np.arange(750), np.abs(OFFSETS)
NOISE = np.random.default_rng(0).standard_normal((len(OFFSETS), len(TIMES)))
BLOCK = 0.064


def begun_at(onsets, ambient=0.0):
    late = TIMES - onsets[:, None]
    return Gather(NOISE * np.where(late >= 0, np.exp(-late), ambient), DT, OFFSETS)


@given(st.floats(900, 3000), st.floats(0, 0.3), st.sampled_from([0, 0.01, 0.1]))
def test_onsets_are_found_to_about_a_block(velocity, delay, ambient):
    onsets = delay + DISTANCES / velocity
    found = find_onsets(begun_at(onsets, ambient))
    errors = np.abs(found - onsets) / BLOCK
    assert np.median(errors) < 0.6 and errors.max() < 2.5
    assert onset_velocity(DISTANCES, found) == pytest.approx(velocity, rel=0.3)


def test_onsets_that_do_not_move_out_have_a_vast_velocity():
    assert onset_velocity(DISTANCES, np.zeros(len(DISTANCES))) > 1e4


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(("gain", "is_weak"), [(0.05, True), (0.25, True), (0.6, False)])
def test_a_side_is_weak_only_if_far_fainter(side, gain, is_weak):
    faint = side * OFFSETS > 0
    gather = Gather(NOISE * np.where(faint, gain, 1)[:, None], DT, OFFSETS)
    np.testing.assert_array_equal(weak_side(gather), faint & is_weak)
    np.testing.assert_array_equal(np.isinf(find_onsets(gather)), faint & is_weak)


def test_a_longer_side_is_compared_at_the_offsets_that_both_have():
    offsets = OFFSETS + 550
    assert not weak_side(Gather(NOISE * np.exp(-np.abs(offsets) / 300)[:, None], DT, offsets)).any()


def muted(hybrid):
    gather = hybrid.gather
    kept = gather.times > 0.1 + np.abs(gather.offsets)[:, None] / 1500
    return gather.with_samples(gather.samples * kept), kept


def slow(hybrid):
    gather = hybrid.gather
    return Gather(gather.samples, gather.dt, 0.45 * gather.offsets), True


def half_dead(hybrid):
    gather = hybrid.gather
    sound = gather.offsets[:, None] > 0
    return gather.with_samples(gather.samples * np.where(sound, 1, 0.05)), sound


@reference.needs_shared
@pytest.mark.parametrize("spoil", [muted, slow, half_dead])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("groundroll", {}),
        ("radialfilter", {}),
        ("pefsep", {}),
        ("lvmlra", {"model": "none"}),
        pytest.param("inrsep", {}, marks=pytest.mark.slow),
    ],
)
def test_reflections_outside_the_cone_stay(spoil, method, options):
    if method == "inrsep":
        pytest.importorskip("torch")
    gather, scored = spoil(hybrid := reference.load_hybrid(1))
    signal = groundroll.separate(gather, method=method, **options).signal
    assert reference.Hybrid(gather, hybrid.signal, hybrid.weight * scored).outside(signal) > 8


@reference.needs_shared
def test_a_top_mute_does_not_move_the_origin():
    gather, _ = muted(reference.load_hybrid(8))
    assert groundroll.separate(gather, method="radialfilter").estimates["xorigin"] == (0,)


def test_the_nearest_traces_count_from_the_start_and_the_rest_once_begun():
    onsets = 0.2 + DISTANCES / 1000
    first = TIMES[has_begun(replace(begun_at(onsets), scale=STANDARD), TIMES).argmax(axis=1)]
    assert not first[DISTANCES < 300].any()
    assert np.abs(first - onsets)[DISTANCES > 400].max() < 2 * BLOCK


def test_a_side_is_not_weak_because_ground_roll_fills_the_other():
    is_filled = (OFFSETS[:, None] > 0) & (0.3 * TIMES[-1] < TIMES)
    assert not weak_side(Gather(NOISE * np.where(is_filled, 10, 1), DT, OFFSETS)).any()


@pytest.mark.parametrize("exponent", [-1, -0.3, 0.5, 1])
def test_a_record_that_grows_is_made_to_fade_and_no_other_is_changed(exponent):
    overgain = find_overgain(Gather(NOISE * (TIMES + DT) ** exponent, DT, OFFSETS))
    assert overgain == 0 if exponent < 0 else 2 * exponent < overgain < 4 * exponent


def test_onsets_are_those_of_the_record_before_a_gain():
    onsets = 0.1 + DISTANCES / 2000
    gained = Gather(NOISE * (onsets[:, None] <= TIMES) * TIMES, DT, OFFSETS)
    assert np.median(np.abs(find_onsets(gained) - onsets)) > 10 * BLOCK
    assert np.median(np.abs(find_onsets(gained, find_overgain(gained)) - onsets)) < BLOCK
