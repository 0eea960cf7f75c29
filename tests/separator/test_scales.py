"""Stretching time and distance is a symmetry of the wave equation, and so of every separator."""

from functools import cache

import numpy as np
import pytest

import groundroll
import hard_records as hard
from groundroll.analysis.dispersion import pick_ground_roll
from groundroll.masks.finder import find_mask
from groundroll.masks.options import MaskOptions
from groundroll.methods import method_names
from groundroll.synthetic import make_shot
from reference import snr

pytestmark = pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
SHOT = make_shot(seed=3, nx=48, dx=40, nt=600)
GATHER = hard.offsets_only(SHOT.gather)
BRIEF = {"lvmlra": {"model": "none", "niter": 15}, "inrsep": {"epochs": 2}, "dipsep": {"niter": 8}}
SLOW = {"groundroll", "lvmlra", "inrsep", "dipsep", "radonsep"}
every_method = pytest.mark.parametrize(
    "method",
    [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in method_names()],
)


@cache
def separated(method, time=1, velocity=1, length=1, **more):
    if method in ("inrsep", "dipsep"):
        pytest.importorskip("torch")
    gather = hard.rescaled(GATHER, time, velocity, length)
    return groundroll.separate(gather, method=method, **BRIEF.get(method, {}), **more)


@every_method
def test_the_same_record_in_other_units_gives_the_same_result(method):
    # The scale and the estimates are rounded to decimal digits, which powers of ten do not change.
    usual, other = separated(method), separated(method, time=0.1, velocity=10)
    assert other.estimates["period"] == pytest.approx(0.1 * usual.estimates["period"])
    assert other.estimates["vscale"] == pytest.approx(10 * usual.estimates["vscale"])
    assert usual.noise.std() > 0.3 * SHOT.groundroll.std()
    assert snr(usual.signal, other.signal) > 25


@every_method
def test_a_long_record_of_hard_rock_is_separated_as_well(method):
    kept = np.s_[:, : GATHER.nsamples - 25]  # The longer record fades this one out.
    usual, other = (
        snr(SHOT.signal[kept], result.signal[kept])
        for result in (separated(method), separated(method, *hard.SURVEYS["hard rock"]))
    )
    assert other > usual - 2  # The scale is rounded, to a third of an octave.


@pytest.mark.parametrize("method", ["lowcut", "fkfilter", "radialfilter", "pefsep", "nmomedian"])
def test_estimates_given_back_repeat_the_result_at_any_scale(method):
    first = separated(method, 1 / 8, 0.2)
    only_reported = {"falias", "solved", "damping"}
    given = {name: value for name, value in first.estimates.items() if name not in only_reported}
    assert np.array_equal(separated(method, 1 / 8, 0.2, **given).signal, first.signal)


def test_gates_taper_over_the_same_number_of_periods():
    usual = separated("lowcut", tmin=0.5, vmax=900, spare=True)
    quick = separated("lowcut", 0.1, 1, tmin=0.05, vmax=900, spare=True)
    assert snr(usual.noise, quick.noise) > 60


def test_the_ground_roll_and_its_mask_are_found_on_a_raw_gather_of_any_scale():
    small = hard.rescaled(GATHER, 0.1, 0.1)
    usual, other = pick_ground_roll(GATHER), pick_ground_roll(small)
    assert usual.modes and other.velocities == pytest.approx(0.1 * np.array(usual.velocities))
    assert (other.vmax, other.fmax) == pytest.approx((0.1 * usual.vmax, 10 * usual.fmax))
    masks = [find_mask(gather, MaskOptions(model="none")) for gather in (GATHER, small)]
    assert masks[0].max() == 1 and np.abs(masks[0] - masks[1]).max() < 0.01


@pytest.mark.parametrize("fault", ["spike", "bias"])
def test_a_fault_does_not_change_the_scale(fault):
    samples = GATHER.samples.copy()
    if fault == "spike":
        samples[::3, 400] = 1e6 * np.abs(samples).max()
    else:
        samples[:, 20:] += 0.2 * np.abs(samples).max()
        samples[:, :20] = 0
    found = groundroll.separate(GATHER.with_samples(samples), method="lowcut").estimates
    assert found["period"] == pytest.approx(separated("lowcut").estimates["period"], rel=0.3)
