"""What sfinrsep and sfdipsep share: their options, flattening, training and restoring."""

import os

from groundroll.errors import require_extra

PAPER_CHANNELS = (8, 16, 32, 64, 128)
"""The published U-Net's width at each level. Here, a diagram can read it without PyTorch."""


def require_torch() -> None:
    # Threads that spin while they wait stall one another on a busy machine. OpenMP reads this once.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    require_extra("torch", "torch")
