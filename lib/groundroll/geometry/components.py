"""Which traces of a gather are seismic, and of what component."""

from collections.abc import Mapping, Sequence

import numpy as np

from groundroll.errors import ParameterError, warn
from groundroll.formats.ranges import parse_ranges
from groundroll.gather import AUXILIARY, PRESSURE, RADIAL, SINGLE, TRANSVERSE, UNNAMED, Array
from groundroll.geometry.component_names import named_components

_DEAD, _DUMMY = 2, 3
_INTERPOLATED = 16384  # Added to a code, in revision 2.
_MOST_COMPONENTS = 4
_FEWEST_PLACED = 4
# A receiver this many spacings from all others is not on the spread.
_FARTHEST_NEIGHBOUR = 2.5


def varies(values: Array) -> bool:
    """Whether any value, or row, differs from the first. ``np.ptp`` takes many times as long."""
    return bool((values != values[0]).any())


def _plain_codes(trid: Array) -> Array:
    codes = trid.astype(int)
    return np.where(codes >= _INTERPOLATED, codes - _INTERPOLATED, codes)


def seismic_codes(trid: Array, also: Sequence[int] | None = None) -> Array:
    """Return each trace's component: in SEG-Y, 0 and 1 are seismic, and 11 to 17 components."""
    codes = _plain_codes(trid)
    is_component = (codes >= PRESSURE) & (codes <= RADIAL)
    found = np.where(is_component, codes, np.where((codes == 0) | (codes == 1), SINGLE, AUXILIARY))
    if also:
        found = np.where(np.isin(trid, also) & (found < 0), np.maximum(codes, SINGLE), found)
    return found


def is_marked_dead(trid: Array) -> Array:
    codes = _plain_codes(trid)
    return np.asarray((codes == _DEAD) | (codes == _DUMMY))


def listed_auxiliaries(aux: str, channels: Array) -> Array:
    """Mark the channels that aux= lists. Where channels have no numbers, traces count from 1."""
    numbers = channels if np.ptp(channels) else np.arange(len(channels)) + 1
    ranges = parse_ranges(aux, "aux")
    return np.asarray(np.any([(numbers >= a) & (numbers <= b) for a, b in ranges], axis=0))


def off_the_spread(offsets: Array, receivers: Array, channels: Array) -> Array:
    """Which of these traces, all marked as seismic, have no place. All values are as stored."""
    nowhere = np.zeros(len(offsets), bool)
    has_receiver, is_numbered = np.asarray(receivers.any(axis=1)), channels > 0
    has_offset = offsets != 0
    # Time breaks and sweeps are the few, and have no offset.
    enough = max(_FEWEST_PLACED, len(offsets) / 2)
    if is_numbered.sum() >= enough and varies(channels[is_numbered]):
        # A count from 0 is a numbering too.
        is_counted = (channels == 0).sum() == 1 and (channels == 1).any() and channels.min() == 0
        nowhere |= ~is_numbered & ~has_offset & (not is_counted)
    if has_receiver.sum() >= enough and varies(receivers[has_receiver]):
        blank = ~has_receiver & ~has_offset & ~nowhere
        if blank.any() and not _origin_is_on_spread(receivers, has_receiver, blank):
            nowhere |= blank
    elif has_offset.sum() >= enough and varies(offsets[has_offset]):
        nowhere |= _stray_zeros(offsets, ~has_offset & ~nowhere)
    return nowhere


def _origin_is_on_spread(receivers: Array, placed: Array, blank: Array) -> bool:
    """Whether the blank traces are one station, whose coordinates happen to be zero."""
    stations = np.unique(receivers[placed], axis=0)
    distances = np.hypot(*stations.T)
    nearest = stations[distances.argmin()]
    spacing = np.sort(np.hypot(*(stations - nearest).T))[1]
    is_one_station = blank.sum() <= np.ceil(placed.sum() / len(stations))
    return bool(is_one_station and distances.min() <= _FARTHEST_NEIGHBOUR * spacing)


