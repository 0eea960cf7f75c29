"""SEG-2: a table of pointers to traces, each with its values as lines of text (Pullan, 1990)."""

import re
import struct
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import PureWindowsPath

import numpy as np

from groundroll.errors import FormatError
from groundroll.formats import text
from groundroll.formats.field import contents as codes
from groundroll.formats.field.contents import Contents, blank_traces
from groundroll.formats.field.encodings import stored_bytes
from groundroll.formats.open_file import OpenFile
from groundroll.formats.ranges import format_ranges
from groundroll.gather import CROSSLINE, INLINE, PRESSURE, RADIAL, TRANSVERSE, VERTICAL

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_MARK = 0x4422
_FIXED_BYTES = 32
# The header's unit, and how many of them make one of the file's.
_UNITS = {
    name: unit
    for unit, names in {
        ("m", 1.0): "METERS METRES METER METRE M",
        ("m", 0.01): "CENTIMETERS CENTIMETRES CENTIMETER CM",
        ("ft", 1.0): "FEET FOOT FT",
        ("ft", 1 / 12): "INCHES INCH",
    }.items()
    for name in names.split()
}
# DMT's Summit X One states the time before the trigger as a positive DELAY.
_WRITES_PRETRIGGER = re.compile(r"SUMMIT[\W_]*X", re.IGNORECASE)
_TRACE_TYPES = {"DEAD": codes.DEAD, "UPHOLE": codes.UPHOLE, "TEST_DATA": codes.OTHER}
# By the RECEIVER string; the first that it matches counts. SV moves along the line, SH across it.
_SENSORS = {
    "VERTICAL": VERTICAL,
    "CROSS ?LINE": CROSSLINE,
    "IN ?LINE": INLINE,
    "HYDROPHONE": PRESSURE,
    r"\bSV|RADIAL": RADIAL,
    r"\bSH\b|TRANSVERSE|HORIZONTAL": TRANSVERSE,
}
_AXES = {"Z": VERTICAL, "X": INLINE, "Y": CROSSLINE}
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_STATIONS = {
    "source_line": "SOURCE_LINE_NUMBER",
    "source_station": "SOURCE_STATION_NUMBER",
    "receiver_line": "RECEIVER_LINE_NUMBER",
    "receiver_station": "RECEIVER_STATION_NUMBER",
}
_LARGEST_SHORT = 2**15 - 1

Strings = dict[str, str]


def is_seg2(opening: bytes) -> bool:
    if opening[:2] not in _ORDERS or len(opening) < 12:
        return False
    revision, _, count, terminator = struct.unpack_from(_ORDERS[opening[:2]] + "3HB", opening, 2)
    return revision <= 0x200 and count > 0 and terminator <= 2


def scan(file: OpenFile) -> Contents:
    order = _ORDERS[file.read(0, 2)]
    revision, table_bytes, count = struct.unpack(order + "3H", file.read(2, 6))
    table = file.read(_FIXED_BYTES, 4 * count)
    if len(table) < 4 * count or table_bytes < 4 * count:
        raise _damaged(file.name, f"it has no room for pointers to its {count} traces")
    pointers = np.frombuffer(table, order + "u4").tolist()
    start = _FIXED_BYTES + table_bytes
    if min(pointers) < start or len(set(pointers)) < count:
        raise _damaged(file.name, "its pointers to traces are out of place")
    common = _strings(file.read(start, min(min(pointers) - start, 2**20)), order)
    unit, size = _UNITS.get(common.get("UNITS", "").upper(), (None, 1.0))
    traces, cuts = blank_traces(count), []
    for name, value in _when(common).items():
        traces[name] = value
    is_whole, is_reversed = np.ones(count, bool), np.zeros(count, bool)
    for number, pointer in enumerate(pointers):
        try:
            strings = common | _read_trace(file, order, pointer, traces[number], number)
        except EOFError as error:
            is_whole[number] = False
            cuts.append(str(error))
            continue
        _describe(file.name, traces[number], number, strings, size)
        is_reversed[number] = _numbers(strings.get("POLARITY", ""))[:1] == (-1,)
    if (np.diff(np.sort(pointers)) < _extents(traces, pointers)[np.argsort(pointers)][:-1]).any():
        raise _damaged(file.name, "its traces overlap")
    warnings = _mend_signs(traces, is_reversed, common.get("INSTRUMENT", ""))
    traces = traces[is_whole]
    traces["is_test"] = (traces["trid"] == codes.OTHER).all()
    notes = tuple(f"{key} {value}" for key, value in common.items() if len(value) < 80)
    kind = f"SEG-2 revision {revision}"
    return Contents(kind, order, traces, unit, notes, warnings, cut=cuts[0] if cuts else "")


