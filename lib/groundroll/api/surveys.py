"""Whole surveys: open one, separate its shots in turn, or run sfgrbatch on it."""

import os
import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from groundroll.api.objects import is_from_a_library
from groundroll.api.separating import MethodChoice, chosen_method, separate
from groundroll.batch.options import BatchOptions
from groundroll.errors import ParameterError, VerdictError
from groundroll.formats.claims import Claims
from groundroll.formats.command import as_text
from groundroll.options import Options, parameters_of, unknown_name
from groundroll.pool import open_pool
from groundroll.progress import open_bar, showing_bars
from groundroll.reading import opening
from groundroll.reading.index import Entry
from groundroll.reading.inputs import Inputs
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.resolver import Resolver
from groundroll.reading.survey import Survey
from groundroll.separator.contract import Result, Separator

if TYPE_CHECKING:
    from groundroll.quality.verdict import Verdict


def open_survey(path: Inputs | Any, **options: Any) -> Survey:
    """The shots of whatever ``sfgrbatch input=`` takes, or of a file that segyio has open.

    Each is read when it is asked for. ``options`` are that program's parameters for reading and
    geometry, such as ``key="ep"`` or ``dx=25``. Lengths among them are in the input's unit; the
    shots are in metres.
    """
    path, options = _named_input(path, options)
    survey = opening.open_survey(path, *_as_options(options, GeometryOptions, InputOptions))
    survey.origin = path, options
    return survey


def separate_shots(
    survey: Survey,
    *,
    method: MethodChoice = "groundroll",
    jobs: int = 1,
    progress: bool | None = None,
    **options: Any,
) -> Iterator[Result]:
    """What ``separate`` gives for each shot, in order, on ``jobs`` processes.

    Each shot makes its own choices; ``run_batch`` steadies them along the line.
    """
    if jobs < 1:
        raise ParameterError(f"jobs={jobs} is too small; use 1 or more")
    work = partial(
        _separate_entry, survey.resolver, {**options, "method": method, "progress": False}
    )
    entries = (survey.index[number] for number in range(len(survey)))

    def results() -> Iterator[Result]:
        with showing_bars(progress):
            bar = open_bar("shots", len(survey))
        try:
            with (
                open_pool(jobs, isolated=jobs > 1) as pool,
                closing(pool.map(work, entries)) as done,
            ):
                for result in done:
                    if bar is not None:
                        bar.update()
                    yield result
        finally:
            if bar is not None:
                bar.close()

    chosen_method(method, options)  # A slip is refused here, and not at the first shot.
    return results()


@dataclass(frozen=True)
class BatchResult:
    output: Path
    gathers: int
    failed: Mapping[str, str]
    """Why each gather that was passed through unchanged failed, by its name."""
    verdict: "Verdict | None" = None
    """Its ``status`` is "pass", "look", "fail" or "unknown". None only with ``checkevery=0``."""


