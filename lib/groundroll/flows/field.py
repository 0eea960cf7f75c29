"""A field record as a gather with offsets: from a folder, from its source, or a stand-in."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundroll.errors import DataError, ParameterError
from groundroll.flows.cube import Cube
from groundroll.flows.download import download
from groundroll.flows.records import Record
from groundroll.formats.rsf import read_rsf
from groundroll.formats.rsf_header import Axis
from groundroll.gather import Array

_QUICK_TRACES = 64
_QUICK_INTERVAL = 0.004
_SU_HEADER_WORDS = 60
_SU_OFFSET_WORD = 9


@dataclass(frozen=True)
class FieldShot:
    record: Record
    shot: int
    """From 1."""
    thinned: bool
    """Keep the extent in time and offset, with fewer samples."""
    synthetic: bool

    def notes(self, instead_of: str) -> list[str]:
        record = self.record
        if self.synthetic:
            return [f"SYNTHETIC stand-in for the field record {record.name}."]
        shot = f"shot {self.shot} of " if len(record.sources) > 1 else ""
        thinned = ", thinned" if self.thinned else ""
        substitute = f", in place of {instead_of}" if instead_of else ""
        return [f"Data: {shot}{record.credit}{thinned}{substitute}. {record.assumption}".strip()]

    def cubes(self, file: Path | None) -> tuple[Cube, Cube]:
        """The gather and its offsets. A gap at the source is filled with dead traces, so that
        axis 2 is the offset; where the spacing is irregular, axis 2 counts traces."""
        record = self.record
        stations = np.array(record.stations) - record.sources[self.shot - 1]
        first, count = stations[0], stations[-1] - stations[0] + 1
        across = Axis(count, record.x0 + first * record.spacing, record.spacing, "Offset", "m")
        offsets = record.x0 + record.spacing * np.arange(first, first + count)
        samples = np.zeros((count, record.nsamples), np.float32)
        if file is None:
            samples[stations - first] = _stand_in(record, offsets, self.shot)[stations - first]
        else:
            traces, headers = _read(file, record)
            samples[stations - first] = traces[self.shot - 1]
            offsets = offsets if headers is None else headers
        if record.offsets_in_headers:
            across = Axis(count, 1, 1, "Trace")
        gather = Cube(samples, (Axis(record.nsamples, record.t0, record.dt, "Time", "s"), across))
        if self.thinned:
            step = math.ceil(count / _QUICK_TRACES)
            gather, offsets = _thinned(gather, step), offsets[::step]
        return gather, Cube(offsets.astype(np.float32), gather.axes[1:])


def find_copy(record: Record, folder: Path) -> Path | None:
    names = (record.copy, record.original)
    return next((folder / name for name in names if (folder / name).is_file()), None)


def obtain(record: Record, folder: Path | None, server: str, cache: Path) -> Path:
    """The record's file. With a folder, nothing is downloaded."""
    if folder is None:
        return download(f"{server}/{record.path}", record.sha256, cache / record.original)
    if copy := find_copy(record, folder):
        return copy
    raise ParameterError(
        f"data={folder} holds neither {record.copy} nor {record.original}; add one, or leave "
        "data= out to download it"
    )


def _read(file: Path, record: Record) -> tuple[Array, Array | None]:
    """(shots, traces, times), and the offsets in the trace headers where those are good."""
    ntraces, offsets = len(record.stations), None
    try:
        if file.suffix == ".rsf":
            traces = read_rsf(file)[0]
        elif file.suffix == ".npy":
            traces = np.load(file).T
        elif file.suffix == ".mat":
            traces = _matlab_matrix(file).T
        else:
            words = np.fromfile(file, ">f4").reshape(-1, _SU_HEADER_WORDS + record.nsamples)
            traces = words[:ntraces, _SU_HEADER_WORDS:]
            if record.offsets_in_headers:
                offsets = words.view(">i4")[:, _SU_OFFSET_WORD].astype(float)
        return traces.reshape(len(record.sources), ntraces, record.nsamples), offsets
    except (ValueError, KeyError, EOFError) as error:
        raise DataError(
            f"{file} is not the record {record.name}, with {ntraces} traces of {record.nsamples} "
            f"samples a shot ({error}); get a fresh copy"
        ) from None


def _matlab_matrix(file: Path) -> Array:
    from scipy.io import matlab

    try:
        return matlab.loadmat(file, variable_names=["D"])["D"]
    except (matlab.MatReadError, OSError) as error:
        raise ValueError(error) from None


def _stand_in(record: Record, offsets: Array, shot: int) -> Array:
    from groundroll.synthetic import make_shot

    return make_shot(
        nt=record.nsamples,
        dt=record.dt,
        t0=record.t0,
        nx=len(offsets),
        dx=record.spacing,
        x0=offsets[0],
        seed=int(record.sha256[:4], 16) + shot,
    ).gather.samples


def _thinned(gather: Cube, step: int) -> Cube:
    time, across = gather.axes
    assert time.d and across.d
    factor = 2 if time.d < _QUICK_INTERVAL else 1
    samples = gather.samples[::step]
    length = time.n // factor
    spectrum = np.fft.rfft(samples[:, : length * factor].astype(float))
    samples = np.fft.irfft(spectrum, length).astype(np.float32) / factor
    return Cube(
        samples,
        (
            Axis(length, time.o, time.d * factor, time.label, time.unit),
            Axis(len(samples), across.o, across.d * step, across.label, across.unit),
        ),
    )
