"""The headers that open a SEG-D record. Byte positions count from 1, as in the standard."""

import struct
from dataclasses import dataclass

from groundroll.errors import FormatError
from groundroll.formats.field import contents as codes
from groundroll.formats.field.encodings import CODES
from groundroll.formats.open_file import OpenFile

BLOCK = 32
OPENING_BYTES = 3 * BLOCK
"""Enough of a record to tell that it is one."""
_LITTLE_ENDIAN = 1000  # Added to a format code, in revision 3.1.
_DEMULTIPLEXED = 8000  # Added to the code of the same samples when multiplexed.
_TEST_RECORDS = (2, 4, 6)  # Record types: a test, a parallel and a direct channel test.
_ELECTROMAGNETIC = 0x11
_CHANNEL_TYPES = {
    1: codes.SEISMIC,
    2: codes.TIME_BREAK,
    3: codes.UPHOLE,
    4: codes.WATER_BREAK,
    5: codes.TIMING,
    8: codes.SWEEP,
    9: codes.SWEEP,
    11: codes.SWEEP,
}
_KEPT_EXTENDED_BYTES = 1024


class CutShort(Exception):
    """The file ends too soon. The message says where."""


class Block(bytes):
    """Header bytes, whose fields are read by position."""

    def unsigned(self, byte: int, size: int = 1) -> int:
        return int.from_bytes(self[byte - 1 : byte - 1 + size])

    def signed(self, byte: int, size: int) -> int:
        return int.from_bytes(self[byte - 1 : byte - 1 + size], signed=True)

    def decimal(self, byte: int, size: int = 1) -> int | None:
        """Read packed BCD. Other digits give None, as when all are F and the value is elsewhere."""
        digits = self[byte - 1 : byte - 1 + size].hex()
        return int(digits) if digits.isdecimal() else None


@dataclass(frozen=True)
class ChannelSet:
    count: int
    trid: int
    dt: float
    t0: float
    nsamples: int
    """Before revision 3, as the start and end times imply; traces may have one more."""
    scale: float
    stack: int
    is_timed_by_trace: bool = False
    """Whether it leaves the start time to a timestamp in each trace's header."""


@dataclass(frozen=True)
class RecordHeader:
    revision: tuple[int, int]
    manufacturer: int
    code: int
    order: str
    sets: dict[tuple[int, int], ChannelSet]
    """By scan type and number."""
    values: dict[str, float]
    """What all its traces share, by the names of ``TRACE``."""
    general: bytes
    """The general header's blocks from the third on."""
    extended: Block
    """The start of the maker's extended header."""
    start: int
    end: int
    trailer_bytes: int
    """As announced. A count of all ones means unknown, and so allows any length."""

    @property
    def is_third(self) -> bool:
        return self.revision[0] == 3


def is_record_start(opening: bytes) -> bool:
    """Whether a demultiplexed record's general header may start with these bytes."""
    first = Block(opening[:OPENING_BYTES])
    if len(first) < BLOCK or (code := first.decimal(3, 2) or 0) < _DEMULTIPLEXED:
        return False
    has_sets = bool(first.decimal(28)) and first.unsigned(29) > 0
    # Revision 3 needs none. Its second and third blocks end in their own numbers.
    is_third = [first.unsigned(byte) for byte in (BLOCK + 11, 2 * BLOCK, 3 * BLOCK)] == [3, 2, 3]
    return (has_sets or is_third) and (code in CODES or code - _LITTLE_ENDIAN in CODES)


def is_multiplexed(opening: bytes) -> bool:
    """Whether these bytes open a record of scans, which revisions 0 and 1 allow."""
    first = Block(opening[:BLOCK])
    if len(first) < BLOCK or (first.decimal(3, 2) or 0) + _DEMULTIPLEXED not in CODES:
        return False
    bytes_a_scan, scan_types = first.decimal(20, 3), first.decimal(28)
    has_date = first.decimal(11) is not None and first.decimal(13, 4) is not None
    return has_date and all((bytes_a_scan, first.unsigned(23), scan_types, first.unsigned(29)))


def damaged(file: OpenFile, problem: str) -> FormatError:
    return FormatError(f"{file.name} is SEG-D, but {problem}; copy it again from the recorder")


