"""Files of nodes and fibres, written by ObsPy, DASCore and h5py, and cut into shots."""

import os
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st

import groundroll
from groundroll.errors import FormatError
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.formats.tables.shot_times import read_shot_times
from in_process import refused, run
from reference import SHARED, needs_shared

obspy = pytest.importorskip("obspy")
dascore = pytest.importorskip("dascore")

pytestmark = [pytest.mark.usefixtures("in_folder"), pytest.mark.filterwarnings("ignore")]

DT, NODES, COUNT = 0.004, 6, 5000
BEGIN = obspy.UTCDateTime(2024, 5, 31, 23, 59, 50)
GROUND = np.random.default_rng(0).integers(-(10**5), 10**5, (NODES, COUNT), np.int32)
FIRED = {7: 1.0, 8: 9.6, 12: 15.204}  # The second shot runs over midnight, and into a second file.
CUT = "shots=shots.csv listen=0.8 verify=n"


def write_shots(fired=FIRED):
    rows = [f"{ffid},{BEGIN + time},{10 * ffid}" for ffid, time in fired.items()]
    Path("shots.csv").write_text("\n".join(["ffid,time,x", *rows]))


def write_nodes(ground=GROUND, format="MSEED", channel="DPZ", start=BEGIN):
    """Two files a node, named as a recorder names them; and a table in another order."""
    os.makedirs("nodes", exist_ok=True)
    for node, row in enumerate(ground):
        for half, samples in enumerate(np.split(row, 2)):
            stats = {"network": "XX", "station": f"N{8 + node}", "channel": channel, "delta": DT}
            trace = obspy.Trace(samples, {**stats, "starttime": start + half * DT * len(samples)})
            trace.write(f"nodes/{trace.id}.2024.{152 + half}", format)
    rows = [f"N{8 + node},{100 + 25 * node},0,{node}" for node in reversed(range(NODES))]
    Path("stations.csv").write_text("\n".join(["station,x,y,z", *rows]))
    write_shots()


def write_fibre(format="dasdae", unit="m", flips=False):
    os.makedirs("fibre", exist_ok=True)
    for half, samples in enumerate(np.split(GROUND.astype(np.float32), 2, axis=1)):
        steps = half * samples.shape[1] + np.arange(samples.shape[1])
        times = np.datetime64(BEGIN.ns, "ns") + np.timedelta64(4, "ms") * steps
        coords = {"distance": 100 + 25.0 * np.arange(NODES), "time": times}
        patch = dascore.Patch(data=samples, coords=coords, dims=tuple(coords))
        patch = patch.set_units(distance="m").convert_units(distance=unit)
        (patch.transpose("time", "distance") if flips else patch).io.write(
            f"fibre/{half}.h5", format
        )
    write_shots()


def expected(t0=0.0, length=0.8, ground=GROUND):
    starts = [round((time + t0) / DT) for time in FIRED.values()]
    return np.concatenate([ground[:, n : n + round((length - t0) / DT)] for n in starts])


def imported(name="line.sgy"):
    """Samples, and a function that gives a header's column, by an independent reader."""
    with segyio.open(name, ignore_geometry=True) as file:
        headers = [dict(header) for header in file.header]
        return file.trace.raw[:], lambda byte: [header[byte] for header in headers]


def assert_is_the_survey(t0=0.0):
    samples, column = imported()
    assert np.array_equal(samples, expected(t0))
    assert column(9) == np.repeat(list(FIRED), NODES).tolist()
    assert column(37) == [100 + 25 * node - 10 * ffid for ffid in FIRED for node in range(NODES)]
    assert set(column(109)) == {1000 * t0} and set(column(117)) == {4000}
    assert [column(byte)[-1] for byte in (157, 159, 161, 163, 165)] == [2024, 153, 0, 0, 5]


@pytest.mark.parametrize(("format", "t0"), [("MSEED", 0), ("SAC", 0), ("MSEED", -0.1), ("AH", 0)])
def test_nodes_are_cut_at_the_shots_times(format, t0):
    write_nodes(format=format)
    for _ in range(2):  # The output lies among the inputs the second time.
        run(f"sfgrimport input=nodes output=nodes/line.sgy receivers=stations.csv {CUT} t0={t0}")
    os.rename("nodes/line.sgy", "line.sgy")
    assert_is_the_survey(t0)
    assert imported()[1](193)[:NODES] == list(range(8, 14))


