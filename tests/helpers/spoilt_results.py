"""Results of known quality on a synthetic shot, for checking that blind measures rank them."""

import numpy as np
from scipy.ndimage import uniform_filter1d


def low_cut(gather, corner):
    length = 2 * gather.nsamples
    response = np.clip(np.fft.rfftfreq(length, gather.dt) / corner * 2 - 1, 0, 1)
    return np.fft.irfft(np.fft.rfft(gather.samples, length) * response)[:, : gather.nsamples]


def damaging_chains(shot):
    """Flows that take all the noise out, and more and more of the reflections with it."""
    noise = shot.gather.samples - shot.signal
    cone = shot.gather.times > np.abs(shot.gather.offsets)[:, None] / 1000

    def clean(gather):
        return gather.with_samples(gather.samples - noise)

    chains = [
        lambda g, loss=loss: clean(g).samples * (1 - loss) for loss in (0.05, 0.12, 0.25, 0.5)
    ]
    chains += [lambda g, loss=loss: clean(g).samples * (1 - loss * cone) for loss in (0.2, 0.45)]
    return chains + [lambda g, corner=corner: low_cut(clean(g), corner) for corner in (13, 20, 35)]


def leaving_chains(shot):
    """Flows that keep the reflections, and more and more of the noise."""
    noise = shot.gather.samples - shot.signal
    return [
        lambda g, left=left: g.samples - (1 - left) * noise
        for left in (0.01, 0.03, 0.06, 0.12, 0.25)
    ]


def mixed(samples, width=9):
    return uniform_filter1d(samples, width, axis=0)


def spoilt(gather, signal):
    """Poor results made from a good one, each under the fault that the verdict should name."""
    cone = gather.times > np.abs(gather.offsets)[:, None] / 1000
    clean, late = gather.with_samples(signal), gather.times > 0.7 * gather.times[-1]
    burst = (np.arange(gather.ntraces) == 2)[:, None] * late * np.roll(signal, 9, axis=0)
    return {
        "low": low_cut(clean, 33),  # Half the amplitude passes at 25 Hz.
        "high": signal - low_cut(clean, 45),
        "mixed": mixed(signal),
        "mismatch": np.roll(signal, 2, axis=1),
        "weaker": 0.6 * signal,
        "stronger": 1.5 * signal,
        "hole": signal * ~cone,
        "untouched": gather.samples,
        "left": signal + 0.7 * (gather.samples - signal),
        "added": signal + 10 * burst,
    }
