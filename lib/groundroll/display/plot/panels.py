"""Each kind of panel, drawn on given axes."""

from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Colormap, to_rgba
from matplotlib.patches import Rectangle

from groundroll.display.plot import PlotOptions
from groundroll.display.plot.section import Section
from groundroll.display.plot.traceaxis import TraceAxis, labelled
from groundroll.errors import ParameterError
from groundroll.gather import Array, positions_along_line
from groundroll.options import unknown_name
from groundroll.quality.spectra import amplitude_spectrum, fk_spectrum, relative_decibels

_MASK_COLOUR = "#ff7f0e"
_MOST_LEGEND_ENTRIES = 12


@dataclass(frozen=True)
class Scale:
    clip: float
    positive: bool = False
    """Colours run from zero, not from minus the clip."""


def colours(name: str) -> Colormap:
    if name not in matplotlib.colormaps:
        raise ParameterError(unknown_name(name, matplotlib.colormaps, "colour map"))
    return matplotlib.colormaps[name].with_extremes(bad="white")


def _most_ticks(axes: Axes, options: PlotOptions) -> int:
    inches = axes.bbox.width / axes.figure.dpi
    return max(int(inches * 19 / options.fontsize), 2)


def image(axes: Axes, section: Section, scale: Scale, options: PlotOptions) -> Any:
    across = TraceAxis(section, options.spaced)
    columns = (across.columns(section.samples).T / scale.clip).clip(-1, 1).astype(np.float32)
    drawn = axes.imshow(
        columns,
        cmap=colours(options.color or ("viridis" if scale.positive else "gray")),
        vmin=0 if scale.positive else -1,
        vmax=1,
        aspect="auto",
        extent=_extent(section, across),
        interpolation="antialiased",
        interpolation_stage="data",
    )
    _finish_traces(axes, section, across, options)
    return drawn


def wiggle(axes: Axes, section: Section, scale: Scale, options: PlotOptions) -> None:
    across = TraceAxis(section, options.spaced)
    # Wiggles closer than about three dots merge into black, so some traces are skipped.
    skip = max(int(np.ceil(3 * len(section.x) / axes.bbox.width)), 1)
    swings = skip * (section.samples[::skip] / scale.clip).clip(-2, 2)
    places, times = across.places[::skip], section.axis1
    lobes = [_positive_lobes(*trace, times) for trace in zip(places, swings)]
    axes.add_collection(PolyCollection(lobes, facecolors="black", linewidths=0))
    curves = [np.c_[place + swing, times] for place, swing in zip(places, swings)]
    axes.add_collection(LineCollection(curves, colors="black", linewidths=0.35))
    across.limits = across.limits[0] - skip, across.limits[1] + skip
    _finish_traces(axes, section, across, options)


def _positive_lobes(place: float, swing: Array, times: Array) -> Array:
    """An outline that meets the baseline exactly where the trace crosses it."""
    before = np.flatnonzero(swing[:-1] * swing[1:] < 0)
    fraction = swing[before] / (swing[before] - swing[before + 1])
    crossings = times[before] + fraction * (times[before + 1] - times[before])
    times = np.insert(times, before + 1, crossings)
    swing = np.insert(np.maximum(swing, 0), before + 1, 0)
    return np.c_[place + np.r_[0, swing, 0], np.r_[times[0], times, times[-1]]]


def _extent(section: Section, across: TraceAxis) -> tuple[float, float, float, float]:
    bottom, top = section.axis1[-1] + section.d1 / 2, section.o1 - section.d1 / 2
    return -0.5, across.places[-1] + 0.5, bottom, top


def _finish_traces(axes: Axes, section: Section, across: TraceAxis, options: PlotOptions) -> None:
    extent = _extent(section, across)
    if section.mask is not None:
        mask = np.nan_to_num(across.columns(section.mask)).T.clip(0, 1)
        tint = np.empty((*mask.shape, 4), np.float32)
        tint[...] = to_rgba(_MASK_COLOUR)
        tint[..., 3] = 0.35 * mask
        axes.imshow(tint, aspect="auto", extent=extent, zorder=3)
        if min(mask.shape) > 1 and mask.min() < 0.5 < mask.max():
            axes.contour(
                mask, [0.5], colors=_MASK_COLOUR, linewidths=1, extent=extent, origin="upper"
            )
    for curve in () if section.picks is None else section.picks:
        axes.plot(across.place(curve), section.axis1, color="red", linewidth=1.2)
    _draw_marks(axes, across, options)
    across.draw(axes, _most_ticks(axes, options), options.label2)
    axes.set_ylim(extent[2:])
    axes.set_ylabel(_label1(section, options))


