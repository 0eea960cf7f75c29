"""The receiver lines of a shot, from coordinates or else offsets; and the signs along each."""

import numpy as np

from groundroll.gather import Array

# In receiver spacings.
_LONGEST_STEP = 2.5
_WIDEST_SKID = 1.5
_FEWEST_ON_A_LINE = 6
# Skids make distances wander a little; a shuffled or multi-line list wanders much more.
_WANDER_ALLOWED = 1.2


def line_direction(receivers: Array, lines: Array | None = None) -> Array:
    """Unit vector along the lines, pointing the way that the first channels run.

    It is more exact where the ``lines`` are known.
    """
    steps, _ = _neighbour_steps(receivers)
    if not len(steps):
        return np.array([1.0, 0.0])
    # Doubling the angle makes opposite steps agree; a second pass drops the turns between lines.
    turns = (steps @ [1, 1j]) ** 2
    mean = turns.sum()
    along = turns[(turns * mean.conjugate()).real > 0]
    doubled = along.sum() if len(along) else mean
    if lines is not None or _is_winding(steps):
        points = receivers @ [1, 1j]
        groups = [points] if lines is None else [points[lines == n] for n in np.unique(lines)]
        doubled = sum(((group - group.mean()) ** 2).sum() for group in groups) or doubled
    angle = np.angle(doubled) / 2
    direction = np.array([np.cos(angle), np.sin(angle)])
    first_steps = np.diff(receivers[:4], axis=0) @ direction
    return -direction if np.sign(first_steps).sum() < 0 else direction


def find_lines(receivers: Array) -> Array:
    """A line number for each receiver, from 1, in the order that lines first appear.

    Lines may be rotated, bent, gapped, of unequal length, and recorded in any order. Receivers
    that never lie abreast of one another are one line, however crooked.
    """
    centred = receivers - receivers.mean(axis=0)
    across, along = np.sqrt(np.abs(np.linalg.eigvalsh(centred.T @ centred)))
    if across * len(receivers) <= 0.2 * along:  # Straight, to a small part of one spacing.
        return np.ones(len(receivers), dtype=int)
    steps, in_order = _neighbour_steps(receivers)
    if in_order and _is_winding(steps):
        return np.ones(len(receivers), dtype=int)
    spacing = float(np.median(np.hypot(*steps.T)))
    direction = line_direction(receivers)
    points = receivers @ np.array([direction, [-direction[1], direction[0]]]).T / spacing
    if np.ptp(points[:, 1]) < 0.75:
        return np.ones(len(receivers), dtype=int)
    runs = _runs_in_order(points) if in_order else _runs_by_position(points)
    numbers = np.empty(len(receivers), dtype=int)
    for number, line in enumerate(sorted(_joined(runs, points), key=min), 1):
        numbers[line] = number
    return numbers


def find_lines_by_offset(offsets: Array) -> Array:
    """A line number for each trace of a shot in channel order, from 1.

    Along a straight line, distance never rises and then falls. So each sharp peak of distance
    ends a line, if what lies between the peaks is long and smooth enough to be one.
    """
    one_line = np.ones(len(offsets), dtype=int)
    distances = np.abs(offsets)
    steps = np.diff(distances)
    if len(offsets) < 2 * _FEWEST_ON_A_LINE or not np.any(np.diff(np.sign(steps[steps != 0])) < 0):
        return one_line
    typical = float(np.median(np.abs(steps)))
    # A blank or wild header is a spike, not the end of a line.
    is_spike = (steps[:-1] * steps[1:] < 0) & (np.abs([steps[:-1], steps[1:]]) > 4 * typical).all(0)
    spikes = np.flatnonzero(is_spike) + 1
    if len(spikes) > len(offsets) / 10:
        return one_line
    distances[spikes] = (distances[spikes - 1] + distances[spikes + 1]) / 2
    steps = np.diff(distances)
    starts = []
    for peak in _peaks(distances, 1.5 * typical):
        if not _FEWEST_ON_A_LINE - 1 <= peak <= len(offsets) - _FEWEST_ON_A_LINE:
            return one_line
        # The peak belongs to the line whose slope leads to it.
        before, after = (np.median(steps[peak + at : peak + at + 3]) for at in (-4, 1))
        starts.append(peak + int(abs(steps[peak - 1] - before) <= abs(steps[peak] - after)))
    parts = np.split(offsets, starts)
    if not starts or not all(map(_is_straight_line, np.split(distances, starts))):
        return one_line
    if len(parts) == 2 and parts[0].max() * parts[1].max() <= 0 and offsets.min() < 0:
        return one_line  # The two arms of a split spread, each listed from the source.
    return np.searchsorted(starts, np.arange(len(offsets)), side="right") + 1


def _peaks(values: Array, prominence: float) -> list[int]:
    """Maxima with a drop of over ``prominence`` on both sides."""
    peaks, lowest, top = [], values[0], None
    for index, value in enumerate(values):
        if top is None:
            lowest = min(lowest, value)
            top = index if value > lowest + prominence else None
        elif value > values[top]:
            top = index
        elif value < values[top] - prominence:
            peaks.append(top)
            lowest, top = value, None
    return peaks


def _is_straight_line(distances: Array) -> bool:
    """Whether distance only falls, then only rises, and does not level off at the far end."""
    if len(distances) < _FEWEST_ON_A_LINE:
        return False
    steps = np.abs(np.diff(distances))
    ends = distances[[0, -1]] - distances.min()
    last_steps = steps[:3] if ends[0] > ends[1] else steps[-3:]
    is_steep = np.median(last_steps) >= 0.6 * np.median(steps) > 0
    return bool(is_steep and steps.sum() <= 1.5 * ends.sum())


