"""The five published methods on records that they were not tuned to."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt

import groundroll
import hard_records as hard
from groundroll.analysis.cone import find_cone, measure_ground_roll
from groundroll.analysis.evidence import Evidence
from groundroll.errors import GroundrollWarning
from groundroll.gather import STANDARD, Gather
from groundroll.methods.vetting import vetted
from groundroll.synthetic import make_shot
from reference import Hybrid, load_case, load_field, load_hybrid, needs_shared, snr

pytestmark = pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
SHOT = make_shot(seed=2, nx=48, dx=30, nt=600, events=60)
GATHER = replace(hard.offsets_only(SHOT.gather), scale=STANDARD)
SCRAMBLED = hard.scrambled(GATHER, 1.0)
METHODS = [
    "radialfilter",
    "pefsep",
    "lvmlra",
    *(pytest.param(name, marks=pytest.mark.slow) for name in ("inrsep", "dipsep")),
]


def separate(gather, method, **more):
    if method in ("inrsep", "dipsep"):
        pytest.importorskip("torch")
    options = {"model": "none"} if method == "lvmlra" else {}
    return groundroll.separate(gather, method=method, **options, **more)


def late(gather, values):
    """The values in the windows from 1.5 to 2.1 s."""
    evidence = Evidence(*measure_ground_roll(gather))
    times = gather.dt * evidence.transform.centres
    return getattr(evidence, values)[(times > 1.5) & (times < 2.1)]


def test_reflections_are_evident_and_scrambled_traces_are_not():
    assert late(GATHER, "doubt").max() == 0 and late(GATHER, "coherence").min() > 0.3
    assert late(SCRAMBLED, "doubt").mean() > 0.9 and late(SCRAMBLED, "coherence").max() < 0.15


def test_ground_roll_on_close_traces_is_no_evidence():
    dense = make_shot("scattered", seed=2, nx=240, dx=3, x0=3, nt=600, vslow=400, vfast=600)
    hiss = np.random.default_rng(0).normal(0, 0.01 * dense.groundroll.std(), dense.signal.shape)
    noise = Gather(dense.groundroll + hiss, 0.004, dense.gather.offsets, scale=STANDARD)
    assert Evidence(*measure_ground_roll(noise)).doubt.mean() > 0.7


def test_events_that_the_input_does_not_hold_are_not_kept():
    drawn = SHOT.signal
    output = SCRAMBLED.samples - vetted(SCRAMBLED.samples - drawn, *measure_ground_roll(SCRAMBLED))
    assert hard.continuity(GATHER, drawn, 1.4, 2.1) > 0.6
    assert hard.continuity(GATHER, output, 1.4, 2.1) < 0.2


@pytest.mark.parametrize(
    "shot",
    [SHOT, make_shot("patch-3d", ny=2, nt=256, tevents=(0.45, 0.7)), make_shot("three-events")],
    ids=["many reflections", "none ahead of the cone", "a shallow one in random noise"],
)
def test_a_perfect_result_passes(shot):
    data = shot.gather.samples
    noise = vetted(data - shot.signal, *measure_ground_roll(shot.gather), missed=0)
    assert snr(shot.signal, data - noise) > 25


def test_nothing_is_removed_where_the_method_removed_nothing():
    noise = vetted(np.zeros_like(GATHER.samples), *measure_ground_roll(SCRAMBLED))
    assert np.abs(noise).max() < 1e-5 * np.abs(GATHER.samples).max()


def test_reflections_that_were_removed_above_the_ground_roll_come_back():
    taken = 0.5 * sosfiltfilt(butter(4, 30, "high", fs=250, output="sos"), SHOT.signal)
    noise = vetted(GATHER.samples - SHOT.signal + taken, *measure_ground_roll(GATHER))
    roll, signal = (gaussian_filter1d(part**2, 20) for part in (SHOT.groundroll, SHOT.signal))
    still_lost = (SHOT.signal - (GATHER.samples - noise))[under := roll > 10 * signal]
    assert still_lost @ taken[under] / np.sum(taken[under] ** 2) < 0.2


@pytest.mark.parametrize(
    ("options", "least"), [({}, 17), ({"y0": 900, "nx": 48, "nt": 600}, 16)], ids=["start", "end"]
)
def test_ground_roll_that_the_record_cuts_short_is_no_flat_reflection(options, least):
    shot = make_shot(**options)
    assert snr(shot.signal, separate(hard.offsets_only(shot.gather), "pefsep").signal) > least


def test_a_band_may_be_left_out_where_nothing_was_removed():
    noise = sosfiltfilt(butter(12, 20, fs=250, output="sos"), GATHER.samples).astype(np.float32)
    whole, low = (vetted(noise, *measure_ground_roll(GATHER), top=top) for top in (np.inf, 30))
    assert snr(GATHER.samples - whole, GATHER.samples - low) > 20


@needs_shared
def test_reflections_that_brighten_with_time_are_not_taken_for_noise():
    hybrid = load_hybrid(8)
    assert hybrid.outside(separate(hybrid.gather, "radialfilter").signal) > 18


@pytest.mark.parametrize("method", METHODS)
def test_a_steep_reflection_and_a_diffraction_under_the_ground_roll_stay(method):
    gather, events = hard.steep_events(nx=60)
    added = events["dip 45"], events["diffractor at 900 m"]
    output = separate(gather.with_samples(gather.samples + sum(added)), method).signal
    for event in added:
        assert np.sum(output * event) / np.sum(event**2) > 0.7


COVERED = {
    "a distant line": ({"y0": 500, "nx": 48}, 9),
    "loud on a near one": ({"y0": 300, "nx": 32, "dx": 25, "seed": 8, "roll": 20}, 0),
    "a short spread": ({"nx": 24, "dx": 10, "x0": 10, "seed": 11}, 8),
}


@pytest.mark.parametrize("case", COVERED)
@pytest.mark.parametrize("method", METHODS[:3])
def test_ground_roll_that_covers_every_trace_is_removed(method, case):
    options, least = COVERED[case]
    shot = make_shot(nt=600, **options)
    assert snr(shot.signal, separate(hard.offsets_only(shot.gather), method).signal) > least


@pytest.mark.parametrize("method", [*METHODS[3:], "radonsep"])
def test_its_flat_top_is_not_kept_as_a_reflection(method):
    shot = make_shot(nt=600, y0=500, nx=48)
    assert snr(shot.signal, separate(hard.offsets_only(shot.gather), method).signal) > 9


@pytest.mark.parametrize("method", ["pefsep", METHODS[3]])
def test_nor_is_it_on_the_outer_lines_of_a_shot(method):
    shot = make_shot(nt=500, ny=4, dy=300, y0=150, nx=40, dx=25, seed=1)
    assert snr(shot.signal, separate(hard.offsets_only(shot.gather), method).signal) > 10


def test_the_record_ahead_of_a_distant_lines_ground_roll_stays():
    shot = make_shot(nt=600, y0=1200, nx=48, dip=20, events=60)
    noise = separate(shot.gather, "radialfilter", vet=False).noise
    early = shot.gather.times < 0.65
    assert np.sum(noise[:, early] ** 2) < 1e-4 * np.sum(shot.signal[:, early] ** 2)


@needs_shared
@pytest.mark.parametrize("method", METHODS[:3])
def test_guided_waves_are_not_taken_for_the_cones_edge(method):
    hybrid = load_hybrid(6)
    assert hybrid.outside(separate(hybrid.gather, method).signal) > 18


@pytest.mark.parametrize("method", METHODS[:2])
def test_first_breaks_in_ambient_noise_are_not_taken_for_ground_roll(method):
    shot = make_shot(
        seed=129, nt=500, nx=76, dx=30, x0=-150, y0=200, wavelet="ricker", events=6,
        roll=0, breaks=1, random=0.2,
    )  # fmt: skip
    output = separate(hard.offsets_only(shot.gather), method).signal
    assert snr(shot.gather.samples, output) > 20


def test_lone_reflections_after_a_silence_are_not_taken_for_noise():
    shot = make_shot(**hard.HARD_ROCK)
    output = separate(hard.offsets_only(shot.gather), "pefsep").signal
    assert np.sum(output * shot.signal) / np.sum(shot.signal**2) > 0.8


def test_the_cone_opens_for_early_noise_behind_a_gap_at_the_source():
    shot = make_shot(seed=2, nx=48, dx=30, x0=30, nt=600, vslow=250, vfast=450)
    moved = Gather(shot.gather.samples, 0.004, shot.gather.offsets + 500, scale=STANDARD)
    cone = find_cone(moved)
    loudest = moved.times[np.abs(shot.groundroll[0]).argmax()]
    assert moved.offsets[0] / cone.vmax - cone.lead < loudest - 0.05


@needs_shared
@pytest.mark.parametrize("method", METHODS)
def test_scrambled_traces_come_back_as_noise(method):
    gather = hard.scrambled(load_hybrid(4).gather.take(np.arange(60)), 1.2)
    assert hard.continuity(gather, separate(gather, method).signal, 1.5, 2.6) < 0.2


@needs_shared
@pytest.mark.parametrize("method", ["radialfilter", "lvmlra"])
def test_without_vetting_they_come_back_as_events(method):
    gather = hard.scrambled(load_hybrid(3).gather, 1.2)
    assert hard.continuity(gather, separate(gather, method, vet=False).signal, 1.5, 2.6) > 0.3


@needs_shared
@pytest.mark.parametrize("method", METHODS)
def test_noise_that_fills_the_spread_is_not_left_as_reflections(method):
    own, other = load_hybrid(5), load_hybrid(3)
    shared, gather = slice(own.gather.ntraces), own.gather
    behind = gather.times > 0.15 + gather.offsets[:, None] / 1800
    samples = own.signal + (other.gather.samples - other.signal)[shared]
    cross = Hybrid(gather.with_samples(samples), own.signal, other.weight[shared] * behind)
    assert cross.inside(separate(cross.gather, method).signal) > -1.5


@needs_shared
@pytest.mark.parametrize("method", ["radialfilter", "pefsep"])
def test_loud_noise_above_the_main_band_is_removed_too(method):
    own, other = load_hybrid(5), load_hybrid(7)
    shared, gather = slice(own.gather.ntraces), own.gather
    behind = gather.times > 0.15 + gather.offsets[:, None] / 1800
    samples = own.signal + 2 * (other.gather.samples - other.signal)[shared]
    cross = Hybrid(gather.with_samples(samples), own.signal, other.weight[shared] * behind)
    assert cross.inside(separate(cross.gather, method).signal) > -1


@needs_shared
@pytest.mark.parametrize("method", ["radialfilter", "pefsep"])
def test_noise_too_faint_to_show_a_cone_is_still_removed(method):
    own, other = load_hybrid(5), load_hybrid(6)
    shared, gather = slice(own.gather.ntraces), own.gather
    noise = 0.4 * (other.gather.samples - other.signal)[shared]
    behind = gather.times > 0.15 + gather.offsets[:, None] / 1800
    is_noisy = gaussian_filter1d(noise**2, 12) > gaussian_filter1d(own.signal**2, 15) / 4
    weight = other.weight[shared] * is_noisy * behind
    cross = Hybrid(gather.with_samples(own.signal + noise), own.signal, weight)
    assert not find_cone(cross.gather).found
    assert cross.inside(separate(cross.gather, method).signal) > 0


@needs_shared
def test_noise_with_the_spectrum_of_reflections_is_not_given_back():
    case = load_case("patch-3d")
    assert snr(case.signal, separate(case.gather, "radialfilter").signal) > 8.5


@needs_shared
@pytest.mark.parametrize("method", METHODS)
def test_bright_reflections_under_the_ground_roll_stay(method):
    """The two of Yilmaz's record 6, whose end is muted. They are stacked inside the cone."""
    gather = load_field("yilmaz-06")
    above_ground_roll = butter(4, 25, "high", fs=250, output="sos")
    sharp, noise = sosfiltfilt(above_ground_roll, [gather.samples, separate(gather, method).noise])
    for knots, picks in (
        ([30, 33, 38, 43, 47], [304, 298, 285, 278, 280]),
        ([20, 25, 33, 40, 47], [611, 600, 583, 566, 560]),
    ):
        traces = np.arange(knots[0], 48)[:, None]
        places = np.rint(np.interp(traces, knots, picks)).astype(int) + np.arange(-8, 9)
        for _ in range(3):
            pilot = sharp[traces, places].mean(axis=0)
            fits = [sharp[traces, places + shift] @ pilot for shift in range(-4, 5)]
            places += np.argmax(fits, axis=0)[:, None] - 4
        # The two nearest traces hold noise at all frequencies.
        recorded, removed = (part[traces, places][:-2].mean(axis=0) for part in (sharp, noise))
        assert recorded @ removed / (recorded @ recorded) < 0.1


