"""Options declared once: the parser, the self-doc and the reference page all read these.

    @dataclass(frozen=True)
    class LowcutOptions(Options):
        flo: float | None = option(None, "corner; found from the data", unit="Hz", above=0)

A field is a bool, int, float or str, or a ``tuple[..., ...]`` of one of them, with or without
``| None``. Lengths and velocities are in metres here. On the command line they are in the
offset's unit, and fields declared with one of the units below are converted.
"""

import dataclasses
import math
import numbers
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from groundroll.errors import ParameterError

LENGTH = "offset unit"
VELOCITY = "offset unit/s"
_CONVERTED_UNITS = (LENGTH, VELOCITY)


class _Required:
    def __repr__(self) -> str:
        return "required"


REQUIRED: Any = _Required()


def option(
    default: Any,
    help: str,
    *,
    unit: str = "",
    choices: tuple[Any, ...] = (),
    minimum: float | None = None,
    maximum: float | None = None,
    above: float | None = None,
) -> Any:
    """Declare a field. ``minimum`` and ``maximum`` are inclusive; ``above`` is not."""
    metadata = {
        "help": help,
        "unit": unit,
        "choices": choices,
        "minimum": minimum,
        "maximum": maximum,
        "above": above,
    }
    return dataclasses.field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Parameter:
    """Everything known of one option."""

    name: str
    kind: type
    is_list: bool
    default: Any
    help: str
    unit: str = ""
    choices: tuple[Any, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None

    @property
    def is_output(self) -> bool:
        """Whether it names a file to write, which its help says with "output:"."""
        return self.help.partition(":")[0].rpartition(" ")[2] == "output"

    def checked(self, value: Any) -> Any:
        """The value as plain Python of the declared type, or a ParameterError."""
        if value is REQUIRED:
            raise ParameterError(f"{self.name}= is needed: {self.help}")
        if value is None:
            return self.default
        if not self.is_list:
            return self._checked_item(value)
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(self._checked_item(item) for item in (value if several else [value]))

    def rescaled(self, value: Any, factor: float) -> Any:
        """The value with lengths multiplied by ``factor``."""
        if self.unit not in _CONVERTED_UNITS or value is None or factor == 1:
            return value
        return tuple(item * factor for item in value) if self.is_list else value * factor

    def _checked_item(self, value: Any) -> Any:
        accepted: Any = {float: numbers.Real, int: numbers.Integral, str: str}.get(self.kind)
        if not (isinstance(value, accepted) if accepted else value in (True, False)):
            raise ParameterError(f"{self.name}={value!r} is not of type {self.kind.__name__}")
        value = self.kind(value)
        shown = f"{self.name}={value:g}" if self.kind is float else f"{self.name}={value}"
        if self.choices and value not in self.choices:
            names = ", ".join(map(str, self.choices))
            raise ParameterError(f"{shown} is not a choice; use one of {names}")
        if self.kind is float and not math.isfinite(value):
            raise ParameterError(f"{shown} is not a finite number")
        if self.minimum is not None and value < self.minimum:
            raise ParameterError(f"{shown} is too small; use {self.minimum:g} or more")
        if self.above is not None and value <= self.above:
            raise ParameterError(f"{shown} is too small; use more than {self.above:g}")
        if self.maximum is not None and value > self.maximum:
            raise ParameterError(f"{shown} is too large; use {self.maximum:g} or less")
        return value


@dataclass(frozen=True)
class Options:
    """Base of every set of options. Construction checks types, ranges and ``check``."""

    def __init_subclass__(cls) -> None:
        """So that ``help`` and a notebook's tooltip say what each option means."""
        inherited = getattr(cls, "__dataclass_fields__", {})
        fields = {
            name: getattr(x, "metadata", {}) for name, x in {**inherited, **vars(cls)}.items()
        }
        lines = [
            f"{name}: {field['help']}" + (f" ({field['unit']})" if field["unit"] else "")
            for name, field in fields.items()
            if "help" in field
        ]
        cls.__doc__ = "\n".join([cls.__doc__ or "Options.", "", *lines])

    def __post_init__(self) -> None:
        for name, parameter in parameters_of(type(self)).items():
            object.__setattr__(self, name, parameter.checked(getattr(self, name)))
        self.check()

    def check(self) -> None:
        """Override to refuse combinations of values with a ParameterError."""

    @classmethod
    def from_values(cls, values: Mapping[str, Any], metres_per_unit: float = 1.0) -> Self:
        """Build from those of ``values`` that are ours, converting their lengths to metres."""
        return cls(
            **{
                name: parameter.rescaled(parameter.checked(values[name]), metres_per_unit)
                for name, parameter in parameters_of(cls).items()
                if values.get(name) is not None
            }
        )


def parameters_of(options: type[Options]) -> Mapping[str, Parameter]:
    return _parameters_of(options)  # type: ignore[arg-type, unused-ignore]


@cache
def _parameters_of(options: Any) -> Mapping[str, Parameter]:
    hints = typing.get_type_hints(options)
    parameters = {}
    for field in dataclasses.fields(options):
        hint = hints[field.name]
        if typing.get_origin(hint) in (types.UnionType, typing.Union):
            hint = next(part for part in typing.get_args(hint) if part is not type(None))
        is_list = typing.get_origin(hint) is tuple
        kind = typing.get_args(hint)[0] if is_list else hint
        parameters[field.name] = Parameter(
            field.name, kind, is_list, field.default, **field.metadata
        )
    return parameters


def given_values(options: Options) -> dict[str, Any]:
    """Those that are not the default."""
    values = {name: getattr(options, name) for name in parameters_of(type(options))}
    return {
        name: x for name, x in values.items() if x != parameters_of(type(options))[name].default
    }


def unknown_name(name: str, known: Iterable[str], what: str = "parameter") -> str:
    """A message for a name that is not in ``known``, with the nearest one that is."""
    from difflib import get_close_matches

    nearest = get_close_matches(name.lower(), list(known), n=1, cutoff=0)
    hint = f"; the nearest known is {nearest[0]}" if nearest else ""
    return f"unknown {what} {name}{hint}"
