"""Every run ends with a verdict, which a script can gate on."""

import json
from pathlib import Path

import pytest

import groundroll
from in_process import refused, run

BATCH = "sfgrbatch input=line.sgy output=clean.sgy"
GOOD, RUINOUS = "flow='sfradialfilter'", "flow='sflowcut flo=40'"


def make_line(words="shots=3"):
    run(f"sfgrsynth nx=48 nt=300 events=12 {words} tfile=h.rsf > d.rsf")
    run("sfsegyout < d.rsf > line.sgy")


def test_a_run_prints_the_verdict_that_its_report_would_give(in_folder):
    make_line()
    plain, reported = run(f"{BATCH} {RUINOUS}"), run(f"{BATCH} {RUINOUS} report=qc.html")
    text = json.loads(Path("qc.json").read_text())["verdict"]["text"]
    assert text.startswith("Do not use this result.")
    assert f"sfgrbatch: {text}\n" in plain.stderr and f"sfgrbatch: {text}\n" in reported.stderr
    assert "Lower sflowcut's flo=" in plain.stderr


def test_require_turns_a_verdict_into_an_exit_status_and_keeps_the_outputs(in_folder):
    make_line()
    assert run(f"{BATCH} {RUINOUS} require=look", check=False).status == 3
    assert Path("clean.sgy").stat().st_size == Path("line.sgy").stat().st_size
    checked = run("sfgrqc input=line.sgy signal=clean.sgy require=pass > qc.html", check=False)
    assert checked.status == 3 and "Do not use" in checked.stderr
    assert Path("qc.html").read_text().endswith("</html>\n")
    assert "Good to go. On all 3 shots" in run(f"{BATCH} {GOOD} require=pass").stderr
    run("sfgrqc input=line.sgy signal=clean.sgy require=pass > qc.html")


def test_no_verdict_does_not_meet_any_requirement(in_folder):
    make_line("shots=2 roll=0 random=100")
    done = run(f"{BATCH} flow='sflowcut flo=3' require=look", check=False)
    assert done.status == 3 and "No verdict" in done.stderr


def test_a_plain_filter_is_checked_on_a_sample_and_says_so(in_folder):
    make_line("shots=24 nx=24 nt=200")
    assert "Only 12 of 24 shots were checked" in run(f"{BATCH} {RUINOUS}").stderr
    assert "Only" not in run(f"{BATCH} {RUINOUS} last=5").stderr
    assert run(f"{BATCH} {RUINOUS} checkevery=0").stderr == ""


def test_a_fault_in_the_check_costs_no_result(in_folder, monkeypatch):
    make_line()
    monkeypatch.setattr("groundroll.quality.examine.Symptoms", lambda *_: 1 / 0)
    said = run(f"{BATCH} {RUINOUS}").stderr
    assert "No verdict" in said and "ZeroDivisionError" in said and Path("clean.sgy").exists()


@pytest.mark.parametrize("words", ["checkevery=0 require=pass", "checkevery=2 report=qc.html"])
def test_a_check_that_cannot_serve_is_refused(in_folder, words):
    assert "checkevery=" in refused(f"{BATCH} {words}")


@pytest.mark.slow
def test_python_gets_the_verdict(in_folder):
    make_line()
    words = {"method": "lowcut", "flo": 40, "jobs": 1}
    verdict = groundroll.run_batch("line.sgy", "a.sgy", **words).verdict
    assert verdict.status == "fail" and list(verdict.names) == ["1", "2", "3"]
    with pytest.raises(groundroll.VerdictError, match=r"b\.sgy is whole.*Do not use"):
        groundroll.run_batch("line.sgy", "b.sgy", require="pass", **words)
    assert Path("b.sgy").read_bytes() == Path("a.sgy").read_bytes()
