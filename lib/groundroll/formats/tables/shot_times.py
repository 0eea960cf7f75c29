"""When each shot was fired, from the table that also says where."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

from groundroll.errors import FormatError
from groundroll.formats.tables.reader import Table, read_table
from groundroll.formats.tables.stations import SOURCE_HEADS, record_numbers

_TIME_HEADS = {
    "time": "shottime utc timeutc utctime datetime timestamp origintime firetime triggertime",
    "date": "shotdate day",
}
_IN_UTC = ("", "utc", "gmt", "z", "s", "sec")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LATEST = 9e9  # Seconds since 1970, which is the year 2255; 64 bits of nanoseconds hold it.
_MOMENT = re.compile(
    r"(?P<year>\d{4})[-/.:,](?:(?P<month>\d\d?)[-/.](?P<day>\d\d?)|(?P<ordinal>\d{3}))[T :,_]\s*"
    r"(?P<hour>\d\d?):(?P<rest>\d\d:\d\d(?:[.,]\d+)?)\s*"
    r"(?:UTC|GMT|Z|(?P<zone>[+-]\d\d:?(?:\d\d)?))?",
    re.ASCII | re.IGNORECASE,
)


def read_shot_times(path: str | Path) -> dict[int, int]:
    """Return each record's time, in nanoseconds since 1970; nothing if there is no such column."""
    orders = ("ffid station", "ffid station first", "ffid x y z")
    table = read_table(path, SOURCE_HEADS | _TIME_HEADS, orders)
    if "time" not in table:
        return {}
    unit = table.units.get("time", "")
    if unit not in _IN_UTC and not re.search("hh|yy|iso", unit):
        raise FormatError(f"{path} has its times in {unit[:20]}; give them in UTC")
    column = "ffid" if "ffid" in table or "shot" not in table else "shot"
    if column not in table:
        raise FormatError(f"{path} has no column ffid; add one, with a number for each shot")
    times: dict[int, int] = {}
    for row, record in enumerate(record_numbers(table, column)):
        time = _time(table, row)
        if times.setdefault(record, time) != time:
            raise table.fault(row, f"record {record} has two times; give each shot its own number")
    return times


def _time(table: Table, row: int) -> int:
    cell = table.cells["time"][row]
    seconds = None if "date" in table else table.number(cell)
    if seconds is not None and abs(seconds) < _LATEST:
        return round(seconds * 10**6) * 1000
    if "date" in table and not _MOMENT.fullmatch(cell):
        cell = f"{table.cells['date'][row]} {cell}"
    try:
        if not (parts := _MOMENT.fullmatch(cell)):
            raise ValueError(cell)
        year = int(parts["year"])
        if parts["ordinal"]:
            day = datetime(year, 1, 1) + timedelta(int(parts["ordinal"]) - 1)
        else:
            day = datetime(year, int(parts["month"]), int(parts["day"]))
        clock = f"{parts['hour']:0>2}:{parts['rest']}{parts['zone'] or 'Z'}"
        since = datetime.fromisoformat(f"{day.date()}T{clock}") - _EPOCH
        if day.year != year or abs(since.total_seconds()) >= _LATEST:
            raise ValueError(cell)
    except (ValueError, OverflowError):
        raise table.fault(
            row,
            f"time has {cell[:40]!r}; give the year first and the seconds, in UTC, as in "
            "2024-05-31 14:03:27.125",
        ) from None
    return since // timedelta(microseconds=1) * 1000
