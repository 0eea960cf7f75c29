"""Other libraries' objects as gathers, and results as objects of the same kind.

No library is imported here: an object of one can exist only once its owner has loaded it.
"""

import sys
from typing import Any

from groundroll.api.objects.labelled import from_data_array, from_patch
from groundroll.api.objects.streams import from_stream
from groundroll.api.objects.unpacked import Source, Unpacked
from groundroll.errors import ParameterError

_READERS = {
    ("obspy", "Stream"): from_stream,
    ("xarray", "DataArray"): from_data_array,
    ("dascore", "Patch"): from_patch,
}
_NEAR_MISSES = {
    "obspy": "give a Stream of one shot's traces",
    "xarray": "give one DataArray, as in dataset['name']",
    "dascore": "give one Patch, as in spool[0]",
}


def unpack(data: Any, source: Source = None, t0: float | None = None) -> Unpacked | None:
    """Read a Stream, a DataArray or a Patch. Anything else gives None."""
    for (library, name), reader in _READERS.items():
        if isinstance(data, getattr(sys.modules.get(library), name, ())):
            return reader(data, source, t0)
    return None


def unsupported(data: Any) -> ParameterError:
    """The error for an object that is none of those, and no array of numbers either."""
    library = type(data).__module__.partition(".")[0]
    name = type(data).__name__ if library == "builtins" else f"{library}.{type(data).__name__}"
    kinds = "give an array of numbers, a Shot, a Gather, or a Stream, DataArray or Patch"
    return ParameterError(f"this {name} is not supported; {_NEAR_MISSES.get(library, kinds)}")


def is_from_a_library(data: Any) -> bool:
    """Whether ObsPy, xarray or DASCore defines its type."""
    return type(data).__module__.partition(".")[0] in _NEAR_MISSES
