"""Whether a run makes a survey pass, and with which tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundroll.errors import ParameterError
from groundroll.multishot.table_names import KINDS
from groundroll.reading.survey import Survey
from groundroll.separator.contract import Separator

if TYPE_CHECKING:  # It imports SciPy and Numba, which a run with no pass may not need.
    from groundroll.multishot.coverage import Coverage

LEAST_FOLD = 6
"""For the pass to be the default. With fewer shots at a midpoint, it gains little."""
_SHORTEST_TRACE = 16  # Samples. With fewer, there is no wavelet to line up.


@dataclass(frozen=True, eq=False)
class PassPlan:
    """What a survey pass starts from."""

    survey: Survey
    """The whole survey, even in a trial."""
    coverage: "Coverage"
    files: list[Path]
    """The user's tables."""
    given: dict[str, Any]
    """The fields of ``Corrections`` that those tables hold."""
    staticsign: int
    """1 if a positive header static delays a trace, -1 if it advances it, 0 to ignore them."""

    @property
    def solved(self) -> list[str]:
        """The kinds of correction that no table gives."""
        return [kind for kind in KINDS if kind not in self.given]


def plan_pass(
    survey: Survey,
    chain: Sequence[Separator],
    tables: list[Path],
    wanted: bool | None,
    say: Callable[[str], None],
) -> PassPlan | None:
    """None for no pass. ``wanted`` is survey=; where that is not given, ``say`` is told why."""
    is_asked = bool(wanted or tables)
    names = [stage.method.name for stage in chain]
    if wanted is False or not (is_asked or names == ["groundroll"]):
        return None
    if "groundroll" in names[:-1] or names[-1] != "groundroll" or any(x.is_warm for x in chain):
        raise ParameterError(
            "the survey pass needs a flow that ends in its only sfgroundroll, with no warm=y; "
            "change flow=, or drop survey=y and tables="
        )
    coverage, obstacle = _coverage(survey, 2 if is_asked else LEAST_FOLD)
    if coverage is None and is_asked:
        raise ParameterError(
            f"there can be no survey pass, as {obstacle}; drop survey=y and tables="
        )
    if coverage is None:
        say(f"survey=n, as {obstacle}")
        return None
    from groundroll.multishot.tables import read_tables

    given = read_tables(tables, coverage, survey.metres_per_unit)
    if not is_asked:
        say(f"survey=y, as {coverage.fold} shots share a typical midpoint")
    values = chain[-1].values
    staticsign = values.get("staticsign", 1) if values.get("statics") else 0
    return PassPlan(survey, coverage, tables, given, staticsign)


def _coverage(survey: Survey, least_fold: int) -> tuple["Coverage | None", str]:
    """The survey's coverage, or else None and what rules a pass out."""
    from groundroll.multishot.coverage import find_coverage

    if (survey.resolver.options.key or ("fldr",))[0] in ("cdp", "tracf", "offset", "gx", "gy"):
        return None, "the gathers of key= are not shots"
    if survey.nsamples < _SHORTEST_TRACE:
        return None, f"the traces have under {_SHORTEST_TRACE} samples"
    if (coverage := find_coverage(survey)) is None:
        return None, "there are no coordinates for vertical traces"
    if coverage.fold < least_fold:
        return None, f"a typical midpoint has {coverage.fold} of the {least_fold} shots needed"
    return coverage, ""
