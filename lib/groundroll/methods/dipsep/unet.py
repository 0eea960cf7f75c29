"""The U-Net generator of Liu, Sacchi, Wang and Chen's deep image prior."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

_SKIP_CHANNELS = 4
_LEAK = 0.2


def _normalised(convolution: nn.Conv2d | nn.ConvTranspose2d) -> nn.Sequential:
    return nn.Sequential(
        convolution,
        nn.BatchNorm2d(convolution.out_channels, track_running_stats=False),
        nn.LeakyReLU(_LEAK, inplace=True),
    )


def _convolution(before: int, after: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    return _normalised(nn.Conv2d(before, after, size, stride, size // 2, bias=False))


class UNet(nn.Module):
    """One downsampling, skip and upsampling block for each entry of ``channels``."""

    def __init__(self, channels: Sequence[int], outputs: int = 1, last_size: int = 3) -> None:
        super().__init__()
        self.inputs = channels[0]
        finer = [channels[0], *channels[:-1]]
        self.down = nn.ModuleList(
            nn.Sequential(_convolution(fine, coarse, stride=2), _convolution(coarse, coarse))
            for fine, coarse in zip(finer, channels)
        )
        self.skip = nn.ModuleList(_convolution(count, _SKIP_CHANNELS, size=1) for count in channels)
        self.merge = nn.ModuleList(
            _convolution(count + _SKIP_CHANNELS, count) for count in channels
        )
        self.up = nn.ModuleList(
            _normalised(nn.ConvTranspose2d(coarse, fine, 4, 2, 1, bias=False))
            for fine, coarse in zip(finer, channels)
        )
        self.last = nn.Conv2d(channels[0], outputs, last_size, padding=last_size // 2)

    def random_input(self, rows: int, columns: int) -> Tensor:
        """Draw an input, uniform on [-1, 1]; longer where batch normalisation needs more values."""
        if max(rows, columns) <= 2 ** len(self.down):
            columns = 2 ** len(self.down) + 1
        return 2 * torch.rand(1, self.inputs, rows, columns) - 1

    def smooth_input(self, rows: int, columns: int) -> Tensor:
        """Draw an input that is smooth from row to row, so that flat events are easiest to fit."""
        row = self.random_input(1, columns)
        phases, rates = torch.pi * (2 * torch.rand(2, 1, self.inputs, 1, 1) - 1)
        waves = torch.sin(phases + rates * torch.linspace(-1, 1, rows)[:, None])
        return (row + 0.5 * waves).contiguous(memory_format=torch.channels_last)

    def forward(self, image: Tensor) -> Tensor:
        sizes, skipped = [], []
        for down, skip in zip(self.down, self.skip):
            sizes.append(image.shape[-2:])
            image = down(image)
            skipped.append(skip(image))
        for merge, up in reversed(list(zip(self.merge, self.up))):
            rows, columns = sizes.pop()
            image = up(merge(torch.cat([image, skipped.pop()], dim=1)))[..., :rows, :columns]
        return self.last(image)
