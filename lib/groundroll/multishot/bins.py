"""The bins of a stack: along a line, or on a grid that follows a 3-D survey's receiver lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array
from groundroll.geometry.receiver_lines import find_lines, line_direction
from groundroll.multishot.coverage import Coverage, sampled_places
from groundroll.multishot.places import midpoints_of
from groundroll.reading.survey import Survey


@dataclass(frozen=True, eq=False)
class Bins:
    """A bin is named by one complex number: its line, plus i times its place along that line.

    They sort line by line. A 2-D survey has only line 0.
    """

    axes: Array
    """(2, 2): unit vectors along and across the lines, as columns."""
    sizes: Array
    """Along, and for 3-D also across."""
    phases: Array
    """The middle of bin 0, in bins."""

    @classmethod
    def of_survey(cls, survey: Survey, coverage: Coverage, sizes: Sequence[float] = ()) -> "Bins":
        sample = sampled_places(survey)
        spread = max((places["receiver"] for places in sample), key=len)
        spread = np.unique(spread, axis=0)
        lines = find_lines(spread)
        if np.ptp(lines):
            direction = line_direction(spread, lines)
        else:
            direction = np.linalg.eigh(np.cov(coverage.receivers.T))[1][:, -1]
        x, y = direction * np.sign(direction[np.abs(direction).argmax()])
        axes = np.array([[x, -y], [y, x]])
        widths = np.array(sizes or [coverage.spacing / 2] * (2 if np.ptp(lines) else 1))
        # Regular midpoints then fall in the middles of bins, and not on their edges.
        turns = (midpoints_of(np.concatenate(sample)) @ axes)[:, : len(widths)] / widths
        return cls(axes, widths, np.angle(np.exp(2j * np.pi * turns).mean(axis=0)) / (2 * np.pi))

    def of(self, places: Array) -> Array:
        turned = (midpoints_of(places) @ self.axes)[:, : len(self.sizes)]
        return np.asarray(np.rint(turned / self.sizes - self.phases) @ [1j, 1][: len(self.sizes)])

    def position(self, name: complex, axis: int) -> float:
        """Of a bin's middle, in metres along one of the axes."""
        return float(((name.imag, name.real)[axis] + self.phases[axis]) * self.sizes[axis])
