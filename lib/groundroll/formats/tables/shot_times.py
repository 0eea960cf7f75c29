"""When each shot was fired, from the table that also says where."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

from groundroll.errors import FormatError
from groundroll.formats.tables.reader import Table, read_table
from groundroll.formats.tables.stations import BY_RECORD, SOURCE_HEADS, record_numbers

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
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ])(\d\d?|[A-Za-z]{3,9})\2(\d{4})(\D.*)", re.ASCII)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905


def read_shot_times(path: str | Path) -> dict[int, int]:
    """Return each record's time, in nanoseconds since 1970; nothing if there is no such column."""
    table = read_table(path, SOURCE_HEADS | _TIME_HEADS, BY_RECORD)
    if "time" not in table:
        return {}
    unit = table.units.get("time", "")
    if unit not in _IN_UTC and not re.search("hh|yy|iso", unit):
        raise FormatError(f"{path} has its times in {unit[:20]}; give them in UTC")
    column = "ffid" if "ffid" in table or "shot" not in table else "shot"
    if column not in table:
        raise FormatError(f"{path} has no column ffid; add one, with a number for each shot")
    times: dict[int, int] = {}
    cells = _year_first(_whole_cells(table))
    for row, record in enumerate(record_numbers(table, column)):
        time = _time(table, row, cells[row])
        if times.setdefault(record, time) != time:
            raise table.fault(row, f"record {record} has two times; give each shot its own number")
    return times


def _whole_cells(table: Table) -> list[str]:
    """Join each time of day to its date, where that has a column of its own."""
    times = table.cells["time"]
    dates = table.cells.get("date", [""] * len(times))
    return [f"{day} {x}".strip() if re.match(r"\d\d?:", x) else x for day, x in zip(dates, times)]


def _year_first(cells: list[str]) -> list[str]:
    """Turn dates round if the column shows which is the day: 31/05, 05/31, 05.06. or 5 May."""
    found = [_YEAR_LAST.fullmatch(cell) for cell in cells]
    dates = [match for match in found if match and match[3].isdecimal()]
    is_day_first = any(int(date[1]) > 12 or date[2] == "." for date in dates)
    is_month_first = any(int(date[3]) > 12 for date in dates)

    def turned(cell: str, date: re.Match[str] | None) -> str:
        if date and (name := date[3][:3].lower()) in _MONTHS:
            return f"{date[4]}-{_MONTHS.index(name) + 1}-{date[1]}{date[5]}"
        if not date or is_day_first == is_month_first:
            return cell
        day, month = (date[1], date[3]) if is_day_first else (date[3], date[1])
        return f"{date[4]}-{month}-{day}{date[5]}"

    return list(map(turned, cells, found))


def _time(table: Table, row: int, cell: str) -> int:
    seconds = None if "date" in table else table.number(cell)
    if seconds is not None and abs(seconds) < _LATEST:
        return round(seconds * 10**6) * 1000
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
            f"time has {table.cells['time'][row][:40]!r}; give the year first and the seconds, in "
            "UTC, as in 2024-05-31 14:03:27.125",
        ) from None
    return since // timedelta(microseconds=1) * 1000