def _draw_marks(axes: Axes, across: TraceAxis, options: PlotOptions) -> None:
    def corners(numbers: tuple[float, ...]) -> Array:
        times, x = np.reshape(numbers, (-1, 2)).T
        return np.c_[across.place(x), times]

    for first, second in corners(options.box).reshape(-1, 2, 2):
        axes.add_patch(
            Rectangle(first, *(second - first), fill=False, color="red", linewidth=1.4, zorder=5)
        )
    for tail, head in corners(options.arrow).reshape(-1, 2, 2):
        axes.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "#00c000", "lw": 2})
    for numbers, marker, colour in ((options.point, "o", "#00d000"), (options.cross, "X", "red")):
        if numbers:
            axes.plot(*corners(numbers).T, marker, color=colour, markeredgecolor="white", zorder=6)


def _label1(section: Section, options: PlotOptions) -> str:
    return labelled(section.label1, section.unit1) if options.label1 is None else options.label1


def fk_of(section: Section) -> tuple[Array, Array, Array]:
    positions = np.empty(len(section.x))
    for traces in section.line_traces:
        positions[traces] = positions_along_line(section.x[traces])
    dt = abs(section.d1) * section.seconds
    return fk_spectrum(section.samples, dt, positions, section.line_traces)


def fk(
    axes: Axes, spectrum: tuple[Array, Array, Array], unit: str, peak: float, options: PlotOptions
) -> Any:
    wavenumbers, frequencies, amplitudes = spectrum
    if unit in ("m", "ft"):
        wavenumbers, unit = 1000 * wavenumbers, f"k{unit}"
    dk, df = wavenumbers[1] - wavenumbers[0], frequencies[1]
    drawn = axes.imshow(
        relative_decibels(amplitudes, peak, -options.range).T.astype(np.float32),
        cmap=colours(options.color or "turbo"),
        vmin=-options.range,
        vmax=0,
        aspect="auto",
        extent=(
            wavenumbers[0] - dk / 2,
            wavenumbers[-1] + dk / 2,
            frequencies[-1] + df / 2,
            -df / 2,
        ),
        interpolation_stage="data",
    )
    axes.set_ylim(min(options.fmax or np.inf, frequencies[-1]), 0)
    axes.locator_params("x", nbins=_most_ticks(axes, options))
    axes.set_xlabel(f"Wavenumber (cycles/{unit or 'unit'})")
    axes.set_ylabel("Frequency (Hz)")
    return drawn


def spectra(axes: Axes, sections: list[Section], options: PlotOptions) -> None:
    found = [amplitude_spectrum(s.samples, abs(s.d1) * s.seconds) for s in sections]
    highest = max(amplitudes.max() for _, amplitudes in found)
    for index, (frequencies, amplitudes) in enumerate(found):
        peak = highest if options.scale == "shared" else amplitudes.max()
        # The first is wider, so that it shows where another lies on top of it.
        width = 2.6 if index == 0 and len(found) > 1 else 1.3
        axes.plot(frequencies, relative_decibels(amplitudes, peak), linewidth=width)
    axes.set_xlim(0, options.fmax or max(frequencies[-1] for frequencies, _ in found))
    axes.set_ylim(-options.range, 3)
    axes.set_xlabel("Frequency (Hz)")
    axes.set_ylabel("Amplitude (dB)")
    _finish_curves(axes, [section.title for section in sections])


def curves(axes: Axes, sections: list[Section], options: PlotOptions) -> None:
    """Each trace of each section. ``titles`` name the curves in turn."""
    for section in sections:
        against = section.axis1 if section.abscissas is None else section.abscissas
        for x, y in zip(np.broadcast_to(against, section.samples.shape), section.samples):
            axes.plot(x, y, "." if options.symbol else "-", linewidth=1.3)
    if options.log:
        axes.set_yscale("log")
    axes.margins(x=0.03 if options.symbol else 0)
    axes.set_xlim(options.min1, options.max1)
    axes.set_ylim(options.min2, options.max2)
    axes.set_xlabel(_label1(sections[0], options))
    axes.set_ylabel(options.label2 or "")
    one_each = len(axes.lines) == len(sections)
    _finish_curves(axes, [s.title for s in sections] if one_each else list(options.titles))


def _finish_curves(axes: Axes, names: list[str]) -> None:
    axes.grid(alpha=0.3)
    named = [(line, name) for line, name in zip(axes.lines, names) if name][:_MOST_LEGEND_ENTRIES]
    if named:
        legend = axes.legend([line for line, _ in named], ["name"] * len(named), framealpha=0.9)
        # Set afterwards, since Matplotlib hides labels that start with an underscore.
        for text, (_, name) in zip(legend.get_texts(), named):
            text.set_text(name)
