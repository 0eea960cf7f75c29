"""What the contract does around a method, shown with one whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest

import toy_method
from groundroll.errors import DataError, GroundrollWarning, ParameterError
from groundroll.gather import Gather
from groundroll.separator.contract import Separator
from groundroll.separator.method import Separation
from toy_method import METHOD, noise

OFFSETS = -195.0 + 10 * np.arange(40)
# It starts late enough for the toy's own cone to cover everything.
GATHER = Gather(noise(40, 500), 0.004, OFFSETS, t0=0.2)


def run(gather=GATHER, **values):
    return Separator(METHOD, {"share": 1.0, **values})(gather)


@pytest.fixture
def seen(monkeypatch):
    """The gathers that the method was given. It removes everything, and adds a little."""
    gathers = []

    def separate(gather, options, context):
        gathers.append(gather)
        return Separation(gather.samples + np.float32(1e-9))

    monkeypatch.setattr(toy_method, "separate", separate)
    return gathers


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_a_method_sees_ascending_offsets_and_a_peak_near_one(scale, seen):
    order = np.random.default_rng(0).permutation(40)
    gather = GATHER.with_samples(GATHER.samples * scale).take(order)
    np.testing.assert_allclose(run(gather).noise, gather.samples, atol=1e-6 * scale)
    assert np.array_equal(seen[0].offsets, OFFSETS)
    assert 0.5 <= np.abs(seen[0].samples).max() < 1


def test_dead_traces_and_mutes_stay_zero_but_a_stray_zero_is_data(seen):
    samples = GATHER.samples.copy()
    samples[3] = samples[:, :5] = samples[:, 200:230] = samples[:, -2:] = 0
    muted = samples == 0
    samples[9, 100] = 0
    result = run(GATHER.with_samples(samples), fmax=40, agc=0.2)
    assert not result.signal[muted].any() and not result.noise[muted].any()
    assert result.noise[9, 100] != 0


def test_agc_evens_what_the_method_sees_and_is_removed(seen):
    gather = GATHER.with_samples(GATHER.samples * GATHER.times**-2 * np.arange(1, 41)[:, None])
    np.testing.assert_allclose(run(gather, agc=0.2).noise, gather.samples, rtol=1e-5, atol=1e-4)
    levels = seen[0].samples.reshape(4, 10, 5, 100).std(axis=(1, 3))
    assert levels.max() < 1.15 * levels.min()


@pytest.mark.parametrize("sign", [1, -1])
def test_statics_align_what_the_method_sees_and_are_removed(sign, seen):
    delays = np.random.default_rng(0).uniform(-0.03, 0.03, 40)
    pulses = np.exp(-(((GATHER.times - 1 - delays[:, None]) / 0.02) ** 2))
    gather = replace(GATHER, samples=0.9 * pulses, statics=-sign * delays)
    result = run(gather, statics=True, staticsign=sign)
    aligned = 0.9 * np.exp(-(((GATHER.times - 1) / 0.02) ** 2))
    np.testing.assert_allclose(seen[0].samples, np.tile(aligned, (40, 1)), atol=1e-5)
    np.testing.assert_allclose(result.noise, gather.samples, atol=1e-5)


@pytest.mark.parametrize("more", [{}, {"fmax": 30, "agc": 0.3}])
def test_outside_the_cone_samples_pass_exactly(more):
    result = run(vmin=100, vmax=400, **more)
    after = GATHER.times - np.abs(OFFSETS)[:, None] / 400
    before = np.abs(OFFSETS)[:, None] / 100 - GATHER.times
    margin = np.minimum(after, before)
    assert np.array_equal(result.signal[margin <= 0], GATHER.samples[margin <= 0])
    assert result.noise[margin > 0.05].all()
    assert more or not result.signal[margin > 0.05].any()


def test_above_fmax_the_spectrum_passes():
    gather = GATHER.with_samples(GATHER.samples * np.hanning(502)[1:-1] ** 2)
    given, removed = np.fft.rfft([gather.samples, run(gather, fmax=30).noise])
    frequencies = np.fft.rfftfreq(500, 0.004)
    assert np.abs(removed[:, frequencies >= 30]).max() < 1e-3 * np.abs(given).max()
    assert np.abs((given - removed)[:, frequencies <= 24]).max() < 1e-3 * np.abs(given).max()


def test_a_mask_weighs_the_removal():
    mask = np.clip(noise(40, 500, seed=1), 0, 1)
    result = run(replace(GATHER, companions={"mask": mask}).take(np.arange(40)[::-1]))
    assert np.array_equal(result.noise[::-1], GATHER.samples * mask)


def test_components_are_apart_and_auxiliary_traces_pass(seen):
    components = np.r_[-1, -1, np.tile([12, 13], 19)]
    result = run(replace(GATHER, components=components))
    assert [gather.ntraces for gather in seen] == [19, 19]
    assert [found.component for found in result.findings] == [12, 13]
    assert not result.noise[:2].any() and result.noise[2:].all()


def test_listed_velocities_reach_the_method_in_metres(seen):
    Separator(METHOD, {"vnmo": (1.5, 2.5), "tnmo": (0.4, 0.8)}, 1000)(GATHER)
    np.testing.assert_allclose(seen[0].velocity[[0, 100, 499]], [1500, 2000, 2500])


def test_too_few_traces_pass_with_a_warning():
    with pytest.warns(GroundrollWarning, match="under 3 live traces"):
        assert not run(GATHER.take(np.arange(2))).noise.any()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"fmax": 125}, "Nyquist, 125 Hz"),
        ({"vmax": 0.0005}, "slowness"),
        ({"vmin": 0.3}, "slowness"),
        ({"vnmo": 0.0005}, "slownesses"),
        ({"vmin": 900, "vmax": 300}, "swap"),
        ({"vnmo": (1500, 2000)}, "a time for each"),
        ({"vnmo": (1500, 2000), "tnmo": (1, 0)}, "in order"),
        ({"agc": 0.001}, "give seconds"),
        ({"statics": True}, "tfile="),
        ({"shar": 1}, "nearest known is share"),
    ],
)
def test_faulty_parameters_are_refused_before_the_method_runs(values, message, seen):
    with pytest.raises(ParameterError, match=message):
        run(**values)
    assert not seen


@pytest.mark.parametrize("values", [{"agc": 1e308}, {"fmax": 1e-320}, {"vmax": 1e308}])
def test_extreme_parameters_do_not_overflow(values):
    with np.errstate(over="ignore"):
        assert np.isfinite(run(**values).signal).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"offsets": np.zeros(40)}, "offset= or tfile=, or dx= with x0=, or dx= near= split="),
        ({"samples": np.where(OFFSETS[:, None] == -175, np.inf, GATHER.samples)}, "trace 3 has"),
        ({"companions": {"mask": np.full((40, 500), 255.0)}}, "scale it to 0 to 1"),
    ],
)
def test_faulty_data_are_refused(changes, message):
    with pytest.raises(DataError, match=message):
        run(replace(GATHER, **changes))
