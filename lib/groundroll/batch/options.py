"""The parameters of sfgrbatch."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.formats.segy.options import HISTORY_HELP
from groundroll.multishot.options import TABLES_HELP
from groundroll.options import REQUIRED, Options, option
from groundroll.pool.base import SCHEDULER_HELP, WAIT_HELP
from groundroll.quality.report import ACCEPTED, REQUIRE_HELP, SIZE_HELP, USUAL_MEGABYTES
from groundroll.reading.options import INPUT_HELP, VERIFY_HELP
from groundroll.separator.options import POLYGON_HELP


@dataclass(frozen=True)
class BatchOptions(Options):
    input: str = option(REQUIRED, INPUT_HELP)
    output: str = option(REQUIRED, "output: the signal, in the input's format or else SEG-Y")
    noise: str | None = option(None, "output: what was removed")
    report: str | None = option(None, "output: a quality report as HTML, with JSON beside it")
    inject: int = option(
        10,
        "for the report, run the injection test on one gather in this many; 0 on none",
        minimum=0,
    )
    checkevery: int | None = option(
        None,
        "check one gather in this many for the verdict; 0 none. Default 1, but a sample after a "
        "plain low-cut or f-k filter, unless report= or require= is given",
        minimum=0,
    )
    require: str | None = option(None, REQUIRE_HELP, choices=tuple(ACCEPTED))
    flow: str = option("sfgroundroll", "a separator with its parameters, or several joined by |")
    first: int = option(1, "first gather to take, counted from 1 in file order", minimum=1)
    last: int | None = option(None, "last gather to take", minimum=1)
    every: int = option(1, "take one gather in this many", minimum=1)
    control: int | None = option(
        None,
        "most gathers from one control shot to the next; default 20, or the square root of their "
        "number if that is more; 0 lets each gather choose alone",
        minimum=0,
    )
    estimates: str | None = option(
        None, "output: what the control shots chose; default NAME.estimates.tsv beside output="
    )
    pinned: str | None = option(None, "such a table, used in place of control shots")
    survey: bool | None = option(
        None,
        "let shots that share midpoints help one another; default y if the flow is sfgroundroll "
        "and coordinates give enough fold",
    )
    tables: tuple[str, ...] | None = option(None, f"{TABLES_HELP}; the survey pass finds the rest")
    block: int = option(16, "gathers after which a warm start begins afresh", minimum=1)
    jobs: int | None = option(None, "local processes; default, all cores", minimum=1, maximum=4096)
    scheduler: str | None = option(None, SCHEDULER_HELP)
    wait: float | None = option(None, WAIT_HELP, unit="s", minimum=0)
    restart: bool = option(False, "discard an unfinished run instead of resuming it")
    outformat: str | None = option(
        None, "sample format of SEG-Y outputs; default, the input's", choices=("ieee",)
    )
    verb: bool = option(False, "print progress as lines, for a log")
    mask: str | None = option(None, "RSF file like the input, 0 to 1, that confines removal")
    polygon: str | None = option(None, POLYGON_HELP)
    history: bool = option(False, HISTORY_HELP)
    verify: bool | None = option(
        None, f"{VERIFY_HELP}; default y if the flow needs offsets, or for a report"
    )
    reportsize: float = option(USUAL_MEGABYTES, SIZE_HELP, unit="MB", minimum=0, maximum=1000)

    def check(self) -> None:
        if self.last is not None and self.last < self.first:
            raise ParameterError(f"last={self.last} is before first={self.first}; swap them")
        if self.pinned and self.estimates:
            raise ParameterError("with pinned= nothing is estimated; drop estimates=")
        if self.report and self.checkevery not in (None, 1):
            raise ParameterError("report= shows every gather; drop checkevery=, or give every=")
        if self.require and self.checkevery == 0:
            raise ParameterError("require= needs a verdict; drop checkevery=0")
        if self.tables and self.survey is False:
            raise ParameterError("tables= is for the survey pass; drop it, or survey=n")
