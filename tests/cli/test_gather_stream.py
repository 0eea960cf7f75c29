"""How a stream is cut into gathers, and where their geometry comes from."""

from contextlib import closing

import numpy as np
import pytest

from groundroll.cli.call import Call
from groundroll.cli.gather_stream import GatherStream
from groundroll.errors import GroundrollError, GroundrollWarning
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.reading.options import GeometryOptions
from reference import SHARED, needs_shared
from toy_method import header_table, noise, write_shots

pytestmark = [
    pytest.mark.filterwarnings("error::groundroll.errors.GroundrollWarning"),
    pytest.mark.usefixtures("in_folder"),
]
FLAT = {"o2": 0, "d2": 1, "unit2": "", "label2": "Trace"}


def items(path="d.rsf", companions=None, **options):
    with closing(Call("sftest", {})) as call:
        return list(GatherStream(call, GeometryOptions(**options), companions, str(path)))


def gathers(**options):
    return [item.gather for item in items(**options)]


def write_list(count, keys=FLAT, **columns):
    write_rsf("h.rsf", header_table(count, **columns), keys={"length_unit": "m"})
    return write_shots("d.rsf", noise(count, 8), head="h.rsf", **keys)


@pytest.mark.parametrize(
    ("keys", "options", "offsets"),
    [
        ({}, {}, [15, 25, 35, 45]),
        ({"d2": -10, "unit2": ""}, {}, [15, 5, -5, -15]),
        ({"o2": 0.1, "d2": 0.05, "unit2": "km"}, {}, [100, 150, 200, 250]),
        ({"o2": 0, "d2": 100}, {"xunit": "ft"}, [0, 30.48, 60.96, 91.44]),
        (FLAT, {}, [0, 0, 0, 0]),
        ({**FLAT, "d2": 2}, {}, [0, 0, 0, 0]),
        (FLAT, {"dx": 10, "x0": -15}, [-15, -5, 5, 15]),
        (FLAT, {"dx": 10, "near": 50, "split": 3}, [-70, -60, -50, 50]),
        (FLAT, {"dx": 10, "near": 50}, [50, 60, 70, 80]),
    ],
)
def test_offsets_from_the_axis_or_a_stated_spread(keys, options, offsets):
    write_shots("d.rsf", noise(2, 4, 8), **keys)
    for gather in gathers(**options):
        np.testing.assert_allclose(gather.offsets, offsets)


@pytest.mark.parametrize("count", [4, 8])
def test_side_files_cover_one_gather_or_all(count):
    write_shots("d.rsf", noise(2, 4, 8))
    write_rsf("x.rsf", 50.0 + np.arange(count))
    write_rsf("m.rsf", np.repeat(np.arange(count)[:, None] / 8, 8, axis=1))
    curves = np.array([[1.0, 2.0], [3.0, 4.0]])[: count // 4]
    write_rsf("v.rsf", curves, [Axis(2, 0, 16, unit="ms"), Axis(count // 4)], {"unit": "km/s"})
    last = gathers(offset="x.rsf", velocity="v.rsf", companions={"mask": "m.rsf"})[1]
    assert last.offsets[-1] == 49 + count and last.companions["mask"][-1, 0] == (count - 1) / 8
    np.testing.assert_allclose(last.velocity[[0, 2, 7]] / 1000, curves[-1, 0] + np.r_[0, 0.5, 1])


def test_axis_3_is_the_lines_of_one_shot_where_it_says_so():
    write_shots("d.rsf", noise(3, 2, 4, 8), label3="Crossline", o3=-20, d3=20, unit3="m")
    shots = gathers()
    assert len(shots) == 3 and shots[2].lines.tolist() == [1] * 4 + [2] * 4
    assert shots[2].offsets[[0, 4]].tolist() == [25, 15]
    assert len(gathers(lines=False)) == 6


def test_keys_cut_unequal_gathers_across_reads_of_the_headers():
    sizes = [3, 2500, 1, 1700]
    samples = write_list(sum(sizes), fldr=np.repeat([7, 9, 8, 20], sizes))
    found = items()
    assert [(item.name, item.gather.ntraces) for item in found] == list(
        zip(["7", "9", "8", "20"], sizes)
    )
    assert np.array_equal(np.concatenate([item.gather.samples for item in found]), samples)


def test_several_keys_name_a_gather():
    write_list(4, fldr=[1, 1, 1, 2], ep=[5, 6, 6, 6])
    assert [item.name for item in items(key=("fldr", "ep"))] == ["1:5", "1:6", "2:6"]


@pytest.mark.parametrize(("scalco", "stored"), [(-100, 100), (0, 1), (1, 1), (10, 0.1)])
def test_coordinates_are_scaled(scalco, stored):
    sx, gx, gy = np.array([[-1000] * 2, [-970, -940], [40, 80]]) * stored
    write_list(2, scalco=scalco, sx=sx, gx=gx, gy=gy)
    assert gathers()[0].offsets.tolist() == [50, 100]


def test_the_offset_field_beats_coordinates_that_contradict_it():
    write_list(3, scalco=32, gx=[50, 100, 150], offset=[50, 100, 150])
    with pytest.warns(GroundrollWarning, match="contradict .* scalco="):
        assert gathers()[0].offsets.tolist() == [50, 100, 150]
    assert gathers(scalco=1)[0].receivers[:, 0].tolist() == [50, 100, 150]


def test_header_offsets_are_metres_under_an_axis_in_km():
    write_list(2, {"o2": 0.05, "d2": 0.05, "unit2": "km"}, offset=[50, 100])
    assert gathers()[0].offsets.tolist() == [50, 100]


def test_an_axis_keeps_its_unit_beside_headers_without_offsets():
    write_list(2, {"o2": 0.05, "d2": 0.05, "unit2": "km"})
    write_rsf("h.rsf", header_table(2), keys={"length_unit": "m"})
    assert gathers()[0].offsets.tolist() == [50, 100]


@pytest.mark.parametrize(
    ("columns", "options", "offsets"),
    [
        ({"cdp": [1, 1, 2, 2]}, {"linekey": "cdp"}, [5, 15, 5, 15]),
        ({"trid": [12, 13, 12, 13]}, {}, [5, 5, 15, 15]),
        ({"trid": [1, 2, 1, 1]}, {}, [5, 15, 25, 35]),
    ],
)
def test_a_stated_spread_is_one_line_of_one_component(columns, options, offsets):
    write_list(4, **columns)
    assert gathers(dx=10, x0=5, **options)[0].offsets.tolist() == offsets


def test_statics_are_summed_in_seconds():
    write_list(2, sstat=10, gstat=[2, -30])
    np.testing.assert_allclose(gathers()[0].statics, [0.012, -0.02])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"corr": 1, "slen": 8000}, "correlate them first"),
        ({"fldr": [1, 2, 1]}, "lie apart"),
        ({"ep": [1, 2, 3]}, "key=ep"),
    ],
)
def test_suspect_headers_are_reported(columns, message):
    write_list(3, **columns)
    with pytest.warns(GroundrollWarning, match=message):
        items()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"d1": 4, "unit1": ""}, "unit1=ms"),
        ({"d2": 0.025, "unit2": ""}, "km is assumed"),
        ({"head": "gone.rsf"}, "gone.rsf do not exist, so they are ignored"),
    ],
)
def test_guesses_are_reported(keys, message):
    write_shots("d.rsf", noise(4, 8), **keys)
    with pytest.warns(GroundrollWarning, match=message):
        items()


