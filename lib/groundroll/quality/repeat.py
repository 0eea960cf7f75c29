"""A chain that repeats its own choices, as the injection test needs."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from groundroll.gather import Array, Gather
from groundroll.separator.contract import Separator

Choices = dict[tuple[int, int], Mapping[str, Any]]


class RepeatedChain:
    """Runs separators in turn. What they estimate in the first call is pinned in later ones.

    Added reflections would otherwise move a corner frequency or a velocity a little. Ground roll
    is so strong that the resulting change in its removal would swamp any damage to them.
    """

    def __init__(self, separators: Sequence[Separator]) -> None:
        self._separators = separators
        self._choices: dict[int, Choices] = {}

    def __call__(self, gather: Gather) -> Array:
        for stage, separator in enumerate(self._separators):
            result = separator(gather, pinned=partial(self._pinned, stage))
            found = {(f.line, f.component): f.estimates for f in result.findings}
            self._choices.setdefault(stage, found)
            gather = gather.with_samples(result.signal)
        return gather.samples

    @property
    def estimates(self) -> list[dict[str, Any]]:
        """What each separator found in the first call, on the first receiver line."""
        return [dict(next(iter(found.values()), {})) for found in self._choices.values()]

    def _pinned(self, stage: int, line: int, component: int) -> Mapping[str, Any]:
        return self._choices.get(stage, {}).get((line, component), {})
