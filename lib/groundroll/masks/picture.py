"""A gather as a square colour picture, and the way back."""

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.special import expit

from groundroll.analysis.scale import time_scale
from groundroll.gather import Array, Gather
from groundroll.masks.attributes import Attributes

# An attribute this many dB from undecided lights three quarters of its colour.
_CONTRAST = 3.0
_GAIN_WINDOW = 0.3  # s, in standard units.


def render(gather: Gather, attributes: Attributes, style: str, size: int) -> Array:
    """Draw a gather as (size, size, 3) colours from 0 to 1, with time downwards.

    Strength is red and slowness green, so ground roll is yellow on blue. The traces' own
    texture lies over that, since the models follow edges and texture as well as colour.
    """
    red, green, low = (
        expit((decibels - attributes.ahead) / _CONTRAST)
        for decibels in (attributes.strength, attributes.slowness, attributes.lowness)
    )
    texture = _gained(gather)
    channels = {
        "mixed": [
            0.15 * texture + c for c in (0.15 + 0.7 * red, 0.15 + 0.6 * green, 0.5 - 0.3 * low)
        ],
        "attributes": [red, green, low],
        "amplitude": [0.5 + 0.5 * texture] * 3,
    }[style]
    return np.stack([to_picture(channel, size) for channel in channels], axis=-1).clip(0, 1)


def evidence_picture(attributes: Attributes, size: int) -> Array:
    """Resample the evidence to the picture's pixels, smoothed so that it forms whole patches."""
    return gaussian_filter(to_picture(attributes.evidence, size), size / 150)


def to_picture(values: Array, size: int) -> Array:
    return resized(values.T, (size, size))


def to_gather(values: Array, gather: Gather) -> Array:
    return resized(values.T, gather.samples.shape)


def resized(values: Array, shape: tuple[int, ...]) -> Array:
    """Resize by linear interpolation between pixel centres, which averages where it shrinks."""
    rows, columns = (_resampling(old, new) for old, new in zip(values.shape, shape))
    return np.asarray(rows @ values.astype(np.float32) @ columns.T)


def _resampling(old: int, new: int) -> Array:
    centres = (np.arange(new) + 0.5) * old / new - 0.5
    distances = np.abs(np.arange(old) - centres[:, None]) / max(old / new, 1)
    weights = np.maximum(1 - distances, 0).astype(np.float32)
    return weights / weights.sum(axis=1, keepdims=True)


def _gained(gather: Gather) -> Array:
    """Apply one gain in time to all traces, which keeps ground roll stronger than its sides."""
    samples = gather.samples / (np.abs(gather.samples).max() or 1)
    width = min(_GAIN_WINDOW * time_scale(gather) / gather.dt, gather.nsamples)
    level = np.sqrt(gaussian_filter1d((samples**2).mean(axis=0), width))
    return np.tanh(1.5 * samples / (level + 1e-12))