@pytest.mark.parametrize("how", [{}, {"unit": "ft", "flips": True}])
def test_a_fibre_is_cut_at_the_shots_times(how):
    write_fibre(**how)
    run(f"sfgrimport input=fibre output=line.sgy {CUT}")
    assert_is_the_survey()


def test_an_interrogators_own_layout():
    """PRODML 2.0, written field by field."""
    import h5py

    write_shots()
    with h5py.File("das.h5", "w") as file:
        acquisition = file.create_group("Acquisition")
        acquisition.attrs.update(
            schemaVersion="2.0", uuid="0", PulseRate=1000.0, PulseWidth=50.0, NumberOfLoci=NODES,
            StartLocusIndex=4, SpatialSamplingInterval=25.0, SpatialSamplingIntervalUnit="m",
        )  # fmt: skip
        raw = acquisition.create_group("Raw[0]")
        raw.attrs.update(NumberOfLoci=NODES, StartLocusIndex=4, RawDescription="strain rate")
        raw.create_dataset("RawData", data=GROUND.T).attrs["Dimensions"] = ["time", "locus"]
        times = raw.create_dataset("RawDataTime", data=BEGIN.ns // 1000 + 4000 * np.arange(COUNT))
        ends = [str(BEGIN + DT * n).replace("Z", "+00:00") for n in (0, COUNT - 1)]
        times.attrs.update(PartStartTime=ends[0], PartEndTime=ends[1])
    run(f"sfgrimport input=das.h5 output=line.sgy {CUT}")
    assert_is_the_survey()


def test_tap_points_lay_out_a_fibre_and_leave_out_its_lead_in():
    write_fibre()
    Path("taps.csv").write_text("distance,x,y\n125,0,0\n175,50,0\n225,50,50\n")
    survey = groundroll.open_survey("fibre", shots="shots.csv", listen=0.8, receivers="taps.csv")
    assert survey.placement(0).receivers.tolist() == [[0, 0], [25, 0], [50, 0], [50, 25], [50, 50]]
    assert np.array_equal(survey[0].gather.samples, expected()[1:NODES])


def test_shots_come_in_any_order_and_travel_to_workers():
    write_nodes()
    survey = groundroll.open_survey(
        "nodes", shots="shots.csv", listen=0.8, receivers="stations.csv"
    )
    for number in (0, 1, 2, 0, 2, 1):
        shot = pickle.loads(pickle.dumps(survey))[number] if number == 1 else survey[number]
        assert np.array_equal(shot.gather.samples, np.split(expected(), 3)[number])


@settings(max_examples=5)
@given(st.floats(0, DT), st.floats(0, DT))
def test_a_shot_between_samples_is_shifted_onto_them(late, clock):
    def ground(times):  # Up to 80 % of Nyquist, over a large bias.
        return 1e4 + sum(np.sin(2 * np.pi * f * times) for f in (7.3, 41.0, 100.0))

    late, clock = round(late, 6), round(clock, 4)
    write_nodes(np.tile(ground(clock + DT * np.arange(COUNT)), (NODES, 1)), start=BEGIN + clock)
    write_shots({1: 9.6 + late})
    survey = groundroll.open_survey(
        "nodes", shots="shots.csv", listen=0.8, receivers="stations.csv"
    )
    # Within a hundredth of a sample nothing is shifted, which errs by up to 0.04 here.
    is_near = abs((late - clock) / DT - round((late - clock) / DT)) <= 0.0101
    error = survey[0].gather.samples - ground(9.6 + late + DT * np.arange(200))
    assert np.abs(error).max() < (0.045 if is_near else 0.005)


def test_three_components_and_a_log_at_another_rate():
    for turn, channel in enumerate(["DPE", "DPN", "DPZ"]):
        write_nodes(GROUND + turn, channel=channel)
    stats = {"station": "N8", "channel": "VEP", "delta": 10, "starttime": BEGIN}
    obspy.Trace(GROUND[0, :9], stats).write("nodes/battery", "MSEED")
    said = run(f"sfgrimport input=nodes output=line.sgy receivers=stations.csv {CUT}").stderr
    samples, column = imported()
    assert "N8..VEP" in said and column(29)[:4] == [12, 13, 14, 12]
    assert np.array_equal(samples[::3], expected() + 2) and np.array_equal(
        samples[1::3], expected()
    )
    assert column(81)[:4] == [10000, 10000, 10000, 12500]


def test_gaps_absent_nodes_and_missed_shots_are_told():
    write_nodes()
    os.remove("nodes/XX.N9..DPZ.2024.153")
    write_shots({**FIRED, 99: 500.0})
    said = run(f"sfgrimport input=nodes output=line.sgy receivers=stations.csv {CUT}").stderr
    assert "record 99; it is left out" in said and "only part of a shot" in said
    wanted = expected()
    wanted[NODES + 1, 100:] = 0
    samples, column = imported()
    assert np.array_equal(samples, np.delete(wanted, 2 * NODES + 1, 0))
    assert column(81)[-5:] == [10000, 15000, 17500, 20000, 22500]


@pytest.mark.parametrize(
    ("heads", "row"), [("station,x", "{n},{x}"), ("station,serial,x", "{x},xx.n{n},{x}")]
)
def test_a_table_names_a_node_by_its_number_or_its_serial(heads, row):
    write_nodes()
    rows = [row.format(n=8 + node, x=100 + 25 * node) for node in range(NODES)]
    Path("stations.csv").write_text("\n".join([heads, *rows]))
    run(f"sfgrimport input=nodes output=line.sgy receivers=stations.csv {CUT}")
    assert_is_the_survey()


def test_a_node_that_the_table_lacks_is_left_blank():
    write_nodes()
    Path("stations.csv").write_text(Path("stations.csv").read_text().replace("N9,", "N99,"))
    said = run(f"sfgrimport input=nodes output=line.sgy receivers=stations.csv {CUT}").stderr
    assert "lacks node N9" in said and sorted(imported()[1](81)[:NODES])[:2] == [0, 10000]


def test_files_that_are_cut_already_are_shots():
    os.mkdir("cut")
    for ffid, samples in zip(FIRED, np.split(expected(), 3)):
        obspy.Stream([obspy.Trace(row, {"delta": DT}) for row in samples]).write(
            f"cut/s{ffid}.mseed"
        )
    survey = groundroll.open_survey("cut", dx=10, x0=5)
    assert survey.names == ["7", "8", "12"] and survey[1].gather.offsets[1] == 15
    assert np.array_equal(np.concatenate([shot.gather.samples for shot in survey]), expected())


def test_sac_headers_give_geometry_and_the_shots_time():
    from obspy.io.sac import SACTrace

    os.mkdir("sac")
    for node, row in enumerate(expected()[:NODES].astype(np.float32)):
        place = {"stla": 0.001 * (1 + node), "stlo": 30.0, "evla": 0.0, "evlo": 30.0}
        header = {"delta": DT, "b": 0.0, "iztype": "ib", "kstnm": f"A{node}", **place}
        SACTrace(data=row, o=0.1, **header).write(f"sac/{node}.sac")
    gather = groundroll.open_survey("sac")[0].gather
    assert gather.t0 == -0.1 and np.array_equal(gather.samples, expected()[:NODES])
    assert np.allclose(np.abs(gather.offsets), 110.574 * (1 + np.arange(NODES)), atol=0.05)


@needs_shared
def test_a_real_nodes_continuous_segd_is_cut():
    path = SHARED / "formats" / "segd" / "fairfield_3ch.fcnt"
    Path("shots.csv").write_text("ffid,time,x\n1,2017-08-09 16:00:29.380,0\n")
    Path("stations.csv").write_text("station,x\n500,30\n")
    shot = groundroll.open_survey(path, shots="shots.csv", listen=2, receivers="stations.csv")[0]
    ours = groundroll.open_survey(path)
    whole = np.concatenate([own.gather.samples for own in ours]).reshape(3, -1)
    wanted = whole[:, 14500:15500] / np.abs(whole[:, 14500:15500]).max(axis=1, keepdims=True)
    found = shot.gather.samples / np.abs(shot.gather.samples).max(axis=1, keepdims=True)
    assert all(np.isclose(np.abs(wanted - row), 0, atol=1e-6).all(axis=1).any() for row in found)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("shots=shots.csv", "give listen="),
        ("listen=1", "a column headed time"),
        ("shots=local.csv listen=1", "the recording from 2024-05-31 23:59:50.000"),
        (f"{CUT} receivers=others.csv", "none of the nodes N10, N11"),
        (f"{CUT} format=ibm", "does not apply"),
        (f"{CUT} t0=2", "must come before"),
    ],
)
def test_slips_are_named(words, message):
    write_nodes()
    Path("local.csv").write_text("ffid,time,x\n1,2024-06-01 01:59:52,0\n")
    Path("others.csv").write_text("station,x\n" + "".join(f"{n},{n}\n" for n in range(1, 7)))
    assert message in refused(f"sfgrimport input=nodes output=line.sgy {words}")
    assert not os.path.exists("line.sgy")


