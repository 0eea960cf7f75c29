"""Lays panels out on a page, and encodes it."""

import io
import math
import string
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter

from groundroll.display.plot import PlotOptions, panels
from groundroll.display.plot.section import Section, clip_of, gained
from groundroll.errors import ParameterError

MOST_PIXELS = 200_000_000
_ONE_PANEL_KINDS = ("spectrum", "curve")
# Users' text is never read as mathematics or TeX, whatever their matplotlibrc says.
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "savefig.bbox": None,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "groundroll",
    "pdf.fonttype": 42,
    "agg.path.chunksize": 20_000,
}
_UNDATED: dict[str, Any] = {
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},
    "jpeg": {"pil_kwargs": {"quality": 88}},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}


def picture(
    sections: Sequence[Section],
    options: PlotOptions | None = None,
    format: str = "png",
    reference: Section | None = None,
) -> bytes:
    """The sections as an encoded picture. ``reference`` sets the scale instead of the first."""
    options = options or PlotOptions()
    with style(options.fontsize):
        return encoded(draw(sections, options, reference), format)


def style(fontsize: float = 10.0) -> Any:
    """A context in which to draw and encode a figure."""
    return matplotlib.rc_context(_STYLE | {"font.size": fontsize, "axes.titlesize": 1.1 * fontsize})


def encoded(figure: Figure, format: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=format, dpi=figure.dpi, **_UNDATED[format])
    return buffer.getvalue()


