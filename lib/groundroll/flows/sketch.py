"""Strokes for drawing functions: boxes and arrows for diagrams, and a gather as an image."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage
    from matplotlib.text import Text

    from groundroll.flows.cube import Cube

Point = tuple[float, float]

BLUE, GREEN, ORANGE, RED, GREY = "#d6e6f5", "#d9efd3", "#fde4c4", "#f7d2cf", "#e8e8e8"


def canvas(figure: Figure) -> Axes:
    """Bare axes over the whole figure, in inches from its lower left corner."""
    figure.set_layout_engine("none")
    width, height = figure.get_size_inches()
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    return axes


def box(axes: Axes, centre: Point, text: str, fill: str = BLUE, **style: Any) -> Text:
    """Text in a rounded box that fits it."""
    frame = {"boxstyle": "round,pad=0.5", "facecolor": fill, "edgecolor": "0.3"}
    return axes.text(*centre, text, ha="center", va="center", bbox=frame, **style)


def arrow(
    axes: Axes,
    start: Text | Point,
    end: Text | Point,
    label: str = "",
    bend: float = 0,
    **style: Any,
) -> None:
    """An arrow between points, or between the edges of boxes."""
    (x0, y0), (x1, y1) = (
        item if isinstance(item, tuple) else item.get_position() for item in (start, end)
    )
    edges = {
        name: item.get_bbox_patch()
        for name, item in (("patchA", start), ("patchB", end))
        if not isinstance(item, tuple)
    }
    line = {"arrowstyle": "-|>", "color": "0.2", "connectionstyle": f"arc3,rad={bend}"}
    axes.annotate("", (x1, y1), (x0, y0), arrowprops=line | edges | style)
    if label:
        middle = (x0 + x1 + bend * (y1 - y0)) / 2, (y0 + y1 - bend * (x1 - x0)) / 2
        axes.annotate(label, middle, (0, 5), textcoords="offset points", ha="center", size="small")


def clip_of(cube: Cube, percentile: float = 99) -> float:
    """An amplitude at which to clip; give one value to all the panels that are compared."""
    magnitudes = np.abs(cube.samples[cube.samples != 0])
    return float(np.percentile(magnitudes, percentile)) if magnitudes.size else 1.0


def show(
    axes: Axes, cube: Cube, title: str = "", clip: float | None = None, **style: Any
) -> AxesImage:
    """A 2-D cube with axis 1 downward. ``style`` goes to ``imshow``: cmap, vmin, ..."""
    clip = clip or clip_of(cube)
    (top, bottom), (left, right) = (
        cube.coordinates(number)[[0, -1]] + np.array([-0.5, 0.5]) * (cube.axes[number - 1].d or 1)
        for number in (1, 2)
    )
    labels = [f"{axis.label} ({axis.unit})" if axis.unit else axis.label for axis in cube.axes]
    axes.set(title=title, ylabel=labels[0], xlabel=labels[1])
    defaults: dict[str, Any] = {"cmap": "gray", "vmin": -clip, "vmax": clip, "aspect": "auto"}
    return axes.imshow(cube.samples.T, extent=(left, right, bottom, top), **(defaults | style))
