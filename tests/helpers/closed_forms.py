"""Events with exact traveltimes, the dot-product test, and gathers at the edge of making sense."""

import numpy as np

from groundroll.gather import Gather

DT = 0.004
TIMES = DT * np.arange(400)


def event(arrivals, frequency=25.0, times=TIMES):
    """A Ricker wavelet on each trace, centred on its arrival."""
    phase = (np.pi * frequency * (times - np.asarray(arrivals)[:, None])) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def reflections(offsets, velocity=2500.0, taus=(0.5, 0.9, 1.3), times=TIMES):
    return sum(event(np.hypot(tau, offsets / velocity), times=times) for tau in taus)


def slow_wave(offsets, velocity=500.0, frequency=10.0, times=TIMES):
    return 4 * event(0.12 + np.abs(offsets) / velocity, frequency, times)


def assert_adjoint(forward, adjoint, shape, seed=0):
    random = np.random.default_rng(seed)
    model = random.standard_normal(shape).astype(np.float32)
    image = forward(model)
    # Mostly along the image, so that the two products cannot agree by both being small.
    data = (image + image.std() * random.standard_normal(image.shape)).astype(np.float32)
    left, right = (image.astype(float) * data).sum(), (model.astype(float) * adjoint(data)).sum()
    assert abs(left - right) <= 1e-4 * np.linalg.norm(image) * np.linalg.norm(data) + 1e-12


def awkward_gathers():
    random = np.random.default_rng(0)
    offsets = 20.0 * np.arange(-12, 12) + 10
    shot = reflections(offsets) + slow_wave(offsets, 300)
    spike = np.zeros_like(shot)
    spike[5, 100] = 1
    return {
        "one trace": Gather(shot[:1], DT, offsets[:1]),
        "two traces": Gather(shot[:2], DT, offsets[:2]),
        "four traces": Gather(shot[10:14], DT, offsets[10:14]),
        "one sample": Gather(random.standard_normal((24, 1)), DT, offsets),
        "three samples": Gather(random.standard_normal((24, 3)), DT, offsets),
        "sixteen samples": Gather(shot[:, 30:46], DT, offsets),
        "zeros": Gather(0 * shot, DT, offsets),
        "constant": Gather(0 * shot + 1, DT, offsets),
        "spike": Gather(spike, DT, offsets),
        "one loud trace": Gather(shot * np.where(offsets == 10, 1e15, 1e-15)[:, None], DT, offsets),
        "repeated offsets": Gather(shot, DT, np.repeat(offsets[::4], 4)),
        "one offset": Gather(shot, DT, np.full(24, 100.0)),
        "one far trace": Gather(shot, DT, np.r_[offsets[:-1], 1e7]),
        "tiny spread": Gather(shot, DT, offsets * 1e-4),
        "starts early": Gather(shot, DT, offsets, t0=-0.3),
        "ends before the shot": Gather(shot, DT, offsets, t0=-5),
        "starts late": Gather(shot, DT, offsets, t0=8),
        "fine sampling": Gather(shot, 0.00025, offsets / 16),
        "coarse sampling": Gather(shot, 0.1, offsets),
        "noise": Gather(random.standard_normal((24, 400)), DT, offsets),
    }
