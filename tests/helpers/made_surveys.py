"""Generated surveys with their truth, and measures of a survey's result."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfiltfilt

from batch_runs import samples_of
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.samples import SampleFormat
from groundroll.formats.segy.writer import SegyWriter
from groundroll.gather import Gather
from groundroll.synthetic import make_line
from hard_records import scrambled
from in_process import run
from reference import snr


@dataclass(frozen=True)
class Made:
    data: np.ndarray
    signal: np.ndarray
    delays: np.ndarray
    headers: dict
    dt: float

    @classmethod
    def of(cls, preset, **options):
        shots = list(make_line(preset, **options))
        headers = {key: np.concatenate([s.headers[key] for s in shots]) for key in shots[0].headers}
        parts = zip(*((shot.gather.samples, shot.signal, shot.delays) for shot in shots))
        return cls(*map(np.concatenate, parts), headers, shots[0].gather.dt)

    @property
    def midpoints(self):
        return (self.headers["sx"] + self.headers["gx"]) / 200

    def take(self, traces):
        headers = {key: values[traces] for key, values in self.headers.items()}
        return Made(self.data[traces], self.signal[traces], self.delays[traces], headers, self.dt)

    def with_fewer_receivers(self, step):
        return self.take(np.unique(self.headers["gx"], return_inverse=True)[1] % step == 0)

    def moved(self, record, metres, keys):
        """With one shot's coordinates wrong."""
        shift = 100 * metres * (self.headers["fldr"] == record)
        return replace(self, headers=self.headers | {k: self.headers[k] + shift for k in keys})

    def rescaled(self, time, velocity):
        """The same samples, as a survey with other times and velocities would record them."""
        length, finer = time * velocity, 100 if time * velocity < 1 else 1
        factors = dict.fromkeys(("sx", "sy", "gx", "gy"), finer * length)
        factors |= {"offset": length, "scalco": finer}
        changed = {
            k: np.rint(self.headers[k] * factor).astype(int) for k, factor in factors.items()
        }
        return replace(self, headers=self.headers | changed, dt=self.dt * time)

    def scrambled(self, start, records):
        """These shots hold no reflections after ``start`` seconds, and share no noise there."""
        data = self.data.copy()
        for record in records:
            shot = self.headers["fldr"] == record
            gather = Gather(data[shot], self.dt, self.headers["offset"][shot])
            data[shot] = scrambled(gather, start, record).samples
        return replace(self, data=data)

    def write(self, path, samples=None, unit="m"):
        layout = Layout(False, SampleFormat(5, ">"), self.data.shape[1])
        writer = SegyWriter(layout, self.dt)
        headers = writer.headers(self.headers, len(self.data))
        records = layout.encode(headers, self.data if samples is None else samples)
        path.write_bytes(writer.file_header([], unit) + records.tobytes())

    def score(self, output, traces=slice(None)):
        """S/N, with a gain that undoes the decay with time."""
        gain = self.dt * np.arange(self.data.shape[1]) + 0.1
        return snr(self.signal[traces] * gain, output[traces] * gain)

    def stack_power(self, output, tables, start, end):
        """Of the middle of a stack after AGC: about 1 where shots agree, and else 1 / fold."""
        gained = output / np.sqrt(gaussian_filter1d(output.astype(float) ** 2, 30) + 1e-300)
        self.write(Path("gained.sgy"), gained)
        run(f"sfgrstack input=gained.sgy tables={tables} output=stack.sgy overwrite=y")
        stack = samples_of("stack.sgy")[:, round(start / self.dt) : round(end / self.dt)]
        return float(np.mean(stack[len(stack) // 4 : -len(stack) // 4] ** 2))

    def anomaly_recovered(self, output, plain):
        """``plain`` is the same survey without the anomaly. Each shot has its own scale."""
        background = plain.signal.copy()
        for record in np.unique(self.headers["fldr"]):
            shot = self.headers["fldr"] == record
            farthest = np.argmax(shot * np.abs(self.headers["offset"]))
            background[shot] *= projection(self.signal[farthest], plain.signal[farthest])
        return projection(output - background, self.signal - background)

    def fault_recovered(self, output, place, spacing):
        """The change from each shot's last trace before the fault to its first beyond."""
        before = np.flatnonzero(
            np.diff(self.midpoints > place, append=False) & (self.midpoints <= place)
        )
        before = before[np.abs(self.midpoints[before] - place) < spacing]
        return projection(*(x[before + 1] - x[before] for x in (output, self.signal)))


def projection(found, truth):
    return float(np.vdot(found.astype(float), truth) / np.vdot(truth.astype(float), truth))


def in_band(samples, dt, band):
    return sosfiltfilt(butter(4, band, "bandpass", fs=1 / dt, output="sos"), samples)


def likeness(first, second):
    return float(np.vdot(first, second) / np.linalg.norm(first) / np.linalg.norm(second))
