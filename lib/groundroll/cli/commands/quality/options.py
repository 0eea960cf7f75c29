"""The files that sfgrplot reads and writes."""

from dataclasses import dataclass

from groundroll.display.plot import FORMATS
from groundroll.errors import ParameterError
from groundroll.options import VELOCITY, Options, option
from groundroll.quality.report import ACCEPTED, REQUIRE_HELP, SIZE_HELP, USUAL_MEGABYTES
from groundroll.reading.options import VERIFY_HELP, GeometryOptions


@dataclass(frozen=True)
class PlotFiles(Options):
    signal: str | None = option(None, "a result: draws the input, this, and what was removed")
    noise: str | None = option(None, "what was removed; with no signal=, that is the rest")
    panels: tuple[str, ...] = option((), "further RSF files to draw, separated by colons")
    gather: tuple[int, ...] = option((1,), "which gathers, counted from 1", minimum=1)
    like: str | None = option(None, "RSF file that sets the gain and clip, but is not drawn")
    mask: tuple[str, ...] = option(
        (), "masks to draw over the panels: one for all, or one each; 'none' skips a panel"
    )
    against: str | None = option(None, "RSF file of the curves' abscissas; else axis 1")
    file: str | None = option(None, "output: the picture; else standard output")
    format: str | None = option(None, "else by the output's name, or png", choices=FORMATS)


@dataclass(frozen=True)
class PlotGeometry(GeometryOptions):
    velocity: str | None = option(None, "RSF file of velocity picks, drawn over a semblance panel")


MOST_RESULTS = 11


@dataclass(frozen=True)
class QcOptions(Options):
    signal: tuple[str, ...] = option((), "the result; several, separated by colons, are compared")
    flow: str | None = option(
        None, "the separators that made it, for the injection test; several, separated by ;"
    )
    names: tuple[str, ...] = option((), "what to call each result; else its file or flow")
    ref: str | None = option(None, "the true signal, where it is known")
    confidence: str | None = option(None, "sfgroundroll's confidence= of signal=, to tint it by")
    require: str | None = option(None, REQUIRE_HELP, choices=tuple(ACCEPTED))
    gather: int | None = option(
        None, "report on this gather alone, counted from 1; ffid= names it instead", minimum=1
    )
    cone: tuple[float, ...] | None = option(
        None, "the ground roll's slowest and fastest velocity; else found", unit=VELOCITY, minimum=0
    )
    inject: int = option(1, "run the injection test on one gather in so many; 0, none", minimum=0)
    worst: int = option(
        4, "past size=, the worst gathers to hold besides the flagged", minimum=0, maximum=100
    )
    title: str = option("", "heading of the page")
    json: str | None = option(None, "output: the same figures as JSON")
    jobs: int = option(1, "cores for a survey's gathers", minimum=1, maximum=4096)
    input: str | None = option(None, "anything that sfgrbatch takes, in place of standard input")
    verify: bool = option(True, f"with input=: {VERIFY_HELP}")
    size: float = option(USUAL_MEGABYTES, SIZE_HELP, unit="MB", minimum=0, maximum=1000)

    @property
    def chains(self) -> list[str]:
        return [text.strip() for text in (self.flow or "").split(";") if text.strip()]

    def check(self) -> None:
        count = len(self.signal) or len(self.chains)
        if not count:
            raise ParameterError("there is no result to examine; give signal=, flow= or both")
        if count > MOST_RESULTS:
            raise ParameterError(f"{count} results do not fit a page; give {MOST_RESULTS} at most")
        for name, given in (("flow", self.chains), ("names", self.names)):
            if given and len(given) != count:
                raise ParameterError(f"{name}= has {len(given)} for {count} results; give one each")
        if self.confidence and len(self.signal) != 1:
            raise ParameterError("confidence= belongs to one stored result; give that as signal=")
        if self.cone is not None and not (len(self.cone) == 2 and self.cone[0] < self.cone[1]):
            raise ParameterError("cone= needs two velocities, the slower first")