def test_an_apex_far_from_zero_offset_is_reported():
    samples = 0.01 * noise(40, 200)
    samples[np.arange(40), 5 + 4 * np.abs(np.arange(40) - 25)] = 1
    write_shots("d.rsf", samples, o2=-250)
    items()
    write_shots("d.rsf", samples, o2=0)
    with pytest.warns(GroundrollWarning, match="apex .* offset="):
        items()


@needs_shared
def test_receiver_positions_of_a_field_line_are_noticed():
    with pytest.warns(GroundrollWarning, match="apex"):
        items(SHARED / "field" / "texas-line.rsf")


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"d1": 0}, {}, "d1=0"),
        ({"d1": 1e-300}, {}, "the limits are"),
        ({"o1": 1e300}, {}, "o1="),
        ({"d2": 1e300}, {}, "an offset is"),
        ({"unit1": "Hz"}, {}, "axis 1 must be time"),
        ({}, {"key": "fldr"}, "tfile="),
        ({}, {"tfile": "d.rsf"}, "not a file of trace headers"),
        ({}, {"tfile": "short.rsf"}, "3 trace headers, but the input has 8"),
        ({**FLAT, "d2": 2, "head": "short.rsf"}, {}, "3 trace headers"),
        ({}, {"tfile": "h.rsf", "key": "fdlr"}, "nearest known is fldr"),
        ({}, {"offset": "three.rsf"}, "covers 3 traces"),
        ({}, {"velocity": "short.rsf"}, "3 functions for 2 gathers"),
        ({}, {"dx": 10, "near": 5, "split": 9}, "split=9"),
        ({}, {"dx": 10, "offset": "three.rsf"}, "only one"),
        ({}, {"near": 10}, "add dx="),
    ],
)
def test_faults_are_named(keys, options, message):
    write_shots("d.rsf", noise(2, 4, 8), **keys)
    write_rsf("h.rsf", header_table(8))
    write_rsf("short.rsf", header_table(3))
    write_rsf("three.rsf", np.full(3, 50.0))
    with pytest.raises(GroundrollError, match=message):
        items(**options)


def test_a_gather_over_the_limit_is_refused_before_it_is_read(tmp_path):
    keys = "n1=100000 n2=100000 d1=0.004 data_format=native_float in=/dev/zero"
    (tmp_path / "d.rsf").write_text(keys)
    with pytest.raises(GroundrollError, match="over the limit of 1,073,741,824"):
        items()
