import numpy as np
import pytest
import scipy.linalg
import scipy.ndimage
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from closed_forms import DT
from groundroll.operators.bandpass import apply_response, butterworth, ormsby, ramp
from groundroll.operators.gaussian import smooth
from groundroll.operators.interpolation import solve_banded
from groundroll.operators.leastsquares import cgls
from groundroll.operators.ranks import median, medians, quantiles
from groundroll.operators.smoothing import mean_of_three, running_max, running_mean, running_sums


def test_butterworth_is_scipys_run_both_ways():
    frequencies = np.arange(1.0, 100)
    _, response = scipy.signal.freqs(*scipy.signal.butter(5, 20, "high", analog=True), frequencies)
    np.testing.assert_allclose(butterworth(20, poles=5)(frequencies), abs(response) ** 2, rtol=1e-6)


def test_ormsby_is_a_trapezoid_or_a_step():
    frequencies = np.array([0.0, 5, 10, 15, 60, 70, 80])
    np.testing.assert_allclose(ormsby((5, 15, 60, 80))(frequencies), [0, 0, 0.5, 1, 1, 0.5, 0])
    np.testing.assert_array_equal(ormsby((12, 12))(frequencies), [0, 0, 0, 1, 1, 1, 1])


def test_filtering_has_zero_phase_and_does_not_wrap():
    spikes = np.zeros((2, 501), np.float32)
    spikes[0, 250] = spikes[1, -1] = 1
    centred, at_end = apply_response(spikes, DT, butterworth(15))
    np.testing.assert_allclose(centred, centred[::-1], atol=1e-6)
    assert np.abs(at_end[:100]).max() < 1e-5


@given(damping=st.floats(0, 3), warm=st.booleans())
def test_cgls_reaches_the_direct_solution(damping, warm):
    random = np.random.default_rng(0)
    matrix, data = random.standard_normal((12, 5)), random.standard_normal(12)
    start = np.ones(5) if warm else None
    found = cgls(matrix.dot, matrix.T.dot, data, 20, damping=damping, start=start, tolerance=1e-10)
    exact = np.linalg.solve(matrix.T @ matrix + damping**2 * np.eye(5), matrix.T @ data)
    np.testing.assert_allclose(found, exact, atol=1e-7)


def test_cgls_of_zeros_is_zero():
    assert not cgls(np.negative, np.negative, np.zeros(3), 5).any()


def test_running_mean_is_centred():
    rising = np.arange(4.0)[:, None]
    np.testing.assert_allclose(running_mean(rising, 3, 0)[:, 0], [1 / 3, 1, 2, 8 / 3])
    np.testing.assert_allclose(running_mean(rising, 3, 0, shrink=True)[:, 0], [0.5, 1, 2, 2.5])
    np.testing.assert_allclose(running_mean(np.array([[0.0, 0, 3, 0, 0]]), 3), [[0, 1, 1, 1, 0]])


@given(st.integers(1, 40), st.integers(0, 50))
def test_running_means_and_sums_are_scipys_and_numpys(count, half):
    values, length = np.random.default_rng(count).normal(size=(3, count)), 2 * half + 1
    held, cut, share = (
        scipy.ndimage.uniform_filter1d(rows, length, mode=mode)
        for rows, mode in ((values, "nearest"), (values, "constant"), (values**0, "constant"))
    )
    np.testing.assert_allclose(running_mean(values, length), held, atol=1e-12)
    np.testing.assert_allclose(running_mean(values, length, shrink=True), cut / share, atol=1e-12)
    np.testing.assert_allclose(running_sums(values), values.cumsum(axis=1), atol=1e-12)


def test_a_running_mean_keeps_faint_samples_after_loud_ones():
    np.testing.assert_allclose(running_mean(np.r_[1e20, np.ones(9)], 3)[2:], 1)


def test_a_ramp_may_fall():
    np.testing.assert_allclose(ramp(np.arange(5.0), 3, 1), [1, 1, 0.5, 0, 0])


@given(st.tuples(*[st.sampled_from([0, 0.5, 1.3])] * 3), st.integers(0, 999))
def test_smoothing_equals_scipys(widths, seed):
    # Rows both short and long, which are smoothed in different ways.
    values = np.random.default_rng(seed).normal(size=(7, 3, (9, 70)[seed % 2], 2)) @ [1, 1j]
    expected = scipy.ndimage.gaussian_filter(values, widths, mode="nearest", truncate=2.5)
    np.testing.assert_allclose(smooth(values, *widths), expected, atol=1e-5)


@pytest.mark.parametrize("count", [1, 2, 7, 24])
def test_ranks_are_numpys(count):
    values, shares = np.random.default_rng(count).standard_normal((3, count)), [0, 0.25, 0.4, 1]
    assert np.allclose(quantiles(values[0], shares), np.quantile(values[0], shares))
    assert np.array_equal(medians(values), np.median(values, axis=1))
    assert median(values[0]) == np.median(values[0])


def test_the_mean_of_three_is_a_running_mean():
    values = np.random.default_rng(0).standard_normal((5, 1, 7))
    known = running_mean(running_mean(running_mean(values, 3, 0), 3, 1), 3, 2)
    assert np.allclose(mean_of_three(values, 0, 1, 2), known)


@given(st.integers(1, 20), st.sampled_from([1, 3, 5, 11]))
def test_running_max_is_scipys(count, length):
    values = np.random.default_rng(count).normal(size=(3, count))
    expected = scipy.ndimage.maximum_filter1d(values, length, mode="nearest")
    np.testing.assert_array_equal(running_max(values, length), expected)


@pytest.mark.parametrize(("size", "width"), [(2, 4), (9, 1), (40, 4)])
def test_a_banded_solve_is_scipys(size, width):
    generator = np.random.default_rng(size)
    band, right = generator.uniform(-1, 1, (size, width)), generator.normal(size=size)
    band[:, 0] += 2 * width
    expected = scipy.linalg.solveh_banded(band.T, right, lower=True)
    np.testing.assert_allclose(solve_banded(band, right), expected)
