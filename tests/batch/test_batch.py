import csv
import os

import numpy as np
import pytest

from batch_runs import CHANNELS, METRES, line_fields, samples_of, shares_removed, write_line
from groundroll.formats.rsf import read_rsf
from running import refusal, shell
from segy_files import noise, segy_bytes, su_bytes


def table_of(path):
    return list(csv.DictReader(path.read_text().splitlines()[1:], delimiter="\t"))


def headers_of(path, record=240 + 4 * 64):
    content = np.fromfile(path, np.uint8)
    return content[:3600].tobytes(), content[3600:].reshape(-1, record)[:, :240].tobytes()


def test_outputs_add_up_and_keep_every_header_byte(batch):
    before = (batch.folder / "line.sgy").read_bytes()
    done = batch.run("noise=removed.sgy control=4 jobs=2")
    assert not done.stderr and not done.stdout
    line, clean, removed = (batch.folder / f"{name}.sgy" for name in ("line", "clean", "removed"))
    assert line.read_bytes() == before
    assert headers_of(clean) == headers_of(removed) == headers_of(line)
    assert np.allclose(samples_of(clean) + samples_of(removed), samples_of(line), atol=1e-5)
    # Four control shots, and the straight line between them is each gather's own choice.
    assert [row["gather"] for row in table_of(clean.with_suffix(".estimates.tsv"))] == [
        *("101", "105", "108", "112")
    ]
    assert shares_removed(batch.folder) == pytest.approx(np.repeat(np.arange(1, 13), 6) / 1000)


@pytest.mark.slow
def test_an_edited_table_is_interpolated_stage_by_stage(batch):
    (batch.folder / "mine.tsv").write_text("gather\tshare\r\n103\t0.1\r\n107\t0.5\r\n")
    (batch.folder / "mine-2.tsv").write_text("gather share\n1 0.5\n")
    batch.run("pinned=mine.tsv noise=removed.sgy", "| sfprobe")
    first = np.array([0.1, 0.1, 0.1, 0.2, 0.3, 0.4] + [0.5] * 6)
    assert shares_removed(batch.folder)[::CHANNELS] == pytest.approx(1 - (1 - first) * 0.5)
    assert shares_removed(batch.folder, "removed.sgy")[::CHANNELS] == pytest.approx((1 - first) / 2)


@pytest.mark.slow
def test_warm_starts_restart_at_blocks(batch):
    batch.run("block=5 jobs=2", "share=0.1 warm=y")
    expected = 0.1 + 0.01 * (np.arange(12) % 5)
    assert shares_removed(batch.folder)[::CHANNELS] == pytest.approx(expected)