def read_record_header(file: OpenFile, start: int) -> RecordHeader:
    def read(position: int, size: int) -> Block:
        if position + size > file.size:
            raise CutShort(
                f"it ends inside a record's headers: at byte {file.size}, not {position + size}"
            )
        return Block(file.read(position, size))

    first = read(start, BLOCK)
    extra = first.unsigned(12) >> 4
    second = read(start + BLOCK, BLOCK) if extra else Block(bytes(BLOCK))
    revision = second.unsigned(11), second.unsigned(12)
    revision = (1, 0) if revision == (0, 1) else revision  # Revision 1 made it one number.
    is_third = revision[0] == 3
    if is_third and extra == 15:
        extra = second.unsigned(23, 2) or extra
    general = read(start + BLOCK, extra * BLOCK)

    def count(byte: int, *extended: int) -> int:
        """A count of FF stands for a longer one in the second block."""
        found = first.decimal(byte)
        if found is None and first.unsigned(byte) != 0xFF:
            raise damaged(file, f"byte {byte} of its general header is not a count")
        return second.unsigned(*extended) if found is None else found

    nsets = count(29, 4, 2)
    skew = count(30, 9, 2) if is_third else first.decimal(30) or 0
    extended = count(31, 6, 3) if is_third else count(31, 6, 2)
    external = count(32, 28, 3) if is_third else count(32, 8, 2)
    size, position = (3 if is_third else 1) * BLOCK, start + (1 + extra) * BLOCK
    sets = {}
    for _ in range(first.decimal(28) or 0):
        content = read(position, nsets * size)
        for at in range(0, len(content), size):
            block = Block(content[at : at + size])
            key, found = _third_set(block) if is_third else _early_set(block, first.unsigned(23))
            if found.count:
                sets[key] = found
        position += len(content) + skew * BLOCK
    end = position + (extended + external) * BLOCK
    read(end, 0)
    if not (sets or is_third):
        raise damaged(file, "a record has no channels")
    code = first.decimal(3, 2) or 0
    return RecordHeader(
        revision,
        first.decimal(17) or 0,
        code if code in CODES else code - _LITTLE_ENDIAN,
        ">" if code in CODES else "<",
        sets,
        _shared_values(first, second),
        general[BLOCK:],
        read(position, min(extended * BLOCK, _KEPT_EXTENDED_BYTES)),
        start,
        end,
        second.unsigned(13, 4 if is_third else 2) * BLOCK,
    )


def _early_set(block: Block, base_interval: int) -> tuple[tuple[int, int], ChannelSet]:
    """Read a channel set's descriptor of revisions 0 to 2. ``base_interval`` is in 1/16 ms."""
    number = block.decimal(2)
    dt = base_interval / 16e3 / 2 ** (block.unsigned(12) >> 4)
    start, end = (2e-3 * block.unsigned(byte, 2) for byte in (3, 5))
    # The power of two that gives millivolts: a sign, five bits, and ten bits of fraction.
    power = ((block.unsigned(8) & 0x7F) * 256 + block.unsigned(7)) / 1024
    found = ChannelSet(
        block.decimal(9, 2) or 0,
        _CHANNEL_TYPES.get(block.unsigned(11) >> 4, codes.OTHER),
        dt,
        start,
        round((end - start) / dt) if dt else 0,
        2.0 ** (-power if block.unsigned(8) & 0x80 else power),
        block.unsigned(30),
    )
    return (block.decimal(1) or 0, block.unsigned(27, 2) if number is None else number), found


def _third_set(block: Block) -> tuple[tuple[int, int], ChannelSet]:
    """Read a channel set's descriptor of revision 3, whose times are in microseconds."""
    kind = block.unsigned(4)
    found = ChannelSet(
        block.unsigned(21, 3),
        codes.OTHER if kind == _ELECTROMAGNETIC else _CHANNEL_TYPES.get(kind >> 4, codes.OTHER),
        block.unsigned(24, 3) / 1e6,
        block.signed(5, 4) / 1e6,
        block.unsigned(13, 4),
        struct.unpack_from(">f", block, 16)[0] or 1.0,
        block.unsigned(30),
        is_timed_by_trace=not block.unsigned(5, 8),
    )
    return (block.decimal(1) or 0, block.unsigned(2, 2)), found


def _shared_values(first: Block, second: Block) -> dict[str, float]:
    number, year = first.decimal(1, 2), first.decimal(11) or 0
    day = first[11:13].hex()[1:]
    return {
        "fldr": second.unsigned(1, 3) if number is None else number,
        "is_test": first.unsigned(26) >> 4 in _TEST_RECORDS,
        "year": year + (2000 if year < 70 else 1900),
        "day": int(day) if day.isdecimal() else 0,
        **{
            name: first.decimal(byte) or 0
            for name, byte in (("hour", 14), ("minute", 15), ("sec", 16))
        },
    }
