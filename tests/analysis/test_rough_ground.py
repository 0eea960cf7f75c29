from dataclasses import replace

import numpy as np
import pytest

import hard_records as hard
from groundroll.analysis.rough_ground import large_statics
from groundroll.gather import STANDARD
from groundroll.separator.conditioning import delayed
from groundroll.synthetic import make_shot

SMALL = {"nx": 60, "dx": 30, "nt": 500}


def found_in(gather):
    return large_statics(replace(gather, scale=STANDARD), gather.velocity)


def error_of(found, delays, gather):
    """Less what moveout and dip would account for."""
    x = gather.offsets / 1000
    trends = np.column_stack([x**0, x, np.abs(x), x**2])
    return np.sqrt(np.linalg.lstsq(trends, found - delays)[1][0] / len(x))


@pytest.mark.parametrize("seed", range(3))
def test_statics_of_20_ms_are_found_from_the_reflections(seed):
    shot = make_shot(seed=seed, statics=0.02, **SMALL)
    assert error_of(found_in(shot.gather), shot.delays, shot.gather) < 0.005


@pytest.mark.parametrize("evidence", ["reflections", "first breaks", "elevations", "headers"])
def test_hills_are_found_from_any_one_kind_of_evidence(evidence):
    # One reflection lies in one half of the record, so correlation alone cannot be checked.
    events = {} if evidence == "reflections" else {"tevents": (1.6,)}
    breaks = 2.0 * (evidence == "first breaks")
    gather = make_shot(wavelet="minphase", breaks=breaks, **events, **SMALL).gather
    delays = 0.025 * np.sin(gather.offsets / 90)
    gather = gather.with_samples(delayed(gather.samples, gather.dt, delays))
    if evidence == "elevations":
        gather = replace(gather, elevations=300 + 1050 * delays)
    elif evidence == "headers":
        gather = replace(gather, statics=-delays)
    assert error_of(found_in(gather), delays, gather) < 0.005


def test_none_is_fitted_to_level_ground_to_wrong_elevations_or_to_noise():
    gather = make_shot("land", statics=0, **SMALL).gather
    noise = np.random.default_rng(0).normal(size=gather.samples.shape)
    for other in (
        replace(gather, elevations=30 * noise[:, 0]),
        gather.with_samples(noise),
        make_shot(roll=1e4, skid=8, **SMALL).gather,
        *(hard.scrambled(gather, 0.8, seed) for seed in range(4)),
    ):
        assert not found_in(other).any()
