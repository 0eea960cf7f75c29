"""The pictures of the vision-guided method's flow, and the scores under them."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter

from groundroll.flows import sketch
from groundroll.gather import Gather
from groundroll.masks.attributes import measure_attributes
from groundroll.masks.options import MaskOptions
from groundroll.masks.picture import evidence_picture, render
from groundroll.masks.prompts import found_prompts

DEFAULTS = MaskOptions()
ON = {"marker": "o", "color": "lime", "markeredgecolor": "black", "linestyle": ""}
OFF = {"marker": "X", "color": "red", "markeredgecolor": "white", "linestyle": "", "markersize": 8}


def workflow(figure):
    axes = sketch.canvas(figure)
    gather = sketch.box(axes, (0.7, 2.0), "Gather\nY")
    picture = sketch.box(axes, (2.5, 2.0), "Picture:\nstrength, slope,\nlow frequency")
    prompts = sketch.box(axes, (4.9, 3.0), "Points and boxes,\ngiven or found", fill="0.92")
    words = sketch.box(axes, (2.5, 4.0), "Words", fill="0.92")
    detector = sketch.box(axes, (4.9, 4.0), "OWL-ViT", fill="wheat")
    segmenter = sketch.box(axes, (4.9, 2.0), "Segment Anything", fill="wheat")
    matcher = sketch.box(axes, (4.9, 1.1), "DINOv2", fill="wheat")
    example = sketch.box(axes, (4.9, 0.35), "A marked example", fill="0.92")
    mask = sketch.box(axes, (6.9, 2.0), "Soft mask\nM")
    solve = sketch.box(axes, (8.6, 2.0), "ADMM:\nY = X + M G,\nX and G\nof low rank")
    signal = sketch.box(axes, (10.5, 2.7), "Signal\nY − M G")
    noise = sketch.box(axes, (10.5, 1.3), "Ground roll\nM G")
    for chain in (
        (gather, picture, segmenter, mask, solve, signal),
        (words, detector, prompts, segmenter),
        (picture, matcher, mask),
        (example, matcher),
        (solve, noise),
    ):
        for start, end in pairwise(chain):
            sketch.arrow(axes, start, end)


def true_region(data, truth):
    """Where the noise's local power exceeds the signal's, and a quarter of its mean."""
    noise, signal = (
        uniform_filter(part.astype(float) ** 2, (3, 51))
        for part in (data.samples - truth.samples, truth.samples)
    )
    return data.with_samples(1.0 * ((noise > signal) & (noise > signal.mean() / 4)))


def iou(mask, region):
    marked, true = mask.samples > 0.5, region.samples > 0.5
    return (marked & true).sum() / (marked | true).sum()


def removed(data, signal):
    """In dB. Without the gain, the nearest traces' first samples would decide it alone."""
    before, after = (np.square(c.samples * c.coordinates(1)).sum() for c in (data, signal))
    return 10 * np.log10(before / after)


def outline(axes, mask, colour="red"):
    if mask.samples.min() < 0.5 < mask.samples.max():
        axes.contour(mask.coordinates(2), mask.coordinates(1), mask.samples.T, [0.5], colors=colour)


def model_view(axes, data, style, title):
    """The picture that the model sees, with the prompts that are found in it."""
    gather = Gather(data.samples, data.axes[0].d, data.coordinates(2), data.axes[0].o)
    attributes = measure_attributes(gather, DEFAULTS.vroll)
    image = sketch.show(axes, data, title)
    image.set_data(render(gather, attributes, style, DEFAULTS.size))
    left, right, bottom, top = image.get_extent()

    def placed(pixels):
        return ((left, top) + (pixels + 0.5) / DEFAULTS.size * (right - left, bottom - top)).T

    for prompt in found_prompts(evidence_picture(attributes, DEFAULTS.size)):
        corners = prompt.box[[[0, 1], [2, 1], [2, 3], [0, 3], [0, 1]]]
        axes.plot(*placed(corners), color="white", linestyle="--", scalex=False, scaley=False)
        axes.plot(*placed(prompt.inside), **ON, scalex=False, scaley=False)
        axes.plot(*placed(prompt.outside), **OFF, scalex=False, scaley=False)


def renderings(figure, data):
    for axes, style in zip(figure.subplots(1, 3), ("amplitude", "attributes", "mixed")):
        model_view(axes, data, style, f"render={style}")
        axes.label_outer()


def mask_panel(axes, data, mask, title):
    sketch.show(axes, data, title, clip=sketch.clip_of(data, 80))
    tint = np.zeros((*mask.samples.T.shape, 4))
    tint[...] = (1, 0.6, 0, 0)
    tint[..., 3] = 0.45 * mask.samples.T
    axes.imshow(tint, extent=axes.images[0].get_extent(), aspect="auto")


def kinds_of_mask(figure, data, region, example, marked, *masks, titles, point, box):
    panels = figure.subplots(2, 4).ravel()
    for axes, mask, title in zip(panels, masks, titles):
        mask_panel(axes, data, mask, title)
        outline(axes, region, "blue")
    panels[2].plot(point[1], point[0], **ON)
    (early, late), (left, right) = box
    panels[3].plot([left, right, right, left, left], [early, early, late, late, early], "lime")
    mask_panel(panels[6], example, marked, "The marked example")
    model_view(panels[7], data, DEFAULTS.render, "What the models see")
    for axes in panels:
        axes.label_outer()


def comparison(figure, data, mask, *signals, titles):
    """Signals above and what was removed below, all under one gain and clip."""
    rows = figure.subplots(2, 2 + len(signals), sharex=True, sharey=True)
    level = np.percentile(np.abs(signals[-1].samples), 85, axis=0)
    level = gaussian_filter1d(level, len(level) / 12)
    level[: level.argmax()] = level.max()
    gain = 1 / np.maximum(level, 1e-4 * level.max())

    def show(axes, samples, title):
        sketch.show(axes, data.with_samples(samples * gain), title, clip=3)

    show(rows[0, 0], data.samples, "Input")
    model_view(rows[1, 0], data, DEFAULTS.render, "Picture and found prompts")
    show(rows[0, 1], data.samples, "Outline")
    outline(rows[0, 1], mask)
    sketch.show(rows[1, 1], mask, "Soft mask", clip=1, vmin=0, cmap="viridis")
    for (above, below), signal, title in zip(rows.T[2:], signals, titles):
        show(above, signal.samples, title)
        show(below, data.samples - signal.samples, f"Removed by {title}")
    for axes in rows.flat:
        axes.label_outer()
