"""The parts of a trace header that differ between formats, or between traces."""

import struct
from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import example, given
from hypothesis import strategies as st

import groundroll
from groundroll.formats.rsf import read_rsf
from in_process import run
from segy_files import noise, packed, segy_bytes, su_bytes

pytestmark = pytest.mark.usefixtures("in_folder")
SU_OWN = {181: 0.004, 185: 0.0, 189: 25.0, 193: -100.0, 197: -0.5, 201: 3.0}
SEGY_OWN = {181: 912_345_678, 185: -40_000, 189: 7, 193: 70_000, 197: 1015}


def su_floats(path, order=">"):
    return struct.unpack_from(order + "6fi", Path(path).read_bytes(), 180)


@pytest.mark.parametrize("order", "<>")
def test_sus_floats_stay_in_su_and_never_become_segys_integers(order):
    fields = {byte: ("f", value) for byte, value in SU_OWN.items()} | {205: ("i", 6)}
    Path("a.su").write_bytes(su_bytes(noise(), order, fields=lambda trace: fields))
    run("sfsegyin < a.su > a.rsf")
    assert not groundroll.open_survey("a.su", dx=10)[0].headers.table[:, 71:].any()
    for words in ("", "template=a.su su=n"):
        run(f"sfsegyout {words} < a.rsf > b.sgy")
        assert not any(Path("b.sgy").read_bytes()[3600 + 180 : 3600 + 240])
    for words in ("su=y", "template=a.su"):
        run(f"sfsegyout {words} endian=little < a.rsf > b.su")
        assert su_floats("b.su", "<") == pytest.approx([*SU_OWN.values(), 6])
    run("sfgrwindow j1=2 < a.rsf > coarse.rsf")
    run("sfsegyout su=y < coarse.rsf > coarse.su")
    assert su_floats("coarse.su", order)[0] == pytest.approx(0.008)


@pytest.mark.parametrize("words", ["", "template=a.sgy"])
def test_segys_integers_never_become_sus_floats_and_yet_come_back(words):
    fields = {byte: ("i", value) for byte, value in SEGY_OWN.items()} | {201: ("h", -10)}
    Path("a.sgy").write_bytes(segy_bytes(noise(), fields=lambda trace: fields))
    run("sfsegyin < a.sgy > a.rsf")
    run(f"sfsegyout su=y {words} < a.rsf > a.su")
    assert not any(su_floats("a.su"))
    run("sfsegyin < a.su > b.rsf")
    run("sfsegyout template=a.su endian=little < b.rsf > b.su")
    run("sfsegyin < b.su > c.rsf")
    run("sfsegyout < c.rsf > c.sgy")
    with segyio.open("c.sgy", ignore_geometry=True) as file:
        assert {byte: file.header[5][byte] for byte in fields} == SEGY_OWN | {201: -10}


def test_integers_that_segyread_left_in_su_still_serve_as_keys():
    Path("a.su").write_bytes(su_bytes(noise(), fields=lambda trace: {189: ("i", 1 + trace // 3)}))
    assert groundroll.open_survey("a.su", key="iline", dx=10).names == ["1", "2"]


def test_d1_is_the_interval_of_an_su_file_with_no_dt():
    Path("a.su").write_bytes(su_bytes(noise(), dt=0, fields=lambda trace: {181: ("f", 0.0000625)}))
    assert groundroll.open_survey("a.su", dx=10).dt == 0.0000625


def with_extensions(traces, counts, most, order=">", name="ascii", fixed=0):
    binary = {3501: ("B", 2), 3503: ("h", fixed), 3507: ("i", most), 3255: ("h", 1)}
    plain = segy_bytes(
        traces,
        order,
        fields=lambda n: {9: ("i", 1 + n // 4), 37: ("i", 10 + 10 * n)},
        binary=binary,
    )
    content, size = plain[:3600], 240 + 4 * traces.shape[1]
    for number, count in enumerate(counts):
        record = plain[3600 + number * size :][:size]
        # 0 stands for the most.
        first = packed(232, {157: ("H", 0 if count == most and number % 2 else count)}, order)
        blocks = [first + ("SEG00001".encode(name) if name else bytes(8))]
        blocks += [bytes([number + 1]) * 232 + b"PRIVATE1"] * most
        content += record[:240] + b"".join(blocks[:count]) + record[240:]
    return content


@given(
    counts=st.lists(st.integers(0, 3), min_size=1, max_size=9),
    order=st.sampled_from("<>"),
    name=st.sampled_from(["ascii", "cp037", None]),
    nsamples=st.sampled_from([20, 60, 1100]),
)
@example(counts=[0, 2], order="<", name="ascii", nsamples=60)  # The size of three plain traces.
def test_each_trace_may_have_fewer_extra_headers_than_the_most(counts, order, name, nsamples):
    counts = counts if name else [max(count, 1) for count in counts]
    traces = noise(len(counts), nsamples)
    Path("a.sgy").write_bytes(content := with_extensions(traces, counts, 3, order, name))
    run("sfsegyin < a.sgy > a.rsf")
    assert np.array_equal(read_rsf("a.rsf")[0].reshape(traces.shape), traces)
    run("sfsegyout template=a.sgy < a.rsf > b.sgy")
    assert Path("b.sgy").read_bytes() == content


@pytest.mark.slow
@pytest.mark.parametrize("fixed", [0, 1])
def test_whole_surveys_keep_each_traces_extra_headers(fixed):
    counts, traces = [3, 1, 2, 3, 1, 1, 3, 2], noise(8, 200)
    Path("a.sgy").write_bytes(with_extensions(traces, counts, 3, fixed=fixed))
    run("sfgrbatch input=a.sgy output=b.sgy flow='sflowcut flo=20' report=qc.html verify=n")
    shots = groundroll.open_survey("a.sgy")
    signal = np.vstack([groundroll.separate(x, method="lowcut", flo=20).signal for x in shots])
    assert Path("b.sgy").read_bytes() == with_extensions(signal, counts, 3, fixed=fixed)
    run("sfgredit input=a.sgy output=c.sgy mend=y")
    assert Path("c.sgy").read_bytes() == Path("a.sgy").read_bytes()
    assert not list(Path().glob("*part*"))
