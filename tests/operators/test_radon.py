import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from closed_forms import DT, TIMES, assert_adjoint, event
from groundroll.errors import ParameterError
from groundroll.gather import Gather
from groundroll.operators.radon import Radon, linear_delays, parabolic_delays
from groundroll.operators.radon_hyperbolic import HyperbolicRadon, sparse_scale
from reference import snr

OFFSETS = 5 + 20 * np.arange(24) + np.random.default_rng(0).uniform(-3, 3, 24)


def share_of_row(model, row):
    return (model[row] ** 2).sum() / (model**2).sum()


@given(nsamples=st.integers(1, 70), fmax=st.floats(1, 200), t0=st.floats(-0.3, 0.3))
def test_adjoints_are_exact(nsamples, fmax, t0):
    radon = Radon(linear_delays(OFFSETS, np.linspace(-1e-3, 1e-3, 5)), DT, nsamples, fmax)
    assert_adjoint(radon.forward, radon.adjoint, (5, radon.length))
    gather = Gather(np.zeros((24, nsamples)), DT, OFFSETS, t0)
    hyperbolic = HyperbolicRadon(gather, np.array([500, 1500, 4000]))
    assert_adjoint(hyperbolic.forward, hyperbolic.adjoint, hyperbolic.shape)


@pytest.mark.parametrize(
    ("delays", "exact"),
    [
        (linear_delays(OFFSETS, 1e-4 * np.arange(11)), 4e-4 * OFFSETS),
        (parabolic_delays(OFFSETS, 2e-7 * np.arange(11)), 8e-7 * OFFSETS**2),
    ],
    ids=["linear", "parabolic"],
)
def test_reweighting_focuses_an_event_on_its_own_curve(delays, exact):
    data = event(0.5 + exact, 10)
    radon = Radon(delays, DT, 400, 60)
    sharp, plain = radon.invert(data, passes=6), radon.adjoint(data)
    assert share_of_row(sharp, 4) > 0.98 > 0.8 > share_of_row(plain, 4)
    assert snr(data, radon.forward(sharp)) > 30
    assert sharp[4].argmax() == 125


def test_a_hyperbolic_spike_lands_on_its_hyperbola():
    gather = Gather(np.zeros((24, 400)), DT, OFFSETS, t0=0.1)
    radon = HyperbolicRadon(gather, np.array([1500.0]))
    model = np.zeros(radon.shape)
    model[0, 100] = 1
    exact = np.sinc((gather.times - np.hypot(0.5, OFFSETS / 1500)[:, None]) / DT)
    wavelet = event([0.1], times=TIMES[:50])[0]
    found, exact = (
        np.array([np.convolve(t, wavelet) for t in d]) for d in (radon.forward(model), exact)
    )
    assert snr(exact, found) > 35


def test_the_sparse_hyperbolic_inverse_is_sharper_than_least_squares():
    gather = Gather(event(np.hypot(0.6, OFFSETS / 1500)), DT, OFFSETS)
    radon = HyperbolicRadon(gather, np.arange(1100, 2000, 100.0))
    sparse = plain = radon.fit(gather.samples, 1.0, 1.0, niter=8)
    for _ in range(5):
        sparse = radon.fit(gather.samples, 1.0, sparse_scale(sparse), niter=8)
    assert share_of_row(sparse, 4) > 0.8 > share_of_row(plain, 4)
    assert snr(gather.samples, radon.forward(sparse)) > 20


def test_slownesses_are_not_taken_for_velocities():
    with pytest.raises(ParameterError, match="not slownesses"):
        HyperbolicRadon(Gather(np.zeros((24, 9)), DT, OFFSETS), np.array([5e-5, 5e-4]))
