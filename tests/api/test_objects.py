"""ObsPy's Stream, xarray's DataArray and DASCore's Patch go in, and come back as themselves."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import groundroll
from groundroll import DataError, ParameterError
from reference import SHARED, needs_shared
from segy_files import noise, segy_bytes, su_bytes

obspy = pytest.importorskip("obspy")
xarray = pytest.importorskip("xarray")
dascore = pytest.importorskip("dascore")

pytestmark = pytest.mark.usefixtures("in_folder")

DT, DATA = 0.004, noise(12, 200)
DISTANCES, SOURCE = 500 + 10.0 * np.arange(12), 535.0
TIMES, BEGIN = DT * np.arange(200), np.datetime64("2024-05-31T14:03:27", "ns")
DURATIONS = np.timedelta64(4, "ms") * np.arange(200)
# The cone makes the result depend on the offsets, the interval and the first time.
FILTER = {"method": "lowcut", "flo": 30, "vmax": 150}


def of_arrays(data=DATA, offsets=DISTANCES - SOURCE, t0=0.0, **options):
    return groundroll.separate(data, dt=DT, offsets=offsets, t0=t0, **(options or FILTER))


def stream(data=DATA, **stats):
    traces = [
        obspy.Trace(row.copy(), {"delta": DT, "station": f"N{number}", "channel": "DPZ", **stats})
        for number, row in enumerate(data)
    ]
    for trace, distance in zip(traces, DISTANCES):
        trace.stats.distance = distance
    return obspy.Stream(traces)


def data_array(times=TIMES, **coords):
    coords = {"time": times, **(coords or {"distance": ("trace", DISTANCES)})}
    return xarray.DataArray(DATA, coords, ("trace", "time"), "shot", {"crew": 7})


def patch(times=BEGIN + DURATIONS):
    coords = {"distance": DISTANCES, "time": times}
    attrs = {"data_type": "strain_rate", "gauge_length": 10.0, "tag": "shot 7"}
    return dascore.Patch(data=DATA, coords=coords, dims=("distance", "time"), attrs=attrs)


def test_a_stream_comes_back_with_its_stats():
    given = stream(starttime=obspy.UTCDateTime(2024, 5, 31), network="XX", crew={"name": "b"})
    result, expected = groundroll.separate(given, source=SOURCE, **FILTER), of_arrays()
    for found, samples in ((result.signal, expected.signal), (result.noise, expected.noise)):
        assert isinstance(found, obspy.Stream) and np.array_equal(found, samples)
        assert [trace.stats for trace in found] == [trace.stats for trace in given]
    result.signal[0].stats.crew.name = "changed"
    assert given[0].stats.crew.name == "b" and np.array_equal(given, DATA)


@pytest.mark.parametrize("flips", [False, True])
def test_a_data_array_comes_back_with_its_coordinates(flips):
    given = data_array().T if flips else data_array()
    signal = groundroll.separate(given, source=SOURCE, **FILTER).signal
    expected = of_arrays().signal
    xarray.testing.assert_identical(signal, given.copy(data=expected.T if flips else expected))


@pytest.mark.parametrize("flips", [False, True])
def test_a_patch_comes_back_with_its_attributes(flips):
    given = patch().set_units("1/s", distance="m")
    given = given.transpose("time", "distance") if flips else given
    signal = groundroll.separate(given, source=SOURCE, **FILTER).signal
    assert isinstance(signal, dascore.Patch) and signal.dims == given.dims
    assert signal.attrs == given.attrs and signal.coords == given.coords
    assert np.array_equal(signal.transpose("distance", "time").data, of_arrays().signal)


@pytest.mark.slow
def test_the_default_method_gives_the_samples_of_plain_arrays():
    shot = groundroll.make_shot(nx=24, nt=200).gather
    expected = groundroll.separate(
        shot.samples, dt=DT, offsets=shot.offsets, outputs=("confidence",)
    )
    coords = {"distance": shot.offsets + 1000, "time": TIMES}
    traces = [
        obspy.Trace(x, {"delta": DT, "distance": d})
        for x, d in zip(shot.samples, coords["distance"])
    ]
    for given in (
        obspy.Stream(traces),
        xarray.DataArray(shot.samples, coords),
        dascore.Patch(data=shot.samples, coords=coords, dims=tuple(coords)),
    ):
        result = groundroll.separate(given, source=1000, outputs=("confidence",))
        assert np.array_equal(np.asarray(result.signal), expected.signal)
        assert type(result.panels["confidence"]) is type(given)


@pytest.mark.parametrize(
    ("times", "t0"),
    [
        (TIMES - 0.1, -0.1),
        (TIMES.astype(np.float32), 0),
        (("time", 1000 * TIMES + 40, {"units": "ms"}), 0.04),
        (DURATIONS + np.timedelta64(40, "ms"), 0.04),
        (BEGIN + DURATIONS, 0),
        (1.7e9 + TIMES, 0),
    ],
)
def test_times_of_every_kind(times, t0):
    signal = groundroll.separate(data_array(times), source=SOURCE, **FILTER).signal
    assert np.array_equal(signal, of_arrays(t0=t0).signal)


def test_t0_says_when_the_shot_was():
    signal = groundroll.separate(patch(), source=SOURCE, t0=-0.2, **FILTER).signal
    assert np.array_equal(signal.data, of_arrays(t0=-0.2).signal)
    assert not np.array_equal(signal.data, of_arrays().signal)


def test_geometry_of_every_kind():
    along, expected = ("trace", DISTANCES), of_arrays().signal
    in_feet = patch().set_units(distance="m").convert_units(distance="ft")
    on_map = data_array(x=("trace", 0.6 * DISTANCES), y=("trace", 0.8 * DISTANCES))
    for given, source in (
        (data_array(offset=("trace", DISTANCES - SOURCE)), None),
        (data_array(offset=("trace", (DISTANCES - SOURCE) / 1000, {"units": "km"})), None),
        (data_array(gx=along, sx=SOURCE), None),
        (data_array(distance=along).assign_attrs(source_x=SOURCE), None),
        (on_map, (0.6 * SOURCE, 0.8 * SOURCE)),
        (in_feet, SOURCE / 0.3048),
    ):
        signal = groundroll.separate(given, source=source, **FILTER).signal
        assert np.allclose(np.asarray(signal.data), expected, atol=1e-5)
    beside = groundroll.separate(patch(), source=(SOURCE, 30), **FILTER).signal
    offsets = np.sign(DISTANCES - SOURCE) * np.hypot(DISTANCES - SOURCE, 30)
    assert np.allclose(beside.data, of_arrays(offsets=offsets).signal, atol=1e-5)


def test_latitudes_and_sac_headers():
    from obspy.geodetics import gps2dist_azimuth

    latitudes = 48 + 1e-4 * (1 + np.arange(12))
    offsets = [gps2dist_azimuth(48, 11, latitude, 11.0002)[0] for latitude in latitudes]
    placed, sac = stream(), stream()
    for a, b, latitude in zip(placed, sac, latitudes):
        a.stats.coordinates = {"latitude": latitude, "longitude": 11.0002}
        b.stats.sac = {"stla": latitude, "stlo": 11.0002, "evla": 48, "evlo": 11, "b": 0, "o": 0.1}
        del b.stats["distance"]
    found = groundroll.separate(placed, source=(11, 48), **FILTER).signal
    assert np.allclose(found, of_arrays(offsets=offsets).signal, atol=1e-3)
    found = groundroll.separate(sac, **FILTER).signal
    assert np.allclose(found, of_arrays(offsets=offsets, t0=-0.1).signal, atol=1e-3)


@pytest.mark.parametrize("kind", ["SEGY", "SU"])
def test_a_stream_of_segy_or_su_is_placed_as_its_file_is(kind):
    fields = lambda n: {9: ("i", 5), 71: ("h", -10), 81: ("i", 100 * n - 355), 109: ("h", 40)}  # noqa: E731
    in_feet = {"binary": {3255: ("h", 2)}} if kind == "SEGY" else {}
    Path("shot").write_bytes((segy_bytes if in_feet else su_bytes)(DATA, fields=fields, **in_feet))
    given = obspy.read("shot", kind, **({} if in_feet else {"byteorder": ">"}))
    with warnings.catch_warnings(action="ignore"):
        signal = groundroll.separate(given, **FILTER).signal
    offsets = (10.0 * np.arange(12) - 35.5) * (0.3048 if in_feet else 1)
    assert np.allclose(signal, of_arrays(offsets=offsets, t0=0.04).signal, atol=1e-6)
    signal.write("clean", kind, byteorder=">")
    assert groundroll.open_survey("clean")[0].headers["gx"][0] == -355


@needs_shared
@pytest.mark.parametrize("name", ["strataview_15001.dat", "summit_01001.sg2", "su_329.dat"])
def test_a_stream_of_seg2_is_placed_and_scaled_as_its_file_is(name):
    path, options = SHARED / "formats" / "seg2" / name, {"method": "fkfilter", "vreject": 500}
    with warnings.catch_warnings(action="ignore"):
        given, shot = obspy.read(path), groundroll.open_survey(path)[0]
        if not shot.gather.offsets.any():
            options = {"method": "lowcut", "flo": 30, "tmin": 0.1}
        signal, expected = (groundroll.separate(x, **options).signal for x in (given, shot))
    found = np.array([trace.data * trace.stats.calib for trace in signal])
    assert np.abs(found - expected).max() < 1e-4 * np.abs(expected).max()


def test_each_traces_calibration_is_applied_and_undone():
    gains, options = 2.0 ** np.arange(12)[:, None], {"method": "fkfilter", "vreject": 500}
    given = stream(DATA / gains)
    for trace, gain in zip(given, gains[:, 0]):
        trace.stats.calib = gain
    signal = groundroll.separate(given, source=SOURCE, **options).signal
    assert np.allclose(np.array(signal) * gains, of_arrays(**options).signal, atol=1e-5)


def test_gaps_stay_masked_and_lengths_stay():
    given = stream()
    given[3].data = np.ma.masked_array(given[3].data, (TIMES > 0.3) & (TIMES < 0.4))
    given[4].data = given[4].data[:-1]
    signal = groundroll.separate(given, source=SOURCE, **FILTER).signal
    assert np.array_equal(signal[3].data.mask, given[3].data.mask) and len(signal[4]) == 199


def test_components_and_lines_are_separated_apart():
    both, options = noise(24, 200), {"method": "fkfilter", "vreject": 500}
    expected = np.array([of_arrays(half, **options).signal for half in np.split(both, 2)])
    mixed = stream(both[:12]) + stream(both[12:], channel="DPE")
    found = groundroll.separate(mixed, source=SOURCE, **options).signal
    assert np.allclose(found, expected.reshape(24, -1), atol=1e-5)
    for axis, labels in (
        ("component", ["Z", "E"]),
        ("component", ["DPZ", "DPE"]),
        ("line", [3, 4]),
    ):
        coords = {axis: labels, "offset": DISTANCES - SOURCE, "time": TIMES}
        cube = xarray.DataArray(both.reshape(2, 12, -1), coords).transpose("offset", "time", axis)
        signal = groundroll.separate(cube, **options).signal
        assert np.allclose(signal.transpose(*coords), expected, atol=1e-5)


def test_a_mask_is_shaped_like_the_object_or_is_one():
    given, mask = data_array().T, (noise(12, 200, seed=1) > 0).astype(np.float32)
    expected = of_arrays(**FILTER, mask=mask).signal.T
    for own in (mask.T, given.copy(data=mask.T), data_array().copy(data=mask)):
        signal = groundroll.separate(given, source=SOURCE, mask=own, **FILTER).signal
        assert np.array_equal(signal, expected)


def test_plot_draws_what_it_draws_of_arrays():
    groundroll.plot(DATA, of_arrays(), dt=DT, offsets=DISTANCES - SOURCE, file="arrays.png")
    for given in (stream(), data_array().T, patch().transpose("time", "distance")):
        result = groundroll.separate(given, source=SOURCE, **FILTER)
        groundroll.plot(given, result, source=SOURCE, file="object.png")
        assert Path("object.png").read_bytes() == Path("arrays.png").read_bytes()


def test_with_dt_an_object_is_still_taken_as_its_array():
    assert np.array_equal(of_arrays(xarray.DataArray(DATA)).signal, of_arrays().signal)


def late_stream():
    given = stream()
    given[2].stats.starttime += 1
    return given


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (patch, "give source="),
        (lambda: data_array(depth=("trace", DISTANCES)), "no coordinate offset"),
        (lambda: data_array(TIMES**2), "do not rise evenly"),
        (lambda: data_array(1000 * TIMES), "have no unit"),
        (lambda: xarray.DataArray(DATA), "no coordinate of time"),
        (lambda: data_array().expand_dims(shot=3), "give one shot"),
        (lambda: data_array(x=("trace", DISTANCES), sx=("trace", DISTANCES)), "several sources"),
        (lambda: obspy.Stream([obspy.Trace(x, {"delta": DT}) for x in DATA]), "stats.distance"),
        (late_stream, "start up to 1 s apart"),
        (obspy.Stream, "is empty"),
        (lambda: stream()[0], "obspy.Trace is not supported"),
        (lambda: data_array().to_dataset(), "xarray.Dataset is not supported"),
        (lambda: dascore.spool([patch()]), r"is not supported; give one Patch"),
        (lambda: {"samples": DATA}, "dict is not supported"),
    ],
)
def test_what_cannot_be_read_is_named(make, message):
    with pytest.raises((DataError, ParameterError), match=message):
        groundroll.separate(make(), **FILTER)


def test_an_object_is_no_survey():
    for given in (stream(), patch(), DATA):
        with pytest.raises(ParameterError, match=f"{type(given).__name__} is not supported"):
            groundroll.open_survey(given)
