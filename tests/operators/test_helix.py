"""Helix filters against dense matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.methods.pefsep.estimation import Grid
from groundroll.operators.helix import BLOCK, HelixFilter


@st.composite
def filters(draw):
    """Small 2-D and 3-D filters over grids with holes, tame enough to divide by."""
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    times, lines, stations = (draw(st.integers(1, most)) for most in (20, 3, 6))
    grid = Grid(random.random((lines, stations)) < 0.85)
    stencil = grid.stencil(*(draw(st.sampled_from([1, 3, 5])) for _ in range(3)))
    shape = (-(-times // BLOCK), len(stencil), lines * stations)
    coefficients = random.uniform(-0.9, 0.9, shape) / len(stencil) * grid.reached(stencil)
    coefficients[:, 0] = 1
    gain = random.uniform(0.5, 2, (times, lines * stations))
    return HelixFilter(stencil, stations, coefficients.astype("f4"), gain.astype("f4"))


def dense(pef):
    """The filter's matrix, built from its definition with no helix."""
    times, traces = pef.gain.shape
    shape = (times, traces // pef.stations, pef.stations)
    matrix = np.zeros((pef.gain.size, pef.gain.size))
    for row, place in enumerate(np.ndindex(shape)):
        time, trace = divmod(row, traces)
        for tap, lag in enumerate(pef.stencil):
            source = place - lag
            if (source >= 0).all() and (source < shape).all():
                value = pef.gain[time, trace] * pef.coefficients[time // BLOCK, tap, trace]
                matrix[row, np.ravel_multi_index(source, shape)] = value
    return matrix


@given(filters())
@settings(max_examples=25, deadline=None, derandomize=True)
def test_every_operation_matches_the_dense_matrix(pef):
    matrix = dense(pef)
    panel = np.random.default_rng(0).standard_normal(pef.gain.shape).astype("f4")
    inverse = np.linalg.inv(matrix)
    for operation, expected in (
        (pef.forward, matrix),
        (pef.adjoint, matrix.T),
        (pef.divide, inverse),
        (pef.divide_adjoint, inverse.T),
    ):
        np.testing.assert_allclose(operation(panel).ravel(), expected @ panel.ravel(), atol=1e-4)
    np.testing.assert_allclose(pef.column_energies().ravel(), (matrix**2).sum(axis=0), rtol=1e-4)


@given(filters())
@settings(max_examples=25, deadline=None, derandomize=True)
def test_dot_products(pef):
    x, y = np.random.default_rng(1).standard_normal((2, *pef.gain.shape)).astype("f4")
    for forward, adjoint in ((pef.forward, pef.adjoint), (pef.divide, pef.divide_adjoint)):
        assert np.vdot(forward(x), y) == pytest.approx(np.vdot(x, adjoint(y)), abs=1e-3)
