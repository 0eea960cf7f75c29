import numpy as np
import pytest
from scipy.special import gammaincinv

from groundroll.analysis.statics import align
from groundroll.gather import Gather


def test_statics_and_dip_are_recovered():
    random = np.random.default_rng(0)
    offsets, times = 25.0 * np.arange(-30, 30), 0.004 * np.arange(400)
    statics = random.normal(0, 0.003, 60)
    trends = np.vander(offsets / 750, 3)
    statics -= trends @ np.linalg.lstsq(trends, statics)[0]
    samples = random.normal(0, 0.02, (60, 400))
    for tau in np.arange(0.4, 1.4, 0.14):
        arrivals = np.sqrt(tau**2 + (offsets / 2500) ** 2 + 2 * tau * 6e-5 * offsets) + statics
        phase = (np.pi * 30 * (times - arrivals[:, None])) ** 2
        samples += (1 - 2 * phase) * np.exp(-phase)
    alignment = align(Gather(samples, 0.004, offsets), np.full(400, 2500.0))
    assert np.abs(alignment.statics - statics).max() < 3e-4
    dips = np.interp([0.54, 0.82, 1.1], alignment.knots, alignment.coefficients[:, 1]) / 750
    np.testing.assert_allclose(dips, 6e-5, rtol=0.05)


def rickers(peak):
    offsets, times = 20.0 * np.arange(-20, 20), 0.004 * np.arange(600)
    generator, samples = np.random.default_rng(1), 0
    for tau in generator.uniform(0.3, 2.4, 150):
        phase = (np.pi * peak * (times - np.hypot(tau, offsets[:, None] / 2500))) ** 2
        samples = samples + generator.normal() * (1 - 2 * phase) * np.exp(-phase)
    return Gather(samples, 0.004, offsets)


@pytest.mark.parametrize("peak", [15, 25, 35])
def test_the_reflections_frequency_is_their_wavelets_median(peak):
    median = peak * np.sqrt(gammaincinv(2.5, 0.5) / 2)  # Of the power f^4 exp(-2 f^2 / peak^2).
    gather = rickers(peak)
    roll = 20 * np.cos(2 * np.pi * 8 * (gather.times - np.abs(gather.offsets)[:, None] / 300))
    noisy = gather.with_samples(gather.samples + roll * (np.abs(gather.offsets) < 150)[:, None])
    assert align(noisy, np.full(600, 2500.0)).frequency == pytest.approx(median, rel=0.1)


def test_noise_has_no_frequency_of_reflections():
    gather = rickers(25).with_samples(np.random.default_rng(0).normal(size=(40, 600)))
    assert align(gather, np.full(600, 2500.0)).frequency == 0


def test_longer_units_keep_every_arrival_on_its_sample():
    alignment = align(rickers(25), np.full(600, 2300.0))
    longer = alignment.in_longer_units(1.5)
    assert alignment.coefficients.any() and longer.gather.dt == pytest.approx(0.004 / 1.5)
    np.testing.assert_allclose(1.5 * longer.traveltimes(), alignment.traveltimes(), atol=1e-9)
