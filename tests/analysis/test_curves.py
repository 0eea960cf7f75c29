"""Dispersion picks, their errors and their places, against waves whose velocities are known."""

from dataclasses import replace

import numpy as np
import pytest

import known_dispersion as known
import reference
from closed_forms import awkward_gathers
from groundroll.analysis.curves import pick_curves
from groundroll.gather import Gather
from groundroll.separator.arrange import pieces
from groundroll.synthetic import make_shot

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
AWKWARD = awkward_gathers()
OFFSETS = 5.0 + np.arange(48)


def soil(frequencies):
    return 140 + 160 / (1 + (frequencies / 18) ** 2)


def test_errors_hold_the_truth_as_often_as_they_should_and_follow_the_noise():
    sizes = []
    for noise in (0.2, 1.5):
        shots = [known.hammer_shot([soil], OFFSETS, seed, noise, statics=0) for seed in range(8)]
        misses, errors = np.concatenate([known.misses(pick_curves(s), [soil]) for s in shots]).T
        assert len(misses) > 100 and np.mean(misses < 2 * errors) > 0.9
        sizes.append(np.median(errors))
    assert np.mean(misses < errors / 4) < 0.5  # They are not merely large.
    assert sizes[1] > 1.5 * sizes[0] and sizes[0] < 0.005


@pytest.mark.parametrize("name", ["two aliased modes", "three modes and every noise"])
def test_no_pick_follows_an_alias_or_the_air_wave(name):
    for seed in (1, 2):
        gather, modes = known.synthetic(name, seed)
        curves = pick_curves(next(pieces(gather, whole_shot=True)).gather)
        misses, errors = known.misses(curves, modes).T
        assert len(curves) >= 4 and np.mean(misses < 2 * errors) > 0.85
        assert not ((misses > 0.03) & (misses > 4 * errors)).any()


def test_a_pick_has_the_velocity_of_the_ground_at_its_place():
    """Slowness grows along x, and high frequencies reach only the near traces."""
    offsets, source = np.r_[-OFFSETS[::-1], OFFSETS], (1000.0, 50.0)

    def slowing(x):
        return 1 + 0.002 * (x - source[0])

    paths = np.abs(offsets) * slowing(source[0] + offsets / 2)
    shot = replace(known.hammer_shot([soil], paths, noise=0.5, statics=0), offsets=offsets)
    left, right = (curve for curve in pick_curves(shot, source) if curve.number == 1)
    for curve, sign in ((left, -1), (right, 1)):
        x, y = curve.places.T
        assert x == pytest.approx(source[0] + curve.offsets) and (y == source[1]).all()
        assert (np.sign(curve.offsets) == sign).all()
        assert abs(curve.offsets[-1]) < abs(curve.offsets[3]) - 3
        ratios = curve.velocities * slowing(x) / soil(curve.frequencies)
        assert np.median(np.abs(ratios - 1)) < 0.005
    assert np.isnan(pick_curves(shot)[0].places).all()


def test_places_follow_a_line_in_any_direction():
    shot = known.hammer_shot([soil], OFFSETS)
    curve = pick_curves(replace(shot, receivers=np.outer(OFFSETS, [-0.6, 0.8])), (10.0, 20.0))[0]
    assert curve.places == pytest.approx(np.outer(curve.offsets, [-0.6, 0.8]) + np.array([10, 20]))


def test_reflections_and_noise_give_no_picks():
    shot = make_shot(seed=1)
    hiss = np.random.default_rng(0).normal(size=(48, 1000))
    assert not pick_curves(shot.gather.with_samples(shot.signal + shot.noises["random"]))
    assert not pick_curves(Gather(hiss, 0.001, OFFSETS))


@pytest.mark.parametrize("name", AWKWARD)
def test_any_gather_gets_finite_picks_or_none(name):
    for curve in pick_curves(AWKWARD[name]):
        assert np.isfinite(curve.rows()[:, :4]).all() and (curve.errors > 0).all()


@reference.needs_shared
def test_a_real_shot_agrees_with_its_authors_curve():
    gather, theirs = known.oysand()
    misses = known.misses(pick_curves(gather)[:1], [theirs])[:, 0]
    misses = misses[np.isfinite(misses)]
    assert len(misses) > 30 and np.mean(misses < 0.02) > 0.9 and misses.max() < 0.03