def described(strings: list[Strings]) -> tuple[np.ndarray, str | None]:
    """Read the strings that ObsPy keeps of each trace. Also returns the unit of length."""
    unit, size = _UNITS.get(strings[0].get("UNITS", "").upper(), (None, 1.0))
    traces = blank_traces(len(strings))
    for number, own in enumerate(strings):
        _describe("the Stream", traces[number], number, own, size)
    _mend_signs(traces, np.zeros(len(traces), bool), strings[0].get("INSTRUMENT", ""))
    return traces, unit


def _mend_signs(traces: np.ndarray, is_reversed: np.ndarray, instrument: str) -> tuple[str, ...]:
    """Give all traces one polarity, and the delay the standard's sign. Return what to warn of."""
    traces["scale"][is_reversed] *= -1
    if _WRITES_PRETRIGGER.search(instrument):
        traces["t0"] = 0.0 - np.abs(traces["t0"])
    if not is_reversed.any():
        return ()
    channels = format_ranges(traces["tracf"][is_reversed].tolist())
    return (f"channel {channels} has POLARITY -1, so its samples are negated",)


def _extents(traces: np.ndarray, pointers: list[int]) -> np.ndarray:
    """Return the bytes that each trace takes. One that is cut off has no code, and takes none."""
    sizes = [
        code and stored_bytes(code, count) for code, count in traces[["code", "nsamples"]].tolist()
    ]
    return np.asarray(traces["position"] + sizes - pointers)


def _damaged(name: str, problem: str) -> FormatError:
    return FormatError(f"{name} is SEG-2, but {problem}; copy it again from the recorder")


def _read_trace(file: OpenFile, order: str, pointer: int, trace: np.void, number: int) -> Strings:
    """Note where a trace's samples are, and return its strings."""
    fixed = file.read(pointer, _FIXED_BYTES)
    if len(fixed) < _FIXED_BYTES:
        raise EOFError(f"it ends at byte {file.size}, before trace {number + 1} at {pointer}")
    mark, size, _, nsamples, code = struct.unpack_from(order + "HHIIB", fixed)
    if mark != _TRACE_MARK or size < _FIXED_BYTES or not 1 <= code <= 5:
        raise _damaged(file.name, f"trace {number + 1} has no valid descriptor at byte {pointer}")
    if (end := pointer + size + stored_bytes(code, nsamples)) > file.size:
        raise EOFError(f"it ends inside trace {number + 1}: at byte {file.size}, not {end}")
    trace["position"], trace["nsamples"], trace["code"] = pointer + size, nsamples, code
    return _strings(file.read(pointer + _FIXED_BYTES, size - _FIXED_BYTES), order)


def _strings(block: bytes, order: str) -> Strings:
    """Read strings by the length that leads each, since some writers put no terminator."""
    found, start = {}, 0
    while (
        start + 2 <= len(block) and (length := struct.unpack_from(order + "H", block, start)[0]) > 1
    ):
        key, value = _key_and_value(block[start + 2 : start + length])
        if key:
            found[key] = value
        start += length
    return found


@lru_cache(maxsize=4096)
def _key_and_value(string: bytes) -> tuple[str, str]:
    line = re.sub(r"[\x00-\x1f]", " ", string.partition(b"\0")[0].decode("latin-1"))
    key, value, *_ = *line.split(maxsplit=1), "", ""
    return key.upper(), value.strip()


