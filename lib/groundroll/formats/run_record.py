"""NAME.run.json: what a run read and wrote, and so how we know our own files from raw data.

Our SEG-Y outputs keep the input's header bytes, so nothing within one says that we wrote it.
"""

import hashlib
import json
import os
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from groundroll import __version__
from groundroll.formats.segy.fileheader import TEXT_BYTES
from groundroll.formats.staging import with_suffix, write_whole

RECORD_VERSION = 1
_FORMAT = "groundroll run"
_SUFFIX = ".run.json"
_MOST_EARLIER = 100
"""Outputs of earlier runs under the same name that a record remembers."""
# A file of up to 4 MiB is digested whole. Of a survey, reading every byte again would be slow.
_BLOCKS, _BLOCK_BYTES = 256, 2**14
_CARD, _CARD_PREFIX = 80, 4
_SECOND = 10**9  # Of a file's time.

Entry = Mapping[str, Any]
"""A file in a record: its ``path``, ``bytes``, time ``modified`` and (after 0.2.0) ``digest``."""


@dataclass(frozen=True)
class Provenance:
    """The input that a result is made from. With no name, that is arrays in memory."""

    name: str = ""
    """What ``input=`` said, as an absolute path."""
    files: tuple[str, ...] = ()
    """The files of traces that it stands for, likewise."""
    lists: tuple[str, ...] = ()
    """The list files that name them."""

    def summary(self) -> dict[str, Any]:
        """As a record holds it."""
        first = [described(Path(path)) for path in self.files[:1] if os.path.isfile(path)]
        return {"name": self.name, "files": _names_digest(self.files), "first": first}


@dataclass(frozen=True)
class OwnFile:
    """A file that we wrote, and that is still as we wrote it."""

    path: Path
    entry: Entry
    """With ``program``, ``made_from`` (None if unknown) and ``main``, the run's first output."""

    @property
    def program(self) -> str:
        return str(self.entry["program"])

    @property
    def main_output(self) -> Path:
        return Path(self.entry["main"])

    @property
    def is_main_output(self) -> bool:
        return bool(self.entry["main"] == self.entry["path"])

    @property
    def input_name(self) -> str:
        return str((self.entry["made_from"] or {}).get("name", ""))

    @property
    def first_input(self) -> str:
        first = (self.entry["made_from"] or {}).get("first")
        return str(first[0]["path"]) if first else ""

    def is_made_from(self, provenance: Provenance) -> bool:
        """Whether the input has the same name, or the same files, or has only been moved."""
        if not (recorded := self.entry["made_from"]):
            return False
        if recorded["name"] == provenance.name:
            return True
        if not (recorded["first"] and provenance.files):
            return False
        if recorded["files"] == _names_digest(provenance.files):
            return True
        # Two lines may be named alike in two folders, so a moved input must show its content.
        first, now = recorded["first"][0], Path(provenance.files[0])
        has_moved = not os.path.exists(first["path"]) or self.entry["path"] != str(self.path)
        names = [Path(name).name for name in (recorded["name"], provenance.name)]
        return has_moved and names[0] == names[1] and _Found(now).is_as_recorded(first)


class OwnFiles:
    """Finds a file in the records of its own folder, of the working one, and of ``folders``."""

    def __init__(self, folders: Iterable[Path] = ()) -> None:
        self._folders = [*folders, Path()]
        self._catalogues: dict[Path, _Catalogue] = {}

    def find(self, path: Path) -> OwnFile | None:
        real = Path(os.path.realpath(path))
        file = _Found(real)
        for catalogue in self._likeliest_first(path, real):
            # Two runs may give the same bytes; the one that wrote under this name comes first.
            for entry in sorted(catalogue.like(file), key=lambda x: x["path"] != str(real)):
                if file.is_as_recorded(entry):
                    return OwnFile(real, entry)
        return _unrecorded(real)

    def _likeliest_first(self, path: Path, real: Path) -> Iterator["_Catalogue"]:
        yield _Catalogue([record_path(real)])
        for folder in (real.parent, path.parent, *self._folders):
            if folder not in self._catalogues:
                self._catalogues[folder] = _Catalogue(sorted(folder.glob(f"*{_SUFFIX}")))
            yield self._catalogues[folder]


