import numpy as np
from hypothesis import given
from hypothesis import strategies as st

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
