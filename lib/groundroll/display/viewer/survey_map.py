"""Where the shots are, from a few headers of each."""

from dataclasses import replace

import numpy as np

from groundroll.errors import GroundrollError
from groundroll.gather import Array
from groundroll.reading.index import Entry
from groundroll.reading.survey import Survey

_TRACES_READ = 6  # Enough to get past auxiliary channels at either end.


def source_places(survey: Survey, numbers: range) -> Array:
    """(shots, 2) in the input's unit; NaN where a shot has no coordinates."""
    places = np.full((len(numbers), 2), np.nan)
    for row, number in enumerate(numbers):
        entry = survey.index[number]
        for part in (_sampled(entry), entry) if survey.resolver.is_keyed else (entry,):
            try:
                placement = survey.resolver.placement(part)
            except GroundrollError:
                continue
            if placement.sources is not None and placement.seismic.any():
                places[row] = placement.sources[placement.seismic][0]
            break
    return places / survey.metres_per_unit


def _sampled(entry: Entry) -> Entry:
    traces = entry.traces
    chosen = traces[np.unique(np.linspace(0, len(traces) - 1, _TRACES_READ).astype(int))]
    return replace(entry, runs=np.column_stack([chosen, chosen, np.ones_like(chosen)]))
