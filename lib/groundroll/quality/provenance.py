"""What a report needs in order to identify a run's input, and to repeat the run."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from groundroll.errors import FormatError
from groundroll.formats.run_record import described
from groundroll.formats.text import read_text
from groundroll.formats.units import length_name
from groundroll.methods.chain import chain_parameters
from groundroll.options import LENGTH
from groundroll.quality.report import Subject, Table
from groundroll.separator.contract import Separator

LARGEST_TABLE = 2**22
"""Bytes. A longer table is only identified, as a file of traces is."""
_MOST_IDENTIFIED = 100  # Files. Of a survey in more, the first and the last so many together.


def subject_of(
    chain: Sequence[Separator],
    metres_per_unit: float,
    traces: Iterable[str | Path],
    side_files: Iterable[tuple[str, str | Path]],
    **fields: Any,
) -> Subject:
    """``traces`` are the input's files, and ``side_files`` all others, each after its parameter.

    Those that are text are copied whole. ``fields`` are the subject's others.
    """
    files = list(dict.fromkeys(Path(path).resolve() for path in traces))
    half, tables = _MOST_IDENTIFIED // 2, []
    identified = files if len(files) <= 2 * half else files[:half] + files[-half:]
    for parameter, path in side_files:
        if (real := Path(path).resolve()) in files:
            continue
        files.append(real)
        if (text := _text(real)) is None:
            identified = [*identified, real]
        else:
            tables.append(Table(parameter, str(path), text))
    unit = length_name(metres_per_unit)
    return Subject(
        parameters=chain_parameters(chain),
        metres_per_unit=metres_per_unit,
        folder=os.getcwd(),
        inputs=[described(path) for path in dict.fromkeys(identified) if path.is_file()],
        tables=tables,
        units=[
            {name: item.unit.replace(LENGTH, unit) for name, item in stage.parameters.items()}
            for stage in chain
        ],
        **fields,
    )


def _text(path: Path) -> str | None:
    try:
        return read_text(path, LARGEST_TABLE) if path.is_file() else None
    except FormatError:
        return None
