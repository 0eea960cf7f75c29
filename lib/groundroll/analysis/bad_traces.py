"""Which samples cannot be trusted: spikes, bursts, bias, and dead, hot and reversed traces.

Only unmistakable faults count. Each trace is compared with its neighbours on the line, so the
gather must be in order, as the contract hands it to a method.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from groundroll.analysis import faults
from groundroll.analysis.blocks import block_peaks
from groundroll.analysis.polarity import find_polarities
from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather

_BLOCK = 0.064  # s, in standard units. Levels are measured in blocks this long.
_SLOWEST_WAVE = 250.0  # m/s, likewise. A wave may reach the next trace this late.
_MIN_TRACES = 6  # With fewer on a line, nothing can be called unusual.
_MIN_BLOCKS = 8  # Nor in fewer blocks, so a record of very few periods gets shorter ones.
_NEAR_FIELD_DECAY = 1.5  # Beside the source, amplitude may fall as this power of distance.


@dataclass(frozen=True, eq=False)
class BadTraces:
    """The faults found in a gather, and the gather with them mended."""

    gather: Gather
    bias: Array
    """The constant that each trace's recorded samples carry; 0 where none stands out."""
    gains: Array
    """1 on a sound trace, far above or below it on a hot or weak one, negative if reversed."""
    spikes: Array
    """(count, 2): the trace and sample of each."""
    bursts: Array
    """(count, 3): the trace, first sample and end of each."""

    @classmethod
    def none(cls, gather: Gather) -> Self:
        """Return the finding that this gather has no faults."""
        bias, gains = np.zeros(gather.ntraces, np.float32), np.ones(gather.ntraces, np.float32)
        return cls(gather, bias, gains, np.zeros((0, 2), int), np.zeros((0, 3), int))

    @property
    def hot(self) -> Array:
        return np.asarray(np.abs(self.gains) > 1)

    @property
    def reversed(self) -> Array:
        return np.asarray(self.gains < 0)

    @property
    def dead(self) -> Array:
        """True for each trace that is zero, constant, or far weaker than its neighbours."""
        return np.asarray((np.ptp(self.gather.samples, axis=1) == 0) | (np.abs(self.gains) < 1))

    @property
    def has_edits(self) -> bool:
        return bool(len(self.spikes) or len(self.bursts) or self.bias.any())

    @cached_property
    def edited(self) -> Array:
        """The samples without bias, with spikes bridged, and with bursts muted."""
        return _edited(self.gather, self.bias, self.spikes, self.bursts)

    @cached_property
    def mended(self) -> Gather:
        """The edited gather, with each trace at its neighbours' level and polarity."""
        if (self.gains == 1).all():
            return self.gather.with_samples(self.edited) if self.has_edits else self.gather
        return self.gather.with_samples(self.edited / self.gains[:, None])

    @property
    def weights(self) -> Array:
        """True for each sample that holds what the ground did: no mute, spike or burst."""
        weights = self.gather.recorded & self.mended.recorded
        weights[tuple(self.spikes.T)] = False
        return np.asarray(weights)


def find_bad_traces(gather: Gather, compare: bool = True) -> BadTraces:
    """Find a gather's faults.

    Pass ``compare=False`` where adjacent traces are not neighbours on the ground. Only bias and
    spikes are then sought.
    """
    scale = scale_of(gather)
    length = max(min(round(_BLOCK * scale.time / gather.dt), gather.nsamples // _MIN_BLOCKS), 4)
    sound = BadTraces.none(gather)
    if gather.nsamples < _MIN_BLOCKS * length:
        return sound
    gains, spikes, bursts = sound.gains, sound.spikes, sound.bursts
    bias = faults.find_bias(gather.samples, length)
    samples = _edited(gather, bias, spikes, bursts)
    peaks = block_peaks(samples, length)
    lines = [traces[peaks[traces].any(axis=1)] for traces in gather.line_traces]
    lines = [traces for traces in lines if len(traces) >= _MIN_TRACES]

    # A pulse that the next traces have too is an arrival, however sharp.
    suspect = peaks > 0
    # In blocks. The median of three neighbours is the one two traces away.
    lag = 2 * gather.spacing / (_SLOWEST_WAVE * scale.speed) / (length * gather.dt)
    reach = 1 + int(min(lag, 8))
    for traces in lines:
        usual = faults.usual_peaks(peaks[traces], reach)
        suspect[traces] = peaks[traces] > faults.BURST_EDGE * usual
    if len(spikes := faults.find_spikes(samples, peaks, suspect, length)):
        samples = _edited(gather, bias, spikes, bursts)
        peaks = block_peaks(samples, length)

    # Polarity needs eight blocks too, so a record of very few periods is taken at a finer scale.
    standard_dt = max(gather.dt / scale.time, _BLOCK / (gather.nsamples // _MIN_BLOCKS))
    for traces in lines if compare else ():
        distances = np.abs(gather.offsets[traces])
        # About how many times nearer the source each trace is than its farther neighbours.
        padded = distances + scale.length
        nearness = (padded + 3 * gather.spacing) / (padded + 0.3 * gather.spacing)
        gains[traces] = faults.find_gains(peaks[traces], nearness)
        if suspect[traces].any():
            allowed = nearness[:, None] ** _NEAR_FIELD_DECAY
            allowed[distances < distances.min() + 1.5 * gather.spacing] *= faults.BURST_EDGE
            # That allowance is for the source's own noise, so it dies away after the first second.
            late = np.maximum(gather.times[::length] / scale.time - 1, 0)
            allowed = allowed ** np.exp(-late)
            peaks[traces] /= gains[traces, None]
            excess = peaks[traces] / (allowed * faults.usual_peaks(peaks[traces], reach))
            found = faults.find_bursts(excess)
            bursts = np.r_[bursts, np.c_[traces[found[:, 0]], length * found[:, 1:]]]
        is_even = np.abs(np.diff(gather.positions[traces], 2)) < gather.spacing / 2
        line = samples if len(traces) == len(samples) else samples[traces]
        gains[traces] *= find_polarities(line, standard_dt, is_even)
    bursts[:, 2] = np.minimum(bursts[:, 2], gather.nsamples)
    return BadTraces(gather, bias, gains, spikes, bursts)


def _edited(gather: Gather, bias: Array, spikes: Array, bursts: Array) -> Array:
    if not (len(spikes) or len(bursts) or bias.any()):
        return gather.samples
    samples, biased = gather.samples.copy(), np.flatnonzero(bias)
    samples[biased] -= bias[biased, None] * gather.recorded[biased]
    for trace in set(spikes[:, 0]):
        bad = spikes[spikes[:, 0] == trace, 1]
        sound = np.setdiff1d(np.arange(gather.nsamples), bad)
        samples[trace, bad] = bridged(samples[trace], sound, bad)
    for trace, first, end in bursts:
        samples[trace, first:end] = 0
    return np.asarray(samples)


def bridged(trace: Array, sound: Array, bad: Array) -> Array:
    """Interpolate the ``bad`` samples of a trace, by a cubic spline through the ``sound`` ones."""
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(sound, trace[sound])(np.clip(bad, sound[0], sound[-1])))
