"""Files that are cut short, misdescribed or of other formats: what is said, and what is saved."""

import io
import re
import struct
import tarfile
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import segyio
from hypothesis import example, given, settings
from hypothesis import strategies as st

import groundroll
from field_files import ieee_set, read, seg2_bytes, segd_bytes
from groundroll.errors import FormatError, GroundrollWarning
from in_process import refused, run
from segy_files import noise, packed, segy_bytes, su_bytes

pytestmark = pytest.mark.usefixtures("in_folder")
DATA = noise(12, 100)
REVISION_2 = {3501: ("B", 2)}


def fields(n):
    return {9: ("i", 1 + n // 6), 13: ("i", 1 + n % 6), 37: ("i", 20 + 10 * (n % 6))}


def with_extensions():
    traces = [su_bytes([row], fields=lambda _, n=n: fields(n)) for n, row in enumerate(DATA)]
    extension = packed(232, {157: ("h", 1)}, ">") + b"SEG00001"
    opening = segy_bytes(DATA, binary=REVISION_2 | {3507: ("i", 2)})[:3600]
    return opening + b"".join(
        x[:240] + extension * (n % 3 < 2) + x[240:] for n, x in enumerate(traces)
    )


WHOLE = {
    "segy": segy_bytes(DATA, fields=fields),
    "su": su_bytes(DATA, "<", fields=fields),
    "segy with a trailer": segy_bytes(DATA, fields=fields, binary=REVISION_2 | {3529: ("i", 1)}),
    "segy with extensions": with_extensions(),
    "seg2": seg2_bytes(DATA),
    "segd": b"".join(
        segd_bytes([ieee_set(half)], ffid=n) for n, half in enumerate(np.split(DATA, 2))
    ),
}


def samples_of(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:]


@pytest.mark.parametrize("kind", WHOLE)
@pytest.mark.parametrize("lost", [1, 390, 420])
def test_a_cut_file_is_salvaged_as_its_refusal_says(kind, lost):
    Path("cut").write_bytes(WHOLE[kind][:-lost])
    assert "give salvage=y to keep its 11 whole traces" in refused("sfsegyin < cut > d.rsf")
    assert "11 whole traces are kept" in run("sfsegyin salvage=y < cut > d.rsf").stderr
    run("sfsegyout template=cut < d.rsf > back")
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(read(Path("back"))[0], DATA[:11])


@pytest.mark.parametrize("kind", ["segy", "su"])
def test_every_way_of_reading_salvages(kind):
    whole = WHOLE[kind][:-640]
    Path("whole").write_bytes(whole)
    Path("shots").mkdir()
    Path("shots/cut").write_bytes(WHOLE[kind][:-100])
    flow = "flow='sflowcut flo=20'"
    for given_as in ("shots", "shots/cut"):
        for command in (f"sfgrbatch {flow} output=a", "sfgrimport verify=n output=b"):
            assert "salvage=y" in refused(f"{command} input={given_as}")
    run(f"sfgrbatch input=shots/cut output=salvaged salvage=y {flow}")
    run(f"sfgrbatch input=whole output=expected {flow}")
    assert Path("salvaged").read_bytes() == Path("expected").read_bytes() != whole
    run("sfgrimport input=shots output=line.sgy salvage=y verify=n")
    assert np.array_equal(samples_of("line.sgy"), DATA[:11])
    with pytest.warns(GroundrollWarning) as said:
        survey = groundroll.open_survey("shots/cut", salvage=True)
        assert np.array_equal(np.concatenate([shot.gather.samples for shot in survey]), DATA[:11])
    assert any("11 whole traces" in str(warning.message) for warning in said)


def test_a_file_cut_inside_its_trailer_keeps_all_its_traces():
    content = WHOLE["segy with a trailer"] + b"A TRAILER OF TEXT. " * 100
    with pytest.warns(GroundrollWarning, match="inside its trailer"):
        assert np.array_equal(read(content, salvage=True)[0], DATA)


def test_a_cut_template_does_not_serve_for_the_whole_file():
    Path("whole").write_bytes(WHOLE["segy"])
    Path("cut").write_bytes(WHOLE["segy"][:-9])
    run("sfsegyin < whole > d.rsf")
    assert "11 of 100 before it is cut short" in refused("sfsegyout template=cut < d.rsf > out")


@pytest.mark.parametrize("salvage", [False, True])
@pytest.mark.parametrize("kind", ["segy", "su"])
def test_bytes_lost_from_the_middle_are_not_salvaged_as_noise(kind, salvage):
    with pytest.raises(FormatError, match="as if bytes were lost") as refusal:
        read(WHOLE[kind][:-3000] + WHOLE[kind][-2900:], salvage=salvage)
    assert "=" not in str(refusal.value)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("make", [segy_bytes, su_bytes])
@pytest.mark.parametrize("shape", [(3, 70_000), (1, 70_000), (2, 65_536), (2, 140_000)])
def test_long_traces_whose_counts_have_wrapped_are_read_whole(make, shape, order):
    traces = noise(*shape)
    assert np.array_equal(read(make(traces, order, dt=1000))[0], traces)


def advised(message):
    """The parameters that a refusal says to give."""
    advice = re.search(r"give (ns|format|salvage)=(\w*)", message)
    kinds = {"ns": int, "format": str, "salvage": bool}
    return {advice[1]: kinds[advice[1]](advice[2])} if advice else {}


def miscounted(make, count):
    binary = {"binary": {3221: ("H", count)}} if make is segy_bytes else {}
    return make(DATA, fields=lambda n: fields(n) | {115: ("H", count)}, **binary)


@pytest.mark.parametrize(
    "content",
    [
        *(miscounted(make, count) for make in (segy_bytes, su_bytes) for count in (0, 77, 5000)),
        segy_bytes(DATA, binary={3225: ("h", 99)}),
    ],
    ids=range(7),
)
def test_a_refusal_gives_the_parameter_that_reads_the_file(content):
    with pytest.raises(FormatError) as refusal:
        read(content)
    assert np.array_equal(read(content, **advised(str(refusal.value)))[0], DATA)


def test_a_wrong_parameter_is_blamed_and_not_the_file():
    with pytest.raises(FormatError, match=r"; drop ns=$"):
        read(WHOLE["segy"], ns=77)


@settings(max_examples=80, derandomize=True)
@given(
    st.sampled_from([segy_bytes, su_bytes]),
    st.sampled_from([0, 50, 77, 100, 101, 5000]),
    st.integers(0, 8000),
    st.sampled_from([0, 0, 4, 100]),
)
@example(segy_bytes, 77, 6893, 0)
def test_advice_never_fails_in_turn(make, count, cut, lost):
    content = miscounted(make, count)
    content = (content[:-3000] + content[lost - 3000 :])[: len(content) - cut]
    with warnings.catch_warnings(action="ignore"):
        try:
            read(content)
        except FormatError as refusal:
            if options := advised(str(refusal)):
                assert np.array_equal(read(content, **options)[0][0], DATA[0])


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def write_tar(file):
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("line.sgy"))


# Mostly zeros, as a trace header is, and with a count where SU has its own.
BODY = packed(9000, {107: ("H", 47_111), 109: ("H", 3)}, "<")
FOREIGN = {
    "HDF5": b"\x89HDF\r\n\x1a\n" + BODY,
    "MATLAB": saved(lambda file: scipy.io.savemat(file, {"shot": DATA})),
    "NumPy": saved(lambda file: np.save(file, DATA)),
    "NetCDF": b"CDF\1" + BODY,
    "miniSEED": b"000001D STA01  HHZXX" + BODY,
    "SAC": struct.pack("<70f40i", *[-12345] * 76, 6, *[0] * 33) + b"-12345  " * 24 + BODY,
    "tar": saved(write_tar),
    "PDF": b"%PDF-1.7\n" + BODY,
}


@pytest.mark.parametrize("name", FOREIGN)
def test_other_formats_are_named(name):
    Path("other").write_bytes(FOREIGN[name])
    fix = "not supported|unpack it"
    assert re.search(f"is an? {name}.*({fix})", refused("sfsegyin < other > d.rsf"))
    if name in ("HDF5", "miniSEED", "SAC"):  # sfgrimport reads these, but not such junk.
        fix = "no layout|cannot read it|pip install"
    assert re.search(
        f"is an? {name}.*({fix})", refused("sfgrimport input=other output=a salvage=y")
    )


def test_su_that_opens_like_another_format_is_still_su():
    content = su_bytes(DATA, "<", fields=lambda n: {1: ("i", 0x2A4949 + n)})
    assert content.startswith(b"II*\0") and np.array_equal(read(content)[0], DATA)


def test_unknown_bytes_get_no_advice_and_no_invented_traces():
    with pytest.raises(FormatError, match="is not SEG-Y, SU, SEG-2 or SEG-D") as refusal:
        read(b"\xf1\xf2\xf3\xf4\xf5\xf6\xf7\xf8" + BODY)
    assert "=" not in str(refusal.value)
