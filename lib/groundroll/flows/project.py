"""One paper's steps: what each makes, from what, and how. SCons sees them in ``graph``."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from groundroll.errors import DataError, ParameterError
from groundroll.flows import pictures
from groundroll.flows.cube import Cube, load, save
from groundroll.flows.field import FieldShot, find_copy, obtain
from groundroll.flows.fingerprint import file_fingerprint, program_fingerprint
from groundroll.flows.measures import Measure
from groundroll.flows.pipeline import Pipeline
from groundroll.flows.records import RECORDS
from groundroll.flows.settings import Settings
from groundroll.options import unknown_name

Names = str | Sequence[str] | None
Recipe = str | Callable[..., Any]
Work = Callable[[list[Path], list[Path]], object]

SUMMARY = "figures.json"


@dataclass(frozen=True)
class Step:
    targets: list[str]
    sources: list[str]
    work: Work
    """Takes the paths of the targets and of the sources."""
    depends_on: Any
    """Values and functions; the step runs again when they change."""
    shown: str
    notes: Sequence[str] = ()
    """Printed on every figure that is made from these targets."""


@dataclass(frozen=True)
class Figure:
    name: str
    number: str
    caption: str
    measures: Sequence[Measure]

    @property
    def picture(self) -> str:
        return f"Fig/{self.name}.png"

    @property
    def plot(self) -> str:
        """The picture without its notes."""
        return f"{self.name}.result.png"

    @property
    def record(self) -> str:
        return f"{self.name}.result.json"


def files(names: Names, suffix: str) -> list[str]:
    """Madagascar's rule: a name with no dot gets the suffix."""
    listed = names.split() if isinstance(names, str) else names or ()
    return [name if "." in name else name + suffix for name in listed]


