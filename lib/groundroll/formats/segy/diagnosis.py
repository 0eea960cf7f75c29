"""Why a file cannot be read as SEG-Y or SU. A parameter is advised only after it has been tried."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats.open_file import OpenFile
from groundroll.formats.segy.detection import OTHER_WIDTHS, detect_layout, has_format
from groundroll.formats.segy.fields import HEADER_BYTES, STANDARD
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES, FileHeader, is_text
from groundroll.formats.segy.layout import ORDERS, Layout, trace_header
from groundroll.formats.segy.options import MOST_SAMPLES, ReadOptions

_PACKED = {
    "compressed with gzip": rb"\x1f\x8b\x08",
    "compressed with bzip2": rb"BZh[1-9]",
    "compressed with xz": rb"\xfd7zXZ",
    "compressed with zip": rb"PK\x03\x04",
    "compressed with zstd": rb"\x28\xb5\x2f\xfd",
    "compressed with 7-Zip": rb"7z\xbc\xaf\x27\x1c",
    "compressed with RAR": rb"Rar!\x1a\x07",
    "a tar archive": rb".{257}ustar",
}
# By how they open. HDF5 may follow a block of its user's, as in MATLAB's later files.
_FOREIGN = {
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"(?:|.{512}|.{1024}|.{2048})\x89HDF\r\n",
    "an HDF4 file": rb"\x0e\x03\x13\x01",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "a NumPy array": rb"\x93NUMPY",
    "a miniSEED or SEED file": rb"[\d ]{6}[DRQM][ \0][\w ]{12}|\d{6}V 0\d\d|MS\x03",
    "a SAC file": rb".{304}(?:[\x06\x07]\0\0\0|\0\0\0[\x06\x07]).*-12345  ",
    "a TDMS file": rb"TDSm",
    "a ZGY volume": rb"VB[SC]\0",
    "a Parquet table": rb"PAR1",
    "an SQLite database": rb"SQLite format 3",
    "a workbook or an Office document": rb"\xd0\xcf\x11\xe0",
    "a PDF document": rb"%PDF-",
    "a picture": rb"\x89PNG|\xff\xd8\xff[\xdb\xe0\xe1\xee]|GIF8[79]a|II\*\0|MM\0\*",
}
RECORDINGS = ("an HDF5 file", "a miniSEED or SEED file", "a SAC file", "a TDMS file")
"""The formats of nodes and fibres, which are read by name and not from a stream."""
_OVERRIDES = ("ns", "format", "endian", "su")
_MOST_TRACE_NUMBER = 2**24
_MOST_TRACE_CODE = 255


def is_borne_out(file: OpenFile, layout: Layout, ntraces: int) -> bool:
    """Whether the file's first ``ntraces`` lie where this reading puts them."""
    first, second = layout.claim(file, 0), layout.claim(file, 1)
    last = layout.claim(file, max(ntraces - 1, 0))
    if first is None or second is None or last is None:
        return False
    # Counts may be junk, but then the intervals are not blank too.
    return first[1] == second[1] == last[1] and (first[1] > 0 or first == second == last)


def may_be_cut(file: OpenFile, layout: Layout, options: ReadOptions) -> bool:
    """Whether a file with no second trace header to go by is likelier cut short than misread."""
    header = trace_header(file, layout.first_trace)
    if layout.claim(file, 1) is not None or foreign_kind(file) or _advice(file, options):
        return False
    if not layout.su or header is None:
        return True
    number, code, interval = (
        int(STANDARD[name].read(header, layout.order)[0]) for name in ("tracl", "trid", "dt")
    )
    return 0 <= number < _MOST_TRACE_NUMBER and abs(code) <= _MOST_TRACE_CODE and interval > 0


def foreign_name(opening: bytes) -> str:
    """Say what a file that opens so is, if its format is a well-known other one."""
    kinds = (_PACKED | _FOREIGN).items()
    return next((kind for kind, start in kinds if re.match(start, opening, re.DOTALL)), "")


def foreign_kind(file: OpenFile) -> str:
    """Say what a file of a well-known other format is, and what to do; else return nothing."""
    kind = foreign_name(file.read(0, FILE_HEADER_BYTES))
    if kind in _PACKED:
        return f"is {kind}; unpack it first"
    if kind in RECORDINGS:
        return f"is {kind}, which is not supported here; sfgrimport makes SEG-Y of it"
    return kind and f"is {kind}, which is not supported; give SEG-Y, SU, SEG-2 or SEG-D"


