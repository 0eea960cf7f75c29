"""Running averages that leave out the values that are not usable."""

import numpy as np

from groundroll.compiled import kernel
from groundroll.gather import Array


def mix(values: Array, usable: Array, half: int) -> Array:
    """Along each row, with the weights of a triangle."""

    def triangle(rows: Array) -> Array:
        half_here = min(half, 4 * rows.shape[1])
        width = half_here + 1
        sums = np.pad(rows.astype(np.float64), ((0, 0), (width + 1, half_here)))
        for _ in range(2):
            sums = np.cumsum(sums, axis=1)
            sums = sums[:, width:] - sums[:, :-width]
        return sums

    return triangle(values * usable) / np.maximum(triangle(usable), 0.5)


@kernel
def trimmed_mean(values: Array, usable: Array, half: int, trim: float) -> Array:
    """Along each row, over a sliding window that is kept sorted. A trim of 0.5 is the median."""
    ntraces = values.shape[1]
    half = min(half, ntraces)
    means = np.zeros(values.shape, np.float32)
    window = np.empty(2 * half + 2, np.float32)
    for row in range(values.shape[0]):
        count = 0
        for centre in range(-half, ntraces):
            entering, leaving = centre + half, centre - half - 1
            if leaving >= 0 and usable[row, leaving]:
                place = count - 1
                carried = window[place]
                while carried != values[row, leaving]:
                    place -= 1
                    carried, window[place] = window[place], carried
                count -= 1
            if entering < ntraces and usable[row, entering]:
                place = count
                while place > 0 and window[place - 1] > values[row, entering]:
                    window[place] = window[place - 1]
                    place -= 1
                window[place] = values[row, entering]
                count += 1
            if centre >= 0 and count:
                cut = min(int(trim * count), (count - 1) // 2)
                total = 0.0
                for place in range(cut, count - cut):
                    total += window[place]
                means[row, centre] = total / (count - 2 * cut)
    return means
