"""Where the tables of corrections lie. Every sfgrbatch asks, so this imports nothing slow."""

from collections.abc import Iterable
from pathlib import Path

from groundroll.errors import ParameterError
from groundroll.formats.staging import with_suffix

KINDS = {"statics": "static", "gains": "gain", "velocities": "velocity"}
"""Each table, by its field of ``Corrections``, with the head of its values."""


def beside(output: str | Path) -> dict[str, Path]:
    """The tables of the run that wrote this file."""
    return {kind: with_suffix(Path(output), f".{kind}.tsv") for kind in KINDS}


def table_files(given: Iterable[str]) -> list[Path]:
    """Each name is a table, or else a run's output, with or without its suffix."""
    paths = []
    for name in given:
        runs = (f"{name}.sgy", name) if Path(name).name else ()
        found = [[path for path in beside(run).values() if path.is_file()] for run in runs]
        if not any(found) and not Path(name).is_file():
            raise ParameterError(
                f"tables= has {name}, which is no table and has none beside it; name the output "
                "of a survey pass, or its .tsv files"
            )
        paths += next(filter(None, found), [Path(name)])
    return paths
