"""Conjugate-gradient least squares on arrays of any shape, in their own precision.

SciPy's LSQR works on flat float64 vectors, which doubles the cost of float32 operators.
"""

from collections.abc import Callable

import numpy as np

from groundroll.gather import Array

Operator = Callable[[Array], Array]


def _energy(array: Array) -> float:
    return float(np.vdot(array, array).real)


def cgls(
    forward: Operator,
    adjoint: Operator,
    data: Array,
    niter: int,
    *,
    damping: float = 0.0,
    start: Array | None = None,
    tolerance: float = 1e-6,
) -> Array:
    """Minimise ``|forward(m) - data|^2 + damping^2 |m|^2`` from ``start``, or from zero.

    Stops early once the gradient has fallen to ``tolerance`` times its first size.
    """
    penalty = float(damping) ** 2
    residual = data if start is None else data - forward(start)
    gradient = adjoint(residual)
    model = np.zeros_like(gradient) if start is None else start.astype(gradient.dtype)
    direction = gradient = gradient - penalty * model
    energy = _energy(gradient)
    goal = tolerance**2 * energy
    for remaining in reversed(range(niter)):
        if energy <= goal:
            break
        change = forward(direction)
        curvature = _energy(change) + penalty * _energy(direction)
        if not curvature > 0:
            break
        model += (energy / curvature) * direction
        if remaining:
            residual = residual - (energy / curvature) * change
            gradient = adjoint(residual) - penalty * model
            previous, energy = energy, _energy(gradient)
            direction = gradient + (energy / previous) * direction
    return model
