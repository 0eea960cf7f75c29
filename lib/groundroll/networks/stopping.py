"""When to stop, judged from the data alone."""

import math


class Plateau:
    """Reached when ``patience`` iterations have not lowered a score by the fraction ``gain``."""

    def __init__(self, patience: int, gain: float) -> None:
        self._patience, self._gain = patience, gain
        self._lowest = self._last_gain = math.inf
        self._last_gain_at = 0
        self.is_lowest = False
        """Whether the latest score was the lowest so far."""

    def reached(self, iteration: int, score: float) -> bool:
        self.is_lowest = score < self._lowest
        self._lowest = min(score, self._lowest)
        if score < (1 - self._gain) * self._last_gain:
            self._last_gain, self._last_gain_at = score, iteration
        return iteration - self._last_gain_at >= self._patience
