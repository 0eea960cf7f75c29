from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hard_records as hard
from groundroll.analysis.scale import in_standard_units, measure_scale, rough_period
from groundroll.gather import STANDARD, Gather

ROUNDING = 1.13  # Half of a third of an octave.


def ricker(times, arrivals, peak):
    phase = (np.pi * peak * (times - arrivals[:, None])) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def record(peak=30.0, velocity=2200.0, roll=10.0):
    """A direct wave, reflections, ground roll at a quarter of that speed, and hiss."""
    times, offsets = 0.002 * np.arange(1200), np.arange(30, 1500, 30.0)
    samples = 3 * ricker(times, offsets / velocity, peak)
    for tau in np.arange(0.4, 2.2, 0.17):
        samples += ricker(times, np.hypot(tau, offsets / (1.2 * velocity)), peak)
    samples += roll * ricker(times, 4 * offsets / velocity, peak / 2.5)
    samples += 0.02 * np.random.default_rng(0).normal(size=samples.shape)
    return Gather(samples, 0.002, offsets)


def assert_within(found, expected, factor):
    assert expected / factor <= found <= expected * factor


@pytest.mark.parametrize("roll", [0, 10])
@pytest.mark.parametrize(("peak", "velocity"), [(20, 1600), (30, 2200), (50, 4000)])
def test_it_finds_the_body_waves_with_or_without_ground_roll(peak, velocity, roll):
    scale = measure_scale(record(peak, velocity, roll))
    assert_within(1 / scale.period, peak, 1.5)
    assert_within(scale.velocity, velocity, 1.7)


@given(st.floats(-5, 2), st.floats(-3, 2), st.integers(1, 4), st.floats(-20, 20))
def test_it_follows_time_and_distance_but_not_length_or_amplitude(time, velocity, length, gain):
    gather, time, velocity = record(), 2**time, 2**velocity
    other = hard.rescaled(gather, time, velocity, length)
    before = measure_scale(gather)
    after = measure_scale(other.with_samples(other.samples * 10**gain))
    assert_within(after.period / time, before.period, ROUNDING**2)
    assert_within(after.velocity / velocity, before.velocity, ROUNDING**2)


def test_the_order_of_traces_a_spike_and_a_flat_burst_at_the_start_change_nothing():
    gather = record()
    spiked, burst = gather.samples.copy(), gather.samples.copy()
    spiked[30, 700] = 1e10
    burst[:, :10] += 20 * np.random.default_rng(1).normal(size=10)
    shuffled = gather.take(np.random.default_rng(2).permutation(gather.ntraces))
    assert measure_scale(shuffled) == measure_scale(gather.with_samples(spiked))
    assert measure_scale(shuffled) == measure_scale(gather)
    velocity = measure_scale(gather.with_samples(burst)).velocity
    assert_within(velocity, measure_scale(gather).velocity, ROUNDING**2)


def test_what_is_given_is_kept():
    assert measure_scale(record(), period=0.0333).period == 0.0333
    assert measure_scale(record(), velocity=1234.0).velocity == 1234


@given(st.integers(1, 9), st.integers(1, 60), st.sampled_from([0.0, 1.0]), st.floats(-0.3, 0.3))
def test_any_gather_has_a_scale_to_work_in(ntraces, nsamples, spread, t0):
    samples = np.random.default_rng(nsamples).integers(-1, 2, (ntraces, nsamples))
    gather = in_standard_units(Gather(samples, 0.004, spread * np.arange(ntraces), t0))
    assert gather.scale == STANDARD and 0 < gather.dt <= STANDARD.period


def test_restating_keeps_traveltimes_in_samples():
    gather = hard.rescaled(record(), 0.1, 0.3)
    gather = replace(gather, velocity=np.full(gather.nsamples, 700.0), statics=gather.offsets / 1e4)
    restated = in_standard_units(gather)
    for one in (gather, restated):
        np.testing.assert_allclose(one.offsets / one.velocity[0] / one.dt, gather.offsets / 0.14)
        np.testing.assert_allclose(one.statics / one.dt, gather.offsets / 2)
    assert_within(measure_scale(restated).period, STANDARD.period, ROUNDING**2)


@given(st.floats(2.5, 150), st.floats(-30, 30), st.floats(-5, 5))
def test_the_rough_period_is_that_of_a_wave_at_any_size_and_bias(samples, exponent, bias):
    wave = np.sin(2 * np.pi * np.arange(3000) / samples + np.arange(20)[:, None]) + bias
    period = rough_period(Gather(10**exponent * wave, 0.002, np.arange(20.0)))
    assert 0.7 < period / (0.002 * samples) < 1.4
