"""A separator's program in pipes and files: where its samples go, and what a failure leaves."""

import contextlib
import os
import pty
import signal
import subprocess
import time

import numpy as np
import pytest

from groundroll.formats.rsf import read_rsf
from reference import read_packed
from running import environment
from toy_method import COMMAND, listing, noise, refusal, shell, write_shots


@pytest.fixture
def shots(tmp_path):
    return write_shots(tmp_path / "d.rsf", noise(5, 40, 500), o1=-0.1, client="Forêt 7")


def test_outputs_sum_to_the_input_and_keep_its_keys(shots, tmp_path):
    done = shell("sftoy < d.rsf > s.rsf share=0.25 noise=n.rsf; sftoy < d.rsf > t.rsf", tmp_path)
    assert done.stderr == ""
    (kept, header), (removed, other) = read_rsf(tmp_path / "s.rsf"), read_rsf(tmp_path / "n.rsf")
    inside = -0.1 + 0.004 * np.arange(500) >= (15 + 10 * np.arange(40)[:, None]) / 1000
    assert np.array_equal(removed, 0.25 * shots * inside)
    assert np.array_equal(kept, shots - removed)
    original = read_rsf(tmp_path / "d.rsf")[1]
    for made, name in ((header, "s.rsf@"), (other, "n.rsf@")):
        assert made.text.startswith(original.text.strip()) and made.get("client") == "Forêt 7"
        assert [made.axis(n) for n in (1, 2, 3)] == [original.axis(n) for n in (1, 2, 3)]
        assert made.get("in") == str(tmp_path / name)
    again = read_rsf(tmp_path / "t.rsf")[1]
    assert header.get("groundroll_run") != again.get("groundroll_run")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "binary"),
    [
        ("sftoy > s.rsf --out=stdout", None),
        ("sftoy --out=b | cat > s.rsf", None),
        ("sftoy > s.rsf --out=data/b", "data/b"),
        ("DATAPATH=data/ sftoy > s.rsf", "data/s.rsf@"),
        ("DATAPATH=gone/ sftoy > s.rsf datapath=data/x-", "data/x-s.rsf@"),
    ],
)
def test_where_the_samples_go(command, binary, shots, tmp_path):
    (tmp_path / "data").mkdir()
    shell(f"cat d.rsf | {command.replace('sftoy', 'sftoy share=0')}", tmp_path)
    found = np.fromfile(tmp_path / binary, "f4") if binary else read_packed(tmp_path / "s.rsf")[0]
    assert np.array_equal(found.ravel(), shots.ravel())
    assert read_rsf(tmp_path / "s.rsf")[1].get("in") == (
        str(tmp_path / binary) if binary else "stdin"
    )


def test_a_dry_run_writes_only_the_header_and_no_warning(shots, tmp_path):
    (tmp_path / "p").write_text("other=1")
    done = shell("sftoy < d.rsf par=p --dryrun=y noise=n.rsf | sftoy --dryrun=y", tmp_path)
    assert done.stdout.count("\tsftoy\t") == 2 and done.stdout.endswith("\x0c\x0c\x04")
    assert done.stderr == "" and listing(tmp_path) == ["d.rsf", "p"]


@pytest.mark.parametrize("source", ["< bad.rsf sftoy", "cat bad.rsf | sftoy"])
@pytest.mark.parametrize("size", [399_990, 400_004])
def test_a_wrong_size_gives_both_sizes_and_leaves_nothing(source, size, shots, tmp_path):
    content = (tmp_path / "d.rsf").read_bytes()
    (tmp_path / "bad.rsf").write_bytes((content + bytes(4))[: len(content) - 400_000 + size])
    line = refusal(f"{source} noise=n.rsf estimates=e > s.rsf", tmp_path)
    assert f"{size} bytes" in line and "400000" in line
    assert listing(tmp_path) == ["bad.rsf", "d.rsf", "s.rsf"]
    assert (tmp_path / "s.rsf").read_bytes() == b""


