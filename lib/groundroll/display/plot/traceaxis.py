"""Axis 2 of an image: where traces are drawn, and ticks that read their true offsets."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from groundroll.display.plot.section import Section
from groundroll.gather import Array


def labelled(label: str, unit: str) -> str:
    return f"{label} ({unit})" if label and unit else label or unit


class TraceAxis:
    """Drawing coordinates count traces, or with ``spaced``, typical trace spacings."""

    def __init__(self, section: Section, spaced: bool = False) -> None:
        self.section = section
        self.lines = section.line_traces
        steps = np.diff(section.x)
        self.is_ordered = len(self.lines) == 1 and steps.size > 0
        self.is_ordered &= bool((steps > 0).all() or (steps < 0).all())
        self.step = float(np.median(steps)) if self.is_ordered else 1.0
        self.places = np.arange(len(section.x), dtype=float)
        if spaced and self.is_ordered:
            self.places = (section.x - section.x[0]) / self.step
        self.limits = -0.5, self.places[-1] + 0.5

    def place(self, x: Array) -> Array:
        """Where these offsets are drawn. Without ordered offsets, x counts traces from 1."""
        if not self.is_ordered:
            return x - 1
        known = self.section.x / self.step
        wanted = x / self.step
        beyond = wanted - np.clip(wanted, known[0], known[-1])
        return np.interp(wanted, known, self.places) + beyond

    def columns(self, samples: Array) -> Array:
        """Evenly spaced image columns: the nearest trace, or NaN in a gap."""
        if np.allclose(np.diff(self.places), 1, atol=1e-3):
            return samples
        edges = np.linspace(*self.limits, 4097)
        centres = (edges[1:] + edges[:-1]) / 2
        nearest = np.rint(np.interp(centres, self.places, np.arange(len(samples)))).astype(int)
        covered = np.abs(self.places[nearest] - centres) < 0.75
        return np.where(covered[:, None], samples[nearest], np.nan)

    def draw(self, axes: Axes, most_ticks: int, label: str | None) -> None:
        section = self.section
        name = labelled(section.label2, section.unit2)
        if section.lines is not None and len(self.lines) > 1:
            for traces in self.lines[1:]:
                axes.axvline(traces[0] - 0.5, color="black", linewidth=0.6)
            shown = self.lines[:: -(-len(self.lines) // (2 * most_ticks))]
            ticks = [(traces.mean(), section.lines[traces[0]]) for traces in shown]
            name = "Receiver line"
        elif self.is_ordered:
            ticks = self._round_offsets(most_ticks)
        else:
            traces = np.unique(np.linspace(0, len(section.x) - 1, most_ticks).round()).astype(int)
            ticks = [(trace, float(f"{section.x[trace]:.4g}")) for trace in traces]
        axes.set_xticks([place for place, _ in ticks], [f"{x + 0:.7g}" for _, x in ticks])
        axes.set_xlim(self.limits)
        axes.set_xlabel(name if label is None else label)

    def _round_offsets(self, most: int) -> list[tuple[float, float]]:
        x = self.section.x
        whole = bool((x == np.rint(x)).all())
        locator = MaxNLocator(most, steps=[1, 2, 2.5, 5, 10], integer=whole)
        values = np.asarray(locator.tick_values(x.min(), x.max()))
        places = self.place(values)
        # An offset within a closed-up gap, such as zero beside an off-line source, has no place.
        gaps = np.abs(values[:, None] - x).min(axis=1) > np.where(values, 1.1, 2.5) * abs(self.step)
        is_closed_up = self.places[-1] == len(x) - 1
        ticks: list[tuple[float, float]] = []
        for index in np.argsort(places):
            crowded = bool(ticks) and places[index] - ticks[-1][0] < 0.7 * self.limits[1] / most
            inside = self.limits[0] <= places[index] <= self.limits[1]
            if inside and not crowded and not (gaps[index] and is_closed_up):
                ticks.append((places[index], float(f"{values[index]:.10g}")))
        return ticks