@lru_cache(maxsize=64)
def _number_in_name(raw_record: str) -> int:
    return int(["0", *re.findall(r"[0-9]{1,9}", PureWindowsPath(raw_record).stem)][-1])


@lru_cache(maxsize=64)
def _component(receiver: str) -> int | None:
    sensor = re.sub("[^A-Z]+", " ", receiver.upper())
    return next((code for word, code in _SENSORS.items() if re.search(word, sensor)), None)


@lru_cache(maxsize=4096)  # Most values are those of the trace before.
def _numbers(value: str) -> tuple[float, ...]:
    """Read the leading numbers. A recorder set to some languages writes decimal commas."""
    has_decimal_commas = "." not in value and all(
        re.fullmatch(r"[^,]+(,[^,]+)?", w) for w in value.split()
    )
    words = value.replace(",", "." if has_decimal_commas else " ").split()
    found = []
    with suppress(ValueError):
        for word in words:
            found.append(text.to_float(word))
    return tuple(found)


def _describe(file_name: str, trace: np.void, number: int, strings: Strings, size: float) -> None:
    def first(key: str, default: float) -> float:
        return found[0] if key in strings and (found := _numbers(strings[key])) else default

    def whole(key: str, default: int) -> int:
        value = first(key, default)
        return int(value) if abs(value) < 2**31 else default

    for key in ("SAMPLE_INTERVAL", "DELAY", "DESCALING_FACTOR"):
        if strings.get(key) and not _numbers(strings[key]):
            raise _damaged(file_name, f"trace {number + 1} has {key} {strings[key][:20]!r}")
    trace["dt"], trace["t0"] = first("SAMPLE_INTERVAL", 0), first("DELAY", 0)
    trace["scale"] = first("DESCALING_FACTOR", 1) or 1
    trace["fldr"] = whole("SHOT_SEQUENCE_NUMBER", 0) or _number_in_name(
        strings.get("RAW_RECORD", "")
    )
    trace["tracf"] = whole("CHANNEL_NUMBER", number + 1)
    trace["nvs"] = min(abs(whole("STACK", 1)), _LARGEST_SHORT)
    trace["cdp"] = whole("CDP_NUMBER", 0)
    statics = _numbers(strings.get("STATIC_CORRECTIONS", ""))
    for name, seconds in zip(("sstat", "gstat", "tstat"), statics):
        trace[name] = round(1000 * seconds) if abs(seconds) < _LARGEST_SHORT / 1000 else 0
    component = _component(strings.get("RECEIVER", ""))
    component = component or _AXES.get(strings.get("REGISTRATION_DIRECTION", "").upper())
    kind = _TRACE_TYPES.get(strings.get("TRACE_TYPE", "").upper())
    trace["trid"] = kind or component or codes.SEISMIC
    for name, key in _STATIONS.items():
        trace[name] = first(key, np.nan)
    if np.isnan(trace["receiver_line"]):
        trace["receiver_line"] = first("LINE_ID", np.nan)
    for key, names in (("SOURCE", ("sx", "sy", "selev")), ("RECEIVER", ("gx", "gy", "gelev"))):
        # One value is a distance along the line. A third is a height above the datum.
        if values := _numbers(strings.get(f"{key}_LOCATION", "")):
            x, y, z = [*values, *[0.0, np.nan][len(values) - 1 :]][:3]
            for name, value in zip(names, (x, y, z + first("DATUM", 0))):
                trace[name] = value * size


def _when(strings: Strings) -> dict[str, int]:
    found: dict[str, int] = {}
    with suppress(ValueError, IndexError, OverflowError):
        day, month, year = re.split(r"[/.\- ]+", strings.get("ACQUISITION_DATE", "").upper())
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
        century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
        when = date(century + int(year), number, int(day))
        found |= {"year": when.year, "day": when.timetuple().tm_yday}
    if clock := re.match(r"(\d\d?):(\d\d?):(\d\d?)", strings.get("ACQUISITION_TIME", ""), re.ASCII):
        found |= dict(zip(("hour", "minute", "sec"), map(int, clock.groups())))
    return found
