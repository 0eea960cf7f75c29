"""What a filter must remove: surface waves of every kind, the air wave, and bursts."""

from collections.abc import Callable

import numpy as np

from groundroll.gather import Array
from groundroll.synthetic.wavelets import minimum_phase, ricker
from training.chance import Chance, Spread, delay, rms, uneven

_HIGHEST = 110.0  # Hz, of surface waves.
_SOUND_SPEED = 335.0
_AZIMUTHS = 18  # Of the plane waves that stand for a diffuse field.


def draw_source_noise(chance: Chance, spread: Spread, roughness: float) -> Array:
    """At no particular level. The two sides of the source may differ."""
    edge = chance.scale(280, 1500)
    fpeak = chance.scale(7, 22) if chance.happens(0.8) else chance.scale(20, 36)
    seed = chance.count(0, 2**31)
    noise = _SurfaceWaves(Chance(seed), spread, roughness, edge, fpeak).draw()
    is_split = spread.along[0] < 0 < spread.along[-1] and spread.aside < 2 * spread.spacing
    if is_split and chance.happens(0.6 * roughness):
        edge, fpeak = edge * chance.scale(0.6, 1.6), fpeak * chance.scale(0.75, 1.3)
        seed += chance.happens(0.6)
        other = _SurfaceWaves(Chance(seed), spread, roughness, min(edge, 1500), fpeak).draw()
        noise[spread.along < 0] = other[spread.along < 0] * chance.scale(0.15, 6)
    if is_split and chance.happens(0.14):  # A long coda that fills one side.
        waves = _SurfaceWaves(chance, spread, roughness, chance.scale(900, 1600), fpeak)
        coda = waves.coda(lasting=4) * (spread.along[:, None] * chance.normal(1) > 0)
        noise += coda * np.float32(rms(noise) * chance.scale(0.5, 8) / rms(coda))
    return noise


def draw_guided_fan(chance: Chance, spread: Spread) -> Array:
    """P waves that leak along the weathered layer, and fill the record behind the first breaks.

    They are about as strong as reflections, whatever the ground roll's level.
    """
    frequencies, distances = spread.frequencies, spread.distances
    layer, thickness = chance.scale(600, 1500), chance.scale(25, 120)
    bedrock, wavelet = chance.scale(1700, 2600), ricker(frequencies, chance.scale(15, 35))
    spectra = np.zeros((len(distances), len(frequencies)), np.complex64)
    for order in range(chance.count(1, 3)):
        cutoff = (order + 0.5) * layer / (2 * thickness)
        phase = np.sqrt(np.maximum(1 - (cutoff / (frequencies + 0.1)) ** 2, 0)) / layer
        phase = (phase**4 + bedrock**-4) ** 0.25
        arrivals = distances * np.gradient(frequencies * phase, frequencies)
        loss = np.exp(-arrivals * frequencies / chance.scale(10, 60)) * spread.in_record(arrivals)
        ring = chance.normal(spread.shape[1]) * np.exp(-spread.times / chance.scale(0.02, 0.4))
        spectra += spread.spectra(ring) * delay(distances * frequencies * phase) * loss
    fan = spread.traces(spectra * wavelet) * (distances + 40) ** -chance.between(0.4, 1.3)
    return np.asarray(fan / rms(fan[:, spread.times > 0.2]))


