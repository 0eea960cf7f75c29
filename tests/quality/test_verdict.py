from dataclasses import replace

import numpy as np
import pytest

from groundroll import open_survey
from groundroll.quality.examine import Examination, examine
from groundroll.quality.record import Record
from groundroll.quality.verdict import judge
from groundroll.synthetic import make_shot
from reference import SHARED, needs_shared
from spoilt_results import low_cut, mixed, spoilt

SHOT = make_shot(seed=3, statics=0.002, coupling=0.1)
SPOILT = spoilt(SHOT.gather, SHOT.signal)


@pytest.fixture(scope="module")
def examination():
    return Examination.of(SHOT.gather)


def record_of(examination, signal, name="1"):
    found = examination.assess(signal.astype(np.float32))
    return Record(name, found.figures, details=found.details)


def kinds(verdict):
    return [shots[0][1].kind for shots in verdict.findings]


def test_the_true_signal_passes(examination):
    assert judge([record_of(examination, SHOT.signal)]).status == "pass"


@pytest.mark.parametrize("fault", SPOILT)
def test_each_fault_is_named(examination, fault):
    verdict = judge([record_of(examination, SPOILT[fault])])
    assert verdict.status == "fail" and fault in kinds(verdict)


def test_figures_have_their_closed_forms(examination):
    data = SHOT.gather.samples
    whole, scaled, doubled = (examination.assess(x).figures for x in (data, 0.7 * data, 2 * data))
    assert (whole["damage"], whole["added"]) == (0, 0)
    assert scaled["damage"] == pytest.approx(30, abs=0.01)
    assert doubled["added"] == pytest.approx(6.02, abs=0.02)
    assert "the cone gained 6.0 dB" in str(judge([record_of(examination, 2 * data)]).faults[0][-1])


def test_removing_random_noise_is_no_damage():
    shot = make_shot(seed=3, random=0.7)
    figures = examine("1", shot.gather, shot.signal).figures
    assert figures["damage"] < 10


def test_a_record_without_ground_roll_may_pass_unchanged():
    verdict = judge([examine("1", SHOT.gather.with_samples(SHOT.signal), SHOT.signal)])
    assert verdict.status == "pass" and "Nothing was removed" in verdict.summary


def test_a_copy_fails_though_few_of_its_shots_have_ground_roll(examination):
    quiet = examine("1", SHOT.gather.with_samples(SHOT.signal), SHOT.signal)
    assert judge([quiet] * 3 + [record_of(examination, SHOT.gather.samples)]).status == "fail"


def test_what_cannot_be_measured_does_not_pass():
    gather = replace(SHOT.gather, offsets=0 * SHOT.gather.offsets)
    assert judge([examine("1", gather, SHOT.signal)]).status == "unknown"
    assert judge([Record("1", {"removed": 9.0, "agreement": 20.0})]).status == "unknown"


def test_a_wiped_record_fails_even_without_reflections_to_follow():
    noise = np.random.default_rng(0).standard_normal(SHOT.signal.shape)
    gather = SHOT.gather.with_samples(noise)
    assert judge([examine("1", gather, gather.samples)]).status == "unknown"
    assert "weaker" in kinds(judge([examine("1", gather, 0.1 * gather.samples)]))


def test_a_verdict_claims_only_the_shots_that_it_measured(examination):
    good = record_of(examination, SHOT.signal)
    quiet = examine("2", SHOT.gather.with_samples(SHOT.signal), SHOT.signal)
    blind = Record("9", {"removed": 9.0, "agreement": 1.0})
    verdict = judge([good] * 2 + [quiet, blind])
    assert verdict.status == "pass" and "On 3 of 4 shots" in verdict.summary
    assert "left on the 2 shots that had" in verdict.summary and "1 shot (9)" in verdict.summary
    assert judge([good] * 2 + [blind]).status == "unknown"


def test_a_shot_in_which_sfgroundroll_found_nothing_is_not_passed(examination):
    good = record_of(examination, SHOT.signal)
    doubted = replace(good, details={**good.details, "estimates": [{"found": 0.05}]})
    assert judge([doubted]).status == "unknown"


def test_a_shot_within_limits_is_named_if_its_peers_are_far_better(examination):
    good, fair = (record_of(examination, share * SHOT.signal) for share in (1, 0.85))
    assert judge([fair]).status == judge([fair] * 9).status == "pass"
    verdict = judge([good] * 8 + [replace(fair, name="109")], {"none": ""})
    assert (verdict.status, verdict.headline) == ("look", "Look at 1 shot: 109.")


@needs_shared
def test_the_modelled_line():
    data, truth = (open_survey(SHARED / "hybrid/line" / n)[::5] for n in ("data.sgy", "signal.sgy"))
    shots = [(s.name, Examination.of(s.gather), t.gather.samples) for s, t in zip(data, truth)]

    def verdict_of(make):
        return judge([record_of(e, make(e.whole, signal, name), name) for name, e, signal in shots])

    assert verdict_of(lambda gather, signal, name: signal).status == "pass"
    for words, make in {
        "low frequencies": lambda gather, *_: low_cut(gather, 33),
        "traces are mixed": lambda gather, *_: mixed(gather.samples),
        "Nothing was removed": lambda gather, *_: gather.samples,
    }.items():
        verdict = verdict_of(make)
        assert verdict.status == "fail" and words in verdict.headline
    faults = {"106": "weaker", "121": "left", "141": "low"}
    verdict = verdict_of(lambda g, s, name: spoilt(g, s)[faults[name]] if name in faults else s)
    assert verdict.headline == "Look at 3 shots: 106, 121, 141."
