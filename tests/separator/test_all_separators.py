"""The promises that every separator keeps. The neural networks' own tests hold them to these."""

import numpy as np
import pytest

import groundroll
from groundroll.methods import method_names
from groundroll.synthetic import make_shot
from reference import snr
from spoiling import FAULTS
from toy_method import noise

NEED_TORCH = {"inrsep", "dipsep"}
pytestmark = [
    pytest.mark.parametrize("method", sorted(set(method_names()) - NEED_TORCH)),
    pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
OFFSETS = -235.0 + 10 * np.arange(48)


def shot():
    """Two reflections under a loud, slow event, with a dead trace and a mute."""
    times, distances = 0.004 * np.arange(250), np.abs(OFFSETS)[:, None]

    def ricker(arrivals, peak):
        square = (np.pi * peak * (times - arrivals)) ** 2
        return (1 - 2 * square) * np.exp(-square)

    samples = sum(ricker(np.hypot(t0, distances / 2000), 35) for t0 in (0.3, 0.6))
    samples += 6 * ricker(0.05 + distances / 350, 11) + 0.02 * noise(48, 250)
    samples[10] = samples[:, :12] = 0
    return samples.astype(np.float32)


def separate(method, samples, dt=0.004, offsets=OFFSETS, **more):
    # Without a mask, sflvmlra would look for pretrained models.
    mask = {"mask": np.ones(samples.shape)} if method == "lvmlra" else {}
    gather = groundroll.Gather(samples, dt, offsets, more.pop("t0", 0.0))
    result = groundroll.separate(gather, method=method, **mask, **more)
    assert result.signal.dtype == result.noise.dtype == np.float32
    tolerance = 1e-6 * np.abs(samples).max()
    np.testing.assert_allclose(result.signal + result.noise, samples, rtol=0, atol=tolerance)
    return result


@pytest.mark.slow
def test_a_shot(method):
    samples = shot()
    samples.flags.writeable = False
    first = separate(method, samples).noise
    assert first.std() > 0.3 * samples.std()
    assert not first[10].any() and not first[:, :12].any()
    assert np.array_equal(separate(method, samples).noise, first)
    assert np.array_equal(separate(method, samples[::-1], offsets=OFFSETS[::-1]).noise[::-1], first)
    assert np.array_equal(separate(method, samples * 2**60).noise, first * 2**60)
    for scale in (1e-20, -1e20):
        assert snr(first, separate(method, samples * np.float32(scale)).noise / scale) > 40


DEGENERATE = {
    "one trace": (noise(1, 100), {}),
    "two traces": (noise(2, 100), {}),
    "one sample": (noise(12, 1), {}),
    "three samples": (noise(12, 3), {}),
    "zeros": (np.zeros((12, 100), np.float32), {}),
    "constant": (np.ones((12, 100), np.float32), {}),
    "one offset": (noise(12, 100), {"offsets": np.full(12, 100.0)}),
    "repeated offsets": (noise(12, 100), {"offsets": np.repeat(OFFSETS[::12], 3)}),
    "one wild offset": (noise(12, 100), {"offsets": np.r_[OFFSETS[:11], 2e9]}),
    "before the shot": (noise(12, 100), {"t0": -1.0}),
    "long after the shot": (noise(12, 100), {"t0": 9e3}),
    "finely sampled": (noise(12, 100), {"dt": 0.00025}),
    "finest sampling": (noise(12, 100), {"dt": 1e-6}),
    "coarsest sampling": (noise(12, 100), {"dt": 10.0}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_gathers(method, name):
    samples, changes = DEGENERATE[name]
    result = separate(method, samples, **{"offsets": OFFSETS[: len(samples)], **changes})
    assert np.abs(result.noise).max() <= 4 * np.abs(samples).max()


@pytest.mark.parametrize("fault", ["a spike of 1e10", "a trace 100 times too loud", "bias"])
def test_a_fault_hardly_changes_the_other_samples(method, fault):
    made = make_shot(nx=48, nt=400)
    gather, _, untouched = FAULTS[fault](made.gather, made.signal)
    sound, spoilt = (
        separate(method, part.samples, offsets=part.offsets).signal
        for part in (made.gather, gather)
    )
    before, after = (snr(made.signal[untouched], out[untouched]) for out in (sound, spoilt))
    assert after > before - 1


def test_faults_leave_with_the_noise_unless_a_gate_keeps_them(method):
    samples = shot()
    samples[30, 200] = 1e10
    assert abs(separate(method, samples).signal[30, 200]) < 10
    assert separate(method, samples, tmax=0.5).signal[30, 200] == samples[30, 200]
