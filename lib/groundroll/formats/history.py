"""What was done to the data, as an RSF header and a SEG-Y text header say it."""

import re
import textwrap
from urllib.parse import quote, unquote

from groundroll import __version__
from groundroll.errors import warn
from groundroll.formats.rsf_header import Header
from groundroll.formats.segy.fileheader import TEXT_BYTES, decode_text, text_encoding

_CHAIN_KEY = "groundroll_flow"
_CARD, _CARD_TEXT = 80, 76
_LAST_FREE_CARD = 38  # Cards 39 and 40 name the revision, and end the header.
_FEWEST_CARDS = 3
_PREFIX = re.compile(r"C ?\d{0,2}")


def chain_of(header: Header) -> str:
    """The steps of ours that have changed a stream's samples, as a pipe."""
    return unquote(header.get(_CHAIN_KEY), errors="replace")


def chain_keys(header: Header, step: str) -> dict[str, str]:
    """The keys that add a step. It is quoted as in a URL, since a value may hold no =."""
    chain = " | ".join(filter(None, [chain_of(header), step]))
    return {_CHAIN_KEY: quote(chain, safe=" |,:/'", errors="replace")}


def with_history(opening: bytes, command: str) -> bytes:
    """A SEG-Y file's opening, with the version and this command on free cards of its text."""
    encoding = text_encoding(opening[:TEXT_BYTES])
    text = opening[:TEXT_BYTES].decode(encoding)
    cards = [text[start : start + _CARD] for start in range(0, TEXT_BYTES, _CARD)]
    bodies = [_PREFIX.sub("", card, count=1).strip(" \0\r\n") for card in cards]
    plain = re.sub(r"[^ -~]", "?", f"groundroll {__version__}: {command}")
    lines = textwrap.wrap(plain, _CARD_TEXT, break_on_hyphens=False)
    places = _free_cards(bodies, len(lines))
    if len(places) < len(lines):
        lines = [
            *lines[: len(places) - 1],
            lines[len(places) - 1][:48] + " ... (see the run record)",
        ]
    for place, line in zip(places, lines):
        ending = cards[place][len(cards[place].rstrip("\r\n")) :][-2:]
        cards[place] = f"C{place + 1:2d} {line}".ljust(_CARD)[: _CARD - len(ending)] + ending
    return "".join(cards).encode(encoding) + opening[TEXT_BYTES:]


def _free_cards(bodies: list[str], wanted: int) -> list[int]:
    """Those after the last text if they suffice, else any that are blank or say nothing new."""
    usable = range(_LAST_FREE_CARD)
    last = max((place for place in usable if bodies[place]), default=-1)
    if last + wanted < _LAST_FREE_CARD:
        return list(range(last + 1, last + 1 + wanted))
    free = [place for place in usable if not bodies[place] or bodies[place] in bodies[:place]]
    fewest = min(wanted, _FEWEST_CARDS)
    if len(free) < fewest:
        taken = [place for place in reversed(usable) if place not in free][: fewest - len(free)]
        lost = " / ".join(bodies[place] for place in sorted(taken))
        warn(f"the text header is full, so the history replaces these cards: {lost!r}")
        free += taken
    return sorted(free)[-wanted:]


def text_lines(opening: bytes) -> list[str]:
    text = "".join(c if c.isprintable() else " " for c in decode_text(opening[:TEXT_BYTES]))
    return [text[start : start + _CARD].rstrip() for start in range(0, len(text), _CARD)]
