"""Handing a project's steps to SCons."""

import functools
from pathlib import Path
from typing import Any

from SCons.Action import Action
from SCons.Defaults import DefaultEnvironment
from SCons.Environment import Environment
from SCons.Errors import BuildError
from SCons.Script import SetOption

from groundroll.errors import GroundrollError
from groundroll.flows.fingerprint import fingerprint
from groundroll.flows.gallery import gallery_template, write_gallery
from groundroll.flows.project import SUMMARY, Project, Step

_BUILD = Path(__file__).parent
_STACK_KB = 8192  # As a main thread's. OpenBLAS overruns the 256 KB that SCons gives a job.


@functools.cache
def environment() -> Any:
    DefaultEnvironment(tools=[])  # Looking for compilers takes longer than a rebuild.
    SetOption("stack_size", _STACK_KB)
    env = Environment(tools=[])
    # Signatures lie beside the targets, so that runs from the top and from a paper's own folder
    # share them.
    env.SConsignFile(None)
    return env


def declare(project: Project, prefixes: list[str]) -> list[Any]:
    """Declare every step, with the aliases PREFIX + NAME. Returns the nodes of the whole paper."""
    env = environment()
    nodes: dict[str, Any] = {}
    for step in project.steps:
        sources = [
            (project.output if name in project.makers else project.home) / name
            for name in step.sources
        ]
        made = _command(step, project.output, sources, project.home, f"[{project.name}] ")
        nodes |= zip(step.targets, made)
    aliases = {name.removesuffix(".rsf"): [node] for name, node in nodes.items()}
    aliases |= {item.name: [nodes[item.picture], nodes[item.record]] for item in project.figures}
    for name, targets in aliases.items():
        for prefix in prefixes:
            env.Alias(prefix + name, targets)
    page = declare_gallery(project.output, [project], project.settings.quick)
    env.Clean(page, env.Dir(literal(project.output)))
    # Flows that no figure uses are built too, as in Madagascar.
    return [*page, *nodes.values()]


def declare_gallery(folder: Path, projects: list[Project], quick: bool) -> list[Any]:
    def work(made: list[Path], used: list[Path]) -> None:
        write_gallery(made[0], used, quick)

    depends_on = quick, write_gallery, gallery_template()
    step = Step(["index.html"], [], work, depends_on, f"Gallery: {folder}/index.html")
    return _command(step, folder, [project.output / SUMMARY for project in projects], _BUILD, "")


def _command(step: Step, folder: Path, sources: list[Path], home: Path, label: str) -> list[Any]:
    env = environment()
    targets = [folder / name for name in step.targets]
    made = env.Command(
        [env.File(literal(path)) for path in targets],
        [env.File(literal(path)) for path in dict.fromkeys(sources)],
        _ACTION,
        work=functools.partial(step.work, targets, sources),
        shown=[label + step.shown] if step.shown else [],
    )
    env.Depends(made, env.Value(fingerprint((step.depends_on, step.sources), home)))
    env.Clean(made, [literal(f"{path}@") for path in targets if path.suffix == ".rsf"])
    return list(made)


def literal(path: Path | str) -> str:
    """A path in which SCons will substitute nothing."""
    return str(path).replace("$", "$$")


def _run(target: list[Any], source: list[Any], env: Any) -> None:
    try:
        env["work"]()
    except BaseException as error:
        for node in target:
            Path(node.abspath).unlink(missing_ok=True)
        if isinstance(error, GroundrollError):
            raise BuildError(errstr=str(error)) from None
        raise


def _shown(target: list[Any], source: list[Any], env: Any) -> str:
    return "".join(env["shown"])


_ACTION = Action(_run, strfunction=_shown)
