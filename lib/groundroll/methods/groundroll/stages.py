"""The network and the Wiener solve, by turns. Training and use both run this.

The network says what to expect of each cell, the solve splits the recorded cells accordingly,
and the next stage of the network is shown what came of it.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from groundroll.gather import Array
from groundroll.methods.groundroll.expectation import Expectation, read_outputs
from groundroll.methods.groundroll.features import Bands, local_dip
from groundroll.methods.groundroll.fit import Fit, Stage
from groundroll.methods.groundroll.line import FAINTEST, Line
from groundroll.methods.groundroll.network import STAGES, Backend, State, run_stage
from groundroll.operators.gaussian import smooth
from groundroll.operators.spectra import power


def stages(line: Line, backend: Backend) -> Iterator[tuple[Stage, Fit | None]]:
    """Each stage, with the fit that the next was shown. The last is left for the caller to fit."""
    bands = Bands(line)
    features, dip = bands.of_data()
    dips = np.array([dip, dip])
    rays, frames = map(backend.tensor, bands.pooling())
    cells, local = line.cells, _local_amplitude(line.cells)
    steering = np.ones((1, 1, 1), np.complex64)
    level = np.sqrt(line.level.spectrum) * line.gains[:, None, None]
    state: State = ()
    for index in range(STAGES):
        outputs, state = run_stage(backend, index, backend.tensor(features), rays, frames, state)
        outputs = outputs[:, : cells.shape[0], : cells.shape[1]]
        expectation, beliefs = read_outputs(backend, outputs, bands, dips)
        stage = Stage(bands, expectation, beliefs, cells, steering, (level, local))
        if index == STAGES - 1:
            yield stage, None
            return
        expectation = expectation.as_arrays(backend)
        fit = stage.fit(expectation)
        yield stage, fit
        shifts, gains = fit.statics_and_gains(expit(backend.array(beliefs.presence)))
        features, dips, local = _review(fit, expectation, shifts)
        cells, steering, level = cells * shifts, steering * shifts, level * gains
        del outputs, stage, fit, expectation, shifts  # Large, on a long line.


def _local_amplitude(cells: Array) -> Array:
    local = power(cells)
    return np.asarray(np.sqrt((local + smooth(local, 1, 0, 0.7)) / 2 + np.float32(FAINTEST)))


def _review(fit: Fit, expectation: Expectation, shifts: Array) -> tuple[Array, Array, Array]:
    """The next stage's features, its wavefields' dips, and the size of all but the reflections."""
    bands, cells = fit.stage.bands, fit.stage.cells
    reflections, first_wavefield = fit.parts[:2]
    noise, rest = fit.noise(expectation.kept), (cells - reflections) * shifts
    log_rest, of_rest = bands.agreement(rest)
    log_left, of_left = bands.agreement(rest - first_wavefield * shifts)
    log_signal, of_signal = bands.agreement((cells - noise) * shifts)
    dips = np.array([local_dip(of_rest), local_dip(of_left)])
    # Whether the data ask for stronger reflections (real part), or later ones (imaginary).
    gradient = fit.weights * reflections.conj()
    gradient /= np.sqrt((1 + fit.misfits) * (1 + fit.precisions * power(reflections)))
    channels = [
        *(bands.log_power(part) for part in (reflections, noise)),
        *(log_rest, log_left, log_signal, of_rest, of_left, of_signal),
        *(*dips, *np.abs(dips)),
        2 * bands.mean(gradient.real),
        2 * bands.mean(gradient.imag),
        np.log(bands.mean(fit.misfits) + np.float32(0.05)) / 2,
        np.log(expectation.amplitudes[0] + np.float32(1e-3)) / 3,
        bands.line.coverage[..., None],
        bands.flatness(cells * shifts),
    ]
    return bands.stacked(channels), dips, _local_amplitude(rest)