def _is_winding(steps: Array) -> bool:
    """Whether steps agree neither on one axis, as lines' do, nor on two, as a grid's do."""
    headings = np.exp(1j * np.angle(steps @ [1, 1j]))
    return bool(abs(np.mean(headings**2)) < 0.55 and abs(np.mean(headings**4)) < 0.5)


def _neighbour_steps(receivers: Array) -> tuple[Array, bool]:
    """Steps between neighbouring receivers, and whether channel order follows them."""
    consecutive = np.diff(receivers, axis=0)
    consecutive = consecutive[consecutive.any(axis=1)]
    if not len(consecutive):
        return consecutive, True
    probes = receivers[:: max(1, len(receivers) // 48)]
    differences = receivers - probes[:, None]
    distances = np.sqrt(differences[..., 0] ** 2 + differences[..., 1] ** 2)
    distances[distances == 0] = np.inf
    lengths = np.hypot(*consecutive.T)
    nearest = np.median(distances.min(axis=1))
    near = lengths < 1.6 * nearest
    if near.mean() <= 0.6:
        # Lines may lie closer than their receivers do; steady steps still show which way they run.
        is_steady = np.hypot(*np.diff(consecutive, axis=0).T) < 0.5 * lengths[1:]
        near = np.r_[False, is_steady] & (lengths < 3.2 * nearest)
    if near.mean() > 0.6:
        return consecutive[near], True
    return differences[np.arange(len(probes)), distances.argmin(axis=1)], False


def _runs_in_order(points: Array) -> list[Array]:
    """Stretches of consecutive channels that neither jump nor turn back."""
    steps = np.diff(points, axis=0)
    breaks = np.hypot(*steps.T) > _LONGEST_STEP
    sideways = np.abs(steps[:, 1]) > np.abs(steps[:, 0])
    breaks[1:-1] |= sideways[1:-1] & (steps[:-2, 0] * steps[2:, 0] < -0.25)
    return np.split(np.arange(len(points)), np.flatnonzero(breaks) + 1)


def _runs_by_position(points: Array) -> list[Array]:
    """Find runs among shuffled traces: each receiver continues the run that ends nearest it."""
    runs: list[list[int]] = []
    ends = np.empty((len(points), 2))
    for index in np.argsort(points[:, 0], kind="stable"):
        along, across = np.abs(points[index] - ends[: len(runs)]).T
        across[along > _LONGEST_STEP] = np.inf
        run = int(across.argmin()) if runs and across.min() < 0.75 else len(runs)
        if run == len(runs):
            runs.append([])
        runs[run].append(index)
        ends[run] = points[index]
    return [np.array(run) for run in runs]


def _joined(runs: list[Array], points: Array) -> list[Array]:
    """Join runs across gaps and skids, longest first."""
    runs = [run[np.argsort(points[run, 0], kind="stable")] for run in runs]
    runs.sort(key=len, reverse=True)
    line_spacing = _line_spacing(runs, points)
    if line_spacing is None:
        return [np.concatenate(runs)]
    lines: list[Array] = []
    for run in runs:
        distances = [_crossline_distance(points[run], points[line]) for line in lines]
        reach = max(0.5 * line_spacing, _WIDEST_SKID if len(run) < 3 else 0)
        if distances and min(distances) < reach:
            nearest = int(np.argmin(distances))
            line = np.concatenate([lines[nearest], run])
            lines[nearest] = line[np.argsort(points[line, 0], kind="stable")]
        else:
            lines.append(run)
    return lines


def _crossline_distance(run: Array, line: Array) -> float:
    """How far a run lies to the side of a line, where they are abreast or else nearest."""
    beyond = np.maximum(np.maximum(line[0, 0] - run[:, 0], run[:, 0] - line[-1, 0]), 0)
    nearest = run[beyond <= beyond.min()]
    return float(np.median(np.abs(nearest[:, 1] - np.interp(nearest[:, 0], *line.T))))


def _line_spacing(runs: list[Array], points: Array) -> float | None:
    """The typical distance between runs that lie abreast; None if none do."""
    runs = [run for run in runs[:200] if len(run) > 2]
    starts, ends = (np.array([points[run[end], 0] for run in runs]) for end in (0, -1))
    nearest = []
    for index, run in enumerate(runs):
        overlap = np.minimum(ends, ends[index]) - np.maximum(starts, starts[index])
        shorter = np.minimum(ends - starts, ends[index] - starts[index])
        abreast = np.flatnonzero(overlap > np.maximum(1.5, 0.3 * shorter))
        distances = [_crossline_distance(points[run], points[runs[other]]) for other in abreast]
        apart = [distance for distance in distances if distance > 0.3]
        if apart:
            nearest.append(min(apart))
    return float(np.median(nearest)) if nearest else None


def sign_offsets(offsets: Array) -> Array:
    """Sign offsets by Henley's rule: negative while distance falls along the line.

    Offsets that already have both signs, or that do not fall and then rise, are returned as
    they are.
    """
    if len(offsets) < 3 or offsets.min() < 0 < offsets.max():
        return offsets
    distances = np.abs(offsets)
    nearest = distances.min()
    fall, rise = distances[0] - nearest, distances[-1] - nearest
    if min(fall, rise) <= 0 or np.abs(np.diff(distances)).sum() > _WANDER_ALLOWED * (fall + rise):
        return offsets
    apex = int(distances.argmin())
    # The source lies between the nearest trace and its nearer neighbour.
    first_positive = apex + int(distances[apex + 1] < distances[apex - 1])
    return np.where(np.arange(len(offsets)) < first_positive, -distances, distances)
