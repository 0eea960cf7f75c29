"""Takes every measure of one gather's result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from groundroll.analysis.bad_traces import find_bad_traces
from groundroll.analysis.cone import cone_of, find_cone
from groundroll.analysis.excess import Excess, can_show_a_cone
from groundroll.analysis.scale import USUAL_VELOCITY, scale_of
from groundroll.analysis.velocity import nmo_velocity
from groundroll.errors import DataError, GroundrollError
from groundroll.formats.tfile import apply_scalar
from groundroll.gather import VERTICALS, Array, Gather, Scale
from groundroll.quality.injection import (
    Cone,
    Injection,
    behind_first_breaks,
    cone_region,
    injection_test,
    removed_energy,
)
from groundroll.quality.record import Figures, Record, resampled
from groundroll.quality.residue import greatest_rise
from groundroll.quality.scores import energy, snr
from groundroll.quality.spectra import amplitude_spectrum
from groundroll.quality.symptoms import Symptoms
from groundroll.quality.yardstick import Yardstick
from groundroll.quality.zones import Zones
from groundroll.separator.arrange import Piece, pieces

Rerun = Callable[[Gather], Array]
"""Returns a gather's signal."""

_SPECTRUM_POINTS = 129  # Enough for a chart, and they keep a record small.
_SPECTRUM_TRACES = 24  # Of each gather, spread along it. The chart is a mean over all gathers.
_PERIODS_A_KNOT, _VELOCITY_KNOTS = 2, (64, 512)  # Of the velocity; and the fewest and most knots.
_SAME_RESULT = 0.01  # Of its energy. A rerun that differs by more was not what made the result.
_METRES_PER_ARCSECOND = 30.887  # Of latitude.
_ANGLE_HANDICAP = 0.05  # In log(ratio). Metres and feet, being far commoner, win a close call.


@dataclass(frozen=True, eq=False)
class Assessment:
    """One result, in the order of the examined traces."""

    signal: Array
    figures: Figures
    injection: Injection | None = None
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """As a ``Record`` holds them."""
    confidence: Array | None = None


def examined_piece(whole: Gather) -> tuple[Piece | None, list[str]]:
    """The vertical component, or the first that is live; and a note if there are others."""
    found = [piece for piece in pieces(whole, whole_shot=True) if piece.gather.live.any()]
    if len(found) < 2:
        return next(iter(found), None), []
    piece = next((p for p in found if p.component in VERTICALS), found[0])
    return piece, [f"Only component {piece.component} is examined."]


