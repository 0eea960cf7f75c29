from dataclasses import replace

import numpy as np
import pytest

import groundroll
from groundroll.analysis.excess import Excess
from groundroll.errors import ParameterError
from groundroll.gather import STANDARD
from groundroll.methods.neural.flattening import FlatSpectra
from groundroll.synthetic import make_shot
from reference import load_case, needs_shared, read_packed, snr

pytest.importorskip("torch")


def separate(gather, **options):
    return groundroll.separate(
        gather, method="dipsep", outputs=("groundroll", "scattered"), **options
    )


@pytest.fixture(scope="module")
def shot():
    return make_shot("patch-3d", ny=2, nt=256, tevents=(0.45, 0.7))


@needs_shared
@pytest.mark.slow
def test_reference_3d_shot():
    metrics = pytest.importorskip("skimage.metrics")
    case = load_case("patch-3d")
    result = separate(case.gather)
    truth = read_packed(case.folder / "groundroll.rsf")[0]
    lines = zip(truth, result.panels["groundroll"].reshape(truth.shape))
    scores = [metrics.structural_similarity(*pair, data_range=np.ptp(truth)) for pair in lines]
    assert min(scores) > 0.9835
    assert snr(case.signal, result.signal) > 21


@pytest.mark.slow
def test_both_stages_find_their_parts_and_stop(shot):
    result = separate(shot.gather)
    assert result.estimates["vlmo"] == pytest.approx([shot.modes[0].vslow], rel=0.05)
    assert max(result.estimates["iterations"]) < 600
    assert snr(shot.groundroll, result.panels["groundroll"]) > 18
    assert snr(shot.signal, result.signal) > 18
    np.testing.assert_allclose(sum(result.panels.values()), result.noise, atol=1e-5)


def test_either_stage_runs_alone(shot):
    first = separate(shot.gather, stage="groundroll", vlmo=(shot.modes[0].vslow, 300), niter=60)
    assert first.estimates["iterations"] == (60, 60)
    assert not first.panels["scattered"].any()
    assert snr(shot.groundroll, first.noise) > 12
    second = separate(shot.gather, stage="reflections", niter=(1, 80))
    assert second.estimates["iterations"] == (80,)
    assert not second.panels["groundroll"].any()
    assert snr(shot.signal, second.signal) > 12


@pytest.mark.slow
def test_second_stage_stops_before_it_draws_scattered_noise():
    shot = make_shot(
        "scattered", ny=8, nx=60, dx=25, dy=140, nt=550, events=12, modes=3, random=0.3
    )
    assert snr(shot.signal, separate(shot.gather, stage="reflections").signal) > 8


@pytest.mark.slow
def test_the_unet_beats_a_running_mean():
    from groundroll.methods.dipsep.fast import running_mean

    shot = make_shot(nx=80, nt=400, events=10, seed=1)
    gather = replace(shot.gather, scale=STANDARD)  # That of its reflections, for both.
    flat = FlatSpectra.after_nmo(gather, gather.velocity, Excess(gather))
    mean = flat.recorded(running_mean(flat, flat.level()))
    drawn = separate(gather, stage="reflections", restore=False).signal
    assert snr(shot.signal, drawn) > snr(shot.signal, mean) + 1


def test_follows_a_dispersive_mode():
    shot = make_shot(nx=60, nt=400, modes=1, events=10)
    assert snr(shot.groundroll, separate(shot.gather, stage="groundroll", niter=120).noise) > 12


def test_without_ground_roll_the_first_stage_takes_nothing():
    shot = make_shot("three-events", roll=0, erratic=0, random=0.05)
    assert not separate(shot.gather, stage="groundroll").noise.any()


@pytest.mark.slow
def test_paper_preset_stops_while_it_holds_only_the_flat_event():
    shot = make_shot("patch-3d", ny=1, nx=24, dx=20, nt=128, tevents=(0.25,))
    options = {"stage": "groundroll", "vlmo": shot.modes[0].vslow, "lr": 2e-3}
    result = separate(shot.gather, preset="paper", **options)
    assert snr(shot.groundroll, result.noise) > snr(shot.groundroll, shot.gather.samples) + 3


@pytest.mark.parametrize("options", [{"niter": (1, 2, 3)}, {"vlmo": (500,) * 13}, {"vlmo": 0}])
def test_refusals(shot, options):
    with pytest.raises(ParameterError, match=next(iter(options))):
        separate(shot.gather, **options)
