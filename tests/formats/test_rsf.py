import io
import socket
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.errors import DataError, FormatError, GroundrollError
from groundroll.formats import text, units
from groundroll.formats.rsf import RsfReader, read_rsf
from groundroll.formats.rsf_header import Axis, Header, read_header
from groundroll.formats.rsf_paths import find_datapath
from groundroll.formats.rsf_writer import write_rsf
from reference import read_packed

VALUES = [0, 1, 2, 3, 100, 127]
CODES = {"char": "b", "uchar": "B", "short": "h", "int": "i", "long": "q", "float": "f"}
CODES["double"] = "d"
FLOATS = struct.pack("=6f", *VALUES)
HEADER = 'n1=3 n2=2 d1=0.004\nlabel1="Temps écoulé"\ndata_format="native_float"\nin="a.bin"\n'


def packed(keys, samples=FLOATS):
    return f'{keys}\n\tin="stdin"\n\n'.encode() + b"\x0c\x0c\x04" + samples


def read(content):
    return RsfReader(io.BytesIO(content), "a.rsf").read_all()


@pytest.mark.parametrize("is_packed", [True, False])
@pytest.mark.parametrize("kind", CODES)
@pytest.mark.parametrize("form", ["native", "xdr", "ascii"])
def test_every_form_and_real_type(form, kind, is_packed, tmp_path):
    values = VALUES if kind == "uchar" else [-value for value in VALUES]
    samples = " ".join(map(str, values)).encode()
    if form != "ascii":
        samples = struct.pack(f"{'>' if form == 'xdr' else '='}6{CODES[kind]}", *values)
    keys = f"n1=3 n2=2 title= data_format={form}_{kind}"
    (tmp_path / "a.bin").write_bytes(samples)
    separate = f"{keys} in={tmp_path}/a.bin".encode()
    (tmp_path / "a.rsf").write_bytes(packed(keys, samples) if is_packed else separate)
    with RsfReader.open(tmp_path / "a.rsf") as reader:
        traces = [reader.read_traces(1), reader.read_traces(1)]
    assert np.concatenate(traces).tolist() == [values[:3], values[3:]]


def test_ascii_numbers_are_not_cut_between_reads():
    values = np.arange(40_000) + 0.5
    content = packed("n1=40000 esize=0", "\r\n".join(map(str, values)).encode())
    assert np.array_equal(read(content), values)


def test_ascii_samples_may_precede_the_keys_in_one_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "v.asc").write_text("1500 1800\n2100 n1=3 data_format=ascii_float in=v.asc\n")
    assert read_rsf("v.asc")[0].tolist() == [1500, 1800, 2100]


SAVED = {
    "windows": HEADER.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": HEADER.replace("\n", "\r").encode(),
    "mark": HEADER.encode("utf-8-sig"),
    "utf-16": HEADER.encode("utf-16"),
    "spaces": HEADER.replace("=", " = ").replace("\n", "  \n\n\t").encode(),
    "hard spaces": HEADER.replace(" n2", "\xa0n2").encode(),
    "curly": HEADER.replace('="', "=“").replace('"', "”").encode(),
    "single": HEADER.replace('"', "'").encode(),
    "stale keys": f'n1=9 n3=4 in="gone" a "b c=d\nn3=1 unit1=\n{HEADER.strip()}'.encode(),
    "fortran": HEADER.replace("0.004", "4.D-3").replace("n1=3", "n1=3.0").encode(),
}


@pytest.mark.parametrize("saved", SAVED)
def test_headers_as_people_save_them(saved, tmp_path):
    (tmp_path / "a.rsf").write_bytes(SAVED[saved])
    (tmp_path / "a.bin").write_bytes(FLOATS)
    samples, header = read_rsf(tmp_path / "a.rsf")
    assert samples.tolist() == [VALUES[:3], VALUES[3:]]
    assert header.axis(1) == Axis(3, None, 0.004, "Temps écoulé")


