import json
import re
from html import unescape

import numpy as np
import pytest
import segyio

from browsing import HOSTILE, chromium, drag, fits, headings, opened, pixel, until, until_drawn
from examined_surveys import Survey
from groundroll.display.report import draw_survey
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.gather import Gather
from groundroll.quality.examine import examine
from groundroll.quality.record import Record
from groundroll.quality.report import Subject
from groundroll.quality.survey import SurveyQuality
from in_process import refused, run
from reference import snr
from running import shell

SUBJECT = Subject(HOSTILE, {HOSTILE: HOSTILE}, HOSTILE, [(HOSTILE, {HOSTILE: HOSTILE})])


@pytest.fixture(scope="module")
def survey():
    survey = Survey(shots=10)
    survey.signals[6] = survey.signals[6] * 0.4
    survey.stored[6] = survey.examined(6)
    survey.stored[2] = Record.failed(HOSTILE, HOSTILE).to_bytes()
    return survey


@pytest.fixture(scope="module")
def quality(survey):
    return SurveyQuality(10, survey.record, survey.traces, doubts={"109": HOSTILE})


@pytest.fixture(scope="module")
def report(quality):
    return draw_survey(quality, SUBJECT)


def carried(report):
    return [int(index) for index in re.findall(r'id="traces-(\d+)"', report)]


def test_users_text_stays_text(report):
    page = re.sub(r"(?s)<script>.*?</script>", "", report)  # Our own scripts.
    assert "<img" not in page and page.count("<script") == page.count("</script")
    assert unescape(page).count(HOSTILE) > 10


def test_failed_then_damaged_gathers_come_first(quality, report):
    figures = json.loads(quality.json(SUBJECT))
    assert figures["version"] == 2 and figures["failed"] == [{"name": HOSTILE, "reason": HOSTILE}]
    assert [gather["number"] for gather in figures["gathers"][:3]] == [3, 7, 9]
    assert ["outlier" in gather for gather in figures["gathers"][:2]] == [False, True]
    assert figures["summary"]["damage"]["max"] == figures["gathers"][1]["damage"]
    assert {"removed", "damage", "added", "agreement"} < figures["gathers"][1].keys()
    named = {item["fault"]: item["gathers"] for item in figures["verdict"]["findings"]}
    assert named.items() >= {"failed": [HOSTILE], "geometry": ["109"], "weaker": ["107"]}.items()
    assert figures["verdict"]["status"] == "look" and "9 of 10 shots" in report


def test_past_its_size_a_page_holds_the_flagged_shots_and_a_regular_sample(survey, report):
    assert carried(report) == list(range(10))
    small = draw_survey(SurveyQuality(10, survey.record, survey.traces), Subject(), 0.1, worst=0)
    assert carried(small) == [2, 3, 6, 8] and "4 of the 10 shots" in small
    held = re.findall(r'id="traces-\d+">(.*?)</script>', small)
    assert sum(map(len, held)) < 1e5


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.mark.slow
def test_the_survey_page_works_in_a_browser(browser, survey, report, tmp_path):
    (tmp_path / "qc.html").write_text(report, encoding="utf-8")
    shots, panel = "report.shots.display", "report.shots.display.panels[0]"

    def shown(name):
        until(page, f"byId('shot').value === {json.dumps(name)} && !report.shots.isBusy")
        until_drawn(page, shots)

    with opened(browser, (tmp_path / "qc.html").as_uri()) as page:
        assert page.title() == HOSTILE == page.inner_text("pre") and not page.locator("img").count()
        assert page.locator(".verdict").bounding_box()["y"] < 200 and fits(page)
        shown("107")
        assert "keep 40 % of their amplitude" in page.inner_text("#shots .caption")
        page.click(".verdict a >> nth=0")
        shown(HOSTILE)
        assert headings(page, "#shots") == ["Input"]
        page.keyboard.press("ArrowRight")
        shown("104")
        stored = [page.evaluate(f"Array.from({shots}.layers[{n}].samples)") for n in (0, 1)]
        for ours, theirs in zip(survey.traces(3), stored):
            assert snr(ours.ravel(), np.array(theirs)) > 40
        for name in ("Input", "Result", "Input"):
            page.keyboard.press(" ")
            shown("104")
            assert headings(page, "#shots") == [name]
        drag(page, panel, (-100, 0.2), (200, 0.6))
        shown("104")
        assert page.evaluate(f"{panel}.view.y0") == pytest.approx(0.6, abs=0.01)

        page.click("#list th:nth-child(2)")
        *values, absent = page.locator("#list td:nth-child(2)").all_inner_texts()
        assert values == sorted(values, key=float, reverse=True) and absent == "–"
        page.click("#list tbody tr >> nth=0")
        shown("107")

        page.locator("#stack-display").scroll_into_view_if_needed()
        until_drawn(page, "report.stacks?.display")
        page.click("#stack-display button >> nth=1")
        until(page, "report.stacks.display.frame.name.startsWith('0 to ')")
        page.locator("#maps").scroll_into_view_if_needed()
        until(page, "report.maps?.[0].box && report.curves?.[1].box")
        page.locator("#trends").scroll_into_view_if_needed()
        until(page, "report.trends?.[0].box")
        page.mouse.click(*pixel(page, "report.trends[0]", 5, survey.record(4).figures["damage"]))
        shown("105")


