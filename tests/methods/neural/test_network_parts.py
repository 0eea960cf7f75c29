import numpy as np
import pytest

from groundroll.gather import Gather
from groundroll.methods.inrsep.coordinates import coordinate_grid, neighbour_pairs


def test_neighbour_pairs_measure_the_mean_squared_gradient():
    offsets, lines = np.tile(np.linspace(-500, 500, 41), 5), np.repeat(np.arange(5), 41)
    gather = Gather(np.ones((205, 1)), 0.004, offsets, lines=lines)
    first, second, weights = neighbour_pairs(gather)
    plane = coordinate_grid(gather, np.zeros(1))[0] @ [0, 3, 4]
    assert weights @ (plane[second] - plane[first]) ** 2 == pytest.approx(25)


def test_plateau_waits_for_real_gains_only():
    pytest.importorskip("torch")
    from groundroll.methods.neural.training import Plateau

    plateau = Plateau(patience=3, gain=0.1)
    scores = [10, 5, 4.9, 4.8, 4.7]
    assert [plateau.reached(*item) for item in enumerate(scores, 1)] == [False] * 4 + [True]
    assert plateau.is_lowest
