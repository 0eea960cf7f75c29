import numpy as np

from groundroll.quality.kernels import products, running_stack

RANDOM = np.random.default_rng(0)
CELLS, OTHERS = (RANDOM.standard_normal((3, 9, 10), "f4").view("c8") for _ in range(2))
WEIGHTS = RANDOM.uniform(0, 2, CELLS.shape).astype("f4")


def test_products_are_those_of_complex_numbers():
    known = WEIGHTS * CELLS * OTHERS.conj()
    found = products(CELLS, OTHERS, WEIGHTS)
    assert np.allclose(found, [known.real, known.imag, known.imag**2], atol=1e-4)


def test_a_running_stack_leaves_out_its_own_trace_and_other_lines():
    reaches, lines = np.array([1, 2, 7]), np.repeat([0, 1], [4, 5])
    found = running_stack(CELLS, WEIGHTS, reaches, np.array([0, 4, 9]))
    for band, trace in np.ndindex(3, 9):
        apart = np.abs(np.arange(9) - trace)
        near = (apart > 0) & (apart <= reaches[band]) & (lines == lines[trace])
        known = (WEIGHTS * CELLS)[band, near].sum(0) / (WEIGHTS[band, near].sum(0) + 0.3)
        assert np.allclose(found[band, trace], known, atol=1e-5)
