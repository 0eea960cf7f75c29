"""sfgrsynth: synthetic shots on standard output, and the truth about them in side files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.cli.call import Call
from groundroll.formats.rsf_header import Axis, Header
from groundroll.formats.tfile import KEYS
from groundroll.gather import Array
from groundroll.options import Options, parameters_of
from groundroll.synthetic import ShotOptions, preset_options
from groundroll.synthetic.earth import Stations
from groundroll.synthetic.shots import Shot, shoot


def run(call: Call, choice: Any, *_: Options) -> None:
    given = {name: call.values.get(name) for name in parameters_of(ShotOptions)}
    options = preset_options(choice.preset, **given)
    time, *traces = _axes(options)
    data_keys = _keys([time, *traces])
    shots = traces[-1:] if options.shots > 1 else []
    ntraces = options.nx * options.ny * options.shots
    truths: dict[str, tuple[dict[str, Any], Callable[[Shot], Array]]] = {
        "signal": (data_keys, lambda shot: shot.signal),
        "noise": (data_keys, lambda shot: shot.gather.samples - shot.signal),
        "groundroll": (data_keys, lambda shot: shot.groundroll),
        "offset": (_keys(traces) | {"unit": "m"}, lambda shot: shot.gather.offsets),
        "velocity": (_keys([time, *shots]) | {"unit": "m/s"}, _velocity),
        "tfile": (_keys([Axis(len(KEYS), label="Key"), Axis(ntraces, label="Trace")]), _table),
    }
    if "tfile" in call.values:
        truths["tfile"][0]["length_unit"] = "m"
        data_keys["head"] = Path(call.values["tfile"]).absolute()
    writers = [
        (call.side_output(call.values[name], None, keys, "int" if name == "tfile" else "float"), of)
        for name, (keys, of) in truths.items()
        if name in call.values
    ]
    writers.append((call.output(None, data_keys), lambda shot: shot.gather.samples))
    for shot in shoot(options):
        for writer, part_of in writers:
            writer.write(part_of(shot))


def _keys(axes: list[Axis]) -> dict[str, Any]:
    return Header().with_axes(axes)


def _axes(options: ShotOptions) -> list[Axis]:
    stations = Stations(options)
    beside = options.ny > 1 or stations.y0 != 0
    label = "Depth" if options.vsp else "Inline distance" if beside else "Offset"
    axes = [
        Axis(options.nt, options.t0, options.dt, "Time", "s"),
        Axis(options.nx, stations.x0, options.dx, label, "m"),
    ]
    if options.ny > 1:
        axes.append(Axis(options.ny, stations.y0, options.dy, "Crossline distance", "m"))
    if options.shots > 1:
        step = 0 if options.vsp or options.salvo > 1 else options.move * options.dx
        rolling = Axis(options.shots, 0, step, "Source position", "m")
        axes.append(rolling if step else Axis(options.shots, 1, 1, "Shot"))
    return axes


def _velocity(shot: Shot) -> Array:
    assert shot.gather.velocity is not None
    return shot.gather.velocity


def _table(shot: Shot) -> Array:
    table = np.zeros((shot.gather.ntraces, len(KEYS)), np.int32)
    for name, values in shot.headers.items():
        table[:, KEYS.index(name)] = values
    return table
