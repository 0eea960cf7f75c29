"""Whether each shot's geometry agrees with its first breaks.

``alone`` asks what one shot can show. ``among`` compares it with its neighbours, which also shows
a symmetric spread that is reversed, and an end-on shot that is misplaced.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain

from groundroll.errors import DataError, ParameterError
from groundroll.formats.ranges import format_ranges
from groundroll.pool import Pool
from groundroll.prepare.check.alone import NO_PLACE, Evidence, Verdict, examine
from groundroll.prepare.check.among import compare
from groundroll.reading.files import InputChanged
from groundroll.reading.index import Entry
from groundroll.reading.resolver import Resolver
from groundroll.reading.survey import Survey

__all__ = [
    "NO_PLACE",
    "Evidence",
    "Verdict",
    "check_geometry",
    "compare_in_turn",
    "doubts_of",
    "examine",
    "summary",
]

_NEIGHBOURS = 8  # On each side.
_MOST_NAMED = 20  # Shots with one cause. More share one line.


def check_geometry(survey: Survey, pool: Pool) -> Iterator[Verdict]:
    """Yield a verdict for each shot, in order. Memory holds the picks of a few shots."""
    entries = (survey.index[number] for number in range(len(survey)))
    with closing(pool.map(partial(_examined, survey.resolver), entries)) as examined:
        yield from compare_in_turn(examined, survey.metres_per_unit)


def compare_in_turn(examined: Iterable[Evidence], metres_per_unit: float) -> Iterator[Verdict]:
    """Yield a verdict for each shot, from its own evidence and its neighbours'."""
    window: deque[Evidence | None] = deque([None] * _NEIGHBOURS, maxlen=2 * _NEIGHBOURS + 1)
    for latest in chain(examined, [None] * _NEIGHBOURS):
        window.append(latest)
        if len(window) > 2 * _NEIGHBOURS and (middle := window[_NEIGHBOURS]):
            others = [other for other in window if other and other is not middle]
            yield compare(middle, others, metres_per_unit)


def _examined(resolver: Resolver, entry: Entry) -> Evidence:
    try:
        shot = resolver.shot(entry)
    except InputChanged:
        raise
    except (DataError, ParameterError) as error:
        return Evidence(Verdict(entry.name, NO_PLACE, str(error)))
    return examine(shot, resolver.metres_per_unit)


def summary(verdicts: list[Verdict], say: Callable[[str], None]) -> None:
    """A line for each shot that is named, or one for all that share a cause if they are many."""
    faults = [verdict for verdict in verdicts if verdict.cause]
    for cause in dict.fromkeys(verdict.cause for verdict in faults):
        alike = [verdict for verdict in faults if verdict.cause == cause]
        is_common = len(alike) > 3 and (len(alike) == len(verdicts) or len(alike) > _MOST_NAMED)
        if is_common:
            names = _names([verdict.name for verdict in alike])
            say(f"records {names}: {cause}; in record {alike[0].name}, {alike[0].detail}")
        for verdict in () if is_common else alike:
            say(f"record {verdict.name}: {cause}: {verdict.detail}")


def doubts_of(verdicts: Iterable[Verdict]) -> dict[str, str] | None:
    """What is wrong with each shot that has a fault, by name. None if none could be checked."""
    checked = [v for v in verdicts if v.is_checked and v.cause != NO_PLACE]
    return {v.name: f"{v.cause}; {v.detail}" for v in checked if v.cause} if checked else None


def _names(names: list[str]) -> str:
    return format_ranges(int(name.partition(":")[0]) for name in names)
