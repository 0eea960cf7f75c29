"""A gather, and what a separator made of it, as a Matplotlib figure."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from groundroll.api.objects.unpacked import Source
from groundroll.api.separating import samples_like, unpack_any
from groundroll.display.plot import FORMATS, PlotOptions
from groundroll.errors import ParameterError
from groundroll.formats.claims import Claims, staged_output
from groundroll.gather import Gather
from groundroll.options import parameters_of, unknown_name
from groundroll.reading.resolver import Shot
from groundroll.separator.arrange import pieces
from groundroll.separator.contract import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    data: Shot | Gather | ArrayLike | Any,
    result: Result | ArrayLike | None = None,
    *,
    file: str | Path | None = None,
    component: int | None = None,
    dt: float | None = None,
    offsets: ArrayLike | None = None,
    t0: float | None = None,
    source: Source = None,
    overwrite: bool = False,
    **options: Any,
) -> "Figure":
    """The input; and with a ``result`` or its signal, that and what was removed, at one scale.

    ``data`` and its geometry are as for ``separate``.

    A notebook shows the figure, and ``file`` saves it. Of several components it shows the first,
    or the one with this code. ``options`` are those of ``sfgrplot``, such as ``kind="fk"``.
    Only with ``overwrite`` does ``file`` replace raw data.
    """
    from groundroll.display.plot.figure import draw, encoded, style
    from groundroll.display.plot.section import Section

    for name in options.keys() - parameters_of(PlotOptions).keys():
        raise ParameterError(unknown_name(name, parameters_of(PlotOptions)))
    form = Path(file).suffix.lower().lstrip(".") if file else "png"
    if form not in FORMATS:
        raise ParameterError(f"cannot write {file}; name a .png, .pdf or .svg file")
    claims = Claims(overwrite)
    claims.protect(*(data.provenance.files if isinstance(data, Shot) else ()))
    if file:
        claims.check(file)
    gather = unpack_any(data, dt, offsets, t0, source).gather
    settings = PlotOptions.from_values(options)
    shown = next((x for x in pieces(gather, True) if component in (None, x.component)), None)
    if shown is None:
        raise ParameterError("the gather has no seismic traces of that component; check trid=")
    sections = [Section.of(shown.gather)]
    if result is not None:
        signal = samples_like(result, gather)[shown.traces]
        panels = {"Input": shown.gather.samples, "Signal": signal}
        panels["Removed"] = shown.gather.samples - signal
        sections = [Section.of(shown.gather, x, title) for title, x in panels.items()]
    if isinstance(data, Shot) and not settings.title:
        settings = replace(settings, title=f"Shot {data.name}")
    with style(settings.fontsize):
        figure = draw(sections, settings)
        if file:
            with staged_output(file, claims) as staged:
                staged.write_bytes(encoded(figure, form))
    # Jupyter draws a figure by itself only once pyplot is in use.
    figure._repr_png_ = partial(encoded, figure, "png")  # type: ignore[attr-defined]
    return figure
