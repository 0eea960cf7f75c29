import numpy as np
import pytest

import groundroll
import hard_records as hard
from groundroll.gather import Gather
from groundroll.separator import first_arrivals
from groundroll.synthetic import make_shot

TIMES, OFFSETS = -0.05 + 0.0005 * np.arange(1300), np.arange(-20.0, 40)
REFRACTION = np.minimum(np.abs(OFFSETS) / 300, 0.015 + np.abs(OFFSETS) / 2000)
SHORT_SPREADS = {
    "direct wave": {
        "nx": 24,
        "dx": 10,
        "x0": -125,
        "breaks": 2,
        "roll": 0.5,
        "v0": 1600,
        "freq": 50,
    },
    "side lobes": {
        "nx": 32,
        "dx": 13,
        "x0": 14,
        "breaks": 2,
        "roll": 9,
        "rollfreq": 7,
        "wavelet": "klauder",
    },
    "faint": {
        "nx": 60,
        "dx": 4,
        "x0": 4,
        "breaks": 1,
        "roll": 10,
        "rollfreq": 10,
        "v0": 2800,
        "wavelet": "ricker",
    },
    "no ground roll": {
        "nx": 26,
        "dx": 27,
        "x0": 27,
        "breaks": 3,
        "roll": 0,
        "wavelet": "minphase",
        "freq": 50,
    },
}


def behind_first_arrivals(gather, noise=None):
    """Unless told otherwise, for a method that removes everything."""
    return first_arrivals.behind_first_arrivals(gather, gather.samples if noise is None else noise)


def pulse(arrivals, frequency):
    """It starts exactly at the arrival."""
    cycles = np.maximum(TIMES - arrivals[:, None], 0) * frequency
    return np.sin(2 * np.pi * cycles) * cycles * np.exp(-1.5 * cycles)


def hammer_shot(refraction):
    """The gather, and its ground roll."""
    distances = np.abs(OFFSETS)[:, None] + 1
    roll = pulse(0.005 + np.abs(OFFSETS) / 140, 40) / distances**0.7
    hiss = 1e-5 * np.random.default_rng(0).normal(size=roll.shape)
    samples = roll + refraction * pulse(REFRACTION, 55) / distances + hiss
    return Gather(samples, 0.0005, OFFSETS, TIMES[0]), roll


@pytest.mark.parametrize("scale", [(1, 1), (8, 4), (0.2, 10)])
def test_a_refraction_and_the_quiet_ahead_are_spared_but_not_the_ground_roll(scale):
    gather, roll = hammer_shot(0.3)
    weights, beyond = behind_first_arrivals(hard.rescaled(gather, *scale)), np.abs(OFFSETS) >= 6
    assert not weights[beyond][(REFRACTION[beyond, None] + 0.008 > TIMES)].any()
    assert np.sum(((1 - weights) * roll)[beyond] ** 2) < 1e-3 * np.sum(roll[beyond] ** 2)


def test_ground_roll_that_comes_first_is_not_spared():
    gather, roll = hammer_shot(0)
    weights = behind_first_arrivals(gather)
    assert np.sum(((1 - weights) * roll) ** 2) < 1e-4 * np.sum(roll**2)
    assert not weights[:, TIMES < -0.02].any()


@pytest.mark.parametrize("changes", [{}, {"dip": 35}, {"nx": 24, "dx": 10}, hard.SOFT_GROUND])
def test_nor_is_it_where_a_reflection_is_the_first_arrival(changes):
    shot = make_shot(**changes)
    spared = (1 - behind_first_arrivals(shot.gather, shot.groundroll)) * shot.groundroll
    assert np.sum(spared**2) < 1e-3 * np.sum(shot.signal**2)


@pytest.mark.parametrize("changes", [{"seed": 1}, {"seed": 4}, {"seed": 1, "t0": -0.1}])
def test_nor_where_the_picks_lie_within_its_long_first_swing(changes):
    shot = make_shot(nx=48, nt=350, **changes)
    spared = (1 - behind_first_arrivals(shot.gather, shot.groundroll)) * shot.groundroll
    assert np.sum(spared**2) < 1e-2 * np.sum(shot.signal**2)


@pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
@pytest.mark.parametrize("method", ["radonsep", "radialfilter", "pefsep"])
def test_a_separator_spares_them_unless_told_not_to(method):
    gather = hammer_shot(0.3)[0]
    early = (np.abs(OFFSETS)[:, None] >= 6) & (REFRACTION[:, None] + 0.008 > TIMES)
    assert not groundroll.separate(gather, method=method).noise[early].any()
    assert groundroll.separate(gather, method=method, spare=False).noise[early].any()


def test_a_fixed_filter_stays_exact_unless_told_to_spare_them():
    gather = hammer_shot(0.3)[0]
    exact, spared = (
        groundroll.separate(gather, method="lowcut", flo=45, edit=False, spare=spare)
        for spare in (None, True)
    )
    assert "period" not in exact.estimates
    np.testing.assert_allclose(
        spared.noise, exact.noise * behind_first_arrivals(gather, exact.noise), atol=1e-7
    )


@pytest.mark.parametrize("wavelet", ["ricker", "klauder", "minphase"])
@pytest.mark.parametrize("spread", [{"nx": 30, "dx": 50, "x0": 50}, {"nx": 160, "dx": 12}])
def test_first_breaks_that_are_louder_than_the_ground_roll_are_spared(wavelet, spread):
    shot = make_shot(nt=400, breaks=4, roll=0.7, v0=2800, freq=35, wavelet=wavelet, **spread)
    output = groundroll.separate(hard.offsets_only(shot.gather)).signal
    breaks = shot.noises["breaks"]
    assert np.vdot(output - shot.signal, breaks) > 0.8 * np.vdot(breaks, breaks)


def share_kept(shot, method):
    """Of the first breaks, on each trace of the far half, where no ground roll lies over them."""
    output = groundroll.separate(hard.offsets_only(shot.gather), method=method).signal
    breaks, distances = shot.noises["breaks"], np.abs(shot.gather.offsets)
    kept = np.sum((output - shot.signal) * breaks, axis=1) / np.sum(breaks**2, axis=1)
    return kept[distances > np.median(distances)]


@pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
@pytest.mark.parametrize("method", ["groundroll", "radialfilter"])
@pytest.mark.parametrize("changes", SHORT_SPREADS.values(), ids=SHORT_SPREADS)
def test_pulses_with_no_quiet_ahead_of_them_are_spared(changes, method):
    assert share_kept(make_shot(nt=400, **changes), method).min() > 0.8


@pytest.mark.parametrize("seed", range(4))
def test_fast_ground_roll_in_the_reflections_band_is_no_first_arrival(seed):
    shot = make_shot(seed=seed, vslow=700, vfast=1300, rollfreq=22)
    spared = (1 - behind_first_arrivals(shot.gather, shot.groundroll)) * shot.groundroll
    assert np.sum(spared**2) < 1e-2 * np.sum(shot.signal**2)


def test_nor_is_the_air_wave():
    shot = make_shot(**hard.SOFT_GROUND | {"air": 5})
    air = shot.noises["air"]
    weights = behind_first_arrivals(shot.gather, shot.groundroll + air)
    assert np.sum((weights * air) ** 2) > 0.8 * np.sum(air**2)
