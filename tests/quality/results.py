"""Results of known quality on a synthetic shot, for checking that blind measures rank them."""

import numpy as np


def low_cut(gather, corner):
    length = 2 * gather.nsamples
    response = np.clip(np.fft.rfftfreq(length, gather.dt) / corner * 2 - 1, 0, 1)
    return np.fft.irfft(np.fft.rfft(gather.samples, length) * response)[:, : gather.nsamples]


def damaging_flows(shot):
    """Flows that take all the noise out, and more and more of the reflections with it."""
    noise = shot.gather.samples - shot.signal
    cone = shot.gather.times > np.abs(shot.gather.offsets)[:, None] / 1000

    def clean(gather):
        return gather.with_samples(gather.samples - noise)

    flows = [lambda g, loss=loss: clean(g).samples * (1 - loss) for loss in (0.05, 0.12, 0.25, 0.5)]
    flows += [lambda g, loss=loss: clean(g).samples * (1 - loss * cone) for loss in (0.2, 0.45)]
    return flows + [lambda g, corner=corner: low_cut(clean(g), corner) for corner in (13, 20, 35)]


def leaving_flows(shot):
    """Flows that keep the reflections, and more and more of the noise."""
    noise = shot.gather.samples - shot.signal
    return [
        lambda g, left=left: g.samples - (1 - left) * noise
        for left in (0.01, 0.03, 0.06, 0.12, 0.25)
    ]
