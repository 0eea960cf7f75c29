"""Estimated filters, against processes whose filters are known."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from groundroll.methods.pefsep.estimation import Grid, estimate_pef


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


@pytest.mark.parametrize("radii", [(1, 2), (6, 1), (7, 4), (40, 12)])
def test_power_is_smoothed_by_two_mirrored_boxcars_along_each_line(radii):
    power = np.exp(6 * np.random.default_rng(0).standard_normal((30, 2, 9))).astype(np.float32)
    expected = power.astype(float)
    for width, axis in zip(radii, (0, 2)):
        once = uniform_filter1d(expected, width, axis)
        expected = uniform_filter1d(once, width, axis, origin=width % 2 - 1)
    means = Grid(np.ones((2, 9), bool)).mean(power.reshape(30, -1), radii)
    np.testing.assert_allclose(means, expected.reshape(30, -1), rtol=1e-4)
