"""Shots whose dispersion is known, and how far picks on them lie from it."""

import numpy as np
from scipy.special import hankel2

import reference
from groundroll import open_survey
from groundroll.gather import Gather
from groundroll.synthetic import make_shot

SHOTS = {
    "two aliased modes": ("split-spread", {}),
    "strong random noise": ("split-spread", {"random": 8, "nx": 60}),
    "24 channels": ("split-spread", {"nx": 24, "x0": 40, "dx": 10, "nt": 400, "random": 0.5}),
    "beside the line, with statics": ("receiver-line", {}),
    "scattering": ("scattered", {}),
    "three modes and every noise": ("land", {}),
    "3-D": ("patch-3d", {}),
}


def synthetic(name, seed):
    """A gather, and a function of frequency for each mode's phase velocity."""
    preset, changes = SHOTS[name]
    shot = make_shot(preset, seed=seed, **changes)
    return shot.gather, [mode.phase_velocity for mode in shot.modes]


def hammer_shot(modes, offsets, seed=0, noise=0.1, statics=0.0003):
    """Cylindrical waves of these phase velocities, each half as strong as the one before."""
    rng, nt, dt = np.random.default_rng(seed), 1000, 0.001
    frequencies = np.fft.rfftfreq(2 * nt, dt)[1:240]
    wavelet = (frequencies / 25) ** 2 * np.exp(-frequencies / 12 - 2j * np.pi * frequencies * 0.03)
    spectra = 0
    for number, velocity in enumerate(modes):
        phases = 2 * np.pi * np.outer(np.abs(offsets), frequencies / velocity(frequencies))
        wave = np.nan_to_num(hankel2(0, phases) * np.exp(-phases / 50))  # NaN below a cut-off.
        spectra = spectra + 0.5**number * wave * wavelet
    spectra = spectra * np.exp(
        -2j * np.pi * np.outer(rng.normal(0, statics, len(offsets)), frequencies)
    )
    samples = np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))), 2 * nt)[:, :nt]
    return Gather(samples + rng.normal(0, noise * samples.std(), samples.shape), dt, offsets)


def layered(seed):
    """A hammer shot on three random layers, with two Rayleigh modes as disba computes them."""
    from disba import PhaseDispersion

    rng = np.random.default_rng(seed)
    vs = rng.uniform(0.11, 0.22) * np.cumprod([1, *rng.uniform(1.15, 1.6, 2)])
    earth = PhaseDispersion([*rng.uniform(0.002, 0.007, 2), 1], 2.2 * vs, vs, [1.9] * 3)

    def mode(number):
        curve = earth(1 / np.geomspace(125, 0.4, 150), number)
        frequencies, velocities = 1 / curve.period[::-1], 1e3 * curve.velocity[::-1]
        return lambda wanted: np.interp(wanted, frequencies, velocities, np.nan)

    modes, count = [mode(0), mode(1)], rng.choice([24, 48])
    offsets = rng.uniform(4, 15) + 48 / count * np.arange(count)
    return hammer_shot(modes, offsets, seed, noise=rng.uniform(0.05, 1)), modes


def oysand():
    """A real hammer shot, and its authors' curve: NaN where that ends, and below 10 Hz."""
    folder = reference.SHARED / "field"
    wavelengths, velocities = np.loadtxt(folder / "oysand-curve.txt", skiprows=1)[::-1, :2].T

    def curve(wanted):
        found = np.interp(wanted, velocities / wavelengths, velocities, right=np.nan)
        return np.where(wanted > 10, found, np.nan)

    return open_survey(folder / "oysand.rsf")[0].gather, curve


def misses(curves, modes):
    """For each pick: its distance from the nearest true mode, and its error, over its velocity."""
    rows = [np.empty((0, 2))]
    for curve in curves:
        apart = [np.abs(curve.velocities - mode(curve.frequencies)) for mode in modes]
        rows.append(
            np.column_stack([np.fmin.reduce(apart), curve.errors]) / curve.velocities[:, None]
        )
    return np.concatenate(rows)
