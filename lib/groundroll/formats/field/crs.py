"""The text in which SEG-D revision 3 defines its coordinate reference systems.

Revision 3.0 has "Location Data" stanzas of ``keyword = value`` lines, and 3.1 also the records of
IOGP's P1/11. Only the kind of each system is read, and the order, sense and unit of its axes.
"""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

from groundroll.formats.units import metres_in_words

GRID, DEGREES, VERTICAL, UNUSABLE = "grid", "degrees", "vertical", "unusable"
# By a word of the system's type, which a compound system lacks.
_KINDS = {
    "projected": GRID,
    "engineering": GRID,
    "geographic": DEGREES,
    "geocentric": UNUSABLE,
    "vertical": VERTICAL,
}
_P111_TYPES = dict(
    enumerate(["projected", *["geographic"] * 2, "geocentric", "vertical", "engineering"], 1)
)
_EPSG_UNITS = {"9001": "metre", "9002": "foot", "9003": "foot"}
_AXIS_KEYWORD = re.compile(r"(?:cs|system|coordinate)axis(\d?)(name|orientation|unit[a-z]*)$")


@dataclass(frozen=True)
class System:
    """What one kind of coordinate tuple means. None is not stated."""

    kind: str | None = None
    is_north_first: bool | None = None
    unit: float | None = None
    """Metres in the unit of the grid."""
    height_unit: float | None = None
    is_depth: bool = False
    """Whether the third coordinate grows downward."""


@dataclass
class _Axis:
    words: str = ""
    """Its name and its direction."""
    unit: str = ""
    metres: float | None = None


@dataclass
class _Definition:
    type: str = ""
    name: str = ""
    axes: dict[str, _Axis] = field(default_factory=lambda: defaultdict(_Axis))
    parts: list[int] = field(default_factory=list)
    """The systems that a compound one is made of."""


def read_systems(text: str) -> dict[int, System]:
    """Return the systems that the text defines, by the number that positions know them by."""
    lines = [line.strip().lower() for line in re.sub(r"&\s*[\r\n]+", "", text).splitlines()]
    found = _stanzas(lines) | _p111_records(lines)
    return {
        number: _system([own, *(found[part] for part in own.parts if part in found)])
        for number, own in found.items()
    }


def _stanzas(lines: list[str]) -> dict[int, _Definition]:
    stanzas: list[dict[str, str]] = [{}]
    for line in lines:
        keyword, equals, value = line.partition("=")
        if line.startswith("(("):
            stanzas.append({"heading": line})
        elif equals and not line.startswith("#"):
            stanzas[-1]["".join(keyword.split())] = value.strip()
    found: dict[int, _Definition] = defaultdict(_Definition)
    for stanza in stanzas:
        if "transformation" in stanza.pop("heading", "") or not stanza:
            continue
        own = found[_number(stanza.get("locationdatastanzaid", ""))]
        own.type = stanza.get("crstype", own.type)
        own.name = stanza.get("crsname") or stanza.get("projectedcrsname") or own.name
        for keyword, value in stanza.items():
            if not (match := _AXIS_KEYWORD.search(keyword)):
                continue
            axis = own.axes["3" if keyword.startswith("vertical") else match[1] or "3"]
            if match[2] == "unitconversion":
                axis.metres = _factor(value)
            elif match[2] == "unitcode":
                axis.unit += " " + _EPSG_UNITS.get(value, "")
            elif match[2].startswith("unit"):
                axis.unit += " " + value
            else:
                axis.words += " " + value
    return found


def _p111_records(lines: list[str]) -> dict[int, _Definition]:
    """Each record is HC, three numbers for its type, a description, and then its values."""
    found: dict[int, _Definition] = defaultdict(_Definition)
    factors: dict[str, float | None] = {}
    for line in (line for line in lines if line.startswith("hc,1,")):
        cells = [cell.strip() for cell in line.split(",")] + [""] * 14
        record, description, values = ".".join(cells[2:4]), cells[4], cells[5:]
        number = _number(values[0])
        if record == "1.0":  # A unit, as B / C of its base unit.
            factors[values[0]] = _factor(values[6], values[7] or "1")
        elif record == "3.0":
            found[number].name = values[2]
        elif record == "4.0":
            found[number].type = _P111_TYPES.get(_number(values[2]), values[3])
        elif record in ("4.1", "4.2"):
            found[number].parts.append(_number(values[1]))
        elif record == "6.1":  # An axis. Some writers give nothing but its unit.
            words, unit = f"{values[3]} {values[4]}", values[7] if number else description
            found[number].axes[values[1]] = _Axis(words, unit, factors.get(values[6]))
    return found


def _system(parts: list[_Definition]) -> System:
    """Put together a definition and those of its parts."""
    name = parts[0].name
    axes = [part.axes[order] for part in parts for order in sorted(part.axes)]
    upright = [axis for axis in axes if re.search(r"\b(up|down|height|depth)\b", axis.words)]
    level = [axis for axis in axes if all(axis is not other for other in upright)]
    kind = next((k for part in parts for word, k in _KINDS.items() if word in part.type), None)
    if kind == VERTICAL and len(parts) == 1:
        level, upright = [], axes
    first = level[0] if level else _Axis()
    height = upright[0] if upright else level[2] if len(level) > 2 else _Axis()
    # EPSG's names give any unit but the metre: "NAD83 / Texas North (ftUS) + NAVD88 height".
    grid_name, _, height_name = ("", "", name) if kind == VERTICAL else name.partition("+")
    unit = first.metres or metres_in_words(first.unit) or metres_in_words(grid_name)
    if "degree" in first.unit:
        kind = DEGREES
    elif kind == GRID and first.unit.strip() and not unit:
        kind = UNUSABLE  # Such as a grid of bins.
    elif kind in (None, VERTICAL) and unit:
        kind = GRID
    is_north = bool(re.search("north|latitude", first.words)) if first.words.strip() else None
    return System(
        kind,
        is_north,
        unit or (1.0 if "utm" in grid_name else None),
        height.metres or metres_in_words(height.unit) or metres_in_words(height_name),
        bool(re.search(r"\b(down|depth)\b", height.words or height_name)),
    )


def _number(word: str) -> int:
    return int(word) if re.fullmatch("[0-9]{1,9}", word) else 0


def _factor(numerator: str, denominator: str = "1") -> float | None:
    with suppress(ValueError, ZeroDivisionError):
        if 0 < (factor := float(numerator) / float(denominator)) < 1e4:
            return factor
    return None
