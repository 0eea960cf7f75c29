import json
import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
import segyio

import groundroll
from browsing import HOSTILE, chromium, drag, fits, headings, opened, pixel, until, until_drawn
from examined_surveys import Survey
from groundroll.display.report import draw_survey
from groundroll.display.report.estimates import estimate_rows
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
    return draw_survey(quality, SUBJECT).decode()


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
    small = draw_survey(
        SurveyQuality(10, survey.record, survey.traces), Subject(), 0.1, worst=0
    ).decode()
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
        assert (
            page.title() == HOSTILE == page.inner_text("#run > pre")
            and not page.locator("img").count()
        )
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
        assert page.evaluate("[...document.images].map(i => i.naturalWidth > 300)") == [True]
        assert page.locator("#velocities figcaption").all_inner_texts() == [
            "Input",
            "Removed by soft",
            "Removed by <b>hard",
        ]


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
    assert len(carried(draw_survey(quality, Subject()).decode())) == len(gathers)
    entries = json.loads(quality.json(Subject()))["gathers"]
    assert len(entries) == len(gathers) and any("added" in entry for entry in entries)
    assert all(entry.get("removed", 6.02) == pytest.approx(6.02, abs=0.01) for entry in entries)


def test_a_survey_in_which_every_gather_failed():
    quality = SurveyQuality(2, lambda index: Record.failed(f"s{index}", "why"), None)
    assert "2 of 2 shots have a fault" in draw_survey(quality, Subject()).decode()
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


def test_a_run_that_repeats_is_not_said_to_differ_from_its_flow(in_folder):
    run("sfgrsynth nx=32 nt=250 shots=2 tfile=h.rsf > d.rsf")
    run("sfsegyout < d.rsf > line.sgy")
    run("sfgrbatch input=line.sgy output=clean.sgy flow=sflowcut pinned=" + edited_table())
    run("sfgrqc input=line.sgy signal=clean.sgy flow=sflowcut > qc.html")
    page = (in_folder / "qc.html").read_text()
    assert "the flow run on the shot alone" in page and "not reproduce" not in page


def edited_table():
    Path("edited.tsv").write_text("# <b>by eye\ngather\tflo\n1\t9\n2\t11\n")
    return "edited.tsv"


def test_a_report_holds_what_repeats_its_run(in_folder):
    run("sfgrsynth nx=32 nt=250 shots=2 tfile=h.rsf > d.rsf")
    run("sfsegyout < d.rsf > line.sgy")
    run(
        f"sfgrbatch input=line.sgy output=a.sgy flow=sflowcut pinned={edited_table()} report=a.html"
    )
    held, first = json.loads(Path("a.json").read_text())["run"], Path("a.sgy").read_bytes()
    (source,) = held["inputs"]
    recorded = json.loads(Path("a.run.json").read_text())["made_from"]["first"]
    assert [source] == recorded and source["digest"] in Path("a.html").read_text()
    assert "# &lt;b&gt;by eye\ngather\tflo\n1\t9" in Path("a.html").read_text()
    Path("edited.tsv").unlink()
    Path("a.sgy").unlink()
    for table in held["tables"]:
        Path(held["folder"], table["name"]).write_text(table["text"])
    run(held["command"])
    assert Path("a.sgy").read_bytes() == first


def test_a_piped_input_is_known_by_its_samples(in_folder):
    def digest(seed):
        run(f"sfgrsynth nx=16 nt=100 shots=2 seed={seed} > d.rsf")
        run("sfgrqc < d.rsf flow=sflowcut inject=0 json=qc.json > qc.html")
        return json.loads(Path("qc.json").read_text())["facts"]["Samples read, SHA-256"]

    assert digest(1) == digest(1) != digest(2)


def test_estimates_are_tabulated_with_their_units():
    shots = [
        {"tnmo": [0, 2], "vnmo": [v, v + 1000], "flo": 8.0, "how": "helix"} for v in (5e3, 7e3)
    ]
    records = [Record("1", details={"estimates": [found]}) for found in shots]
    subject = Subject(parameters=[("sfx", {})], metres_per_unit=0.3048, units=[{"flo": "Hz"}])
    rows = {row.title: [row.unit, *row.cells] for row in estimate_rows(subject, records)}
    assert rows["NMO velocity at 1 s"] == ["ft/s", "6500", "5500", "7500"]
    assert rows["Low-cut corner"] == ["Hz", "8", "8", "8"] and rows["how"] == ["", "helix", "", ""]


