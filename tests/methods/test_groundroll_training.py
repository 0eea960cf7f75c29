"""The script that makes the shipped weights, and its agreement with the code that runs them."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from groundroll.analysis.scale import in_standard_units
from groundroll.analysis.statics import normal_moveout
from groundroll.methods.groundroll import features, weights
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.stages import stages
from groundroll.synthetic import make_shot
from training.chance import Chance
from training.gathers import draw_example

torch = pytest.importorskip("torch", reason="training needs PyTorch")

from training import loss  # noqa: E402
from training.__main__ import RECIPE, fingerprint  # noqa: E402
from training.backend import TorchBackend  # noqa: E402

NO_SHOTS = Path(), 0


def stored():
    """The shipped weights, and apart from them, what training recorded of itself."""
    with np.load(Path(weights.__file__).with_suffix(".npz")) as file:
        arrays = dict(file)
    return arrays, {name: arrays.pop(name) for name in ("recipe", "fingerprint")}


def shipped():
    arrays = stored()[0]
    return TorchBackend(
        {name: torch.tensor(a).float().requires_grad_() for name, a in arrays.items()}
    )


def test_the_weights_come_from_this_recipe_and_these_features():
    arrays, facts = stored()
    assert facts["recipe"].tolist() == list(RECIPE.values())
    np.testing.assert_allclose(fingerprint(arrays), facts["fingerprint"], atol=0.05)


def test_a_changed_feature_changes_the_fingerprint(monkeypatch):
    monkeypatch.setattr(features, "_LOG_SCALE", np.float32(0.22))
    arrays, facts = stored()
    assert np.nanmax(np.abs(fingerprint(arrays) - facts["fingerprint"])) > 0.1


def test_the_weights_are_small():
    assert Path(weights.__file__).with_suffix(".npz").stat().st_size < 5e6


def test_numpy_in_slabs_gives_what_pytorch_gives_whole():
    gather = in_standard_units(make_shot("land", nx=75, nt=500).gather)
    line = Line(normal_moveout(gather, gather.velocity), gather.recorded)
    ours, theirs = (
        list(stages(line, b))[-1][0].expectation for b in (weights.trained(), shipped())
    )
    np.testing.assert_allclose(ours.kept, theirs.kept.detach(), atol=5e-3)
    np.testing.assert_allclose(ours.amplitudes, theirs.amplitudes.detach(), rtol=2e-2)


def test_examples_repeat_and_their_parts_add_up():
    for seed in range(12):
        example, again = (draw_example(Chance(9, seed), *NO_SHOTS) for _ in range(2))
        assert np.array_equal(example.gather.samples, again.gather.samples)
        assert np.isfinite(example.weight).all() and np.abs(example.gather.samples).max() <= 1.001
        noise = (example.gather.samples - example.kept) * example.weight
        assert not (example.inside & example.outside).any()
        if example.inside.any() and example.outside.any():
            assert noise[example.inside].std() > noise[example.outside].std()


def test_the_gradient_is_the_slope_of_the_loss(monkeypatch):
    # Earlier stages reach later ones through features too, which training does not follow.
    monkeypatch.setattr(loss, "_STAGE_WEIGHTS", (0, 0, 1))
    monkeypatch.setattr(loss, "_BELIEF_WEIGHT", 0.0)  # Its targets follow the output too.
    backend, example = shipped(), draw_example(Chance(9, 1), *NO_SHOTS)
    loss.backpropagate(backend, example, Chance(0))
    for name in ("2.head.out.bias", "2.fine.in", "2.coarse0.in", "2.ray.in"):
        weight, values = backend.weights[name], []
        slope = weight.grad.norm().item()
        step = 0.0005 * weight.grad / slope**2
        gradients = {key: tensor.grad.clone() for key, tensor in backend.weights.items()}
        for sign in (1, -2, 1):
            weight.data += sign * step
            values.append(loss.backpropagate(backend, example, Chance(0))[0])
        assert values[0] - values[1] == pytest.approx(0.001, rel=0.05)
        for key, tensor in backend.weights.items():
            tensor.grad = gradients[key]


@pytest.mark.slow
def test_a_run_repeats_and_writes_weights_that_fit_the_network(tmp_path):
    made = []
    for jobs in (1, 2):
        (folder := tmp_path / str(jobs)).mkdir()
        command = ["-m", "training", folder, "--steps", "2", "--shots", "0", "--jobs", str(jobs)]
        subprocess.run([sys.executable, *command], check=True, cwd=Path(loss.__file__).parents[1])
        with np.load(folder / "weights.npz") as file:
            made.append(dict(file))
    np.testing.assert_equal(*made)
    shapes = {name: array.shape for name, array in made[0].items()}
    assert shapes == {name: array.shape for name, array in weights.trained().weights.items()}
