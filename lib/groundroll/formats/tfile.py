"""Trace headers as an RSF file of integers, in Madagascar's layout."""

from collections.abc import Iterator, Mapping

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats.rsf import RsfReader
from groundroll.formats.rsf_header import Header
from groundroll.gather import Array

_NAMES = """
tracl tracr fldr tracf ep cdp cdpt trid nvs nhs duse
offset gelev selev sdepth gdel sdel swdep gwdep scalel
scalco sx sy gx gy counit wevel swevel sut gut sstat gstat tstat laga lagb
delrt muts mute ns dt gain igc igi corr sfs sfe slen styp stas stae
tatyp afilf afils nofilf nofils lcf hcf lcs hcs year day hour minute sec timbas trwf
grnors grnofr grnlof gaps otrav
cdpx cdpy iline xline shnum shsca tval tconst4 tconst2 tunits device tscalar stype sendir
unknown smeas4 smeas2 smeasu unass1 unass2
"""
KEYS = tuple(_NAMES.split())
"""The 91 standard keys, in the order of the SEG-Y trace header."""
_FEWEST_KEYS = KEYS.index("otrav") + 1  # Files read from SU stop here.


def key_names(header: Header) -> tuple[str, ...]:
    """The name of each column: the standard keys, then ``key1=``, ``key2=``, ..."""
    count = header.length(1)
    if not _FEWEST_KEYS <= count <= 1000:
        raise FormatError(
            f"{header.name} has n1={count}, so it is not a file of trace headers, which has "
            f"n1={len(KEYS)}; make one with sfsegyin tfile="
        )
    extras = (header.get(f"key{n}") or f"key{n}" for n in range(1, count - len(KEYS) + 1))
    return (*KEYS[:count], *extras)


class TraceHeaders(Mapping[str, Array]):
    """A (traces, keys) table read by name: ``headers["fldr"]`` is a column."""

    def __init__(self, table: Array, names: tuple[str, ...] = KEYS) -> None:
        self.table = table
        self.names = names

    def __getitem__(self, name: str) -> Array:
        if name not in self.names:
            raise KeyError(name)
        return self.table[:, self.names.index(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def read_trace_headers(reader: RsfReader, count: int) -> TraceHeaders:
    """The next ``count`` traces' headers."""
    names = key_names(reader.header)
    return TraceHeaders(reader.read(count * len(names)).reshape(count, -1), names)


def apply_scalar(values: Array, scalar: Array) -> Array:
    """SEG-Y's rule: a negative scalar divides, a positive one multiplies, and zero means 1."""
    size = np.maximum(np.abs(np.asarray(scalar, dtype=np.float64)), 1)
    return np.where(np.asarray(scalar) < 0, values / size, values * size)
