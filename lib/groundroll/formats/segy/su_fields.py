"""Bytes 181 to 240 of a trace header, where SU and SEG-Y each have fields of their own.

SU has six floats there, then ``ntr``, ``mark`` and 14 unassigned shorts. SEG-Y's midpoint, line
and shotpoint numbers are carried in those shorts, so that they outlast a pipe of SU's programs.
"""

from collections.abc import Mapping

import numpy as np

from groundroll.formats.tfile import KEYS
from groundroll.gather import Array

FIRST_OWN_KEY = KEYS.index("cdpx")
FIRST_OWN_BYTE = 181
FLOATS = ("d1", "f1", "d2", "f2", "ungpow", "unscale")
_FLOATS, _NTR, _UNASSIGNED = slice(180, 204), slice(204, 208), slice(212, 240)
_CARRIED = ("cdpx", "cdpy", "iline", "xline", "shnum", "shsca")
_CARRYING = 0x5347  # In the first of the shorts. The second is SEG-Y's time scalar, and stays 0.


def own_values(headers: Array, order: str) -> dict[str, float]:
    """The first trace's floats and ``ntr``, where it has them. SU's plots read no other's."""
    floats = _words(headers[:1], _FLOATS, order + "f4")[0]
    values = {name: float(x) for name, x, is_own in zip(FLOATS, floats, _are_own(floats)) if is_own}
    count = int(_words(headers[:1], _NTR, order + "i4")[0, 0])
    return values | ({"ntr": count} if count > 0 else {})


def as_segy_columns(headers: Array, order: str) -> Array:
    """Return what SU headers hold of the keys from ``cdpx`` on, as int32 (traces, keys)."""
    columns = np.zeros((len(headers), len(KEYS) - FIRST_OWN_KEY), np.int32)
    # SU's segyread leaves SEG-Y's integers in place, and as floats they are absurdly small.
    are_own = _are_own(_words(headers, _FLOATS, order + "f4")[:, :5])
    columns[:, :5] = np.where(are_own, 0, _words(headers, _FLOATS, order + "i4")[:, :5])
    shorts = _words(headers, _UNASSIGNED, order + "u2").astype(np.uint32)
    if (carries := shorts[:, 0] == _CARRYING).any():
        carried = (shorts[:, 2::2] << 16 | shorts[:, 3::2]).view(np.int32)
        columns[carries, : len(_CARRIED)] = carried[carries]
    return columns


def write_su_fields(
    headers: Array, order: str, columns: Mapping[str, Array | int], own: Mapping[str, float]
) -> None:
    """Replace bytes 181 to 240 by SU's ``own`` values, and what is carried of SEG-Y's."""
    headers[:, FIRST_OWN_BYTE - 1 : 240] = 0
    headers[:, _FLOATS] = np.array([own.get(x, 0) for x in FLOATS], order + "f4").view(np.uint8)
    headers[:, _NTR] = np.array([own.get("ntr", 0)], order + "i4").view(np.uint8)
    carried = np.column_stack([np.broadcast_to(columns.get(x, 0), len(headers)) for x in _CARRIED])
    carried = carried.astype(np.int32).view(np.uint32)
    # As halves, since SU swaps these bytes two at a time.
    shorts = np.zeros((len(headers), 14), order + "u2")
    shorts[:, 0] = _CARRYING * carried.any(axis=1)
    shorts[:, 2::2], shorts[:, 3::2] = carried >> 16, carried & 0xFFFF
    headers[:, _UNASSIGNED] = shorts.view(np.uint8)


def _words(headers: Array, span: slice, kind: str) -> Array:
    return np.ascontiguousarray(headers[:, span]).view(kind)


def _are_own(floats: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray((np.abs(floats) > 1e-9) & (np.abs(floats) < 1e30))
