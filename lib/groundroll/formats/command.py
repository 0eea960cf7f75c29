"""Parameters as they are typed: on a command line, or in a parameter file."""

import os
import shlex
from collections.abc import Mapping
from typing import Any

from groundroll.errors import ParameterError
from groundroll.formats import text
from groundroll.options import Options, given_values


def as_text(value: Any) -> str:
    """Spell a value with every digit, so that it reads back the same."""
    if isinstance(value, bool):
        return "y" if value else "n"
    if isinstance(value, tuple):
        has_colon = any(":" in str(item) for item in value)
        is_words = bool(value) and isinstance(value[0], str) and not has_colon
        return (":" if is_words else ",").join(map(as_text, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def command_line(program: str, values: Mapping[str, Any]) -> str:
    """Return the command, quoted for this system's shell."""
    return " ".join([program, *(f"{name}={_quoted(as_text(x))}" for name, x in values.items())])


def _quoted(word: str) -> str:
    if os.name != "nt":
        return shlex.quote(word)
    from subprocess import list2cmdline  # It would add 4 ms to every program's start.

    return list2cmdline([word])


def given_words(*options: Options) -> dict[str, str]:
    """Return the options that are not at their defaults, as text."""
    return {name: as_text(x) for group in options for name, x in given_values(group).items()}


def parameter_line(name: str, value: str) -> str:
    for form in (value, f'"{value}"', f"'{value}'"):
        line = f"{name}={form}"
        read = [token[:2] for token in text.tokens(text.decode(line.encode(errors="replace")))]
        if read == [(name, value)] and not line.endswith("\\") and "\n" not in line:
            return line
    raise ParameterError(f"a parameter file cannot hold {name}={value}; use a plainer name")
