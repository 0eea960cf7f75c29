"""What an SConstruct imports. It reads as Madagascar's ``rsf.proj`` does, and needs none::

from groundroll.flows.proj import End, Fetch, Flow, Result

Fetch("shot", "yilmaz-25")
Flow("signal noise", "shot", "radialfilter noise=${TARGETS[1]}")
Result("fig01", "signal", "grplot", caption="The shot, filtered.")
End()
"""

import functools
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import SCons.Script
from SCons.Errors import UserError

from groundroll.errors import GroundrollError, ParameterError
from groundroll.flows import graph
from groundroll.flows.cube import Cube
from groundroll.flows.measures import Measure, energy_ratio, seconds, snr
from groundroll.flows.project import Figure, Names, Project, Recipe, files, paper_number, tidy
from groundroll.flows.settings import Settings
from groundroll.options import parameters_of, unknown_name

__all__ = [
    "Cube",
    "End",
    "Fetch",
    "Flow",
    "Measure",
    "Paper",
    "Papers",
    "Plot",
    "Result",
    "energy_ratio",
    "quick",
    "seconds",
    "snr",
]

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")
_COLLECTION = "SConstructs"


def _one_line_errors(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    @functools.wraps(function)
    def wrapper(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
        try:
            return function(*arguments, **named)
        except GroundrollError as error:
            raise UserError(str(error)) from None

    return wrapper


_settings = _one_line_errors(Settings.from_arguments)(
    SCons.Script.ARGUMENTS, SCons.Script.GetLaunchDir()
)
_projects: dict[Path, Project] = {}

quick = _settings.quick
"""Whether ``quick=y`` was given: use small data and few iterations."""


def _here() -> Path:
    """The folder of the SConstruct that is being read."""
    return Path(graph.environment().Dir(".").srcnode().abspath)


def _project() -> Project:
    home = _here()
    if home not in _projects:
        root = home.parents[1] if home.parent.name == _COLLECTION else home
        _projects[home] = Project(home, _settings.output_folder(root) / home.name, _settings)
    return _projects[home]


def Paper(title: str, citation: str = "", about: str = "") -> None:
    """Head this folder's part of the gallery."""
    project = _project()
    project.title, project.citation, project.about = map(tidy, (title, citation, about))


@_one_line_errors
def Fetch(target: str, record: str, *, shot: int = 1, instead_of: str = "") -> None:
    """Make ``target`` and ``target-offset`` from a public field record.

    ``instead_of`` names the paper's own data, where this record takes their place.
    """
    _project().fetch(target, record, shot, tidy(instead_of))


@_one_line_errors
def Flow(
    target: Names,
    source: Names,
    flow: Recipe,
    *,
    stdin: int = 1,
    stdout: int = 1,
    note: str = "",
    **values: Any,
) -> None:
    """Make RSF files, by programs joined with ``|`` or by ``flow(*sources, **values)``.

    The first source is standard input, and the first target standard output, unless ``stdin=0``
    or ``stdout=0``. A ``note`` is printed on every figure that is made from the targets.
    """
    targets, sources = files(target, ".rsf"), files(source, ".rsf")
    if not targets:
        raise ParameterError("a Flow has no target; name one")
    if callable(flow):
        _project().computation(targets, sources, flow, note, values)
    elif values:
        raise ParameterError(f"{targets[0]}: {', '.join(values)} is only for Python functions")
    else:
        _project().command(targets, sources, flow, note, stdin > 0, stdout > 0)


@_one_line_errors
def Plot(
    target: str, source: Any, flow: Recipe | None = None, *, note: str = "", **values: Any
) -> None:
    """Make a picture: by programs, by ``flow(figure, *sources, **values)`` on a Matplotlib figure
    of ``size=`` inches, or from other Plots by a layout such as ``"SideBySide"``.

    With two arguments, the source has the target's name.
    """
    source, flow = (target, source) if flow is None else (source, flow)
    _project().picture(files(target, ".png")[0], source, flow, note, values)


@_one_line_errors
def Result(
    target: str,
    source: Any,
    flow: Recipe | None = None,
    *,
    caption: str = "",
    number: int | str | None = None,
    measures: Sequence[Measure] = (),
    note: str = "",
    **values: Any,
) -> None:
    """A Plot for the gallery. ``fig09`` is the paper's figure 9, unless ``number`` is given."""
    source, flow = (target, source) if flow is None else (source, flow)
    numbered = paper_number(target) if number is None else str(number)
    figure = Figure(target, numbered, tidy(caption), measures)
    _project().picture(figure.plot, source, flow, note, values)
    _project().figures.append(figure)


@_one_line_errors
def End() -> None:
    """The last call of a paper's SConstruct."""
    project, env = _project(), graph.environment()
    project.finish()
    is_top = Path(env.Dir("#").abspath) == project.home
    nodes = graph.declare(project, [f"{project.name}/", *([""] if is_top else [])])
    env.Default(env.Alias(project.name, nodes))


@_one_line_errors
def Papers(folder: str = _COLLECTION) -> None:
    """For the top-level SConstruct: run each ``folder/*/SConstruct``, and join their galleries."""
    env, top, known = graph.environment(), _here(), parameters_of(Settings)
    for name in SCons.Script.ARGUMENTS.keys() - known.keys():
        raise ParameterError(unknown_name(name, known))
    homes = {path.parent.name: path.parent for path in sorted(top.glob(f"{folder}/*/SConstruct"))}
    usage = "".join(f"  {name + '=':<8} {item.help}\n" for name, item in known.items())
    env.Help(f"scons [PAPER | PAPER/FIGURE] ...\n  papers: {' '.join(homes)}\n{usage}")
    # Only the papers that are asked for are read.
    asked = {target.partition("/")[0] for target in SCons.Script.COMMAND_LINE_TARGETS}
    read = [home for name, home in homes.items() if name in asked or not asked <= homes.keys()]
    for home in read or homes.values():
        SCons.Script.SConscript(env.File(graph.literal(home / "SConstruct")))
        _forget_modules(home)
    if _projects and len(_projects) == len(homes):
        page = graph.declare_gallery(_settings.output_folder(top), [*_projects.values()], quick)
        env.Default(page)


def _forget_modules(home: Path) -> None:
    """Let the next paper have a diagrams.py of its own."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if file and Path(file).parent == home:
            del sys.modules[name]
