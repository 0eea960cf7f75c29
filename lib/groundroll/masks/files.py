"""Reading the RSF files of an image prompt."""

from groundroll.errors import DataError
from groundroll.formats import units
from groundroll.formats.rsf import RsfReader
from groundroll.masks.example import Panels

MOST_EXAMPLES = 32


def read_panels(path: str) -> Panels:
    with RsfReader.open(path) as reader:
        return panels_of(reader, path)


def panels_of(reader: RsfReader, name: str) -> Panels:
    header = reader.header
    shape = (header.length(2), header.length(1))
    if (count := header.size // (shape[0] * shape[1])) > MOST_EXAMPLES:
        raise DataError(
            f"{name} holds {count} gathers; window an example to {MOST_EXAMPLES} or less"
        )
    return Panels(reader.read_all().reshape(-1, *shape), units.time_axis(header)[1])
