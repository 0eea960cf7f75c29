"""How recorders store samples. Codes under 10 are SEG-2's, and the others SEG-D's."""

import numpy as np

from groundroll.formats.segy.samples import SampleFormat
from groundroll.gather import Array

# As SEG-Y's format code, where it has the same one.
_AS_SEGY = {1: 3, 2: 2, 4: 5, 5: 6, 8036: 7, 8038: 2, 8048: 1, 8058: 5, 8080: 6}
_IN_FOURS = (3, 8015)
# Bytes, bits of the exponent, bits in one step of it, and whether negatives are complemented.
_SHORT_FLOATS = {
    8022: (1, 3, 2, True),
    8024: (2, 3, 2, True),
    8042: (1, 2, 4, False),
    8044: (2, 2, 4, False),
}
CODES = (*_AS_SEGY, *_IN_FOURS, *_SHORT_FLOATS)


def stored_bytes(code: int, nsamples: int) -> int:
    if code in _IN_FOURS:
        return (nsamples + 3) // 4 * 10
    width = (
        _SHORT_FLOATS[code][0] if code in _SHORT_FLOATS else SampleFormat(_AS_SEGY[code], ">").width
    )
    return width * nsamples


def decode(stored: Array, code: int, order: str) -> Array:
    """Return (traces, times) from uint8 (traces, bytes), before any scale factor."""
    if code in _AS_SEGY:
        return SampleFormat(_AS_SEGY[code], order).decode(stored)
    if code in _IN_FOURS:
        # A word of four exponents leads four one's-complement mantissas.
        words = stored.view(order + "i2").astype(np.int32).reshape(len(stored), -1, 5)
        shifts, point = ([0, 4, 8, 12], 0) if code == 3 else ([12, 8, 4, 0], 15)
        exponents = (words[..., :1] >> np.array(shifts, np.int32)) & 15
        mantissas = words[..., 1:] + (words[..., 1:] < 0)
        return np.ldexp(mantissas, exponents - point).reshape(len(stored), -1)
    width, exponent_bits, step, is_complemented = _SHORT_FLOATS[code]
    words = stored.view(f"{order}u{width}").astype(np.int32)
    bits = 8 * width - 1 - exponent_bits
    fractions, exponents = words & (2**bits - 1), (words >> bits) & (2**exponent_bits - 1)
    negatives = fractions - (2**bits - 1) if is_complemented else -fractions
    signed = np.where(words >> (8 * width - 1), negatives, fractions)
    return np.asarray(np.ldexp(signed, step * exponents - bits))
