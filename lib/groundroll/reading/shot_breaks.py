"""Telling apart shots that share a record number, by their sources and their channels."""

from collections.abc import Iterable, Iterator

import numpy as np

from groundroll.errors import warn
from groundroll.formats.tfile import TraceHeaders, apply_scalar
from groundroll.gather import Array
from groundroll.geometry.components import seismic_codes
from groundroll.geometry.coordinates import in_degrees, scaled_coordinates
from groundroll.geometry.options import HeaderOptions
from groundroll.geometry.placement import header_column
from groundroll.reading.index import Index

SHOT_KEYS = ("fldr", "ep")
# Fewer traces than this are a corrupt header, or one station's components, and not a shot.
FEWEST_IN_A_SHOT = 4
_METRES_PER_DEGREE = 111_000.0  # Roughly: it is only compared with rounding.
_TRACE = np.dtype(
    [
        *[(name, np.int64) for name in ("key", "channel", "sensor")],
        *[(name, np.float64) for name in ("x", "y", "rounding")],
        ("is_placed", bool),
    ]
)
# Consecutive traces of one key and one source. ``low`` and ``high`` span its channels if they run
# in order, and ``sensor`` is a digest of its first receiver.
_STRETCH = np.dtype(
    [
        *[(name, np.int64) for name in ("start", "count", "key", "sensor", "low", "high")],
        *[(name, np.float64) for name in ("x", "y", "rounding")],
    ]
)


