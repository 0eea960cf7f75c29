"""Elastic finite-difference shots over random earths, modelled once with Deepwave and kept.

Each earth is shot twice, with and without its deep layers. The difference is the reflections,
with their multiples and conversions; the rest is what the near surface makes.
"""

from pathlib import Path

import numpy as np

from groundroll.errors import require_extra
from groundroll.gather import Array
from training.chance import Chance

DT = 0.004
NSAMPLES = 448
STATION = 8.0  # m
_CELL, _WIDTH, _DEPTH = 4.0, 2000.0, 1200.0  # m
_FASTEST = 3450.0  # m/s
_PEAK = 1e4
_STREAM = 1


def shot_file(folder: Path, index: int) -> Path:
    return folder / f"elastic-{index:03}.npz"


def model_shots(folder: Path, count: int) -> None:
    """Those that are already in the folder are kept."""
    for index in range(count):
        if not (path := shot_file(folder, index)).exists():
            partial = path.with_suffix(".partial.npz")
            np.savez(partial, **_model(Chance(_STREAM, index)))  # type: ignore[arg-type]
            partial.rename(path)


def _model(chance: Chance) -> dict[str, Array]:
    shallow, deep, velocity = _earth(chance)
    source = chance.between(0.15, 0.5) * _WIDTH
    receivers = np.arange(STATION, _WIDTH, STATION)
    frequency, is_buried = chance.between(14, 24), chance.happens(0.4)
    depth = chance.between(4, 25) if is_buried else 0
    near, whole = (_shoot(earth, source, depth, receivers, frequency) for earth in (shallow, deep))
    parts = {"near": near, "deep": whole - near}
    # Half precision halves the files, and such a peak leaves the faintest waves within its range.
    parts = {k: (_PEAK / np.abs(whole).max() * v).astype(np.float16) for k, v in parts.items()}
    return parts | {"along": receivers - _CELL * round(source / _CELL), "nmo": velocity}


def _earth(chance: Chance) -> tuple[Array, Array, Array]:
    """(P velocity, S velocity) without and with the deep layers, and the rms velocity."""
    depths = np.arange(0, _DEPTH, _CELL)[:, None]
    shape = len(depths), round(_WIDTH / _CELL)
    along = _CELL * (np.arange(shape[1]) - shape[1] / 2)
    vs, vp = np.full(shape, chance.scale(300, 650)), np.full(shape, chance.scale(700, 1600))
    vp = np.maximum(vp, 1.8 * vs)
    rough = chance.scale(0.01, 0.3) * chance.happens(0.8)
    bedrock, base = chance.between(1750, 2400), 0.0
    layers = chance.count(1, 3)
    for layer in range(layers):
        base += chance.scale(10, 50)
        relief = rough * chance.field(shape[1:], (chance.scale(6, 60),))
        below = depths > base * np.exp(relief)
        share = 1 if layer == layers - 1 else chance.between(0.3, 0.7)
        vs = np.where(below, vs + share * (bedrock / chance.between(1.75, 2.6) - vs), vs)
        vp = np.where(below, vp + share * (bedrock - vp), vp)
    patches = chance.field(shape, (chance.scale(1, 3), chance.scale(1.5, 12)))
    patches = 1 + rough * chance.between(0, 0.4) * patches * np.exp(-depths / base)
    shallow = np.array([np.maximum(vp, 1.6 * vs), vs]) * np.clip(patches, 0.75, 1.25)

    deep, top = shallow.copy(), max(chance.between(150, 400), 2 * base)
    thickness, contrast = chance.scale(25, 220), chance.between(0.05, 0.16)
    dip, fold = (chance.between(0, 0.12) * chance.happens(0.6) for _ in range(2))
    fault = chance.between(-40, 40) * chance.happens(0.3) * (along > chance.between(-600, 600))
    while top < _DEPTH:
        relief = dip * chance.between(0.3, 1) * along + fault
        relief += 80 * fold * chance.field(shape[1:], (80,))
        below = depths > np.maximum(top + relief, 1.5 * base)
        speed = min((bedrock + 0.9 * top) * float(np.exp(contrast * chance.normal())), _FASTEST)
        deep[0][below], deep[1][below] = speed, speed / chance.between(1.7, 2.1)
        top += thickness * chance.scale(0.4, 2)
    interval = deep[0].mean(axis=1)
    bottoms = np.cumsum(2 * _CELL / interval)[:-1]
    squares = interval[np.searchsorted(bottoms, DT * np.arange(NSAMPLES))] ** 2
    return shallow, deep, np.sqrt(np.cumsum(squares) / np.arange(1, NSAMPLES + 1))


def _shoot(earth: Array, source: float, depth: float, receivers: Array, frequency: float) -> Array:
    torch, deepwave = (require_extra(name, "train") for name in ("torch", "deepwave"))
    vp, vs = earth
    density = 310 * vp**0.25
    # A row of vacuum makes the free surface.
    moduli = density * (vp**2 - 2 * vs**2), density * vs**2, 1 / density
    models = [torch.tensor(np.pad(m, ((1, 0), (0, 0))), dtype=torch.float32) for m in moduli]
    lead = round(1.2 / frequency / DT)
    wavelet = deepwave.wavelets.ricker(frequency, NSAMPLES + lead, DT, lead * DT)
    recorded = deepwave.elastic(
        *models,
        _CELL,
        DT,
        # Large, so that the wavefield stays clear of subnormal numbers, which are slow.
        source_amplitudes_y=1e12 * wavelet[None, None],
        source_locations_y=torch.tensor([[[1 + round(depth / _CELL), round(source / _CELL)]]]),
        receiver_locations_y=torch.tensor([[[1, round(place / _CELL)] for place in receivers]]),
        pml_width=[0, 20, 20, 20],
        pml_freq=frequency,
        max_vel=1.17 * _FASTEST,  # Both shots of an earth must take the same time step.
        time_pad_frac=0.2,
    )[-2]  # The last two outputs are the vertical and horizontal recordings.
    return np.asarray(recorded[0, :, lead:].numpy())
