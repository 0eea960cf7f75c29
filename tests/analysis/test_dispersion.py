import numpy as np
import pytest

import hard_records as hard
import reference
from closed_forms import DT, awkward_gathers, reflections, slow_wave
from groundroll.analysis.cone import find_cone
from groundroll.analysis.dispersion import pick_ground_roll
from groundroll.analysis.modes import dispersion_image
from groundroll.gather import Gather
from groundroll.separator.conditioning import agc_gain
from groundroll.synthetic import make_shot

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
AWKWARD = awkward_gathers()


@pytest.mark.parametrize(
    ("preset", "modes"), [("split-spread", 2), ("receiver-line", 2), ("patch-3d", 1), ("land", 3)]
)
def test_modes_cone_and_band_match_the_true_ground_roll(preset, modes):
    shot = make_shot(preset, seed=2)
    gather, roll = shot.gather, pick_ground_roll(shot.gather)
    assert len(roll.modes) == modes
    for found, true in zip(sorted(roll.modes, key=lambda m: m.velocity), shot.modes, strict=True):
        assert found.velocity == pytest.approx(true.phase_velocity(found.frequency), rel=0.02)

    distances, power = np.abs(gather.offsets)[:, None], shot.groundroll**2
    cone = (gather.times + 0.08 > distances / roll.vmax) & (
        gather.times - 0.2 < distances / roll.vmin
    )
    assert power[cone].sum() > 0.99 * power.sum()
    assert roll.vmax < 1.5 * shot.modes[-1].vfast
    spectrum = np.cumsum((np.abs(np.fft.rfft(shot.groundroll)) ** 2).sum(axis=0))
    frequencies = np.fft.rfftfreq(gather.nsamples, gather.dt)
    top = frequencies[np.searchsorted(spectrum, 0.99 * spectrum[-1])]
    assert top < roll.fmax < 1.7 * top
    assert find_cone(gather).vmax == roll.vmax


@pytest.mark.parametrize("preset", ["split-spread", "three-events", "receiver-line", "patch-3d"])
def test_reflections_and_random_noise_are_not_ground_roll(preset):
    shot = make_shot(preset, seed=1)
    for samples in (shot.signal, shot.signal + shot.noises["random"]):
        assert not pick_ground_roll(shot.gather.with_samples(samples)).found


def test_the_image_has_no_seam_where_a_fan_ends():
    """A long wave on a short spread fits all velocities nearly alike, so any step is a seam."""
    offsets = 600 + 3.0 * np.arange(12)
    gather = Gather(slow_wave(offsets), DT, offsets)
    image = dispersion_image(gather, np.geomspace(300, 3500, 125), 12)
    assert image.coherence.max() > 0.7 and np.abs(np.diff(image.coherence, axis=0)).max() < 0.1


def test_a_mode_does_not_run_on_across_the_aliases_of_reflections():
    shot = make_shot(seed=2)
    mode = pick_ground_roll(shot.gather).modes[0]
    assert mode.velocities == pytest.approx(
        shot.modes[0].phase_velocity(mode.frequencies), rel=0.15
    )


@reference.needs_shared
def test_a_staircase_of_aliases_is_no_mode():
    assert len(pick_ground_roll(reference.load_case("three-events").gather).modes) == 1


def test_an_agc_does_not_hide_it():
    gather = make_shot().gather
    gained = gather.with_samples(gather.samples * agc_gain(gather, 0.2))
    assert pick_ground_roll(gained).velocities[0] == pytest.approx(
        pick_ground_roll(gather).velocities[0], rel=0.2
    )


def test_aliasing_starts_at_velocity_over_twice_the_spacing():
    offsets = 25.0 * np.arange(1, 30)
    roll = pick_ground_roll(Gather(reflections(offsets) + slow_wave(offsets), DT, offsets))
    assert roll.velocities[0] == pytest.approx(500, rel=0.02)
    assert roll.aliased_above(25) == pytest.approx(10, abs=0.5)
    assert roll.aliased_above(2) is None


@reference.needs_shared
@pytest.mark.parametrize("name", reference.FIELD_RECORDS)
def test_it_is_found_on_every_field_record(name):
    assert pick_ground_roll(reference.load_field(name)).found


@pytest.mark.parametrize("name", AWKWARD)
def test_any_gather_gets_ordered_figures(name):
    roll = pick_ground_roll(AWKWARD[name])
    assert 0 < roll.vmin < roll.vmax and 0 < roll.fmin <= roll.fmax and roll.crossover > 0
    assert not roll.found or roll.fmax < AWKWARD[name].nyquist
    assert 0 < roll.phase_range[0] <= roll.phase_range[1]


def test_a_long_quiet_end_does_not_change_the_cone():
    gather = hard.offsets_only(make_shot(seed=2).gather)
    usual, longer = (find_cone(hard.rescaled(gather, 1, 1, length)) for length in (1, 4))
    assert longer.found
    assert (longer.vmax, longer.fmax) == pytest.approx((usual.vmax, usual.fmax), rel=0.12)


def test_loud_noise_on_a_few_near_traces_opens_the_cone_and_its_band():
    shot = make_shot(seed=2, x0=300, nx=96)
    gather, usual = shot.gather, find_cone(shot.gather)
    ahead = gather.times - gather.offsets[:, None] / usual.vmax + 0.2
    burst = np.cos(2 * np.pi * 55 * ahead) * np.exp(-((ahead / 0.05) ** 2))
    burst[6:] = 0
    found = find_cone(gather.with_samples(gather.samples + 20 * np.abs(shot.signal).max() * burst))
    assert usual.fmax < 50 and found.fmax > 58 and found.lead > 0.3
