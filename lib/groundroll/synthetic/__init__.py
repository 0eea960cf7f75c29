"""Shots whose reflections and noise are known exactly.

- Reflections arrive at t^2 = tau(m)^2 + x^2 / v^2, for offset x and midpoint m, where tau follows a
  gentle fold. Amplitude is (1 + g sin^2(angle)) / t^decay, with each event's g up to ``avo``.
- Ground roll has phase velocity vslow + (vfast - vslow) / (1 + (f / f0)^2), with f0 near three
  quarters of ``rollfreq``. It spreads as 1 / sqrt(r), and decays with ``q``. Each higher mode is
  faster, and half as strong. ``noises`` has the other kinds.

>>> shot = make_shot("receiver-line", seed=3)
>>> shot.gather, shot.signal, shot.groundroll
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from groundroll.synthetic.options import ShotOptions
from groundroll.synthetic.presets import PRESETS, preset_options

if TYPE_CHECKING:
    from groundroll.synthetic.shots import Shot

__all__ = ["PRESETS", "ShotOptions", "make_line", "make_shot", "preset_options"]


def make_line(preset: str = "split-spread", **options: Any) -> Iterator[Shot]:
    """The ``shots=`` shots of a rolling spread over one earth. Options are ``ShotOptions``'."""
    from groundroll.synthetic.shots import shoot

    return shoot(preset_options(preset, **options))


def make_shot(preset: str = "split-spread", **options: Any) -> Shot:
    """One shot of a preset, with any of ``ShotOptions`` changed."""
    return next(make_line(preset, **options))
