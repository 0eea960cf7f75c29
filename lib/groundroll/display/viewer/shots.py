"""The viewer's input under one geometry. A page may type another, so there can be several."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from groundroll.display.viewer.saved import READING
from groundroll.errors import ParameterError
from groundroll.formats.command import given_words
from groundroll.formats.parameters import parse_value
from groundroll.reading.forms import Form, form_of
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.survey import Survey

# The ways to place the traces. Some exclude others, so the command line's replace the file's.
_PLACING = ("dx", "x0", "near", "split", "offset", "ds", "s0", "roll")
_TABLES = ("sps", "rps", "xps", "receivers", "sources", "shots")


@dataclass(frozen=True)
class Shots:
    """Two are equal if they were opened with the same ``words``."""

    words: tuple[tuple[str, str], ...]
    """The geometry and reading parameters, as text."""
    survey: Survey = field(compare=False)
    outformat: str | None = field(compare=False)
    form: Form = field(compare=False)
    """How sfgrbatch would store a result."""

    @classmethod
    def open(cls, path: str, words: Mapping[str, str], outformat: str | None) -> Self:
        resolver = open_resolver(path, *_options(words))
        survey, layout = Survey(resolver, resolver.index()), resolver.source.layout
        survey.index.require_room(survey.nsamples)
        # Integers could not hold the result as it is shown.
        outformat = "ieee" if layout and (outformat or layout.format.limits) else None
        return cls(tuple(words.items()), survey, outformat, form_of(resolver.source, outformat))

    @property
    def options(self) -> tuple[GeometryOptions, InputOptions]:
        return _options(dict(self.words))

    @property
    def size(self) -> str:
        survey = self.survey
        shots = f"{len(survey):,} shot{'s' * (len(survey) != 1)}"
        return f"{shots}, {survey.nsamples:,} samples at {1e3 * survey.dt:g} ms"

    def require(self, number: int) -> None:
        """Refuse a place, counted from 0, at which there is no shot."""
        if not 0 <= number < len(self.survey):
            raise ParameterError(f"the survey has {len(self.survey)} shots")


def normalised(words: Mapping[str, str]) -> dict[str, str]:
    """Check geometry and reading parameters, and give them in one spelling and order."""
    return given_words(*_options(words))


def merged(given: Mapping[str, str], saved: Mapping[str, str]) -> dict[str, str]:
    """The parameters of the command line, and those of a saved file that go with them."""
    try:
        return normalised({**saved, **given})
    except ParameterError:
        placing = {*_PLACING, *_TABLES}
        if not placing & given.keys():
            raise
        return normalised({k: v for k, v in saved.items() if k not in placing} | dict(given))


def _options(words: Mapping[str, str]) -> tuple[GeometryOptions, InputOptions]:
    values = {name: parse_value(READING[name], text) for name, text in words.items()}
    return GeometryOptions.from_values(values), InputOptions.from_values(values)
