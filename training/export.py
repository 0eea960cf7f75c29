"""The trained stages as ONNX files, which also record how they were made."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import torch
from torch import nn

from groundroll.errors import require_extra
from groundroll.gather import Array
from groundroll.methods.groundroll.bands import BANDS, RAYS
from groundroll.methods.groundroll.features import FEATURES
from groundroll.methods.groundroll.network import TRACE_BLOCK, Network, stage_file
from groundroll.methods.groundroll.stages import stages
from training.chance import Chance
from training.examples import prepared
from training.gathers import draw_example, draw_size
from training.loss import run_network
from training.train import Recipe

_STREAM = 3
_EXAMPLES = 4


def export(networks: nn.ModuleList, recipe: Recipe, folder: Path) -> None:
    onnx = require_extra("onnx", "train")
    facts = {"recipe": asdict(recipe), "fingerprint": fingerprint(_in_pytorch(networks)).tolist()}
    traces, frames = 2 * TRACE_BLOCK, 3  # Any sizes will do.
    given = [
        torch.zeros(1, FEATURES, traces, frames * BANDS),
        torch.zeros(1, traces, frames, RAYS),
        torch.zeros(1, frames),
    ]
    blocks, length = torch.export.Dim("blocks"), torch.export.Dim("frames")
    sizes = (
        {2: TRACE_BLOCK * blocks, 3: BANDS * length},
        {1: TRACE_BLOCK * blocks, 2: length},
        {1: length},
    )
    state: list[torch.Tensor] = []
    for stage, network in enumerate(networks.eval()):
        of_state = tuple(
            {2: part.shape[2] * TRACE_BLOCK // traces * blocks, 3: part.shape[3] // frames * length}
            for part in state
        )
        shapes = (*sizes, of_state) if state else sizes
        program = torch.onnx.export(network, (*given, *state), dynamic_shapes=shapes, verbose=False)
        assert program is not None
        model = program.model_proto
        # The exporter's notes hold the paths of the machine that ran it.
        for part in (model.graph, *model.graph.node, *model.graph.input, *model.graph.output):
            del part.metadata_props[:]
        del model.graph.value_info[:]
        onnx.helper.set_model_props(model, {key: json.dumps(fact) for key, fact in facts.items()})
        onnx.save(model, folder / stage_file(stage))
        state = [part.detach() for part in network(*given, *state)[1:]]


def fingerprint(network: Network) -> Array:
    """The S/N, in dB, that a network reaches on a few fixed examples.

    They pass through the generator, the scale, the alignment and the features. If any of those
    changes, the figures no longer match the ones stored with the network.
    """
    figures = []
    for chance in (Chance(_STREAM, index) for index in range(_EXAMPLES)):
        example = draw_example(chance, draw_size(chance), Path(), 0)
        bands, features, answer = prepared(example, chance)
        *_, (stage, _) = stages(bands, features, network)
        output = (stage.cells - stage.fit(stage.expectation).expected_noise) * stage.unsteering
        true, error = map(np.linalg.norm, (answer.signals[0], output - answer.signals[0]))
        figures.append(20 * np.log10(true / error))
    return np.array(figures)


def _in_pytorch(networks: nn.ModuleList) -> Network:
    @torch.no_grad()
    def run(stage, features, bands, state):  # type: ignore[no-untyped-def]
        one = {
            name: torch.tensor(getattr(bands, name)).unsqueeze(-3) for name in ("rays", "frames")
        }
        features = torch.tensor(features).unsqueeze(-3)
        outputs, state = run_network(networks, stage, features, replace(bands, **one), state)
        return outputs.squeeze(-3).numpy(), state

    return run