@pytest.mark.slow
def test_a_comparison_works_in_a_browser(browser, in_folder):
    run("sfgrsynth nx=32 nt=250 signal=s.rsf > d.rsf")
    run(
        "sfgrqc < d.rsf ref=s.rsf json=qc.json names=soft:<b>hard "
        "flow='sflowcut flo=6; sflowcut flo=6 | sflowcut flo=25' > qc.html"
    )
    soft, hard = json.loads((in_folder / "qc.json").read_text())["results"]
    assert soft["kept"] > hard["kept"]
    assert soft["removed"] < hard["removed"] and soft["snr"] < hard["snr"]
    assert [r["verdict"]["findings"][0]["fault"] for r in (soft, hard)] == ["untouched", "low"]
    with opened(browser, (in_folder / "qc.html").as_uri(), (1920, 1080)) as page:
        until_drawn(page, "report.shots.display")
        assert headings(page, "#shots")[1::2] == ["<b>hard", "Removed by <b>hard"] and fits(page)
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 300)") == [True] * 2


NOISE = np.random.default_rng(0).standard_normal((6, 40))
SPREAD = 10.0 * np.arange(6)
ODD_GATHERS = {
    "one trace": Gather(NOISE[:1], 0.004, [50]),
    "one sample": Gather(NOISE[:, :1], 0.004, SPREAD),
    "two by two": Gather(NOISE[:2, :2], 0.00025, [0, 10]),
    "zeros": Gather(0 * NOISE, 0.004, SPREAD),
    "constant": Gather(1 + 0 * NOISE, 0.004, SPREAD),
    "spike": Gather(NOISE.max() == NOISE, 0.004, SPREAD),
    "no offsets": Gather(NOISE, 0.004, 0 * SPREAD),
    "one offset": Gather(NOISE * 1e20, 0.004, 0 * SPREAD + 30),
    "before the shot": Gather(NOISE * 1e-20, 0.004, SPREAD, t0=-1),
    "too far": Gather(NOISE, 0.004, SPREAD + 1e5, t0=0.1),
    "not finite": Gather(NOISE * np.inf, 0.004, SPREAD),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("pictured", ["one sample", "no offsets"])
def test_odd_gathers_make_a_report(pictured):
    gathers = list(ODD_GATHERS.items()) if pictured == "one sample" else []
    gathers += [(pictured, ODD_GATHERS[pictured])]
    records = [examine(n, g, g.samples / 2, rerun=lambda g: g.samples / 2) for n, g in gathers]
    parts = [(gather.samples, gather.samples / 2) for _, gather in gathers]
    quality = SurveyQuality(len(records), records.__getitem__, parts.__getitem__)
    assert len(carried(draw_survey(quality, Subject()))) == len(gathers)
    entries = json.loads(quality.json(Subject()))["gathers"]
    assert len(entries) == len(gathers) and any("added" in entry for entry in entries)
    assert all(entry.get("removed", 6.02) == pytest.approx(6.02, abs=0.01) for entry in entries)


def test_a_survey_in_which_every_gather_failed():
    quality = SurveyQuality(2, lambda index: Record.failed(f"s{index}", "why"), None)
    assert "2 of 2 shots have a fault" in draw_survey(quality, Subject())
    assert json.loads(quality.json(Subject()))["stack"] is None


@pytest.mark.slow
def test_the_program_on_one_gather_in_feet(tmp_path):
    shell(
        "sfgrsynth nx=32 nt=250 | sflowcut flo=1 | tee d.rsf | sflowcut flo=20 > '<b>.rsf'; "
        "sfgrqc < d.rsf xunit=ft signal='<b>.rsf' flow='sflowcut flo=20' cone=100,1000 "
        "json=qc.json > qc.html",
        tmp_path,
    )
    figures, page = (
        json.loads((tmp_path / "qc.json").read_text()),
        (tmp_path / "qc.html").read_text(),
    )
    assert figures["cone_m_per_s"] == pytest.approx([30.48, 304.8]) and "100 to 1000 ft/s" in page
    assert 3 < figures["results"][0]["kept"] < 20 and not figures["notes"]
    assert "<b>.rsf" not in page and "&lt;b&gt;.rsf" in page


def test_the_program_on_files_reports_the_shots_of_a_trial(in_folder):
    run("sfgrsynth nx=32 nt=250 shots=5 tfile=h.rsf > d.rsf")
    run("sfsegyout < d.rsf > line.sgy")
    run("sfgrbatch input=line.sgy output=trial.sgy flow=sflowcut first=2 every=2 report=b.html")
    run("sfgrqc input=line.sgy signal=trial.sgy json=qc.json > qc.html")
    ours, batch = (json.loads((in_folder / name).read_text()) for name in ("qc.json", "b.json"))
    assert sorted(gather["name"] for gather in ours["gathers"]) == ["2", "4"]
    assert ours["summary"]["damage"] == pytest.approx(batch["summary"]["damage"], abs=0.01)
    assert (
        ours["run"]["command"].startswith("sfgrqc ") and "flow=sflowcut" in batch["run"]["command"]
    )
    assert batch["gathers"][0]["estimates"][0]["flo"] > 5
    assert "What was estimated" in (in_folder / "b.html").read_text()


def test_both_programs_report_wrong_geometry_and_bad_traces(in_folder):
    run("sfgrsynth nx=48 nt=250 shots=5 breaks=3 tfile=h.rsf > d.rsf")
    run("sfsegyout < d.rsf > line.sgy")
    with segyio.open("line.sgy", "r+", ignore_geometry=True) as file:
        file.trace[5] = 0 * file.trace[5]
        for trace in range(96, 144):
            header = file.header[trace]
            header.update({37: header[37] + 160, 73: header[73] - 160 * abs(header[71])})
    run("sfgrbatch input=line.sgy output=clean.sgy flow=sflowcut report=b.html")
    run("sfgrqc input=line.sgy signal=clean.sgy json=qc.json > qc.html")
    for name in ("b.json", "qc.json"):
        figures = json.loads((in_folder / name).read_text())
        named = {item["fault"]: item["gathers"] for item in figures["verdict"]["findings"]}
        bad = {gather["name"]: gather.get("bad_traces") for gather in figures["gathers"]}
        assert named["geometry"] == ["3"] and bad["1"] == {"dead": [6]}


@pytest.mark.slow
def test_the_program_on_a_piped_survey_without_headers(tmp_path):
    shell(
        "sfgrsynth nx=32 nt=250 shots=4 | sfgrqc flow='sflowcut flo=20' inject=2 worst=0 "
        "json=qc.json > qc.html",
        tmp_path,
    )
    figures = json.loads((tmp_path / "qc.json").read_text())
    assert figures["stack"]["axis"] == "midpoint" and figures["stack"]["bins"] == 44
    assert figures["summary"]["kept"]["count"] == 2 and figures["count"] == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "give signal="),
        ("signal=d.rsf flow='sflowcut; sflowcut'", "give one each"),
        ("flow='sflowcut; touch x'", "touch"),
        ("signal=short.rsf", "n1=20"),
        ("input=d.rsf signal=short.rsf", "20 samples"),
        ("signal=d.rsf format=ibm", "input="),
        ("signal=d.rsf gather=2", "has 1"),
        ("signal=d.rsf json=d.rsf", "already an input"),
    ],
)
def test_the_program_refuses(tmp_path, in_folder, words, message):
    for name, count in (("d", 40), ("short", 20)):
        axes = [Axis(count, 0, 0.004), Axis(6, 0, 10, "Offset", "m")]
        write_rsf(tmp_path / f"{name}.rsf", NOISE[:, :count], axes)
    assert message in refused(f"sfgrqc < d.rsf json=qc.json {words} > qc.html")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["d.rsf", "qc.html", "short.rsf"]
