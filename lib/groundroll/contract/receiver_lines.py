"""The receiver lines of a shot, from receiver coordinates alone."""

import numpy as np

from groundroll.gather import Array

# In receiver spacings.
_LONGEST_STEP = 2.5
_WIDEST_SKID = 1.5


def line_direction(receivers: Array) -> Array:
    """Unit vector along the lines, pointing the way that the first channels run."""
    steps, _ = _neighbour_steps(receivers)
    if not len(steps):
        return np.array([1.0, 0.0])
    # Doubling the angle makes opposite steps agree; a second pass drops the turns between lines.
    turns = (steps @ [1, 1j]) ** 2
    mean = turns.sum()
    along = turns[(turns * mean.conjugate()).real > 0]
    angle = np.angle(along.sum() if len(along) else mean) / 2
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


def _neighbour_steps(receivers: Array) -> tuple[Array, bool]:
    """Steps between neighbouring receivers, and whether channel order follows them."""
    consecutive = np.diff(receivers, axis=0)
    consecutive = consecutive[consecutive.any(axis=1)]
    if not len(consecutive):
        return consecutive, True
    probes = receivers[:: max(1, len(receivers) // 48)]
    differences = receivers - probes[:, None]
    distances = np.hypot(differences[..., 0], differences[..., 1])
    distances[distances == 0] = np.inf
    lengths = np.hypot(*consecutive.T)
    near = lengths < 1.6 * np.median(distances.min(axis=1))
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
    """The same for shuffled traces: each receiver continues the run that ends nearest it."""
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
        apart = [distance for distance in distances if distance > 0.5]
        if apart:
            nearest.append(min(apart))
    return float(np.median(nearest)) if nearest else None
