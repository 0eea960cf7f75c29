"""One family of errors and warnings. Each message is one line: the cause, then the fix."""

import errno
import warnings
from importlib import import_module
from types import ModuleType


class GroundrollError(Exception):
    """A fault that the user can mend. Programs print it without a traceback."""


class ParameterError(GroundrollError, ValueError):
    """A parameter is unknown, malformed or at odds with the data."""


class FormatError(GroundrollError, ValueError):
    """A file is not what it claims to be."""


class DataError(GroundrollError, ValueError):
    """The samples or their geometry cannot be processed."""


class SetupError(GroundrollError):
    """The installation lacks something, so that every gather would fail alike. A run stops."""


class MissingExtraError(SetupError, ImportError):
    """An optional dependency is not installed."""


class VerdictError(GroundrollError):
    """A run is whole, but its verdict is worse than ``require=`` asks."""


class GroundrollWarning(UserWarning):
    """Something looks wrong, but work goes on. Programs print each text once."""


def warn(message: str) -> None:
    warnings.warn(message, GroundrollWarning, stacklevel=2)


def require_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which of our extras provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"cannot import {module} ({error}); install it with "
            f"pip install '.[{extra}]' in the groundroll checkout"
        ) from error


def describe(error: Exception) -> str:
    """An exception as the one line that a user sees."""
    if isinstance(error, GroundrollError):
        return str(error)
    if isinstance(error, FileNotFoundError):
        return f"{error.filename} does not exist; check the name and the working folder"
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        fix = "check the path, its permissions and the free space"
        if error.errno == errno.EFBIG:
            fix = "check ulimit -f, the file system's largest file and the free space"
        return f"{where}{error.strerror}; {fix}"
    if isinstance(error, MemoryError):
        return "out of memory; use smaller gathers, or fewer jobs="
    return (
        f"internal error, {type(error).__name__}: {error}; please report it, with the traceback "
        "that GROUNDROLL_TRACEBACK=1 prints"
    )