@dataclass(frozen=True, eq=False)
class Examination:
    """One component of a gather, in order along its lines, ready to have results measured."""

    whole: Gather
    traces: Array
    """Where each examined trace stands in ``whole``."""
    yardstick: Yardstick
    cone: Cone | None
    """None without offsets."""
    notes: tuple[str, ...] = ()
    symptoms: Symptoms | None = None
    """None without offsets."""

    @classmethod
    def of(
        cls,
        whole: Gather,
        cone: Cone | None = None,
        scale: Scale | None = None,
        lent: Array | None = None,
    ) -> Self | None:
        """Examine a gather's vertical component, or its first. None if no seismic trace is live.

        ``lent`` is other shots' NMO velocity. It saves a pick, if it shows this one's reflections.
        """
        piece, notes = examined_piece(whole)
        if piece is None:
            return None
        gather = replace(piece.gather, scale=scale or scale_of(piece.gather))
        if not gather.offsets.any():
            notes.append("There are no offsets, so figures that need moveout are left out.")
            velocity = np.full(gather.nsamples, USUAL_VELOCITY * scale_of(gather).speed)
            yardstick = Yardstick(gather, velocity, gather.recorded)
            return cls(whole, piece.traces, yardstick, None, tuple(notes))
        bad = find_bad_traces(gather)
        excess = Excess(bad.mended) if can_show_a_cone(bad.mended) else None
        roll = cone_of(excess) if excess else find_cone(bad.mended)
        if cone is not None:
            roll = replace(roll, vmin=cone[0], vmax=cone[1], vpeak=np.sqrt(cone[0] * cone[1]))
        elif not roll.found:
            notes.append("No ground roll was found in the input; the cone is a typical one.")
        cone = roll.vmin, roll.vmax
        region, sound = cone_region(gather, cone), bad.gains == 1
        sound[bad.bursts[:, 0]] = sound[bad.spikes[:, 0]] = False

        def symptoms_at(velocity: Array) -> Symptoms:
            zones = Zones(Yardstick(gather, velocity, region), roll, sound)
            return Symptoms(zones, bad.mended, excess, roll)

        symptoms = None if lent is None else symptoms_at(lent)
        if symptoms is None or not symptoms.show_reflections:
            symptoms = symptoms_at(nmo_velocity(bad.mended)[0])
        return cls(whole, piece.traces, symptoms.zones.yardstick, cone, tuple(notes), symptoms)

    @property
    def gather(self) -> Gather:
        return self.yardstick.gather

    def assess(
        self,
        signal: Array,
        rerun: Rerun | None = None,
        exact: bool = False,
        truth: Array | None = None,
        confidence: Array | None = None,
    ) -> Assessment:
        """Take a result's figures. ``signal`` and ``truth`` are in the whole gather's order.

        ``rerun`` turns the injection test on, and ``exact`` vouches that it made ``signal``.
        ``confidence`` is sfgroundroll's, in the same order.
        """
        signal, yardstick = signal[self.traces], self.yardstick
        figures: dict[str, float | None] = {}
        if (self.gather.samples * self.gather.times)[yardstick.region].any():
            figures["removed"] = removed_energy(self.gather, signal, yardstick.region)
        figures["added"], trace, time = greatest_rise(yardstick, signal)
        details: dict[str, Any] = {"added_at": [int(self.traces[trace]) + 1, round(time, 6)]}
        details["period"] = yardstick.scale.period
        sure = None if confidence is None else confidence[self.traces]
        if self.symptoms:
            more_figures, more_details = self.symptoms.of(signal, sure)
            figures, details = figures | more_figures, details | more_details
        if truth is not None:
            figures["snr"] = snr(truth[self.traces], signal)
        injection = None
        notes: list[str] = []
        if rerun and self.cone:
            try:
                injection, notes = self._inject(signal, rerun, exact)
                figures["kept"] = injection.kept
            except GroundrollError as error:
                notes = [f"The injection test could not run: {error}"]
        rounded = {name: round(value, 4) for name, value in figures.items() if value is not None}
        return Assessment(signal, rounded, injection, tuple(notes), details, sure)

    def _inject(self, signal: Array, rerun: Rerun, exact: bool) -> tuple[Injection, list[str]]:
        def separate(part: Gather) -> Array:
            samples = self.whole.samples.copy()
            samples[self.traces] = part.samples
            return rerun(self.whole.with_samples(samples))[self.traces]

        again = signal if exact else separate(self.gather)
        differs = energy(again - signal) > _SAME_RESULT * energy(signal)
        found = injection_test(
            separate,
            self.gather,
            cone=self.yardstick.region,
            velocity=self.yardstick.velocity,
            signal=again,
        )
        # Control shots, the survey pass and warm starts all make a result that one shot cannot.
        note = "Kept describes the flow run on the shot alone, whose result differs from this one."
        return found, [note] if differs else []

    def record(
        self,
        name: str,
        assessment: Assessment,
        headers: Mapping[str, Array] | None = None,
        source: Array | None = None,
        details: Mapping[str, Any] | None = None,
    ) -> Record:
        """An assessment, with what a survey's stacks, maps and curves need of this gather."""
        gather, signal = self.gather, assessment.signal
        parts = tuple(
            map(self.yardstick.balanced, (gather.samples, signal, gather.samples - signal))
        )
        powers = [np.einsum("xt,xt->x", part, part).astype(float) for part in parts]
        share = np.divide(powers[2], powers[0], np.full(len(signal), np.nan), where=powers[0] > 0)
        period = self.yardstick.scale.period
        knots = np.clip(gather.nsamples * gather.dt / period / _PERIODS_A_KNOT, *_VELOCITY_KNOTS)
        arrays = {
            "period": np.array([period]),
            "traces": self.traces,
            "offsets": gather.offsets,
            "share": share.clip(0, 1).astype(np.float32),
            "velocity": resampled(self.yardstick.velocity, int(knots)),
            "spectra": _spectra(parts, gather.dt),
            "levels": self._levels(signal),
            **self._geometry(headers, source),
        }
        if self.cone:
            arrays["cone"] = np.array(self.cone, float)
        if gather.lines is not None:
            arrays["lines"] = gather.lines
        if gather.statics is not None and gather.statics.any():
            arrays["statics"] = gather.statics.astype(np.float32)
        if assessment.confidence is not None:
            count = np.clip(gather.nsamples * gather.dt / period / _PERIODS_A_KNOT, 2, None)
            samples = np.rint(np.linspace(0, gather.nsamples - 1, int(count))).astype(int)
            coarse = assessment.confidence[:, samples].clip(0, 1)
            arrays["confidence"] = np.rint(255 * coarse).astype(np.uint8)
        return replace(self.brief_record(name, assessment, details), arrays=arrays)

    def brief_record(
        self, name: str, assessment: Assessment, details: Mapping[str, Any] | None = None
    ) -> Record:
        """An assessment, with no more than the verdict needs."""
        gather, notes = self.gather, self.notes + assessment.notes
        axis = gather.t0, gather.dt, gather.nsamples
        details = {**assessment.details, **(details or {})}
        return Record(name, assessment.figures, "", notes, *axis, {}, details)

    def _levels(self, signal: Array) -> Array:
        """Each trace's rms behind the first breaks, before and after, over the reflections'."""
        usable = behind_first_breaks(self.gather, self.yardstick.velocity)
        counts = np.where(usable.any(axis=1), usable.sum(axis=1), np.nan)
        parts = map(self.yardstick.gained, (self.gather.samples, signal))
        sums = [np.einsum("xt,xt->x", part * usable, part) for part in parts]
        return np.sqrt(np.divide(sums, counts)).astype(np.float32)

    def _geometry(
        self, headers: Mapping[str, Array] | None, source: Array | None
    ) -> dict[str, Array]:
        """The arrays ``cdp``, ``source`` and ``receivers`` of a record, where they are known."""
        gather, found = self.gather, {}
        receivers = gather.receivers
        if headers is not None:
            if "cdp" in headers and np.ptp(headers["cdp"][self.traces]):
                found["cdp"] = headers["cdp"][self.traces].astype(int)
            if {"sx", "sy", "gx", "gy"} <= headers.keys():
                scalar = headers.get("scalco", np.zeros(1))
                places = [apply_scalar(headers[key], scalar) for key in ("sx", "sy", "gx", "gy")]
                sources, groups = np.split(np.column_stack(places)[self.traces], 2, axis=1)
                distances = np.hypot(*(groups - sources).T)
                if np.ptp(groups, axis=0).any() and distances.any():
                    # Offsets are in metres, whatever the coordinates' unit and scalar. Rounding
                    # keeps their own rounding from moving a source that is far from the origin.
                    scale = _usual_scale(np.abs(gather.offsets).sum() / distances.sum())
                    source = np.median(sources, axis=0) * scale
                    receivers = groups * scale - source
        if source is not None:
            along = np.c_[gather.offsets, np.zeros(gather.ntraces)]
            found["source"] = np.asarray(source, float)
            found["receivers"] = (along if receivers is None else receivers).astype(np.float32)
        return found


