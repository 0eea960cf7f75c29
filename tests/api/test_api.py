import numpy as np
import pytest

import groundroll
from groundroll.errors import GroundrollError
from groundroll.formats.rsf import read_rsf
from running import shell
from toy_method import noise, write_shots

OFFSETS = 15.0 + 10 * np.arange(12)
GIVEN = {"data": noise(12, 100), "dt": 0.004, "offsets": OFFSETS, "method": "lowcut", "flo": 12}


def test_the_call_and_the_program_agree(tmp_path):
    write_shots(tmp_path / "d.rsf", GIVEN["data"])
    shell("sflowcut < d.rsf flo=12 vmax=900 agc=0.2 > s.rsf --out=stdout", tmp_path)
    result = groundroll.separate(**GIVEN, vmax=900, agc=0.2)
    assert result.noise.any() and np.array_equal(result.signal, read_rsf(tmp_path / "s.rsf")[0])


def test_a_3d_shot_keeps_its_shape_and_may_share_one_lines_offsets():
    shot, mask = noise(3, 12, 100), np.zeros((3, 12, 100))
    mask[1] = 1
    result = groundroll.separate(**GIVEN | {"data": shot}, mask=mask)
    alone = groundroll.separate(**GIVEN | {"data": shot[1]})
    np.testing.assert_allclose(result.noise, alone.noise * mask, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dt": None}, "dt is needed"),
        ({"dt": -1}, "sample interval"),
        ({"data": noise(100)}, "shape"),
        ({"data": noise(12, 0)}, "shape"),
        ({"data": 1j * noise(12, 100)}, "complex"),
        ({"data": groundroll.Gather(noise(12, 100), 0.002, OFFSETS)}, "its own dt"),
        ({"offsets": OFFSETS[1:]}, "11 offsets for 12 traces"),
        ({"velocity": [1500, 2000]}, "one value a time sample"),
        ({"mask": np.ones(100)}, "mask has shape"),
        ({"method": "lowcat"}, "nearest known is lowcut"),
        ({"flo": "12"}, "not of type float"),
        ({"outputs": ("cone",)}, "no output named cone"),
        ({"jobs": 0}, "jobs=0"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(GroundrollError, match=message):
        groundroll.separate(**GIVEN | changes)


@pytest.mark.parametrize("changes", [{"lines": [1, 2]}, {"receivers": np.full((12, 2), np.nan)}])
def test_a_gathers_geometry_must_fit_its_traces(changes):
    with pytest.raises(GroundrollError, match="must be finite and shaped"):
        groundroll.Gather(noise(12, 100), 0.004, OFFSETS, **changes)
