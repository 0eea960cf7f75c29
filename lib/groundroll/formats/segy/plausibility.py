"""Judging from four-byte samples themselves how they are stored, where the headers mislead."""

from dataclasses import replace

import numpy as np

from groundroll.formats.segy.samples import SampleFormat, unnormalised_share
from groundroll.gather import Array

_IBM, _INT32, _IEEE = 1, 2, 5
# In bits. Neighbouring samples of white noise differ by under 2; read wrongly, by tens.
_SMOOTH, _WILD = 6.0, 16.0
_FEWEST_WORDS = 64
_MOST_JUMPS = 4096  # So many give their median to a tenth of a bit.


def likelier_format(stored: Array, stated: SampleFormat) -> SampleFormat:
    """Return ``stated``, unless these uint8 (traces, bytes) only make sense byte-swapped."""
    if stated.code not in (_IBM, _IEEE) or np.count_nonzero(stored.view("u4")) < _FEWEST_WORDS:
        return stated
    swapped = SampleFormat(_IEEE, "<" if stated.order == ">" else ">")
    if _wildness(stored, stated) < _WILD or _wildness(stored, swapped) > _SMOOTH:
        return stated
    is_ibm = stated.code == _IBM and not _has_zero_digits(stored, swapped.order)
    return replace(swapped, code=_IBM) if is_ibm else swapped


def four_byte_format(stored: Array, order: str) -> SampleFormat:
    """Tell IEEE floats, IBM floats and integers apart, where only their width is known."""
    ieee = SampleFormat(_IEEE, order)
    if _wildness(stored, ieee) > _WILD:
        return SampleFormat(_INT32, order)
    return ieee if _has_zero_digits(stored, order) else SampleFormat(_IBM, order)


def _wildness(stored: Array, form: SampleFormat) -> float:
    """The mean jump in magnitude, in bits, with a price on sizes that no recording has."""
    with np.errstate(all="ignore"):
        sizes = np.log2(np.abs(form.decode(stored)[stored.view("u4") != 0]))
    is_absurd = ~(np.abs(sizes) < 120)
    jumps = np.abs(np.diff(sizes[~is_absurd]))
    # A synthetic wavelet's tails fade to nothing too, so only a majority counts.
    usual = np.median(jumps[:: 1 + jumps.size // _MOST_JUMPS]) if jumps.size else 0
    return float(usual) + 100 * (is_absurd.mean() > 0.9)


def _has_zero_digits(stored: Array, order: str) -> bool:
    """Whether fractions start with a zero digit, as those of normalised IBM floats never do."""
    return unnormalised_share(stored.view(order + "u4")) > 0.02
