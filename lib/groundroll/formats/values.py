"""A parameter's text as a value of its declared type."""

import re
from typing import Any

from groundroll.errors import ParameterError
from groundroll.formats import text
from groundroll.options import Parameter

LONGEST_LIST = 100_000
_BOOLEANS = dict.fromkeys(("y", "yes", "true", "1", "on"), True) | dict.fromkeys(
    ("n", "no", "false", "0", "off"), False
)
_KINDS = {bool: "y or n", int: "a whole number", float: "a number"}
_REPEAT = re.compile(r"([1-9][0-9]{0,8})[x*](.+)")


def parse_value(parameter: Parameter, value: str) -> Any:
    """One parameter's text as its checked value."""
    if not value.strip() and (parameter.kind is not str or parameter.default != ""):
        raise ParameterError(f"{parameter.name}= has no value; give one, with no space after =")
    if not parameter.is_list:
        return parameter.checked(_item(parameter, value))
    if parameter.kind is str:
        # Madagascar separates words with colons; commas serve where there is no colon.
        return parameter.checked(value.split(":" if ":" in value else ","))
    items: list[Any] = []
    for part in value.split(","):
        repeat = _REPEAT.fullmatch(part.strip())
        count, item = (int(repeat[1]), repeat[2]) if repeat else (1, part)
        if len(items) + count > LONGEST_LIST:
            raise ParameterError(f"{parameter.name}= is too long; the limit is {LONGEST_LIST}")
        items += [_item(parameter, item)] * count
    return parameter.checked(items)


def _item(parameter: Parameter, value: str) -> Any:
    try:
        if parameter.kind is bool:
            return _BOOLEANS[value.strip().lower()]
        if parameter.kind is int:
            return text.to_int(value)
        return text.to_float(value) if parameter.kind is float else value
    except (KeyError, ValueError):
        wanted = _KINDS[parameter.kind]
        if parameter.is_list:
            wanted += " for each item, with commas and no spaces between them"
        raise ParameterError(f"{parameter.name}= has {value[:40]!r}; give {wanted}") from None