def bright_near_the_source(roll):
    """A shot whose reflections are 19 dB stronger at the source: its gather, and their samples."""
    shot = make_shot(nx=48, dx=50, nt=600, events=80, statics=0.004, coupling=0.2, roll=roll)
    gains = 1 + 8 * np.exp(-((shot.gather.offsets[:, None] / 250) ** 2))
    signal = (gains * shot.signal).astype(np.float32)
    samples = shot.gather.samples - shot.signal + signal
    return replace(shot.gather, samples=samples, velocity=None), signal


@pytest.mark.parametrize("method", METHODS)
def test_reflections_that_are_brighter_near_the_source_are_no_cone(method):
    gather, signal = bright_near_the_source(roll=0)
    assert snr(signal, separate(gather, method).signal) > 20


def test_a_low_cut_does_not_follow_such_a_cone():
    gather, signal = bright_near_the_source(roll=0)
    with pytest.warns(GroundrollWarning, match="reflections' own frequencies"):
        result = separate(gather, "lowcut")
    assert result.estimates["flo"] < 13 and snr(signal, result.signal) > 10


@pytest.mark.parametrize("method", METHODS[:2])
def test_ground_roll_over_such_reflections_is_still_removed(method):
    gather, signal = bright_near_the_source(roll=30)
    assert snr(signal, separate(gather, method).signal) > snr(signal, gather.samples) + 10


@needs_shared
@pytest.mark.parametrize("number", [1, 2, 6])
@pytest.mark.parametrize("method", METHODS[:3])
def test_a_real_record_without_ground_roll_passes(method, number):
    hybrid = load_hybrid(number)
    kept = separate(hybrid.gather.with_samples(hybrid.signal), method).signal
    assert snr(hybrid.signal * hybrid.weight, kept * hybrid.weight) > 14
