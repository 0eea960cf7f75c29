"""Saved filters: a NumPy .npz archive, written and read one gather at a time.

``format`` and ``version`` name the layout, and ``gathers`` and ``components`` index the sets.
Set k has ``k/offsets``, ``k/numbers`` (t0, dt, fcut, ftop, vcone; seconds, Hz and m/s), and the
``stencil``, ``coefficients`` and ``gain`` of ``k/noise_`` and ``k/signal_``.
"""

import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from groundroll.errors import FormatError, GroundrollError, ParameterError
from groundroll.gather import Array
from groundroll.methods.pefsep import MOST_TAPS
from groundroll.methods.pefsep.filters import Filters
from groundroll.operators.helix import BLOCK, HelixFilter

_FORMAT = "groundroll prediction-error filters"
_VERSION = 1
_PARTS = ("stencil", "coefficients", "gain")
_ROLES = ("noise", "signal")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
)


class FilterWriter:
    def __init__(self, path: str | Path, metres_per_unit: float = 1.0) -> None:
        self._archive = zipfile.ZipFile(path, "w")
        self._gathers: list[str] = []
        self._components: list[int] = []
        self._put("format", _FORMAT)
        self._put("version", _VERSION)

    def add(self, gather: str, line: int, content: Filters) -> None:
        index = len(self._gathers)
        self._gathers.append(gather)
        self._components.append(content.component)
        self._put(f"{index}/offsets", content.offsets)
        numbers = [content.t0, content.dt, content.fcut, content.ftop, content.vcone]
        self._put(f"{index}/numbers", numbers)
        for role in _ROLES:
            for part in _PARTS:
                self._put(f"{index}/{role}_{part}", getattr(getattr(content, role), part))

    def close(self) -> None:
        self._put("gathers", np.array(self._gathers, str))
        self._put("components", np.array(self._components, int))
        self._archive.close()

    def _put(self, name: str, value: Any) -> None:
        # A bare ZipInfo carries no clock time, so the same filters give the same bytes.
        with self._archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
            np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)


class FilterFile:
    def __init__(self, path: str) -> None:
        self._path = path
        with self._opened() as archive:
            if _read(archive, "format").item() != _FORMAT:
                raise ValueError("another format")
            if (version := _read(archive, "version").item()) != _VERSION:
                raise FormatError(
                    f"filters={path} has version {version}, and this release reads {_VERSION}; "
                    "upgrade, or save the filters again"
                )
            gathers, components = (_read(archive, name) for name in ("gathers", "components"))
            self._index = list(zip(map(str, gathers), map(int, components), strict=True))
        if not self._index:
            raise FormatError(
                f"filters={path} holds no filters; save them from a gather with ground roll"
            )

    def filters_for(self, gather: str, component: int) -> Filters:
        """Return this gather's own filters if the file has them, and otherwise the last saved."""
        fitness = [(kind == component, name == gather) for name, kind in self._index]
        index = max(range(len(fitness)), key=lambda k: (*fitness[k], k))
        with self._opened() as archive:
            offsets = _read(archive, f"{index}/offsets").astype(float)
            t0, dt, fcut, ftop, vcone = map(float, _read(archive, f"{index}/numbers"))
            noise, signal = (
                HelixFilter(
                    stations=offsets.shape[-1],
                    **{part: _read(archive, f"{index}/{role}_{part}") for part in _PARTS},
                )
                for role in _ROLES
            )
            filters = Filters(noise, signal, offsets, t0, dt, fcut, ftop, vcone, component)
            if not _is_sound(filters):
                raise ValueError("inconsistent arrays")
        return filters

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self._path) as archive:
                yield archive
        except GroundrollError:
            raise
        except OSError as error:
            raise ParameterError(
                f"cannot read filters={self._path}: {error.strerror}; check the name"
            ) from None
        except _DAMAGE:
            raise FormatError(
                f"filters={self._path} is damaged or holds something else; give a file that "
                "savefilters= wrote"
            ) from None


def _read(archive: zipfile.ZipFile, name: str) -> Array:
    """Read an array, sized by the bytes that are there and never by what its header claims."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(member)
        return np.frombuffer(member.read(), dtype).reshape(shape, order="F" if is_fortran else "C")


def _is_sound(filters: Filters) -> bool:
    """Check the shapes and lags, which compiled code uses without checks of its own."""
    positive = (filters.dt, filters.fcut, filters.ftop, filters.vcone)
    if not (math.isfinite(filters.t0) and all(0 < number < math.inf for number in positive)):
        return False
    if filters.offsets.ndim != 2 or not np.isfinite(filters.offsets).any(axis=1).all():
        return False
    times, columns = len(filters.noise.gain), filters.offsets.size
    for pef in (filters.noise, filters.signal):
        lags = [tuple(lag) for lag in pef.stencil.tolist()]
        if not (
            times * columns > 0
            and pef.stencil.dtype.kind == "i"
            and pef.stencil.shape == (len(lags), 3)
            and lags[:1] == [(0, 0, 0)]
            and lags == sorted(set(lags))
            and max(abs(step) for lag in lags for step in lag) <= MOST_TAPS
            and pef.gain.shape == (times, columns)
            and pef.coefficients.shape == (-(-times // BLOCK), len(lags), columns)
            and np.isfinite(pef.coefficients).all()
            and np.isfinite(pef.gain).all()
            and (pef.gain > 0).all()
        ):
            return False
    return True
