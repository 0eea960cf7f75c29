"""Flattens the reflections, and keeps what neighbouring traces have in common."""

import numpy as np

from groundroll.analysis.velocity import nmo_velocity
from groundroll.gather import Gather
from groundroll.methods.lowcut import LowcutOptions
from groundroll.methods.lowcut import filtering as lowcut
from groundroll.methods.nmomedian import MedianOptions
from groundroll.methods.nmomedian.averages import mix, trimmed_mean
from groundroll.operators.moveout import Moveout, lossless_pad
from groundroll.separator.method import Context, Separation

_TRIMS = {"median": 0.5, "trimmed": 0.25}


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
