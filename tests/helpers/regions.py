"""Where a known-answer gather's noise truly is, and how well a mask matches that."""

import numpy as np
from scipy.ndimage import uniform_filter


def true_region(samples, signal):
    """The noise's power, over 3 traces by 51 samples, beats the signal's and 1/4 of its mean."""
    signal = np.asarray(signal, float)
    noise_power, signal_power = (uniform_filter(x**2, (3, 51)) for x in (samples - signal, signal))
    return (noise_power > signal_power) & (noise_power > np.mean(signal**2) / 4)


def iou(mask, region):
    marked = mask > 0.5
    return (marked & region).sum() / (marked | region).sum()
