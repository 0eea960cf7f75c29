"""Flattens the reflections, and keeps what neighbouring traces have in common."""

import numpy as np

from groundroll.analysis.velocity import nmo_velocity
from groundroll.compiled import kernel
from groundroll.gather import Array, Gather
from groundroll.methods.lowcut import LowcutOptions
from groundroll.methods.lowcut import filtering as lowcut
from groundroll.methods.nmomedian import MedianOptions
from groundroll.operators.moveout import Moveout, lossless_pad
from groundroll.separator.method import Context, Separation

_TRIMS = {"median": 0.5, "trimmed": 0.25}  # The share dropped from each end of the sorted window.


def separate(gather: Gather, options: MedianOptions, context: Context) -> Separation:
    velocity, estimates = nmo_velocity(gather)
    samples = gather.samples
    if options.flo:
        samples = samples - lowcut.separate(gather, LowcutOptions(flo=options.flo), context).noise
    pad = 0 if options.stretch else lossless_pad(gather, velocity[0])
    moveout = Moveout.nmo(gather, velocity, stretch=options.stretch, pad=pad)
    flat = moveout.flatten(samples)
    usable = moveout.flatten(gather.recorded) > 0.5

    by_distance = [np.argsort(np.abs(gather.offsets), kind="stable")]
    for traces in gather.line_traces if options.order == "line" else by_distance:
        columns = np.ascontiguousarray(flat[traces].T), np.ascontiguousarray(usable[traces].T)
        if options.average == "mix":
            flat[traces] = mix(*columns, options.traces // 2).T
        else:
            flat[traces] = trimmed_mean(*columns, options.traces // 2, _TRIMS[options.average]).T
    signal = np.where(moveout.recorded_valid, moveout.model(flat), samples)
    return Separation(gather.samples - signal, estimates)


def mix(values: Array, usable: Array, half: int) -> Array:
    """Average the usable values along each row, with a triangle's weights."""

    def triangle(rows: Array) -> Array:
        half_here = min(half, 4 * rows.shape[1])
        width = half_here + 1
        sums = np.pad(rows.astype(np.float64), ((0, 0), (width + 1, half_here)))
        for _ in range(2):
            sums = np.cumsum(sums, axis=1)
            sums = sums[:, width:] - sums[:, :-width]
        return sums

    return triangle(values * usable) / np.maximum(triangle(usable), 0.5)


@kernel
def trimmed_mean(values: Array, usable: Array, half: int, trim: float) -> Array:
    """Take the running trimmed mean of each row's usable values. A trim of 0.5 is the median.

    The window is kept sorted as it slides.
    """
    ntraces = values.shape[1]
    half = min(half, ntraces)
    means = np.zeros(values.shape, np.float32)
    window = np.empty(2 * half + 2, np.float32)
    for row in range(values.shape[0]):
        count = 0
        for centre in range(-half, ntraces):
            entering, leaving = centre + half, centre - half - 1
            if leaving >= 0 and usable[row, leaving]:
                place = count - 1
                carried = window[place]
                while carried != values[row, leaving]:
                    place -= 1
                    carried, window[place] = window[place], carried
                count -= 1
            if entering < ntraces and usable[row, entering]:
                place = count
                while place > 0 and window[place - 1] > values[row, entering]:
                    window[place] = window[place - 1]
                    place -= 1
                window[place] = values[row, entering]
                count += 1
            if centre >= 0 and count:
                cut = min(int(trim * count), (count - 1) // 2)
                total = 0.0
                for place in range(cut, count - cut):
                    total += window[place]
                means[row, centre] = total / (count - 2 * cut)
    return means
