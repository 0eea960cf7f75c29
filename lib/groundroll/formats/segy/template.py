"""New samples in a file's own records, as a template gives them."""

from collections.abc import Iterable

import numpy as np

from groundroll.errors import DataError, warn
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES, FileHeader
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.samples import UnstorableError
from groundroll.gather import Array

IEEE = 5
"""The format code of 4-byte IEEE floats."""
_FEWEST_COUNTS = 8  # Below this peak, rounding to integers costs over 6 % of it.


def needs_floats(old: Layout, blocks: Iterable[tuple[range, Array, Array]]) -> bool:
    """Whether the template's integers cannot hold the new samples; a warning then says why.

    ``blocks`` are the numbers of some traces, their records and their new samples.
    """
    for traces, records, samples in blocks:
        # What is unchanged keeps its bytes, even if float32 has rounded it past the limit.
        changed = np.where(samples == old.decode(records), np.float32(0), samples)
        try:
            old.encode(records, changed)
        except UnstorableError as error:
            problem = f"trace {traces[error.row] + 1}: {error.problem}"
        else:
            if not _is_too_small(old, records, samples):
                continue
            problem = f"rounding to {old.format.name} would lose much of these small amplitudes"
        warn(f"{problem}; so the output holds IEEE floats, with format code {IEEE}")
        return True
    return False


def file_header(opening: bytes, old: Layout, new: Layout, relabels: bool) -> bytes:
    """The template's file headers in the new byte order; with ``relabels``, the new format too."""
    if not opening:
        return opening
    header = FileHeader(opening, old.order)
    if new.order != old.order:
        header.swap_byte_order()
    if relabels:
        header["format"] = new.format.code
    return bytes(header.content) + opening[FILE_HEADER_BYTES:]


def encoded(
    layout: Layout, headers: Array, samples: Array, traces: range, in_place: bool = False
) -> Array:
    """Records. With ``in_place``, ``headers`` are whole ones, and unchanged samples keep bytes."""
    try:
        if in_place:
            layout.update(records := headers, samples)
        else:
            records = layout.encode(headers, samples)
    except UnstorableError as error:
        raise DataError(
            f"trace {traces[error.row] + 1}: {error.problem}; write floats with format=ieee"
        ) from None
    if layout.format.limits and _is_too_small(layout, headers, samples):
        warn(
            f"rounding to {layout.format.name} loses much of these small amplitudes; "
            "give format=ieee"
        )
    return records


def _is_too_small(layout: Layout, headers: Array, samples: Array) -> bool:
    counts = layout.unweighted(headers, samples)
    return bool(0 < np.abs(counts).max() < _FEWEST_COUNTS and (counts % 1).any())
