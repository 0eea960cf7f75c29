"""The codes of ``Gather.components``, which are SEG-Y's, and the names that users give them."""

import re
from collections.abc import Iterable

from groundroll.errors import ParameterError

_CODES = {
    name: code
    for code, names in {
        11: "p pressure hydrophone",
        12: "z v vertical",
        13: "y h2 e east crossline cross-line xline",
        14: "x h1 n north inline in-line",
        16: "t transverse",
        17: "r radial",
        -1: "aux",
    }.items()
    for name in names.split()
}
_COUNTED = re.compile(r"(?:([1-9]\d{0,5})\*?)?(.*)", re.DOTALL)


def named_components(words: Iterable[str]) -> list[int]:
    """A code for each trace of the pattern: z,x,y or zxy, or with counts, 24z,24x,24y."""
    codes: list[int] = []
    for word in words:
        match = _COUNTED.fullmatch(word.strip().lower())
        assert match
        names = [match[2]] if match[2] in _CODES else list(match[2])
        if not names or not all(name in _CODES for name in names):
            raise ParameterError(
                f"components= has {word[:40]!r}; name them z (vertical), x (in-line), y "
                "(cross-line), r (radial), t (transverse), p (pressure) or aux"
            )
        codes += [_CODES[name] for name in names] * int(match[1] or 1)
    return codes
