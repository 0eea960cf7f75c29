import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from groundroll.operators.stft import ShortTimeTransform
from toy_method import noise

TRANSFORMS = st.builds(
    ShortTimeTransform, st.integers(1, 200), st.integers(1, 80), st.integers(2, 5)
)


@given(TRANSFORMS)
def test_inverse_undoes_forward(transform):
    samples = noise(2, 3, transform.nsamples)
    np.testing.assert_allclose(transform.inverse(transform.forward(samples)), samples, atol=1e-5)


@given(TRANSFORMS)
def test_inverse_is_the_adjoint_divided_by_the_overlap(transform):
    samples = noise(transform.nsamples)
    forward = transform.forward(samples)
    spectra = noise(*forward.shape, seed=1) + 1j * noise(*forward.shape, seed=2)
    counts = np.where(2 * np.arange(forward.shape[1]) % transform.length, 2, 1)
    product = (counts * (forward.conj() * spectra).real).sum() / transform.overlap
    np.testing.assert_allclose(samples @ transform.inverse(spectra), product, atol=1e-4, rtol=1e-4)


def test_white_noise_has_unit_power():
    power = np.abs(ShortTimeTransform(2000, 32).forward(noise(20, 2000))[:, 1:-1]) ** 2
    np.testing.assert_allclose(power.mean(axis=(0, 1)), 1, rtol=0.12)


def test_a_burst_appears_at_its_time_and_frequency():
    transform, times = ShortTimeTransform(500, 50), 0.004 * np.arange(500)
    power = np.abs(transform.forward(np.cos(60 * np.pi * times) * np.exp(-200 * (times - 1) ** 2)))
    frame, column = np.unravel_index(power.argmax(), power.shape)
    assert (transform.centres[frame], transform.frequencies(0.004)[column]) == (249.5, 30)


@given(TRANSFORMS, st.integers(1, 41))
def test_the_first_bins_are_inverted_alike_by_matrices(transform, count):
    cells = transform.forward(noise(2, 3, transform.nsamples))[..., :count] * (1 + 0.5j)
    np.testing.assert_allclose(transform.from_few_bins(cells), transform.inverse(cells), atol=1e-5)
