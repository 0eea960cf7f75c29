"""An elastic finite-difference shot over a rough near surface, modelled with Deepwave."""

import numpy as np
from scipy.ndimage import gaussian_filter

from groundroll.errors import require_extra
from groundroll.flows.cube import Cube
from groundroll.formats.rsf_header import Axis

LENGTH, DEPTH, SPACING = 2560.0, 1400.0, 32.0
TOPS = np.array([0, 40, 120, 380, 600, 830, 1050, 1260])
VP = np.array([1500, 1900, 2200, 2900, 2400, 3200, 2700, 3500])
VS = np.array([520, 800, 1150, 1600, 1300, 1800, 1500, 2000])
DT = 0.002


def earth(cell):
    """P velocity, S velocity and density, each (depth, distance)."""
    depths, distances = np.arange(0, DEPTH, cell)[:, None], np.arange(0, LENGTH + cell, cell)
    random = np.random.default_rng(1)
    relief = gaussian_filter(random.normal(size=len(distances)), 60 / cell)
    shallow = np.exp(-depths / 100)
    layers = np.searchsorted(TOPS[1:], depths + 6 * shallow * relief / relief.std())
    patches = gaussian_filter(random.normal(size=layers.shape), (8 / cell, 20 / cell))
    rough = 1 + 0.03 * shallow * patches / patches.std()
    return VP[layers] * rough, VS[layers] * rough, 310 * VP[layers] ** 0.25


def shot(cell, frequency, duration):
    """The vertical component from a vertical force, and the layers' rms velocity."""
    torch, deepwave = (require_extra(name, "figures") for name in ("torch", "deepwave"))
    vp, vs, density = earth(cell)
    # A row of vacuum makes the free surface.
    moduli = density * (vp**2 - 2 * vs**2), density * vs**2, 1 / density
    models = [
        torch.tensor(np.pad(values, ((1, 0), (0, 0))), dtype=torch.float32) for values in moduli
    ]
    delay = round(1.2 / frequency / DT)
    nsamples = round(duration / DT) + 1
    offsets = np.arange(SPACING / 2 - LENGTH / 2, LENGTH / 2, SPACING)
    columns = np.rint((offsets + LENGTH / 2) / cell).astype(int)
    recorded = deepwave.elastic(
        *models,
        cell,
        DT,
        source_amplitudes_y=deepwave.wavelets.ricker(frequency, nsamples + delay, DT, delay * DT)[
            None, None
        ],
        source_locations_y=torch.tensor([[[1, round(LENGTH / 2 / cell)]]]),
        receiver_locations_y=torch.tensor([[[1, column] for column in columns]]),
        pml_width=[0, 20, 20, 20],
        pml_freq=frequency,
    )[-2]  # The last two outputs are the vertical and horizontal recordings.
    samples = recorded[0, :, delay:].numpy()
    gather = Cube.gather(samples / np.abs(samples).max(), DT, SPACING, x0=offsets[0])

    bottoms = np.cumsum(2 * np.diff(TOPS) / VP[:-1])
    interval = VP[np.searchsorted(bottoms, gather.coordinates(1))].astype(float)
    rms = np.sqrt(np.cumsum(interval**2) / np.arange(1, nsamples + 1))
    return gather, Cube(rms, (Axis(nsamples, 0, DT, "Time", "s"),))
