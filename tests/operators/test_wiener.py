import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from scipy.signal import correlate

from groundroll.methods.groundroll.convolution import convolve, inner_products
from groundroll.operators.gaussian import smooth
from groundroll.operators.moveout import limit_stretch
from groundroll.operators.wiener import WAVEFIELDS, Wiener

seeds = st.integers(0, 999)


def random_problem(random, ntraces):
    shape = (WAVEFIELDS, ntraces, 2)
    deviations = np.exp(1.5 * random.normal(size=shape))
    steps = random.uniform(0.3, 0.999, shape) * np.exp(2j * random.normal(size=shape))
    incoherent = np.exp(random.normal(size=shape[1:])) + 1e-5 * (deviations**2).sum(axis=0)
    return deviations, steps, incoherent, random.normal(size=(2, ntraces, 2, 2)) @ [1, 1j]


@given(st.integers(1, 40), seeds)
def test_the_solve_equals_the_dense_wiener_filter(ntraces, seed):
    deviations, steps, incoherent, (cells, _) = random_problem(np.random.default_rng(seed), ntraces)
    covariances = []
    for deviation, step in zip(deviations[..., 0], steps[..., 0]):
        lower = np.tril(np.cumprod(step)[:, None] / np.cumprod(step))
        covariances.append((lower + np.tril(lower, -1).conj().T) * np.outer(deviation, deviation))
    expected = np.linalg.solve(sum(covariances) + np.diag(incoherent[:, 0]), cells[:, 0])
    wiener = Wiener(deviations, steps, incoherent)
    weights = wiener.solve(cells)
    for field, covariance in enumerate(covariances):
        found = wiener.spread(field, weights)[:, 0]
        np.testing.assert_allclose(found, covariance @ expected, atol=2e-3)


@given(st.integers(1, 40), seeds)
def test_the_solve_and_each_covariance_are_self_adjoint(ntraces, seed):
    *model, (first, second) = random_problem(np.random.default_rng(seed), ntraces)
    wiener = Wiener(*model)
    for apply in (wiener.solve, lambda cells: wiener.spread(1, cells)):
        size = np.linalg.norm(first) * np.linalg.norm(apply(second))
        assert abs(np.vdot(first, apply(second)) - np.vdot(apply(first), second)) < 1e-4 * size


@settings(max_examples=20)
@given(
    st.tuples(st.integers(1, 5), st.integers(1, 4), st.sampled_from([4, 8])),
    st.sampled_from([(1, 1, 1), (3, 3, 1), (3, 1, 3), (3, 3, 3)]),
    st.sampled_from([16, 24, 32]),
    seeds,
)
def test_convolution_equals_scipys(shape, size, outputs, seed):
    random = np.random.default_rng(seed)
    values, weights, bias, onto = (
        random.standard_normal(s, np.float32)
        for s in ((*shape, 5), (*size, 5, outputs), outputs, (*shape, outputs))
    )
    padded = np.pad(values, [(n // 2, n // 2) for n in (*size, 0)])
    expected = [correlate(padded, weights[..., k], "valid") for k in range(outputs)]
    expected = np.maximum(np.concatenate(expected, axis=-1) + bias + onto, 0)
    found = convolve(values, weights.reshape(-1, outputs), bias, size, True, onto)
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("outputs", [24, 32])
def test_inner_products_equal_numpys(outputs):
    random = np.random.default_rng(0)
    left, right = (random.standard_normal(s, np.float32) for s in ((210, 8), (201, outputs)))
    expected = np.concatenate([left[shift:][:201].T @ right for shift in (0, 9)])
    np.testing.assert_allclose(inner_products(left, right, np.array([0, 9])), expected, atol=1e-4)
    with pytest.raises(ValueError, match="reaches past"):
        inner_products(left, right, np.array([10]))


@given(st.tuples(*[st.sampled_from([0, 0.5, 1.3])] * 3), seeds)
def test_smoothing_equals_scipys(widths, seed):
    values = np.random.default_rng(seed).normal(size=(7, 3, 9, 2)) @ [1, 1j]
    expected = gaussian_filter(values, widths, mode="nearest", truncate=2.5)
    np.testing.assert_allclose(smooth(values, *widths), expected, atol=1e-5)


def test_limited_traveltimes_are_hyperbolas_until_the_stretch_is_reached():
    taus = 0.002 * np.arange(1000)
    hyperbolas = np.hypot(taus, [[0.0], [0.6]])
    limited = limit_stretch(hyperbolas, np.full(hyperbolas.shape, 0.5), 0.002)
    knee = 0.6 / np.sqrt(3)
    np.testing.assert_allclose(limited[0], taus, atol=1e-9)
    expected = np.where(taus > knee, hyperbolas[1], 2 * knee + 0.5 * (taus - knee))
    np.testing.assert_allclose(limited[1], expected, atol=1e-5)
