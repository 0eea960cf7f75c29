"""OWL-ViT: from words to boxes."""

from functools import lru_cache
from typing import Any

import numpy as np

from groundroll.errors import warn
from groundroll.gather import Array
from groundroll.masks.picture import resized
from groundroll.masks.pretrained import load_model, load_tokenizer, pixel_values

_CLIP_COLOURS = ((0.48145466, 0.4578275, 0.40821073), (0.26862954, 0.26130258, 0.27577711))
"""The mean and standard deviation of red, green and blue that the model was trained with."""
_MAX_BOXES = 3
# Scores on seismic pictures are all low, so boxes are judged against the best one.
_WEAKEST_KEPT = 0.5
_CONFIDENT = 0.1  # A best score below this gets a warning.


@lru_cache(maxsize=1)
def load_detector(name: str, device: str) -> tuple[Any, Any]:
    model = load_model("detector", name, "OwlViTForObjectDetection", device)
    return model, load_tokenizer("detector", name)


def detect(model: Any, tokenizer: Any, picture: Array, text: str) -> tuple[Array, float]:
    """Return boxes in the picture's pixels, and the model's confidence in the best, from 0 to 1."""
    side = model.config.vision_config.image_size
    longest = model.config.text_config.max_position_embeddings
    if len(tokenizer(text, verbose=False).input_ids) > longest:
        warn(f"text= is cut to the {longest} tokens that the detector reads; use fewer words")
    tokens = tokenizer(text, truncation=True, max_length=longest, return_tensors="pt")
    enlarged = np.stack([resized(picture[..., k], (side, side)) for k in range(3)], axis=-1)
    found = model(
        input_ids=tokens.input_ids.to(model.device),
        attention_mask=tokens.attention_mask.to(model.device),
        pixel_values=pixel_values(enlarged, model, _CLIP_COLOURS),
    )
    scores = found.logits[0, :, 0].sigmoid().cpu().numpy()
    if scores.max() < _CONFIDENT:
        warn(
            "the detector hardly recognises text= in a gather, so its boxes are a guess; look at "
            "the mask, or use points, boxes or no prompt"
        )
    centres, sides = np.split(found.pred_boxes[0].cpu().numpy(), 2, axis=1)
    corners = np.hstack([centres - sides / 2, centres + sides / 2])
    best = np.argsort(-scores, kind="stable")[:_MAX_BOXES]
    best = best[scores[best] >= _WEAKEST_KEPT * scores.max()]
    return np.clip(corners[best] * len(picture) - 0.5, 0, len(picture) - 1), float(scores.max())