@pytest.mark.parametrize("more", ["--out=stdout", "jobs=2"])
def test_a_nan_is_named_and_earlier_files_survive(more, shots, tmp_path):
    shots[3, 6, 25] = np.nan
    write_shots(tmp_path / "d.rsf", shots)
    for name in ("n.rsf", "s.rsf"):
        (tmp_path / name).write_text("earlier")
    line = refusal(f"sftoy < d.rsf noise=n.rsf {more} >> s.rsf", tmp_path)
    assert "gather 4: trace 7 has a NaN" in line and "0.1 s" in line
    assert listing(tmp_path) == ["d.rsf", "n.rsf", "s.rsf"]
    assert (tmp_path / "n.rsf").read_text() == (tmp_path / "s.rsf").read_text() == "earlier"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("noise=d.rsf", "already an input or output"),
        ("pinned=p estimates=p", "already an input or output"),
        ("noise=gone/n.rsf", "cannot write gone/n.rsf"),
        ("offset=gone.rsf", "gone.rsf does not exist"),
        ("nois=n.rsf", "the nearest known is noise"),
        ("> /dev/full", "No space left"),
    ],
)
def test_refusals_change_no_file(words, message, shots, tmp_path):
    (tmp_path / "p").write_text("gather share\n1 0.5\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in refusal(f"sftoy < d.rsf {words}", tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.slow
def test_a_closed_pipe_ends_quietly_with_side_outputs_whole(shots, tmp_path):
    done = shell("sftoy < d.rsf | head -c 9; sftoy < d.rsf noise=n.rsf | head -c 9", tmp_path)
    assert done.stderr == ""
    assert read_rsf(tmp_path / "n.rsf")[0].shape == shots.shape


@pytest.mark.slow
def test_a_side_output_can_be_read_further_down_the_pipe(shots, tmp_path):
    write_shots(tmp_path / "d.rsf", np.ones_like(shots), o1=1.0)
    toy = "sftoy edit=n"  # Else the constant is taken for a bias.
    shell(f"{toy} < d.rsf share=0.5 noise=n.rsf | {toy} share=1 mask=n.rsf > s.rsf", tmp_path)
    assert (read_rsf(tmp_path / "s.rsf")[0] == 0.25).all()


@contextlib.contextmanager
def started(folder, *words, stderr):
    with open(folder / "d.rsf", "rb") as data, open(folder / "s.rsf", "wb") as output:
        streams = {"stdin": data, "stdout": output, "stderr": stderr}
        env = environment(HOME=str(folder))
        with subprocess.Popen([*COMMAND, *words], cwd=folder, env=env, **streams) as process:
            try:
                yield process
            finally:
                process.kill()


def test_a_closed_log_does_not_end_a_run(shots, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with started(tmp_path, "verb=y", stderr=writer) as process:
        assert process.wait() == 0
    os.close(writer)
    assert read_rsf(tmp_path / "s.rsf")[0].shape == shots.shape


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGINT])
def test_a_signal_leaves_nothing_half_written(number, shots, tmp_path):
    if signal.getsignal(number) is signal.SIG_IGN:
        pytest.skip("this signal is ignored here, and so in the program")
    with started(tmp_path, "pause=2", "noise=n.rsf", stderr=subprocess.PIPE) as process:
        while process.poll() is None and not any(p.stat().st_size for p in tmp_path.glob(".part*")):
            time.sleep(0.02)
        process.send_signal(number)
        assert (process.stderr.read(), process.wait()) == (b"", 128 + number)
    assert listing(tmp_path) == ["d.rsf", "s.rsf"]
    assert (tmp_path / "s.rsf").read_bytes() == b""


