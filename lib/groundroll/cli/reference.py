"""The program reference: ``python -m groundroll.cli.reference > docs/programs.md``."""

import re
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from importlib import import_module

from groundroll.cli.declaration import StreamOptions
from groundroll.cli.program import Program
from groundroll.cli.selfdoc import allowed, shown, type_name
from groundroll.cli.separator import RunOptions
from groundroll.executables import program_names
from groundroll.options import Options, Parameter, parameters_of
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.separator.options import CommonOptions

_INTRODUCTION = """\
# Program reference

This page is generated from the programs' declarations, by
`python -m groundroll.cli.reference > docs/programs.md`. `sfNAME --help` prints the same facts.
Types ending in `s` are lists: numbers are joined by commas, and words by colons."""

# Listed once, and linked from each program that takes the whole set.
_SHARED: dict[str, tuple[type[Options], ...]] = {
    "Separator parameters": (RunOptions, CommonOptions),
    "Geometry parameters": (GeometryOptions,),
    "Input parameters": (InputOptions,),
    "Stream parameters": (StreamOptions,),
}


def programs() -> list[Program]:
    return [import_module(f"groundroll.programs.{name}").main for name in program_names()]


def reference() -> str:
    everything = programs()
    kinds = defaultdict(list)
    for program in everything:
        kinds["Separator" if RunOptions in program.options else "Other program"].append(program)
    parts = [_INTRODUCTION]
    for kind in ("Separator", "Other program"):
        rows = [(f"[`{item.name}`](#{item.name})", _text(item.summary)) for item in kinds[kind]]
        parts.append(_table((kind, "What it does"), rows))
    parts += map(_program, everything)
    for title, sets in _SHARED.items():
        parts += [f"## {title}", _parameter_table(_parameters(sets))]
    return "\n\n".join(parts) + "\n"


def _parameters(sets: Iterable[type[Options]]) -> list[Parameter]:
    return [parameter for options in sets for parameter in parameters_of(options).values()]


def _program(program: Program) -> str:
    own, links = list(program.parameters.values()), []
    for title, sets in _SHARED.items():
        shared = _parameters(sets)
        if all(parameter in own for parameter in shared):
            own = [parameter for parameter in own if parameter not in shared]
            links.append(f"[{title.lower()}](#{title.lower().replace(' ', '-')})")
    parts = [
        f"## {program.name}",
        _text(program.summary),
        f"```text\n{program.name} {program.synopsis}\n```",
        *map(_paragraph, textwrap.dedent(program.description).strip().split("\n\n")),
        _parameter_table(own) if own else "",
        f"It also takes the {', '.join(links)}.",
        f"```console\n{textwrap.dedent(program.example).strip()}\n```",
    ]
    return "\n\n".join(filter(None, parts))


def _paragraph(text: str) -> str:
    is_laid_out = any(line.startswith(" ") for line in text.splitlines())
    return f"```text\n{textwrap.dedent(text)}\n```" if is_laid_out else _text(text)


def _parameter_table(parameters: Iterable[Parameter]) -> str:
    rows = [
        (
            f"`{item.name}={shown(item.default)}`".replace("|", "\\|"),
            type_name(item),
            _text(item.help),
            _text(allowed(item)),
        )
        for item in parameters
    ]
    return _table(("Parameter and default", "Type", "Meaning", "Range and unit"), rows)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def _text(text: str) -> str:
    """Plain text that Markdown will leave as it is."""
    return re.sub(r"([\\|*_<\[$]|^[>#])", r"\\\1", text, flags=re.MULTILINE)


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())
