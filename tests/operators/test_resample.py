import numpy as np
import pytest

from groundroll.gather import Gather
from groundroll.operators.resample import LowBand


@pytest.mark.parametrize("top", [14, 31, 70, 500])
def test_the_low_band_samples_a_wave_at_its_own_times_and_brings_it_back(top):
    def wave(times, frequency=9):
        return np.cos(2 * np.pi * frequency * times + 1)[None] * np.exp(-(((times - 1) / 0.3) ** 2))

    gather = Gather(wave(-0.1 + 0.004 * np.arange(557)), 0.004, np.zeros(1), t0=-0.1)
    band = LowBand(gather, top)
    assert 0.5 / band.dt == pytest.approx(min(top, gather.nyquist), rel=0.04)
    np.testing.assert_allclose(band.down(gather.samples), wave(band.times), atol=1e-3)
    np.testing.assert_allclose(band.up(band.down(gather.samples)), gather.samples, atol=5e-3)
    np.testing.assert_allclose(band.pick(gather.times), band.times, atol=0.00201)
    if top < 100:
        assert np.abs(band.down(wave(gather.times, top + 8))).max() < 1e-3
