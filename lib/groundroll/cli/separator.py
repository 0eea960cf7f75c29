"""The program of any separator, declared from its method."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from groundroll.cli.program import Program
from groundroll.options import Options, Parameter, option
from groundroll.reading.options import GeometryOptions
from groundroll.separator.method import Method, resolve
from groundroll.separator.options import POLYGON_HELP, CommonOptions


@dataclass(frozen=True)
class RunOptions(Options):
    noise: str | None = option(None, "output: what was removed")
    mask: str | None = option(None, "RSF file like the input, 0 to 1, that confines removal")
    polygon: str | None = option(None, POLYGON_HELP)
    estimates: str | None = option(None, "output: a table of what was found for each gather")
    pinned: str | None = option(None, "such a table, used in place of estimating")
    jobs: int | None = option(
        None, "cores; default 1, or all for a neural network", minimum=1, maximum=4096
    )
    block: int = option(16, "gathers after which a warm start begins afresh", minimum=1)
    verb: bool = option(False, "print what was estimated")


def separator_program(method: Method, *, summary: str, description: str, example: str) -> Program:
    files = [(item, "") for item in method.inputs] + [(item, "output: ") for item in method.outputs]
    return Program(
        name=f"sf{method.name}",
        summary=summary,
        synopsis="< data.{rsf,sgy,su} > signal [noise=noise] [offset=offsets.rsf | tfile=h.rsf]",
        description=description,
        example=example,
        options=(method.options, RunOptions, GeometryOptions, CommonOptions),
        run=partial(_run, method),
        files=tuple(
            Parameter(item.name, str, False, None, kind + item.help.removeprefix(kind))
            for item, kind in files
        ),
    )


def _run(method: Method, *arguments: Any) -> None:
    resolve("groundroll.cli.gather_loop:run")(method, *arguments)
