"""The figures and the verdict follow the gather's scale, and not its length."""

from functools import cache

import numpy as np
import pytest

from groundroll.quality.examine import Examination
from groundroll.quality.record import Record
from groundroll.quality.verdict import judge
from groundroll.synthetic import make_shot
from hard_records import SURVEYS, offsets_only, rescaled
from spoilt_results import spoilt

# The spread reaches ahead of the cone.
SHOT = make_shot(seed=3, nx=120, statics=0.002, coupling=0.1, breaks=1)
GATHER = offsets_only(SHOT.gather)
TRUE = SHOT.signal + SHOT.noises["breaks"]
RESULTS = {"true": TRUE} | {k: spoilt(GATHER, TRUE)[k] for k in ("low", "mixed", "left")}


@cache
def assessed(time, velocity, length):
    """The figures and the faults of each result, and what the injection test keeps of a filter."""
    gather = rescaled(GATHER, time, velocity, length)
    examination, found = Examination.of(gather), {}
    for name, result in RESULTS.items():
        # What a longer record adds is left as it is.
        signal = np.hstack([result, gather.samples[:, GATHER.nsamples :]]).astype(np.float32)
        assessment = examination.assess(signal)
        verdict = judge([Record("1", assessment.figures, details=assessment.details)])
        found[name] = assessment.figures, verdict.status, [x.kind for x in verdict.faults[0]]

    def smoothed(given):
        return (given.samples + np.roll(given.samples, 2, axis=1)) / 2

    return found, examination.assess(smoothed(gather), smoothed, exact=True).figures["kept"]


@pytest.mark.parametrize("survey", ["hammer", "crustal", "long record", "hammer, long record"])
def test_the_verdict_is_the_same(survey):
    (usual, usual_kept), (found, kept) = assessed(1, 1, 1), assessed(*SURVEYS[survey])
    assert [status for _, status, _ in usual.values()] == ["pass", "fail", "fail", "fail"]
    for name, (figures, *verdict) in found.items():
        assert verdict == list(usual[name][1:]), name
        # A low-cut's Damage moves with the few low frequencies that are trusted; its loss does not.
        for harm in ("loss",) if name == "low" else ("loss", "damage"):
            assert figures[harm] == pytest.approx(usual[name][0][harm], abs=5), name
        assert figures["left"] == pytest.approx(usual[name][0]["left"], abs=1.5), name
    assert kept == pytest.approx(usual_kept, abs=1)
