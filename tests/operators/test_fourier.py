"""The transforms that stand in for SciPy's, against SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

from groundroll.operators.fk import FkFilter
from groundroll.operators.fourier import fast_length, from_cosines, to_cosines
from groundroll.operators.planes import from_planes, to_planes
from groundroll.operators.stft import ShortTimeTransform
from toy_method import noise


@given(st.integers(1, 20_000))
def test_fast_lengths(least):
    assert fast_length(least) == fft.next_fast_len(least, real=True)
    assert fast_length(least, 2 * 3 * 5 * 7 * 11) == fft.next_fast_len(least)


@pytest.mark.parametrize("length", [1, 2, 3, 8, 15, 34])
def test_cosine_transforms(length):
    samples = noise(2, 3, length)
    for kept in range(1, length + 1):
        terms = fft.dct(samples, norm="forward")[..., :kept]
        back = fft.idct(terms, n=length, norm="forward")
        for ours, theirs in (to_cosines(samples, kept), terms), (from_cosines(terms, length), back):
            np.testing.assert_allclose(ours, theirs, atol=1e-5, strict=True)


@pytest.mark.parametrize("ntraces", [3, 60, 401])
@pytest.mark.parametrize("slope", [0.01, 2.0, 1000.0])
def test_the_fk_filter(ntraces, slope):
    samples, length = noise(ntraces, 333), 405
    wavenumbers, frequencies = np.ogrid[0 : 1 : ntraces * 1j, 0 : 1 : (length // 2 + 1) * 1j]
    weights = np.clip(4 * (wavenumbers - slope * frequencies), 0, 1)
    for fan in (weights, 1 - weights):
        spectra = fan * fft.rfft(fft.dct(samples, axis=0), length)
        expected = fft.idct(fft.irfft(spectra, length)[:, :333], axis=0)
        np.testing.assert_allclose(FkFilter(fan, length)(samples), expected, atol=2e-5)


def test_a_few_bins_are_those_of_the_whole_transform():
    transform, samples = ShortTimeTransform(100, 20), noise(3, 100)
    expected = transform.forward(samples)[..., 2:7]
    np.testing.assert_allclose(transform.few_bins(samples, 2, 7), expected, atol=1e-5, strict=True)


@pytest.mark.parametrize("nsamples", [7, 100, 103])
@pytest.mark.parametrize("count", [1, 4, 11])
def test_planes_are_the_lowest_bins_and_come_back(count, nsamples):
    transform, samples = ShortTimeTransform(nsamples, 20), noise(3, nsamples)
    planes, expected = to_planes(transform, samples, count), transform.forward(samples)[..., :count]
    to_middle = np.exp(2j * np.pi * np.arange(count) * 9.5 / 20)
    np.testing.assert_allclose((planes[0] + 1j * planes[1]).T, expected * to_middle, atol=1e-5)
    np.testing.assert_allclose(
        from_planes(transform, planes), transform.inverse(expected), atol=1e-5
    )
