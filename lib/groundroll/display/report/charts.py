"""The numbers behind a survey's charts and stacks, which the page's script draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from groundroll.display.browser.frames import numbers
from groundroll.display.plot.section import length_name
from groundroll.display.report import packing
from groundroll.display.report.layout import Records
from groundroll.display.report.maps import Map
from groundroll.display.report.stack import Stacks
from groundroll.gather import Array
from groundroll.quality.spectra import relative_decibels

_OFFSET_BINS = 30
_FAINTEST_DB = -60.0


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


def mean_spectra(records: Records) -> dict[str, Any]:
    total = sum(record.arrays["spectra"].astype(float) ** 2 for _, record in records())
    spectra = np.sqrt(total)
    decibels = relative_decibels(spectra, spectra[0].max(), _FAINTEST_DB)
    frequencies = np.linspace(0, 0.5 / next(records())[1].dt, spectra.shape[1])
    shown = frequencies <= max(1.3 * frequencies[decibels[0] >= decibels[0].max() - 35].max(), 60)
    labels = "Frequency (Hz)", "Amplitude (dB)"
    return _curves("Amplitude spectra", labels, frequencies[shown], decibels[:, shown])


def amplitude_against_offset(records: Records, metres: float) -> dict[str, Any] | None:
    """Means of decibels, so that a few loud traces do not decide."""

    def distances_and_levels() -> Any:
        for _, record in records():
            if "levels" in record.arrays:
                known = np.isfinite(record.arrays["levels"][0])
                yield np.abs(record.arrays["offsets"][known]), record.arrays["levels"][:, known]

    farthest = max((distances.max(initial=0) for distances, _ in distances_and_levels()), default=0)
    if not farthest:
        return None
    sums = np.zeros((4, _OFFSET_BINS + 1))
    for distances, levels in distances_and_levels():
        rows = (*relative_decibels(levels, 1, _FAINTEST_DB), distances, np.ones(len(distances)))
        bins = np.rint(distances / farthest * _OFFSET_BINS).astype(int)
        sums += [np.bincount(bins, row, _OFFSET_BINS + 1) for row in rows]
    *decibels, distances = sums[:3, sums[3] > 0] / sums[3, sums[3] > 0]
    labels = f"Offset ({length_name(metres)})", "Over the reflections (dB)"
    return _curves("Amplitude against offset", labels, distances / metres, decibels)


def _curves(title: str, labels: Sequence[str], x: Array, curves: Any) -> dict[str, Any]:
    named = zip(("Input", "Result", "Removed"), curves)
    lines = [{"name": name, "x": numbers(x, 5), "y": numbers(y, 4)} for name, y in named]
    return {"title": title, "labels": labels, "lines": lines}
