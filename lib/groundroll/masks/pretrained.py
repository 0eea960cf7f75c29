"""Loading pretrained models, once a process, and showing them a picture."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from groundroll.errors import MissingExtraError, SetupError, require_extra
from groundroll.gather import Array
from groundroll.masks.options import CHOICES, REVISIONS

IMAGENET = ((0.485, 0.456, 0.406), (0.229, 0.224, 0.225))
"""The mean and deviation of each colour that Segment Anything and DINOv2 were trained with."""


class ModelError(SetupError):
    """A pretrained model cannot be loaded."""


def require_libraries() -> None:
    try:
        require_extra("torch", "vision")
        require_extra("transformers", "vision")
    except MissingExtraError as error:
        raise MissingExtraError(f"{error}; {CHOICES}") from error


def load_model(parameter: str, name: str, class_name: str, device: str) -> Any:
    """The model that the user's ``parameter=`` names, which must be of this Transformers class."""
    import transformers

    from groundroll.pool.pytorch import choose_device

    chosen = choose_device(device)
    with _loading(parameter, name):
        kind = getattr(transformers, class_name)
        found = _cache_first(
            transformers.AutoConfig.from_pretrained, name, trust_remote_code=False
        ).model_type
        if found != kind.config_class.model_type:
            raise ValueError(f"it is a {found} model, not {kind.config_class.model_type}")
        # Other weight formats are pickles, which can run code.
        model, report = _cache_first(
            kind.from_pretrained,
            name,
            use_safetensors=True,
            output_loading_info=True,
            dtype="float32",
        )
        if report["missing_keys"]:
            raise ValueError(f"it lacks weights, such as {min(report['missing_keys'])}")
    return model.requires_grad_(False).eval().to(chosen)


def load_tokenizer(parameter: str, name: str) -> Any:
    import transformers

    def load(source: str | Path, **settings: Any) -> Any:
        tokenizer = transformers.AutoTokenizer.from_pretrained(source, **settings)
        # Transformers makes up an empty vocabulary where it finds none.
        if len(tokenizer) < 256:
            raise OSError("it has no tokenizer files")
        return tokenizer

    with _loading(parameter, name):
        return _cache_first(load, name, trust_remote_code=False)


def pixel_values(picture: Array, model: Any, colours: Any = IMAGENET) -> Any:
    """A batch of one picture, normalised as in training, on the model's device."""
    import torch

    mean, deviation = map(torch.tensor, colours)
    normalised = (torch.tensor(picture, dtype=torch.float32) - mean) / deviation
    return normalised.permute(2, 0, 1)[None].to(model.device)


def _cache_first(load: Callable[..., Any], name: str, **settings: Any) -> Any:
    """A cached copy is used without asking the hub, which a cluster's nodes may not reach."""
    folder = Path(name).expanduser()
    if folder.is_dir():
        return load(folder, **settings)
    if folder.exists() or name.startswith(("/", ".", "~")):
        raise ValueError("there is no such folder")
    name, _, revision = name.partition("@")
    settings["revision"] = revision or REVISIONS.get(name, "main")
    try:
        return load(name, local_files_only=True, **settings)
    except OSError:
        return load(name, **settings)


@contextmanager
def _loading(parameter: str, name: str) -> Iterator[None]:
    """Keep the libraries' chatter off stderr, and turn their many errors into one line."""
    import huggingface_hub.utils.logging as hub_logging
    from transformers.utils import logging

    levels = logging.get_verbosity(), hub_logging.get_verbosity()
    hides_bars = logging.is_progress_bar_enabled() and not sys.stderr.isatty()
    logging.set_verbosity(logging.CRITICAL)
    hub_logging.set_verbosity(logging.CRITICAL)
    if hides_bars:
        logging.disable_progress_bar()
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:200].rstrip(".")
        raise ModelError(f"cannot load {parameter}={name} ({cause}); {CHOICES}") from error
    finally:
        logging.set_verbosity(levels[0])
        hub_logging.set_verbosity(levels[1])
        if hides_bars:
            logging.enable_progress_bar()
