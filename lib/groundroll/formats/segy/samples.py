"""Samples between their stored form and float32."""

from dataclasses import dataclass

import numpy as np

from groundroll.errors import DataError
from groundroll.formats.segy.options import FORMAT_CODES
from groundroll.gather import Array

_NAMES = {code: name for name, code in FORMAT_CODES.items()}
# IBM conversions make a dozen passes, so they work on pieces that stay in the cache.
_PIECE_SAMPLES = 2**15
_SIGN = np.int32(-(2**31))


class UnstorableError(DataError):
    """A sample does not fit the format. ``row`` is its trace among those given, from 0."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem

    def __str__(self) -> str:
        return f"trace {self.row + 1}: {self.problem}"


@dataclass(frozen=True)
class SampleFormat:
    code: int
    order: str
    """``">"`` or ``"<"``."""

    @property
    def name(self) -> str:
        return _NAMES[self.code]

    @property
    def width(self) -> int:
        return int(self.name.lstrip("ibmeunt")) // 8

    @property
    def limits(self) -> tuple[int, int] | None:
        """The least and greatest value of an integer format."""
        if self.name.startswith("uint"):
            return 0, 256**self.width - 1
        if self.name.startswith("int"):
            return -(256**self.width) // 2, 256**self.width // 2 - 1
        return None

    @property
    def _dtype(self) -> str:
        kind = "f" if self.name.startswith("ieee") else self.name[0]
        return f"{self.order}{kind}{4 if self.width == 3 else self.width}"

    def decode(self, stored: Array) -> Array:
        """Turn uint8 (traces, bytes) into float32 (traces, times)."""
        if self.name == "ibm32":
            return _from_ibm(stored.view(self._dtype))
        with np.errstate(over="ignore", invalid="ignore"):
            return self._numbers(stored).astype(np.float32)

    def encode(self, samples: Array) -> Array:
        """Store samples as uint8 (traces, bytes). Integers are rounded; an overflow is an error."""
        samples = np.ascontiguousarray(samples, np.float32)
        if self.name.startswith("ieee"):
            with np.errstate(invalid="ignore"):
                return samples.astype(self._dtype).view(np.uint8)
        if self.limits is None:
            self._refuse(samples, np.isfinite(samples))
            return _to_ibm(samples, self._dtype).view(np.uint8)
        low, high = self.limits
        with np.errstate(invalid="ignore"):
            rounded = np.rint(samples)
        # high + 1 is a power of two, and so exact in float32, which high need not be.
        self._refuse(samples, (rounded >= float(low)) & (rounded < float(high + 1)))
        stored = rounded.astype(self._dtype).view(np.uint8)
        if self.width == 3:
            stored = stored.reshape(len(stored), -1, 4)[..., self._low_three]
        return stored.reshape(len(samples), -1)

    def update(self, stored: Array, samples: Array, before: Array | None = None) -> None:
        """Put ``samples`` into ``stored``, whose decoded values are ``before``.

        A sample with its old value keeps its old bytes. float32 cannot hold those of an
        unnormalised IBM float or a long integer, so encoding it again would change the file.
        """
        samples = np.ascontiguousarray(samples, np.float32)
        if self.name == "ieee32":
            stored.view(self._dtype)[...] = samples
            return
        before = self.decode(stored) if before is None else before
        changed = samples.view(np.int32) != before.view(np.int32)
        if not changed.any():
            return
        whole = bool(changed.all())
        encoded = self.encode(samples if whole else np.where(changed, samples, np.float32(0)))
        item = "V3" if self.width == 3 else f"u{self.width}"
        np.copyto(stored.view(item), encoded.view(item), where=True if whole else changed)

    @property
    def _low_three(self) -> slice:
        return slice(1, 4) if self.order == ">" else slice(0, 3)

    def _numbers(self, stored: Array) -> Array:
        if self.width != 3:
            return stored.view(self._dtype)
        # In the high bytes of a word, a shift extends the sign.
        words = np.zeros((len(stored), stored.shape[1] // 3, 4), np.uint8)
        high_three = slice(0, 3) if self.order == ">" else slice(1, 4)
        words[..., high_three] = stored.reshape(len(stored), -1, 3)
        return words.view(self._dtype)[..., 0] >> 8

    def _refuse(self, samples: Array, fits: Array) -> None:
        if fits.all():
            return
        row, column = np.unravel_index(np.argmin(fits), fits.shape)
        span = " ({} to {})".format(*self.limits) if self.limits else ""
        raise UnstorableError(
            int(row),
            f"sample {column + 1} is {samples[row, column]:g}, which {self.name}{span} cannot hold",
        )


def unnormalised_share(words: Array) -> float:
    """The share of non-zero IBM words whose fraction starts with a zero digit.

    Writers normalise, so it is 0 for real IBM floats and near 1/16 for IEEE floats read as IBM.
    """
    used = words[words & 0x00FFFFFF != 0]
    return float((used & 0x00F00000 == 0).mean()) if used.size >= 200 else 0.0


def _pieces(array: Array) -> list[slice]:
    rows = max(1, _PIECE_SAMPLES // max(1, array.shape[1]))
    return [slice(start, start + rows) for start in range(0, len(array), rows)]


def _from_ibm(stored: Array) -> Array:
    """Return fraction * 16**(exponent - 70), rounded once, whether normalised or not."""
    samples = np.empty(stored.shape, np.float32)
    with np.errstate(over="ignore", under="ignore"):
        for rows in _pieces(stored):
            words, values = stored[rows].astype(np.int32), samples[rows]
            values[...] = words & 0x00FFFFFF
            # The scale is beyond float32, but its square root, 2**(2 exponent - 140), is not.
            root = words & 0x7F000000
            root -= 13 << 23
            np.maximum(root, 1 << 23, out=root)
            values *= root.view(np.float32)
            root |= words & _SIGN
            values *= root.view(np.float32)
    return samples


def _to_ibm(samples: Array, dtype: str) -> Array:
    """The nearest normalised IBM word to each finite sample."""
    stored = np.empty(samples.shape, dtype)
    for rows in _pieces(samples):
        bits = samples[rows].view(np.int32)
        exponent = (bits >> 23) & 0xFF
        fraction = (bits & 0x007FFFFF) | 0x00800000
        tiny = exponent == 0
        any_tiny = tiny.any()
        if any_tiny:
            subnormal = tiny & (fraction != 0x00800000)
            raised = (samples[rows][subnormal] * np.float32(2**32)).view(np.int32)
            exponent[subnormal] = ((raised >> 23) & 0xFF) - 32
            fraction[subnormal] = (raised & 0x007FFFFF) | 0x00800000
        shift = (2 - exponent) & 3
        fraction <<= 1
        fraction >>= shift
        fraction += 1
        fraction >>= 1
        exponent += 133
        exponent >>= 2
        exponent <<= 24
        fraction |= exponent
        if any_tiny:
            fraction *= ~tiny | subnormal
        fraction |= bits & _SIGN
        stored[rows] = fraction
    return stored
