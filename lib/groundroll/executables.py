"""Our programs' names, and where their executables were installed."""

import os
import pkgutil
import shutil
import sysconfig
from functools import cache
from importlib import import_module

from groundroll.errors import GroundrollError

# Found at import, as Python 3.11's sysconfig fails when two threads make its first call.
_INSTALLED = (
    sysconfig.get_path("scripts"),
    sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")),
)


@cache
def program_names() -> tuple[str, ...]:
    folders = import_module("groundroll.programs").__path__
    return tuple(sorted(m.name for m in pkgutil.iter_modules(folders) if m.name.startswith("sf")))


def our_program(word: str) -> str | None:
    """The full name of the program that ``word`` calls, with or without its ``sf``."""
    return next((name for name in (word, f"sf{word}") if name in program_names()), None)


@cache
def executable(name: str) -> str:
    """The absolute path of one of our programs, whether or not it is on PATH."""
    path = shutil.which(name, path=os.pathsep.join(_INSTALLED)) or shutil.which(name)
    if path is None:
        raise GroundrollError(
            f"{name} is not installed in {_INSTALLED[0]} or on PATH; reinstall groundroll with pip"
        )
    return os.path.abspath(path)
