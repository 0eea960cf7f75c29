"""The paper's least-squares problems. N, D and S are the filters of noise, data and signal."""

import numpy as np

from groundroll.gather import Array
from groundroll.operators.helix import HelixFilter
from groundroll.operators.leastsquares import Operator, cgls

_DAMPINGS = (1.0, 0.96, 0.92, 0.88, 0.84, 0.8)  # Tried in turn.
_MAX_GROWTH = 3.0  # In power. Division that gives more is unstable.


def solve_explicit(
    noise_pef: HelixFilter,
    signal_pef: HelixFilter,
    data: Array,
    start: Array,
    eps: float,
    niter: int,
) -> Array:
    """Solve equation 3, N s ≈ N d and eps S s ≈ 0, from the signal ``start``."""
    # A diagonal preconditioner.
    scale = (noise_pef.column_energies() + eps**2 * signal_pef.column_energies()) ** -0.5
    signal_pef = signal_pef.scaled(eps)

    def forward(step: Array) -> Array:
        step = scale * step
        return np.stack([noise_pef.forward(step), signal_pef.forward(step)])

    def adjoint(errors: Array) -> Array:
        return scale * (noise_pef.adjoint(errors[0]) + signal_pef.adjoint(errors[1]))

    errors = np.stack([noise_pef.forward(data - start), -signal_pef.forward(start)])
    return start + scale * cgls(forward, adjoint, errors, niter)


def stable_damping(data_pef: HelixFilter, power: Array) -> float | None:
    """Return the least damping (1 is none) under which division by D is stable, or None.

    Division by a sound filter turns unit white noise into a panel as strong as the one that it
    came from, whose local variance is ``power``. The probe is the same on every run.
    """
    probe = np.random.default_rng(0).standard_normal(power.shape, np.float32)
    for damping in _DAMPINGS:
        with np.errstate(over="ignore", invalid="ignore"):
            growth = np.mean(data_pef.damped(damping).divide(probe) ** 2 / power)
        if growth < _MAX_GROWTH:
            return damping
    return None


def solve_spitz(
    noise_pef: HelixFilter,
    data_pef: HelixFilter,
    level: Array,
    data: Array,
    start: Array,
    eps: float,
    niter: int,
    damping: float | None,
) -> Array:
    """Solve equation 5 for Spitz's filter S = D (level N)⁻¹; ``level`` is the signal's rms.

    With s = level N q it reads N level N q ≈ N d and eps D q ≈ 0, and divides by nothing; that
    is solved if ``damping`` is None. Otherwise q = D⁻¹ p on the helix, which is equation 7. A
    damped D only changes the variables, so every ``damping`` leads to the same answer.
    ``start`` is a guess at the signal, for the parts where N is little more than its gain.
    """
    precondition: Operator
    precondition_adjoint: Operator
    # Roughly, the diagonals of the two goals' normal equations.
    fit, roughness = 3 * (level * noise_pef.column_energies()) ** 2, data_pef.column_energies()
    first = start / (level * noise_pef.gain)
    if damping is None:
        scale = (fit + eps**2 * roughness) ** -0.5
        precondition = precondition_adjoint = scale.__mul__
        first = first / scale
    else:
        divisor = data_pef.damped(damping).scaled(np.sqrt(fit / roughness + eps**2))
        precondition, precondition_adjoint = divisor.divide, divisor.divide_adjoint
        first = divisor.forward(first)
    penalty, shaping = data_pef.scaled(eps), noise_pef.scaled(level)

    def forward(p: Array) -> Array:
        q = precondition(p)
        return np.stack([noise_pef.forward(shaping.forward(q)), penalty.forward(q)])

    def adjoint(errors: Array) -> Array:
        q = shaping.adjoint(noise_pef.adjoint(errors[0])) + penalty.adjoint(errors[1])
        return precondition_adjoint(q)

    goal = np.stack([noise_pef.forward(data), np.zeros_like(data)])
    return shaping.forward(precondition(cgls(forward, adjoint, goal, niter, start=first)))
