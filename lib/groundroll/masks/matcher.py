"""DINOv2: marks what looks like the marked part of an example."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from groundroll.gather import Array, Gather
from groundroll.masks.attributes import measure_attributes
from groundroll.masks.example import Example
from groundroll.masks.options import MaskOptions
from groundroll.masks.picture import render, resized, to_gather
from groundroll.masks.pretrained import load_model, pixel_values

# A patch this much less alike than the best match has 1/e of its vote.
_TEMPERATURE = 0.03


@dataclass(frozen=True, eq=False)
class _Patches:
    features: Array
    marked: Array
    split: float


@lru_cache(maxsize=1)
def load_matcher(name: str, device: str) -> Any:
    return load_model("matcher", name, "Dinov2Model", device)


def match(gather: Gather, example: Example, options: MaskOptions) -> Array:
    """For each sample, the marked share of the example's patches that resemble its own."""
    model = load_matcher(options.matcher, options.device)
    if options not in example.learnt:
        example.learnt[options] = _example_patches(model, example, gather.spacing, options)
    known: _Patches = example.learnt[options]
    features = _features(model, gather, options, known.split)
    likeness = features @ known.features.T
    votes = np.exp((likeness - likeness.max(axis=-1, keepdims=True)) / _TEMPERATURE)
    return to_gather(votes @ known.marked / votes.sum(axis=-1), gather)


def _example_patches(
    model: Any, example: Example, spacing: float, options: MaskOptions
) -> _Patches:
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
    return _Patches(np.concatenate(features), np.concatenate(marked), split)


def _features(model: Any, gather: Gather, options: MaskOptions, split: float) -> Array:
    """(rows, columns, features), each of unit length."""
    cells = round(options.size / model.config.patch_size)
    attributes = measure_attributes(gather, options.vroll, split, in_cone=False)
    picture = render(gather, attributes, options.render, cells * model.config.patch_size)
    tokens = model(pixel_values=pixel_values(picture, model)).last_hidden_state[0, -(cells**2) :]
    features = tokens.cpu().numpy().reshape(cells, cells, -1)
    return features / np.linalg.norm(features, axis=-1, keepdims=True)
