"""Cutting shots out of a recording, with each file read once for as many shots as possible."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from groundroll.errors import DataError, warn
from groundroll.formats.recordings.detection import read_between
from groundroll.formats.recordings.segments import SECOND, Segment, Sensor, Stretch
from groundroll.gather import Array
from groundroll.operators.fourier import fast_length
from groundroll.reading.shot_windows import Window

_MARGIN = 64  # Samples at each end of a window, which a shift by part of a sample draws on.
_ON_A_SAMPLE = 0.01  # A shot this near a sample, in samples, keeps the recorded values.
_READ_AT_ONCE = 2**24  # Samples of one file.
_SHIFTED_AT_ONCE = 256  # Traces.
SAME_INTERVAL = 1e-4
"""By this share, two files' sample intervals may differ in their rounding."""

Rows = Mapping[Sensor | None, tuple[Array, Array]]
"""For each sensor of a shot: its rows in a stretch, and their rows in the shot."""


class _Shot:
    """A shot's traces as they are gathered, each on the sample times of its own sensor."""

    def __init__(self, window: Window, rows: Rows, dt: float, nsamples: int) -> None:
        self.window, self._rows, self._dt = window, rows, dt
        shape = sum(len(own) for _, own in rows.values()), nsamples + 2 * _MARGIN
        self._samples, self._is_recorded = np.zeros(shape, np.float32), np.zeros(shape, bool)
        self._fractions = np.full(shape[0], np.nan)
        """By how much of a sample each trace's recorded times come before the wanted ones."""
        self.start = window.start - round((_MARGIN + 1) * dt * SECOND)
        self.stop = window.start + round((nsamples + _MARGIN + 1) * dt * SECOND)

    def add(self, stretch: Stretch) -> None:
        if stretch.sensor not in self._rows or abs(stretch.dt / self._dt - 1) > SAME_INTERVAL:
            return
        theirs, ours = self._rows[stretch.sensor]
        position = (self.window.start - stretch.start) / SECOND / stretch.dt - _MARGIN
        length, count = self._samples.shape[1], stretch.samples.shape[1]
        if not -length < position < count:
            return
        if np.isnan(self._fractions[ours[0]]):
            self._fractions[ours] = position - round(position)
        first = round(position - self._fractions[ours[0]])
        start, stop = max(first, 0), min(first + length, count)
        self._samples[ours, start - first : stop - first] = stretch.samples[theirs, start:stop]
        self._is_recorded[ours, start - first : stop - first] = True

    def finished(self) -> Array:
        """Return the traces from the window's own start, with zeros where nothing was recorded."""
        apart = np.flatnonzero(np.abs(self._fractions) > _ON_A_SAMPLE)
        for rows in np.split(apart, range(_SHIFTED_AT_ONCE, len(apart), _SHIFTED_AT_ONCE)):
            if len(rows):
                self._samples[rows] = _advanced(
                    self._samples[rows], self._is_recorded[rows], self._fractions[rows]
                )
        # The shift may leave one sample at either end that no file has.
        if not self._is_recorded[:, _MARGIN + 1 : -_MARGIN - 1].all():
            warn("some traces were recorded for only part of a shot, and are zero for the rest")
        return np.ascontiguousarray(self._samples[:, _MARGIN:-_MARGIN])


def cut_shots(
    windows: Sequence[Window], rows: Sequence[Rows], dt: float, nsamples: int
) -> list[Array]:
    """Return each shot's samples, as float32 (traces, times)."""
    shots = [_Shot(window, own, dt, nsamples) for window, own in zip(windows, rows)]
    wanted: dict[Path, dict[_Shot, Segment]] = defaultdict(dict)
    for shot in shots:
        for segment in shot.window.segments:
            wanted[segment.path][shot] = segment
    for in_file in wanted.values():
        segment = next(iter(in_file.values()))
        width = 1 if segment.distances is None else len(segment.distances)
        for near in _near_in_time(list(in_file), _READ_AT_ONCE / width * dt * SECOND):
            for stretch in read_between(segment, near[0].start, near[-1].stop):
                if np.iscomplexobj(stretch.samples):
                    raise DataError(f"{segment.path} has complex samples; give real ones")
                for shot in near:
                    shot.add(stretch)
    return [shot.finished() for shot in shots]


def _near_in_time(shots: list[_Shot], longest: float) -> Iterator[list[_Shot]]:
    """Group shots that one read of at most ``longest`` nanoseconds covers."""
    group: list[_Shot] = []
    for shot in sorted(shots, key=lambda shot: shot.start):
        if group and shot.stop - group[0].start > longest:
            yield group
            group = []
        group.append(shot)
    yield group


def _advanced(traces: Array, is_recorded: Array, fractions: Array) -> Array:
    """Read each trace at k + fraction, by a phase shift, which keeps every frequency's amplitude.

    A node's constant bias is set aside and the margins are tapered, since a step would ring.
    """
    bias = traces.sum(axis=1, dtype=float, keepdims=True) / is_recorded.sum(axis=1, keepdims=True)
    ramp = np.sin(np.linspace(0, np.pi / 2, _MARGIN)) ** 2
    taper = np.r_[ramp, np.ones(traces.shape[1] - 2 * _MARGIN), ramp[::-1]]
    length = fast_length(traces.shape[1])
    spectra = np.fft.rfft((traces - bias) * is_recorded * taper, length)
    distinct, which = np.unique(fractions, return_inverse=True)
    spectra *= np.exp(2j * np.pi * distinct[:, None] * np.fft.rfftfreq(length))[which]
    return np.asarray((np.fft.irfft(spectra, length)[:, : traces.shape[1]] + bias) * is_recorded)