@pytest.mark.slow
def test_a_trial_holds_only_its_shots(batch):
    done = batch.run("first=2 last=9 every=3 verb=y")
    taken = np.flatnonzero(np.isin(np.arange(72) // CHANNELS, (1, 4, 7)))
    assert shares_removed(batch.folder, traces=taken)[::CHANNELS].tolist() == [0.002, 0.005, 0.008]
    assert "3 of 3 gathers done, 0:00:00 left" in done.stderr


@pytest.mark.slow
def test_scattered_gathers_of_any_size_by_byte_position(batch):
    shots = np.random.default_rng(1).permutation(np.repeat([30, 10, 20], [4, 9, 6]))

    def fields(trace):
        shot = int(shots[trace])
        is_nearest = trace == list(shots).index(shot)
        metres = shot if is_nearest else 100 + trace
        place = {71: ("h", -100), 73: ("i", -5000), 81: ("i", 100 * metres - 5000)}
        return {233: ("h", shot), 109: ("h", shot), **place}

    (batch.folder / "line.sgy").write_bytes(segy_bytes(noise(19, 64), fields=fields))
    batch.run("key=233:i2")
    assert shares_removed(batch.folder) == pytest.approx(shots / 1000)
    rows = table_of(batch.folder / "clean.estimates.tsv")
    assert [(row["gather"], row["#t0"]) for row in rows] == [
        *(("10", "0.01"), ("20", "0.02"), ("30", "0.03"))
    ]


@pytest.mark.slow
def test_lines_and_components_stay_apart_and_other_traces_pass(batch):
    def fields(trace):
        if trace >= 32:
            return {9: ("i", 1), 29: ("h", (2, 6)[trace % 2])}
        station, component = divmod(trace, 2)
        place = {81: ("i", 25 * (station % 8)), 85: ("i", 100 + 200 * (station // 8))}
        return {9: ("i", 1), 29: ("h", 12 + component), **place}

    samples = noise(34, 64)
    samples[33, 5] = np.nan
    (batch.folder / "line.sgy").write_bytes(content := segy_bytes(samples, fields=fields))
    batch.run()
    rows = table_of(batch.folder / "clean.estimates.tsv")
    assert [(row["component"], row["line"], row["share"]) for row in rows] == [
        *(("12", "1", "0.1"), ("12", "2", "0.3"), ("13", "1", "0.1"), ("13", "2", "0.3"))
    ]
    assert shares_removed(batch.folder)[:32].tolist() == [0.1] * 16 + [0.3] * 16
    assert (batch.folder / "clean.sgy").read_bytes()[-992:] == content[-992:]


@pytest.mark.slow
def test_a_failed_control_shot_is_passed_through_and_replaced(batch):
    samples = noise(72, 64)
    samples[2, 9] = np.nan
    write_line(batch.folder / "line.sgy", code=5, samples=samples)
    done = batch.run("noise=removed.sgy", check=False)
    assert done.returncode == 2 and "gather 101 is passed through unchanged: trace 3" in done.stderr
    end = 3600 + CHANNELS * 496
    line, clean = ((batch.folder / name).read_bytes() for name in ("line.sgy", "clean.sgy"))
    assert clean[:end] == line[:end] and clean[end:] != line[end:]
    assert not samples_of(batch.folder / "removed.sgy")[:CHANNELS].any()
    assert table_of(batch.folder / "clean.estimates.tsv")[0]["gather"] == "102"


@pytest.mark.slow
def test_test_records_without_offsets_do_not_stop_a_survey(batch):
    def fields(trace):
        return line_fields(trace) | ({37: ("i", 0)} if trace < 10 * CHANNELS else {})

    (batch.folder / "line.sgy").write_bytes(segy_bytes(noise(72, 64), fields=fields))
    for words in ("", "control=0"):
        done = batch.run(words, check=False)
        assert done.returncode == 2 and "10 of 12 gathers failed" in done.stderr


def test_a_terminal_shows_gathers_done_and_time_left(batch):
    screen, terminal = os.openpty()
    batch.run(f"2> {os.ttyname(terminal)}")
    shown = os.read(screen, 2**16).decode(errors="replace")
    os.close(screen)
    os.close(terminal)
    assert "12/12" in shown and "00:00 left" in shown


@pytest.mark.slow
def test_integers_add_up_exactly_and_never_clip(batch):
    samples = (noise(72, 64) * 100).astype(int)
    write_line(batch.folder / "line.sgy", code=3, samples=samples)
    batch.run("noise=removed.sgy", "share=-0.5")
    clean = samples_of(batch.folder / "clean.sgy")
    assert np.array_equal(clean + samples_of(batch.folder / "removed.sgy"), samples)
    assert not (clean % 1).any()
    samples[20, 3] = 32000
    write_line(batch.folder / "line.sgy", code=3, samples=samples)
    done = batch.run("noise=removed.sgy jobs=2", "share=-0.5 edit=n")
    assert "gather 104" in done.stderr and "IEEE floats" in done.stderr
    floats = segy_bytes(1.5 * samples, fields=line_fields, binary=METRES)
    assert (batch.folder / "clean.sgy").read_bytes() == floats
    assert not list(batch.folder.glob("*part*"))


@pytest.mark.slow
def test_su_gives_the_bytes_of_the_pipe(tmp_path):
    (tmp_path / "a.su").write_bytes(su_bytes(noise(24, 200), "<", fields=line_fields))
    flow = "sflowcut flo=20 | sflowcut flo=5 fhi=60"
    shell(f"sfgrbatch input=a.su output=b.su flow='{flow}' jobs=1", tmp_path)
    shell(f"sfsegyin < a.su | {flow} | sfsegyout template=a.su | cmp - b.su", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make, words",
    [
        ("sfgrsynth nt=100 nx=12 shots=4", ""),
        ("sfgrsynth nt=100 nx=12 ny=2 shots=4 skid=3 offset=x.rsf --out=stdout", "offset=x.rsf"),
        ("sfgrsynth nt=100 nx=12 shots=4 tfile=h.rsf | sfsegyout | sfsegyin", ""),
    ],
    ids=["cube", "packed 3-D", "trace list"],
)
def test_rsf_gives_the_samples_of_the_stream(tmp_path, make, words):
    flow = "sflowcut flo=30 vmax=500"  # The cone makes the result depend on the offsets.
    shell(f"{make} > a.rsf && {flow} {words} < a.rsf > piped.rsf", tmp_path)
    batch = f"sfgrbatch input=a.rsf flow='{flow}' jobs=1 {words}"
    shell(f"{batch} output=b.rsf noise=n.rsf && {batch} output=some.rsf first=2 every=2", tmp_path)
    data, piped, whole, removed, some = (
        read_rsf(tmp_path / f"{name}.rsf")[0] for name in ("a", "piped", "b", "n", "some")
    )
    assert np.array_equal(whole, piped) and np.array_equal(data - removed, whole) and removed.any()
    assert np.array_equal(some.reshape(2, -1), whole.reshape(4, -1)[1::2])
    assert some.shape[1:] == whole.shape[1:]
    if head := read_rsf(tmp_path / "some.rsf")[1].get("head"):
        assert read_rsf(head)[0][::12, 2].tolist() == [2, 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    "words, cause",
    [
        ("output=link.sgy", "already an input"),
        ("noise=clean.sgy", "already an input or output"),
        ("report=./line.sgy", "already an input"),
        ("output=gone/clean.sgy", "cannot write"),
        ("output=clean.rsf", "named as RSF"),
        ("input=/dev/stdin", "not a plain file"),
        ("flow='sflowcut; touch planted'", "unknown separator"),
        ("flow='sflowcut flo=900'", "Nyquist"),
        ("flow='sflowcut flo=900' control=0", "Nyquist"),
        ("key=fldrr", "nearest known is fldr"),
        ("key=239:i4", "outside the trace header"),
        ("first=101", "has 12 gathers"),
        ("scheduler=nowhere wait=0", "scheduler=|pip install"),
    ],
)
def test_a_run_that_cannot_work_is_refused_and_leaves_nothing(batch, words, cause):
    (batch.folder / "link.sgy").symlink_to("line.sgy")
    before = (batch.folder / "line.sgy").read_bytes()
    line = refusal(batch.command(words), batch.folder, **batch.changes)
    assert any(part in line for part in cause.split("|")), line
    assert sorted(path.name for path in batch.folder.iterdir()) == ["line.sgy", "link.sgy"]
    assert (batch.folder / "line.sgy").read_bytes() == before
