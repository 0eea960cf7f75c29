"""Importing PyTorch, which is an optional extra."""

import os

from groundroll.errors import require_extra


def require_torch() -> None:
    # Threads that spin while they wait stall one another on a busy machine. OpenMP reads this once.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    require_extra("torch", "torch")
