import numpy as np
import pytest

from groundroll.gather import Gather
from groundroll.operators.resample import LowBand, ShortLowBand


@pytest.mark.parametrize("kind", [LowBand, ShortLowBand])
@pytest.mark.parametrize("top", [14, 31, 70, 500])
def test_the_low_band_samples_a_wave_at_its_own_times_and_brings_it_back(top, kind):
    def wave(times, frequency=9):
        return np.cos(2 * np.pi * frequency * times + 1)[None] * np.exp(-(((times - 1) / 0.3) ** 2))

    gather = Gather(wave(-0.1 + 0.004 * np.arange(557)), 0.004, np.zeros(1), t0=-0.1)
    band = kind(gather, top)
    assert 0.5 / band.dt == pytest.approx(min(top, gather.nyquist), rel=0.04)
    np.testing.assert_allclose(band.down(gather.samples), wave(band.times), atol=1e-3)
    np.testing.assert_allclose(band.up(band.down(gather.samples)), gather.samples, atol=5e-3)
    np.testing.assert_allclose(band.pick(gather.times), band.times, atol=0.00201)
    if top < 100:
        assert np.abs(band.down(wave(gather.times, top + 8))).max() < 1e-3


@pytest.mark.parametrize("nsamples", [17, 40, 333, 750])
def test_the_short_filter_gives_the_cosine_transforms_result_up_to_both_ends(nsamples):
    gather = Gather(np.ones((1, nsamples)), 0.004, np.zeros(1))
    exact, short = LowBand(gather, 35), ShortLowBand(gather, 35)
    terms = np.arange(int(0.8 * exact.nsamples))[:, None]
    waves = np.cos(np.pi * terms * (np.arange(nsamples) + 0.5) / nsamples).astype(np.float32)
    np.testing.assert_allclose(short.down(waves), exact.down(waves), atol=2e-3)
    np.testing.assert_allclose(short.up(exact.down(waves)), waves, atol=2e-3)
