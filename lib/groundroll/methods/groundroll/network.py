"""The trained network, which says what the Wiener solve should expect of each band of each window.

It is a small U-Net for each stage of the fit, defined and trained in the repository's ``training``
folder. ONNX Runtime runs it, so users need no PyTorch.
"""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from threading import Lock

import numpy as np
import onnxruntime

from groundroll.gather import Array
from groundroll.methods.groundroll.bands import Bands
from groundroll.methods.groundroll.engine import Tensor

STAGES = 3
TRACE_BLOCK = 8
"""The network takes a multiple of so many traces."""

_AS_REQUESTED = 1  # ONNX Runtime otherwise doubles its memory whenever it needs more.
_LOADING = Lock()  # The threads of two tiles must not both register the memory.

State = tuple[Tensor, ...]
Network = Callable[[int, Tensor, Bands, State], tuple[Tensor, State]]


def run_network(stage: int, features: Array, bands: Bands, state: State) -> tuple[Array, State]:
    """Features and outputs are (channels, traces, frames, bands). The first ``state`` is empty."""
    with _LOADING:
        session, (count, ntraces, *cells) = _session(stage), features.shape
    rays = bands.rays
    if padding := -ntraces % TRACE_BLOCK:
        features = np.pad(features, ((0, 0), (0, padding), (0, 0), (0, 0)))
        rays = np.pad(rays, ((0, padding), (0, 0), (0, 0)))
    given = features.reshape(1, count, ntraces + padding, -1), rays[None], bands.frames[..., 0]
    names = (node.name for node in session.get_inputs())
    outputs, *carried = session.run(None, dict(zip(names, (*given, *state))))
    return outputs[0, :, :ntraces].reshape(-1, ntraces, *cells), tuple(carried)


def stage_file(stage: int) -> str:
    return f"stage-{stage}.onnx"


@cache
def _session(stage: int) -> onnxruntime.InferenceSession:
    _share_memory()
    options = onnxruntime.SessionOptions()
    # ``jobs=`` spreads gathers and tiles. Threads in here would only compete with it.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # It plans for one shape, and tiles differ.
    options.add_session_config_entry("session.use_env_allocators", "1")
    model = (files(__package__) / stage_file(stage)).read_bytes()
    return onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])


@cache
def _share_memory() -> None:
    """Each stage would otherwise keep all the memory that its largest tile needed."""
    onnxruntime.disable_telemetry_events()
    kind = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, onnxruntime.OrtMemType.DEFAULT
    onnxruntime.create_and_register_allocator(
        onnxruntime.OrtMemoryInfo("Cpu", *kind),
        onnxruntime.OrtArenaCfg({"arena_extend_strategy": _AS_REQUESTED}),
    )
