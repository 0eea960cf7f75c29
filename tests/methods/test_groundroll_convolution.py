import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import correlate

from groundroll.methods.groundroll.convolution import convolve, inner_products

seeds = st.integers(0, 999)


@settings(max_examples=20)
@given(
    st.tuples(st.integers(1, 5), st.integers(1, 4), st.sampled_from([4, 8])),
    st.sampled_from([(1, 1, 1), (3, 3, 1), (3, 1, 3), (3, 3, 3)]),
    st.sampled_from([32, 48, 64]),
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


@pytest.mark.parametrize("outputs", [32, 48])
def test_inner_products_equal_numpys(outputs):
    random = np.random.default_rng(0)
    left, right = (random.standard_normal(s, np.float32) for s in ((210, 8), (201, outputs)))
    expected = np.concatenate([left[shift:][:201].T @ right for shift in (0, 9)])
    np.testing.assert_allclose(inner_products(left, right, np.array([0, 9])), expected, atol=1e-4)
    with pytest.raises(ValueError, match="reaches past"):
        inner_products(left, right, np.array([10]))
