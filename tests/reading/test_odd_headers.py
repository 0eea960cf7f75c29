"""Ordinary surveys, awkwardly saved: each gives its clean twin's geometry, or says why not."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import groundroll
from field_files import land_shot
from groundroll.errors import GroundrollError
from groundroll.formats.rsf import read_rsf
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.formats.segy.fields import STANDARD
from groundroll.formats.tfile import TraceHeaders
from groundroll.gather import CROSSLINE, INLINE, VERTICAL
from groundroll.reading.options import GeometryOptions
from groundroll.reading.shot_breaks import index_of_shots
from in_process import refused, run
from reference import SHARED, needs_shared, snr
from segy_files import noise, segy_bytes
from toy_method import header_table

pytestmark = pytest.mark.usefixtures("in_folder")
SPREAD = 20 * np.arange(-8, 8) + 10
SHOT = land_shot(0, SPREAD, 100)


def opened(samples=SHOT, unit=1, dt=4000, options=None, **columns):
    """The shots of a file with these header columns, and all that was said of them."""
    columns = {name: np.broadcast_to(values, len(samples)) for name, values in columns.items()}
    kinds = {name: (STANDARD[name].byte, "ih"[STANDARD[name].width == 2]) for name in columns}

    def fields(trace):
        return {
            byte: (kind, round(float(columns[name][trace]))) for name, (byte, kind) in kinds.items()
        }

    Path("in.sgy").write_bytes(
        segy_bytes(samples, fields=fields, dt=dt, binary={3255: ("h", unit)})
    )
    with warnings.catch_warnings(record=True, action="always") as said:
        shots = list(groundroll.open_survey("in.sgy", **options or {}))
    return shots, " ".join(str(item.message) for item in said)


THREE, CHANNELS = np.repeat([0, 1, 2], 16), np.tile(np.arange(1, 17), 3)
MOVING = {"sx": 500 + 40 * THREE, "gx": 500 + 40 * THREE + np.tile(SPREAD, 3)}


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"fldr": np.repeat([6, 6, 9], 16), **MOVING}, ["6", "6:2", "9"]),
        ({"fldr": np.repeat([6, 9, 6], 16), **MOVING}, ["6", "9", "6:2"]),
        ({"fldr": np.repeat([6, 6, 9], 16), "tracf": CHANNELS}, ["6", "6:2", "9"]),
        ({"fldr": np.repeat([6, 9, 6], 16), "tracf": 17 - CHANNELS}, ["6", "9", "6:2"]),
        ({"fldr": 0, **MOVING}, ["1", "2", "3"]),
        ({"fldr": 5, "tracf": CHANNELS, "sx": 9, "gx": 20 * CHANNELS}, ["1", "2", "3"]),
    ],
)
def test_shots_that_share_a_number_are_split(columns, names):
    shots, said = opened(noise(48, 8), **columns)
    assert [shot.name for shot in shots] == names and "split into" in said
    assert [shot.traces.tolist() for shot in shots] == np.arange(48).reshape(3, 16).tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"tracf": CHANNELS, "gx": 20 * CHANNELS, "gy": 100 + 200 * THREE, "sx": 5},
        {"tracf": CHANNELS, "trid": 12 + THREE},
        {"tracf": np.r_[1, 2, np.arange(1, 47)]},
        {"tracf": np.random.default_rng(0).permutation(48)},
        {"sx": 500 + CHANNELS % 2, "gx": 20 * np.arange(48)},
        {"sx": np.r_[[500] * 20, 77, [500] * 27], "gx": 20 * np.arange(48)},
        {"sx": 20 * np.arange(48), "gx": 5},
    ],
    ids=["lines", "components", "auxiliaries", "shuffled", "rounding", "slip", "receiver gather"],
)
def test_one_shot_stays_whole(columns):
    assert len(opened(noise(48, 8), fldr=3, **columns)[0]) == 1


@given(st.permutations(range(48)), st.integers(1, 60))
def test_sources_tell_shots_apart_in_any_order_and_blocks(order, block):
    table = header_table(48, fldr=THREE // 2, tracf=CHANNELS, **MOVING)[order]
    blocks = (TraceHeaders(table[start : start + block]) for start in range(0, 48, block))
    with warnings.catch_warnings(action="ignore"):
        index = index_of_shots(blocks, "fldr", GeometryOptions())
    assert sorted(set(THREE[order][index[n].traces]) for n in range(len(index))) in (
        [{a}, {b}, {c}] for a in range(3) for b in range(3) for c in range(3) if len({a, b, c}) == 3
    )


@pytest.mark.parametrize(
    ("columns", "used"),
    [
        (
            {"offset": 100 * SPREAD, "scalco": -100, "gx": 100 * (900 + SPREAD), "sx": 90000},
            "coordinates are",
        ),
        (
            {"offset": SPREAD / 10, "scalco": 10, "gx": 90 + SPREAD / 10, "sx": 90},
            "coordinates are",
        ),
        ({"offset": np.roll(SPREAD, 5), "gx": 900 + SPREAD, "sx": 900}, "coordinates are"),
        ({"offset": SPREAD, "gx": 900 + np.roll(SPREAD, 5), "sx": 900}, "offset field is used"),
        ({"offset": SPREAD, "scalco": 100, "gx": 900 + SPREAD, "sx": 900}, "offset field is used"),
        ({"offset": np.arange(1, 17), "gx": 900 + SPREAD, "sx": 900}, "channel numbers"),
    ],
)
def test_the_first_breaks_choose_between_offsets_and_coordinates(columns, used):
    (shot,), said = opened(**columns)
    assert used in said and np.abs(shot.gather.offsets).tolist() == np.abs(SPREAD).tolist()


@pytest.mark.parametrize(
    ("columns", "auxiliary"),
    [
        ({"offset": np.r_[0, 0, SPREAD], "gx": np.r_[0, 0, 900 + SPREAD], "sx": 900}, [0, 1]),
        ({"gx": np.r_[900 + SPREAD, 0, 0], "sx": 900}, [16, 17]),
        ({"offset": np.r_[0, SPREAD, 0]}, [0, 17]),
        ({"gx": np.r_[900, 900, 900 + SPREAD], "sx": 900, "tracf": np.r_[-1, -2, 1:17]}, [0, 1]),
        ({"offset": 20 * np.arange(-9, 9)}, []),
        ({"offset": 20 * np.arange(18), "gx": 20 * np.arange(18), "tracf": np.arange(18)}, []),
        ({"gx": 20 * np.arange(18), "sx": 170}, []),
    ],
)
def test_traces_with_no_place_are_auxiliary(columns, auxiliary):
    (shot,), said = opened(noise(18, 8), **columns)
    assert np.flatnonzero(shot.gather.components < 0).tolist() == auxiliary
    assert ("auxiliary" in said) == bool(auxiliary)


@pytest.mark.parametrize("marks", [{"trid": np.r_[4, 6, [1] * 4]}, {"options": {"aux": "1-2"}}])
def test_auxiliary_traces_take_no_place_in_a_stated_spread(marks):
    options = marks.get("options", {}) | {"dx": 10, "x0": 5}
    (shot,), _ = opened(noise(6, 8), **marks | {"options": options})
    assert shot.gather.offsets[2:].tolist() == [5, 15, 25, 35]


@pytest.mark.parametrize("spread", [np.repeat, np.tile], ids=["interleaved", "in blocks"])
def test_unmarked_components_are_kept_apart_and_can_be_named(spread):
    columns = {"sx": 900, "gx": 900 + spread(SPREAD, 3), "tracf": np.arange(48) + 1}
    turns = np.tile([0, 1, 2], 16) if spread is np.repeat else THREE
    (shot,), said = opened(noise(48, 8), **columns)
    assert "components=z,x,y" in said and np.array_equal(shot.gather.components - 101, turns)
    (shot,), said = opened(noise(48, 8), options={"components": "x,y,z"}, **columns)
    assert not said and np.array_equal(
        shot.gather.components, np.take([INLINE, CROSSLINE, VERTICAL], turns)
    )


def test_components_without_headers_are_named_by_a_pattern_or_an_axis():
    time = Axis(8, 0, 0.004)
    write_rsf("list.rsf", noise(8, 8), [time, Axis(8)])
    write_rsf("cube.rsf", noise(8, 8), [time, Axis(4, 5, 10, unit="m"), Axis(2, label="Component")])
    by_pattern = groundroll.open_survey("list.rsf", components="4z,4x", dx=10, x0=5)
    for (shot,) in (by_pattern, groundroll.open_survey("cube.rsf", components="z,x")):
        assert shot.gather.components.tolist() == [VERTICAL] * 4 + [INLINE] * 4
        assert shot.gather.offsets.tolist() == [5, 15, 25, 35] * 2
    found = groundroll.separate(
        noise(8, 50).reshape(2, 4, 50),
        dt=0.004,
        offsets=[5, 15, 25, 35],
        components="zx",
        method="lowcut",
    )
    assert [part.component for part in found.findings] == [VERTICAL, INLINE]


def test_two_sides_of_a_spread_sorted_by_distance_are_not_components():
    (shot,), said = opened(offset=np.sort(np.abs(SPREAD)))
    assert not said and (shot.gather.components == 1).all()


def test_only_seismic_codes_are_filtered():
    codes = [-1, 0, 1, 12, 18, 23, 25, 39, 300, 16385, 16396, 16388]
    found = [
        opened(noise(12, 8), trid=codes, options=options)[0][0].gather.components.tolist()
        for options in ({}, {"trid": [-1, 300]})
    ]
    assert found[0] == [-1, 1, 1, 12, -1, -1, -1, -1, -1, 1, 12, -1]
    assert found[1] == [1, 1, 1, 12, -1, -1, -1, -1, 300, 1, 12, -1]
    assert "trid=-1" in opened(trid=-1)[1]


def test_each_trace_has_its_own_scalar_and_unit():
    # On the equator a second of longitude is 30.922 m.
    seconds = 36_000 + np.array([0, 3, 6, 9, 18, 72])
    stored = [1000 * seconds[1], 10 * seconds[2], 1e4 * seconds[3] / 3600, 10_00_18, 10_01_12_00]
    sources = [36_000_000, 360_000, 100_000, 10_00_00, 10_00_00_00]
    scalars, units = [-1000, -10, -10000, 1, -100], [2, 0, 3, 4, 4]
    scalars, units, stored, sources = ([0, v[0], *v] for v in (scalars, units, stored, sources))
    (shot,), said = opened(
        noise(7, 8), unit=0, trid=[4, *[1] * 6], scalco=scalars, counit=units, gx=stored, sx=sources
    )
    np.testing.assert_allclose(shot.gather.offsets[2:], 30.922 * (seconds[1:] - 36_000), rtol=1e-4)
    assert not said


def test_lengths_that_are_marked_as_degrees_stay_lengths():
    (shot,), _ = opened(counit=3, sx=500_000, gx=500_000 + SPREAD)
    assert np.array_equal(shot.gather.offsets, np.abs(SPREAD))


@pytest.mark.parametrize(("applied", "owed"), [(0, 0.014), (14, 0), (4, 0.01)])
def test_only_statics_that_are_owed_are_applied(applied, owed):
    (shot,), _ = opened(offset=SPREAD, sstat=4, gstat=10, tstat=applied)
    np.testing.assert_allclose(shot.gather.statics, owed)


def test_an_unstated_unit_is_named_once():
    opened(np.tile(SHOT, (3, 1)), unit=0, fldr=THREE, offset=np.tile(SPREAD, 3))
    command = "sfgrbatch input=in.sgy output=out.sgy flow='sflowcut flo=9' checkevery=0"
    assert run(command).stderr.count("xunit=m or") == 1 and not run(f"{command} xunit=ft").stderr


@pytest.mark.parametrize("offsets", [np.arange(1, 17), np.arange(16), 250])
def test_channel_numbers_and_equal_offsets_are_no_offsets(offsets):
    (shot,), said = opened(offset=offsets)
    assert "offset field is not used" in said
    with pytest.raises(GroundrollError, match=r"channel numbers.*dx="):
        groundroll.separate(shot, method="fkfilter")


def test_an_offset_file_of_one_value_is_no_offsets():
    write_rsf("d.rsf", SHOT, [Axis(100, 0, 0.004), Axis(16)])
    write_rsf("x.rsf", np.full(16, 50.0))
    assert "all equal" in refused("sffkfilter offset=x.rsf < d.rsf > s.rsf")


def test_receivers_may_truly_be_a_metre_apart():
    offsets = np.arange(1, 25)
    samples = land_shot(0, 20 * offsets, 200)  # Its times shrink tenfold, so 1,000 m/s.
    (shot,), _ = opened(samples, dt=400, offset=offsets)
    assert np.array_equal(shot.gather.offsets, offsets)


@pytest.mark.parametrize(
    "program",
    ["sflowcut flo=9 < d.rsf > s.rsf", "sfgrbatch input=d.rsf output=s.rsf flow=sflowcut"],
)
@pytest.mark.parametrize("trace", ["samples", "history", "axis"])
def test_traces_sorted_under_their_headers_are_noticed(program, trace):
    opened(noise(48, 64), fldr=THREE, offset=np.tile(SPREAD, 3))
    run("sfsegyin < in.sgy > d.rsf")
    run(program)
    if trace == "samples":
        read_rsf("d.rsf")[0][np.argsort(CHANNELS, kind="stable")].tofile("d.rsf@")
    block = {"history": "4.2\tsfheadersort\tdir:\tuser@host\tMon\n\n", "axis": "\to2=47 d2=-1\n"}
    Path("d.rsf").write_text(Path("d.rsf").read_text() + block.get(trace, ""))
    assert "head= no longer fits" in refused(program)


def test_nan_in_an_auxiliary_trace_passes_through_a_pipe():
    samples = np.r_[np.full((1, 100), np.nan, np.float32), SHOT]
    opened(samples, trid=np.r_[6, [1] * 16], offset=np.r_[0, SPREAD])
    run("sfsegyin < in.sgy > d.rsf")
    run("sflowcut < d.rsf > s.rsf")
    assert np.isnan(read_rsf("s.rsf")[0]).any(axis=1).tolist() == [True] + [False] * 16


ODD = {
    "repeated-ffid": slice(None),
    "scaled-offsets": slice(None),
    "unmarked-aux": np.arange(150) % 50 >= 2,
    "unmarked-3c": slice(None, None, 3),
    "arc-seconds": np.arange(147) % 49 >= 1,
    "statics-applied": slice(None),
    "weighted-integers": slice(None),
    "feet-unflagged": slice(None),
}


@needs_shared
def test_the_reference_files_give_their_clean_twins_result():
    def filtered(name):
        unit, vmax = ("ft", 700 / 0.3048) if "feet" in name else ("m", 700)
        run(f"sfsegyin < {SHARED / 'odd' / name}.sgy > d.rsf")
        run(f"sflowcut flo=30 xunit={unit} vmax={vmax} statics=y < d.rsf > s.rsf")
        return read_rsf("s.rsf")[0] * (1000 if "weighted" in name else 1)

    clean = filtered("clean")
    for name, traces in ODD.items():
        assert snr(clean, filtered(name)[traces]) > (35 if "feet" in name else 60), name
    with pytest.raises(AssertionError, match="channel numbers"):
        filtered("channel-offsets")
