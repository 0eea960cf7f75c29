"""The script that makes the shipped weights, and its agreement with the code that runs them."""

from pathlib import Path

import numpy as np
import pytest

from groundroll.analysis.statics import normal_moveout
from groundroll.methods.groundroll import weights
from groundroll.methods.groundroll.line import Line
from groundroll.methods.groundroll.stages import stages
from groundroll.synthetic import make_shot
from training.chance import Chance
from training.gathers import draw_example

torch = pytest.importorskip("torch", reason="training needs PyTorch")

from training import loss  # noqa: E402
from training.__main__ import train  # noqa: E402
from training.backend import TorchBackend  # noqa: E402

NO_SHOTS = Path(), 0


def shipped():
    arrays = weights.trained().weights
    return TorchBackend({name: torch.tensor(a, requires_grad=True) for name, a in arrays.items()})


def test_the_weights_are_small():
    assert Path(weights.__file__).with_suffix(".npz").stat().st_size < 5e6


def test_numpy_in_slabs_gives_what_pytorch_gives_whole():
    gather = make_shot("land", nx=75, nt=500).gather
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


def test_a_run_writes_weights_that_fit_the_network(tmp_path):
    train(tmp_path, steps=1, rate=1e-3, shots=0, seed=0)
    with np.load(tmp_path / "weights.npz") as made:
        shapes = {name: array.shape for name, array in made.items()}
    assert shapes == {name: array.shape for name, array in weights.trained().weights.items()}
