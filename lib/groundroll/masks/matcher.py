"""DINOv2: marks what looks like the marked part of an example."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather
from groundroll.masks.attributes import measure_attributes
from groundroll.masks.example import Example
from groundroll.masks.options import MaskOptions
from groundroll.masks.picture import render, resized, to_gather
from groundroll.masks.pretrained import load_model, pixel_values
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import unit_peak

# Added to the covariance of the features, which have unit length.
_DAMPING = 3e-4


@lru_cache(maxsize=1)
def load_matcher(name: str, device: str) -> Any:
    return load_model("matcher", name, "Dinov2Model", device)


def match(gather: Gather, example: Example, options: MaskOptions) -> Array:
    """Return a map, positive where the gather is more like the marked part than like the rest."""
    model = load_matcher(options.matcher, options.device)
    if options not in example.templates:
        example.templates[options] = _template(model, example, gather.spacing, options)
    centre, direction = example.templates[options]
    likeness = (_features(model, gather, options) - centre) @ direction
    return to_gather(smooth(likeness, 0.6, 0.6), gather)


def _template(
    model: Any, example: Example, spacing: float, options: MaskOptions
) -> tuple[Array, Array]:
    """Return a point in feature space, and the direction from unmarked patches to marked ones."""
    features, marked = [], []
    for samples, mask in zip(example.samples, example.mask):
        if not samples.any():
            continue
        # Its mirror image too, since the next shot may lie at the other end of its spread.
        for order in (slice(None), slice(None, None, -1)):
            # It has no offsets; the source is taken to be by its strongest traces.
            source = smooth(np.abs(unit_peak(samples[order])).mean(axis=1), 2).argmax()
            gather = Gather(samples[order], example.dt, spacing * (np.arange(len(mask)) - source))
            grid = _features(model, gather, options)
            features.append(grid.reshape(-1, grid.shape[-1]))
            marked.append(resized(mask[order].T, grid.shape[:2]).ravel())
    return _discriminant(np.concatenate(features), np.concatenate(marked))


def _discriminant(features: Array, marked: Array) -> tuple[Array, Array]:
    """Fit Fisher's discriminant, C^-1 (mean inside - mean outside); return the centre and it.

    Both kinds of patch weigh the same, however small the mask.
    """
    inside, outside = (share / max(share.sum(), 1e-9) for share in (marked, 1 - marked))
    weights = (inside + outside) / 2
    centre = weights @ features
    centred = (features - centre).astype(np.float64)
    covariance = (centred.T * weights) @ centred + _DAMPING * np.eye(len(centre))
    return centre, np.linalg.solve(covariance, (inside - outside) @ centred)


def _features(model: Any, gather: Gather, options: MaskOptions) -> Array:
    """Return the model's features of each patch, of unit length: (rows, columns, features)."""
    gather = replace(gather, scale=scale_of(gather))
    cells = round(options.size / model.config.patch_size)
    attributes = measure_attributes(gather, options.vroll, options.fsplit, in_cone=False)
    picture = render(gather, attributes, options.render, cells * model.config.patch_size)
    tokens = model(pixel_values=pixel_values(picture, model)).last_hidden_state[0, -(cells**2) :]
    features = tokens.cpu().numpy().reshape(cells, cells, -1)
    return features / np.linalg.norm(features, axis=-1, keepdims=True)
