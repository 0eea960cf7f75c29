"""Separators and sfgrplot with SEG-Y or SU on standard input, from a file or a pipe."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.formats.rsf import read_rsf
from in_process import refused, run
from peer import needs_seismic_unix, seismic_unix_environment
from reference import SHARED, needs_shared
from running import environment, shell
from segy_files import noise, segy_bytes, su_bytes

pytestmark = pytest.mark.usefixtures("in_folder")

CHANNELS, SAMPLES = 8, 64
FILTER = "sflowcut flo=30 vmax=900"  # The cone makes the result depend on offsets and delays.


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """Some twenty traces, so that a small file goes down a pipe in many pieces."""
    monkeypatch.setattr("groundroll.reading.pipe.PIECE_BYTES", 12_000)


def fields(trace):
    shot, channel = divmod(trace, CHANNELS)
    return {
        9: ("i", 101 + shot),
        13: ("i", 1 + channel),
        37: ("i", 20 + shot + 30 * channel),
        109: ("h", 8 * (shot % 3)),
        233: ("i", -77 * trace),
    }


def line(shots=9, pack=segy_bytes, fields=fields, scale=1.0, **settings):
    return pack(scale * noise(shots * CHANNELS, SAMPLES), fields=fields, **settings)


def piped(command, content, runner=run):
    """Run a program with ``content`` coming down a pipe."""

    def feed():
        with suppress(BrokenPipeError), open("pipe", "wb") as pipe:
            pipe.write(content)

    if not os.path.exists("pipe"):
        os.mkfifo("pipe")
    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        return runner(f"{command} < pipe")
    finally:
        feeder.join()


def by_template(content, command=FILTER):
    """The signal and the noise, as sfsegyin and sfsegyout give them."""
    Path("in").write_bytes(content)
    run("sfsegyin < in > in.rsf")
    run(f"{command} < in.rsf > signal.rsf noise=noise.rsf")
    for name in ("signal", "noise"):
        run(f"sfsegyout template=in < {name}.rsf > by-template-{name}")
    return [Path(f"by-template-{name}").read_bytes() for name in ("signal", "noise")]


def assert_as_by_template(content, command=FILTER):
    expected = by_template(content, command)
    assert expected[0] != content
    run(f"{command} < in > a noise=a-noise overwrite=y")
    assert [Path(name).read_bytes() for name in ("a", "a-noise")] == expected
    piped(f"{command} > b noise=b-noise overwrite=y", content)
    assert [Path(name).read_bytes() for name in ("b", "b-noise")] == expected


def scattered_after(start):
    """From this trace on, the traces of two shots alternate."""
    return lambda n: fields(n) | ({9: ("i", 900 + n % 2)} if n >= start else {})


def shots_of_one_number(trace):
    return fields(trace) | {9: ("i", 7)}


def last_record_twice(trace):
    return fields(trace) | ({9: ("i", 108)} if trace >= 8 * CHANNELS else {})


TRAILER = {3501: ("B", 2), 3529: ("i", 1)}
FILES = {
    "ieee": line(),
    "ibm": line(code=1),
    "little-endian": line(order="<"),
    "su": line(pack=su_bytes),
    "little-endian su": line(pack=su_bytes, order="<"),
    "one shot": line(1),
    "integers": line(code=3, scale=1000),
    "integers that cannot hold the result": line(code=3, scale=2),
    "extended text": line(binary={3505: ("h", 1)}, texts=b"@" * 3200),
    "a trailer": line(binary=TRAILER) + "((SEG: EndText))".ljust(3200).encode("cp037"),
    "scattered": line(fields=scattered_after(0)),
    "scattered at the end": line(fields=scattered_after(7 * CHANNELS)),
    "one record number": line(fields=shots_of_one_number),
    "a repeated record": line(fields=last_record_twice),
    "joined by cat": b"".join(
        line(2, fields=lambda n, file=file: fields(n + 2 * CHANNELS * file)) for file in range(6)
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_the_bytes_are_those_of_sfsegyin_and_a_template(kind):
    assert_as_by_template(FILES[kind])


@pytest.mark.parametrize("more", ["ffid=103-105", "key=fldr,delrt", "dx=20 x0=10", "jobs=2"])
def test_so_they_are_with_parameters(more):
    assert_as_by_template(FILES["ibm"], f"{FILTER} {more}")


@settings(max_examples=12)
@given(st.lists(st.integers(4, 60), min_size=2, max_size=6), st.sampled_from("<>"))
def test_gathers_of_any_sizes_are_cut_where_a_file_has_them(sizes, order):
    shots = np.repeat(np.arange(len(sizes)), sizes).tolist()
    own = lambda n: {9: ("i", 1 + shots[n]), 37: ("i", 10 * (1 + n - shots.index(shots[n])))}  # noqa: E731
    content = su_bytes(noise(len(shots), SAMPLES), order, fields=own)
    assert_as_by_template(content, "sffkfilter vreject=1200")


@needs_shared
@pytest.mark.parametrize("path", sorted(SHARED.glob("odd/*.sgy")), ids=lambda path: path.name)
def test_awkward_surveys_give_those_bytes_too(path):
    has_offsets = path.name != "channel-offsets.sgy"
    assert_as_by_template(path.read_bytes(), FILTER if has_offsets else "sflowcut flo=30")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["groundroll", "radialfilter"])
def test_methods_that_measure_the_shot_give_those_bytes(name):
    run("sfgrsynth nx=24 nt=200 > made.rsf")
    run("sfsegyout su=y endian=little < made.rsf > made.su")
    expected = by_template(Path("made.su").read_bytes(), f"sf{name}")[0]
    piped(f"sf{name} > out.su", Path("made.su").read_bytes())
    assert Path("out.su").read_bytes() == expected


@pytest.mark.parametrize("number", [0, 10, 254, 255, 0xFEFF, 0x040C0C])
def test_no_first_trace_number_passes_for_rsf(number):
    content = line(2, su_bytes, lambda n: fields(n) | {1: ("i", number + n)}, order="<")
    assert_as_by_template(content)


def test_an_output_named_rsf_is_rsf_with_its_headers():
    expected = by_template(FILES["ibm"])
    samples = [read_rsf(name)[0] for name in ("signal.rsf", "noise.rsf")]
    piped(f"{FILTER} > s.rsf noise=n.rsf", FILES["ibm"])
    assert np.array_equal([read_rsf(name)[0] for name in ("s.rsf", "n.rsf")], samples)
    piped(f"{FILTER} > s.sgy noise=n.rsf", FILES["ibm"])
    assert Path("s.sgy").read_bytes() == expected[0]
    run("sfsegyout < n.rsf > n.sgy")
    assert Path("n.sgy").read_bytes()[3600:][8:12] == (101).to_bytes(4, "big")


def test_a_name_of_the_other_format_is_pointed_out():
    assert "is written as SU" in piped(f"{FILTER} > out.sgy", FILES["su"]).stderr


def test_noise_replaces_its_own_result_but_no_raw_data():
    for name in ("a.sgy", "b.sgy"):
        Path(name).write_bytes(FILES["ieee"])
    for _ in range(2):
        run(f"{FILTER} < a.sgy > clean.sgy noise=noise.sgy")
    assert "made from" in refused(f"{FILTER} < b.sgy > other.sgy noise=noise.sgy")
    assert "no record of writing" in refused(f"{FILTER} < a.sgy > clean.sgy noise=b.sgy")
    assert "already an input" in refused(f"{FILTER} < a.sgy > clean.sgy noise=a.sgy overwrite=y")
    assert Path("a.sgy").read_bytes() == Path("b.sgy").read_bytes() == FILES["ieee"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FILES["su"][:-100], "ends inside trace"),
        (FILES["su"] + su_bytes(noise(40, 50)), "has 50 samples"),
        (FILES["su"] + line(pack=su_bytes, dt=2000), "sampled at 4000 us and at 2000"),
        (FILES["ieee"] + line(code=3), "another sample format"),
        (b"\x89HDF\r\n\x1a\n" + bytes(5000), "HDF5"),
        (line(dt=0), "to sfsegyin"),
    ],
    ids=range(6),
)
def test_a_faulty_pipe_gets_one_line_and_leaves_nothing(content, message):
    assert message in piped(f"{FILTER} > out noise=noise", content, refused)
    assert sorted(os.listdir()) == ["out", "pipe"] and not os.path.getsize("out")


def test_a_record_that_comes_again_much_later_is_its_own_gather():
    content = line(fields=lambda n: fields(n % (8 * CHANNELS)))
    said = piped(f"{FILTER} verb=y > out", content).stderr
    assert "comes again" in said and "gather 101:2" in said
    assert Path("out").read_bytes() == by_template(content)[0]


@pytest.mark.parametrize("order", "<>")
def test_su_goes_back_in_the_byte_order_that_came_in(order):
    content = su_bytes(noise(6, 1501), order)
    Path("in.su").write_bytes(content)
    run("sfsegyin < in.su > in.rsf")
    run("sfsegyout su=y < in.rsf > out.su")
    assert Path("out.su").read_bytes() == content
    run("sfsegyout < in.rsf > out.sgy")
    assert Path("out.sgy").read_bytes()[3220:3222] == (1501).to_bytes(2, "big")


def test_sfgrplot_draws_what_it_draws_of_the_same_rsf():
    Path("clean.sgy").write_bytes(by_template(FILES["ieee"])[0])
    run("sfgrplot gather=7 < in.rsf > one.png")
    piped("sfgrplot gather=7 > piped.png", FILES["ieee"])
    assert Path("piped.png").read_bytes() == Path("one.png").read_bytes()
    run("sfgrplot gather=7 signal=signal.rsf < in.rsf > both.png")
    piped("sfgrplot gather=7 signal=clean.sgy > piped.png", FILES["ieee"])
    assert Path("piped.png").read_bytes() == Path("both.png").read_bytes()
    assert "has 9" in piped("sfgrplot gather=10 > no.png", FILES["su"], refused)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_long_pipe_is_answered_as_it_comes_in_flat_memory():
    content = bytearray(su_bytes(noise(100, 1000), fields=fields))
    shot = np.frombuffer(content, np.uint8).reshape(100, -1)
    # No file may pass 16 MB, and 100 MB go through.
    command = ["bash", "-c", "ulimit -f 16000; exec sflowcut flo=20"]
    ends = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(), **ends) as process:
        received, peaks = [], []
        drain = lambda: received.extend(map(len, iter(lambda: process.stdout.read(2**20), b"")))  # noqa: E731
        reader = threading.Thread(target=drain)
        reader.start()
        for number in range(1, 241):
            shot[:, 8:12] = list(number.to_bytes(4, "big"))
            process.stdin.write(shot.data)
            if number in (60, 240):
                assert sum(received) > (number - 20) * shot.size
                status = Path(f"/proc/{process.pid}/status").read_text()
                peaks.append(int(status.partition("VmHWM:")[2].split()[0]))
        process.stdin.close()
        reader.join()
    assert process.returncode == 0 and sum(received) == 240 * shot.size
    assert peaks[1] < 1.1 * peaks[0]


@needs_seismic_unix
def test_between_programs_of_the_real_seismic_unix(in_folder):
    Path("line.sgy").write_bytes(line(700, code=1))
    script = f"""
        set -e
        segyread tape=line.sgy > line.su
        suwind key=fldr min=103 < line.su | tee in.su | {FILTER} | tee out.su |
            sugain scale=2 > a.su
        sfsegyin < in.su | {FILTER} | sfsegyout template=in.su | cmp - out.su
        sfsegyin < in.su | {FILTER} | sfsegyout su=y | sugain scale=2 > b.su
        for name in a b; do sustrip outpar=par < $name.su > $name.bin; done
        cmp a.bin b.bin
        for name in in a b; do sugethw key=fldr,offset,ns,dt,delrt < $name.su > $name.txt; done
        cmp in.txt a.txt; cmp in.txt b.txt
        sfsegyin < out.su > out.rsf
    """
    shell(script, in_folder, **seismic_unix_environment())
    doubled = np.fromfile("a.bin", np.float32).reshape(698 * CHANNELS, SAMPLES)
    assert doubled.any() and np.array_equal(doubled, 2 * read_rsf("out.rsf")[0])