def test_a_stray_recording_among_shots_is_passed_over():
    os.mkdir("shots")
    write_rsf("shots/a.rsf", GROUND * 1.0, [Axis(COUNT, 0, DT), Axis(NODES, 10, 10, "Offset", "m")])
    obspy.Trace(GROUND[0], {"delta": DT}).write("shots/stray.mseed")
    assert groundroll.open_survey("shots").ntraces == NODES


def test_a_continuous_record_is_not_taken_for_a_shot():
    obspy.Trace(np.zeros(50_000, np.int32), {"delta": DT}).write("day.mseed")
    assert "continuous record of 200 s" in refused("sfgrimport input=day.mseed output=a.sgy")


def test_unknown_layouts_damage_and_missing_extras_are_named(monkeypatch):
    import h5py

    with h5py.File("other.h5", "w") as file:
        file["table"] = np.arange(9)
    assert "HDF5 file in no layout" in refused("sfgrimport input=other.h5 output=a.sgy")
    write_nodes(format="SAC")
    os.truncate("nodes/XX.N9..DPZ.2024.153", 900)
    assert "XX.N9..DPZ.2024.153" in refused(f"sfgrimport input=nodes output=a.sgy {CUT}")
    for library, path, extra in (("obspy", "nodes", "nodes"), ("dascore", "other.h5", "fibre")):
        monkeypatch.setitem(sys.modules, library, None)
        assert f"pip install '.[{extra}]'" in refused(f"sfgrimport input={path} output=a.sgy")


