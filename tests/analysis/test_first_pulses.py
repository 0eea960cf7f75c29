import numpy as np
import pytest

from groundroll.analysis.first_pulses import find_first_pulses
from groundroll.gather import Gather, Scale

TIMES, PERIOD = 0.002 * np.arange(600), 0.032


def packet(centres, size=1.0):
    lags = (TIMES - np.asarray(centres)[:, None]) / PERIOD
    return size * np.exp(-4 * lags**2) * np.cos(2 * np.pi * lags + 0.7)


def pulses_of(samples):
    offsets = 10.0 * np.arange(1, len(samples) + 1)
    return find_first_pulses(Gather(samples, 0.002, offsets, scale=Scale(PERIOD, 2500)))


@pytest.mark.parametrize("gain", [1e-30, 1, 1e30])
def test_a_faint_pulse_and_the_loud_one_behind_it_are_both_found(gain):
    early = np.random.default_rng(0).uniform(0.05, 0.5, 20)
    (faint, faint_ends), (loud, _) = pulses_of(gain * (packet(early, 0.07) + packet(early + 0.2)))
    np.testing.assert_allclose([faint, loud], [early, early + 0.2], atol=PERIOD / 6)
    assert np.all((faint_ends > early + PERIOD / 2) & (faint_ends < early + 1.5 * PERIOD))


def test_a_long_train_has_no_end_and_noise_or_silence_has_no_pulse():
    train = np.exp(-(((TIMES - 0.6) / 0.2) ** 2)) * np.sin(2 * np.pi * TIMES / PERIOD)
    noise = np.random.default_rng(0).normal(size=TIMES.size)
    peaks, ends = pulses_of(np.array([train, noise, 0 * noise]))[0]
    assert peaks[0] == pytest.approx(0.6, abs=PERIOD)
    assert np.isnan([*peaks[1:], *ends]).all()
