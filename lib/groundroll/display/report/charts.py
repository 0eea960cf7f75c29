"""The numbers behind a report's charts and stacks, which the page's script draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from groundroll.display.browser.frames import numbers
from groundroll.display.report import packing
from groundroll.formats.units import length_name
from groundroll.gather import Array
from groundroll.quality.averages import Map, amplitude_against_offset, mean_spectra
from groundroll.quality.layout import Records
from groundroll.quality.stacks import Stacks
from groundroll.quality.yardstick import Yardstick

# Spectra are shown a little beyond where the input falls so far below its peak.
_BAND_DB, _FEWEST_FREQUENCIES = 35, 8
# Of a velocity spectrum: its range over the NMO velocity's, its size, and the share unclipped.
_TRIED, _TRIALS, _MOST_TIMES, _UNCLIPPED = (0.6, 1.3), 60, 400, 0.995


def stack_sections(stacks: Stacks, names: Sequence[str], metres: float) -> list[dict[str, Any]]:
    """The whole stack, then one for each range of offsets. ``names`` are the shots'."""
    unit = length_name(metres)
    label, size = {
        "midpoint": (f"Midpoint, from the first source ({unit})", metres),
        "cdp": ("CDP", 1),
        "gather": ("Shot, in order", 1),
    }[stacks.axis]
    places = stacks.places / size
    if stacks.axis == "gather" and all(name.isdecimal() for name in names):
        records = np.array(names, float)[stacks.places.astype(int) - 1]
        if (np.diff(records) > 0).all():
            label, places = "Shot", records
    frame = {
        "t0": float(stacks.t0),
        "dt": float(stacks.dt),
        "period": stacks.period,
        "nt": stacks.input.shape[1],
        "x": numbers(places, 10),
        "label": label,
        "unit": unit,
        "isLength": stacks.axis == "midpoint",
        "levelFrom": "result",
    }
    parts = [("All offsets", stacks.input, stacks.signal)] + [
        (
            f"{part.nearest / metres:.0f} to {part.farthest / metres:.0f} {unit}",
            part.input,
            part.signal,
        )
        for part in stacks.ranges
    ]
    return [packing.section(frame | {"name": n}, data, {"Result": s}) for n, data, s in parts]


def velocity_spectra(
    yardstick: Yardstick, panels: Sequence[tuple[str, Array]], metres: float
) -> dict[str, Any]:
    """Each panel's, in percent of a level that the first sets; and the velocity in use."""
    velocity, times = yardstick.velocity, yardstick.gather.times
    trials = np.linspace(_TRIED[0] * velocity.min(), _TRIED[1] * velocity.max(), _TRIALS)
    shown = slice(None, None, -(-len(times) // _MOST_TIMES))
    spectra = yardstick.velocity_spectra([part for _, part in panels], trials)[..., shown]
    percent = np.rint(100 * spectra / (np.quantile(spectra[0], _UNCLIPPED) or 1)).clip(0, 100)
    edges = trials[0] / metres, trials[-1] / metres, times[-1] + yardstick.gather.dt, times[0]
    return {
        "labels": (f"Velocity ({length_name(metres)}/s)", "Time (s)"),
        "edges": dict(zip(("x0", "x1", "y0", "y1"), numbers(np.array(edges)))),
        "width": _TRIALS,
        "used": {"x": numbers(velocity[shown] / metres, 4), "y": numbers(times[shown])},
        "panels": [
            {"title": title, "percent": values.T.astype(int).ravel().tolist()}
            for (title, _), values in zip(panels, percent)
        ],
    }


def removal_map(shown: Map, metres: float) -> dict[str, Any]:
    sizes = np.repeat([metres if is_length else 1 for is_length in shown.is_length], 2)
    labels = [
        f"{label} ({length_name(metres)})" if is_length else label
        for label, is_length in zip(shown.labels, shown.is_length)
    ]
    return {
        "title": f"Energy removed, {shown.title.lower()}",
        "labels": labels,
        "isByShot": not shown.is_length[1],
        "edges": dict(zip(("x0", "x1", "y0", "y1"), numbers(np.array(shown.extent) / sizes))),
        "width": shown.share.shape[1],
        "percent": np.nan_to_num(np.rint(100 * shown.share), nan=-1).astype(int).ravel().tolist(),
    }


def curves(records: Records, metres: float) -> list[dict[str, Any]]:
    """Amplitude against offset, if there are offsets, and the mean spectra."""
    found = []
    if by_offset := amplitude_against_offset(records):
        labels = f"Offset ({length_name(metres)})", "Over the reflections (dB)"
        distances, levels = by_offset
        found.append(_curves("Amplitude against offset", labels, distances / metres, levels))
    frequencies, spectra = mean_spectra(records)
    highest = frequencies[spectra[0] >= spectra[0].max() - _BAND_DB].max()
    shown = frequencies <= max(1.3 * highest, frequencies[_FEWEST_FREQUENCIES])
    labels = "Frequency (Hz)", "Amplitude (dB)"
    return [*found, _curves("Amplitude spectra", labels, frequencies[shown], spectra[:, shown])]


def _curves(title: str, labels: Sequence[str], x: Array, curves: Any) -> dict[str, Any]:
    named = zip(("Input", "Result", "Removed"), curves)
    lines = [{"name": name, "x": numbers(x, 5), "y": numbers(y, 4)} for name, y in named]
    return {"title": title, "labels": labels, "lines": lines}
