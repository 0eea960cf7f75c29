from dataclasses import replace

import numpy as np
import pytest

import groundroll
from groundroll.errors import ParameterError
from groundroll.gather import STANDARD, Gather
from groundroll.methods.inrsep import InrsepOptions
from groundroll.methods.inrsep.separate import prepare
from groundroll.synthetic import make_shot
from reference import load_case, needs_shared, snr

torch = pytest.importorskip("torch")


def separate(gather, **options):
    return groundroll.separate(gather, method="inrsep", **options)


@needs_shared
@pytest.mark.parametrize(
    ("name", "floor"),
    [("three-events", 22), ("split-spread", 22), ("scattered", 20), ("patch-3d", 28)],
)
def test_reference_gathers(name, floor):
    case = load_case(name)
    assert snr(case.signal, separate(case.gather).signal) > floor


@pytest.mark.parametrize("seed", [0, 2])
def test_reaches_the_papers_figure_on_its_kind_of_gather(seed):
    shot = make_shot("three-events", seed=seed)
    assert snr(shot.signal, separate(shot.gather).signal) > 23.2


def test_training_pays_and_a_wrong_velocity_does_no_harm():
    shot = make_shot("three-events", random=0.1)
    wrong = replace(shot.gather, velocity=1.06 * shot.gather.velocity)
    learned, frozen = (snr(shot.signal, separate(wrong, lr=lr).signal) for lr in (None, 1e-9))
    assert learned > max(frozen + 1, 24)


def test_follows_statics():
    shot = make_shot("three-events", random=0.05, statics=0.003)
    assert snr(shot.signal, separate(shot.gather, restore=False).signal) > 20


def test_first_arrivals_are_restored():
    shot = make_shot("three-events", random=0, erratic=0, breaks=1, x0=400, dx=20, nx=50)
    breaks = shot.noises["breaks"]
    kept, bare = (separate(shot.gather, restore=flag).signal for flag in (True, False))
    assert snr(shot.signal + breaks, kept) > snr(shot.signal + breaks, bare) + 6


def test_paper_preset_converges_on_the_closed_form_of_its_objective():
    times, offsets = np.arange(16) * 0.004, np.arange(1.0, 11)
    samples = np.outer(1 + np.cos(offsets * 0.7), np.sin(90 * times + 0.3))
    derivative = np.diff(np.eye(10), axis=0)
    exact = np.linalg.solve(np.eye(10) + 3 * derivative.T @ derivative, samples)
    gather = Gather(samples, 0.004, offsets * 1e-3, velocity=np.full(16, 5000.0))
    found = separate(gather, preset="paper", back="inverse", mu=3, width=48, omega0=10, epochs=400)
    assert snr(exact, found.signal) > 25 > 15 > snr(exact, samples)


def test_paper_preset_returns_by_the_adjoint_unless_asked():
    shot = make_shot("three-events", nx=8, dx=100, nt=100, tevents=(0.15,), roll=0)
    options = {"preset": "paper", "epochs": 2, "width": 8}
    default, adjoint, inverse = (
        separate(shot.gather, back=back, **options).signal for back in (None, "adjoint", "inverse")
    )
    assert np.array_equal(default, adjoint)
    assert np.linalg.norm(adjoint) > 1.1 * np.linalg.norm(inverse)


def test_last_layer_gives_the_gaussian_models_mean_and_likelihood_gradient():
    from groundroll.methods.inrsep.separable import LastLayer

    generator = torch.Generator().manual_seed(0)
    features = torch.randn(9, 3, generator=generator, requires_grad=True)
    data, weight = torch.randn(9, 2, generator=generator), 0.5 + torch.rand(9, generator=generator)
    slopes = 0.7 * features.diff(dim=0)
    layer = LastLayer(features[None], slopes[None], data[None, None], weight[None, None])
    # The same model, written as one covariance between the traces.
    signal = features @ torch.linalg.inv(torch.eye(3) + slopes.T @ slopes) @ features.T
    total = signal + torch.diag(1 / weight)
    solved = torch.linalg.solve(total, data)
    torch.testing.assert_close(layer.fit()[0][:, 0, 0], signal @ solved, atol=1e-4, rtol=0)
    found, wanted = (
        torch.autograd.grad(loss, features, retain_graph=True)[0]
        for loss in (layer.loss(), (data * solved).sum() + torch.logdet(total))
    )
    torch.testing.assert_close(found, wanted, atol=1e-3, rtol=0)


def test_clip_mute_and_band_pass():
    times = np.arange(500) * 0.004
    low, high = np.sin(2 * np.pi * 3 * times + 1), np.sin(2 * np.pi * 40 * times + 1)
    gather = Gather(
        np.tile(low + high, (3, 1)), 0.004, np.array([100.0, 500, 1000]), scale=STANDARD
    )
    clipped = prepare(gather, InrsepOptions(pclip=50)).samples
    assert np.abs(clipped).max() == pytest.approx(np.median(np.abs(gather.samples)))
    muted = prepare(gather, InrsepOptions(vmute=1000, tmute=0.1)).samples
    assert not muted[2, times < 1.1].any()
    np.testing.assert_allclose(muted[2, times > 1.15], gather.samples[2, times > 1.15])
    passed = prepare(gather, InrsepOptions(flo=12, fhi=110)).samples
    assert snr(high[50:-50], passed[0, 50:-50]) > 25


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"flo": 30, "fhi": 20}, "swap"),
        ({"fhi": 125}, "Nyquist"),
        ({"tmute": 0.1}, "vmute="),
        ({"vmute": 1000, "tmute": 9}, "whole gather"),
        ({"back": "adjoint"}, "preset=paper"),
        ({"device": "tpu"}, "unknown"),
        ({"device": "cuda:99"}, "not present"),
        ({"snapiter": (1,)}, "snapshots="),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ParameterError, match=words):
        separate(make_shot(nx=8, nt=60).gather, **options)
