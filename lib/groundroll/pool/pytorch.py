"""PyTorch's device, threads and random state, for the length of one gather."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from groundroll.errors import DataError, ParameterError


def choose_device(name: str) -> torch.device:
    present = ["cpu"]
    if torch.backends.mps.is_available():
        present.append("mps")
    if torch.cuda.is_available():
        present += [*(f"cuda:{index}" for index in range(torch.cuda.device_count())), "cuda"]
    if name != "auto" and name not in present:
        raise ParameterError(f"device={name} is not present; use one of {', '.join(present)}")
    return torch.device(present[-1] if name == "auto" else name)


@contextmanager
def isolated(seed: int, threads: int) -> Iterator[None]:
    """Train repeatably, and leave a caller's own PyTorch settings as they were.

    Random numbers are drawn on the CPU, so a seed gives the same start on every device.
    """
    earlier_threads = torch.get_num_threads()
    repeatable = torch.backends.cudnn.flags(enabled=True, benchmark=False, deterministic=True)
    with torch.random.fork_rng(devices=[]), torch.enable_grad(), repeatable:
        torch.default_generator.manual_seed(seed % 2**63)
        torch.set_num_threads(threads)
        try:
            yield
        except RuntimeError as error:
            # Each device's allocator has its own words, and only CUDA's has its own class.
            if not any(words in str(error) for words in ("out of memory", "allocate memory")):
                raise
            raise DataError(
                "PyTorch ran out of memory; use a smaller gather or network, or another device="
            ) from None
        finally:
            torch.set_num_threads(earlier_threads)