def _stray_zeros(offsets: Array, zeros: Array) -> Array:
    """Traces of zero offset, other than those of a station at the source."""
    if not zeros.any():
        return zeros
    placed = np.flatnonzero(offsets)
    distances = np.abs(offsets[placed])
    steps = np.abs(np.diff(distances))
    spacing = np.median(np.diff(np.unique(offsets[placed])))
    reach = _FARTHEST_NEIGHBOUR * spacing
    beside = np.full(len(offsets), distances.min())
    if np.mean(steps <= reach) > 0.8:  # In order, so the source is where the offsets lead.
        after = np.minimum(np.searchsorted(placed, np.arange(len(offsets))), len(placed) - 1)
        beside = np.minimum(distances[after], distances[np.maximum(after - 1, 0)])
    at_source = zeros & (beside <= reach)
    most = np.unique(offsets[placed], return_counts=True)[1].max()
    return zeros & ~at_source if at_source.sum() <= most else zeros


def _turns(stations: Array) -> tuple[Array, Array]:
    """For each trace, how many earlier ones share its station, and how many do in all."""
    _, labels, counts = np.unique(stations, return_inverse=True, return_counts=True)
    order = np.argsort(labels, kind="stable")
    turns = np.empty(len(labels), int)
    turns[order] = np.arange(len(labels)) - np.repeat(np.cumsum(counts) - counts, counts)
    return turns, counts[labels]


def with_names(components: Array, names: Sequence[str], stations: Array | None) -> Array:
    """Name the seismic traces as components= does: each station's in turn, or else all in turn."""
    pattern, seismic = np.array(named_components(names)), np.flatnonzero(components >= 0)
    turns = np.arange(len(seismic))
    at_stations = _turns(stations[seismic]) if stations is not None and len(seismic) else None
    if at_stations and np.median(at_stations[1]) == len(pattern):
        turns = at_stations[0]
    elif len(seismic) % len(pattern):
        raise ParameterError(
            f"components= names {len(pattern)} traces, which do not divide this gather's "
            f"{len(seismic)}; name one station's, or give counts as in 24z,24x,24y"
        )
    components = components.copy()
    components[seismic] = pattern[turns % len(pattern)]
    return components


def with_shared_stations(components: Array, stations: Array) -> Array:
    """Where each station has several traces of one code, make each turn a component of its own."""
    # Recorders call any horizontal sensor with no stated direction transverse.
    horizontal = np.flatnonzero(components == TRANSVERSE)
    if len(horizontal) and RADIAL not in components:
        turns, sharing = _turns(stations[horizontal])
        if np.median(sharing) == 2:
            components = components.copy()
            components[horizontal[(turns == 0) & (sharing == 2)]] = RADIAL
            warn(
                "each station has two horizontal traces with no direction; the first is taken as "
                "radial, the second as transverse; components= names them"
            )
    plain = np.flatnonzero(components == SINGLE)
    if len(plain) < 2 * _FEWEST_PLACED or len(set(stations[plain].tolist())) * 1.5 > len(plain):
        return components
    turns, sharing = _turns(stations[plain])
    usual = int(np.median(sharing))
    is_regular = np.mean(sharing == usual) > 0.8 and len(plain) >= _FEWEST_PLACED * usual
    if not (1 < usual <= _MOST_COMPONENTS and is_regular):
        return components
    example = ",".join("zxyp"[:usual])
    warn(
        f"each station has {usual} traces with one trace code; they are taken as components and "
        f"filtered apart; name them in order, as components={example}"
    )
    components = components.copy()
    components[plain] = UNNAMED + turns
    return components


def with_empty_traces(components: Array, headers: Mapping[str, Array], samples: Array) -> Array:
    """Count an empty trace that is marked dead as seismic, which keeps the spacing regular."""
    dead = np.flatnonzero(is_marked_dead(headers["trid"]) & (headers["offset"] != 0))
    kinds = np.unique(components[components >= 0]) if len(dead) else dead
    if len(kinds) != 1:
        return components
    components = components.copy()
    components[dead[~samples[dead].any(axis=1)]] = kinds[0]
    return components