class _Found:
    """A file that is to be compared with records. It is read once at most."""

    def __init__(self, path: Path) -> None:
        self.path, self.status = path, path.stat()

    @cached_property
    def digest(self) -> str:
        return _digest(self.path)

    def is_as_recorded(self, entry: Entry) -> bool:
        """A raw file has the size of its cleaned copy, so the size alone proves nothing."""
        if self.status.st_size != entry["bytes"]:
            return False
        # tar, and some file systems, keep only whole seconds.
        times = (entry["modified"], entry["modified"] // _SECOND * _SECOND)
        has_its_time = self.status.st_mtime_ns in times
        has_its_name = self.path.name == Path(entry["path"]).name
        if "digest" not in entry:
            return has_its_time and (has_its_name or bool(self.status.st_mtime_ns % _SECOND))
        if self.digest != entry["digest"]:
            return False
        # A result that equals its input, as far as the digest sees, is known by name and time.
        sources = (entry.get("made_from") or {}).get("first", [])
        is_like_its_input = any(source.get("digest") == entry["digest"] for source in sources)
        return not is_like_its_input or (has_its_time and has_its_name)


class _Catalogue:
    """The outputs of some records, sorted so that thousands of shots can be looked up."""

    def __init__(self, records: Iterable[Path]) -> None:
        self._by_size: dict[int, dict[str | int, list[Entry]]] = {}
        for entry in (entry for record in records for entry in _entries(record)):
            mark = entry.get("digest", entry["modified"] // _SECOND)
            self._by_size.setdefault(entry["bytes"], {}).setdefault(mark, []).append(entry)

    def like(self, file: _Found) -> list[Entry]:
        if not (alike := self._by_size.get(file.status.st_size)):
            return []
        return alike.get(file.digest, []) + alike.get(file.status.st_mtime_ns // _SECOND, [])


def record_path(output: Path) -> Path:
    return with_suffix(output, _SUFFIX)


def is_record(path: Path) -> bool:
    """By its opening, so that one which was cut short is still ours to replace."""
    with open(path, "rb") as file:
        return f'"format": "{_FORMAT}"'.encode() in file.read(100)


def write_record(
    path: Path,
    command: str,
    provenance: Provenance | None,
    inputs: Iterable[str | Path],
    outputs: Mapping[Path, Path],
    **facts: Any,
) -> None:
    """``outputs`` gives, for each final name, where that file is now; the main one comes first.

    Write it before they get their names, so that no crash leaves a file of ours unrecorded.
    """
    written = [
        described(now) | {"path": os.path.realpath(final)}
        for final, now in outputs.items()
        if now.is_file()
    ]
    earlier = [entry for entry in _entries(path) if not entry["path"].endswith(".tsv")]
    record = {
        "format": _FORMAT,
        "version": RECORD_VERSION,
        "groundroll": __version__,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "folder": str(Path.cwd()),
        "command": command,
        **facts,
        "made_from": provenance.summary() if provenance else None,
        "outputs": written,
        "inputs": [_status(x) for x in dict.fromkeys(map(Path, inputs)) if x.is_file()],
        "earlier_outputs": _latest(earlier),
    }
    write_whole(path, json.dumps(record, indent=1).encode() + b"\n")


def _latest(entries: Sequence[Entry]) -> list[Entry]:
    """Those that still have their names are never crowded out by repeats of one job."""
    firsts = {entry["path"]: entry for entry in reversed(entries)}
    return sorted(entries, key=lambda entry: firsts[entry["path"]] is not entry)[:_MOST_EARLIER]


def _entries(path: Path) -> Iterator[Entry]:
    """The outputs that a record lists, newest first. None, if it is no record or is damaged."""
    try:
        if not (path.is_file() and is_record(path)):
            return
        record = json.loads(path.read_bytes())
        run = {
            "program": record["command"].partition(" ")[0],
            "main": record["outputs"][0]["path"],
            "made_from": record["made_from"] if "made_from" in record else _made_from(record),
        }
        entries = [entry | run for entry in record["outputs"]] + record.get("earlier_outputs", [])
        kinds = {"path": str, "bytes": int, "modified": int, "program": str, "main": str}
        yield from [x for x in entries if all(type(x[key]) is kinds[key] for key in kinds)]
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return


def _made_from(record: Mapping[str, Any]) -> dict[str, Any] | None:
    """Of a record of 0.2.0, which has the command and the files that were read."""
    inputs = record["inputs"]
    if given := _value_in(record["command"], "input"):
        name = os.path.realpath(os.path.join(record["folder"], given))
    elif inputs:  # The template of sfsegyout.
        name = inputs[0]["path"]
    else:
        return None
    return {"name": name, "files": _names_digest(x["path"] for x in inputs), "first": inputs[:1]}


def _unrecorded(path: Path) -> OwnFile | None:
    """In 0.2.0, sfgrstack and ``write`` kept no record, but could sign the text header."""
    with open(path, "rb") as file:
        text = file.read(TEXT_BYTES).decode("cp037")  # We write EBCDIC.
    cards = [text[at + _CARD_PREFIX : at + _CARD].rstrip() for at in range(0, len(text), _CARD)]
    names = {"path": str(path), "main": str(path)}
    if cards and cards[0] == "Written by groundroll 0.2.0":
        made_from = Provenance().summary()
        return OwnFile(path, {**names, "program": "groundroll.write", "made_from": made_from})
    if len(cards) < 2 or cards[0] != "CMP stack" or not cards[1].startswith("sfgrstack"):
        return None
    # A long word was cut where its card was full, or after a hyphen.
    command = "".join(
        card if len(card) == _CARD - _CARD_PREFIX or card.endswith("-") else f"{card} "
        for card in cards[1:]
    )
    given, output = (_value_in(command, name) for name in ("input", "output"))
    if not given or Path(output).name != path.name:
        return None
    made_from = {"name": os.path.realpath(given), "files": "", "first": []}
    return OwnFile(path, {**names, "program": "sfgrstack", "made_from": made_from})


def _value_in(command: str, name: str) -> str:
    try:
        words = shlex.split(command, posix=os.name != "nt")
    except ValueError:
        return ""
    pairs = (word.partition("=") for word in words)
    return next((value.strip('"') for key, _, value in pairs if key == name), "")


def _status(path: Path) -> dict[str, Any]:
    status = path.stat()
    return {"path": str(path.resolve()), "bytes": status.st_size, "modified": status.st_mtime_ns}


def described(path: Path) -> dict[str, Any]:
    """A file as a record holds it."""
    return _status(path) | {"digest": _digest(path)}


def _digest(path: Path) -> str:
    """Of blocks spread evenly through the file."""
    digest, size = hashlib.sha256(), path.stat().st_size
    with open(path, "rb", buffering=0) as file:
        for start in range(0, size, max(_BLOCK_BYTES, size // _BLOCKS)):
            file.seek(start)
            digest.update(file.read(_BLOCK_BYTES))
    return digest.hexdigest()[:32]


def _names_digest(paths: Iterable[str]) -> str:
    return hashlib.sha256(b"\0".join(sorted(map(os.fsencode, paths)))).hexdigest()[:16]
