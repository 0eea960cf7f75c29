"""Receiver lines and Henley's signs, against layouts whose lines are known."""

import numpy as np
import pytest

from groundroll.gather import Gather
from groundroll.geometry.receiver_lines import sign_offsets
from groundroll.separator.arrange import pieces


def patch(rng, lines=6, count=40, dy=200, x0=-490, y0=-430, changes=()):
    """Receivers 25 m apart, relative to the source, and the line of each."""
    rows = []
    for line in range(lines):
        x = x0 + 25.0 * np.arange(count)
        if "unequal" in changes:
            x = x[rng.integers(8) : count - rng.integers(8)]
        if "gapped" in changes:
            x = np.delete(x, rng.integers(7, len(x) - 14) + np.arange(rng.integers(1, 7)))
        if "snaking" in changes and line % 2:
            x = x[::-1]
        rows.append(np.column_stack([x, np.full(len(x), y0 + dy * line), np.full(len(x), line)]))
    table = np.concatenate(rows)
    if "skidded" in changes:
        table[:, :2] += rng.normal(0, 1.5, (len(table), 2))
    if "stepped aside" in changes:
        table[rng.choice(len(table), 6, replace=False), 1] += 30
    if "shuffled" in changes:
        table = rng.permutation(table)
    return table[:, :2], table[:, 2]


def rotated(points, rng):
    turned = (points @ [1, 1j]) * np.exp(2j * np.pi * rng.random())
    return np.column_stack([turned.real, turned.imag])


def cut(offsets, **more):
    return list(pieces(Gather(np.ones((len(offsets), 1)), 0.004, offsets, **more)))


def groups(found):
    return sorted(sorted(piece.traces.tolist()) for piece in found)


def true_groups(lines):
    return sorted(np.flatnonzero(lines == line).tolist() for line in np.unique(lines))


ROUGH = ("snaking", "gapped", "unequal", "skidded")
CHANGES = [(), *((change,) for change in (*ROUGH, "stepped aside", "shuffled"))]
CHANGES += [ROUGH, (*ROUGH, "shuffled")]


@pytest.mark.parametrize("changes", CHANGES, ids="+".join)
def test_lines_and_signs_from_coordinates(changes):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        points, lines = patch(rng, changes=changes)
        found = cut(np.hypot(*points.T), receivers=rotated(points, rng))
        assert groups(found) == true_groups(lines), seed
        signs = np.concatenate([p.gather.offsets * points[p.traces, 0] for p in found]) > 0
        assert signs.all() or not signs.any(), seed
        assert all((np.diff(piece.gather.offsets) >= 0).all() for piece in found)


@pytest.mark.parametrize("dy", [12.5, 25, 50])
@pytest.mark.parametrize("changes", [(), ("snaking",), ("skidded",), ("gapped",)], ids="+".join)
def test_dense_grids_follow_their_channels(dy, changes):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        points, lines = patch(rng, dy=dy, y0=-60, changes=changes)
        found = cut(np.hypot(*points.T), receivers=rotated(points, rng))
        assert groups(found) == true_groups(lines), seed


@pytest.mark.parametrize(("wiggle", "skid"), [(0, 5), (40, 1)])
@pytest.mark.parametrize("order", [np.arange(480), np.random.default_rng(0).permutation(480)])
def test_rough_lines_in_a_patch_that_is_wider_than_long(wiggle, skid, order):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        points, lines = patch(rng, lines=12)
        points[:, 1] += wiggle * np.sin(points[:, 0] / 80 + lines)
        points = rotated(points + rng.normal(0, skid, points.shape), rng)[order]
        found = cut(np.hypot(*points.T), receivers=points)
        assert groups(found) == true_groups(lines[order]), seed


def test_a_shuffled_square_grid_is_cut_along_one_of_its_axes():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        points, lines = patch(rng, 12, 12, dy=25, changes=("shuffled", "skidded"))
        found = groups(cut(np.hypot(*points.T), receivers=rotated(points, rng)))
        assert found in (true_groups(lines), true_groups(np.rint((points[:, 0] + 490) / 25))), seed


@pytest.mark.parametrize("changes", [(), *((change,) for change in ROUGH), ROUGH], ids="+".join)
@pytest.mark.parametrize("is_signed", [False, True])
def test_lines_from_offsets_alone(changes, is_signed):
    for seed in range(10):
        points, lines = patch(np.random.default_rng(seed), changes=changes)
        offsets = np.rint(np.hypot(*points.T)) * (np.sign(points[:, 0]) if is_signed else 1)
        found = cut(offsets)
        numbers = np.empty(len(lines))
        for piece in found:
            numbers[piece.traces] = piece.line - 1
            assert piece.gather.offsets[0] < 0 < piece.gather.offsets[-1]
        # Where two lines end at like distances, offsets cannot tell whose the farthest trace is.
        assert len(found) == 6 and (numbers != lines).sum() <= (3 if changes else 0), seed


@pytest.mark.parametrize("x0", [40, -1100])
def test_end_on_lines_from_offsets_alone(x0):
    points, lines = patch(None, x0=x0)
    assert groups(cut(np.hypot(*points.T))) == true_groups(lines)


def crooked(rng, bend):
    headings = bend * np.sin(np.arange(120) / rng.uniform(6, 25) + rng.uniform(0, 6))
    path = np.cumsum(25 * np.exp(1j * headings))
    path = np.delete(path - path[rng.integers(120)] + 12 + 9j, rng.integers(100) + np.arange(8))
    return rotated(np.column_stack([path.real, path.imag]), rng) + rng.normal(0, 2, (112, 2))


@pytest.mark.parametrize("bend", [0, 0.3, 1.0, 1.4])
@pytest.mark.parametrize("known", ["coordinates", "shuffled coordinates", "offsets"])
def test_a_crooked_line_stays_one_line(bend, known):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        points = crooked(rng, bend)
        points = rng.permutation(points) if "shuffled" in known else points
        found = cut(np.hypot(*points.T), receivers=None if known == "offsets" else points)
        assert len(found) == 1, seed


ARM = 25.0 * np.arange(1, 25)
ONE_LINE = {
    "arms listed from the source": np.r_[-ARM, ARM],
    "shuffled": np.random.default_rng(0).permutation(np.r_[-ARM, ARM]),
    "repeated": np.repeat(np.r_[ARM[::-1], ARM], 3),
    "blank header": np.where(np.arange(24) == 12, 0, ARM),
    "wild header": np.where(np.arange(24) == 12, 9000, ARM),
}


@pytest.mark.parametrize("name", ONE_LINE)
def test_odd_offsets_of_one_line_stay_one_line(name):
    assert len(cut(ONE_LINE[name])) == 1


@pytest.mark.parametrize(
    "signed",
    [
        [-30, -20, -10, 10, 20],
        [-22, -12, -2, 8, 18],
        [-18, -8, 2, 12, 22],
        [10, 20, 30],
        [30, 20, 10],
        [20, 10, -10],
        [10, 40, 20, 30],
    ],
    ids=str,
)
def test_henleys_signs(signed):
    is_signed_already = signed[0] > 0 > signed[-1]
    given = np.array(signed if is_signed_already else np.abs(signed), dtype=float)
    assert sign_offsets(given).tolist() == signed


def test_positions_along_a_line_beside_the_source_are_even():
    along = -490 + 25.0 * np.arange(40)
    gather = Gather(np.ones((40, 1)), 0.004, np.sign(along) * np.hypot(along, 300))
    np.testing.assert_allclose(gather.positions, along, atol=1)
