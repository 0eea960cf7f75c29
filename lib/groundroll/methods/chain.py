"""A chain of separators written as a pipe, such as ``sflowcut flo=4 | sfgroundroll``.

The text is only parsed, and never reaches a shell.
"""

import shlex

from groundroll.errors import ParameterError
from groundroll.formats.parameters import parse_words
from groundroll.methods import find_method
from groundroll.separator.contract import Separator


def parse_chain(chain: str, metres_per_unit: float = 1.0) -> list[Separator]:
    """Each stage takes its method's options and the common ones, but no files."""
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
