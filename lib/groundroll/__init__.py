"""Ground-roll removal for land seismic records.

>>> result = groundroll.separate(samples, dt=0.004, offsets=offsets)  # doctest: +SKIP
>>> result.signal, result.noise  # doctest: +SKIP
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from groundroll.api import separate
    from groundroll.gather import Gather

__version__ = "0.1.0"
__all__ = ["Gather", "__version__", "separate"]

_HOMES = {"separate": "groundroll.api", "Gather": "groundroll.gather"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a program can print its self-doc without importing NumPy.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'groundroll' has no attribute {name!r}")
