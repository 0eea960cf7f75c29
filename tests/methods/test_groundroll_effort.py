"""The work that sfgroundroll spares itself: on quiet frames, and on a shot that it has seen."""

from dataclasses import replace

import numpy as np
import pytest

import groundroll
from groundroll.methods.groundroll import METHOD, effort, network
from groundroll.separator.contract import Separator
from groundroll.separator.method import Context
from groundroll.synthetic import make_shot
from reference import snr

SHOT = make_shot("scattered", nx=64, nt=400, statics=0.003)


@pytest.fixture
def frames_seen(monkeypatch):
    """Of each run of the network, in turn."""
    seen, session = [], network._session

    class Watched:
        def __init__(self, stage):
            self.session = session(stage)
            self.get_inputs = self.session.get_inputs

        def run(self, names, given):
            seen.append(given["frames"].size)
            return self.session.run(names, given)

    monkeypatch.setattr(network, "_session", Watched)
    return seen


def test_a_long_quiet_end_gets_one_stage_and_loses_nothing(frames_seen, monkeypatch):
    shot = make_shot(nx=32, dx=20, nt=2000, seed=2, statics=0.003)
    cut = groundroll.separate(shot.gather).signal
    assert max(frames_seen[1:]) < 0.7 * frames_seen[0]
    monkeypatch.setattr(effort, "_WORTH_CUTTING", 0)
    assert snr(shot.signal, cut) > snr(shot.signal, groundroll.separate(shot.gather).signal) - 0.3


@pytest.mark.parametrize("values", [{}, {"random": True}, {"strength": 0.6}])
def test_a_second_separation_runs_no_network_and_scores_the_same(frames_seen, values):
    separator, lent = Separator(METHOD, values), {}
    first = separator(SHOT.gather, Context(loaded={"alignments": lent})).signal
    helped = replace(SHOT.gather, companions={"prior": first})
    frames_seen.clear()
    again = separator(helped, Context(loaded={"alignments": dict(lent)})).signal
    assert not frames_seen
    afresh = separator(helped).signal
    assert snr(afresh, again) > snr(SHOT.signal, afresh) + 15
    alone = separator(SHOT.gather, Context(loaded={"alignments": dict(lent)})).signal
    np.testing.assert_allclose(alone, first, atol=1e-4 * np.abs(first).max())


def test_the_memory_of_a_line_of_another_size_is_not_used(frames_seen):
    separator, lent = Separator(METHOD, {}), {}
    separator(SHOT.gather, Context(loaded={"alignments": lent}))
    (tile,) = lent.values()
    tile["memory-local"] = tile["memory-local"][..., 1:]
    frames_seen.clear()
    helped = replace(SHOT.gather, companions={"prior": SHOT.signal})
    assert snr(SHOT.signal, separator(helped, Context(loaded={"alignments": lent})).signal) > 20
    assert len(frames_seen) == network.STAGES


@pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
@pytest.mark.parametrize("has_reflections", [True, False])
def test_a_glance_serves_for_estimates_only_where_reflections_are_plain(has_reflections):
    shot = make_shot(nx=60, nt=500)
    gather = replace(shot.gather, velocity=None)
    if not has_reflections:
        gather = gather.with_samples(gather.samples - shot.signal)
    whole, quick = (
        Separator(METHOD)(gather, Context(only_estimates=flag)) for flag in (False, True)
    )
    assert quick.noise.any() != has_reflections
    assert quick.estimates["found"] == pytest.approx(whole.estimates["found"], abs=0.05)
    assert {**quick.estimates, "found": 0} == {**whole.estimates, "found": 0}
