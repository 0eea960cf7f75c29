"""The network: one small U-Net for each stage of the fit.

Its images have traces down, and across them each frame's bands in turn. So plain 2-D convolutions
reach along all three axes: the next band is one column away, and the next frame as many columns as
there are bands.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from groundroll.methods.groundroll.bands import BANDS
from groundroll.methods.groundroll.expectation import OUTPUTS
from groundroll.methods.groundroll.features import FEATURES
from groundroll.methods.groundroll.network import STAGES

_FINE, _MIDDLE, _COARSE = 32, 48, 64  # Channels.
_TO_MIDDLE, _TO_COARSE = (2, 2), (4, 2)  # Traces and bands that become one.
_MIDDLE_BANDS = BANDS // _TO_MIDDLE[1]
_COARSE_BANDS = _MIDDLE_BANDS // _TO_COARSE[1]
_LARGEST_OUTPUT = 10.0  # Outputs are squeezed within this, so that no exponential overflows.
# Where training starts: quiet wavefields, correlated reflections, and mostly signal.
_FIRST_OUTPUTS = (0, -0.6, -1, -0.6, -0.3, 0.3, 0.5, 0.5, 0.5, 0, -2)

Pair = tuple[int, int]


def _convolution(
    inputs: int, outputs: int, kernel: Pair = (1, 1), dilation: Pair = (1, 1), size: float = 1.0
) -> nn.Conv2d:
    """One that keeps its image's shape. ``size`` scales its first weights."""
    padding = kernel[0] // 2 * dilation[0], kernel[1] // 2 * dilation[1]
    return _started(nn.Conv2d(inputs, outputs, kernel, 1, padding, dilation), size)


def _started(layer: nn.Conv2d, size: float = 1.0) -> nn.Conv2d:
    nn.init.normal_(layer.weight, std=size * layer.weight[0].numel() ** -0.5)
    assert layer.bias is not None
    nn.init.zeros_(layer.bias)
    return layer


class _Residual(nn.Module):
    def __init__(
        self, channels: int, first: Pair, second: Pair = (1, 1), dilation: Pair = (1, 1)
    ) -> None:
        super().__init__()
        self.first = _convolution(channels, channels, first, dilation)
        self.second = _convolution(channels, channels, second, size=0.2)

    def forward(self, values: Tensor) -> Tensor:
        return values + self.second(self.first(values).relu())


class _Shared(nn.Module):
    """Gives each cell what its whole ray, frame, trace and band have in common."""

    def __init__(self) -> None:
        super().__init__()
        self.ray, self.frame, self.trace, self.band = (
            nn.Sequential(nn.Linear(_MIDDLE, _MIDDLE), nn.ReLU(), nn.Linear(_MIDDLE, _MIDDLE))
            for _ in range(4)
        )

    def forward(self, values: Tensor, rays: Tensor, frames: Tensor) -> Tensor:
        lines, _, ntraces, _ = values.shape
        width = _MIDDLE_BANDS * _MIDDLE
        cells = values.permute(0, 2, 3, 1).reshape(lines, ntraces, -1, width)
        rays = rays.reshape(lines, ntraces, _TO_MIDDLE[0], -1, rays.shape[-1]).mean(2).flatten(1, 2)
        by_ray = rays.mT @ cells.flatten(1, 2) / (rays.sum(1)[..., None] + 0.5)
        by_trace = frames[:, None, None] @ cells
        # A product with a vector of ones is several times faster in ONNX Runtime than a mean.
        evenly = torch.ones_like(by_trace[:, None, :, 0, 0])
        by_frame = ((evenly / evenly.sum(-1, keepdim=True)) @ cells.flatten(2)).reshape(
            lines, 1, -1, width
        )
        by_band = frames[:, None, None] @ by_frame

        def weighed(layers: nn.Module, means: Tensor) -> Tensor:
            return layers(means.unflatten(-1, (_MIDDLE_BANDS, _MIDDLE))).flatten(-2)

        cells = cells + (rays @ weighed(self.ray, by_ray)).reshape(cells.shape)
        cells = cells + weighed(self.trace, by_trace)
        cells = cells + (weighed(self.frame, by_frame) + weighed(self.band, by_band))
        return cells.reshape(lines, ntraces, -1, _MIDDLE).permute(0, 3, 1, 2)


class UNet(nn.Module):
    """One stage. ``network.run_network`` describes its inputs and outputs."""

    def __init__(self, stage: int) -> None:
        super().__init__()
        self.read = _convolution(FEATURES, _FINE)
        self.to_middle = _started(nn.Conv2d(_FINE, _MIDDLE, _TO_MIDDLE, _TO_MIDDLE))
        self.shared = _Shared()
        self.to_coarse = _started(nn.Conv2d(_MIDDLE, _COARSE, _TO_COARSE, _TO_COARSE))
        self.coarse = nn.Sequential(
            *(_Residual(_COARSE, (3, 3), (1, 3), (n, n * _COARSE_BANDS)) for n in (1, 2, 1))
        )
        self.from_coarse = _convolution(_COARSE, _MIDDLE, size=0.2)
        self.middle = _Residual(_MIDDLE, (3, 3), (1, 3), (1, _MIDDLE_BANDS))
        self.from_middle = _convolution(_MIDDLE, _FINE, size=0.2)
        # The finest cells cost most, so only the last stage looks both ways among them.
        kernels = (((1, 1), (1, 1)), ((3, 1), (1, 1)), ((3, 1), (1, 3)))[stage]
        self.fine = _Residual(_FINE, *kernels)
        self.head = _convolution(_FINE, OUTPUTS, size=0.05)
        self.direct = _convolution(FEATURES, OUTPUTS, size=0.05)
        assert self.head.bias is not None
        self.head.bias.data[: len(_FIRST_OUTPUTS)] = torch.tensor(_FIRST_OUTPUTS)

    def forward(
        self, features: Tensor, rays: Tensor, frames: Tensor, *state: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        fine = self.read(features).relu()
        middle = self.to_middle(fine) + state[0] if state else self.to_middle(fine)
        middle = self.shared(middle, rays, frames)
        coarse = self.to_coarse(middle) + state[1] if state else self.to_coarse(middle)
        coarse = self.coarse(coarse)
        middle = self.middle(middle + _repeated(self.from_coarse(coarse), _TO_COARSE))
        fine = self.fine(fine + _repeated(self.from_middle(middle), _TO_MIDDLE))
        outputs = self.head(fine) + self.direct(features)
        return _LARGEST_OUTPUT * (outputs / _LARGEST_OUTPUT).tanh(), middle, coarse


def _repeated(values: Tensor, factors: Pair) -> Tensor:
    return functional.interpolate(values, scale_factor=factors)


def new_stages() -> nn.ModuleList:
    return nn.ModuleList(UNet(stage) for stage in range(STAGES))