def test_loose_keys_are_restated_as_madagascar_spells_them():
    assert "\tn1=3\n" in Header.parse("n1 = 3", "a").extended("sfx", {}).text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"C 1 CLIENT\0\0\0", "sfsegyin"),
        (b"n1=6 data_format=native_float", "no in="),
        (b"n1=6 data_format=native_float in=gone", "gone, which does not exist"),
        (b"n1=6 data_format=native_float in=stdin", "no samples follow"),
        (packed("n1=6"), "no data_format"),
        (packed("n1=6 data_format=native_quad"), "native_quad"),
        (packed("n2=6 esize=0"), "no n1="),
        (packed("n1=six esize=0"), "n1=six"),
        (packed("n1=6 n2=-1 esize=0"), "n2=-1"),
        (packed("n1=6 n3=99999999999999999999 esize=0"), "the limit is"),
        (packed("n1=100000 n2=100000 data_format=native_float"), "the limit is 1,073,741,824"),
        (packed("n1=7 data_format=native_float"), "24 bytes.* 28;"),
        (packed("n1=5 data_format=native_float"), "24 bytes.* 20;"),
        (packed("n1=3 esize=0", b"1 2"), "2 numbers.* 3;"),
        (packed("n1=1 esize=0", b"1 2"), "2 numbers.* 1;"),
        (packed("n1=2 data_format=ascii_complex", b"1 2i 3"), "3 numbers.* 4;"),
        (packed("n1=2 esize=0", b"1,5 2,5"), "decimal point"),
        (packed("n1=2 data_format=ascii_int", b"1 2.5"), "2.5, which does not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(content, message):
    with pytest.raises(FormatError, match=message):
        read(content)


def test_an_endless_header_is_refused(monkeypatch):
    monkeypatch.setattr(text, "LARGEST_TEXT", 2**20)
    with pytest.raises(FormatError, match="over 1 MiB"):
        read_header(io.BytesIO(b"n1=1 " * 2**20), "a")


KEYS = st.sampled_from(["n1", "n2", "n9", "d1", "o1", "unit1", "esize", "data_format", "in"])
WORDS = st.sampled_from(
    ["", "0", "-1", "6", "1e9", "1e999", "nan", "1_0", "٣", "ms", '"', "ascii_char", "xdr_complex"]
)
PAIRS = st.tuples(KEYS, st.sampled_from(["=", " = ", '="']), WORDS | st.text(max_size=6))


@settings(max_examples=300)
@given(st.lists(PAIRS.map("".join), max_size=4), st.binary(max_size=8), st.booleans())
def test_any_header_is_read_or_refused(pairs, junk, is_ascii):
    start = f"n1=6 d1=1 data_format={'ascii' if is_ascii else 'native'}_float "
    samples = b"1 2 3 4 5 6" + junk if is_ascii else FLOATS
    try:
        reader = RsfReader(io.BytesIO(junk + packed(start + " ".join(pairs), samples)), "a")
        assert reader.read_all().size == reader.header.size
        assert units.time_axis(reader.header)[1] >= 0
    except GroundrollError as error:
        assert "; " in str(error)


@settings(max_examples=200)
@given(st.text(max_size=30) | st.sampled_from(['x" n1=9 "', "a\nn1=9", "\n\x0c\x0c\x04"]))
def test_a_label_cannot_change_other_keys(label):
    header = Header.parse("n1=3", "a").extended("sfx", {"label1": label})
    again, is_packed = read_header(io.BytesIO(header.text.encode()), "a")
    assert not is_packed and again.get("n1") == "3"
    assert set(again.values) == {"n1", "label1", "groundroll_run"}


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(-(2**70), 2**70))
def test_numbers_read_back(real, whole):
    assert (text.to_float(repr(real)), text.to_int(str(whole))) == (real, whole)


def test_written_files_agree_with_another_reader(tmp_path):
    samples = np.arange(24.0).reshape(2, 3, 4)
    write_rsf(tmp_path / "a.rsf", samples, [Axis(4, -0.1, 0.002), Axis(3, 5432109.125), Axis(2)])
    found, keys = read_packed(tmp_path / "a.rsf")
    assert np.array_equal(found, samples)
    assert (keys["o1"], keys["d1"], keys["o2"]) == ("-0.1", "0.002", "5432109.125")


def test_axes_that_do_not_fit_write_nothing(tmp_path):
    with pytest.raises(DataError, match="do not fit"):
        write_rsf(tmp_path / "a.rsf", np.zeros((2, 3)), [Axis(3)])
    assert not list(tmp_path.iterdir())


def test_a_pair_that_was_moved_is_still_read(tmp_path, monkeypatch):
    monkeypatch.setattr("groundroll.formats.rsf_writer.find_datapath", lambda: None)
    (tmp_path / "old").mkdir()
    write_rsf(tmp_path / "old/a.rsf", np.ones(3), packed=False)
    assert read_rsf((tmp_path / "old").rename(tmp_path / "né w") / "a.rsf")[0].sum() == 3


def test_datapath_order(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.delenv("DATAPATH", raising=False)
    assert find_datapath() is None
    (home / ".datapath").write_text("datapath=/home/\n")
    assert find_datapath() == "/home/"
    monkeypatch.setenv("DATAPATH", "/variable/")
    assert find_datapath() == "/variable/"
    (tmp_path / ".datapath").write_text("datapath=/here/\r\nelsewhere datapath=/other/\r\n")
    assert find_datapath() == "/here/"
    (tmp_path / ".datapath").write_text(f"datapath=/here/\n{socket.gethostname()} datapath=/host/")
    assert (find_datapath(), find_datapath("/given/")) == ("/host/", "/given/")
