"""The reference gathers and field records that lie beside the checkout, where they do."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import segyio

from groundroll.gather import Gather

SHARED = Path(__file__).resolve().parents[3] / "shared"
CASES = ("three-events", "split-spread", "receiver-line", "scattered", "patch-3d", "elastic")

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the reference data (../shared) are not beside the checkout"
)


def read_packed(path):
    """A packed native_float RSF file, read without our own reader: (array, keys)."""
    text, _, binary = Path(path).read_bytes().partition(b"\x0c\x0c\x04")
    keys = {k: v.strip('"') for k, v in re.findall(r'(\w+)=("[^"]*"|\S*)', text.decode())}
    shape = [int(keys[f"n{axis}"]) for axis in range(9, 0, -1) if f"n{axis}" in keys]
    return np.frombuffer(binary, "<f4").reshape(shape).copy(), keys


def snr(truth, estimate):
    truth = np.asarray(truth, np.float64)
    return 10 * np.log10((truth**2).sum() / max(((truth - estimate) ** 2).sum(), 1e-300))


@dataclass(frozen=True)
class Case:
    folder: Path
    gather: Gather
    signal: np.ndarray


def load_case(name):
    """A known-answer gather, with its velocity; a 3-D shot's lines follow one another."""
    folder = SHARED / "cases" / name
    data, keys = read_packed(folder / "data.rsf")
    lines = np.repeat(np.arange(len(data)) + 1, data.shape[1]) if data.ndim == 3 else None
    samples = data.reshape(-1, data.shape[-1])
    gather = Gather(
        samples,
        float(keys["d1"]),
        read_packed(folder / "offset.rsf")[0].ravel(),
        velocity=read_packed(folder / "velocity.rsf")[0].astype(float),
        lines=lines,
    )
    return Case(folder, gather, read_packed(folder / "signal.rsf")[0].reshape(samples.shape))


def _split(before, after, spacing, near):
    return np.r_[-near - spacing * np.arange(before)[::-1], near + spacing * np.arange(after)]


# Spacings of records 19, 26, 35 and 40 are not published; these are assumed.
_YILMAZ_OFFSETS = {
    "yilmaz-02": _split(90, 30, 30.48, 121.92),
    "yilmaz-06": _split(48, 0, 100.0, 150.0),
    "yilmaz-08": _split(24, 72, 50.0, 100.0),
    "yilmaz-19": _split(0, 216, 10.0, 50.0),
    "yilmaz-25": _split(48, 48, 50.0, 50.0),
    "yilmaz-26": _split(24, 24, 50.0, 100.0),
    "yilmaz-35": _split(24, 24, 50.0, 100.0),
    "yilmaz-40": _split(48, 48, 25.0, 25.0),
}
_TEXAS_SOURCES = (0, 2, 4, 6, 8, 12, 13, 14, 17, 18, 20, 21, 22, 24, 25, 30, 31, 32)
FIELD_RECORDS = (*_YILMAZ_OFFSETS, "dune", "kaust", "texas-line", "crooked-line")


def load_field(name, shot=8):
    """A field record with offsets; ``shot`` picks one of texas-line's, from 0."""
    if name in ("dune", "kaust", "texas-line"):
        data, keys = read_packed(SHARED / "field" / f"{name}.rsf")
        offsets = float(keys["d2"]) * np.arange(data.shape[-2])
        if name == "texas-line":
            data, offsets = data[shot], offsets - offsets[_TEXAS_SOURCES[shot]]
        return Gather(data, float(keys["d1"]), offsets)
    raw = (SHARED / "field" / f"{name}.su").read_bytes()
    delay, _, _, nsamples, dt = np.frombuffer(raw, ">i2", 5, 108).tolist()
    traces = np.frombuffer(raw, ">f4").reshape(-1, 60 + nsamples)
    offsets = _YILMAZ_OFFSETS.get(name, traces.view(">i4")[:, 9])
    return Gather(traces[: len(offsets), 60:], dt * 1e-6, offsets, t0=delay * 1e-3)


def load_yuan():
    """The record, and its authors' two results by name."""
    folder = SHARED / "field" / "yuan"
    data, keys = read_packed(folder / "data.rsf")
    gather = Gather(data, float(keys["d1"]), read_packed(folder / "offset.rsf")[0].ravel())
    return gather, {n: read_packed(folder / f"published-{n}.rsf")[0] for n in ("lnf", "fkk")}


@dataclass(frozen=True)
class Hybrid:
    """Real reflections plus real ground roll. The weight is positive inside the cone."""

    gather: Gather
    signal: np.ndarray
    weight: np.ndarray

    def _weighted(self, samples, side):
        return (self.weight * samples.astype(float))[side * self.weight > 0]

    def inside(self, output):
        return snr(self._weighted(self.signal, 1), self._weighted(output, 1))

    def outside(self, output):
        return snr(self._weighted(self.signal, -1), self._weighted(output, -1))

    def amplitude(self, output):
        """The output's projection on the true signal, inside the cone."""
        signal = self._weighted(self.signal, 1)
        return signal @ self._weighted(output, 1) / (signal @ signal)

    def attenuation(self, before, after):
        """Decibels by which the cone was weakened."""
        before = self._weighted(before, 1)
        return snr(before, before - self._weighted(after, 1))


HYBRIDS = range(1, 9)


def load_hybrid(number):
    folder = SHARED / "hybrid" / f"hybrid-{number}"
    data, keys = read_packed(folder / "data.rsf")
    signal, weight, offsets = (
        read_packed(folder / f"{name}.rsf")[0] for name in ("signal", "weight", "offset")
    )
    return Hybrid(Gather(data, float(keys["d1"]), offsets.ravel()), signal, weight)


def load_hybrid_line():
    """The whole line as one list of traces, and the traces of each shot."""
    folder = SHARED / "hybrid" / "line"
    with (
        segyio.open(folder / "data.sgy", ignore_geometry=True) as data,
        segyio.open(folder / "signal.sgy", ignore_geometry=True) as signal,
    ):
        offsets, records = (data.attributes(byte)[:] for byte in (37, 9))
        gather = Gather(data.trace.raw[:], 1e-6 * segyio.tools.dt(data), offsets)
        weight = read_packed(folder / "weight.rsf")[0].reshape(gather.samples.shape)
        line = Hybrid(gather, signal.trace.raw[:], weight)
    return line, [np.flatnonzero(records == record) for record in np.unique(records)]