@dataclass
class Project:
    home: Path
    """The folder of the SConstruct."""
    output: Path
    settings: Settings
    title: str = ""
    citation: str = ""
    about: str = ""
    steps: list[Step] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    makers: dict[str, Step] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.home.name

    def add(self, step: Step) -> None:
        for target in step.targets:
            if target in self.makers:
                raise ParameterError(f"{self.name}: {target} is made twice; rename one")
            if Path(target).is_absolute() or ".." in Path(target).parts:
                raise ParameterError(
                    f"{self.name}: {target} is outside the build; use a plain name"
                )
            self.makers[target] = step
        self.steps.append(step)

    def command(
        self,
        targets: list[str],
        sources: list[str],
        flow: str,
        note: str,
        stdin: bool,
        stdout: bool,
    ) -> None:
        # A source that no step makes lies beside the SConstruct.
        named = [
            str(self.home / name) if (self.home / name).is_file() else name for name in sources
        ]
        pipeline = Pipeline.parse(flow, targets, named, stdin, stdout)
        timing = [f"{targets[0][:-4]}.seconds"] if targets[0].endswith(".rsf") else []

        def work(made: list[Path], _: list[Path]) -> None:
            seconds = pipeline.run(self.output)
            if missing := [path.name for path in made[: len(targets)] if not path.exists()]:
                raise DataError(
                    f"the flow did not write {missing[0]}; name it with ${{TARGETS[n]}}"
                )
            if timing:
                made[-1].write_text(f"{seconds:.3f}\n")

        signature = str(pipeline), [program_fingerprint(name) for name in pipeline.programs]
        self.add(Step(targets + timing, sources, work, signature, str(pipeline), [note]))

    def computation(
        self, targets: list[str], sources: list[str], function: Any, note: str, values: Any
    ) -> None:
        def work(made: list[Path], used: list[Path]) -> None:
            loaded = [load(path) for path in used]
            returned = function(*loaded, **values)
            contents = returned if len(made) > 1 else [returned]
            if not isinstance(contents, tuple | list) or len(contents) != len(made):
                raise DataError(
                    f"{_called(function, sources)} must return a tuple of {len(made)} results"
                )
            like = next((item for item in loaded if isinstance(item, Cube)), None)
            for path, content in zip(made, contents):
                save(path, content, like)

        shown = f"{_called(function, sources)} > {' '.join(targets)}"
        self.add(Step(targets, sources, work, (function, values), shown, [note]))

    def picture(
        self, target: str, source: Names, flow: Recipe, note: str, values: dict[str, Any]
    ) -> None:
        if callable(flow):
            self._drawing(target, files(source, ".rsf"), flow, note, values)
        elif values.keys() - {"stdin"}:
            raise ParameterError(f"{target}: {', '.join(values)} is only for Python functions")
        elif flow in pictures.LAYOUTS:
            sources = files(source, ".png")
            columns = pictures.LAYOUTS[flow](len(sources))

            def work(made: list[Path], used: list[Path]) -> None:
                pictures.arrange(made[0], used, columns)

            shown = f"{_called(flow, sources)} > {target}"
            self.add(Step([target], sources, work, columns, shown, [note]))
        else:
            stdin = bool(values.get("stdin", True))
            self.command([target], files(source, ".rsf"), flow, note, stdin, True)

    def _drawing(
        self, target: str, sources: list[str], function: Any, note: str, values: dict[str, Any]
    ) -> None:
        size = values.pop("size", (8, 5))

        def work(made: list[Path], used: list[Path]) -> None:
            loaded = [load(path) for path in used]
            pictures.draw(made[0], size, lambda figure: function(figure, *loaded, **values))

        shown = f"{_called(function, sources)} > {target}"
        self.add(Step([target], sources, work, (function, values, size), shown, [note]))

    def fetch(self, target: str, name: str, shot: int, instead_of: str) -> None:
        if name not in RECORDS:
            raise ParameterError(unknown_name(name, RECORDS, "field record"))
        record, settings = RECORDS[name], self.settings
        if not 1 <= shot <= len(record.sources):
            raise ParameterError(f"{name} has no shot {shot}; use 1 to {len(record.sources)}")
        wanted = FieldShot(record, shot, settings.quick, settings.uses_stand_ins)
        folder, cache = settings.data_folder, self.output.parent / "downloads"
        copy = find_copy(record, folder) if folder else None

        def work(made: list[Path], _: list[Path]) -> None:
            file = None if wanted.synthetic else obtain(record, folder, settings.server, cache)
            for path, cube in zip(made, wanted.cubes(file)):
                save(path, cube)

        stem = target.removesuffix(".rsf")
        targets = [f"{stem}.rsf", f"{stem}-offset.rsf"]
        signature = wanted, file_fingerprint(copy) if copy else record.sha256
        shown = f"{'stand-in for' if wanted.synthetic else 'fetch'} {name} > {' '.join(targets)}"
        self.add(Step(targets, [], work, signature, shown, wanted.notes(instead_of)))

    def finish(self) -> None:
        """Add each figure's last steps, now that everything upstream of it is known."""
        for step in self.steps:
            self._check_sources(step)
        for figure in self.figures:
            self._publish(figure)
        paper = {key: getattr(self, key) for key in ("name", "citation", "about")}
        paper["title"] = self.title or self.name

        def work(made: list[Path], used: list[Path]) -> None:
            records = [json.loads(path.read_text(encoding="utf-8")) for path in used]
            save(made[0], json.dumps({**paper, "figures": records}, indent=1))

        self.add(Step([SUMMARY], [figure.record for figure in self.figures], work, paper, ""))

    def _check_sources(self, step: Step) -> None:
        for source in step.sources:
            if source not in self.makers and not (self.home / source).is_file():
                problem = unknown_name(source, self.makers, "source")
                raise ParameterError(f"{self.name}: {step.targets[0]} needs an {problem}")

    def _publish(self, figure: Figure) -> None:
        notes = self._notes(figure.plot)
        if self.settings.quick:
            notes.append("Quick build: too small to compare with the paper.")

        def stamp(made: list[Path], used: list[Path]) -> None:
            pictures.stamp(made[0], used[0], notes)

        self.add(Step([figure.picture], [figure.plot], stamp, notes, f"> {figure.picture}"))
        entry = {
            "name": figure.name,
            "target": f"{self.name}/{figure.name}",
            "number": figure.number,
            "caption": figure.caption,
            "picture": figure.picture,
            "notes": notes,
        }
        needs = [files(measure.sources, ".rsf") for measure in figure.measures]
        sources = list(dict.fromkeys(name for names in needs for name in names))

        def describe(made: list[Path], used: list[Path]) -> None:
            loaded = dict(zip(sources, map(load, used)))
            rows = [
                measure.row(*(loaded[name] for name in names))
                for measure, names in zip(figure.measures, needs)
            ]
            save(made[0], json.dumps({**entry, "measures": rows}, indent=1))

        step = Step([figure.record], sources, describe, (entry, list(figure.measures)), "")
        self._check_sources(step)
        self.add(step)

    def _notes(self, target: str) -> list[str]:
        """The notes of every step that leads to ``target``, earliest first."""
        upstream, waiting = set(), [target]
        while waiting:
            step = self.makers.get(waiting.pop())
            if step and id(step) not in upstream:
                upstream.add(id(step))
                waiting += step.sources
        found = (note for step in self.steps if id(step) in upstream for note in step.notes)
        return list(dict.fromkeys(tidy(note) for note in found if note))


def tidy(text: str) -> str:
    return " ".join(text.split())


def paper_number(name: str) -> str:
    """fig09 is the paper's figure 9."""
    match = re.fullmatch(r"fig0*(\d+[a-z]?)", name)
    return match[1] if match else ""


def _called(function: Recipe, sources: list[str]) -> str:
    name = function if isinstance(function, str) else getattr(function, "__name__", "function")
    return f"{name}({', '.join(sources if len(sources) <= 4 else [*sources[:3], '...'])})"
