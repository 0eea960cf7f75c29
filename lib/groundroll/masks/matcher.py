"""DINOv2: marks what looks like the marked part of an example."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from groundroll.gather import Array, Gather
from groundroll.masks.attributes import measure_attributes
from groundroll.masks.example import Example
from groundroll.masks.options import MaskOptions
from groundroll.masks.picture import render, resized, to_gather
from groundroll.masks.pretrained import load_model, pixel_values

# Added to the covariance of the features, which have unit length.
_DAMPING = 3e-4


@dataclass(frozen=True, eq=False)
class _Template:
    """The direction in feature space that leads from unmarked patches to marked ones."""

    centre: Array
    direction: Array
    split: float


@lru_cache(maxsize=1)
def load_matcher(name: str, device: str) -> Any:
    return load_model("matcher", name, "Dinov2Model", device)


def match(gather: Gather, example: Example, options: MaskOptions) -> Array:
    """Positive where the gather is more like the example's marked part than like the rest."""
    model = load_matcher(options.matcher, options.device)
    if options not in example.templates:
        example.templates[options] = _template(model, example, gather.spacing, options)
    template: _Template = example.templates[options]
    features = _features(model, gather, options, template.split)
    likeness = (features - template.centre) @ template.direction
    return to_gather(gaussian_filter(likeness, 0.6), gather)


def _template(model: Any, example: Example, spacing: float, options: MaskOptions) -> _Template:
    offsets = spacing * np.arange(example.samples.shape[1])
    features, marked = [], []
    split = options.fsplit
    for samples, mask in zip(example.samples, example.mask):
        # Its mirror image too, since the next shot may lie at the other end of its spread.
        for order in (slice(None), slice(None, None, -1)):
            gather = Gather(samples[order], example.dt, offsets)
            if gather.live.any():
                split = split or measure_attributes(gather, options.vroll, in_cone=False).split
                grid = _features(model, gather, options, split)
                features.append(grid.reshape(-1, grid.shape[-1]))
                marked.append(resized(mask[order].T, grid.shape[:2]).ravel())
    assert split is not None
    return _Template(*_discriminant(np.concatenate(features), np.concatenate(marked)), split)


def _discriminant(features: Array, marked: Array) -> tuple[Array, Array]:
    """Fisher's, with both kinds of patch weighing the same however small the mask."""
    inside, outside = (share / max(share.sum(), 1e-9) for share in (marked, 1 - marked))
    weights = (inside + outside) / 2
    centre = weights @ features
    centred = (features - centre).astype(np.float64)
    covariance = (centred.T * weights) @ centred + _DAMPING * np.eye(len(centre))
    return centre, np.linalg.solve(covariance, (inside - outside) @ centred)


def _features(model: Any, gather: Gather, options: MaskOptions, split: float) -> Array:
    """(rows, columns, features), each of unit length."""
    cells = round(options.size / model.config.patch_size)
    attributes = measure_attributes(gather, options.vroll, split, in_cone=False)
    picture = render(gather, attributes, options.render, cells * model.config.patch_size)
    tokens = model(pixel_values=pixel_values(picture, model)).last_hidden_state[0, -(cells**2) :]
    features = tokens.cpu().numpy().reshape(cells, cells, -1)
    return features / np.linalg.norm(features, axis=-1, keepdims=True)
