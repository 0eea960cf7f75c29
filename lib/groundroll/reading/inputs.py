"""Which files ``input=`` means: one, a folder, a pattern, names with commas, or a list file."""

import errno
import glob
import os
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from groundroll.errors import FormatError, ParameterError, warn
from groundroll.formats import text
from groundroll.formats.claims import holds_data
from groundroll.formats.field.reader import is_field_file
from groundroll.formats.recordings.detection import is_other_recording, is_recording
from groundroll.formats.run_record import OwnFile, OwnFiles, Provenance
from groundroll.formats.segy.detection import detect_layout
from groundroll.formats.segy.diagnosis import is_borne_out
from groundroll.formats.segy.options import ReadOptions
from groundroll.reading.files import opened
from groundroll.reading.rsf_source import is_rsf

Inputs = str | Path | Sequence[str | Path]

_SEISMIC_ALONE = (".sgy", ".segy", ".su", ".sg2", ".seg2", ".segd", ".sgd", ".fcnt", ".rg16")
_SEISMIC = (*_SEISMIC_ALONE, ".seg", ".dat")
_OWN = re.compile(
    r"@$|\.partial(-\w+)?$|\.run\.json$|\.(estimates|statics|gains|velocities)[-.\w]*\.tsv$"
)
_FIRST_CARDS = (b"C ", b"C1", b"C0", *(x.encode("cp037") for x in ("C ", "C1", "C0")))
_MOST_NAMED = 5
_KEEP_THE_RECORDING = ("sfgrimport", "sfgredit")
"""Programs whose outputs are still shots to be cleaned."""


def input_files(given: Inputs, exclude: Iterable[str | Path] = ()) -> list[Path]:
    """Folders and patterns come in natural order, less ``exclude``; lists, as they are given."""
    excluded = {Path(path).resolve() for path in exclude}
    files = [path for item in _items(given) for path in _expanded(item, excluded, may_be_list=True)]
    if not files:
        raise ParameterError("input= names no file; give one, a folder or a pattern")
    unique = {path.resolve(): path for path in files}
    if len(unique) < len(files):
        warn("input= names a file more than once; it is taken once")
    return list(unique.values())


def provenance_of(given: Inputs, files: Iterable[Path]) -> Provenance:
    """``files`` are those that ``input_files`` found for it."""
    items = [os.path.realpath(item) for item in _items(given)]
    real = dict.fromkeys(map(os.path.realpath, files))
    lists = (item for item in items if item not in real and os.path.isfile(item))
    return Provenance(",".join(items), tuple(real), tuple(lists))


def _items(given: Inputs) -> list[str]:
    if not isinstance(given, str | Path):
        return list(map(str, given))
    name = str(given)
    is_one = os.path.exists(name) or glob.glob(name, recursive=True)
    return [name] if is_one else [item.strip() for item in name.split(",") if item.strip()]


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
    kept = _recordings(files, kept) or kept
    if not kept:
        fix = (
            f"; for its folders, give the pattern '{name}/*/*'"
            if any(map(Path.is_dir, found))
            else ""
        )
        raise ParameterError(f"{name} holds no seismic files{fix or '; check the name'}")
    if others := [path for path in files if path not in kept]:
        warn(f"passing over files that are not seismic: {some_names(others)}")
    if ours := _earlier_outputs(list(kept), name):
        if len(ours) == len(kept):
            raise ParameterError(
                f"{name} holds only what groundroll made of it ({some_names(ours)}); to read one "
                "of those, name it"
            )
        warn(f"passing over groundroll's earlier outputs: {some_names(ours)}; to read one, name it")
    return [path for path in kept if path not in ours]


