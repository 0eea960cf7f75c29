"""ADMM for two low-rank parts, one of them confined by a mask.

    minimise  |Y - X - M G|^2 / s^2  +  a R(A X)  +  b R(B G)

Y is the data, X the signal, G the ground roll and M the mask; A and B are Hankel embeddings.
R sums ``log det(H H* / columns + P)`` over Hankel matrices H. Unlike the nuclear norm it hardly
shrinks large singular values, which matters when the noise is 40 dB above the signal. It is
concave, so it is replaced by the quadratic that touches it from above. That is renewed a few
times and then held: left to go on, the signal slowly learns the ground roll's subspace too.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groundroll.gather import Array
from groundroll.methods.lvmlra.hankel import Embedding

# The ADMM penalty of each round of reweighting. A soft one moves far, and a stiff one settles.
_RHOS = (0.2, 0.3, 0.5, 1.0)
_ITERATIONS_PER_ROUND = 6
# s^2, and the diagonal of P, in units of the reflections' power.
_RESIDUAL_POWER = 0.05
_RANK_FLOOR = 0.03


@dataclass(frozen=True, eq=False)
class RankPenalty:
    """One term of the objective: ``weight`` times R of an embedding."""

    embedding: Embedding
    weight: float
    sharing: tuple[float, float, float]
    """How much of H H* comes from each neighbouring window, frequency and patch."""
    expected: Array | None = None
    """The rest of P: the covariance of columns that cost little, whatever the data hold."""


@dataclass(frozen=True, eq=False)
class Solution:
    signal: Array
    noise: Array
    """G, before the mask confines it."""
    iterations: int
    residual: float


class _Part:
    """One of the two unknowns, with its split variable Z = H and the scaled dual U."""

    def __init__(self, penalty: RankPenalty, start: Array) -> None:
        self.samples, self.step = start, np.zeros_like(start)
        self._penalty, self._embedding, self._rho = penalty, penalty.embedding, 1.0
        self._matrices = self._embedding.forward(start)
        self._dual = self._last_dual = np.zeros_like(self._matrices)

    @property
    def admm_weight(self) -> Array:
        """The weight on each trace of the ADMM term rho |H - Z + U|^2."""
        return self._rho * self._embedding.coverage

    def reweight(self, rho: float) -> None:
        """Take the singular vectors and values that the next iterations shrink by."""
        self._dual, self._rho = self._dual * (self._rho / rho), rho
        matrices, threshold = self._matrices, self._penalty.weight / rho
        gram = matrices @ matrices.conj().swapaxes(-1, -2) / matrices.shape[-1]
        for axis, share in enumerate(self._penalty.sharing):
            gram = _share_with_neighbours(gram, axis, share)
        if self._penalty.expected is not None:
            gram += self._penalty.expected
        # The last term keeps single-precision rounding from making a matrix indefinite.
        ridge = _RANK_FLOOR + threshold + 1e-6 * np.einsum("...ii", gram).real
        diagonal = np.arange(gram.shape[-1])
        gram[..., diagonal, diagonal] += ridge[..., None]
        # A singular value s of H loses the part threshold / (s^2 / columns + ridge) of itself.
        self._shrinkage = threshold * np.linalg.inv(gram)

    def propose(self) -> Array:
        """Update Z and U, and return the samples that minimise |H - Z + U|^2."""
        self._last_dual = self._dual
        self._dual = self._shrinkage @ (self._matrices + self._dual)
        # Z - U - H, since Z = H + (last U) - U.
        correction = self._last_dual - self._dual
        correction -= self._dual
        return self.samples + self._embedding.adjoint(correction) / self._embedding.coverage

    def accept(self, samples: Array) -> None:
        self.samples, self.step = samples, samples - self.samples
        self._matrices = self._embedding.forward(samples)

    def primal_residual(self) -> Array:
        """Return H - Z, brought back to samples."""
        return self._embedding.adjoint(self._dual - self._last_dual)


def solve(
    data: Array,
    mask: Array,
    recorded: Array,
    start: Array,
    penalties: tuple[RankPenalty, RankPenalty],
    tolerance: float,
    most_iterations: int,
    progress: Callable[[int, int], None],
) -> Solution:
    """Solve for X and G, with these two penalties, from data in which reflections have unit power.

    The signal starts as ``start``, and the ground roll as the rest.
    """
    signal, noise = _Part(penalties[0], start), _Part(penalties[1], data - start)
    residual = np.inf
    for iteration in range(1, most_iterations + 1):
        rounds_done, within_round = divmod(iteration - 1, _ITERATIONS_PER_ROUND)
        if within_round == 0 and rounds_done < len(_RHOS):
            signal.reweight(_RHOS[rounds_done])
            noise.reweight(_RHOS[rounds_done])
            # The step in X and G is a two-by-two system at each sample.
            variance = _RESIDUAL_POWER + 1 / signal.admm_weight + mask**2 / noise.admm_weight
            gain = recorded / variance
            to_signal, to_noise = gain / signal.admm_weight, gain * mask / noise.admm_weight
        x, g = signal.propose(), noise.propose()
        misfit = data - x - mask * g
        signal.accept(x + to_signal * misfit)
        noise.accept(g + to_noise * misfit)
        progress(iteration, most_iterations)
        is_held = rounds_done >= len(_RHOS)
        if (is_held and iteration % 3 == 0) or iteration == most_iterations:
            residual = _residual(signal, noise, mask * recorded)
            if residual < tolerance:
                break
    return Solution(signal.samples, noise.samples, iteration, residual)


def _residual(signal: _Part, noise: _Part, mask: Array) -> float:
    """Return the larger of the primal and dual residuals in the mask, over the signal there."""

    def norm(*parts: Array) -> float:
        return float(np.sqrt(sum(np.square(mask * part, dtype=float).sum() for part in parts)))

    primal = norm(signal.primal_residual(), noise.primal_residual())
    dual = norm(signal.step, noise.step)
    return max(primal, dual) / max(norm(signal.samples), 0.1 * norm(np.ones_like(mask)), 1e-30)


def _share_with_neighbours(gram: Array, axis: int, share: float) -> Array:
    if not share or gram.shape[axis] == 1:
        return gram
    index = np.arange(gram.shape[axis])
    neighbours = gram.take(index - 1, axis, mode="clip") + gram.take(index + 1, axis, mode="clip")
    return (1 - 2 * share) * gram + share * neighbours
