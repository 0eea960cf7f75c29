"""From a gather and its prompts to a soft mask of the ground roll."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import binary_propagation

from groundroll.errors import DataError, ParameterError, warn
from groundroll.gather import Array, Gather
from groundroll.geometry.placement import NO_OFFSETS
from groundroll.masks import prompts
from groundroll.masks.attributes import Attributes, measure_attributes
from groundroll.masks.example import Example
from groundroll.masks.options import MaskOptions
from groundroll.masks.picture import evidence_picture, render, to_gather
from groundroll.masks.pretrained import require_libraries
from groundroll.operators.gaussian import smooth
from groundroll.separator.arrange import pieces, with_shared_scale
from groundroll.separator.contract import require_finite
from groundroll.separator.options import ScaleOptions
from groundroll.separator.scaling import scale_and_faults, scale_estimates

FEWEST_TRACES = 3
# Segment Anything cuts a picture into squares of this many pixels.
_PATCH = 16
_AUTOMATIC_PASSES = 2  # The second prompts what the first missed.
_EVIDENT, _UNMISTAKABLE = 2.0, 12.0  # dB of evidence: to begin an outline, and to extend one
# The mask wherever ground roll can be, but is not outlined: there it is removed only at a price.
_FAINT = 0.4


def find_mask(
    gather: Gather,
    options: MaskOptions | None = None,
    example: Example | None = None,
    threads: int = 1,
) -> Array:
    """Find the mask of any gather, in its own trace order. Receiver lines are masked one by one."""
    return find_line_masks(gather, options or MaskOptions(), example, threads, ScaleOptions())[0]


def find_line_masks(
    gather: Gather,
    options: MaskOptions,
    example: Example | None,
    threads: int,
    pinned: ScaleOptions,
) -> tuple[Array, list[dict[str, Any]]]:
    """Find the mask as ``find_mask`` does, and return each line's estimates too."""
    require_finite(gather)
    mask, estimates = np.zeros(gather.samples.shape, np.float32), []
    for piece in with_shared_scale(gather, list(pieces(gather))):
        live = piece.gather.live.sum()
        if 0 < live < FEWEST_TRACES:
            warn(f"a gather or line with under {FEWEST_TRACES} live traces gets an empty mask")
        elif live:
            if not piece.gather.offsets.any():
                raise DataError(NO_OFFSETS)
            mended = scale_and_faults(piece.gather, pinned).mended
            mask[piece.traces], found = mask_line(mended, options, example, threads)
            estimates.append(found | scale_estimates(mended))
    return mask, estimates


def check_prompts(options: MaskOptions, example: Example | None) -> None:
    if example and (options.prompts or not options.uses_model):
        other = f"{options.prompts[0]}=" if options.prompts else "model=none"
        raise ParameterError(f"example= cannot be combined with {other}; drop one of them")


def mask_line(
    gather: Gather, options: MaskOptions, example: Example | None = None, threads: int = 1
) -> tuple[Array, dict[str, Any]]:
    """Mask one line in offset order, over 0.5 within the outline; and return the estimates too."""
    check_prompts(options, example)
    if options.fsplit and options.fsplit > gather.nyquist:
        raise ParameterError(
            f"fsplit={options.fsplit:g} is above Nyquist, {gather.nyquist:g} Hz; lower it"
        )
    attributes = measure_attributes(gather, options.vroll, options.fsplit)
    estimates: dict[str, Any] = {"fsplit": attributes.split}
    period = attributes.period / gather.dt
    evidence = smooth(attributes.evidence, 1, 0.5 * period)
    if not options.uses_model:
        region = np.zeros(evidence.shape, bool)
        for patch in prompts.patches_of(evidence):
            region |= patch
    else:
        require_libraries()
        from groundroll.pool.pytorch import isolated

        with isolated(0, threads):
            if example:
                from groundroll.masks.matcher import match

                region = match(gather, example, options) > 0
            else:
                region = _segment(gather, attributes, options, estimates)
                if not options.prompts:  # The model's outline is often too wide.
                    region &= np.logical_or.accumulate(evidence > _EVIDENT, axis=1)
    mask = feathered(region, period)
    if region.any() and not (example or options.prompts):
        mask = np.maximum(mask, _FAINT * attributes.reach)
    return mask, estimates | {"covered": round(float((mask > 0.5).mean()), 3)}


def feathered(region: Array, period: float) -> Array:
    """Give a region a soft edge and a faint skirt, since ground roll fades with no clear end.

    ``period`` is the ground roll's, in samples.
    """
    edge = 1.3 * smooth(region, 0.5, 0.25 * period)
    skirt = 0.8 * smooth(region, min(4, len(region) / 20), 2 * period)
    return np.clip(np.maximum(edge, skirt) - 0.01, 0, 1)


def _segment(
    gather: Gather, attributes: Attributes, options: MaskOptions, estimates: dict[str, Any]
) -> Array:
    """Outline the ground roll with Segment Anything, from the user's prompts or our own."""
    from groundroll.masks.segmenter import Segmenter, load_segmenter

    size = _PATCH * round(options.size / _PATCH)
    points = prompts.given_points(gather, options, "point", size)
    avoided = prompts.given_points(gather, options, "avoid", size)
    boxes = prompts.given_boxes(gather, options, size)
    is_prompted = options.tpoint or options.tbox or options.text
    if is_prompted and not (len(points) or len(boxes) or options.text):
        raise DataError(
            f"every prompt lies beyond the offsets, {gather.offsets[0]:g} to "
            f"{gather.offsets[-1]:g} m; give signed offsets in xpoint= and xbox="
        )
    model = load_segmenter(options.model, size, options.device)
    picture = render(gather, attributes, options.render, size)
    evidence = evidence_picture(attributes, size)
    if options.text:
        from groundroll.masks.detector import detect, load_detector

        detector = load_detector(options.detector, options.device)
        proposed, confidence = detect(*detector, picture, options.text)
        boxes = np.concatenate([boxes, proposed])
        estimates["confidence"] = round(confidence, 4)
    objects = (
        prompts.grouped(points, boxes, evidence) if is_prompted else prompts.found_prompts(evidence)
    )
    estimates["objects"] = 0
    region = np.zeros((size, size), bool)
    segmenter = Segmenter(model, picture, evidence) if objects else None
    for _ in range(1 if is_prompted else _AUTOMATIC_PASSES):
        for prompt in objects:
            assert segmenter
            region |= segmenter.outline(replace(prompt, outside=np.r_[prompt.outside, avoided]))
        estimates["objects"] += len(objects)
        # What the outlines missed is prompted again.
        objects = prompts.found_prompts(evidence, done=region)
    region = to_gather(region, gather) > 0.5
    if options.prompts:
        return region
    # The model rounds off tips, and the tip of a cone holds most of its energy.
    return binary_propagation(region, mask=region | (attributes.evidence > _UNMISTAKABLE))
