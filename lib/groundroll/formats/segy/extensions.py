"""Revision 2's extra trace headers, of which each trace may have fewer than the file's most.

In memory, all records have the most: those that a trace lacks are ``ABSENT`` blocks, which are
taken out again as it is written.
"""

import numpy as np

from groundroll.formats.open_file import OpenFile
from groundroll.formats.segy.fields import HEADER_BYTES
from groundroll.gather import Array

ABSENT = np.frombuffer(b"No such header. " * 15, np.uint8)
_NAMES = tuple("SEG00001".encode(encoding) for encoding in ("ascii", "cp037"))
_SAMPLES, _COUNT, _NAME = slice(114, 116), slice(156, 158), slice(232, 240)


def count_extensions(
    file: OpenFile, span: range, order: str, most: int, nsamples: int, width: int
) -> bytes:
    """Count each trace's extensions by a walk through this span; return nothing if it is lost.

    A last trace that is cut short is not counted. The first extension holds the count, or 0 for
    the most. A trace with none lacks its name; but so do all traces of a writer that names nothing.
    """
    before_cut = b""
    for are_named in (True, False):
        counts, position = bytearray(), span.start
        while position < span.stop:
            both = file.read(position, 2 * HEADER_BYTES)
            standard, first = both[:HEADER_BYTES], both[HEADER_BYTES:]
            if position + HEADER_BYTES + nsamples * width > span.stop:
                position = span.stop + 1
                break
            count = _number(first[_COUNT], order) or most
            count = 0 if are_named and first[_NAME] not in _NAMES else count
            if count > most or _number(standard[_SAMPLES], order) not in (0, nsamples % 2**16):
                break
            position += HEADER_BYTES * (1 + count) + nsamples * width
            counts += bytes([count] * (position <= span.stop))
        if position == span.stop and any(counts):
            return bytes(counts)
        if position > span.stop and any(counts) and len(counts) > 1:
            before_cut = before_cut or bytes(counts)
    return before_cut


def without_absent(records: Array, header_bytes: int) -> Array:
    """Return the bytes of these records as a file holds them."""
    blocks = records[:, :header_bytes].reshape(len(records), -1, HEADER_BYTES)
    kept = np.ones(records.shape, bool)
    kept[:, :header_bytes] = np.repeat((blocks != ABSENT).any(axis=2), HEADER_BYTES, axis=1)
    return records[kept]


def _number(content: bytes, order: str) -> int:
    return int.from_bytes(content, "big" if order == ">" else "little")