def index_of_shots(
    blocks: Iterable[TraceHeaders], key: str, options: HeaderOptions, is_piece: bool = False
) -> Index:
    """Index the shots. Repeats are 106:2, 106:3; or 1, 2, 3 if a whole input has one number."""
    found, start = [], 0
    for traces in _whole_runs(_traces(block, key, options) for block in blocks):
        # Components that follow one another in blocks start their channels again too.
        found.append(_stretches(traces, start, by_channels=not options.components))
        start += len(traces)
    stretches = np.concatenate(found)
    keys, turns = stretches["key"], np.ones(len(stretches), np.int64)
    order = np.argsort(keys, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(members) > 1:
            turns[members] = _turns(stretches[members])
    names = keys[:, None]
    if turns.max() > 1 and not (np.ptp(keys) or is_piece):
        names = turns[:, None]
        warn(
            f"{key} is {keys[0]} on every trace, so the traces are split into {turns.max()} shots "
            "by source position or by channel numbers that start again, and numbered from 1"
        )
    elif turns.max() > 1:
        names, shared = np.column_stack([keys, turns]), np.unique(keys[turns > 1])
        more = f" (and so do {len(shared) - 1} more numbers)" if len(shared) > 1 else ""
        warn(
            f"record {shared[0]} repeats{more}: its traces are split into shots by source position "
            f"or by channel numbers that start again, and the second is named {shared[0]}:2"
        )
    return Index(stretches["start"], stretches["count"], names, has_turns=names.shape[1] > 1)


def _traces(headers: TraceHeaders, key: str, options: HeaderOptions) -> Array:
    traces = np.zeros(len(headers.table), _TRACE)
    traces["key"] = header_column(headers, key)
    is_seismic = seismic_codes(headers["trid"], options.trid) >= 0
    traces["channel"] = np.where(is_seismic, np.maximum(headers["tracf"], 0), 0)
    places, is_geographic = in_degrees(
        scaled_coordinates(headers, options.scalco), headers["counit"]
    )
    places[is_geographic] *= _METRES_PER_DEGREE
    traces["x"], traces["y"] = places[:, 0], places[:, 1]
    traces["is_placed"] = is_seismic & places[:, 2:].any(axis=1)
    scalar = headers["scalco"] if options.scalco is None else np.array(options.scalco)
    traces["rounding"] = np.where(is_geographic, 1.0, apply_scalar(np.ones(len(traces)), scalar))
    line = header_column(headers, options.linekey) if options.linekey else 0
    for part in (headers["trid"], line, headers["gx"], headers["gy"]):
        traces["sensor"] = traces["sensor"] * 1_000_003 + np.asarray(part).astype(np.int64)
    return traces


def _whole_runs(blocks: Iterable[Array]) -> Iterator[Array]:
    """The same traces, in blocks that end only where the key changes."""
    pending: list[Array] = []
    for block in blocks:
        others = np.flatnonzero(block["key"] != block["key"][-1])
        if len(others) or (pending and pending[-1]["key"][-1] != block["key"][0]):
            end = others[-1] + 1 if len(others) else 0
            yield np.concatenate([*pending, block[:end]])
            pending, block = [], block[end:]
        pending.append(block)
    yield np.concatenate(pending)


def _stretches(traces: Array, start: int, by_channels: bool) -> Array:
    opens_run = np.r_[True, np.diff(traces["key"]) != 0]
    placed = traces[_nearest_placed(traces["is_placed"], np.cumsum(opens_run))]
    steps = np.maximum(np.abs(np.diff(placed["x"])), np.abs(np.diff(placed["y"])))
    moves = steps > 1.5 * np.maximum(placed["rounding"][1:], placed["rounding"][:-1])
    edges = np.r_[np.flatnonzero(opens_run | np.r_[False, moves]), len(traces)]
    sweeps = []
    for long in np.flatnonzero(np.diff(edges) >= FEWEST_IN_A_SHOT) if by_channels else ():
        first = edges[long]
        for begin, lead, low, high in _sweeps(traces["channel"][first : edges[long + 1]]):
            sweeps.append((first + begin, traces["sensor"][first + lead], low, high))
    begins, sensors, lows, highs = np.array(sweeps, np.int64).reshape(-1, 4).T
    firsts = np.union1d(edges[:-1], begins)
    stretches = np.zeros(len(firsts), _STRETCH)
    stretches["start"], stretches["count"] = start + firsts, np.diff(firsts, append=len(traces))
    for name in ("key", "x", "y", "rounding"):
        stretches[name] = placed[name][firsts]
    for name, values in (("sensor", sensors), ("low", lows), ("high", highs)):
        stretches[name][np.searchsorted(firsts, begins)] = values
    return stretches


def _nearest_placed(is_placed: Array, runs: Array) -> Array:
    """For each trace, the next one of its run with coordinates, or else the last, or itself."""
    own, known = np.arange(len(runs)), np.flatnonzero(is_placed)
    if not len(known):
        return own
    following = known[np.minimum(np.searchsorted(known, own), len(known) - 1)]
    preceding = known[np.maximum(np.searchsorted(known, own, side="right") - 1, 0)]
    choices = [runs[following] == runs, runs[preceding] == runs]
    return np.select(choices, [following, preceding], own)


def _sweeps(channels: Array) -> list[tuple[int, int, int, int]]:
    """Each pass through the channels: its start, its first numbered trace, its least and greatest.

    A few traces with numbers of their own, such as auxiliary ones, go with the pass after them.
    """
    numbered = np.flatnonzero(channels)
    steps = np.diff(channels[numbered])
    direction = np.sign(np.sign(steps).sum())
    restarts = np.flatnonzero(steps * direction < 0) + 1
    if not direction or len(restarts) * 2 > len(numbered):
        return []
    parts = np.split(numbered, restarts)
    fewest = max(FEWEST_IN_A_SHOT, max(map(len, parts)) // 4)
    sweeps, begin = [], 0
    for part in parts:
        low, high = sorted(channels[part[[0, -1]]].tolist())
        if len(part) >= fewest and 2 * len(part) > high - low > 0:
            sweeps.append((begin, int(part[0]), low, high))
            begin = int(part[-1]) + 1
    return (
        sweeps if sum(len(part) for part in parts if len(part) < fewest) < len(numbered) / 3 else []
    )


def _turns(stretches: Array) -> Array:
    """Which shot, from 1, each stretch of one key belongs to."""
    sources = _sources(stretches)
    repeats = np.zeros(len(stretches), np.int64)
    seen: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for place in np.flatnonzero(stretches["high"]):
        sensor, low, high = stretches[["sensor", "low", "high"]][place].tolist()
        earlier = seen.setdefault((int(sources[place]), sensor), [])
        shared = (min(high, end) - max(low, start) for start, end in earlier)
        repeats[place] = sum(2 * overlap > high - low for overlap in shared)
        earlier.append((low, high))
    _, firsts, shots = np.unique(
        sources * len(stretches) + repeats, return_index=True, return_inverse=True
    )
    return np.argsort(np.argsort(firsts))[shots] + 1


def _sources(stretches: Array) -> Array:
    """A label for each distinct source. All are one in a receiver gather, whose source moves."""
    order = np.lexsort((stretches["y"], stretches["x"]))
    steps = np.maximum(*(np.abs(np.diff(stretches[axis][order])) for axis in "xy"))
    labels = np.empty(len(stretches), np.int64)
    labels[order] = np.cumsum(np.r_[False, steps > 1.5 * stretches["rounding"].max()])
    is_shot = np.bincount(labels, stretches["count"])[labels] >= FEWEST_IN_A_SHOT
    if stretches["count"][is_shot].sum() * 2 <= stretches["count"].sum():
        return np.zeros_like(labels)
    return labels[_nearest_placed(is_shot, np.zeros(len(labels)))]
