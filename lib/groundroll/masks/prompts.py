"""Points and boxes in a picture's pixels: the user's, or found from the evidence."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from groundroll.errors import ParameterError, warn
from groundroll.gather import Array, Gather
from groundroll.masks.options import MaskOptions

_MAX_PATCHES = 4
_POINTS_PER_PATCH = 4
# A patch counts if it holds this part of all the evidence, and somewhere this many dB of it.
_SMALLEST_SHARE = 0.015
_CONVINCING = 4.0


def _no_points() -> Array:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Prompt:
    """One object. Points are rows of (column, row); a box is left, top, right, bottom."""

    inside: Array = field(default_factory=_no_points)
    outside: Array = field(default_factory=_no_points)
    box: Array | None = None


def patches_of(evidence: Array, done: Array | None = None) -> list[Array]:
    """Return the connected areas of positive evidence outside ``done``: most first, no specks."""
    labels, count = ndimage.label(evidence > 0 if done is None else (evidence > 0) & ~done)
    weights = np.bincount(labels.ravel(), np.maximum(evidence, 0).ravel(), count + 1)
    heavy = [k for k in np.argsort(-weights) if k and weights[k] > _SMALLEST_SHARE * weights.sum()]
    return [patch for k in heavy if evidence[patch := labels == k].max() > _CONVINCING]


def found_prompts(evidence: Array, done: Array | None = None) -> list[Prompt]:
    """Prompt each patch with its box, points spread over it, and points in the box but off it."""
    prompts = []
    for patch in patches_of(evidence, done)[:_MAX_PATCHES]:
        rows, columns = np.nonzero(patch)
        box = np.array([columns.min(), rows.min(), columns.max(), rows.max()], float)
        clear = (evidence < -_CONVINCING) & box_area(box, len(evidence))
        prompts.append(Prompt(_spread_over(patch), _spread_over(clear), box))
    return prompts


def given_points(gather: Gather, options: MaskOptions, kind: str, size: int) -> Array:
    """Return the pixels of ``tpoint=`` and ``xpoint=``, or of ``tavoid=`` and ``xavoid=``."""
    times, offsets = (np.array(getattr(options, axis + kind) or ()) for axis in "tx")
    _require_in_record(gather, f"t{kind}", times, times)
    on_spread = _on_spread(gather, f"x{kind}", offsets, offsets)
    return _pixels(gather, times, offsets, size)[on_spread]


def given_boxes(gather: Gather, options: MaskOptions, size: int) -> Array:
    """Return the user's boxes in pixels, one a row. A box may reach beyond the gather."""
    times, offsets = (np.sort(np.reshape(v or (), (-1, 2))) for v in (options.tbox, options.xbox))
    _require_in_record(gather, "tbox", *times.T)
    on_spread = _on_spread(gather, "xbox", *offsets.T)
    return _pixels(gather, times.ravel(), offsets.ravel(), size).reshape(-1, 4)[on_spread]


def grouped(points: Array, boxes: Array, evidence: Array) -> list[Prompt]:
    """Make a prompt of each box with the points in it, and one of the points that are in no box.

    A bare box is ambiguous: the model as readily outlines what surrounds a cone. So it is given
    the points that would have been found inside it.
    """
    prompts, loose = [], np.ones(len(points), bool)
    for box in boxes:
        in_box = ((box[:2] <= points) & (points <= box[2:])).all(axis=1)
        loose &= ~in_box
        if in_box.any():
            prompts.append(Prompt(points[in_box], box=box))
        else:
            found = found_prompts(np.where(box_area(box, len(evidence)), evidence, 0))
            prompts += [replace(prompt, box=box) for prompt in found] or [Prompt(box=box)]
    if loose.any():
        prompts.append(Prompt(points[loose]))
    return prompts


def box_area(box: Array, size: int) -> Array:
    pixels = np.arange(size)
    columns, rows = ((box[k] - 0.5 <= pixels) & (pixels <= box[k + 2] + 0.5) for k in (0, 1))
    return rows[:, None] & columns


def _spread_over(area: Array) -> Array:
    """Choose points deep inside the area, each as far as may be from those before."""
    if not area.any():
        return _no_points()
    depths = ndimage.distance_transform_edt(np.pad(area, 1))[1:-1, 1:-1][area]
    candidates = np.argwhere(area)[:, ::-1].astype(float)
    chosen = [candidates[depths.argmax()]]
    apart = np.full(len(candidates), np.inf)
    for _ in range(_POINTS_PER_PATCH - 1):
        apart = np.minimum(apart, np.hypot(*(candidates - chosen[-1]).T))
        chosen.append(candidates[(apart * np.minimum(depths, len(area) / 36)).argmax()])
    return np.array(chosen)


def _pixels(gather: Gather, times: Array, offsets: Array, size: int) -> Array:
    # Half a trace or sample beyond the last, the picture ends.
    margin = max(gather.spacing, 1e-9) / 2
    places = np.r_[gather.offsets[0] - margin, gather.offsets, gather.offsets[-1] + margin]
    traces = np.interp(offsets, places, np.r_[0, np.arange(gather.ntraces) + 0.5, gather.ntraces])
    samples = (times - gather.t0) / gather.dt + 0.5
    fractions = np.column_stack([traces / gather.ntraces, samples / gather.nsamples])
    return np.clip(fractions * size - 0.5, 0, size - 1)


def _require_in_record(gather: Gather, name: str, firsts: Array, lasts: Array) -> None:
    start, end = gather.times[[0, -1]]
    beyond = (lasts < start - gather.dt) | (firsts > end + gather.dt)
    if beyond.any():
        raise ParameterError(
            f"{name}={firsts[beyond][0]:g} is outside the record, {start:g} to {end:g} s; give "
            "times in seconds"
        )


def _on_spread(gather: Gather, name: str, firsts: Array, lasts: Array) -> Array:
    """Mark the prompts that lie on this gather's spread, and warn of the rest."""
    start, end = gather.offsets[0] - gather.spacing, gather.offsets[-1] + gather.spacing
    reached = (lasts >= start) & (firsts <= end)
    if not reached.all():
        warn(f"part of {name}= lies beyond a gather's offsets, and is ignored there")
    return reached
