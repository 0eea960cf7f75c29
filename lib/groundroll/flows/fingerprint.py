"""Digests that change when a step would give another result."""

import dis
import functools
import hashlib
import inspect
import re
import types
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from groundroll import __version__
from groundroll.executables import program_names

_PACKAGE = Path(__file__).resolve().parents[1]


def fingerprint(thing: Any, home: Path) -> str:
    """Of values and functions. Functions written under ``home`` are followed into the functions
    and constants that they use, so that editing one drawing leaves the others alone."""
    return hashlib.sha256("\0".join(_describe(thing, home, set())).encode()).hexdigest()


@functools.cache
def program_fingerprint(name: str) -> str:
    """Of a program: the release, its file in ``modules/``, and its method's package."""
    if name not in program_names():
        return name
    spec = find_spec(f"groundroll.programs.{name}")
    files = [Path(spec.origin)] if spec and spec.origin else []
    files += sorted((_PACKAGE / "methods" / name.removeprefix("sf")).glob("*.py"))
    return __version__ + "".join(map(file_fingerprint, files))


@functools.cache
def file_fingerprint(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _describe(thing: Any, home: Path, seen: set[int]) -> Iterator[str]:
    def each(*parts: Any) -> Iterator[str]:
        return (text for part in parts for text in _describe(part, home, seen))

    if isinstance(thing, types.FunctionType):
        yield thing.__qualname__
        if id(thing) not in seen:
            seen.add(id(thing))
            yield from each(thing.__code__, thing.__defaults__, thing.__kwdefaults__)
            yield from each(*(cell.cell_contents for cell in thing.__closure__ or ()))
            if _is_under(thing.__code__.co_filename, home):
                used = sorted(_names_in(thing.__code__) & thing.__globals__.keys())
                yield from each({name: thing.__globals__[name] for name in used})
    elif isinstance(thing, types.CodeType):
        yield from each(thing.co_code, thing.co_names, thing.co_consts)
    elif isinstance(thing, functools.partial):
        yield from each(thing.func, thing.args, thing.keywords)
    elif isinstance(thing, types.ModuleType):
        file = vars(thing).get("__file__")
        yield file_fingerprint(Path(file)) if file and _is_under(file, home) else thing.__name__
    elif inspect.isclass(thing):
        yield thing.__qualname__
        methods = [item for item in vars(thing).values() if inspect.isfunction(item)]
        yield from each(*(item for item in methods if _is_under(item.__code__.co_filename, home)))
    elif isinstance(thing, np.ndarray):
        yield f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
    elif isinstance(thing, Mapping):
        yield from each(list(thing.items()))
    elif isinstance(thing, set | frozenset):
        yield from sorted(map(repr, thing))
    elif isinstance(thing, list | tuple):
        yield f"[{len(thing)}]"
        yield from each(*thing)
    elif hasattr(thing, "__dataclass_fields__"):
        yield from each(type(thing), [getattr(thing, name) for name in thing.__dataclass_fields__])
    elif isinstance(thing, str):
        yield repr(thing)
    else:
        yield re.sub(r" at 0x\w+", "", repr(thing))


def _names_in(code: types.CodeType) -> set[str]:
    inner = (const for const in code.co_consts if isinstance(const, types.CodeType))
    names = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    return names.union(*map(_names_in, inner))


def _is_under(file: str, home: Path) -> bool:
    # SCons compiles an SConstruct under a relative name.
    path = Path(file)
    is_sconstruct = path.name in ("SConstruct", "SConscript")
    return is_sconstruct or (path.is_absolute() and home in path.resolve().parents)
