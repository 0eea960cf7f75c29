"""A setting: the separators that the page's forms describe, and the batch run that repeats it."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from groundroll.errors import ParameterError
from groundroll.formats.command import as_text
from groundroll.formats.units import length_name
from groundroll.geometry.options import HeaderOptions
from groundroll.masks.options import NO_MODEL
from groundroll.methods import find_method, method_names
from groundroll.options import LENGTH, VELOCITY, Parameter, parameters_of
from groundroll.separator.contract import Separator
from groundroll.separator.options import CommonOptions

Stage = Mapping[str, Any]
"""``method`` names a separator; ``values`` holds the text of each field that is filled in."""

_MOST_STAGES = 8
# These may name a folder, and the viewer reads only what its own command line names.
_MODEL_PARAMETERS = ("model", "matcher", "detector")
_GATES = ("vmin", "vmax", "fmin", "fmax", "tmin", "tmax", "polyx", "polyt")
_SPREAD = ("dx", "x0", "near", "split", "xunit")
GEOMETRY = {
    name: parameters_of(HeaderOptions)[name] for name in (*_SPREAD, *parameters_of(HeaderOptions))
}
"""What the page may say of the geometry: all that names no file, with the spread first."""


def batch_words(
    files: Mapping[str, str], chain_text: str, chain: Sequence[Separator], outformat: str | None
) -> dict[str, str]:
    """The parameters of the sfgrbatch run that gives the samples that the viewer shows.

    The viewer separates each shot alone, so the run must share nothing between shots.
    """
    words = {**files, "flow": chain_text, "control": "0"}
    if [stage.method.name for stage in chain] == ["groundroll"]:
        words["survey"] = "n"
    if any(stage.is_warm for stage in chain):
        words["block"] = "1"
    if outformat:
        words["outformat"] = outformat
    return words


def chain_text(stages: Sequence[Stage]) -> str:
    if not 0 < len(stages) <= _MOST_STAGES:
        raise ParameterError(f"a setting has 1 to {_MOST_STAGES} separators")
    return " | ".join(map(_stage_text, stages))


def tidied(typed: str) -> str:
    """A field's text without the spaces that people put around it, and between a list's items."""
    return re.sub(r"\s*,\s*", ",", typed.strip())


def _stage_text(stage: Stage) -> str:
    words = [f"sf{find_method(stage['method']).name}"]
    for name, typed in stage["values"].items():
        value = tidied(typed) if name != "text" else typed.strip()
        if not name.isidentifier() or re.search("[\"'“”]", value) or not value.isprintable():
            raise ParameterError(f"{name}= has a quote or a control character; leave it out")
        if name == "par":
            raise ParameterError("par= names a file, which the page may not do")
        if value:
            words.append(f"{name}={shlex.quote(value)}")
    return " ".join(words)


def stages_of(chain: Iterable[Separator]) -> list[Stage]:
    return [
        {"method": stage.method.name, "values": {k: as_text(v) for k, v in stage.values.items()}}
        for stage in chain
    ]


def named_models(chain: Iterable[Separator]) -> set[str]:
    """Other than the default ones."""
    return {
        value
        for stage in chain
        for name in _MODEL_PARAMETERS
        if (value := stage.values.get(name))
        and value not in (NO_MODEL, stage.parameters[name].default)
    }


def forms(metres_per_unit: float) -> dict[str, Any]:
    """The fields of each separator, those that all share, and those of the geometry."""

    def fields(parameters: Mapping[str, Parameter]) -> list[dict[str, Any]]:
        return [_field(parameter, metres_per_unit) for parameter in parameters.values()]

    methods = {name: fields(parameters_of(find_method(name).options)) for name in method_names()}
    common = parameters_of(CommonOptions)
    return {
        "methods": methods,
        "gates": fields({name: common[name] for name in _GATES}),
        "common": fields({name: item for name, item in common.items() if name not in _GATES}),
        "geometry": fields(GEOMETRY),
    }


def _field(parameter: Parameter, metres_per_unit: float) -> dict[str, Any]:
    unit, default = parameter.unit, parameter.default
    if unit in (LENGTH, VELOCITY):
        unit = unit.replace(LENGTH, length_name(metres_per_unit))
        if isinstance(default, float):
            default = float(f"{default / metres_per_unit:.4g}")
    choices = ("y", "n") if parameter.kind is bool else tuple(map(str, parameter.choices))
    return {
        "name": parameter.name,
        "help": parameter.help,
        "unit": unit,
        "default": "" if default is None else as_text(default),
        "choices": choices,
        "isList": parameter.is_list,
    }
