import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reference
from closed_forms import DT, TIMES, assert_adjoint, event, reflections
from groundroll.gather import Gather
from groundroll.operators.dispersive_moveout import DispersiveMoveout
from groundroll.operators.interpolation import Interpolation, linear_between
from groundroll.operators.moveout import Moveout, limit_stretch, lossless_pad
from reference import snr

OFFSETS = np.array([-815.0, -305, 5, 15, 25, 433, 1001])


def test_interpolation_matches_a_sinusoid_between_samples():
    positions = np.linspace(10, 50, 333)[None]
    found = Interpolation(positions, 64).forward(np.sin(1.5 * np.arange(64))[None])
    assert np.abs(found - np.sin(1.5 * positions)).max() < 0.005


@given(st.integers(1, 12), st.integers(0, 999))
def test_linear_interpolation_of_rows_is_numpys(count, seed):
    random = np.random.default_rng(seed)
    knots, values = np.sort(random.normal(size=(3, count))), random.normal(size=(3, count))
    times = np.sort([*random.normal(0, 2, 30), knots[0, 0], knots[1, -1]])
    expected = [np.interp(times, *row) for row in zip(knots, values)]
    np.testing.assert_allclose(linear_between(times, knots, values), expected, atol=1e-5)


def test_interpolation_solves_the_damped_normal_equations():
    random = np.random.default_rng(1)
    operator = Interpolation(random.uniform(-2, 22, (1, 30)), 20)
    matrix = np.array([operator.forward(unit[None])[0] for unit in np.eye(20)], float).T
    values = random.standard_normal((1, 30))
    exact = np.linalg.solve(matrix.T @ matrix + 0.1 * np.eye(20), matrix.T @ values[0])
    np.testing.assert_allclose(operator.solve(values, 0.1)[0], exact, atol=1e-4)


def test_a_wrong_shape_never_reaches_the_kernel():
    with pytest.raises(ValueError, match="shape"):
        Interpolation(np.zeros((2, 5)), 5).forward(np.zeros((1, 5)))


@pytest.mark.parametrize("t0", [0.0, 0.2, -0.1])
def test_nmo_uses_true_offsets_and_times(t0):
    times = t0 + TIMES
    arrivals = np.hypot(0.8, OFFSETS / 2000)
    gather = Gather(event(arrivals, times=times), DT, OFFSETS, t0)
    flat = Moveout.nmo(gather, 2000.0).flatten(gather.samples)
    exact = [
        event([arrival], times=np.hypot(times, offset / 2000))[0]
        for arrival, offset in zip(arrivals, OFFSETS, strict=True)
    ]
    assert snr(exact, flat) > 45


def test_lmo_flattens_both_sides_and_comes_back_whole_with_a_pad():
    gather = Gather(event(0.1 + np.abs(OFFSETS) / 900), DT, OFFSETS)
    assert snr(event(np.full(7, 0.1)), Moveout.lmo(gather, 900).flatten(gather.samples)) > 45
    moveout = Moveout.lmo(gather, 900, pad=lossless_pad(gather, 900))
    signal = reflections(OFFSETS)
    assert snr(signal, moveout.inverse(moveout.flatten(signal))) > 60


def test_stretch_mutes_where_time_over_tau_exceeds_it():
    gather = Gather(np.ones((1, 400)), DT, [1000.0])
    first = TIMES[Moveout.nmo(gather, 2000.0, stretch=0.25).flat_valid[0].argmax()]
    assert first == pytest.approx(0.5 / np.sqrt(1.25**2 - 1), abs=DT)


@given(
    nsamples=st.integers(1, 80),
    t0=st.floats(-0.2, 0.5),
    slope=st.floats(-1500, 20000),
    stretch=st.none() | st.floats(0.1, 3),
    pad=st.integers(0, 20),
    unfold=st.booleans(),
)
def test_adjoints_are_exact(nsamples, t0, slope, stretch, pad, unfold):
    gather = Gather(np.zeros((7, nsamples)), DT, OFFSETS / 4, t0)
    velocity = 1500 + slope * DT * np.arange(nsamples)
    moveout = Moveout.nmo(gather, velocity, stretch=stretch, pad=pad, unfold=unfold)
    assert_adjoint(moveout.flatten, moveout.flatten_adjoint, (7, nsamples))
    assert_adjoint(moveout.model, moveout.model_adjoint, (7, nsamples + pad))
    assert np.isfinite(moveout.inverse(np.ones((7, nsamples + pad)))).all()


@reference.needs_shared
@pytest.mark.parametrize("name", reference.CASES)
def test_a_clean_signal_comes_back(name):
    case = reference.load_case(name)
    moveout = Moveout.nmo(case.gather, case.gather.velocity, unfold=True)
    assert snr(case.signal, moveout.inverse(moveout.flatten(case.signal))) > 40


def test_limited_traveltimes_are_hyperbolas_until_the_stretch_is_reached():
    taus = 0.002 * np.arange(1000)
    hyperbolas = np.hypot(taus, [[0.0], [0.6]])
    limited = limit_stretch(hyperbolas, np.full(hyperbolas.shape, 0.5), 0.002)
    knee = 0.6 / np.sqrt(3)
    np.testing.assert_allclose(limited[0], taus, atol=1e-9)
    expected = np.where(taus > knee, hyperbolas[1], 2 * knee + 0.5 * (taus - knee))
    np.testing.assert_allclose(limited[1], expected, atol=1e-5)


@given(st.integers(1, 90), st.floats(50, 3000), st.floats(-0.3, 0.5), st.integers(0, 99))
def test_dispersive_moveout_has_an_exact_adjoint(nsamples, velocity, t0, seed):
    random = np.random.default_rng(seed)
    gather = Gather(random.normal(size=(5, nsamples)), 0.004, random.uniform(-90, 90, 5), t0)
    moveout = DispersiveMoveout(gather, lambda f: (1 + f / 50) / velocity, 1 / velocity)
    flat = random.normal(size=(5, moveout.nflat))
    assert np.vdot(moveout.flatten(gather.samples), flat) == pytest.approx(
        np.vdot(gather.samples, moveout.model(flat)), abs=1e-3
    )
