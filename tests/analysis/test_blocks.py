import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.analysis.blocks import block_moments, block_peaks, lead_in_means


@settings(max_examples=40, derandomize=True)
@given(st.integers(1, 70), st.integers(1, 1200), st.integers(4, 300), st.integers(-35, 35))
def test_levels_are_those_of_each_block_alone(ntraces, nsamples, length, exponent):
    rng = np.random.default_rng(nsamples)
    samples = (10.0**exponent * rng.normal(size=(ntraces, nsamples))).astype(np.float32)
    samples[::2] *= rng.random(nsamples) < 0.9
    blocks = np.split(samples.astype(float), range(length, nsamples, length), axis=1)
    counts, sums, squares = block_moments(samples, length)
    assert np.array_equal(block_peaks(samples, length).T, [abs(x).max(axis=1) for x in blocks])
    assert np.array_equal(counts.T, [np.count_nonzero(x, axis=1) for x in blocks])
    assert np.allclose(sums.T, [x.sum(axis=1) for x in blocks], 1e-12, 10.0 ** (exponent - 12))
    assert np.allclose(squares.T, [(x**2).sum(axis=1) for x in blocks], 1e-12, 0)


def test_openings_start_behind_the_mute_and_end_with_the_trace():
    samples = np.zeros((3, 100), np.float32)
    samples[0], samples[1, 80:] = np.arange(1, 101), 7
    means, errors = lead_in_means(samples, 4)
    assert means[0] == pytest.approx([2.5, 4.5, 8.5, 16.5, 32.5]) and (errors[0] > 0).all()
    assert (means[1] == 7).all() and not errors[1].any()
    assert np.isinf(errors[2]).all()
