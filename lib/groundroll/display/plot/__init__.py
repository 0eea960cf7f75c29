"""Pictures of gathers, their spectra, and curves. ``figure.picture`` draws them."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.options import Options, option

FORMATS = ("png", "pdf", "svg")


@dataclass(frozen=True)
class PlotOptions(Options):
    kind: tuple[str, ...] = option(
        ("image",),
        "what to draw; several kinds make a row each",
        choices=("image", "wiggle", "fk", "spectrum", "curve"),
    )
    titles: tuple[str, ...] = option((), "a title for each panel or curve, separated by colons")
    title: str = option("", "title of the whole picture")
    note: str = option("", "a line of small print under it")
    letters: bool = option(False, "number the panels (a), (b), ...")
    columns: int | None = option(None, "panels in a row; else all, or rows of 3 or 4", minimum=1)
    size: tuple[float, ...] | None = option(
        None, "width and height of one panel", unit="inches", minimum=0.5, maximum=40
    )
    dpi: int = option(100, "dots per inch", minimum=20, maximum=1200)
    fontsize: float = option(10.0, "size of the text", unit="points", minimum=4, maximum=40)
    label1: str | None = option(None, "label of axis 1; else the file's, with its unit")
    label2: str | None = option(None, "label of axis 2, or of a curve's values")
    min1: float | None = option(None, "start of the window on axis 1, in its unit")
    max1: float | None = option(None, "end of the window on axis 1")
    min2: float | None = option(None, "start of the window on axis 2, or of a curve's values")
    max2: float | None = option(None, "end of the window on axis 2, or of a curve's values")
    spaced: bool = option(False, "place traces at their offsets, showing gaps; else evenly")

    tpow: float = option(0.0, "gain by this power of time", minimum=-10, maximum=10)
    agc: float | None = option(None, "window of a gain that evens out the rms", unit="s", above=0)
    balance: bool = option(False, "give every trace the same rms")
    scale: str = option(
        "shared",
        "shared: the first panel sets the gain and clip of all; each: panels set their own",
        choices=("shared", "each"),
    )
    pclip: float | None = option(
        None,
        "clip at this percentile of amplitude; else 96, or 100 if none is negative",
        above=0,
        maximum=100,
    )
    clip: float | None = option(None, "clip at this amplitude, after gain", above=0)
    color: str | None = option(
        None, "a Matplotlib colour map; else gray, or viridis if no sample is negative"
    )
    signed: bool | None = option(
        None, "colours run from minus the clip, not from 0; else if any sample is negative"
    )
    colorbar: bool = option(False, "draw the colour scale")
    fmax: float | None = option(None, "highest frequency in spectra", unit="Hz", above=0)
    range: float = option(60.0, "depth of spectra below their peak", unit="dB", above=0)

    box: tuple[float, ...] = option((), "rectangles by opposite corners: t1,x1,t2,x2,...")
    arrow: tuple[float, ...] = option((), "arrows, from tail to head: t1,x1,t2,x2,...")
    point: tuple[float, ...] = option((), "points to mark with a dot: t,x,...")
    cross: tuple[float, ...] = option((), "points to mark with a cross: t,x,...")
    symbol: bool = option(False, "draw curves as separate dots")
    log: bool = option(False, "draw curves on a logarithmic scale")

    def check(self) -> None:
        for name, count in (("box", 4), ("arrow", 4), ("point", 2), ("cross", 2)):
            if len(getattr(self, name)) % count:
                raise ParameterError(f"{name}= needs {count} numbers for each {name}")
        if self.size is not None and len(self.size) != 2:
            raise ParameterError("size= needs two numbers, a width and a height")
        if not self.kind:
            raise ParameterError("kind= is empty; name something to draw")
        for axis, low, high in ((1, self.min1, self.max1), (2, self.min2, self.max2)):
            if low is not None and high is not None and low >= high:
                raise ParameterError(f"min{axis}= must be less than max{axis}=")
