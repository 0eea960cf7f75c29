"""One line, recorded as a hammer survey and as a crustal one, gives the same results."""

import json
from pathlib import Path

import numpy as np
import pytest

from batch_runs import samples_of
from groundroll import open_survey
from groundroll.batch.controls import survey_scale
from groundroll.formats.tables.estimates import PinnedTable, Row
from groundroll.gather import Scale
from groundroll.methods.chain import parse_chain
from groundroll.pool import open_pool
from in_process import run
from made_surveys import Made
from reference import snr

LINE = Made.of("straight-line", shots=10, nx=48, nt=300, events=12)
LATE = np.s_[:, 60:]  # Behind the first arrivals, which both spare alike.


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def results(folder, time=1, velocity=1):
    """The pass's gain in dB, the report's figures, and the statics in the line's own seconds."""
    LINE.rescaled(time, velocity).write(folder / "in.sgy")
    batch = f"sfgrbatch input={folder}/in.sgy"
    run(f"{batch} output={folder}/n.sgy survey=n verify=n")
    run(f"{batch} output={folder}/y.sgy survey=y report={folder}/report.html")
    alone, joint = (snr(LINE.signal[LATE], samples_of(folder / f"{x}.sgy")[LATE]) for x in "ny")
    statics = np.loadtxt(folder / "y.statics.tsv", skiprows=2, usecols=3) / 1e3 / time
    return joint - alone, json.loads((folder / "report.json").read_text()), statics


@pytest.fixture(scope="module")
def as_recorded(tmp_path_factory):
    return results(tmp_path_factory.mktemp("line"))


@pytest.mark.slow
@pytest.mark.parametrize("time, velocity", [(1 / 8, 0.2), (3, 1.3)], ids=["hammer", "crustal"])
def test_the_pass_and_the_report_are_alike_at_any_scale(as_recorded, tmp_path, time, velocity):
    (gain, report, statics), usual = results(tmp_path, time, velocity), as_recorded
    assert usual[0] > 0.7 and gain == pytest.approx(usual[0], abs=0.3)
    assert np.std(statics - usual[2]) < 0.25 * np.std(usual[2])
    assert report["verdict"]["status"] == usual[1]["verdict"]["status"] != "unknown"
    for name, size in (("statics_rms_s", time), ("removed_over_signal", 1)):
        assert report["stack"][name] / size == pytest.approx(usual[1]["stack"][name], rel=0.15)


def test_the_survey_s_scale_is_given_or_pinned_or_else_measured():
    LINE.write(Path("in.sgy"))
    survey = open_survey("in.sgy")
    (plain,), (given,) = parse_chain("sfgroundroll"), parse_chain("sfgroundroll period=0.05")
    ends = (("1", 0.01), ("8", 0.01), ("9", 0.5))
    table = PinnedTable(Row(name, 1, 1, {"period": x, "vscale": 700.0}) for name, x in ends)
    assert survey_scale(survey, plain, table, open_pool(1)) == Scale(0.01, 700)
    assert survey_scale(survey, given, table, open_pool(1)) == Scale(0.05, 700)
    measured = survey_scale(survey, plain, None, open_pool(1))
    LINE.rescaled(0.1, 0.1).write(Path("small.sgy"))
    small = survey_scale(open_survey("small.sgy"), plain, None, open_pool(1))
    assert (small.period, small.velocity) == pytest.approx(
        (measured.period / 10, measured.velocity / 10)
    )
