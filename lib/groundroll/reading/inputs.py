"""Which files ``input=`` means: one, a folder, a pattern, names with commas, or a list file."""

import errno
import glob
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from groundroll.errors import FormatError, ParameterError, warn
from groundroll.formats import text
from groundroll.formats.field.reader import is_field_file
from groundroll.formats.segy.detection import detect_layout
from groundroll.formats.segy.options import ReadOptions
from groundroll.reading.files import opened
from groundroll.reading.rsf_source import is_rsf

Inputs = str | Path | Sequence[str | Path]

_SEISMIC = (
    ".sgy",
    ".segy",
    ".seg",
    ".su",
    ".sg2",
    ".seg2",
    ".dat",
    ".segd",
    ".sgd",
    ".fcnt",
    ".rg16",
)
_OWN = re.compile(
    r"@$|\.partial(-\w+)?$|\.run\.json$|\.(estimates|statics|gains|velocities)[-.\w]*\.tsv$"
)
_MOST_NAMED = 5


def input_files(given: Inputs, exclude: Iterable[str | Path] = ()) -> list[Path]:
    """Folders and patterns come in natural order, less ``exclude``; lists, as they are given."""
    excluded = {Path(path).resolve() for path in exclude}
    if isinstance(given, str | Path):
        name = str(given)
        is_one = os.path.exists(name) or glob.glob(name, recursive=True)
        items = [name] if is_one else [item.strip() for item in name.split(",") if item.strip()]
    else:
        items = list(map(str, given))
    files = [path for item in items for path in _expanded(item, excluded, may_be_list=True)]
    if not files:
        raise ParameterError("input= names no file; give one, a folder or a pattern")
    unique = {path.resolve(): path for path in files}
    if len(unique) < len(files):
        warn("input= names a file more than once; it is taken once")
    return list(unique.values())


def natural_key(path: Path) -> list[tuple[int, str]]:
    """shot9 comes before shot10."""
    parts = re.split("([0-9]{1,30})", str(path).lower())
    return [(int(part), "") if place % 2 else (0, part) for place, part in enumerate(parts)]


def _expanded(name: str, excluded: set[Path], may_be_list: bool) -> list[Path]:
    if os.path.isfile(name):
        return _listed(Path(name), excluded) if may_be_list and _is_list(name) else [Path(name)]
    if os.path.isdir(name):
        found = list(Path(name).iterdir())
    elif os.path.exists(name):
        raise ParameterError(f"input={name} is not a plain file, which workers need; name one")
    elif not (found := list(map(Path, glob.glob(os.path.expanduser(name), recursive=True)))):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
    files = [
        path
        for path in sorted(found, key=lambda path: (natural_key(path), path))
        if path.is_file() and not (path.name[0] == "." or _OWN.search(path.name))
        if path.resolve() not in excluded
    ]
    kept = _seismic(files)
    if not kept:
        fix = (
            f"; for its folders, give the pattern '{name}/*/*'"
            if any(map(Path.is_dir, found))
            else ""
        )
        raise ParameterError(f"{name} holds no seismic files{fix or '; check the name'}")
    if others := [path.name for path in files if path not in kept]:
        more = f" and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
        warn(f"passing over files that are not seismic: {', '.join(others[:_MOST_NAMED])}{more}")
    return list(kept)


def _seismic(files: list[Path]) -> dict[Path, None]:
    """A damaged file that is named as the others are is kept, so that it is reported."""
    binary = [path for path in files if not _is_text(path) or is_rsf(path, strictly=True)]
    suffixes = set(_SEISMIC)
    for path in binary:
        if path.suffix.lower() not in suffixes and _has_traces(path):
            suffixes.add(path.suffix.lower())
    return dict.fromkeys(path for path in binary if path.suffix.lower() in suffixes)


def _has_traces(path: Path) -> bool:
    with opened(path) as file:
        try:
            return (
                is_rsf(path, strictly=True)
                or is_field_file(file)
                or not detect_layout(file, ReadOptions()).traces_in(file.size)[1]
            )
        except FormatError:
            return False


def _is_text(path: str | Path) -> bool:
    """SEG-Y may open with plain text too, but has NUL bytes within 3,600."""
    with open(path, "rb") as file:
        opening = file.read(8192)
    is_cut_segy = Path(path).suffix.lower() in (".sgy", ".segy") or (
        opening[:1] == b"\xc3" and b"@@" in opening
    )
    return bool(opening) and "\0" not in text.decode(opening) and not is_cut_segy


def _is_list(path: str) -> bool:
    return _is_text(path) and not is_rsf(path, strictly=True) and not path.lower().endswith(".rsf")


def _listed(path: Path, excluded: set[Path]) -> list[Path]:
    """Names are sought beside the list, and then in the working folder."""
    files = []
    for number, line in enumerate(text.read_text(path).split("\n"), 1):
        name = line.strip().strip(",;").strip().strip("\"'“”")
        if not name or line.lstrip().startswith((*text.COMMENT_MARKS[:2], "// ", "%", "```")):
            continue
        spellings = dict.fromkeys(
            [name, name.replace("\\", "/"), text.without_comment(name).strip()]
        )
        places = (place for x in spellings if x for place in (str(path.parent / x), x))
        found = next((x for x in places if os.path.exists(x) or glob.glob(x, recursive=True)), None)
        if found:
            files += _expanded(found, excluded, may_be_list=False)
        elif files or re.search(r"\.\w{2,4}$|[/\\]", name):
            raise ParameterError(
                f"{path}, line {number}: there is no file {name[:200]!r}; mend the list"
            )
    if not files:
        raise FormatError(f"{path} is text, but neither an RSF header nor a list of seismic files")
    return files
