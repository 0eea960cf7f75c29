import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from closed_forms import assert_adjoint
from groundroll.methods.fkfilter.stretches import Regrid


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
