"""sfgroundroll invents nothing, erases nothing, says when it is unsure, and works at any scale."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import groundroll
import hard_records as hard
from groundroll.synthetic import make_shot
from reference import HYBRIDS, load_field, load_hybrid, needs_shared, snr

pytestmark = pytest.mark.filterwarnings("ignore::groundroll.GroundrollWarning")
LAND = make_shot("land", nx=48, dx=40, nt=650, events=80, erratic=0)


def signal_of(gather, **options):
    return groundroll.separate(hard.offsets_only(gather), **options).signal


def decibels(after, before):
    return 10 * np.log10(np.sum(after.astype(float) ** 2) / np.sum(before.astype(float) ** 2))


@pytest.mark.parametrize("seed", range(3))
def test_scrambled_traces_come_back_as_noise_at_a_natural_level(seed):
    gather = hard.scrambled(hard.offsets_only(LAND.gather), 1.0, seed)
    result = groundroll.separate(gather, outputs=("confidence",))
    assert hard.continuity(gather, result.signal, 1.3, 2.3) < 0.24
    late = np.abs(gather.offsets) < 400, gather.times > 1.3
    assert -12 < decibels(result.signal[np.ix_(*late)], LAND.signal[np.ix_(*late)]) < 6
    confidence = result.panels["confidence"]
    assert confidence[np.ix_(*late)].mean() < 0.15
    assert confidence[np.ix_(late[0], (gather.times > 0.5) & (gather.times < 0.9))].mean() > 0.5


def test_true_reflections_stay_continuous_and_raise_no_warning():
    with warnings.catch_warnings(action="error"):
        output = signal_of(LAND.gather)
    assert hard.continuity(LAND.gather, output, 1.3, 2.3) > 0.47


def test_a_record_with_no_reflections_is_weakened_but_not_erased_and_says_so():
    shot = make_shot("scattered", nx=60, nt=400)
    noise = hard.offsets_only(shot.gather).with_samples(shot.gather.samples - shot.signal)
    with pytest.warns(groundroll.GroundrollWarning, match="few or no reflections"):
        result = groundroll.separate(noise)
    assert result.estimates["found"] < 0.2 and -25 < decibels(result.signal, noise.samples) < -10


def test_a_pick_at_its_bound_is_named():
    gather = hard.offsets_only(make_shot(nx=60, dx=30, nt=400).gather)
    with pytest.warns(groundroll.GroundrollWarning, match="bound of its scan"):
        groundroll.separate(gather, vscale=9000)


def confidence_and_truth(gather, signal, judged):
    result = groundroll.separate(hard.offsets_only(gather), outputs=("confidence",))
    measured = hard.known_share(signal, result.signal, 16)
    return result.panels["confidence"][judged], measured[judged]


def test_confidence_falls_with_louder_noise_and_does_not_flatter():
    means = []
    for roll in (3, 30, 100):
        shot = make_shot("land", nx=48, dx=40, nt=500, events=80, breaks=0, erratic=0, roll=roll)
        behind = shot.gather.times > 0.4 + np.abs(shot.gather.offsets)[:, None] / 1800
        said, measured = confidence_and_truth(shot.gather, shot.signal, behind)
        assert said.min() >= 0 and said.max() <= 1
        assert said[said > 0.8].mean() < measured[said > 0.8].mean() + 0.1
        means.append(said.mean())
    assert means[0] > means[1] > means[2] and means[0] > 0.85


def test_confidence_is_low_where_a_gate_has_left_the_noise_in():
    shot = make_shot(nx=48, dx=30, nt=400)
    is_loud = np.abs(shot.groundroll) > 4 * shot.signal.std()
    sure = groundroll.separate(shot.gather, tmax=0.8, outputs=("confidence",)).panels["confidence"]
    assert np.median(sure[is_loud & (shot.gather.times > 0.9)]) < 0.2
    assert np.median(sure[is_loud & (shot.gather.times < 0.7)]) > 0.8


@needs_shared
def test_confidence_is_calibrated_on_real_records():
    hybrids = map(load_hybrid, HYBRIDS)
    said, measured = np.hstack(
        [confidence_and_truth(h.gather, h.signal, h.weight != 0) for h in hybrids]
    )
    for low in (0.2, 0.4, 0.6, 0.8):
        members = (low <= said) & (said <= low + 0.2)
        assert said[members].mean() == pytest.approx(measured[members].mean(), abs=0.12)


@pytest.mark.parametrize("survey", hard.SURVEYS)
def test_another_kind_of_survey_gives_the_same_quality(survey):
    shot = make_shot("scattered", nx=48, dx=30, nt=400)
    output = signal_of(hard.rescaled(shot.gather, *hard.SURVEYS[survey]))
    scores = [snr(shot.signal[:, :370], x[:, :370]) for x in (output, signal_of(shot.gather))]
    assert scores[0] > scores[1] - 1.5 > 12


def test_with_its_scale_pinned_a_record_in_other_units_gives_the_same_samples():
    gather = hard.offsets_only(make_shot(nx=48, dx=30, nt=400).gather)
    first = groundroll.separate(gather)
    scale = {"period": first.estimates["period"] / 8, "vscale": first.estimates["vscale"] / 4}
    assert snr(first.signal, signal_of(hard.rescaled(gather, 1 / 8, 1 / 4), **scale)) > 40


@pytest.mark.parametrize(
    ("changes", "floor"),
    [(hard.SOFT_GROUND, 10), (hard.HARD_ROCK, 10), ({"dip": 35}, 15), ({"statics": 0.02}, 15)],
    ids=["soft ground", "hard rock", "dip", "statics"],
)
def test_generated_shots_of_other_kinds(changes, floor):
    shot = make_shot(**changes)
    output = signal_of(shot.gather)
    assert snr(shot.signal, output) > floor
    assert np.vdot(output, shot.signal) > 0.9 * np.vdot(shot.signal, shot.signal)


def test_ground_roll_that_covers_every_trace_does_not_set_the_scale():
    shot = make_shot("scattered", nt=500, roll=60)
    assert snr(shot.signal, signal_of(shot.gather)) > 16


@pytest.mark.parametrize(("y0", "nx"), [(800, 60), (400, 40)])
def test_nor_does_it_on_a_line_far_from_the_source(y0, nx):
    shot = make_shot(nt=600, y0=y0, nx=nx, seed=2)
    assert snr(shot.signal, signal_of(shot.gather)) > 19


def test_ground_roll_that_comes_first_on_a_short_spread_is_not_spared_as_a_refraction():
    noise = {"vslow": 400, "vfast": 1137, "rollfreq": 8.1, "roll": 16, "scatter": 1, "breaks": 0}
    shot = make_shot(seed=75, nx=37, dx=7.3, x0=7.3, nt=700, freq=29, wavelet="minphase", **noise)
    assert snr(shot.signal, signal_of(shot.gather)) > 12


def test_a_pick_on_the_ground_rolls_own_hyperbola_is_replaced_and_named():
    noise = {"vslow": 760, "vfast": 1300, "rollfreq": 18, "roll": 1, "scatter": 5, "breaks": 1}
    shot = make_shot(seed=3, nx=54, dx=13, x0=487, nt=410, freq=20, events=100, v0=2400, **noise)
    with pytest.warns(groundroll.GroundrollWarning, match="followed the ground roll"):
        result = groundroll.separate(hard.offsets_only(shot.gather))
    assert snr(shot.signal + shot.noises["breaks"], result.signal) > 23


def test_fast_ground_roll_goes_from_a_line_far_from_the_source():
    noise = {"vslow": 530, "vfast": 1300, "rollfreq": 10, "roll": 23, "breaks": 0}
    shot = make_shot(seed=129, nx=54, dx=9, x0=-241, y0=860, nt=820, freq=24, **noise)
    result = groundroll.separate(hard.offsets_only(shot.gather))
    assert snr(shot.signal, result.signal) > snr(shot.signal, shot.gather.samples) + 18


@pytest.mark.parametrize(
    ("spread", "waves"),
    [
        ({"nx": 31, "dx": 7.5, "x0": -58, "y0": 675}, {"seed": 3, "rollfreq": 13.8}),
        ({"nx": 25, "dx": 6.5, "x0": 6.5, "y0": 950}, {"seed": 58, "rollfreq": 11.4, "scatter": 5}),
    ],
)
def test_ground_roll_from_abeam_is_not_kept_for_being_flat(spread, waves):
    shot = make_shot(nt=780, vslow=320, vfast=570, roll=15, **spread, **waves)
    assert snr(shot.signal, signal_of(shot.gather)) > 0


def test_a_lone_reflection_is_kept_where_the_ground_roll_arrives_first():
    times, offsets = 0.004 * np.arange(400), 10.0 * np.arange(1, 61)
    reflection, roll = (
        (1 - 2 * phase) * np.exp(-phase)
        for peak, arrivals in ((30, np.hypot(0.6, offsets / 2000)), (10, 0.05 + offsets / 450))
        for phase in [(np.pi * peak * (times - arrivals[:, None])) ** 2]
    )
    output = groundroll.separate(reflection + 5 * roll, dt=0.004, offsets=offsets).signal
    assert snr(reflection, output) > 15


def test_noise_common_to_all_channels_does_not_get_the_reflections_erased():
    shot = make_shot(nx=48, dx=40, nt=500, vfast=1400)
    common = 2 * shot.signal.std() * np.random.default_rng(0).normal(size=shot.gather.nsamples)
    output = signal_of(shot.gather.with_samples(shot.gather.samples + common))
    assert np.vdot(output, shot.signal) > 0.85 * np.vdot(shot.signal, shot.signal)


def test_nor_does_it_on_soft_ground_where_the_spread_is_short():
    shot = make_shot(**hard.SOFT_GROUND)
    common = gaussian_filter1d(np.random.default_rng(0).normal(size=shot.gather.nsamples), 1.2)
    common *= shot.signal[:, shot.gather.nsamples // 3 :].std() / common.std()
    output = signal_of(shot.gather.with_samples(shot.gather.samples + common)) - common
    late = shot.signal * shot.gather.times**2
    assert np.vdot(output, late) > 0.85 * np.vdot(shot.signal, late)


def test_ground_roll_goes_to_the_end_of_the_record_up_dip():
    shot = make_shot(nt=500, tevents=np.arange(0.3, 2, 0.1))
    gather = shot.gather
    # Every reflection comes earlier towards one end, by 0.15 s there.
    lead = np.rint(0.15 * gather.offsets / gather.offsets.max() / gather.dt).astype(int)
    signal = np.array([np.roll(trace, -shift) for trace, shift in zip(shot.signal, lead)])
    error = signal_of(gather.with_samples(signal + shot.groundroll)) - signal
    assert decibels(error[60:, -20:], shot.groundroll[60:, -20:]) < -20


def test_steep_reflections_and_diffractions_mostly_come_back():
    gather, events = hard.steep_events()
    without = signal_of(gather)
    for name, event in events.items():
        change = signal_of(gather.with_samples(gather.samples + event)) - without
        assert np.vdot(change, event) > 0.6 * np.vdot(event, event), name


def test_noise_that_fills_one_side_goes():
    shot = make_shot("scattered", nx=64, nt=500, scatter=30)
    samples = shot.signal + shot.groundroll * (shot.gather.offsets < 0)[:, None]
    assert snr(shot.signal, signal_of(replace(shot.gather, samples=samples))) > 10


@needs_shared
@pytest.mark.parametrize("number", HYBRIDS)
def test_a_real_record_with_no_ground_roll_keeps_its_bright_near_reflections(number):
    hybrid = load_hybrid(number)
    assert hybrid.inside(signal_of(hybrid.gather.with_samples(hybrid.signal))) > 15


@needs_shared
def test_deep_reflections_far_lower_than_the_first_arrivals_are_not_taken_for_noise():
    gather = load_field("yilmaz-35")
    clear = np.ix_(gather.offsets > 300, (gather.times > 1.4) & (gather.times < 1.7))
    assert snr(gather.samples[clear], signal_of(gather)[clear]) > 20


@needs_shared
def test_real_first_arrivals_on_hammer_shots_are_spared():
    for gather, picks in hard.hammer_shots():
        used = (np.abs(gather.offsets) >= 5) & np.isfinite(picks)
        output = signal_of(gather)
        kept, gained = hard.arrivals_kept(gather.take(used), output[used], picks[used], 0.01)
        assert np.quantile(kept, 0.1) > 0.8 and np.quantile(gained, 0.9) < 1
        assert -30 < decibels(output[used], gather.samples[used]) < -6


@needs_shared
def test_a_real_record_without_reflections_is_not_erased():
    gather = load_field("kaust")
    assert -25 < decibels(signal_of(gather), gather.samples) < -6


@pytest.mark.slow
@needs_shared
def test_scrambled_real_records_show_no_reflections():
    scores = []
    for seed, hybrid in enumerate(map(load_hybrid, HYBRIDS)):
        gather = hybrid.gather.take(np.sort(np.argsort(np.abs(hybrid.gather.offsets))[:24]))
        outputs = signal_of(hard.scrambled(gather, 1.2, seed)), signal_of(gather)
        scores.append([hard.continuity(gather, output, 1.5, 2.6) for output in outputs])
    false, true = np.transpose(scores)
    assert false.mean() < 0.17 and false.max() < 0.24 and true.mean() > 0.47


@needs_shared
def test_neither_a_head_wave_nor_a_long_quiet_end_misleads_the_pick():
    sixth, eighth = load_hybrid(6), load_hybrid(8)
    is_clear = (sixth.weight < 0) & (sixth.gather.times < 1.2)
    for gather in (hard.scrambled(sixth.gather, 1.2, seed) for seed in (1, 5)):
        assert snr(gather.samples[is_clear], signal_of(gather)[is_clear]) > 10
    assert eighth.inside(signal_of(hard.rescaled(eighth.gather, 1 / 8, 0.2, 4))[:, :750]) > 1


@needs_shared
def test_a_velocity_that_falls_a_little_is_not_picked_again_on_the_ground_roll():
    near = load_hybrid(5).gather.take(np.arange(24))
    assert min(groundroll.separate(near).estimates["vnmo"]) > 1500
    hard_rock = hard.rescaled(load_hybrid(5).gather, *hard.SURVEYS["hard rock"])
    assert min(groundroll.separate(hard_rock).estimates["vnmo"]) > 2.5 * 1500


@pytest.mark.slow
@needs_shared
def test_no_cross_of_real_signal_and_real_noise_is_left_in_the_noise():
    scores = [cross.inside(signal_of(cross.gather)) for cross in hard.crosses()]
    assert np.mean(scores) > 5 and min(scores) > 0
