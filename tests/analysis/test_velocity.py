from dataclasses import replace

import numpy as np
import pytest

import reference
from closed_forms import awkward_gathers
from groundroll.analysis.scale import scale_of
from groundroll.analysis.velocity import nmo_velocity, pick_velocity, pick_velocity_widely
from groundroll.errors import ParameterError
from groundroll.synthetic import make_shot
from picks import velocity_errors

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
AWKWARD = awkward_gathers()


@pytest.mark.slow
@reference.needs_shared
@pytest.mark.parametrize("name", reference.CASES)
def test_picks_are_within_three_per_cent_on_the_reference_gathers(name):
    case = reference.load_case(name)
    picked = pick_velocity(case.gather).at(case.gather.times)
    assert velocity_errors(picked, case.gather, case.signal).max() < 3


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("split-spread", {"roll": 30}),
        ("split-spread", {"dip": 12}),
        ("split-spread", {"t0": -0.1, "events": 6}),
        ("split-spread", {"x0": 50, "nx": 60, "dx": 30, "dt": 0.002, "nt": 1200}),
        ("three-events", {"roll": 0, "random": 0, "erratic": 0}),
        ("patch-3d", {}),
    ],
)
def test_picks_match_the_true_velocity(preset, changes):
    shot = make_shot(preset, seed=1, velerror=0, **changes)
    picked = pick_velocity(shot.gather).at(shot.gather.times)
    assert velocity_errors(picked, shot.gather, shot.signal, faintest=0.02).max() < 1.5


def test_amplitude_does_not_change_the_pick_and_a_given_velocity_is_kept():
    gather = make_shot("three-events").gather
    given, estimates = nmo_velocity(gather)
    assert given is gather.velocity and not estimates
    picks = [
        nmo_velocity(replace(gather, samples=gather.samples * scale, velocity=None))
        for scale in (1e-20, 3.0, 1e20)
    ]
    assert picks[0][1] == picks[1][1] == picks[2][1]
    velocity, knots = picks[0]
    np.testing.assert_array_equal(velocity, np.interp(gather.times, knots["tnmo"], knots["vnmo"]))


@pytest.mark.parametrize("name", AWKWARD)
def test_any_gather_gets_a_usable_velocity(name):
    pick = pick_velocity(AWKWARD[name])
    assert all(299 <= velocity / scale_of(AWKWARD[name]).speed <= 8001 for velocity in pick.vnmo)
    assert len(pick.tnmo) == len(pick.vnmo) and (np.diff(pick.tnmo) > 0).all()


def test_a_range_that_falls_is_refused():
    with pytest.raises(ParameterError):
        pick_velocity(AWKWARD["noise"], 3000, 2000)


@reference.needs_shared
def test_ringing_ground_roll_is_not_picked_where_no_first_arrivals_show():
    split, other = reference.load_hybrid(2), reference.load_hybrid(3)
    noise = (other.gather.samples - other.signal)[np.argsort(np.abs(other.gather.offsets))]
    samples, offsets = split.signal.copy(), split.gather.offsets
    for side, delay in ((offsets < 0, 0), (offsets >= 0, 7)):
        traces = np.flatnonzero(side)[np.argsort(np.abs(offsets[side]))]
        samples[traces] += np.roll(noise[: len(traces)], delay, axis=1)
    picked, alone = (
        np.median(pick_velocity_widely(split.gather.with_samples(x)).vnmo)
        for x in (samples, split.signal)
    )
    assert picked == pytest.approx(alone, rel=0.3)


SHORT_SPREADS = {
    "split": {"nx": 17, "dx": 18, "x0": -157, "vslow": 330, "vfast": 460, "freq": 22, "roll": 16},
    "off end": {"nx": 64, "dx": 5, "x0": 116, "vslow": 450, "vfast": 1300, "roll": 16},
    "slow roll": {"nx": 40, "dx": 4, "x0": 4, "vslow": 180, "vfast": 300, "v0": 2800},
}


@pytest.mark.parametrize("changes", SHORT_SPREADS.values(), ids=SHORT_SPREADS)
def test_flat_reflections_on_a_short_spread_are_not_taken_for_crosstalk(changes):
    gather = make_shot(velerror=0, **changes).gather
    picked, times = pick_velocity_widely(gather).at(gather.times), gather.times[100:]
    true, found = (
        np.hypot(times, np.abs(gather.offsets).max() / velocity[100:])
        for velocity in (gather.velocity, picked)
    )
    assert np.median(np.abs(found - true)) < 0.006


def test_a_loud_wave_that_a_dip_shifts_in_is_no_evidence():
    gather = make_shot(nx=28, dx=5, x0=-75, y0=270, vslow=380, vfast=1000, roll=5).gather
    pick = pick_velocity(gather)
    assert pick.scan.evidence.max() < 4 and pick.reflections > 5
