"""A chain of separators written as a pipe, such as ``sflowcut flo=4 | sfgroundroll``.

The text is only parsed, and never reaches a shell.
"""

import shlex
from collections.abc import Iterable

from groundroll.errors import ParameterError
from groundroll.formats.command import as_text
from groundroll.formats.parameters import parse_words
from groundroll.methods import find_method
from groundroll.options import parameters_of
from groundroll.separator.contract import Separator


def parse_chain(chain: str, metres_per_unit: float = 1.0) -> list[Separator]:
    """Parse a chain. Each stage takes its method's options and the common ones, but no files."""
    lexer = shlex.shlex(chain, posix=True, punctuation_chars="|")
    lexer.whitespace_split, lexer.commenters = True, ""
    stages: list[list[str]] = [[]]
    try:
        for word in lexer:
            if word == "|":
                stages.append([])
            else:
                stages[-1].append(word)
    except ValueError:
        raise ParameterError("flow= has a quote that is not closed; close it") from None
    if not all(stages):
        raise ParameterError("flow= has an empty stage; write it as 'sflowcut | sfgroundroll'")
    separators = []
    for name, *words in stages:
        method = find_method(name)
        values = parse_words(words, Separator(method).parameters)
        separators.append(Separator(method, values, metres_per_unit))
    return separators


def chain_parameters(chain: Iterable[Separator]) -> list[tuple[str, dict[str, str]]]:
    """Each stage's program, and as text every parameter that it was given or has a default for.

    Lengths are in the input's unit.
    """
    parameters = []
    for stage in chain:
        defaults = {
            name: parameter.rescaled(parameter.default, 1 / stage.metres_per_unit)
            for name, parameter in parameters_of(stage.method.options).items()
            if parameter.default is not None
        }
        values = {name: as_text(value) for name, value in (defaults | dict(stage.values)).items()}
        parameters.append((f"sf{stage.method.name}", values))
    return parameters
