import numpy as np
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from closed_forms import DT, assert_adjoint
from groundroll.methods.fkfilter.regrid import Regrid
from groundroll.operators.bandpass import apply_response, butterworth, ormsby
from groundroll.operators.leastsquares import cgls
from groundroll.operators.smoothing import running_mean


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


@given(st.lists(st.floats(0, 20), min_size=1, max_size=30))
def test_regridding_keeps_a_constant_and_has_an_adjoint(places):
    regrid = Regrid(np.sort(places), np.arange(21.0))
    np.testing.assert_allclose(regrid.forward(np.ones((len(places), 2))), 1, atol=1e-3)
    assert_adjoint(regrid.forward, regrid.adjoint, (len(places), 3))


def test_regridding_follows_a_wave_of_four_traces():
    places = np.arange(40) + np.random.default_rng(0).uniform(-0.3, 0.3, 40)
    grid = np.arange(5.0, 35)
    found = Regrid(places, grid).forward(np.cos(np.pi * places / 2)[:, None])
    assert np.abs(found[:, 0] - np.cos(np.pi * grid / 2)).max() < 0.03


def test_running_mean_is_centred():
    ramp = np.arange(4.0)[:, None]
    np.testing.assert_allclose(running_mean(ramp, 3, 0)[:, 0], [1 / 3, 1, 2, 8 / 3])
    np.testing.assert_allclose(running_mean(ramp, 3, 0, shrink=True)[:, 0], [0.5, 1, 2, 2.5])
    np.testing.assert_allclose(running_mean(np.array([[0.0, 0, 3, 0, 0]]), 3), [[0, 1, 1, 1, 0]])
