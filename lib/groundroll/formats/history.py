"""What was done to the data: in an RSF header, in a SEG-Y text header, and beside an output."""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from groundroll import __version__
from groundroll.errors import warn
from groundroll.formats.rsf_header import Header
from groundroll.formats.segy.fileheader import TEXT_BYTES, decode_text, text_encoding

RECORD_VERSION = 1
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


def record_path(output: Path) -> Path:
    return output.with_suffix(".run.json")


def run_record(
    command: str, inputs: Iterable[Path], outputs: Iterable[Path], **facts: Any
) -> bytes:
    """JSON. The first output is the main one. All files must exist by now."""

    def described(paths: Iterable[Path]) -> list[dict[str, Any]]:
        statuses = ((path, path.stat()) for path in dict.fromkeys(paths) if path.is_file())
        return [
            {"path": str(path.resolve()), "bytes": status.st_size, "modified": status.st_mtime_ns}
            for path, status in statuses
        ]

    record = {
        "format": "groundroll run",
        "version": RECORD_VERSION,
        "groundroll": __version__,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "folder": str(Path.cwd()),
        "command": command,
        **facts,
        "outputs": described(outputs),
        "inputs": described(inputs),
    }
    return json.dumps(record, indent=1).encode() + b"\n"


def owner_of(side_output: Path, folders: Iterable[Path]) -> Path | None:
    """The main output of the recorded run that wrote this file, if both are still as written."""
    for path in {path for folder in folders for path in folder.glob("*.run.json")}:
        try:
            main, *others = json.loads(path.read_bytes())["outputs"]
            is_listed = any(item["path"] == str(side_output) and _is_as(item) for item in others)
            if is_listed and _is_as(main):
                return Path(main["path"])
        except (OSError, ValueError, KeyError, TypeError):
            continue
    return None


def _is_as(recorded: Mapping[str, Any]) -> bool:
    status = Path(recorded["path"]).stat()
    return bool((status.st_size, status.st_mtime_ns) == (recorded["bytes"], recorded["modified"]))