@pytest.mark.slow
def test_the_page_opens_on_the_worst_shot_and_its_address_keeps_the_shot(browser, tmp_path):
    survey = Survey(shots=5)
    for index, share in ((1, 0.7), (3, 0.3)):
        survey.signals[index] = survey.signals[index] * share
        survey.stored[index] = survey.examined(index)
    page_text = draw_survey(SurveyQuality(5, survey.record, survey.traces), Subject()).decode()
    (tmp_path / "qc.html").write_text(page_text, encoding="utf-8")

    def shown(name):
        until(page, f"byId('shot').value === '{name}' && !report.shots.isBusy")

    with opened(browser, address := (tmp_path / "qc.html").as_uri()) as page:
        shown("104")
        assert "The worst shot is 104" in page.inner_text(".verdict")
        assert page.locator("#figures td.fault").first.inner_text() == "70"
        assert page.locator(".caption .figure.fault").first.inner_text() == "Damage 70 %"
        page.click("#list a:text('102')")
        page.click("nav a:text('Stacks')")
        page.reload()
        shown("102")
        page.fill("#shot", "999")
        page.keyboard.press("Enter")
        assert "no shot 999" in page.inner_text("#message") and page.input_value("#shot") == "102"
        page.fill("#shot", "105")
        page.keyboard.press("Enter")
        shown("105")
        assert not page.inner_text("#message")
        page.keyboard.press("ArrowLeft")
        page.keyboard.press("ArrowLeft")
        page.reload()
        shown("103")
        page.go_back()
        shown("102")
        page.goto(f"{address}#shot=7")
        shown("104")
        assert "no shot 7" in page.inner_text("#message")


@pytest.mark.slow
def test_the_page_prints_whole_without_having_been_scrolled(browser, report, tmp_path):
    import pypdfium2  # Like the browser, it is not needed by this file's other tests.

    (tmp_path / "qc.html").write_text(report, encoding="utf-8")
    with opened(browser, (tmp_path / "qc.html").as_uri()) as page:
        until(page, "report.stillStacks && report.shots.display.frame")
        document = pypdfium2.PdfDocument(page.pdf())
        assert not page.locator(".printed").count()
    pictures = []
    for sheet in document:
        for item in sheet.get_objects([pypdfium2.raw.FPDF_PAGEOBJ_IMAGE], max_depth=0):
            left, bottom, right, top = item.get_bounds()
            assert (
                0 <= left < right <= sheet.get_width() and 0 <= bottom < top <= sheet.get_height()
            )
            pictures.append(item.get_bitmap(render=True).to_numpy().std())
    # The shot and four stacks in three panels each, and a map. The charts are lines and text.
    assert len(pictures) == 5 * 3 + 1 and min(pictures) > 5
    text = "".join(sheet.get_textpage().get_text_range() for sheet in document)
    assert all(words in text for words in ("All offsets", "Frequency (Hz)", "110", "The run"))


@pytest.mark.slow
def test_confidence_tints_the_result(browser, in_folder):
    run("sfgrsynth nx=32 nt=250 shots=2 roll=30 tfile=h.rsf > d.rsf")
    run("sfsegyout < d.rsf > line.sgy")
    run("sfgroundroll < d.rsf confidence=c.rsf > s.rsf")
    run("sfgrqc < d.rsf signal=s.rsf confidence=c.rsf > stored.html")
    run("sfgrqc < d.rsf flow=sfgroundroll inject=0 gather=1 > made.html")
    run("sfgrbatch input=line.sgy output=clean.sgy survey=n control=0 inject=0 report=batch.html")
    assert "from 0 to 1" in refused("sfgrqc < d.rsf signal=s.rsf confidence=d.rsf > no.html")
    known = groundroll.open_survey("c.rsf")[0].gather.samples.ravel()
    for name in ("stored", "made", "batch"):
        with opened(browser, address := f"{(in_folder / name).as_uri()}.html") as page:
            page.goto(f"{address}#shot=1")
            until(page, "report.shots.index === 0 && !report.shots.isBusy")
            until_drawn(page, "report.shots.display")
            page.click("#shot-display button:text('Confidence')")
            until(page, "report.shots.display.panels[1].confidence")
            shown = page.evaluate("Array.from(report.shots.display.panels[1].confidence)")
        assert np.abs(shown - known).mean() < 0.05 < known.std(), name
