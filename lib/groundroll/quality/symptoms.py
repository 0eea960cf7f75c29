"""The figures that need moveout, of any number of results on one gather."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from groundroll.analysis.cone import Cone
from groundroll.analysis.excess import Excess
from groundroll.gather import Array, Gather
from groundroll.quality.damage import Damage, Reflections
from groundroll.quality.false_events import FalseEvents
from groundroll.quality.residue import GroundRoll, Left, noise_left, powers_of
from groundroll.quality.scores import energy
from groundroll.quality.windows import Place
from groundroll.quality.zones import Zones

_WIPED = 0.15  # Of the amplitude ahead of the cone. Less is damage, with or without reflections.
_WIPED_IF_BURIED = 1e-3  # Of the whole gather's, which may be nearly all ground roll.


class Symptoms:
    """What the input shows is found once, and each result is then set against it."""

    def __init__(self, zones: Zones, mended: Gather, excess: Excess | None, cone: Cone) -> None:
        self.zones, self._reflections = zones, Reflections(zones)
        self._false = FalseEvents(zones, self._reflections.windows, mended, excess, cone)
        self._roll = GroundRoll(zones, self._reflections.windows)

    @property
    def show_reflections(self) -> bool:
        return self._reflections.are_seen

    def of(
        self, signal: Array, confidence: Array | None = None
    ) -> tuple[dict[str, float | None], dict[str, Any]]:
        """A result's figures, and the details that a ``Record`` keeps with them."""
        reflections = self._reflections
        cells = self.zones.cells_of(signal)
        figures = {"agreement": reflections.agreement(cells)}
        details: dict[str, Any] = {}
        local: dict[str, tuple[float, Place]] = {}
        if self.zones.is_buried:  # The input could not show a true event either.
            details["is_buried"] = True
        else:
            local["invented"] = _percent(self._false.invented(cells, reflections.are_seen))
            local["continuity"] = _percent(self._false.continuity(cells, confidence))
        if reflections.are_seen:
            damage: Damage | None = reflections.damage(cells, signal)
            local["loss"] = _percent(reflections.worst_loss(cells))
            local["erased"] = _percent(reflections.erased(cells))
            local["hole"] = reflections.deepest_hole(cells)
            if hidden_after := reflections.hidden_after:
                details["hidden_after"] = round(hidden_after, 6)
        else:
            damage = self._wiped(signal)
        if damage:
            figures["damage"], details["damage"] = 100 * damage.share, asdict(damage)
        # With neither, nothing says that what is loud is ground roll.
        if self.zones.has_cone or reflections.are_seen:
            powers = powers_of(self.zones, cells)
            if left := noise_left(self.zones, reflections.windows, cells, powers):
                figures["left"], local["patch"] = left.mean, (left.worst, left.place)
                if left.mean > 0 and self._left_before:  # Less is never a fault.
                    details["left_before"] = self._left_before.mean
            if not self.zones.is_buried:
                local["roll"] = _percent(self._roll.kept(powers))
        figures |= {name: value for name, (value, _) in local.items()}
        details["places"] = {name: asdict(place) for name, (value, place) in local.items() if value}
        return figures, details

    @cached_property
    def _left_before(self) -> Left | None:
        cells = self.zones.cells
        return noise_left(
            self.zones, self._reflections.windows, cells, powers_of(self.zones, cells)
        )

    def _wiped(self, signal: Array) -> Damage | None:
        """Whether all that lies ahead of the cone, first arrivals included, was erased."""
        yardstick = self.zones.yardstick
        ahead, least = ~np.maximum.accumulate(yardstick.region, axis=1), _WIPED
        if self.zones.is_buried:  # What is ahead may be only the ground roll's own front.
            ahead, least = yardstick.gather.recorded, _WIPED_IF_BURIED
        before, after = (
            energy(yardstick.balanced(x)[ahead]) for x in (yardstick.gather.samples, signal)
        )
        level = (after / before) ** 0.5 if before else 1.0
        return Damage(1 - level, "weaker", level, 0.0) if level < least else None


def _percent(found: tuple[float, Place]) -> tuple[float, Place]:
    return 100 * found[0], found[1]
