"""Loading pretrained models, once a process, and showing them a picture."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from groundroll.errors import MissingExtraError, SetupError, require_extra
from groundroll.gather import Array
from groundroll.masks.options import CHOICES, REVISIONS

IMAGENET = ((0.485, 0.456, 0.406), (0.229, 0.224, 0.225))
"""The mean and deviation of each colour that Segment Anything and DINOv2 were trained with."""
_WEIGHTS, _WEIGHTS_INDEX = "model.safetensors", "model.safetensors.index.json"
_PICKLES = ("pytorch_model.bin", "pytorch_model.bin.index.json")


class ModelError(SetupError):
    """A pretrained model cannot be loaded."""


class _NoSuchFile(OSError):
    """The model's folder, its cached copy or its page on the hub lacks a file."""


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
        folder = _cache_first(partial(_folder_with, "config.json"), name)
        found = transformers.AutoConfig.from_pretrained(folder, trust_remote_code=False).model_type
        if found != kind.config_class.model_type:
            raise ValueError(f"it is a {found} model, not {kind.config_class.model_type}")
        # Given a name and no safetensors, Transformers would ask the hub's service to convert the
        # model, even with local_files_only. Given a folder, it asks nobody.
        model, report = kind.from_pretrained(
            _cache_first(_folder_with_weights, name),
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
        if settings.get("local_files_only"):  # By name, Transformers may still ask the hub.
            source, settings = _folder_with("config.json", source, **settings), {}
        tokenizer = transformers.AutoTokenizer.from_pretrained(
            source, trust_remote_code=False, **settings
        )
        # Transformers makes up an empty vocabulary where it finds none.
        if len(tokenizer) < 256:
            raise OSError("it has no tokenizer files")
        return tokenizer

    with _loading(parameter, name):
        return _cache_first(load, name)


def pixel_values(picture: Array, model: Any, colours: Any = IMAGENET) -> Any:
    """A batch of one picture, normalised as in training, on the model's device."""
    import torch

    mean, deviation = map(torch.tensor, colours)
    normalised = (torch.tensor(picture, dtype=torch.float32) - mean) / deviation
    return normalised.permute(2, 0, 1)[None].to(model.device)


def _folder_with(
    file: str, source: str | Path, revision: str = "", local_files_only: bool = False
) -> Path:
    """The model's own folder, or its folder in the hub's cache, once this file is there."""
    import huggingface_hub as hub
    from huggingface_hub.errors import RemoteEntryNotFoundError

    found: Any = None
    if isinstance(source, Path):
        found = source / file
    elif local_files_only:  # Even with that setting, hf_hub_download may make a request.
        found = hub.try_to_load_from_cache(source, file, revision=revision)
    else:
        with suppress(RemoteEntryNotFoundError):
            found = hub.hf_hub_download(source, file, revision=revision)
    if not (isinstance(found, str | Path) and Path(found).is_file()):
        raise _NoSuchFile(f"it has no {file}")
    return Path(found).parent


def _folder_with_weights(source: str | Path, **settings: Any) -> Path:
    folder = _folder_with("config.json", source, **settings)
    if _has(_WEIGHTS, source, **settings):
        return folder
    if _has(_WEIGHTS_INDEX, source, **settings):
        index = json.loads((folder / _WEIGHTS_INDEX).read_bytes())
        for shard in set(index["weight_map"].values()):
            _folder_with(shard, source, **settings)
        return folder
    if settings.get("local_files_only") and not any((folder / x).exists() for x in _PICKLES):
        raise FileNotFoundError("its weights are not in the cache")
    raise ValueError(f"it has no {_WEIGHTS}, and pickled weights are refused, as they can run code")


def _has(file: str, source: str | Path, **settings: Any) -> bool:
    try:
        return bool(_folder_with(file, source, **settings))
    except _NoSuchFile:
        return False


def _cache_first(load: Callable[..., Any], name: str) -> Any:
    """A cached copy is used without asking the hub, which a cluster's nodes may not reach."""
    folder = Path(name).expanduser()
    if folder.is_dir():
        return load(folder)
    if folder.exists() or name.startswith(("/", ".", "~")):
        raise ValueError("there is no such folder")
    name, _, revision = name.partition("@")
    revision = revision or REVISIONS.get(name, "main")
    try:
        return load(name, revision=revision, local_files_only=True)
    except OSError:
        return load(name, revision=revision)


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
