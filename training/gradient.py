"""The gradient of a loss through one Wiener solve, by a second solve with the same factors.

With ``y = C^-1 d`` and an estimate ``sum of share_k C_k y`` whose gradient is ``g``, the loss
changes by ``Re sum of (share_k g - z)^H dC_k y``, where ``z = C^-1 sum of C_k share_k g``.
"""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array
from groundroll.methods.groundroll.expectation import Expectation
from groundroll.methods.groundroll.fit import LEAST_INCOHERENCE, Fit
from groundroll.operators.wiener import WAVEFIELDS


def through_fit(
    fit: Fit, expectation: Expectation, of_noise: Array, of_random: Array
) -> Expectation:
    """The gradient in ``expectation``, from those in the noise without and with random=y."""
    stage, wiener = fit.stage, fit.wiener
    summing = (stage.bands.of_frequency[:, None] == np.arange(expectation.kept.shape[-1])).astype(
        "f4"
    )
    kept, reflected = expectation.kept, expectation.reflected
    shares = [stage.by_frequency(1 - values) for values in (kept, kept * reflected)]
    of_parts = [0 * of_noise, *(of_noise * a + of_random * b for a, b in zip(*shares))]
    incoherent = wiener.incoherent.reshape(of_noise.shape)
    total = incoherent * of_parts[-1] + sum(
        wiener.spread(k, of_parts[k]) for k in range(1, WAVEFIELDS)
    )
    back = wiener.solve(total)

    rows = wiener.incoherent.shape
    of_incoherent = ((of_parts[-1] - back).conj() * fit.weights).real
    of_amplitudes, of_steps = (
        np.empty_like(expectation.amplitudes),
        np.empty_like(expectation.steps),
    )
    for k in range(WAVEFIELDS):
        of_log, of_step = _of_wavefield(
            wiener.deviations[k],
            wiener.steps[k],
            fit.weights.reshape(rows),
            (of_parts[k] - back).reshape(rows),
        )
        floor = 2 * LEAST_INCOHERENCE * wiener.deviations[k].reshape(back.shape) ** 2
        of_amplitudes[k] = (of_log.reshape(back.shape) + floor * of_incoherent) @ summing
        of_step = of_step.reshape(back.shape)
        of_steps[0, k], of_steps[1, k] = of_step.real @ summing, of_step.imag @ summing
    own = (stage.by_frequency(expectation.amplitudes[-1]) * stage.references[1]) ** 2
    of_amplitudes[-1] = (2 * own * of_incoherent) @ summing
    of_removed, of_both = (
        np.array([(part * gradient.conj()).real @ summing for part in fit.parts[1:]])
        for gradient in (of_noise, of_random)
    )
    of_kept = -of_removed - reflected * of_both
    return Expectation(of_amplitudes / expectation.amplitudes, of_steps, of_kept, -kept * of_both)


@kernel
def _of_wavefield(
    deviations: Array, steps: Array, right: Array, left: Array
) -> tuple[Array, Array]:
    """The gradient of ``Re left^H C_k right`` in the deviations' logarithms, and in the steps."""
    ntraces, size = right.shape
    left, right = left * deviations, right * deviations
    # What the traces before each one contribute to it, before its own step.
    from_left, from_right = np.zeros_like(left), np.zeros_like(right)
    for trace in range(ntraces - 1):
        for cell in range(size):
            step = steps[trace, cell]
            from_left[trace + 1, cell] = left[trace, cell] + step * from_left[trace, cell]
            from_right[trace + 1, cell] = right[trace, cell] + step * from_right[trace, cell]
    of_log, of_steps = np.empty_like(deviations), np.empty_like(steps)
    later_left, later_right = np.zeros(size, np.complex64), np.zeros(size, np.complex64)
    for trace in range(ntraces - 1, -1, -1):
        for cell in range(size):
            step, own_left, own_right = steps[trace, cell], left[trace, cell], right[trace, cell]
            on_left, on_right = later_left[cell] + own_left, later_right[cell] + own_right
            before_left, before_right = from_left[trace, cell], from_right[trace, cell]
            of_steps[trace, cell] = on_left * np.conj(before_right) + on_right * np.conj(
                before_left
            )
            of_log[trace, cell] = (
                np.conj(own_left) * (on_right + step * before_right)
                + np.conj(own_right) * (on_left + step * before_left)
            ).real
            later_left[cell], later_right[cell] = np.conj(step) * on_left, np.conj(step) * on_right
    return of_log, of_steps
