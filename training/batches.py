"""Batches of prepared lines, which worker processes draw while the network trains."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils.data import Dataset

from groundroll.gather import Array
from groundroll.methods.groundroll.bands import Bands
from groundroll.methods.groundroll.features import Features
from training.chance import Chance
from training.engine import TorchEngine
from training.examples import Answer, prepared
from training.gathers import draw_example, draw_size

GROUP = 3
"""Batches are drawn so many at a time, and sorted by length, so that less of each is padding."""
_STREAM = 2
_FRAME_BLOCK = 4  # Frames are padded to a multiple of this, since each new shape costs a GPU time.
_USUAL_SIZE = 64 * 2.0  # Traces times seconds.

Tensors = dict[str, torch.Tensor]


@dataclass(frozen=True)
class Batch:
    bands: Bands
    features: Features
    answer: Answer

    @classmethod
    def of(cls, tensors: Tensors, engine: TorchEngine) -> "Batch":
        values: dict[str, Any] = {
            k: v.to(engine.device, non_blocking=True) for k, v in tensors.items()
        }
        values["engine"] = engine
        kinds = Bands, Features, Answer
        return cls(*(kind(*(values[f.name] for f in fields(kind))) for kind in kinds))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Groups(Dataset[list[Tensors]]):
    """``folder`` holds that many elastic ``shots``. A batch has ``lines`` of the usual size."""

    folder: Path
    shots: int
    seed: int
    lines: int
    ringing: float
    bright: float

    def __getitem__(self, index: int) -> list[Tensors]:
        size = draw_size(Chance(_STREAM, self.seed, index))
        count = max(round(self.lines * (_USUAL_SIZE / (size.block * size.duration)) ** 0.7), 1)
        lines = []
        for line in range(GROUP * count):
            chance = Chance(_STREAM, self.seed, index, line + 1)
            example = draw_example(chance, size, self.folder, self.shots, self.ringing, self.bright)
            parts = prepared(example, chance)
            lines.append({f.name: getattr(part, f.name) for part in parts for f in fields(part)})
        lines.sort(key=lambda line: line["cells"].shape[1])
        return [collated(lines[first : first + count]) for first in range(0, len(lines), count)]


def collated(lines: list[dict[str, Any]]) -> Tensors:
    """Lines of as many traces, padded with zeros, and stacked on an axis before the frames."""
    frames = max(line["cells"].shape[1] for line in lines)
    frames += -frames % _FRAME_BLOCK

    def stacked(arrays: list[Array]) -> torch.Tensor:
        *leading, own_frames, _ = arrays[0].shape
        last = max(array.shape[-1] for array in arrays)
        kind = np.complex64 if np.iscomplexobj(arrays[0]) else np.float32
        result = np.zeros((*leading, len(arrays), frames if own_frames > 1 else 1, last), kind)
        for index, array in enumerate(arrays):
            result[..., index, : array.shape[-2], : array.shape[-1]] = array
        return torch.from_numpy(result)

    names = lines[0].keys() - {"engine"}
    tensors = {name: stacked([line[name] for line in lines]) for name in names}
    return tensors | {"channels": tensors["channels"].half()}  # It is the largest by far.
