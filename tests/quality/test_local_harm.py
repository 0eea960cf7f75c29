"""Results that are ruined in one window, or hold false events, and whose means look good."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import hard_records as hard
import harms
from groundroll import open_survey, separate
from groundroll.quality.examine import Examination, examine
from groundroll.quality.report import Subject
from groundroll.quality.verdict import judge
from groundroll.quality.windows import Place
from groundroll.synthetic import make_shot
from reference import HYBRIDS, SHARED, load_hybrid, needs_shared
from spoilt_results import low_cut

SHOT = make_shot(seed=8, events=60, statics=0.002)
GATHER, TRUE = hard.offsets_only(SHOT.gather), SHOT.signal
WEIGHT = np.where(GATHER.times * 1000 > np.abs(GATHER.offsets)[:, None], 1, -1) * GATHER.times


@pytest.fixture(scope="module")
def examination():
    return Examination.of(GATHER)


def verdict_of(examination, signal, subject=None, **more):
    assessment = examination.assess(signal.astype(np.float32), **more)
    return judge([examination.brief_record("1", assessment)], subject=subject)


def test_a_loss_is_measured_and_placed_in_its_window(examination):
    found = examination.assess(TRUE * (1 - 0.6 * harms.between(GATHER, 2.2, 2.8)))
    assert found.figures["damage"] < 25 and found.figures["loss"] == pytest.approx(58, abs=4)
    start, end = Place(**found.details["places"]["loss"]).times
    assert 2.05 < start < 2.5 < end < 3.05


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("0-0.7 s muted", "window"),
        ("1.2-1.7 s 12 ms late", "false"),
        ("high lost before 1.5 s", "high"),
        ("far at a quarter", "window"),
        ("near muted after 1.5 s", "window"),
        ("0.7-1.2 s", "left"),
    ],
)
def test_harm_in_one_window_fails(examination, name, kind):
    (signal,) = (x for _, n, x in harms.local_harms(GATHER, TRUE, TRUE, WEIGHT) if n == name)
    verdict = verdict_of(examination, signal)
    assert verdict.status == "fail", verdict
    assert verdict.faults[0][0].kind == kind, str(verdict)


@pytest.mark.parametrize(
    ("options", "level"),
    [({"preset": "scattered", "seed": 21}, 1), ({"preset": "orthogonal"}, 0.25)],
)
def test_ground_roll_that_has_set_the_usual_level_is_found_all_the_same(options, level):
    shot = make_shot(shots=1, **options)
    noise = level * (shot.gather.samples - shot.signal)
    examination = Examination.of(replace(shot.gather, samples=shot.signal + noise))
    assert verdict_of(examination, shot.signal).status == "pass"
    (found,) = verdict_of(examination, shot.signal + 0.7 * noise).faults[0]
    assert (found.kind, found.measure) == ("left", "roll")


def test_a_window_that_is_turned_down_is_found_though_little_in_it_is_coherent():
    rough = np.random.default_rng(0).standard_normal(TRUE.shape) * TRUE[:, 400:].std()
    late = harms.between(GATHER, 1.6, 9)
    true = TRUE * (1 - late) + rough * late
    examination = Examination.of(GATHER.with_samples(GATHER.samples - TRUE + true))
    assert verdict_of(examination, true).status == "pass"
    found = examination.assess((true * (1 - 0.6 * harms.between(GATHER, 2, 2.7))).astype("f4"))
    assert found.figures["loss"] == pytest.approx(60, abs=3)


def test_planted_events_are_named(examination):
    for name, signal in harms.planted_events(GATHER, TRUE, SHOT.gather.velocity, WEIGHT):
        faults = verdict_of(examination, signal).faults[0]
        assert faults and (name != "added after 1.5 s" or faults[0].kind == "false"), name


def test_noise_that_is_smoothed_into_events_is_named_however_faint():
    gather, noise = harms.without_late_reflections(GATHER, TRUE)
    examination = Examination.of(replace(gather, velocity=SHOT.gather.velocity))
    assert verdict_of(examination, noise).status == "pass"
    smooth = next(harms.smoothed_into_events(gather, noise, SHOT.gather.velocity, WEIGHT))[1]
    for level in (1, 0.2):
        faint = smooth * (1 - (1 - level) * harms.between(gather, harms.scrambled_from(gather), 9))
        assert "false" in [fault.kind for fault in verdict_of(examination, faint).faults[0]]
    # As the survey pass may, sfgroundroll vouches for events that this shot alone cannot show.
    figures = examination.assess(smooth.astype("f4"), confidence=np.ones_like(TRUE)).figures
    assert (
        figures["continuity"] == 0 < examination.assess(smooth.astype("f4")).figures["continuity"]
    )


@pytest.mark.parametrize("options", [hard.SOFT_GROUND, hard.HARD_ROCK], ids=["soft", "hard"])
def test_soft_ground_and_hard_rock_are_judged_in_their_own_scale(options):
    shot = make_shot(**options)
    examination = Examination.of(hard.offsets_only(shot.gather))
    assert verdict_of(examination, shot.signal).status == "pass"
    assert verdict_of(examination, shot.signal / 3).status == "fail"
    left = verdict_of(examination, 0.1 * shot.signal + 0.9 * shot.gather.samples)
    assert left.status == "fail" and "ground roll is" in left.headline


def test_advice_fits_the_flow_and_the_place(examination):
    def advice(signal, *parameters):
        return verdict_of(examination, signal, Subject(parameters=parameters)).faults[0][0].advice

    cut, muted = low_cut(GATHER.with_samples(TRUE), 40), TRUE * (GATHER.times > 0.8)
    assert "flo=" in advice(cut, ("sflowcut", {})) and "flo=" not in advice(cut, ("sffkfilter", {}))
    assert "mute" in advice(muted)
    late = TRUE + (GATHER.samples - TRUE) * (GATHER.times > 1)
    assert "tmax=" in advice(late, ("sfgroundroll", {"tmax": "1"}))
    assert "strength=" in advice(late, ("sfgroundroll", {}))


def test_offsets_are_told_in_the_users_unit(examination):
    signal = TRUE * (np.abs(GATHER.offsets) < 1000)[:, None] + TRUE * 1e-3
    texts = [
        verdict_of(examination, signal, Subject(metres_per_unit=size)).faults[0][0].evidence
        for size in (1, 0.3048)
    ]
    farthest = np.abs(GATHER.offsets).max()
    assert f"to {farthest:.0f} m" in texts[0] and f"to {farthest / 0.3048:.0f} ft" in texts[1]


@needs_shared
@pytest.mark.slow
def test_few_bad_results_pass_on_real_records_and_every_true_signal_does():
    passed = count = 0
    for case in map(load_hybrid, HYBRIDS):
        examination = Examination.of(case.gather)
        assert verdict_of(examination, case.signal).status == "pass"
        for _, _, signal in harms.ruined(case, case.signal, examination.yardstick.velocity):
            passed, count = passed + (verdict_of(examination, signal).status == "pass"), count + 1
    assert count > 400 and passed <= 0.02 * count


@needs_shared
def test_ground_roll_that_is_smeared_flat_is_not_taken_for_reflections():
    gather = load_hybrid(5).gather
    verdict = verdict_of(Examination.of(gather), separate(gather, method="radonsep").signal)
    assert [found.measure for found in verdict.faults[0]] == ["roll"]


@needs_shared
@pytest.mark.parametrize("number", [1, 13, 14])
def test_true_signals_pass_under_noise_that_fills_one_side_or_fades_into_them(number):
    case = next(islice(hard.crosses(), number, None))
    assert verdict_of(Examination.of(case.gather), case.signal).status == "pass"


@needs_shared
@pytest.mark.slow
def test_ruined_results_of_the_texas_line_fail():
    shots = [shot.gather for shot in open_survey(SHARED / "field/texas-line.sgy")[::3]]
    examinations = [Examination.of(gather) for gather in shots]
    ours = [separate(gather).signal for gather in shots]

    def status(make):
        found = (e.assess(make(g, x).astype("f4")) for e, g, x in zip(examinations, shots, ours))
        return judge([e.brief_record("1", x) for e, x in zip(examinations, found)]).status

    assert status(lambda g, x: x) == "pass"
    assert status(lambda g, x: separate(g, method="lowcut", flo=40, tmax=1).signal) == "fail"
    assert status(lambda g, x: x * (g.times > 0.6)) == "fail"
    assert status(lambda g, x: x - low_cut(g.with_samples(x), 45)) == "fail"


@needs_shared
@pytest.mark.slow
def test_shots_that_surface_waves_fill_get_no_verdict():
    records = [examine("1", g, separate(g).signal) for g, _ in hard.hammer_shots()]
    verdict = judge(records)
    assert verdict.status == "unknown" and "too few reflections" in verdict.summary
