import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from groundroll.operators.wiener import WAVEFIELDS, wiener_split

seeds = st.integers(0, 999)


def random_problem(random, ntraces, size=2):
    shape = (WAVEFIELDS, ntraces, size)
    deviations = np.exp(1.5 * random.normal(size=shape))
    steps = random.uniform(0.3, 0.999, shape) * np.exp(2j * random.normal(size=shape))
    incoherent = np.exp(random.normal(size=shape[1:])) + 1e-5 * (deviations**2).sum(axis=0)
    return deviations, steps, incoherent, random.normal(size=(2, ntraces, size, 2)) @ [1, 1j]


def split(cells, deviations, steps, incoherent):
    return wiener_split(cells, deviations, np.array([steps.real, steps.imag]), incoherent)


@given(st.integers(1, 40), st.integers(1, 100), seeds)
def test_the_solve_equals_the_dense_wiener_filter(ntraces, size, seed):
    random = np.random.default_rng(seed)
    deviations, steps, incoherent, (cells, _) = random_problem(random, ntraces, size)
    wavefields = split(cells, deviations, steps, incoherent)[1]
    for at in (random.integers(size), size - 1):
        covariances = []
        for deviation, step in zip(deviations[..., at], steps[..., at]):
            lower = np.tril(np.cumprod(step)[:, None] / np.cumprod(step))
            correlations = lower + np.tril(lower, -1).conj().T
            covariances.append(correlations * np.outer(deviation, deviation))
        weights = np.linalg.solve(sum(covariances) + np.diag(incoherent[:, at]), cells[:, at])
        np.testing.assert_allclose(wavefields[..., at], covariances @ weights, atol=2e-3)


@given(st.integers(1, 40), seeds)
def test_the_solve_is_self_adjoint(ntraces, seed):
    *model, (first, second) = random_problem(np.random.default_rng(seed), ntraces)
    of_first, of_second = (split(cells, *model)[0] for cells in (first, second))
    size = np.linalg.norm(first) * np.linalg.norm(of_second)
    assert abs(np.vdot(first, of_second) - np.vdot(of_first, second)) < 1e-4 * size
