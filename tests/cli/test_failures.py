"""Closed streams and full disks: a run fails if and only if its result is not whole."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from batch_runs import samples_of, write_line
from groundroll.formats.rsf import read_rsf
from groundroll.formats.rsf_header import PACKED_MARK
from in_process import run
from running import environment, file_limit, refusal, shell

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("line")]
BATCH = "sfgrbatch input=line.sgy output=o.sgy flow='sflowcut flo=20' jobs=1 verb=y"
HOME = os.path.expanduser("~")  # Where Matplotlib has its cache of fonts.
IMPORT = "sfgrimport input=line.sgy output=o.sgy"


@pytest.fixture
def line(in_folder):
    write_line(Path("line.sgy"), shots=20)
    run("sfsegyin tfile=h.rsf < line.sgy > d.rsf")


def with_no_reader(command, stream):
    """The exit status, where this stream is a pipe that was closed before the run began."""
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        streams = {"stdin": subprocess.DEVNULL, stream: closed}
        return subprocess.run(["bash", "-c", command], env=environment(), **streams).returncode


@pytest.mark.parametrize("command", [BATCH, IMPORT])
def test_a_closed_stderr_ends_no_run(command, in_folder):
    run(command)
    expected = Path("o.sgy").read_bytes()
    for how in ("", "2>&- >&- <&-", "2> /dev/full"):
        os.remove("o.sgy")
        assert with_no_reader(f"{command} {how}", "stderr") == 0
        assert Path("o.sgy").read_bytes() == expected


def test_messages_with_nowhere_to_go_stay_out_of_the_data(in_folder):
    run("sflowcut flo=20 < d.rsf > expected.rsf")
    shell("sflowcut flo=20 verb=y < d.rsf 2>&- | cat > s.rsf", in_folder)
    assert np.array_equal(read_rsf("s.rsf")[0], read_rsf("expected.rsf")[0])


def test_a_reader_that_leaves_costs_no_file():
    assert with_no_reader("sfgredit input=line.sgy mend=y output=o.sgy", "stdout") == 0
    assert samples_of("o.sgy").shape == samples_of("line.sgy").shape
    assert with_no_reader("sfgrqc signal=d.rsf json=q.json < d.rsf", "stdout") == 0
    assert Path("q.json").stat().st_size


def test_a_reader_that_leaves_does_not_hide_a_finding():
    check = "sfgrcheck input=bare.sgy table=t.tsv"
    run("sfgrsynth shots=2 nx=12 nt=200 > made.rsf")
    run("sfsegyout < made.rsf > bare.sgy")
    content = bytearray(Path("bare.sgy").read_bytes())
    for start in range(3600, len(content), 240 + 4 * 200):
        content[start + 36 : start + 88] = bytes(52)  # Offsets and coordinates.
    Path("bare.sgy").write_bytes(content)
    assert with_no_reader(check, "stdout") == 2 and Path("t.tsv").stat().st_size


def test_a_result_that_goes_nowhere_is_a_failure(in_folder):
    assert "standard output" in refusal("sflowcut flo=20 < d.rsf >&-", in_folder)
    assert with_no_reader(f"{IMPORT} output=/dev/stdout", "stdout") == 1
    piped = "set -o pipefail; sflowcut flo=20 noise=/dev/stderr < d.rsf | cat"
    assert with_no_reader(piped, "stderr") == 1


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (BATCH, "o.sgy"),
        (IMPORT, "o.sgy"),
        ("sflowcut flo=20 < d.rsf > s.rsf", "s.rsf@"),
        ("sflowcut flo=20 out=stdout < d.rsf > s.rsf", "s.rsf"),
        ("sfsegyout < d.rsf > s.sgy", "s.sgy"),
        ("sfgrplot < d.rsf > s.png", "s.png"),
    ],
)
def test_a_file_that_cannot_grow_is_named_and_none_of_it_is_left(command, name, in_folder):
    before = set(os.listdir())
    # Unbuffered, Python reports a short write only by its count.
    changes = {"PYTHONUNBUFFERED": "1", "HOME": HOME}
    done = shell(file_limit(12) + command, in_folder, check=False, **changes)
    last = done.stderr.splitlines()[-1]
    assert done.returncode == 1 and name in last and "File too large" in last
    assert not any(map(os.path.getsize, set(os.listdir()) - before))


# A child's peak memory starts at its parent's size, so a small interpreter does the forking.
PEAK_MEMORY = """
import os, subprocess, sys
print(os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)[2].ru_maxrss)
"""


@pytest.mark.parametrize(
    ("command", "shape", "nsamples"),
    [
        ("sflowcut flo=20", "n1=100 n2=10 n3=20000000", 0),
        ("sflowcut flo=20", "n1=100 n2=10 n3=20000000", 3000),
        ("sflowcut flo=20 ffid=2", "n1=100 n2=10 n3=20000000", 3000),
        ("sflowcut flo=20", "n1=8 n2=100000000", 3000),
        ("sfgrplot", "n1=8 n2=100000000", 0),
        ("sfgrplot", "n1=8 n2=100000000", 3000),
        ("sfsegyout", "n1=8 n2=100000000", 3000),
    ],
)
def test_a_piped_header_is_given_no_memory_on_trust(command, shape, nsamples):
    header = f'{shape} d1=0.004 d2=0.1 unit2=m data_format=native_float in="stdin"\n'
    samples = np.ones(nsamples, "f4").tobytes()
    done = subprocess.run(
        [sys.executable, "-S", "-c", PEAK_MEMORY, *command.split()],
        input=header.encode() + PACKED_MARK + samples,
        env=environment(),
        capture_output=True,
    )
    assert f"holds {len(samples)} bytes".encode() in done.stderr or b"picture takes" in done.stderr
    kilobytes = int(done.stdout)
    assert kilobytes < 600_000
