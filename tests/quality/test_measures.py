from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.stats import spearmanr

from groundroll.errors import DataError, ParameterError
from groundroll.methods.chain import parse_chain
from groundroll.quality.examine import Examination, examine
from groundroll.quality.injection import RepeatedChain, injection_test
from groundroll.quality.measures import MEASURES
from groundroll.synthetic import make_shot
from spoilt_results import damaging_chains, leaving_chains, low_cut

CONE = (150, 1000)
SHOT = make_shot(seed=5)


def test_injection_of_chains_with_closed_forms():
    nothing = injection_test(lambda g: g.samples, SHOT.gather, cone=CONE)
    assert nothing.kept > 100 and nothing.removed == 0
    halved = injection_test(lambda g: g.samples / 2, SHOT.gather, cone=CONE)
    assert (halved.kept, halved.removed) == pytest.approx((6.02, 6.02), abs=0.01)


def test_injection_measures_only_inside_the_cone_with_a_gain_of_time():
    gather = SHOT.gather
    inside = gather.times * 1000 >= np.abs(gather.offsets)[:, None]
    early = gather.times < 1
    found = injection_test(lambda g: g.samples * inside, gather, cone=CONE)
    assert found.kept > 100 and found.removed == 0
    found = injection_test(lambda g: g.samples * early, gather, cone=inside)
    power = (gather.samples * gather.times * inside) ** 2
    assert found.removed == pytest.approx(10 * np.log10(power.sum() / power[:, early].sum()))


@pytest.mark.parametrize("preset", ["split-spread", "receiver-line", "land"])
def test_injected_reflections_are_about_as_strong_as_the_real_ones(preset):
    shot = make_shot(preset, seed=2)
    injected = injection_test(lambda g: g.samples, shot.gather).injected
    assert 0.4 < injected.std() / shot.signal.std() < 2
    assert not injected[~shot.gather.live].any()


def test_some_injected_reflections_dip():
    found = injection_test(lambda g: (g.samples + g.samples[::-1]) / 2, SHOT.gather, cone=CONE)
    # Folding the spread keeps every flat reflection and half the energy of a dipping one.
    assert 5 < found.kept < 14


def test_an_empty_or_backward_cone_is_refused():
    with pytest.raises(ParameterError, match="slower first"):
        injection_test(lambda g: g.samples, SHOT.gather, cone=(900, 100))
    with pytest.raises(DataError, match="no recorded sample"):
        injection_test(lambda g: g.samples, SHOT.gather, cone=(0, 1))


def test_a_repeated_chain_keeps_its_first_choices():
    other = make_shot(rollfreq=25).gather
    chain, fresh = (RepeatedChain(parse_chain("sflowcut spare=n")) for _ in range(2))
    first, second = chain(SHOT.gather), chain(other)
    both = chain(other.with_samples(other.samples + SHOT.gather.samples))
    assert np.allclose(both, first + second, atol=1e-3)
    assert not np.allclose(fresh(other), second, atol=0.1)


def correlations(shot, chains):
    """Each measure's rank correlation with true S/N, signed so that 1 is right."""
    examination = Examination.of(shot.gather, CONE)
    rows = [examination.assess(f(shot.gather), f, True, shot.signal).figures for f in chains]
    truth = [row["snr"] for row in rows]
    return lambda name: MEASURES[name].better * spearmanr(truth, [r[name] for r in rows])[0]


@pytest.mark.parametrize("preset", ["split-spread", "receiver-line", "scattered"])
def test_blind_measures_rank_results_as_true_snr_does(preset):
    shot = make_shot(preset, seed=7)
    damage = correlations(shot, damaging_chains(shot))
    assert damage("kept") > 0.8
    residue = correlations(shot, leaving_chains(shot))
    assert residue("agreement") > 0.8
    corners = correlations(shot, [partial(low_cut, corner=f) for f in (10, 16, 22, 30, 45, 70)])
    assert corners("agreement") > 0.8


def test_the_velocity_spectrum_peaks_at_the_true_velocity():
    shot = make_shot(roll=0, velerror=0, tevents=[0.8], vary=0)
    yardstick = Examination.of(shot.gather, CONE).yardstick
    trials = np.arange(1500, 3500, 25.0)
    (panel,) = yardstick.velocity_spectra([shot.signal], trials)
    assert trials[panel[:, 200].argmax()] == pytest.approx(1800 + 0.8 * 560, abs=30)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_figures_depend_on_neither_scale_nor_trace_order(scale):
    def figures(gather, signal):
        return examine("1", gather, signal, rerun=partial(low_cut, corner=20), cone=CONE).figures

    order = np.random.default_rng(0).permutation(120)
    changed = SHOT.gather.with_samples(SHOT.gather.samples * scale).take(order)
    expected = figures(SHOT.gather, 0.8 * SHOT.signal)
    assert figures(changed, 0.8 * scale * SHOT.signal[order]) == pytest.approx(expected, abs=0.02)


def test_a_chain_that_did_not_make_the_result_is_noted():
    record = examine("1", SHOT.gather, SHOT.signal, rerun=lambda g: g.samples, cone=CONE)
    assert (
        record.figures["kept"] > 100
        and "run on the shot alone, whose result differs" in record.notes[0]
    )


def test_of_several_components_the_vertical_is_examined():
    gather = replace(SHOT.gather, components=np.tile([14, 12, -1], 40))
    record = examine("1", gather, SHOT.signal, cone=CONE)
    assert record.arrays["traces"].tolist() == list(range(1, 120, 3))
