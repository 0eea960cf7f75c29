"""Segment Anything: from points and boxes to the outline of what they mark."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import torch
from scipy import ndimage

from groundroll.gather import Array
from groundroll.masks.picture import resized
from groundroll.masks.pretrained import load_model, pixel_values
from groundroll.masks.prompts import Prompt, box_area

# Evidence beyond this many dB counts no more, so that area decides between outlines.
_EVIDENCE_CAP = 4.0


@lru_cache(maxsize=1)
def load_segmenter(name: str, size: int, device: str) -> Any:
    """Load the model, and set it for pictures of this size.

    It was trained on 1024 pixels, far more than a gather has traces. With its position
    embedding resampled it runs on fewer, in a fraction of the time.
    """
    model = load_model("model", name, "SamModel", device)
    encoder, prompts = model.vision_encoder, model.prompt_encoder
    cells = size // model.config.vision_config.patch_size
    encoder.patch_embed.image_size = (size, size)
    if encoder.pos_embed is not None:
        encoder.pos_embed.data = torch.nn.functional.interpolate(
            encoder.pos_embed.data.permute(0, 3, 1, 2), size=(cells, cells), mode="bicubic"
        ).permute(0, 2, 3, 1)
    model.config.prompt_encoder_config.image_embedding_size = cells
    prompts.image_embedding_size, prompts.input_image_size = (cells, cells), size
    return model


class Segmenter:
    """Encodes one picture, which is the costly step, and then answers prompts."""

    def __init__(self, model: Any, picture: Array, evidence: Array) -> None:
        self._model = model
        self._embedding = model.get_image_embeddings(pixel_values(picture, model))
        self._evidence = np.clip(evidence, -_EVIDENCE_CAP, _EVIDENCE_CAP)

    def outline(self, prompt: Prompt) -> Array:
        """Return a picture that is True on the prompted object.

        The model offers several outlines for a prompt: a part, the whole, more than the whole.
        Of those that respect the most points, the one that holds the most evidence is taken.
        """
        candidates = self._candidates(prompt)
        if prompt.box is not None:
            if len(prompt.inside):
                candidates += self._candidates(replace(prompt, box=None))
            within = box_area(prompt.box, len(self._evidence))
            candidates = [candidate & within for candidate in candidates]
        elif len(prompt.inside) > 1:
            # The points may mark separate things, such as the two flanks of a cone.
            singly = [self.outline(replace(prompt, inside=point[None])) for point in prompt.inside]
            candidates.append(np.any(singly, axis=0))
        if len(prompt.inside):
            candidates = [_attached(candidate, prompt.inside) for candidate in candidates]
        return max(candidates, key=lambda candidate: self._score(candidate, prompt))

    def _score(self, candidate: Array, prompt: Prompt) -> tuple[int, float]:
        def count_inside(points: Array) -> int:
            columns, rows = np.rint(points).astype(int).T
            return int(candidate[rows, columns].sum())

        respected = count_inside(prompt.inside) - count_inside(prompt.outside)
        return respected, float(self._evidence[candidate].sum())

    def _candidates(self, prompt: Prompt) -> list[Array]:
        def batch(values: Any, dtype: torch.dtype = torch.float32) -> torch.Tensor:
            return torch.tensor(values, dtype=dtype, device=self._model.device)[None, None]

        inputs = {"image_embeddings": self._embedding}
        if labels := [1] * len(prompt.inside) + [0] * len(prompt.outside):
            inputs["input_points"] = batch(np.concatenate([prompt.inside, prompt.outside]))
            inputs["input_labels"] = batch(labels, torch.long)
        if prompt.box is not None:
            inputs["input_boxes"] = batch(prompt.box)
        return [
            resized(logits.cpu().numpy(), self._evidence.shape) > 0
            for several in (True, False)
            for logits in self._model(**inputs, multimask_output=several).pred_masks[0, 0]
        ]


def _attached(candidate: Array, points: Array) -> Array:
    """Drop the islands of an outline that no point marks."""
    labels, _ = ndimage.label(candidate)
    columns, rows = np.rint(points).astype(int).T
    return candidate & np.isin(labels, labels[rows, columns])
