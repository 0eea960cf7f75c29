"""Bad traces as edits: finding them, writing them as rows of a list, and making them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from groundroll.analysis.bad_traces import bridged, find_bad_traces
from groundroll.analysis.hum import find_hum, hum_of
from groundroll.analysis.scale import scale_of
from groundroll.gather import Array, Gather
from groundroll.operators.ranks import medians
from groundroll.reading.resolver import Shot
from groundroll.separator.arrange import pieces

TITLE = "# groundroll edits, version 1"
HEADS = ("ffid", "channel", "fault", "action", "start", "end", "value")
# Each fault's usual action, in the order that they are applied.
ACTIONS = {
    "not finite": "zero",
    "bias": "subtract",
    "spike": "bridge",
    "hum": "notch",
    "burst": "mute",
    "hot": "divide",
    "reversed": "flip",
    "dead": "kill",
}
_LEAST_BIAS = 0.3  # Of the median amplitude. A smaller one is not worth a row.
_NEAR_TRACES = 12  # Those beside the source, where the usual search allows any amplitude.
# Made-up offsets, in standard metres, that take traces out of that allowance.
_AWAY_FROM_SOURCE, _FAR_FROM_SOURCE = 1e3, 1e5
_SOURCE_NOISE_PERIODS = 16  # The source's own noise begins within so many of the shot.


@dataclass(frozen=True)
class Edit:
    """One row of an edit list: what to do to one trace of a shot."""

    channel: int
    """Its number in the headers if each trace of the shot has its own, or else its place from 1."""
    action: str
    fault: str = ""
    start: float = np.nan
    end: float = np.nan
    """Times of the first and last sample."""
    value: float = np.nan
    """The bias, the gain, or the hum's frequency."""

    def row(self, ffid: str) -> str:
        numbers = ("-" if np.isnan(x) else f"{x:.8g}" for x in (self.start, self.end, self.value))
        fault = self.fault.replace(" ", "-")
        return "\t".join([ffid, str(self.channel), fault, self.action, *numbers])


def channels_of(shot: Shot) -> Array:
    """Each trace's channel in a list. An auxiliary trace that repeats another's gets 0."""
    places, seismic = np.arange(shot.gather.ntraces) + 1, shot.placement.seismic
    if shot.headers is None:
        return places
    numbers = shot.headers["tracf"].astype(int)
    if len(np.unique(numbers[seismic])) < max(seismic.sum(), 2):
        return places
    return np.where(seismic | ~np.isin(numbers, numbers[seismic]), numbers, 0)


def find_edits(shot: Shot) -> list[Edit]:
    """A shot's faults by channel, rounded as a list holds them, so that both mend alike."""
    channels, whole = channels_of(shot), shot.gather.without_auxiliaries()
    is_finite = np.isfinite(whole.samples)
    found = [
        (trace, "not finite", np.nan, np.nan, np.nan)
        for trace in np.flatnonzero(~is_finite.all(axis=1))
    ]
    whole = whole.with_samples(np.where(is_finite, whole.samples, 0))
    for piece in pieces(whole, whole_shot=True):
        scale = scale_of(piece.gather)
        gather = replace(piece.gather, scale=scale)
        if not np.ptp(gather.offsets):  # With no geometry, the next channel is the next receiver.
            offsets = scale.length * (np.arange(gather.ntraces) + _AWAY_FROM_SOURCE)
            gather = replace(gather, offsets=offsets)
        found += [(piece.traces[trace], *rest) for trace, *rest in _faults(gather)]  # type: ignore[misc]
    edits = [
        Edit(int(channels[trace]), ACTIONS[fault], fault, *(float(f"{x:.8g}") for x in numbers))
        for trace, fault, *numbers in found
    ]
    return sorted(edits, key=lambda edit: edit.channel)


def bad_channels(shot: Shot) -> dict[str, list[int]]:
    """A shot's bad channels by their fault, as sfgredit lists them."""
    found: dict[str, set[int]] = {}
    for edit in find_edits(shot):
        found.setdefault(edit.fault, set()).add(edit.channel)
    return {fault: sorted(channels) for fault, channels in found.items()}