@pytest.mark.slow
def test_a_signal_does_not_wait_for_busy_workers(shots, tmp_path):
    (tmp_path / "p").write_text("gather pause\n1 0\n2 3600\n")
    with started(tmp_path, "pinned=p", "jobs=2", "verb=y", stderr=subprocess.PIPE) as process:
        assert b"gather 1" in process.stderr.readline()
        process.terminate()
        assert process.wait(timeout=120) == 128 + signal.SIGTERM
        assert process.stderr.read() == b""
    assert listing(tmp_path) == ["d.rsf", "p", "s.rsf"]


def test_progress_shows_on_a_terminal_only(shots, tmp_path):
    screen, terminal = pty.openpty()
    with started(tmp_path, "pause=0.3", stderr=terminal) as process:
        assert process.wait() == 0
    os.set_blocking(screen, False)
    assert b"%|" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert shell("sftoy pause=0.3 < d.rsf > s.rsf", tmp_path).stderr == ""


def test_output_begins_before_the_input_ends(shots, tmp_path):
    content = (tmp_path / "d.rsf").read_bytes()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*COMMAND, "share=0"], **pipes) as process:
        process.stdin.write(content[: -shots[1:].nbytes])
        process.stdin.close()
        assert process.stdout.read().endswith(shots[0].tobytes())
        assert process.wait() == 1


@pytest.mark.slow
def test_jobs_give_the_same_bytes(shots, tmp_path):
    shell(
        """sftoy < d.rsf > 1.rsf estimates=1.tsv; sftoy < d.rsf > 2.rsf estimates=2.tsv jobs=2
        cmp 1.rsf@ 2.rsf@ && cmp 1.tsv 2.tsv""",
        tmp_path,
    )


@pytest.mark.slow
def test_estimates_can_be_pinned_edited_and_overridden(shots, tmp_path):
    (tmp_path / "edited.csv").write_text("gather;share;speed\r\n1;0,1;900\r\n5;0,5;900\r\n")
    done = shell(
        """set -e
        sftoy < d.rsf > 1.rsf estimates=1.tsv verb=y
        sftoy < d.rsf > 2.rsf pinned=1.tsv; cmp 1.rsf@ 2.rsf@
        sftoy < d.rsf > 3.rsf pinned=edited.csv speed=800 noise=n.rsf estimates=3.tsv""",
        tmp_path,
    )
    assert done.stderr.splitlines()[4].startswith("sftoy: gather 5: speed=1000 traces=40 share=0.")
    shares = read_rsf(tmp_path / "n.rsf")[0][:, 0, -1] / shots[:, 0, -1]
    np.testing.assert_allclose(shares, [0.1, 0.2, 0.3, 0.4, 0.5], rtol=1e-6)
    heads, *rows = (line.split("\t") for line in (tmp_path / "3.tsv").read_text().splitlines()[1:])
    assert heads[3:] == ["share", "speed", "period", "vscale", "#traces"]
    assert rows[2][:5] + rows[2][7:] == ["3", "1", "1", "0.3", "800", "40"]


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "metres"), [("km", 1000), ("ft", 0.3048)])
@pytest.mark.parametrize("speeds", [{}, {"speed": 710, "vmin": 230, "vmax": 930}])
def test_units_do_not_change_the_result(unit, metres, speeds, tmp_path):
    samples = write_shots(tmp_path / "a.rsf", noise(40, 300), o1=0.0202)
    keys = {"o1": 20.2, "d1": 4, "unit1": "ms", "o2": 15 / metres, "d2": 10 / metres}
    write_shots(tmp_path / "b.rsf", samples, unit2=unit, **keys)
    for name, scale in (("a", 1), ("b", metres)):
        words = " ".join(f"{key}={value / scale}" for key, value in speeds.items())
        done = shell(f"sftoy < {name}.rsf {words} verb=y > {name}2.rsf", tmp_path)
    assert f"speed={speeds.get('speed', 1000) / metres:.12g} " in done.stderr
    first, second = (read_rsf(tmp_path / f"{name}2.rsf")[0] for name in "ab")
    assert not np.allclose(first, samples)
    np.testing.assert_allclose(first, second, atol=1e-5)
