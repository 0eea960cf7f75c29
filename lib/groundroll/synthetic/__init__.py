"""Shots whose reflections and noise are known exactly.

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
