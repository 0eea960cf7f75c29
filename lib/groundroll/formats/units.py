"""The units that headers name, as seconds and metres."""

import re

from groundroll.errors import FormatError
from groundroll.formats.rsf_header import Header

FOOT = 0.3048
"""In metres."""

_SECONDS = {
    name: factor
    for factor, names in {
        1.0: "s sec secs second seconds",
        1e-3: "ms msec millisecond milliseconds",
        1e-6: "us µs μs usec microsecond microseconds",
    }.items()
    for name in names.split()
}
_METRES = {
    name: factor
    for factor, names in {
        1.0: "m meter meters metre metres mètre mètres",
        1e3: "km kilometer kilometers kilometre kilometres",
        FOOT: "ft foot feet",
        304.8: "kft",
    }.items()
    for name in names.split()
}
_SURVEY_UNITS = _METRES | {
    name: factor
    for factor, names in {
        FOOT: "ftus usft usfeet ftcla",
        0.9144: "yd yard yards ydind",
        0.201168: "link links",
        20.1168: "chain chains",
    }.items()
    for name in names.split()
}


def metres_per(unit: str) -> float | None:
    """Return the size of a unit of length; None for a blank, or for anything else."""
    return _METRES.get(unit.strip().lower())


def metres_in_words(words: str) -> float | None:
    """Return the size of the first unit that is named, as in "US survey feet" or "Indian yard"."""
    named = (_SURVEY_UNITS.get(word) for word in re.findall(r"[^\W_]+", words.lower()))
    return next(filter(None, named), None)


def seconds_per(unit: str) -> float | None:
    return _SECONDS.get(unit.strip().lower())


def length_name(metres_per_unit: float) -> str:
    return next((name for name, size in _METRES.items() if size == metres_per_unit), "m")


def metres_per_second(unit: str) -> float | None:
    """The size of a unit such as "km/s", or None."""
    length, _, time = unit.partition("/")
    metres, seconds = metres_per(length), _SECONDS.get(time.strip().lower())
    return metres / seconds if metres and seconds else None


def time_axis(header: Header) -> tuple[float, float]:
    """Axis 1's origin and interval, in seconds."""
    axis = header.axis(1)
    factor = _SECONDS.get(axis.unit.lower() or "s")
    if factor is None:
        raise FormatError(
            f"{header.name} has unit1={axis.unit}; axis 1 must be time, in s or ms "
            "(transpose the file, or mend unit1=)"
        )
    if axis.d is None or axis.d <= 0:
        found = "no d1=" if axis.d is None else f"d1={axis.d:g}"
        raise FormatError(f"{header.name} has {found}; put the sample interval in its header")
    return (axis.o or 0.0) * factor, axis.d * factor
