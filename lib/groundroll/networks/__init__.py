"""What the self-supervised separators share: their networks, misfit, stopping rules and files."""

PAPER_CHANNELS = (8, 16, 32, 64, 128)
"""The published U-Net's width at each level. Here, a diagram can read it without PyTorch."""