def run_batch(
    input: Survey | Inputs | Any,
    output: str | Path,
    *,
    method: MethodChoice | Sequence[MethodChoice] | None = None,
    noise: str | Path | None = None,
    report: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | Path | None = None,
    progress: bool | None = None,
    overwrite: bool = False,
    **options: Any,
) -> BatchResult:
    """Run ``sfgrbatch``, or resume it: the same outputs, byte for byte.

    ``method`` is a separator's name or options, or a list of them to run in turn. ``options`` are
    the program's other parameters, and those of the method. As on the command line, lengths are
    in the input's unit. Only with ``overwrite`` does an output replace raw data, or the result of
    another input. With ``require="pass"``, any other verdict raises a VerdictError.
    """
    from groundroll.batch.driver import run_plan
    from groundroll.batch.host import Host
    from groundroll.batch.plan import make_plan
    from groundroll.display.report import draw_survey

    if isinstance(input, Survey):
        if input.origin is None:
            raise ParameterError("give run_batch the whole survey, with first=, last= or ffid=")
        input, options = input.origin[0], {**input.origin[1], **options}
    path, options = _named_input(input, options)
    kinds = BatchOptions, GeometryOptions, InputOptions
    own = {name: options.pop(name) for name in options.keys() - _parameters(*kinds).keys()}
    if "flow" not in options:
        options["flow"] = _chain("groundroll" if method is None else method, own)
    elif own or method is not None:
        raise ParameterError(f"flow= says what to run; put {next(iter(own), 'the method')} in it")
    options |= {"output": output, "noise": noise, "report": report}
    options |= {"jobs": jobs, "scheduler": scheduler}
    options["input"] = path if isinstance(path, str | Path) else ",".join(map(str, path))
    batch, geometry, reading = _as_options(options, *kinds)
    with Claims(overwrite) as claims:
        plan = make_plan(batch, geometry, reading, Host(draw_survey, _say, claims))
        with showing_bars(progress):
            done = run_plan(plan)
    if done.verdict and not done.verdict.meets(batch.require):
        raise VerdictError(f"{output} is whole, but its verdict is: {done.verdict}")
    for line in str(done.verdict or "").splitlines():
        _say(line)
    return BatchResult(Path(output), len(plan.index), done.failed, done.verdict)


def _say(line: str) -> None:
    with suppress(OSError):  # Nobody reads it any more, which is no reason to stop.
        print(line, file=sys.stderr)


def _separate_entry(resolver: Resolver, options: Mapping[str, Any], entry: Entry) -> Result:
    return separate(resolver.shot(entry), **options)


def _named_input(given: Any, options: dict[str, Any]) -> tuple[Inputs, dict[str, Any]]:
    """A segyio file is read from disk by our own reader, which workers can do too."""
    kinds = {kind.__module__ for kind in type(given).__mro__}
    if not any(name.startswith("segyio") for name in kinds):
        return _names(given), dict(options)
    if not Path(name := str(getattr(given, "_filename", ""))).is_file():
        raise ParameterError("this segyio file has no name on disk; give its path, or its arrays")
    if not given.readonly:
        given.flush()
    is_su = any(name.startswith("segyio.su") for name in kinds)
    return name, {"su": is_su, **options}


def _names(given: Any) -> Inputs:
    if isinstance(given, str | os.PathLike):
        return given if isinstance(given, str) else Path(given)
    if isinstance(given, Iterable) and not is_from_a_library(given):
        names = list(given)
        if all(isinstance(name, str | os.PathLike) for name in names):
            return list(map(os.fspath, names))
    raise ParameterError(
        f"this {type(given).__name__} is not supported as a survey; give the names of its files, "
        "or give one shot of it to separate"
    )


def _chain(method: MethodChoice | Sequence[MethodChoice], options: Mapping[str, Any]) -> str:
    stages = []
    for choice in [method] if isinstance(method, str | Options) else method:
        chosen, values = chosen_method(choice, options)
        known = Separator(chosen, values).parameters
        texts = {
            name: as_text(known[name].checked(x)) for name, x in values.items() if x is not None
        }
        stages.append(shlex.join([f"sf{chosen.name}", *(f"{k}={x}" for k, x in texts.items())]))
    return " | ".join(stages)


def _parameters(*kinds: type[Options]) -> dict[str, Any]:
    return {name: item for kind in kinds for name, item in parameters_of(kind).items()}


def _as_options(given: Mapping[str, Any], *kinds: type[Options]) -> list[Any]:
    """Paths and lists of numbers are taken where the command line has text."""
    known = _parameters(*kinds)
    for name in given.keys() - known.keys():
        raise ParameterError(unknown_name(name, known))
    values = {name: str(x) if isinstance(x, Path) else x for name, x in given.items()}
    for name in ("ffid", "aux"):
        if not isinstance(numbers := values.get(name), str | None):
            listed = np.ravel(numbers if np.isscalar(numbers) else list(numbers))
            values[name] = ",".join(map(str, listed))
    if isinstance(values.get("components"), str):
        values["components"] = values["components"].split(",")
    return [kind.from_values(values) for kind in kinds]