def why_unreadable(file: OpenFile, options: ReadOptions, layout: Layout | None) -> str:
    """Return the cause and the fix. ``layout`` is the best reading, if the headers allow any."""
    opening = file.read(0, FILE_HEADER_BYTES)
    if not opening:
        return "is empty; give a SEG-Y, SU, SEG-2 or SEG-D file"
    if kind := foreign_kind(file):
        return kind
    if b"in=" in opening and b"n1=" in opening:
        return "is an RSF file, not SEG-Y or SU; programs read it as it is"
    advice = _advice(file, options)
    if not advice and file.size < (HEADER_BYTES if options.su else FILE_HEADER_BYTES):
        return (
            f"has only {file.size} bytes and no whole trace 1: SEG-Y opens with "
            f"{FILE_HEADER_BYTES} bytes of headers, SU with {HEADER_BYTES}; copy it again"
        )
    return f"{_cause(opening, options, layout)}; {advice or 'export it again as SEG-Y'}"


def _cause(opening: bytes, options: ReadOptions, layout: Layout | None) -> str:
    header = FileHeader(opening.ljust(FILE_HEADER_BYTES), ORDERS[options.endian or "big"])
    is_segy = not options.su and (has_format(header) or has_format(header, swapped=True))
    if is_segy and options.endian and has_format(header, swapped=True):
        return "has a valid format code only in the other byte order"
    if layout and (not layout.su or options.su or options.ns):
        return (
            f"does not divide into traces of {layout.nsamples} {layout.format.name} samples: "
            "their headers are not where they should be"
        )
    if options.su:
        return "has no sample count in its first SU header"
    if is_segy:
        return "has no sample count in its binary header or first trace header"
    if is_text(opening[:HEADER_BYTES]) and b"\0" in opening:
        return f"has the unknown SEG-Y sample format {header['format']} (bytes 3225-3226)"
    return "is not SEG-Y, SU, SEG-2 or SEG-D, or its headers are too damaged to tell"


def _advice(file: OpenFile, options: ReadOptions) -> str:
    """Return a change of parameters under which the file reads, or nothing."""
    for advice, changed in _changes(file, options):
        with suppress(FormatError):
            if layout := detect_layout(file, changed):
                ntraces, left_over = layout.traces_in(file.size)
                if is_borne_out(file, layout, ntraces) and not left_over:
                    return advice.replace("=ieee32", "=ieee, or format=ibm or int32")
    return ""


def _changes(file: OpenFile, options: ReadOptions) -> Iterator[tuple[str, ReadOptions]]:
    given = {name: None for name in _OVERRIDES if getattr(options, name) is not None}
    for names in [*([name] for name in given), *([list(given)] if len(given) > 1 else [])]:
        words = " and ".join(f"{name}=" for name in names)
        yield f"drop {words}", replace(options, **dict.fromkeys(names))  # type: ignore[arg-type]
    if is_text(file.read(0, HEADER_BYTES)) or not file.read(0, HEADER_BYTES).strip(b"\0"):
        for name in () if detect_layout(file, replace(options, ns=1, su=False)) else OTHER_WIDTHS:
            yield f"give format={name}", replace(options, format=name)
    for su in (False, True):
        if layout := detect_layout(file, replace(options, ns=1, su=su)):
            for count in _counts_that_fill(file, layout):
                yield f"give ns={count}", replace(options, ns=count)


def _counts_that_fill(file: OpenFile, layout: Layout) -> Iterator[int]:
    """Yield sample counts at which equal traces with like headers fill the file, least first."""
    body = file.size - layout.first_trace
    first = trace_header(file, layout.first_trace)
    if first is None:
        return
    small = np.arange(1, math.isqrt(body) + 1)
    small = small[body % small == 0]
    for stride in np.union1d(small, body // small)[:-1].tolist():
        count, rest = divmod(stride - layout.header_bytes, layout.format.width)
        if rest or not 0 < count <= MOST_SAMPLES:
            continue
        is_same = first == trace_header(file, layout.first_trace + stride)
        # Most bytes of a header repeat in the next. Those of a dead trace would only be zeros.
        if np.mean(is_same) > 0.75 and is_same[first > 0].any():
            yield count
