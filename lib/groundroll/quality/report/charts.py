"""The pictures of a whole survey."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from groundroll.gather import Array
from groundroll.operators.smoothing import running_mean
from groundroll.quality.measures import MEASURES
from groundroll.quality.plot import PlotOptions
from groundroll.quality.plot.figure import encoded, picture, style
from groundroll.quality.plot.panels import colours
from groundroll.quality.plot.section import Section, length_name
from groundroll.quality.report.maps import Map
from groundroll.quality.report.pictures import CLIP, highest_frequency
from groundroll.quality.report.stack import Stacks
from groundroll.quality.spectra import relative_decibels

_PARTS = ("Input", "Signal", "Removed")


def stack_sections(stacks: Stacks, metres: float) -> list[Section]:
    """At one gain, which evens out the signal's stack in time."""
    power = running_mean(np.mean(stacks.signal**2, axis=0), round(0.5 / stacks.dt), shrink=True)
    level = np.sqrt(np.abs(power))
    level = np.maximum(level, 0.1 * level.max() or float(stacks.input.std()) or 1)
    label, unit, size = {
        "midpoint": ("Midpoint, from the first source", length_name(metres), metres),
        "cdp": ("CDP", "", 1),
        "gather": ("Gather, in order", "", 1),
    }[stacks.axis]
    parts = stacks.input, stacks.signal, stacks.input - stacks.signal
    axes = stacks.places / size, stacks.t0, stacks.dt
    return [
        Section(part / level, *axes, label2=label, unit2=unit, title=title)
        for title, part in zip(_PARTS, parts)
    ]


def stack_frames(sections: Sequence[Section]) -> list[tuple[str, bytes]]:
    options = PlotOptions(size=(11.0, 6.0), clip=CLIP, color="gray", signed=True)
    return [(section.title, picture([section], options, "jpeg")) for section in sections]


def stacks_abreast(sections: Sequence[Section]) -> bytes:
    options = PlotOptions(size=(3.2, 4.4), clip=CLIP, color="gray", signed=True)
    return picture(sections, options, "jpeg")


def removal_map(shown: Map, metres: float) -> bytes:
    sizes = np.repeat([metres if is_length else 1 for is_length in shown.is_length], 2)
    left, right, bottom, top = np.array(shown.extent) / sizes
    with style():
        figure = Figure(
            (6.0, 4.8) if all(shown.is_length) else (11.5, 4.8), 100, layout="constrained"
        )
        axes = figure.add_subplot(title=shown.title)
        drawn = axes.imshow(
            100 * shown.share,
            cmap=colours("viridis"),
            vmin=0,
            vmax=100,
            origin="lower",
            aspect="auto",
            extent=(left, right, bottom, top),
            interpolation="nearest",
        )
        for axis, label, is_length in zip((axes.xaxis, axes.yaxis), shown.labels, shown.is_length):
            axis.set_label_text(f"{label} ({length_name(metres)})" if is_length else label)
            if not is_length:
                axis.set_major_locator(MaxNLocator(integer=True))
        figure.colorbar(drawn, label="Energy removed (%)", fraction=0.04, pad=0.02)
        return encoded(figure, "png")


def trends(columns: dict[str, Array], failed: Array) -> bytes:
    """Each measure against the gather's place in the survey. Failures are red lines."""
    with style():
        figure = Figure((11.5, 0.6 + 1.15 * len(columns)), 100, layout="constrained")
        rows = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
        for axes, (name, values) in zip(rows, columns.items()):
            axes.plot(np.arange(len(values)) + 1, values, ".", markersize=5)
            axes.vlines(failed + 1, 0, 1, "red", transform=axes.get_xaxis_transform())
            axes.set_ylabel(MEASURES[name].heading.replace(" (", "\n("))
            axes.grid(alpha=0.3)
        rows[-1].set_xlabel("Gather, in order")
        rows[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
        return encoded(figure, "png")


def mean_spectra(spectra: Array, nyquist: float) -> bytes:
    frequencies = np.linspace(0, nyquist, spectra.shape[1])
    decibels = relative_decibels(spectra, spectra[0].max())
    curves = [
        Section(curve[None], np.zeros(1), 0, frequencies[1], "Frequency", "Hz", title=title)
        for title, curve in zip(_PARTS, decibels)
    ]
    fmax = highest_frequency(frequencies, spectra[0])
    options = PlotOptions(
        kind=("curve",), size=(8.0, 3.0), label2="Amplitude (dB)", max1=fmax, min2=-60, max2=3
    )
    return picture(curves, options)
