"""A crew's faults. Each gives the spoilt gather, its true signal, and the untouched samples."""

from dataclasses import replace

import numpy as np


def _gained(gather, signal, gains, untouched):
    untouched = np.broadcast_to(untouched, signal.shape)
    return gather.with_samples(gather.samples * gains), signal * gains, untouched


def gain_scatter(gather, signal):
    gains = 1 + 0.1 * np.random.default_rng(0).standard_normal((gather.ntraces, 1))
    return _gained(gather, signal, gains, True)


def dead_traces(gather, signal):
    live = np.random.default_rng(1).permutation(gather.ntraces)[:, None] >= 6
    return _gained(gather, signal, live, live)


def spike(size):
    def spoil(gather, signal):
        samples = gather.samples.copy()
        samples[gather.ntraces // 3, gather.nsamples // 2] = size * np.abs(signal).max()
        return gather.with_samples(samples), signal, samples == gather.samples

    return spoil


def one_trace_times(gain):
    def spoil(gather, signal):
        sound = np.arange(gather.ntraces)[:, None] != 2 * gather.ntraces // 5
        return _gained(gather, signal, np.where(sound, 1, gain), sound)

    return spoil


def bias(gather, signal):
    levels = np.random.default_rng(2).uniform(-0.1, 0.1, (gather.ntraces, 1))
    samples = gather.samples + levels * np.abs(gather.samples).max()
    return gather.with_samples(samples), signal, np.ones(signal.shape, bool)


def top_mute(gather, signal):
    kept = gather.times > 0.1 + np.abs(gather.offsets)[:, None] / 1800
    return _gained(gather, signal, kept, kept)


def zero_offset(gather, signal):
    """A header that was never filled in."""
    sound = np.arange(gather.ntraces) != gather.ntraces // 4
    gather = replace(gather, offsets=gather.offsets * sound, receivers=None)
    return gather, signal, np.broadcast_to(sound[:, None], signal.shape)


FAULTS = {
    "10 % gain scatter": gain_scatter,
    "six dead traces": dead_traces,
    "a spike of 1e4": spike(1e4),
    "a spike of 1e10": spike(1e10),
    "a trace 100 times too loud": one_trace_times(100),
    "a reversed trace": one_trace_times(-1),
    "bias": bias,
    "a top mute": top_mute,
    "one offset of zero": zero_offset,
}
