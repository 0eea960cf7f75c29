import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundroll.errors import ParameterError
from groundroll.operators.radial import RadialTransform, Trajectories
from reference import snr

TIMES = 0.004 * np.arange(250)
IRREGULAR = np.cumsum(np.random.default_rng(0).uniform(10, 30, 40)) - 400


@st.composite
def transforms(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    offsets = np.cumsum(random.uniform(0.1, 50, draw(st.integers(1, 12)))) - 100
    times = draw(st.floats(-0.2, 0.2)) + 0.01 * np.arange(draw(st.integers(1, 40)))
    trajectories = Trajectories(
        draw(st.floats(-200, 200)),
        draw(st.floats(-0.3, 0.3)),
        draw(st.floats(-5, 5)),
        draw(st.sampled_from([None, None, 300.0, -2000.0])),
    )
    coordinates = np.linspace(-900, 900, draw(st.integers(2, 41)))
    return RadialTransform(offsets, times, trajectories, coordinates, draw(st.booleans())), random


@given(transforms())
def test_adjoint_passes_the_dot_test(drawn):
    transform, random = drawn
    gather = random.standard_normal((len(transform.offsets), len(transform.scale)))
    panel = random.standard_normal((len(transform.coordinates), len(transform.scale)))
    assert np.vdot(transform.forward(gather), panel) == pytest.approx(
        np.vdot(gather, transform.adjoint(panel)), abs=1e-3
    )
    assert np.isfinite(transform.inverse(panel)).all()


@pytest.mark.parametrize("along", [False, True])
@pytest.mark.parametrize(
    ("trajectories", "offset_of"),
    [
        (Trajectories(), lambda v, t: v * t),
        (Trajectories(50, -0.1), lambda v, t: 50 + v * (t + 0.1)),
        (Trajectories(bend=0.5), lambda v, t: v * (t + 0.25 * t**2)),
        (Trajectories(bend=-0.2), lambda v, t: v * (t - 0.1 * t**2)),
        (Trajectories(dip=-330), lambda x, t: x - 330 * t),
    ],
)
def test_a_gather_holding_its_offsets_shows_the_trajectories(trajectories, offset_of, along):
    coordinates = np.linspace(-800, 800, 33)
    gather = np.repeat(IRREGULAR[:, None], len(TIMES), axis=1)
    panel = RadialTransform(IRREGULAR, TIMES, trajectories, coordinates, along).forward(gather)
    expected = offset_of(coordinates[:, None], TIMES)
    expected[(expected < IRREGULAR[0]) | (expected > IRREGULAR[-1])] = 0
    # Between crossings, V-interpolation follows a chord of a curved trajectory.
    tolerance = 3 if along and trajectories.bend else 1e-2
    np.testing.assert_allclose(panel[:, 1:], expected[:, 1:], atol=tolerance)


def test_a_slowing_trajectory_never_turns_back():
    speeds = np.diff(Trajectories(bend=-2).travel(TIMES)) / 0.004
    assert speeds[0] == pytest.approx(1, abs=0.01)
    assert speeds.min() == pytest.approx(0.1)


def test_least_squares_restores_even_white_noise():
    gather = np.random.default_rng(1).standard_normal((len(IRREGULAR), len(TIMES)))
    transform = RadialTransform(IRREGULAR, TIMES, Trajectories(), np.linspace(-3000, 3000, 1501))
    panel, covered = transform.forward(gather), transform.covered()
    assert snr(gather[covered], transform.inverse(panel)[covered]) > 55
    assert 10 < snr(gather[covered], transform.inverse(panel, exact=False)[covered]) < 40
    assert not transform.inverse(panel)[~covered].any()


def test_too_few_radial_traces_still_give_back_a_smooth_gather():
    gather = np.cos(IRREGULAR[:, None] / 300 + 20 * TIMES)
    transform = RadialTransform(IRREGULAR, TIMES, Trajectories(), np.linspace(-2000, 2000, 61))
    covered = transform.covered()
    assert snr(gather[covered], transform.inverse(transform.forward(gather))[covered]) > 25


def test_v_interpolation_follows_an_aliased_event():
    offsets = np.arange(20.0, 301, 20)
    gather = np.exp(-(((TIMES - offsets[:, None] / 330) / 0.012) ** 2))
    traces = [
        RadialTransform(offsets, TIMES, Trajectories(), np.array([330.0]), along).forward(gather)
        for along in (False, True)
    ]
    across, along = (trace[0, 20:220] for trace in traces)
    assert across.min() < 0.1
    np.testing.assert_allclose(along, 1, atol=0.01)


def test_a_huge_panel_is_refused_before_it_is_made():
    with pytest.raises(ParameterError, match="nv="):
        RadialTransform(IRREGULAR, np.arange(10_000), Trajectories(), np.arange(100_000))
