"""Which library reads a file."""

from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from groundroll.errors import FormatError, MissingExtraError
from groundroll.formats.recordings import fibre, nodes
from groundroll.formats.recordings.segments import Segment, Stretch, format_name
from groundroll.formats.segy.diagnosis import RECORDINGS

_HDF5, _MINISEED, _SAC, _TDMS = RECORDINGS
_OBSPY_FORMATS = {_MINISEED: "MSEED", _SAC: "SAC"}
# The libraries read these too, but overlook damage that our own readers have reported.
_NOT_RECORDINGS = ("SEGY", "SU", "SEG2", "WAV")


def is_recording(path: Path) -> bool:
    """Whether it opens as miniSEED, SAC, HDF5 or TDMS does. No library is loaded."""
    return format_name(path) in RECORDINGS


def is_other_recording(path: Path) -> bool:
    """Whether a library that is installed knows a file whose opening tells us nothing."""
    return not format_name(path) and bool(_by_trial(path))


def segments_of(path: Path) -> list[Segment]:
    name = format_name(path)
    try:
        if name in _OBSPY_FORMATS:
            return nodes.scan(path, _OBSPY_FORMATS[name])
        if name in RECORDINGS:
            if segments := fibre.scan(path):
                return segments
            raise FormatError(
                f"{path} is {name} in no layout that DASCore knows; save its samples as a DASCore "
                "Patch, or give them to groundroll.separate"
            )
    except MissingExtraError as error:
        raise MissingExtraError(f"{path} is {name}: {error}") from None
    if segments := _by_trial(path):
        return segments
    raise FormatError(
        f"{path} is no recording that ObsPy or DASCore reads, or they are not installed (the "
        "extras nodes and fibre); import files of shots by themselves, and without listen="
    )


def read_between(segment: Segment, start: int, stop: int) -> list[Stretch]:
    """Read all that the segment's file has between two times."""
    return (nodes if segment.sensor else fibre).read(segment, start, stop)


def _by_trial(path: Path) -> list[Segment]:
    for library, reader in (("obspy", nodes), ("dascore", fibre)):
        with suppress(FormatError):
            segments = reader.scan(path, None) if find_spec(library) else []
            if segments and segments[0].format.split(" ")[0] not in _NOT_RECORDINGS:
                return segments
    return []
