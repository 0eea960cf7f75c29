"""A separator that starts at once and whose answer is known, with its program ``sftoy``.

It removes ``share=`` of every sample that arrives after ``|offset| / speed``.
"""

import shlex
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import running
from groundroll.cli.separator import separator_program
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.formats.tfile import KEYS
from groundroll.options import VELOCITY, Options, option
from groundroll.separator.method import Method, Separation


@dataclass(frozen=True)
class ToyOptions(Options):
    share: float | None = option(None, "the share removed; else the mean amplitude", minimum=0)
    speed: float = option(1000.0, "the cone's velocity", unit=VELOCITY, above=0)
    pause: float = option(0.0, "time that each gather takes", unit="s")


def never(options):
    return False


METHOD = Method("toy", ToyOptions, "toy_method:separate", spares_first_arrivals=never)
COMMAND = [sys.executable, __file__]


def separate(gather, options, context):
    time.sleep(options.pause)
    estimates = {"speed": options.speed, "traces": gather.ntraces}
    share = options.share
    if share is None:
        share = estimates["share"] = round(float(np.abs(gather.samples).mean()), 4)
    inside = gather.times >= np.abs(gather.offsets)[:, None] / options.speed
    return Separation(gather.samples * inside * np.float32(share), estimates)


def _defined(command):
    return f'sftoy() {{ {shlex.join(COMMAND)} "$@"; }}\n{command}'


def shell(command, folder, **more):
    return running.shell(_defined(command), folder, **{"HOME": str(folder), **more})


def refusal(command, folder, **more):
    return running.refusal(_defined(command), folder, **{"HOME": str(folder), **more})


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def write_shots(path, samples, packed=True, **keys):
    """Sampled at 4 ms, with offsets of 15, 25, 35, ... m, unless ``keys`` say otherwise."""
    axes = [Axis(n) for n in samples.shape[::-1]]
    axes[:2] = Axis(axes[0].n, 0, 0.004, "Time", "s"), Axis(axes[1].n, 15, 10, "Offset", "m")
    write_rsf(path, samples, axes, keys, packed=packed)
    return samples


def header_table(count, **columns):
    table = np.zeros((count, len(KEYS)), np.int32)
    for name, values in columns.items():
        table[:, KEYS.index(name)] = values
    return table


def listing(folder):
    return sorted(path.name for path in Path(folder).iterdir())


if __name__ == "__main__":
    sys.exit(separator_program(METHOD, summary="A toy.", description="", example="sftoy")())
