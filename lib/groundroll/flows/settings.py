"""The ``key=value`` words on the command line of ``scons``."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from groundroll.errors import ParameterError
from groundroll.flows.records import SERVER
from groundroll.formats.parameters import parse_value
from groundroll.options import Options, option, parameters_of

SYNTHETIC = "synthetic"


@dataclass(frozen=True)
class Settings(Options):
    quick: bool = option(False, "build every figure at a small size; needs no data or network")
    data: str | None = option(
        None, f"folder of field records, or {SYNTHETIC} for stand-ins; else they are downloaded"
    )
    build: str | None = option(None, "output folder; else build/figures, or build/figures-quick")
    server: str = option(SERVER, "where field records are downloaded from: a mirror, say")

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, str], launched_in: str) -> Self:
        """Other words are left to the SConstruct. Folders are made absolute."""
        known = parameters_of(cls)
        values = {
            name: parse_value(known[name], text)
            for name, text in arguments.items()
            if name in known
        }
        for name in ("data", "build"):
            if name in values and (name, values[name]) != ("data", SYNTHETIC):
                values[name] = str(Path(launched_in, Path(values[name]).expanduser()).resolve())
        settings = cls(**values)
        if settings.data_folder and not settings.data_folder.is_dir():
            raise ParameterError(f"data={settings.data} is not a folder; check the path")
        return settings

    @property
    def data_folder(self) -> Path | None:
        return Path(self.data) if self.data and self.data != SYNTHETIC else None

    @property
    def uses_stand_ins(self) -> bool:
        return self.data == SYNTHETIC or (self.quick and self.data is None)

    def output_folder(self, root: Path) -> Path:
        return Path(self.build or root / "build" / ("figures-quick" if self.quick else "figures"))
