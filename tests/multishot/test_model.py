"""The low cut that undoes inherited stretch, against Ricker wavelets in closed form."""

import numpy as np
import pytest

from groundroll.multishot.model import without_stretch
from reference import snr


def ricker(frequency):
    squares = (np.pi * frequency * 0.004 * np.arange(-100.0, 100)[None]) ** 2
    return ((1 - 2 * squares) * np.exp(-squares)).astype(np.float32)


@pytest.mark.parametrize("stretch", [1.15, 1.4])
def test_a_stretched_wavelet_comes_closer_to_the_true_one(stretch):
    true, stretched = ricker(30), ricker(30 / stretch)
    found = without_stretch(stretched, np.full(true.shape, np.log(stretch), np.float32))
    assert snr(true, found) > snr(true, stretched) + 3


def test_no_stretch_and_dead_traces_are_left_as_they_are():
    traces = np.vstack([ricker(30), 0 * ricker(30)])
    assert np.array_equal(without_stretch(traces, np.array([[0.0], [0.5]])), traces)
