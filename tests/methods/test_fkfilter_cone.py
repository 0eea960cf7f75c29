import numpy as np
import pytest

import groundroll
from groundroll.gather import Gather


def plane_wave(receivers, slowness, azimuth):
    times = 0.004 * np.arange(300) - 0.6
    delays = receivers @ [np.cos(azimuth), np.sin(azimuth)] * slowness
    squares = (np.pi * 12 * (times - delays[:, None])) ** 2
    return (1 - 2 * squares) * np.exp(-squares)


@pytest.mark.parametrize("azimuth", [0, 0.7, np.pi / 2])
def test_the_cone_rejects_a_slow_wave_from_any_side_and_passes_a_fast_one(azimuth):
    receivers = np.stack(np.meshgrid(8 * np.arange(40.0), 10 * np.arange(32.0)), -1).reshape(-1, 2)
    receivers -= receivers.mean(axis=0)
    is_inner, lines = (np.abs(receivers) < 90).all(axis=1), np.arange(40 * 32) // 40
    for velocity, bounds in ((500, (0, 0.15)), (6000, (0.9, 1.1))):
        wave = plane_wave(receivers, 1 / velocity, azimuth)
        gather = Gather(wave, 0.004, np.hypot(*receivers.T), lines=lines, receivers=receivers)
        options = {"method": "fkfilter", "vreject": 900, "vpass": 1800, "edit": False}
        left = groundroll.separate(gather, kxky=True, **options).signal
        assert bounds[0] < left[is_inner].std() / wave[is_inner].std() < bounds[1]
