"""The recipe that makes the shipped network, and its agreement with the code that runs it."""

import json
import subprocess
import sys
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from groundroll.methods.groundroll import features, network
from groundroll.methods.groundroll.stages import stages
from training.chance import Chance
from training.examples import prepared
from training.gathers import Size, draw_example, draw_size

torch = pytest.importorskip("torch", reason="training needs PyTorch")

from training import export, loss  # noqa: E402
from training.batches import Batch, collated  # noqa: E402
from training.engine import TorchEngine  # noqa: E402
from training.train import Recipe  # noqa: E402
from training.unet import new_stages  # noqa: E402

NO_SHOTS = Path(), 0
CPU = TorchEngine(torch.device("cpu"))


def recorded(key):
    """What training wrote of itself in each stage's file."""
    notes = (network._session(stage).get_modelmeta() for stage in range(network.STAGES))
    return [json.loads(note.custom_metadata_map[key]) for note in notes]


def lines(count):
    chances = (Chance(9, index) for index in range(count))
    examples = [(draw_example(c, Size(21, 1.5, 24), *NO_SHOTS), c) for c in chances]
    return [prepared(*pair) for pair in examples]


def batch_of(some):
    named = [{f.name: getattr(part, f.name) for part in one for f in fields(part)} for one in some]
    return Batch.of(collated(named), CPU)


def untrained():
    torch.manual_seed(0)
    return new_stages()


def test_the_network_comes_from_this_recipe_and_these_features():
    assert recorded("recipe") == [json.loads(json.dumps(asdict(Recipe())))] * network.STAGES
    # The stored figures are PyTorch's, so this also holds ONNX Runtime to them.
    found = export.fingerprint(network.run_network)
    np.testing.assert_allclose([found] * network.STAGES, recorded("fingerprint"), atol=0.05)


def test_a_changed_feature_changes_the_fingerprint(monkeypatch):
    monkeypatch.setattr(features, "_LOG_SCALE", 0.22)
    assert np.abs(export.fingerprint(network.run_network) - recorded("fingerprint")).max() > 0.1


def test_the_network_is_small_and_names_no_path():
    models = [path.read_bytes() for path in Path(network.__file__).parent.glob("*.onnx")]
    assert len(models) == network.STAGES and sum(map(len, models)) < 5e6
    assert not any(b".py" in model for model in models)


def test_examples_repeat_and_their_parts_add_up():
    for seed in range(12):
        size = draw_size(Chance(seed))
        example, again = (draw_example(Chance(9, seed), size, *NO_SHOTS) for _ in range(2))
        assert np.array_equal(example.gather.samples, again.gather.samples)
        assert np.isfinite(example.weight).all() and np.abs(example.gather.samples).max() <= 1.001
        noise = (example.gather.samples - example.kept) * example.weight
        assert not (example.inside & example.outside).any()
        if example.inside.any() and example.outside.any():
            assert noise[example.inside].std() > noise[example.outside].std()


def test_a_batch_in_pytorch_is_fitted_as_each_line_is_in_numpy():
    some, networks = lines(3), untrained()
    batch = batch_of(some)
    *_, (together, _) = stages(batch.bands, batch.features, partial(loss.run_network, networks))
    noises = together.fit(together.expectation).expected_noise.detach().numpy()
    for index, (bands, of_data, _) in enumerate(some):
        *_, (alone, _) = stages(bands, of_data, export._in_pytorch(networks))
        noise = alone.fit(alone.expectation).expected_noise
        difference = noise - noises[:, index, : noise.shape[1], : noise.shape[2]]
        assert np.linalg.norm(difference) < 0.01 * np.linalg.norm(noise)


def test_the_losses_weights_measure_the_signal_as_its_own_size():
    batch = batch_of(lines(4))
    squares = loss._samples(batch, batch.answer.signals[0]).square().sum(-1)
    # All but the 5 % or so that stands in for silence.
    np.testing.assert_allclose(loss._by_line(batch.answer.regions[2] * squares), 0.95, atol=0.12)


def test_the_gradient_through_the_solve_is_the_slope():
    generator = torch.Generator().manual_seed(0)

    def draw(*shape, kind=torch.float32):
        return torch.randn(shape, generator=generator, dtype=kind)

    cells, wanted = draw(9, 5, kind=torch.complex64), draw(3, 9, 5, kind=torch.complex64)
    model = [draw(3, 9, 5).exp(), 0.2 * draw(2, 3, 9, 5), draw(9, 5).exp()]

    def misfit(model):
        return (torch.stack(CPU.split(cells, *model)[1]) - wanted).abs().square().sum()

    misfit([part.requires_grad_() for part in model]).backward()
    for index, part in enumerate(model):
        step = 0.02 * part.grad / part.grad.norm() ** 2
        ends = [misfit([*model[:index], part + s, *model[index + 1 :]]) for s in (step, -step)]
        assert (ends[0] - ends[1]).item() == pytest.approx(0.04, rel=0.02)


@pytest.mark.slow
def test_a_run_does_not_depend_on_its_workers(tmp_path):
    script = (
        "import sys, torch; from pathlib import Path; from training.train import *;"
        "torch.set_num_threads(1);"
        "recipe = Recipe((Phase(1, 1, 2, 1e-3, 1), Phase(1, 1, 1, 1e-3, 1, 1.0)), shots=0);"
        "train(Path(sys.argv[1]), recipe, int(sys.argv[2]))"
    )
    made = []
    for jobs in ("0", "2"):
        (folder := tmp_path / jobs).mkdir()
        command = [sys.executable, "-c", script, folder, jobs]
        subprocess.run(command, check=True, cwd=Path(loss.__file__).parents[1])
        made.append(torch.load(folder / "checkpoint.pt")[1])
    torch.testing.assert_close(*made, rtol=0, atol=0)
    assert not torch.equal(made[0]["0.read.weight"], untrained().state_dict()["0.read.weight"])
