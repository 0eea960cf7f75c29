from pathlib import Path

import numpy as np
import pytest

from batch_runs import METRES, samples_of
from field_files import land_shot
from groundroll.formats.rsf import read_rsf
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from in_process import refused, run
from reference import snr
from segy_files import segy_bytes

pytestmark = pytest.mark.usefixtures("in_folder")
SPREAD, TIMES = 5.0 * np.arange(20, 56), 0.002 * np.arange(500)
CLEAN = np.concatenate([land_shot(0, SPREAD, 500, 0.002, seed) for seed in (1, 2)])


def write(samples):
    def fields(trace):
        return {
            9: ("i", 7 + trace // 36),
            13: ("i", 101 + trace % 36),
            37: ("i", int(SPREAD[trace % 36])),
        }

    Path("in.sgy").write_bytes(segy_bytes(samples, fields=fields, dt=2000, binary=METRES))


def rows(path):
    return [line.split("\t") for line in Path(path).read_text().splitlines()[2:]]


def test_faults_are_listed_by_record_and_channel_and_mended_only_on_request():
    spoilt = CLEAN.copy()
    spoilt[4, 300] += 500
    spoilt[10] *= 40
    spoilt[16] *= -1
    spoilt[22] *= 1e-4
    spoilt[28, 7] = np.nan
    spoilt[40] += 2 * np.sin(2 * np.pi * 50.2 * TIMES) + np.cos(2 * np.pi * 150.6 * TIMES)
    spoilt[50] += 0.3 * np.sin(2 * np.pi * 60 * TIMES)
    write(spoilt)
    run("sfgredit input=in.sgy list=bad.tsv")
    assert [tuple(row[:3]) for row in rows("bad.tsv")] == [
        *(
            ("7", "105", "spike"),
            ("7", "111", "hot"),
            ("7", "117", "reversed"),
            ("7", "123", "dead"),
        ),
        *(("7", "129", "not-finite"), ("8", "105", "hum"), ("8", "115", "hum")),
    ]
    run("sfsegyin < in.sgy > d.rsf")
    assert "reversed" in run("sfgredit < d.rsf > same.rsf").stderr
    assert np.array_equal(read_rsf("same.rsf")[0], spoilt, equal_nan=True)
    run("sfgredit mend=y < d.rsf > mended.rsf")
    run("sfgredit input=in.sgy edits=bad.tsv output=out.sgy")
    mended = read_rsf("mended.rsf")[0]
    assert np.array_equal(samples_of("out.sgy"), mended) and not mended[22].any()
    assert min(snr(CLEAN[trace], mended[trace]) for trace in (4, 16, 28, 40, 50)) > 25
    assert snr(CLEAN[10], mended[10]) > 8  # Its own coupling cannot be known.
    assert np.flatnonzero((mended != spoilt).any(axis=1)).tolist() == [4, 10, 16, 22, 28, 40, 50]


def test_a_typed_list_is_applied_and_an_edited_one_is_not_written_over():
    write(CLEAN)
    typed = "FFID;Channel;Action;Start (ms);End (ms)\n"
    typed += "all;101-102;Kill\n8;110;reverse\n7;103;mute;100;200\n9;1;kill\n"
    Path("bad.tsv").write_text(typed)
    assert "record 9, which" in run("sfgredit input=in.sgy edits=bad.tsv output=out.sgy").stderr
    expected = CLEAN.copy()
    expected[[0, 1, 36, 37]] = expected[2, 50:101] = 0
    expected[45] *= -1
    assert np.array_equal(samples_of("out.sgy"), expected)
    assert "found nothing" in run("sfgredit input=in.sgy list=bad.tsv").stderr
    assert Path("bad.tsv").read_text() == typed and not rows("bad.new.tsv")
    Path("bad.tsv").write_text("ffid channel action\n7 101 flop\n")
    assert "line 2: 'flop'" in refused("sfgredit input=in.sgy edits=bad.tsv output=out.sgy")


@pytest.mark.parametrize(("time", "length"), [(1, 1), (1, 4), (1 / 8, 4), (3, 4)])
def test_the_trace_at_the_source_may_be_loud_early_but_not_only_late(time, length):
    spread = 10.0 * np.arange(-12, 12)
    samples = land_shot(0, spread, 500 * length)
    samples[12, :100] *= 10
    samples[12, 400:440] += np.sin(np.arange(40))
    axes = [Axis(500 * length, 0, 0.004 * time), Axis(24, -120 * time, 10 * time, unit="m")]
    write_rsf("d.rsf", samples, axes)
    run("sfgredit input=d.rsf list=bad.tsv")
    (row,) = rows("bad.tsv")
    start, end = float(row[4]) / time, float(row[5]) / time
    # The mute may begin two blocks early, which is four periods of this 11 Hz record.
    assert row[1:3] == ["13", "burst"] and 1.6 - 4 / 11 < start < 1.6 < 1.76 < end
