"""Ground roll that could pass for reflections must not make a true signal fail."""

from dataclasses import replace

import numpy as np
import pytest

import harms
from examined_surveys import Survey
from groundroll.quality.examine import Examination
from groundroll.quality.survey import SurveyQuality
from groundroll.quality.verdict import judge
from groundroll.synthetic import make_shot
from hard_records import SURVEYS, rescaled
from reference import load_hybrid, needs_shared
from spoilt_results import spoilt

BESIDE = {"preset": "receiver-line", "nx": 48, "nt": 500}


def statuses(noise, **options):
    """Of the true signal, a low-cut of it, and zeros, with the preset's noise multiplied."""
    shot = make_shot(seed=2, **options)
    true, samples = shot.signal, shot.signal + noise * (shot.gather.samples - shot.signal)
    gather = replace(shot.gather, samples=samples.astype("f4"), velocity=None)
    examination = Examination.of(gather)
    found = (
        examination.assess(x.astype("f4")) for x in (true, spoilt(gather, true)["low"], 0 * true)
    )
    return [judge([examination.brief_record("1", x)]).status for x in found]


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "orthogonal", "shots": 1},
        {"preset": "scattered", "nx": 48, "dx": 12, "nt": 500},
        BESIDE | {"dx": 25, "y0": 500},
    ],
    ids=lambda options: options["preset"],
)
def test_a_shot_that_ground_roll_buries_gets_no_verdict(options):
    assert statuses(5, **options) == ["unknown", "unknown", "fail"]


@pytest.mark.parametrize(("dx", "y0"), [(15, 300), (25, 500)])
def test_faint_ground_roll_that_meets_the_line_side_on_is_not_taken_for_reflections(dx, y0):
    assert statuses(0.1, dx=dx, y0=y0, **BESIDE) == ["pass", "fail", "fail"]


def test_the_stack_of_buried_shots_is_not_judged():
    survey = Survey(shots=16, nx=48, nt=400, events=30, move=1)
    for index, shot in enumerate(survey.shots):
        is_near = np.abs(shot.gather.offsets[:, None]) < 160
        survey.signals[index] = shot.signal * np.where(is_near, 0.2, 1).astype(np.float32)
        survey.stored[index] = survey.examined(index)

    def buried(index):
        record = survey.record(index)
        return replace(record, details={**record.details, "is_buried": True})

    assert SurveyQuality(16, survey.record, survey.traces).verdict.of_stack
    assert SurveyQuality(16, buried, survey.traces).verdict.of_stack is None


@needs_shared
def test_loud_high_frequencies_do_not_hide_the_band_between_them_and_the_ground_roll():
    case = load_hybrid(2)
    weakened = case.signal * (1 - harms.between(case.gather, 2.2, 3.0) * 2 / 3)
    examination = Examination.of(rescaled(case.gather, *SURVEYS["crustal"]))
    found = (examination.assess(x.astype("f4")) for x in (case.signal, weakened))
    assert [judge([examination.brief_record("1", x)]).status for x in found] == ["pass", "fail"]
