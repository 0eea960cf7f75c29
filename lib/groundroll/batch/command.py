"""Parameters as they are typed: on a command line, or in a parameter file."""

from groundroll.errors import ParameterError
from groundroll.formats import text
from groundroll.formats.command import as_text, command_line
from groundroll.options import Options, given_values

__all__ = ["as_text", "command_line", "given_words", "parameter_line"]


def given_words(*options: Options) -> dict[str, str]:
    """The values that are not their defaults."""
    return {name: as_text(x) for group in options for name, x in given_values(group).items()}


def parameter_line(name: str, value: str) -> str:
    for form in (value, f'"{value}"', f"'{value}'"):
        line = f"{name}={form}"
        read = [token[:2] for token in text.tokens(text.decode(line.encode(errors="replace")))]
        if read == [(name, value)] and not line.endswith("\\") and "\n" not in line:
            return line
    raise ParameterError(f"a parameter file cannot hold {name}={value}; use a plainer name")
