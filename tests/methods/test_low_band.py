import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.methods.lowcut.low_band import apply_low_response


def bell(width):
    return lambda frequencies: np.exp(-((frequencies / width) ** 2))


@settings(max_examples=60, derandomize=True)
@given(st.integers(1, 5), st.integers(1, 5000), st.floats(2, 50), st.integers(0, 64))
def test_a_bell_smooths_as_its_closed_form_does(ntraces, nsamples, width, more):
    dt, reach = 0.002, int(750 / width)
    samples = np.random.default_rng(nsamples).normal(size=(ntraces, nsamples)).astype(np.float32)
    lags = dt * np.arange(-reach, reach + 1)
    pulse = dt * width * np.sqrt(np.pi) * np.exp(-((np.pi * width * lags) ** 2))
    expected = np.array([np.convolve(x, pulse)[reach : reach + nsamples] for x in samples])
    found = apply_low_response(samples, dt, bell(width), reach + more)
    assert found.dtype == np.float32 and np.abs(found - expected).max() < 2e-6


@pytest.mark.parametrize("gain", [0.0, 1.0])
def test_a_flat_response_only_scales(gain):
    samples = np.random.default_rng(0).normal(size=(3, 700)).astype(np.float32)
    found = apply_low_response(samples, 0.004, lambda f: np.full(len(f), gain), 50)
    assert np.abs(found - gain * samples).max() < 2e-6