def _usual_scale(ratio: float) -> float:
    """The unit of length, times a power of ten, that is nearest this ratio."""
    if not ratio:
        return 1.0
    units = np.array([1.0, 0.3048, _METRES_PER_ARCSECOND, 3600 * _METRES_PER_ARCSECOND])
    scales = units * 10 ** np.rint(np.log10(ratio / units))
    return float(scales[np.argmin(np.abs(np.log(scales / ratio)) + _ANGLE_HANDICAP * (units > 1))])


def _spectra(parts: tuple[Array, ...], dt: float) -> Array:
    """Amplitude spectra over the input's peak, so that every gather counts alike in a mean."""
    some = slice(None, None, max(len(parts[0]) // _SPECTRUM_TRACES, 1))
    spectra = np.array(
        [resampled(amplitude_spectrum(part[some], dt)[1], _SPECTRUM_POINTS) for part in parts]
    )
    return (spectra / (spectra[0].max() or 1)).clip(0, 1e6).astype(np.float32)


def examine(
    name: str,
    gather: Gather,
    signal: Array,
    headers: Mapping[str, Array] | None = None,
    rerun: Rerun | None = None,
    exact: bool = False,
    cone: Cone | None = None,
    source: Array | None = None,
    truth: Array | None = None,
    details: Mapping[str, Any] | None = None,
    scale: Scale | None = None,
    confidence: Array | None = None,
    lent: Array | None = None,
    is_brief: bool = False,
) -> Record:
    """The record of one gather and its result, both in the file's order of traces.

    ``headers`` are raw trace header columns; without them, ``source`` may place the shot.
    ``rerun`` turns the injection test on. It runs twice, or once if ``exact`` vouches that
    ``rerun(gather)`` is ``signal``. ``details`` are added to the record's. ``scale`` is the one
    that the result was made in, if that is known. ``confidence`` and ``lent`` are as
    ``Examination`` takes them. A record that ``is_brief`` serves the verdict, but no report.
    """
    if np.shape(signal) != gather.samples.shape:
        raise DataError(f"the signal has shape {np.shape(signal)}; give {gather.samples.shape}")
    if not (np.isfinite(gather.samples).all() and np.isfinite(signal).all()):
        return Record.failed(name, "a sample is NaN or infinite")
    examination = Examination.of(gather, cone, scale, lent)
    if examination is None:
        return Record(name, notes=("No seismic trace is live.",))
    assessment = examination.assess(signal, rerun, exact, truth, confidence)
    if is_brief:
        return examination.brief_record(name, assessment, details)
    return examination.record(name, assessment, headers, source, details)
