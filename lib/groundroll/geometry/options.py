"""The parameters that say where traces were recorded."""

from dataclasses import dataclass

from groundroll.errors import ParameterError
from groundroll.formats.ranges import parse_ranges
from groundroll.geometry.component_names import named_components
from groundroll.options import LENGTH, Options, option


@dataclass(frozen=True)
class HeaderOptions(Options):
    """How traces are grouped and placed, from their headers or from a stated spread."""

    key: tuple[str, ...] | None = option(None, "header keys that name a gather; default fldr")
    linekey: str | None = option(None, "header key of receiver lines; default, by coordinates")
    scalco: int | None = option(None, "coordinate scalar, in place of the headers'")
    dx: float | None = option(None, "trace spacing, in place of other offsets", unit=LENGTH)
    x0: float | None = option(None, "with dx=: offset of the first trace", unit=LENGTH)
    near: float | None = option(
        None, "with dx= and split=: offset beside the source", unit=LENGTH, minimum=0
    )
    split: int | None = option(None, "with dx=: traces before the source", minimum=0)
    xunit: str | None = option(
        None, "the offset's unit, in place of the input's", choices=("m", "km", "ft")
    )
    components: tuple[str, ...] | None = option(
        None, "each station's traces in order, as z,x,y; or a gather's, as 24z,24x,24y"
    )
    aux: str | None = option(None, "channels that are not seismic, as 1-2,51")
    trid: tuple[int, ...] | None = option(None, "further trace codes to take as seismic")

    def check(self) -> None:
        named_components(self.components or ())
        if self.aux is not None:
            parse_ranges(self.aux, "aux")
        if self.dx == 0:
            raise ParameterError("dx=0 puts all traces in one place; give the trace spacing")
        has_gap = self.near is not None or self.split is not None
        if self.dx is None and (has_gap or self.x0 is not None):
            raise ParameterError("x0=, near= and split= need the trace spacing; add dx=")
        if self.x0 is not None and has_gap:
            raise ParameterError("x0= and near= split= each place the spread; give only one")
        if self.split is not None and self.near is None:
            raise ParameterError("split= needs the offset beside the source; add near=")


@dataclass(frozen=True)
class StationOptions(Options):
    """The tables, or the few numbers, that place a survey's stations."""

    sps: str | None = option(None, "SPS file of source points")
    rps: str | None = option(None, "SPS file of receiver points")
    xps: str | None = option(None, "SPS file of relations")
    receivers: str | None = option(None, "table of station or channel, x, y and z")
    sources: str | None = option(None, "table of source station, x, y and z")
    shots: str | None = option(
        None, "table of ffid, the source's station or x, and the first channel's station"
    )
    ds: float | None = option(None, "with dx=: distance from shot to shot", unit=LENGTH)
    s0: float | None = option(None, "with ds=: position of the first shot; default 0", unit=LENGTH)
    roll: bool = option(True, "with ds=: the spread moves with the source")

    @property
    def paths(self) -> list[str]:
        names = (self.sps, self.rps, self.xps, self.receivers, self.sources, self.shots)
        return [name for name in names if name]

    @property
    def places_traces(self) -> bool:
        return bool(self.paths) or self.ds is not None

    def check(self) -> None:
        for pair in (("sps", "sources"), ("rps", "receivers"), ("xps", "shots")):
            if all(getattr(self, name) for name in pair):
                raise ParameterError("{}= and {}= say the same thing; give only one".format(*pair))
        if self.ds is not None and self.paths:
            raise ParameterError("ds= and the tables each place the shots; give only one")
        if self.ds is None and (self.s0 is not None or not self.roll):
            raise ParameterError("s0= and roll= need the distance between shots; add ds=")