def test_a_fibres_file_cannot_run_code():
    import tables

    class Marker:
        def __reduce__(self):
            return os.mkdir, ("ran",)

    write_fibre()
    with tables.open_file("fibre/0.h5", "a") as file:
        next(iter(file.root.waveforms))._v_attrs["_attrs_note"] = Marker()
    assert "could run code" in refused(f"sfgrimport input=fibre output=line.sgy {CUT}")
    assert not os.path.exists("ran")
    assert pickle.loads(pickle.dumps(warnings.warn)) is warnings.warn  # Other code is not hindered.


NOON = obspy.UTCDateTime(2024, 5, 31, 9, 3, 27, 125000).ns


@pytest.mark.parametrize(
    "table",
    [
        "ffid,time,x\n7,2024-05-31T09:03:27.125Z,0",
        "ffid,Time (UTC),x\n7,2024/5/31 9:03:27.125,0",
        "ffid,time,x\n7,2024-05-31 11:03:27.125+02:00,0",
        "Shot;Date;Time;X\n7;2024-05-31;09:03:27,125;0,5",
        "ffid time x\n7 2024:152:09:03:27.125 0",
        "ffid,time,x\n7,31/05/2024 09:03:27.125,0",
        "ffid,date,time,x\n7,5/31/2024,9:03:27.125,0",
        "ffid,time,x\n7,31 May 2024 09:03:27.125,0",
        "ffid,timestamp,x\n7,1717146207.125,0",
    ],
)
def test_times_as_people_write_them(table):
    Path("shots.csv").write_text(table)
    assert read_shot_times("shots.csv") == {7: NOON}


@pytest.mark.parametrize(
    "cell",
    ["05/06/2024 09:03:27", "2024-05-31 09:03", "09:03:27.125", "2024-400T09:03:27", "", "1e30"],
)
def test_doubtful_times_are_refused_by_line(cell):
    Path("shots.csv").write_text(f"ffid,time,x\n7,{cell},0")
    with pytest.raises(FormatError, match="line 2: time has"):
        read_shot_times("shots.csv")


def test_times_that_are_not_utc_are_refused():
    Path("shots.csv").write_text("ffid,time (GPS),x\n7,2024-05-31 09:03:27,0")
    with pytest.raises(FormatError, match="in gps; give them in UTC"):
        read_shot_times("shots.csv")