def _faults(gather: Gather) -> Iterator[tuple[int, str, float, float, float]]:
    """Each fault's trace and name, and its start, end and value; NaN where it has none."""
    times, none = gather.times, np.nan
    # Hum would pass for a hot trace, and a spike would hide hum.
    hum = find_hum(gather.with_samples(find_bad_traces(gather, compare=False).edited))
    quiet = gather.samples.copy() if hum.any() else gather.samples
    for trace in np.flatnonzero(hum).tolist():
        quiet[trace] -= hum_of(quiet[trace], gather.dt, hum[trace])
        yield trace, "hum", none, none, round(hum[trace], 3)
    bad = find_bad_traces(gather.with_samples(quiet))
    is_dead = bad.dead
    is_biased = np.abs(bad.bias) > _LEAST_BIAS * medians(np.abs(quiet))
    for trace in np.flatnonzero(is_biased & ~is_dead).tolist():
        yield trace, "bias", none, none, float(f"{bad.bias[trace]:.6g}")
    for trace in np.unique(bad.spikes[:, 0]):
        samples = np.unique(bad.spikes[bad.spikes[:, 0] == trace, 1])
        for run in np.split(samples, np.flatnonzero(np.diff(samples) > 1) + 1):
            yield trace, "spike", times[run[0]], times[run[-1]], none
    for trace, first, end in (*bad.bursts, *_late_bursts_at_source(bad.mended)):
        yield trace, "burst", times[first], times[end - 1], none
    for trace in np.flatnonzero(bad.hot).tolist():
        yield trace, "hot", none, none, float(f"{abs(bad.gains[trace]):.4g}")
    for trace in np.flatnonzero(bad.reversed & ~is_dead).tolist():
        yield trace, "reversed", none, none, none
    for trace in np.flatnonzero(is_dead).tolist():
        yield trace, "dead", none, none, none


def _late_bursts_at_source(gather: Gather) -> Array:
    """Bursts beside the source that begin late, as (trace, first, end).

    Any amplitude is allowed there, but the source's own noise begins early.
    """
    if gather.lines is not None:
        return np.zeros((0, 3), int)
    traces = np.sort(np.argsort(np.abs(gather.offsets), kind="stable")[:_NEAR_TRACES])
    near, scale = gather.take(traces), scale_of(gather)
    offsets = near.offsets + _FAR_FROM_SOURCE * scale.length
    bursts = find_bad_traces(replace(near, offsets=offsets, scale=scale)).bursts
    is_late = gather.times[bursts[:, 1]] > _SOURCE_NOISE_PERIODS * scale.period
    bursts = bursts[is_late & ~np.isin(bursts[:, 0], bursts[~is_late, 0])]
    return np.column_stack([traces[bursts[:, 0]], bursts[:, 1:]])


def mended(shot: Shot, edits: Iterable[Edit]) -> Array:
    """The samples after these edits. Those of other traces are as they came."""
    gather, channels = shot.gather, channels_of(shot)
    samples, order = gather.samples.copy(), [*ACTIONS.values(), "keep"]
    for edit in sorted(edits, key=lambda edit: order.index(edit.action)):
        for trace in np.flatnonzero(channels == edit.channel):
            samples[trace] = _edited(samples[trace], gather, edit)
    return samples


def _edited(trace: Array, gather: Gather, edit: Edit) -> Array:
    start, end = np.nan_to_num(edit.start, nan=-np.inf), np.nan_to_num(edit.end, nan=np.inf)
    within = (gather.times > start - gather.dt / 2) & (gather.times < end + gather.dt / 2)
    match edit.action:
        case "zero":
            return np.where(np.isfinite(trace), trace, 0)
        case "subtract":
            recorded = Gather(trace[None], gather.dt, np.zeros(1)).recorded[0]
            bias = (
                np.median(trace[recorded])
                if np.isnan(edit.value) and recorded.any()
                else edit.value
            )
            return trace - np.nan_to_num(bias) * recorded
        case "bridge" if within.any() and (~within).sum() > 3:
            sound = np.flatnonzero(~within & np.isfinite(trace))
            trace[within] = bridged(trace, sound, np.flatnonzero(within))
            return trace
        case "notch":
            return trace - hum_of(np.nan_to_num(trace), gather.dt, edit.value)
        case "divide":
            return np.asarray(trace / edit.value)
        case "flip":
            return np.asarray(0 - trace)
        case "mute" | "bridge":
            return np.where(within, 0, trace)
        case "kill":
            return np.zeros_like(trace)
    return trace
