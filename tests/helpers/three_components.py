"""Three-component shots, station by station as z, x, y, with all of z but its ground roll."""

from dataclasses import replace

import numpy as np
from scipy.signal import hilbert

from groundroll.gather import CROSSLINE, INLINE, VERTICAL
from groundroll.synthetic import make_shot, wavelets
from groundroll.synthetic.waves import Mode, Recorder

_FUNDAMENTAL, _OVERTONE = Mode(250, 600, 9, 30), Mode(420, 850, 14, 30)
_LOVE = Mode(280, 700, 8, 30)


def one_ellipse(preset, seed):
    """All ground roll is in line, and the horizontals hear a tenth of the reflections."""
    shot = make_shot(preset, seed=seed, nt=500, nx=72)
    sides = np.sign(shot.gather.offsets)[:, None]
    x = sides * (0.7 * hilbert(shot.groundroll).imag + 0.1 * shot.signal)
    kept = shot.gather.samples - shot.groundroll
    return _recorded(shot, np.random.default_rng(seed), kept, shot.groundroll, x, 0 * x)


def many_ellipses(seed):
    """A prograde overtone, scatter from the sides, Love and converted waves, and rough ground."""
    chance = np.random.default_rng(seed)
    quiet = {"roll": 0, "statics": 0.002, "events": 25, "nt": 500, "nx": 72, "dx": 25}
    shot = make_shot(seed=seed, **quiet)
    gather, signal = shot.gather, shot.signal
    recorder = Recorder(gather.nsamples, gather.dt)
    wavelet = wavelets.minimum_phase(wavelets.ricker(recorder.frequencies, 14))
    places = gather.receivers @ [1, 1j]

    def wave(mode, origin, strength):
        """Its spectra, and the direction that it travels in at each station."""
        paths = np.abs(places - origin)
        amplitudes = strength / np.sqrt((paths + 30) * (abs(origin) + 30))
        spectra = recorder.dispersed(wavelet, mode, paths[None] + abs(origin), amplitudes[None])
        return spectra, ((places - origin) / np.maximum(paths, 1e-9))[:, None]

    scatterers = chance.uniform(-700, 700, 6) + 1j * chance.uniform(-300, 300, 6)
    sources = [(_FUNDAMENTAL, 0.7, 1, 0), (_OVERTONE, -0.4, 0.2, 0)]
    sources += [(_FUNDAMENTAL, 0.7, chance.normal(), at) for at in scatterers]
    motion = np.zeros((3, gather.ntraces, len(wavelet)), complex)
    for mode, ellipticity, strength, origin in sources:
        spectra, heading = wave(mode, origin, strength)
        radial = 1j * ellipticity * (1 + 6 / (recorder.frequencies + 4)) * spectra
        motion += [spectra, heading.real * radial, heading.imag * radial]
    spectra, heading = wave(_LOVE, 0, 0.3)
    motion[1:] += [-heading.imag * spectra, heading.real * spectra]
    delays = shot.delays + 0.012 * chance.standard_normal(gather.ntraces)
    z, x, y = (recorder.record(part, delays) for part in motion)
    z, x, y = (part * 20 * signal.std() / z.std() for part in (z, x, y))

    converted = make_shot(seed=seed + 100, **quiet | {"v0": 1100, "freq": 16}).signal
    lean = gather.offsets[:, None] / np.abs(gather.offsets).max()
    x += lean * (0.3 * signal + converted * signal.std() / converted.std())
    return _recorded(shot, chance, signal, z, x, y)


def _recorded(shot, chance, kept, roll, x, y):
    gather = shot.gather
    turn = chance.normal(0, 0.15, (gather.ntraces, 1))  # Sensors are planted askew.
    x, y = (np.cos(turn) * x + np.sin(turn) * y), (np.cos(turn) * y - np.sin(turn) * x)
    coupling = np.exp(chance.normal(0, 0.2, (2, gather.ntraces, 1)))
    ambient = 0.02 * shot.signal.std() * chance.standard_normal((2, *kept.shape))
    samples = np.stack([kept + roll, *(coupling * [x, y] + ambient)], axis=1)
    three = replace(
        gather.take(np.repeat(np.arange(gather.ntraces), 3)),
        samples=samples.reshape(-1, gather.nsamples),
        components=np.tile([VERTICAL, INLINE, CROSSLINE], gather.ntraces),
    )
    return three, kept
