"""The parameters with which a program finds the gathers of its input."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.formats.ranges import parse_ranges
from groundroll.formats.segy.options import ReadOptions
from groundroll.geometry.options import HeaderOptions, StationOptions
from groundroll.options import option

VERIFY_HELP = "check the geometry against the first breaks, as sfgrcheck does"
INPUT_HELP = (
    "SEG-Y, SU, SEG-2, SEG-D, RSF, or nodes' or fibre files: a file, folder, pattern or list"
)


@dataclass(frozen=True)
class GeometryOptions(HeaderOptions):
    offset: str | None = option(None, "RSF file of signed offsets, for one gather or for all")
    tfile: str | None = option(None, "RSF file of trace headers; default, the input's head=")
    lines: bool | None = option(
        None, "axis 3 holds one shot's receiver lines; default y if label3 names a crossline"
    )
    velocity: str | None = option(
        None, "RSF file of NMO velocity, for one gather or for all; or a table of time and velocity"
    )
    ffid: str | None = option(None, "take only these field records, as 101-120,135")

    def check(self) -> None:
        super().check()
        if self.ffid is not None:
            parse_ranges(self.ffid, "ffid")
        if self.offset and self.dx is not None:
            raise ParameterError("offset= and dx= each give the offsets; give only one")


@dataclass(frozen=True)
class InputOptions(StationOptions, ReadOptions):
    """How files are read and joined, and the tables that place their traces."""

    ffidfrom: str | None = option(
        None,
        "where each file's record number comes from; its header, unless all are alike",
        choices=("header", "name", "order"),
    )

    listen: float | None = option(
        None,
        "cut nodes' or a fibre's continuous record at the times in shots=, and keep this long",
        unit="s",
        above=0,
        maximum=1000,
    )

    def check(self) -> None:
        ReadOptions.check(self)
        StationOptions.check(self)
