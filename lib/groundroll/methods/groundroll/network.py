"""The network that says, for each band of each window, what the Wiener solve should expect.

Each stage is a small U-Net over traces, frames and bands, and carries its state to the next.
It is written once, for any ``Backend``: NumPy runs it, and PyTorch trains it.
"""

from collections.abc import Callable
from typing import Any, Protocol

from groundroll.gather import Array

STAGES = 3
MULTIPLE = (8, 2, 4)
"""The sizes of traces, frames and bands must be multiples of these."""
CHANNELS = {
    "amplitude": slice(0, 4),  # Of the flat reflections, two dipping wavefields, and the rest.
    "kept": slice(4, 7),  # The share of the last three that is not source noise,
    "reflected": slice(7, 10),  # and the share of that which is not random noise.
    "decay": slice(10, 11),  # Of the flat reflections' correlation along the line.
    "turn": slice(11, 12),  # Their change of phase from trace to trace, in each band,
    "delay": slice(12, 13),  # and their delay, in all bands.
    "dip_weight": slice(13, 15),  # How far each dipping wavefield follows the measured dip,
    "dip_real": slice(15, 17),  # and what it adds to that.
    "dip_imaginary": slice(17, 19),
    "presence": slice(19, 20),  # See ``expectation.Beliefs``.
    "fidelity": slice(20, 21),
    "level": slice(21, 22),
}
"""The outputs, which ``expectation.read_outputs`` interprets."""
_USED = max(place.stop for place in CHANNELS.values())
_OUTPUTS = 32  # The convolution needs a round number.
_FINE, _MIDDLE, _COARSE = 32, 48, 64  # Channels.
_TO_MIDDLE, _TO_COARSE = (2, 2, 2), (4, 1, 2)

Tensor = Any


class Backend(Protocol):
    xp: Any
    """The array module."""

    def layer(
        self,
        name: str,
        values: Tensor,
        channels: int,
        kernel: tuple[int, int, int] = (1, 1, 1),
        rectify: bool = False,
        onto: Tensor | None = None,
    ) -> Tensor:
        """A convolution with the weights of this name, rectified or added ``onto`` another."""

    def in_slabs(
        self, step: Callable[..., Any], *values: Tensor, sums: int = 0, margin: int = 0
    ) -> tuple[Tensor, ...]:
        """``step(*values)``, which may be taken a few traces at a time, to stay in the cache.

        Its last ``sums`` results are sums over traces. It reaches ``margin`` traces either way.
        With no margin, a result may overwrite the value of its shape.
        """

    def tensor(self, values: Array) -> Tensor: ...

    def array(self, values: Tensor) -> Array: ...


State = tuple[Tensor, ...]


def run_stage(
    backend: Backend, stage: int, features: Tensor, rays: Tensor, frames: Tensor, state: State
) -> tuple[Tensor, State]:
    """``features`` are (traces, frames, bands, channels); see ``Bands.pooling`` for the next two.

    The outputs are (channels, traces, frames, bands). The first stage's ``state`` is empty.
    """

    def layer(name: str, values: Tensor, channels: int, *more: Any, **named: Any) -> Tensor:
        return backend.layer(f"{stage}.{name}", values, channels, *more, **named)

    def residual(name: str, values: Tensor, inner: int, kernel: tuple[int, int, int]) -> Tensor:
        hidden = layer(f"{name}.in", values, inner, kernel, rectify=True)
        return layer(f"{name}.out", hidden, values.shape[-1], onto=values)

    def pooled(name: str, values: Tensor) -> Tensor:
        return layer(f"{name}.out", layer(f"{name}.in", values, _FINE, rectify=True), _FINE)

    def descend(features: Tensor, *before: Tensor) -> tuple[Tensor, ...]:
        fine, middle = before or (None, None)
        seen = layer("features.in", features, _FINE, rectify=True)
        fine = layer("features.out", seen, _FINE, onto=fine)
        return fine, layer("down", _folded(fine, _TO_MIDDLE), _MIDDLE, onto=middle)

    def ascend(fine: Tensor, middle: Tensor, rays: Tensor) -> tuple[Tensor, ...]:
        fine = fine + _unfolded(layer("up.out", middle, 8 * _FINE), _TO_MIDDLE)
        by_ray = rays.reshape(-1, nrays).T @ fine.reshape(-1, nbands * _FINE)
        return fine, fine.sum(axis=2)[:, :, None], fine.sum(axis=0)[None], by_ray[None]

    def conclude(fine: Tensor, features: Tensor, rays: Tensor, own: Tensor) -> tuple[Tensor, ...]:
        fine = (rays.reshape(-1, nrays) @ by_ray).reshape(fine.shape) + fine
        fine += own
        fine += shared
        fine = residual("fine", fine, _FINE, (3, 1, 3) if stage % 2 else (3, 3, 1))
        outputs = layer("head.out", fine, _OUTPUTS, onto=layer("direct.out", features, _OUTPUTS))
        outputs = outputs[..., :_USED].swapaxes(2, 3).swapaxes(1, 2)
        return (outputs,) if stage == STAGES - 1 else (outputs, fine)

    (ntraces, _, nbands, _), nrays = features.shape, rays.shape[-1]
    fine, middle = backend.in_slabs(descend, features, *state[:2])
    coarse = layer("bottom", _folded(middle, _TO_COARSE), _COARSE, onto=state[2] if state else None)
    for index in range(2):
        coarse = residual(f"coarse{index}", coarse, _COARSE, (3, 3, 3))
    middle = middle + _unfolded(layer("rise.out", coarse, 8 * _MIDDLE), _TO_COARSE)
    middle = residual("middle", middle, _FINE, (3, 3, 3))
    fine, by_window, by_frame, by_ray = backend.in_slabs(ascend, fine, middle, rays, sums=2)

    # What a whole window, trace, frame, band or ray has in common is given back to its cells.
    by_window, by_frame = by_window / nbands, by_frame / ntraces
    frames = frames[:, None, None]
    by_trace, by_band = ((v * frames).sum(axis=1, keepdims=True) for v in (by_window, by_frame))
    by_ray = by_ray / (rays.sum(axis=(0, 1))[:, None] + 1)
    by_ray = pooled("ray", by_ray.reshape(1, nrays, nbands, _FINE)).reshape(nrays, -1)
    own = pooled("window", by_window) + pooled("trace", by_trace)
    shared = pooled("frame", by_frame) + pooled("band", by_band)
    outputs, *carried = backend.in_slabs(conclude, fine, features, rays, own, margin=1)
    return outputs.swapaxes(0, 1), (*carried, middle, coarse) if carried else ()


def _folded(values: Tensor, factors: tuple[int, int, int]) -> Tensor:
    """Each block of cells becomes one cell, with all their channels."""
    sizes = [size // factor for size, factor in zip(values.shape, factors)]
    blocks = values.reshape(sizes[0], factors[0], sizes[1], factors[1], sizes[2], -1)
    return blocks.swapaxes(1, 2).swapaxes(3, 4).swapaxes(2, 3).reshape(*sizes, -1)


def _unfolded(values: Tensor, factors: tuple[int, int, int]) -> Tensor:
    sizes = values.shape[:3]
    blocks = values.reshape(*sizes, factors[0], factors[1], -1)
    blocks = blocks.swapaxes(2, 3).swapaxes(3, 4).swapaxes(1, 2)
    return blocks.reshape(*(size * factor for size, factor in zip(sizes, factors)), -1)
