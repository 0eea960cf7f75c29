import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.analysis.bad_traces import find_bad_traces
from groundroll.analysis.first_breaks import pick_first_breaks
from groundroll.gather import Gather, Scale
from groundroll.synthetic import PRESETS, make_shot
from reference import load_field, needs_shared, snr

SHOT = make_shot(nx=60, dx=30, nt=500)
GATHER = SHOT.gather
PEAK = np.abs(GATHER.samples).max()
traces = st.integers(0, 59)


def found_in(samples):
    return find_bad_traces(GATHER.with_samples(samples))


@pytest.mark.parametrize("preset", sorted(set(PRESETS) - {"land", "three-events"}))
def test_a_sound_shot_has_no_faults(preset):
    shot = make_shot(preset)
    for samples in (shot.gather.samples, shot.signal):
        gather = shot.gather.with_samples(samples)
        assert find_bad_traces(gather).mended is gather


@settings(max_examples=25)
@given(traces, st.integers(0, 499), st.sampled_from([30, -1e4, 1e10, 1e30]))
def test_a_spike_is_found_and_bridged(trace, sample, size):
    samples = GATHER.samples.copy()
    samples[trace, sample] = size * PEAK
    found = found_in(samples)
    assert found.spikes.tolist() == [[trace, sample]] and not len(found.bursts)
    assert np.argwhere(found.mended.samples != GATHER.samples).tolist() in ([], [[trace, sample]])
    assert snr(GATHER.samples, found.mended.samples) > 25
    assert np.argwhere(~found.weights).tolist() == [[trace, sample]]


@settings(max_examples=25)
@given(traces, st.integers(0, 440))
def test_a_burst_is_muted_with_little_else(trace, start):
    samples = GATHER.samples.copy()
    samples[trace, start : start + 60] += 1e3 * PEAK * np.random.default_rng(0).normal(size=60)
    found = found_in(samples)
    assert not found.weights[trace, start : start + 60].any()
    assert (~found.weights).sum() < 250
    assert np.abs(found.mended.samples).max() <= PEAK


@settings(max_examples=25)
@given(traces, st.sampled_from([100, 1e8, 0.003]))
def test_a_hot_or_weak_trace_is_brought_to_its_neighbours_level(trace, gain):
    samples = GATHER.samples.copy()
    samples[trace] *= gain
    found = found_in(samples)
    assert np.flatnonzero(found.gains != 1).tolist() == [trace]
    assert 0.5 < found.gains[trace] / gain < 2
    assert found.hot[trace] == (gain > 1) != found.dead[trace]


@pytest.mark.parametrize("flipped", [[7], [29], [12, 13], [10, 14], [5, 20, 45]])
def test_reversed_traces_are_found_among_aliased_waves(flipped):
    samples = GATHER.samples.copy()
    samples[flipped] *= -1
    found = found_in(samples)
    assert np.flatnonzero(found.reversed).tolist() == flipped
    assert np.array_equal(found.mended.samples, GATHER.samples)


@pytest.mark.parametrize("statics", [0.003, 0.006])
def test_statics_are_not_reversals_and_do_not_hide_one(statics):
    gather = make_shot("straight-line", statics=statics).gather
    assert not find_bad_traces(gather).reversed.any()
    flipped = gather.samples * np.where(np.arange(gather.ntraces) == 17, -1, 1)[:, None]
    assert np.flatnonzero(find_bad_traces(gather.with_samples(flipped)).reversed).tolist() == [17]


@pytest.mark.parametrize("share", [0.01, 0.15])
def test_bias_is_measured_and_mutes_stay_zero(share):
    bias = share * PEAK * np.random.default_rng(1).choice([-1, 0.5, 1], (60, 1))
    samples = GATHER.samples + bias
    samples[:, :20], samples[3] = 0, bias[3]
    found = found_in(samples)
    assert np.abs(found.bias - bias[:, 0]).max() < 2e-3 * PEAK
    assert not found.mended.samples[4:, :20].any()
    assert np.flatnonzero(found.dead).tolist() == [3] and not found.mended.live[3]


@pytest.mark.parametrize("seed", range(12))
def test_a_sound_land_shot_has_no_bias(seed):
    assert not find_bad_traces(make_shot("land", seed=seed).gather).bias.any()


def lopsided_shot(dt, muted=0):
    """Waves whose mean is a third of their size, behind lead-ins of 0 to 0.4 s."""
    rng, times = np.random.default_rng(0), dt * np.arange(round(4 / dt))
    phases = 2 * np.pi * (rng.uniform(15, 30, (40, 1)) * times + rng.random((40, 1)))
    samples = (np.sin(phases) + 0.3) * (times >= 0.01 * np.arange(40)[:, None])
    samples += rng.normal(0, 1e-3, samples.shape)
    samples[:, :muted] = 0
    return Gather(samples, dt, 20.0 * np.arange(40))


@pytest.mark.parametrize(("dt", "muted"), [(0.004, 0), (0.004, 10), (0.001, 0), (0.008, 0)])
def test_a_mean_that_the_lead_in_lacks_is_no_bias(dt, muted):
    assert not find_bad_traces(lopsided_shot(dt, muted)).bias.any()


def test_a_true_bias_is_found_among_lopsided_traces():
    gather = lopsided_shot(0.004)
    samples = gather.samples.copy()
    samples[20] += 5
    found = find_bad_traces(gather.with_samples(samples))
    assert np.flatnonzero(found.bias).tolist() == [20]
    assert found.bias[20] == pytest.approx(5, abs=0.35)


def test_a_muted_lead_in_says_nothing_against_a_bias():
    gather = lopsided_shot(0.004)
    muted = gather.samples * (gather.times >= 0.01 * np.arange(40)[:, None])
    assert find_bad_traces(gather.with_samples(muted)).bias == pytest.approx(0.3, abs=0.02)


@needs_shared
def test_a_lopsided_field_record_has_no_bias():
    assert not find_bad_traces(load_field("yilmaz-19")).bias.any()


def test_impulses_that_line_up_are_arrivals():
    samples = np.zeros((30, 400))
    samples[np.arange(30), 50 + 4 * np.arange(30)] = 1
    gather = Gather(samples, 0.004, 10.0 * np.arange(30))
    assert find_bad_traces(gather).mended is gather


@needs_shared
def test_the_reversed_traces_of_a_field_record():
    assert np.flatnonzero(find_bad_traces(load_field("yilmaz-02")).reversed).tolist() == [44, 49]


def test_first_breaks_are_picked_ahead_of_far_stronger_ground_roll():
    offsets, times = 25.0 * np.arange(4, 44), 0.002 * np.arange(1500)
    onsets = 0.02 + offsets / 2200

    def arrival(start, frequency):
        age = np.maximum(times - start[:, None], 0)
        return np.sin(2 * np.pi * frequency * age) * np.exp(-frequency * age)

    samples = arrival(onsets, 35) + 30 * arrival(offsets / 450, 12)
    samples += np.random.default_rng(0).normal(0, 0.01, samples.shape)
    samples[5] = 0
    found = pick_first_breaks(Gather(samples, 0.002, offsets, scale=Scale(1 / 35, 2200)))
    assert np.flatnonzero(np.isnan(found.times)).tolist() == [5]
    assert np.nanmax(np.abs(found.times - onsets)) < 0.006
    assert np.delete(found.rises, 5).min() > 10
