"""Where the samples of an RSF file go, and the files behind the standard streams."""

import os
import stat
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from groundroll.formats import text
from groundroll.formats.staging import fitted_name, with_ending


def find_datapath(given: str | None = None) -> str | None:
    """The prefix of binaries' paths, looked for in the order of Madagascar's C programs."""
    return (
        given
        or _datapath_in(".datapath")
        or os.environ.get("DATAPATH")
        or _datapath_in(os.path.expanduser("~/.datapath"))
    )


def _datapath_in(path: str) -> str | None:
    if not os.path.isfile(path):
        return None
    host = os.uname().nodename if hasattr(os, "uname") else ""
    general = specific = None
    for line in text.read_text(path).split("\n"):
        match [token[:2] for token in text.tokens(line)]:
            case [("datapath", value), *_]:
                general = value
            case [(None, name), ("datapath", value), *_] if name == host:
                specific = value
    return specific or general


def is_regular_file(stream: IO[bytes]) -> bool:
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return False


def discard(stream: IO[Any]) -> None:
    """Send whatever is still written to this stream nowhere."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def cut_back(stream: IO[bytes], size: int) -> None:
    """Take what was written out of a redirected output, which might pass for a whole one."""
    if not is_regular_file(stream):
        return
    try:
        stream.flush()
    except OSError:  # What it still holds would be written once the cut has made room.
        os.ftruncate(stream.fileno(), size)
        discard(stream)
    else:
        os.ftruncate(stream.fileno(), size)


def path_of(stream: IO[bytes]) -> Path | None:
    """The name of the file behind a stream, such as a redirected standard output."""
    if not is_regular_file(stream):
        return None
    status = os.fstat(stream.fileno())

    def is_it(path: str) -> bool:
        return os.path.exists(path) and os.path.samestat(os.stat(path), status)

    for guess in (getattr(stream, "name", None), f"/proc/self/fd/{stream.fileno()}"):
        if isinstance(guess, str) and is_it(os.path.realpath(guess)):
            return Path(os.path.realpath(guess))
    return next((Path(name).absolute() for name in os.listdir() if is_it(name)), None)


def binary_path(
    header: Path | None,
    program: str,
    datapath: str | None,
    is_taken: Callable[[Path], bool] = lambda path: False,
) -> Path:
    """The binary for a header, never a file that ``is_taken``.

    A header in the working folder gives datapath + name + @. One elsewhere has its binary beside
    it, or under a new name in the datapath if one is set.
    """
    if datapath and os.path.isdir(datapath):
        datapath = os.path.join(datapath, "")
    if header and not datapath:
        path = with_ending(header, "@")
    elif header and header.parent.resolve() == Path.cwd():
        folder, prefix = os.path.split(datapath or "")
        path = Path(folder, fitted_name(prefix + header.name, "@"))
    else:
        path = Path(f"{datapath or ''}{program}{os.urandom(6).hex()}")
    if is_taken(path):
        path = with_ending(path, os.urandom(6).hex())
    return path.absolute()


def spool_folder(datapath: str | None = None) -> str | None:
    """Where large temporary files go: $TMPDATAPATH, the datapath, or else the system's folder."""
    folder = os.path.dirname(os.environ.get("TMPDATAPATH") or find_datapath(datapath) or "")
    return folder if os.path.isdir(folder) else None