def _earlier_outputs(files: list[Path], name: str) -> list[Path]:
    """Those of a folder or pattern that would repeat its shots, or mix results with raw data.

    A folder that holds nothing but results, such as cleaned shots to be stacked, is read.
    """
    records, here = OwnFiles(), {os.path.realpath(path) for path in (Path(name), *files)}
    own = {path: found for path in files if (found := records.find(path))}
    repeats = {
        path
        for path, found in own.items()
        if {found.input_name, found.first_input} & (here - {str(found.path)})
    }
    stages = {path: _stage(own.get(path)) for path in files if path not in repeats}
    # RSF that we wrote is in no record. Beside other formats, it is taken for a result.
    in_rsf = [path for path in stages if not holds_data(path)]
    if len(in_rsf) < len(stages):
        stages |= {path: 1 for path in in_rsf if _has_our_history(path)}
    earliest = min(stages.values(), default=0)
    return [path for path in files if stages.get(path) != earliest]


def _stage(own: OwnFile | None) -> int:
    """0 for a recording or a user's own arrays, 1 for a signal or a stack, and 2 for noise."""
    if own is None or own.program in _KEEP_THE_RECORDING or own.is_made_from(Provenance()):
        return 0
    return 1 if own.is_main_output else 2


def _has_our_history(path: Path) -> bool:
    with open(path, "rb") as file:
        return b"groundroll_run=" in file.read(2**16)


def some_names(paths: Sequence[Path]) -> str:
    """Name the first few of these files, and count the rest."""
    more = f" and {len(paths) - _MOST_NAMED} more" if len(paths) > _MOST_NAMED else ""
    return ", ".join(path.name for path in paths[:_MOST_NAMED]) + more


def _seismic(files: list[Path]) -> dict[Path, None]:
    """A damaged file that is named as the others are is kept, so that it is reported."""
    binary = [path for path in files if not _is_text(path) or is_rsf(path, strictly=True)]
    suffixes = set(_SEISMIC)
    for path in binary:
        if path.suffix.lower() not in suffixes and not is_recording(path) and _has_traces(path):
            suffixes.add(path.suffix.lower())
    return dict.fromkeys(path for path in binary if path.suffix.lower() in suffixes)


def are_recordings(files: Sequence[Path]) -> bool:
    """Whether these are files of nodes or a fibre, which ObsPy or DASCore must read."""
    if any(is_recording(path) and not _has_traces(path) for path in (files[0], files[-1])):
        return True
    return _is_unknown(files[0]) and is_other_recording(files[0])


def _is_unknown(path: Path) -> bool:
    """Whether it is binary, and nothing suggests a format of ours, even a damaged one."""
    if path.suffix.lower() in (*_SEISMIC_ALONE, ".rsf") or _is_text(path):
        return False
    with opened(path) as file:
        is_segy = file.read(0, 2) in _FIRST_CARDS
    return not (is_segy or _has_traces(path))


def _recordings(files: list[Path], of_shots: Collection[Path]) -> dict[Path, None]:
    """A folder's files of nodes or a fibre, unless it has shots that we did not make of them."""
    records, origins = OwnFiles(), set()
    for path in of_shots:
        if is_recording(path) and not _has_traces(path):
            continue
        if not (own := records.find(path)):
            return {}
        origins.add(own.first_input)
    if origins and not origins & {os.path.realpath(x) for x in files if x not in of_shots}:
        return {}
    found = [path for path in files if is_recording(path)]
    found = found or [path for path in files if _is_unknown(path) and is_other_recording(path)]
    # A damaged file that is named as the others are is kept, so that it is reported.
    suffixes, known = {path.suffix for path in found} - {""}, set(found)
    return dict.fromkeys(
        path for path in files if path in known or (path.suffix in suffixes and not _is_text(path))
    )


def _has_traces(path: Path) -> bool:
    with opened(path) as file:
        try:
            if is_rsf(path, strictly=True) or is_field_file(file):
                return True
            if not (layout := detect_layout(file, ReadOptions())):
                return False
            return not layout.traces_in(file.size)[1] or (
                any(layout.claim(file, 0) or ()) and is_borne_out(file, layout, 2)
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
    return bool(opening) and not (text.is_binary(opening) or is_cut_segy)


def _is_list(path: str) -> bool:
    if not _is_text(path) or is_recording(Path(path)):  # A SEED volume opens with text.
        return False
    return not is_rsf(path, strictly=True) and not path.lower().endswith(".rsf")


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