def printable(text: str) -> str:
    """Without the control characters and stray bytes that fonts and XML cannot hold."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def draw(
    sections: Sequence[Section], options: PlotOptions, reference: Section | None = None
) -> Figure:
    options = _with_printable_text(options)
    titles = [*options.titles, *(section.title for section in sections[len(options.titles) :])]
    sections = [_with_printable_labels(section, title) for section, title in zip(sections, titles)]
    counts = [1 if kind in _ONE_PANEL_KINDS else len(sections) for kind in options.kind]
    page = _Page(counts, sections[0], options)
    if set(options.kind) != {"curve"}:
        first, *shown = [
            section.windowed(options)
            for section in gained([reference or sections[0], *sections], options)
        ]
    for row, kind in enumerate(options.kind):
        if kind == "curve":
            panels.curves(axes := page.axes(row, 0), sections, options)
            if options.log:
                axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                axes.yaxis.set_minor_formatter(LogFormatter())
        elif kind == "spectrum":
            panels.spectra(page.axes(row, 0), shown, options)
        elif kind == "fk":
            _draw_fk(page, row, shown, first, options)
        else:
            _draw_traces(page, row, shown, first, options)
    return page.figure


def _with_printable_text(options: PlotOptions) -> PlotOptions:
    texts: dict[str, Any] = {
        name: printable(text)
        for name in ("title", "note", "label1", "label2")
        if (text := getattr(options, name))
    }
    return replace(options, titles=tuple(map(printable, options.titles)), **texts)


def _with_printable_labels(section: Section, title: str) -> Section:
    names = ("label1", "unit1", "label2", "unit2")
    texts: dict[str, Any] = {name: printable(getattr(section, name)) for name in names}
    return replace(section, title=printable(title), **texts)


def _draw_traces(
    page: "_Page", row: int, sections: list[Section], first: Section, options: PlotOptions
) -> None:
    for index, section in enumerate(sections):
        # A silent first panel has no scale to share.
        basis = first if options.scale == "shared" and first.samples.any() else section
        sharing = [first, *sections] if options.scale == "shared" else [section]
        positive = all(s.samples.min() >= 0 for s in sharing) and bool(basis.samples.any())
        positive = positive if options.signed is None else not options.signed
        scale = panels.Scale(clip_of(basis.samples, options), positive)
        axes = page.axes(row, index, section.title)
        if options.kind[row] == "wiggle":
            if not (options.clip or options.pclip):
                scale = panels.Scale(clip_of(basis.samples, replace(options, pclip=99)))
            panels.wiggle(axes, section, scale, options)
        else:
            page.colorbar(axes, panels.image(axes, section, scale, options), scale.clip)
        page.tidy(axes)


def _draw_fk(
    page: "_Page", row: int, sections: list[Section], first: Section, options: PlotOptions
) -> None:
    shared = panels.fk_of(first)[2].max() if options.scale == "shared" else 0
    for index, section in enumerate(sections):
        spectrum = panels.fk_of(section)
        axes = page.axes(row, index, section.title)
        drawn = panels.fk(axes, spectrum, section.unit2, shared or spectrum[2].max(), options)
        page.colorbar(axes, drawn, 1.0, "dB")
        page.tidy(axes)


class _Page:
    """A grid with margins worked out in inches, which is much faster than a layout engine."""

    def __init__(self, counts: list[int], first: Section, options: PlotOptions) -> None:
        self.options, self.counts = options, counts
        most = max(counts)
        self.columns = min(options.columns or (most if most <= 5 else 4 - (most % 3 == 0)), most)
        self.rows = [math.ceil(count / self.columns) for count in counts]
        self.em = em = options.fontsize / 72
        self.width, self.height = options.size or self._default_size(first)
        self.left, self.below = 5.6 * em, 4 * em
        self.right = (7.5 if options.colorbar else 1.6) * em
        self.cell_width = self.left + self.width + self.right
        width = self.columns * self.cell_width
        self.letters_per_line = int(self.cell_width / (0.62 * em))
        title = _wrapped(options.title, int(width / (0.72 * em)))
        note = _wrapped(options.note, int(width / (0.5 * em)))
        title_lines = [self._fitted(text).count("\n") for text in options.titles]
        self.above = (2.2 + 1.4 * max(title_lines, default=0)) * em
        self.cell_height = self.above + self.height + self.below
        self.top = (1.6 * (title.count("\n") + 1) + 0.4) * em if title else 0
        bottom = (1.1 * (note.count("\n") + 1) + 0.5) * em if note else 0
        height = self.top + sum(self.rows) * self.cell_height + bottom
        if width * height * options.dpi**2 > MOST_PIXELS or max(width, height) * options.dpi > 6e4:
            raise ParameterError("the picture is too large; lower dpi= or size=, or draw fewer")
        self.figure = Figure((width, height), dpi=options.dpi, facecolor="white")
        inches = self.figure.dpi_scale_trans
        size = options.fontsize
        self.figure.text(
            width / 2, height - 0.6 * em, title, transform=inches, size=1.25 * size, **_HANGING
        )
        self.figure.text(em, 0.5 * em, note, transform=inches, size=0.85 * size, color="0.25")
        self._drawn = 0
        self._previous_label = ""

    def _default_size(self, first: Section) -> tuple[float, float]:
        if set(self.options.kind) <= set(_ONE_PANEL_KINDS):
            return 6.0, 3.6
        if len(first.line_traces) > 2:
            return (10.0, 4.6) if self.columns == 1 else (5.5, 4.2)
        return (5.0, 5.6) if self.columns == 1 else (3.5, 5.2 if sum(self.rows) == 1 else 3.8)

    def _fitted(self, title: str) -> str:
        return _wrapped(title, self.letters_per_line - 4 * self.options.letters)

    def axes(self, row: int, index: int, title: str = "") -> Axes:
        """Panel ``index`` of the ``row``-th kind. A kind with one panel spans the page."""
        down, across = divmod(index, self.columns)
        down += sum(self.rows[:row])
        spanned = self.columns - 1 if self.counts[row] == 1 else 0
        width, height = self.figure.get_size_inches()
        bottom = height - self.top - (down + 1) * self.cell_height + self.below
        axes = self.figure.add_axes(
            (
                (across * self.cell_width + self.left) / width,
                bottom / height,
                (self.width + spanned * self.cell_width) / width,
                self.height / height,
            )
        )
        letter = f"({string.ascii_lowercase[self._drawn % 26]}) " if self.options.letters else ""
        # Giving y spares Matplotlib a search for a free place.
        axes.set_title(letter + self._fitted(title), y=1.0)
        self._drawn += 1
        if across == 0:
            self._previous_label = ""
        return axes

    def tidy(self, axes: Axes) -> None:
        """Drop a vertical label that only repeats its neighbour's."""
        label = axes.get_ylabel()
        if label == self._previous_label:
            axes.set_ylabel("")
        self._previous_label = label

    def colorbar(self, axes: Axes, drawn: Any, factor: float, label: str = "") -> None:
        if self.options.colorbar:
            bar = axes.inset_axes((1 + 0.7 * self.em / self.width, 0, self.em / self.width, 1))
            low, high = drawn.get_clim()
            ticks = np.linspace(low, high, 5)
            numbers = FuncFormatter(lambda value, _: f"{value * factor:.3g}")
            self.figure.colorbar(drawn, cax=bar, ticks=ticks, format=numbers, label=label)


_HANGING: dict[str, Any] = {"ha": "center", "va": "top"}


def _wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.fill(line, max(width, 8)) for line in text.splitlines())
