"""Helix filters against dense matrices, and their estimation against known processes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.methods.pefsep.estimation import Grid, estimate_pef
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


def estimated(panel, grid, size, radii, floor=1e-4):
    panel = panel.astype("f4")
    return estimate_pef(panel, grid, grid.stencil(*size), radii, np.full_like(panel, floor), radii)


def test_follows_a_process_that_changes_along_the_line():
    poles = np.linspace(-0.8, 0.8, 150)
    panel = 3 * np.random.default_rng(2).standard_normal((800, 150))
    for time in range(1, len(panel)):
        panel[time] += poles * panel[time - 1]
    pef = estimated(panel, Grid(np.ones((1, 150), bool)), (2, 1), (150, 10))
    assert np.abs(pef.coefficients[50, 1] + poles).mean() < 0.04
    assert np.median(pef.gain) == pytest.approx(1 / 3, rel=0.05)


def test_annihilates_an_aliased_wave_whose_dip_reverses():
    times, traces = np.ogrid[:200, :60]
    phases = 0.9 * times - 4.0 * np.abs(traces - 30)
    panel = np.cos(phases) + np.cos(1.4 * phases)
    pef = estimated(panel, Grid(np.ones((1, 60), bool)), (5, 3), (20, 4))
    errors = pef.forward(panel.astype("f4")) / pef.gain
    assert np.mean(errors[10:] ** 2) < 1e-3 * np.mean(panel**2)


def test_a_3d_filter_predicts_what_only_the_next_line_shows():
    line = np.random.default_rng(3).standard_normal((202, 40))
    panel = np.hstack([line[2:], line[1:-1], line[:-2]])
    grid = Grid(np.ones((3, 40), bool))
    flat, solid = (estimated(panel, grid, (2, 3, lines), (50, 10)) for lines in (1, 3))
    assert np.median(flat.gain[:, 40:]) < 1.1
    assert np.median(solid.gain[:, 40:]) > 30


def test_no_filter_reads_an_absent_trace():
    present = np.ones((2, 12), bool)
    present[0, 5] = present[1, 0] = False
    random = np.random.default_rng(4)
    panel = (random.standard_normal((40, 1)) * present.ravel()).astype("f4")
    pef = estimated(panel, Grid(present), (3, 5, 3), (20, 4))
    junk = (panel + 100 * ~present.ravel()).astype("f4")
    kept = present.ravel()
    np.testing.assert_array_equal(pef.forward(junk)[:, kept], pef.forward(panel)[:, kept])