def draw_bursts(chance: Chance, spread: Spread) -> Array:
    """A few traces that are noisy for a while or throughout, each with a level near 1 there."""
    bursts = np.zeros(spread.shape, np.float32)
    for _ in range(chance.count(1, 1 + spread.shape[0] // 25)):
        first = chance.count(0, spread.shape[0] - 1)
        for trace in range(first, min(first + chance.count(1, 3) ** 2 // 3 + 1, spread.shape[0])):
            band = _band(spread.frequencies, chance.scale(4, 70), chance.scale(0.2, 2))
            noise = spread.filtered(chance.normal(spread.shape[1]), band)
            apart = (spread.times - chance.between(0, spread.duration)) / chance.scale(0.02, 5)
            bursts[trace] = noise / rms(noise) * np.exp(-(apart**2)) * chance.scale(0.7, 1.4)
    return bursts


def _band(frequencies: Array, peak: float, octaves: float) -> Array:
    return np.asarray(np.exp(-0.5 * (np.log2(frequencies / peak + 1e-3) / octaves) ** 2))


class _SurfaceWaves:
    """``edge`` is the cone's speed, and ``fpeak`` its usual frequency."""

    def __init__(
        self, chance: Chance, spread: Spread, roughness: float, edge: float, fpeak: float
    ) -> None:
        self.chance, self.spread, self.roughness = chance, spread, roughness
        self.edge, self.fpeak = edge, fpeak
        self.frequencies = spread.frequencies[spread.frequencies < _HIGHEST]
        self.start = chance.between(0, 0.15) * chance.happens(0.6)
        # The near surface changes along the line, which lengthens or shortens each path.
        changes = chance.field(spread.along.shape, (chance.scale(60, 600) / spread.spacing,))
        path = np.cumsum(changes * np.gradient(spread.along))
        path = (path - np.interp(0, spread.along, path)) * np.sign(spread.along)
        self.paths = spread.distances + roughness * chance.between(0, 0.15) * path[:, None]
        self.paths = np.abs(self.paths).astype(np.float32)

    def draw(self) -> Array:
        chance, spread, rough = self.chance, self.spread, self.roughness
        kinds: list[tuple[Callable[[], Array], float, float, float]] = [
            # What, how often, and its weakest and strongest level.
            (self._modes, 0.95, 0.5, 1),
            (self._scattered, 0.2 + 0.2 * rough, 0.1, 1),
            (self._diffuse, 0.3, 0.1, 2),
            (self.coda, 0.9 * rough, 0.1, 2),
            (self.coda, 0.5 * rough, 0.05, 0.8),
            (self._shear_reflections, 0.4 * rough, 0.05, 0.7),
            (self._trapped, 0.4 * rough, 0.1, 2),
            (self._guided, 0.15, 0.05, 0.5),
        ]
        parts = [
            (make(), chance.scale(*levels))
            for make, often, *levels in kinds
            if chance.happens(often)
        ]
        parts = parts or [(self._modes(), 1)]
        noise = np.sum([part * np.float32(level / (rms(part) + 1e-9)) for part, level in parts], 0)
        if chance.happens(0.8 * rough):
            noise = uneven(chance, spread, noise, chance.between(0, 0.8), chance.between(0, 2.2))
        if chance.happens(0.55 * rough):  # A sharp edge, as a dispersive train's onset has.
            age = spread.times - spread.distances / (self.edge * chance.between(0.9, 1.3))
            noise *= np.clip((age - self.start) / chance.scale(0.03, 0.2) + 0.3, 0, 1) ** 2
        if chance.happens(0.8 * rough):
            corner, order = chance.scale(32, 65), chance.scale(6, 14)
            noise = spread.filtered(noise, 1 / (1 + (spread.frequencies / corner) ** order))
        if chance.happens(0.15):
            drift = self._drift()
            noise += drift * np.float32(rms(noise) * chance.scale(0.02, 0.5) / (rms(drift) + 1e-9))
        if chance.happens(0.12):
            air = self._air_wave()
            noise += air * np.float32(rms(noise) * chance.scale(0.03, 0.6) / (rms(air) + 1e-9))
        coupling = rough * chance.scale(0.03, 0.5) * chance.field(self.paths.shape, (0.7, 0))
        return np.asarray(noise * np.exp(coupling), np.float32)

    def _spectrum(self, frequencies: Array, peak: float) -> Array:
        chance = self.chance
        if chance.happens(0.8 - 0.7 * self.roughness):
            return ricker(frequencies, peak)
        amplitudes = _band(frequencies, peak, chance.between(0.3, 0.95))
        if chance.happens(0.6):  # A long tail into the reflections' band.
            tail = _band(
                frequencies, min(peak * chance.scale(1.4, 3.5), 50), chance.between(0.3, 0.8)
            )
            amplitudes += tail * chance.scale(0.05, 0.8)
        return amplitudes

    def _source(self, peak: float) -> Array:
        chance, spread = self.chance, self.spread
        amplitudes = self._spectrum(spread.frequencies, peak)
        source = minimum_phase(amplitudes) if chance.happens(0.5) else amplitudes + 0j
        if chance.happens(0.75 * self.roughness):
            decay = np.exp(-spread.times / chance.scale(0.01, 0.3))
            source *= spread.spectra(chance.normal(len(decay)) * decay)
        source *= delay(spread.frequencies * self.start)
        return source[: len(self.frequencies)].astype(np.complex64)

    def _dispersion(self, fast: float, knee: float, least: float = 0.3) -> tuple[Array, Array]:
        """Phase and group slowness."""
        chance, frequencies = self.chance, self.frequencies
        slow = fast * min(chance.between(least, 1.1), 1)
        phase = 1 / (slow + (fast - slow) / (1 + (frequencies / knee) ** chance.between(1.5, 3.5)))
        return phase, np.gradient(frequencies * phase, frequencies)

    def _travelled(self, paths: Array, dispersion: tuple[Array, Array], q: float) -> Array:
        phase, group = dispersion
        arrivals = paths * group
        loss = np.exp(np.float32(-np.pi / q) * self.frequencies * arrivals)
        return np.asarray(
            delay(paths * (self.frequencies * phase)) * loss * self.spread.in_record(arrivals)
        )

    def _modes(self) -> Array:
        chance, shape = self.chance, self.paths.shape
        total = np.zeros(self.spread.shape, np.float32)
        q, spreading = chance.scale(15, 300), chance.between(0, 0.7)
        for index in range(chance.count(1, 2 + round(3 * self.roughness))):
            fast = self.edge * (chance.scale(0.45, 1) if index else 1)
            peak = self.fpeak * chance.scale(0.7, 1.5)
            dispersion = self._dispersion(fast, peak * chance.scale(0.5, 1.8))
            spectra = self._travelled(self.paths, dispersion, q) * self._source(peak)
            jitter = chance.field(shape, (chance.scale(0.3, 4), 0)) * chance.scale(5e-4, 1.5e-2)
            spectra *= delay(self.frequencies * (self.roughness * jitter))
            # Each frequency meets its own changes along the line.
            patchy = chance.field(spectra.shape, (chance.scale(0.6, 8), 4 / self.frequencies[1]))
            spectra *= 1 + self.roughness * chance.between(0, 0.7) * patchy
            mode = self.spread.traces(spectra) * (self.paths + 25) ** -spreading
            total += mode * (chance.scale(0.25, 1) / (rms(mode) + 1e-12))
        return total

    def _scattered(self) -> Array:
        chance, spread = self.chance, self.spread
        dispersion = self._dispersion(self.edge * chance.scale(0.6, 1), self.fpeak)
        reach, q = self.edge * spread.duration / 3, chance.scale(25, 200)
        spectra = np.zeros((spread.shape[0], len(self.frequencies)), np.complex64)
        for _ in range(chance.count(2, 14)):
            along, aside = reach * chance.normal(2) * [0.6, chance.scale(0.03, 0.5)]
            legs = np.hypot(along, aside - spread.aside), np.hypot(spread.along - along, aside)
            outgoing = legs[1][:, None].astype(np.float32)
            strength = chance.normal(1) / np.sqrt((float(legs[0]) + 30) * (outgoing + 30))
            spectra += strength * self._travelled(float(legs[0]) + outgoing, dispersion, q)
        return spread.traces(spectra * self._source(self.fpeak))

    def _filling(self, texture: Array, edge: float, lasting: float = 1) -> Array:
        """``texture`` with the ground roll's spectrum, fading behind the cone's edge."""
        chance, spread = self.chance, self.spread
        spectrum = self._spectrum(spread.frequencies, self.fpeak * chance.scale(0.7, 1.7))
        ripple = chance.field(spectrum.shape, (chance.scale(2, 8) / spread.frequencies[1],))
        noise = spread.filtered(texture, spectrum * np.exp(0.4 * ripple))
        if chance.happens(0.5):  # High frequencies die first.
            low = spread.filtered(noise, np.exp(-spread.frequencies / chance.scale(6, 25)))
            share = np.exp(-spread.times / chance.scale(0.4, 2))
            noise = share * noise + (1 - share) * low * (rms(noise) / rms(low))
        age = spread.times - self.start - self.paths / edge
        patches = chance.field(
            spread.shape, (chance.scale(0.6, 5), chance.scale(0.1, 1) / spread.dt)
        )
        fading = -np.maximum(age, 0) / (lasting * chance.scale(0.3, 6))
        fading += chance.between(0.1, 0.6) * patches
        noise *= np.clip(age / chance.scale(0.04, 0.4), 0, 1) ** 2 * np.exp(fading)
        return np.asarray(noise * (self.paths + 60) ** -(chance.between(-0.1, 1.3) / lasting))

    def coda(self, lasting: float = 1) -> Array:
        chance, spread = self.chance, self.spread
        texture = chance.field(spread.shape, (chance.scale(0.3, 1.2) * chance.scale(0.5, 3), 0))
        speed = self.edge * chance.scale(0.5, 2) * (1 if chance.happens(0.85) else -1)
        texture = spread.filtered(texture, delay(self.paths * spread.frequencies / speed))
        return self._filling(texture, self.edge * chance.between(0.6, 1.05), lasting)

    def _diffuse(self) -> Array:
        """Surface waves from scatterers on all sides. Those from abeam look flat along the line."""
        chance, spread = self.chance, self.spread
        phase = self._dispersion(self.edge * chance.scale(0.6, 1), self.fpeak)[0]
        spectra = np.zeros((spread.shape[0], len(self.frequencies)), np.complex64)
        for _ in range(_AZIMUTHS):
            cosine = np.cos(chance.between(0, np.pi))
            wave = spread.spectra(chance.normal(spread.shape[1]))[: len(self.frequencies)]
            spectra += wave * delay(cosine * spread.along[:, None] * (self.frequencies * phase))
        edge, lasting = self.edge * chance.between(0.7, 1.3), chance.scale(1, 2)
        return self._filling(spread.traces(spectra), edge, lasting)

    def _shear_reflections(self) -> Array:
        """Slow hyperbolas inside the cone, which are flat beside the source."""
        chance, spread = self.chance, self.spread
        speed = min(self.edge * chance.scale(0.7, 2.5), 1200)
        taus = np.sqrt(np.maximum(spread.times**2 - (self.paths / speed) ** 2, 0))
        series = chance.field(spread.shape, (chance.scale(1, 8), 0))
        places = np.minimum(taus / spread.dt, spread.shape[1] - 1.001)
        before, late = places.astype(int), places % 1
        pair = [np.take_along_axis(series, before + step, axis=1) for step in (0, 1)]
        return self._filling((pair[0] * (1 - late) + pair[1] * late) * (taus > 0), self.edge)

    def _trapped(self) -> Array:
        """Ringing, of any frequency, on the traces beside the source."""
        chance, spread = self.chance, self.spread
        band = _band(spread.frequencies, chance.scale(8, 45), chance.scale(0.3, 1.2))
        noise = spread.filtered(chance.normal(*spread.shape), band)
        beyond = (spread.distances - spread.distances.min()) / spread.spacing
        age = np.maximum(spread.times - spread.distances / self.edge, 0)
        noise *= np.minimum(age / 0.05, 1) * np.exp(-age / chance.scale(0.15, 4))
        return np.asarray(noise * np.exp(-beyond / chance.scale(0.6, 5)))

    def _drift(self) -> Array:
        """The slow swing that loud waves leave in a channel, much alike on its neighbours."""
        chance, spread = self.chance, self.spread
        lengths = chance.scale(1, 30), chance.scale(0.05, 0.8) / spread.dt
        age = spread.times - self.start - self.paths / self.edge
        return np.asarray(chance.field(spread.shape, lengths) * np.clip(age / 0.2, 0, 1) ** 2)

    def _air_wave(self) -> Array:
        chance, spread = self.chance, self.spread
        band = _band(spread.frequencies, chance.scale(25, 100), chance.between(0.5, 1.1))
        band *= np.clip(5 - 10 * spread.frequencies * spread.dt, 0, 1)
        decay = np.exp(-spread.times / chance.scale(0.004, 0.1))
        arrivals = spread.distances / (_SOUND_SPEED * chance.between(0.95, 1.05))
        spectra = (
            spread.spectra(chance.normal(len(decay)) * decay) * band * spread.in_record(arrivals)
        )
        levels = np.exp(0.4 * chance.normal(len(arrivals), 1)) * (spread.distances + 30) ** -0.5
        return np.asarray(spread.traces(spectra * delay(arrivals * spread.frequencies)) * levels)

    def _guided(self) -> Array:
        """Fast, dispersive trains that trail well behind the first breaks."""
        chance = self.chance
        peak = chance.scale(10, 28)
        dispersion = self._dispersion(chance.scale(1200, 2100), peak * chance.scale(0.5, 1), 0.45)
        dispersion = dispersion[0] * 1.1, dispersion[1] * 1.1
        spectra = self._travelled(self.paths, dispersion, chance.scale(30, 200)) * self._source(
            peak
        )
        return np.asarray(
            self.spread.traces(spectra) * (self.paths + 50) ** -chance.between(0.2, 0.8)
        )
