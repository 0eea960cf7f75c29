"""The weights between traces, and the means by frame, against their definitions."""

from types import SimpleNamespace

import numpy as np
import pytest

from groundroll.multishot.frames import Frames, interpolated
from groundroll.multishot.neighbours import Kernel, neighbours_of
from groundroll.multishot.places import PLACE
from groundroll.multishot.statics import LAGS, correlations


@pytest.mark.parametrize("count", [1, 7, 90])
def test_a_kernel_mixes_traces_by_its_formula_even_far_from_the_origin(count):
    random, places = np.random.default_rng(count), np.zeros(count, PLACE)
    places["shot"] = random.integers(0, 9, count)
    # Shots 0 and 8 share a source point.
    places["source"] = 6e6 + random.uniform(0, 300, (8, 2))[places["shot"] % 8]
    midpoints = 6e6 + random.uniform(0, 30, (count, 2))
    places["receiver"] = 2 * midpoints - places["source"]
    places["distance"] = np.hypot(*(places["receiver"] - places["source"]).T)
    coverage = SimpleNamespace(spacing=10.0, farthest=900.0)
    kernel = Kernel.of(places, neighbours_of(places, coverage), coverage, 9)

    apart = np.hypot(*(midpoints - midpoints[:, None]).T) / 10
    offsets = (places["distance"] - places["distance"][:, None]) / 90
    dense = np.exp(-((apart / 0.8) ** 2) / 2) / (1 + offsets**2) ** 1.5
    dense *= (apart <= 1.6) & (places["shot"] % 8 != places["shot"][:, None] % 8)
    values = random.standard_normal((count, 37))
    np.testing.assert_allclose(kernel @ values, dense @ values, atol=2e-5)


def test_frames_average_products_and_are_interpolated():
    first, second = np.random.default_rng(0).standard_normal((2, 3, 29))
    frames = Frames(29, 0.004)
    means = np.add.reduceat(first * second, frames.starts, axis=1) / frames.hop
    np.testing.assert_allclose(frames.mean(first, second), means, atol=1e-6)
    lines = [np.interp(np.arange(29), frames.centres, row) for row in means]
    np.testing.assert_allclose(interpolated(means, frames.centres, np.arange(29)), lines)


@pytest.mark.parametrize("period", [4.5, 8, 60])
def test_a_wavelet_s_correlation_is_right_between_samples(period):
    def wavelet(periods):
        return np.cos(2 * np.pi * periods) * np.exp(-(periods**2))

    times = np.arange(round(12 * period))[None] / period - 6
    expected = (wavelet(times - 0.1 + LAGS[:, None]) * wavelet(times)).sum(axis=1) / period
    found = correlations(wavelet(times - 0.1), wavelet(times), period)[0, :-1]
    np.testing.assert_allclose(found, expected, atol=2e-3)
