"""What every report has: its subject, its size, and the head of its JSON.

Programs read their help from here, so it imports only the standard library.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from groundroll import __version__

JSON_VERSION = 2
"""Version 1 also had the figures ``leakage`` and ``similarity``."""
USUAL_MEGABYTES = 50.0
"""Of traces in a survey's page. A browser opens that in a few seconds."""
SIZE_HELP = "room in the report for shots' traces; past it, the flagged and a regular sample"
REQUIRE_HELP = "exit with status 3 unless the verdict is this or better; the outputs stay"
ACCEPTED = {"pass": ("pass",), "look": ("pass", "look")}
"""The verdicts that each value of ``require=`` lets through."""
NOT_ACCEPTED = 3
"""The exit status for any other."""


@dataclass(frozen=True)
class Subject:
    """What a report is about, and how that came to be."""

    title: str = ""
    facts: Mapping[str, str] = field(default_factory=dict)
    """Such as the names of the input and the result."""
    command: str = ""
    """That which wrote the report."""
    parameters: Sequence[tuple[str, Mapping[str, str]]] = ()
    """Each separator's name, and every parameter that it was given or has a default for."""
    metres_per_unit: float = 1.0
    """The unit of length that the user works in."""
    folder: str = ""
    """Where the command was run."""
    inputs: Sequence[Mapping[str, Any]] = ()
    """The files of traces: each one's ``path``, ``bytes``, time ``modified`` and ``digest``."""
    tables: Sequence["Table"] = ()
    units: Sequence[Mapping[str, str]] = ()
    """For each separator, the unit of each of its parameters that has one."""

    @property
    def programs(self) -> list[str]:
        return [name for name, _ in self.parameters]


@dataclass(frozen=True)
class Table:
    """A text file that steered the run, as it was then."""

    parameter: str
    """That which names it, or would in a repeat."""
    name: str
    text: str
    was_given: bool = True
    """False for one that the run made, and would make again."""


def as_json(kind: str, subject: Subject, figures: Mapping[str, Any]) -> str:
    """The text of a report's JSON, as docs/quality.md describes it."""
    separators = [{"name": name, "parameters": dict(values)} for name, values in subject.parameters]
    head = {
        "version": JSON_VERSION,
        "groundroll": __version__,
        "kind": kind,
        "title": subject.title,
        "facts": dict(subject.facts),
        "run": {
            "command": subject.command,
            "separators": separators,
            "folder": subject.folder,
            "inputs": list(subject.inputs),
            "tables": list(map(asdict, subject.tables)),
        },
    }
    return json.dumps({**head, **figures}, indent=1, allow_nan=False) + "\n"
