"""A tile's last stage in bytes, so that a second separation of it need not run the network.

Each quantity is stated so that equal steps matter about equally, and takes one byte a value.
"""

import numpy as np

from groundroll.gather import Array
from groundroll.methods.groundroll.bands import Bands
from groundroll.methods.groundroll.expectation import Beliefs, Expectation, share_of
from groundroll.methods.groundroll.fit import Stage
from groundroll.methods.groundroll.line import Line
from groundroll.operators.spectra import phasors

Memory = dict[str, Array]

_LEVELS = 255
_SUREST = np.float32(1e-7)  # How near a share may come to 0 or 1.


def remembered(stage: Stage, removes_random: bool) -> Memory:
    expectation, beliefs = stage.expectation, stage.beliefs
    real, imaginary = expectation.steps
    shares = np.concatenate([expectation.kept, *[expectation.reflected] * removes_random])
    by_band = [
        beliefs.level[None],
        np.log(expectation.amplitudes),
        np.log(1 - np.sqrt(real**2 + imaginary**2)),
        np.arctan2(imaginary, real),
        np.log((shares + _SUREST) / (1 - shares + _SUREST)),
    ]
    # Statics turn each frequency in proportion, so the lowest after zero stands for them all.
    turns = np.angle(np.broadcast_to(stage.steering, stage.cells.shape)[..., 1])
    gains = stage.quiet[..., 0] / stage.bands.quiet[..., 0]
    by_window = np.array(np.broadcast_arrays(beliefs.presence, beliefs.fidelity, turns, gains))
    memory = _in_bytes("bands", np.concatenate(by_band)) | {"windows": by_window}
    return memory | _in_bytes("local", np.log(stage.local)[None])


def recalled(line: Line, memory: Memory) -> Stage | None:
    """None if the memory is not of such a line, as where two machines round differently."""
    if memory["local"].shape[1:] != line.cells.shape:
        return None
    level, amplitudes, innovations, phases, odds = np.split(_values("bands", memory), [1, 5, 8, 11])
    steps = (1 - np.exp(innovations)) * np.array([np.cos(phases), np.sin(phases)])
    kept, reflected = np.split(share_of(odds), [3])
    presence, fidelity, turns, gains = memory["windows"]
    steering = phasors(turns[..., None] * np.arange(line.cells.shape[2], dtype=np.float32))
    return Stage(
        bands := Bands.of(line),
        Expectation(np.exp(amplitudes), steps, kept, reflected),
        Beliefs(presence, fidelity, level[0]),
        line.cells * steering,
        steering,
        bands.quiet * gains[..., None],
        np.exp(_values("local", memory)[0]),
    )


def _in_bytes(name: str, channels: Array) -> Memory:
    least = channels.min(axis=(1, 2, 3), keepdims=True)
    step = (channels.max(axis=(1, 2, 3), keepdims=True) - least) / _LEVELS + np.float32(1e-20)
    codes = np.rint((channels - least) * (1 / step)).astype(np.uint8)
    return {name: codes, f"{name}-range": np.array([least, step])}


def _values(name: str, memory: Memory) -> Array:
    least, step = memory[f"{name}-range"]
    return np.asarray(memory[name] * step + least)
