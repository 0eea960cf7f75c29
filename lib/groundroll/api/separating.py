"""Any method, on a shot or on NumPy arrays."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from groundroll.api.objects import is_from_a_library, unpack, unsupported
from groundroll.api.objects.unpacked import Source, Unpacked
from groundroll.errors import DataError, ParameterError
from groundroll.formats.segy.options import LONGEST_INTERVAL
from groundroll.gather import SINGLE, Array, Gather
from groundroll.geometry.component_names import named_components
from groundroll.geometry.components import with_names
from groundroll.geometry.placement import NO_OFFSETS
from groundroll.methods import find_method, method_names
from groundroll.options import Options, given_values
from groundroll.pool.process import keep_freed_memory
from groundroll.progress import open_bar, showing_bars
from groundroll.reading.resolver import Shot
from groundroll.reading.survey import Survey
from groundroll.separator.contract import Result, Separator
from groundroll.separator.method import Attachment, Context, Method, Panel, resolve
from groundroll.separator.polygons import Polygons, with_polygon

MethodChoice = str | Options
"""A separator's name, or its options, such as ``LowcutOptions(flo=12)``."""


def separate(
    data: ArrayLike | Gather | Shot | Any,
    *,
    dt: float | None = None,
    offsets: ArrayLike | None = None,
    t0: float | None = None,
    source: Source = None,
    velocity: ArrayLike | None = None,
    method: MethodChoice = "groundroll",
    outputs: tuple[str, ...] = (),
    jobs: int = 1,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Split one gather into signal and noise. Units are seconds and metres.

    ``data`` is a Shot, a Gather, or an array of (traces, times) or (lines, traces, times) with
    ``dt`` and one offset a trace. ``method`` is a name, or options such as
    ``LowcutOptions(flo=12)``. ``velocity`` is NMO velocity at each time. ``options`` are the
    program's parameters, such as ``vmax`` or ``agc``; ``mask`` and the like take arrays shaped as
    ``data``. ``outputs`` names the further outputs wanted in ``Result.panels`` and
    ``Findings.attachments``.

    ``data`` may also be an ObsPy Stream, an xarray DataArray or a DASCore Patch, which has its own
    sampling and geometry. ``source`` is the shot's place, where it has only the receivers'. The
    signal, the noise and the panels are then copies of it with other samples.
    """
    chosen, options = chosen_method(method, options)
    name = data.name if isinstance(data, Shot) else ""
    polygon, components = options.pop("polygon", None), options.pop("components", None)
    if jobs < 1:
        raise ParameterError(f"jobs={jobs} is too small; use 1 or more")
    unpacked = unpack_any(data, dt, offsets, t0, source)
    gather, shape = unpacked.gather, _shape_of(data, unpacked.gather)
    if components is not None:
        gather = _with_components(gather, components, shape if unpacked.axes is None else ())
    companions, loaded = dict(gather.companions), {}
    for item in (Panel("mask", ""), *chosen.inputs):
        if (value := options.pop(item.name, None)) is None:
            continue
        if isinstance(item, Attachment):
            loaded[item.name] = resolve(item.handler)(str(value))
        else:
            companions[item.name] = _companion(item.name, value, unpacked, shape)
    if velocity is not None and np.shape(velocity) not in ((), (gather.nsamples,)):
        raise DataError(f"velocity has shape {np.shape(velocity)}; give one value a time sample")
    if unknown := set(outputs) - {item.name for item in chosen.outputs}:
        raise ParameterError(f"sf{chosen.name} has no output named {unknown.pop()}")
    given = gather.velocity if velocity is None else np.full(gather.nsamples, velocity, float)
    context = Context(threads=jobs, gather=name, wanted=frozenset(outputs), loaded=loaded)
    context.source = data.placement.source if isinstance(data, Shot) else None
    keep_freed_memory()
    with _steps_shown(chosen, progress) as show, _naming_the_lack(unpacked.lack):
        result = Separator(chosen, options)(
            replace(gather, velocity=given, companions=companions),
            replace(context, progress=show),
            with_polygon(None, None if polygon is None else _polygons(polygon, name), name),
        )
    signal, noise = result.signal, result.noise
    if np.ptp(unpacked.gains):
        noise = noise / unpacked.gains
        signal = signal / unpacked.gains
    panels = {name: unpacked.like(values) for name, values in result.panels.items()}
    return Result(unpacked.like(signal), unpacked.like(noise), panels, result.findings)


def chosen_method(
    choice: MethodChoice, options: Mapping[str, Any]
) -> tuple[Method, dict[str, Any]]:
    """The method, and the values of its options object overridden by ``options``."""
    if isinstance(choice, str):
        return find_method(choice), dict(options)
    for method in map(find_method, method_names()):
        if type(choice) is method.options:
            return method, {**given_values(choice), **options}
    raise ParameterError("method= takes a separator's name, or options such as LowcutOptions()")


def samples_like(result: Any, gather: Gather) -> Array:
    """A Result's signal, or an array or another library's object, as the gather's samples."""
    given = result.signal if isinstance(result, Result) else result
    samples = found.gather.samples if (found := unpack(given)) else np.asarray(given, np.float32)
    if samples.size != gather.samples.size or samples.shape[-1] != gather.nsamples:
        raise DataError(f"a result has shape {samples.shape}, and its shot {gather.samples.shape}")
    return samples.reshape(gather.samples.shape)


@contextmanager
def _steps_shown(method: Method, progress: bool | None) -> Iterator[Callable[[int, int], None]]:
    """A bar for a method that reports its steps, once it has taken a second."""
    with showing_bars(progress):
        bar = open_bar(f"sf{method.name}", 100, counts=False, delay=1, leave=False)
        if bar is None:
            yield lambda done, total: None
            return
        with bar:
            yield lambda done, of: bar.update(max(min(100 * done // max(of, 1), 100) - bar.n, 0))


@contextmanager
def _naming_the_lack(lack: str) -> Iterator[None]:
    """Where a method needs offsets, say how this kind of object gets them."""
    try:
        yield
    except DataError as error:
        if lack and str(error) == NO_OFFSETS:
            raise DataError(lack) from None
        raise


def unpack_any(
    data: Any, dt: float | None, offsets: ArrayLike | None, t0: float | None, source: Source
) -> Unpacked:
    """The gather of whatever ``separate`` takes, and how to give results the same form."""
    if isinstance(data, Gather | Shot):
        if dt is not None or offsets is not None or t0 or source is not None:
            raise ParameterError("a Gather has its own dt, offsets and t0; leave those out")
        return Unpacked(data.gather if isinstance(data, Shot) else data, lambda samples: samples)
    if isinstance(data, Survey | str | Path):
        raise ParameterError("this takes one shot; give open_survey(...)[0], or use run_batch")
    # With dt=, another library's object is taken for the array that it holds.
    if dt is None and (unpacked := unpack(data, source, t0)):
        if offsets is None:
            return unpacked
        return replace(
            unpacked, gather=replace(unpacked.gather, offsets=np.ravel(offsets), receivers=None)
        )
    if dt is None and is_from_a_library(data):
        raise unsupported(data)
    try:
        # A list of masked traces keeps its masks only through np.ma.
        samples: Array = np.ma.asarray(data)
    except (TypeError, ValueError):
        raise unsupported(data) from None
    if samples.dtype.kind not in "biufc":
        raise unsupported(data)
    if source is not None:
        raise ParameterError("an array has no distances for source=; give offsets= instead")
    gather = _of_array(
        samples if np.ma.is_masked(samples) else np.asarray(samples), dt, offsets, t0
    )
    return Unpacked(gather, lambda values: values.reshape(samples.shape))


def _shape_of(data: Any, gather: Gather) -> tuple[int, ...]:
    """That of an array or of an object that holds one; or else (traces, times)."""
    if isinstance(data, list | tuple):
        return np.shape(data)
    return tuple(getattr(data, "shape", gather.samples.shape))


def _companion(name: str, value: Any, unpacked: Unpacked, shape: tuple[int, ...]) -> Array:
    """A mask or a model, which is shaped as the data or is an object like it."""
    gather, like = unpacked.gather, unpack(value)
    if like and like.gather.samples.shape == gather.samples.shape:
        return like.gather.samples / (like.gains if name == "mask" else 1)
    if like or np.shape(value) != shape:
        found = like.gather.samples.shape if like else np.shape(value)
        raise DataError(f"{name} has shape {found}; give the data's, {shape}")
    samples = np.ma.filled(np.ma.asarray(value, np.float32), 0)
    return (samples.transpose(unpacked.axes) if unpacked.axes else samples).reshape(
        gather.samples.shape
    )


def _of_array(
    samples: Array, dt: float | None, offsets: ArrayLike | None, t0: float | None
) -> Gather:
    if dt is None:
        raise ParameterError("dt is needed: the sample interval, in seconds")
    if dt > LONGEST_INTERVAL:
        raise ParameterError(f"dt={dt:g} is in seconds; for 4 ms use dt=0.004")
    if samples.ndim not in (2, 3) or not samples.size:
        raise DataError(f"data has shape {samples.shape}; give (traces, times) or one 3-D shot")
    lines = np.repeat(np.arange(len(samples)) + 1, samples.shape[1]) if samples.ndim == 3 else None
    traces = samples.reshape(-1, samples.shape[-1])
    distances = np.zeros(len(traces)) if offsets is None else np.ravel(offsets)
    if samples.ndim == 3 and len(distances) == samples.shape[1]:
        distances = np.tile(distances, len(samples))
    return Gather(traces, dt, distances, t0 or 0.0, lines=lines)


def _with_components(gather: Gather, given: Any, shape: tuple[int, ...]) -> Gather:
    """From a code a trace, or from names: of the first of three axes, or of a station's traces."""
    words = given.split(",") if isinstance(given, str) else list(given)
    if not all(isinstance(word, str) for word in words):
        return replace(gather, components=np.ravel(given))
    pattern = named_components(words)
    if len(shape) == 3 and shape[0] == len(pattern):
        return replace(gather, components=np.repeat(pattern, shape[1]), lines=None)
    known = np.full(gather.ntraces, SINGLE) if gather.components is None else gather.components
    stations = gather.offsets if gather.receivers is None else gather.receivers @ [1, 1j]
    return replace(gather, components=with_names(known, words, stations))


def _polygons(given: Any, gather: str) -> Polygons:
    """From a table's name, or from (offset, time) corners."""
    if isinstance(given, str | Path):
        polygons = Polygons.read(given)
        if not gather and len(polygons.picks) > 1:
            raise ParameterError("polygon= has several control shots; give a survey's Shot as data")
        return polygons
    corners = np.asarray(given, float)
    if corners.ndim != 2 or corners.shape[1] != 2:
        raise ParameterError(f"polygon has shape {corners.shape}; give (offset, time) corners")
    return Polygons({None: (corners[:, 1], corners[:, 0])}, 1.0)
