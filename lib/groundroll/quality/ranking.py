"""A survey's shots from worst to best, and which of them a page has room for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from groundroll.gather import Array
from groundroll.quality.faults import Fault
from groundroll.quality.measures import (
    MEASURES,
    MINOR,
    STANDARD_DEVIATIONS_PER_MAD,
    measures_in,
    severity,
)
from groundroll.quality.record import Record

_NOTABLE = 3.0  # Robust standard deviations. A figure so far out is named as the outlier.
_FLAGGED_SHARE = 0.75  # Of the room. The rest shows what usual shots look like.


class Ranking:
    """Failed shots, flagged ones, then the rest; each by how near their figures are to a limit."""

    def __init__(self, rows: Sequence[Record], faults: Sequence[Sequence[Fault]]) -> None:
        self.rows, self._faults = rows, faults
        self.columns = {
            name: np.array([row.figures.get(name) for row in rows], float)
            for name in measures_in(row.figures for row in rows)
        }
        self._badness, self._causes = np.full(len(rows), -np.inf), [""] * len(rows)
        for name in (name for name in self.columns if name not in MINOR):
            deviations = self.columns[name] - np.nanmedian(self.columns[name])
            scatter = STANDARD_DEVIATIONS_PER_MAD * np.nanmedian(np.abs(deviations))
            spread = max(scatter, MEASURES[name].resolution)
            sign = MEASURES[name].better
            scores = (-sign * deviations if sign else np.abs(deviations)) / spread
            for index in np.flatnonzero(scores > self._badness):
                self._badness[index], self._causes[index] = scores[index], name
        nearness = [severity(row.figures)[0] for row in rows]
        passes = [not own for own in faults], [not row.failure for row in rows]
        self.order: list[int] = np.lexsort(np.array([np.negative(nearness), *passes])).tolist()

    def summary(self) -> dict[str, dict[str, float]]:
        """Each figure's min, median and max, and the count of shots that have it."""
        statistics: dict[str, Any] = {"min": np.nanmin, "median": np.nanmedian, "max": np.nanmax}
        return {
            name: {key: round(float(of(values)), 4) for key, of in statistics.items()}
            | {"count": int(np.isfinite(values).sum())}
            for name, values in self.columns.items()
        }

    def entry(self, index: int) -> dict[str, Any]:
        """One shot's entry in the JSON."""
        row = self.rows[index]
        extras = {
            "failure": row.failure,
            "notes": row.notes,
            "outlier": self._causes[index] if self._badness[index] >= _NOTABLE else "",
            "faults": [{"fault": fault.kind, "text": str(fault)} for fault in self._faults[index]],
            "estimates": row.details.get("estimates"),
            "bad_traces": row.details.get("traces"),
        }
        given = {key: value for key, value in extras.items() if value}
        return {"name": row.name, "number": index + 1, **row.figures, **given}

    def sample(self, sizes: Array, room: float, worst: int) -> list[int]:
        """The shots that fit ``room``: the flagged, the ``worst`` others, and a regular sample.

        They come in the survey's order. ``sizes`` are NaN where unknown.
        """
        sizes = np.nan_to_num(sizes, nan=np.nanmax(sizes))
        if sizes.sum() <= room:
            return list(range(len(sizes)))
        urgent = np.array(self.order[: sum(map(bool, self._faults)) + worst], int)
        urgent = urgent[np.cumsum(sizes[urgent]) <= _FLAGGED_SHARE * room]
        others = np.setdiff1d(np.arange(len(sizes)), urgent)
        left = room - sizes[urgent].sum()
        count = min(int(left / sizes[others].mean()), len(others))
        regular = others[((np.arange(count) + 0.5) * len(others) / max(count, 1)).astype(int)]
        return sorted([*urgent.tolist(), *regular[np.cumsum(sizes[regular]) <= left].tolist()])
