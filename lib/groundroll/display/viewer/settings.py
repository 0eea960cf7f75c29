"""A setting: the separators that the page's forms describe, and the batch run that repeats it."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from groundroll.display.plot.section import length_name
from groundroll.errors import ParameterError
from groundroll.formats import text
from groundroll.formats.command import as_text, parameter_line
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
_GATES = ("vmin", "vmax", "fmin", "fmax", "tmin", "tmax", "polyx", "polyt")  # They come first.
_HEADING = "# Run with: sfgrbatch par=THIS-FILE"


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


def _stage_text(stage: Stage) -> str:
    words = [f"sf{find_method(stage['method']).name}"]
    for name, typed in stage["values"].items():
        value = re.sub(r"\s*,\s*", ",", typed.strip()) if name != "text" else typed.strip()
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
    """The fields of each separator, and those that all share."""

    def fields(parameters: Mapping[str, Parameter]) -> list[dict[str, Any]]:
        return [_field(parameter, metres_per_unit) for parameter in parameters.values()]

    methods = {name: fields(parameters_of(find_method(name).options)) for name in method_names()}
    common = parameters_of(CommonOptions)
    return {
        "methods": methods,
        "common": fields({name: common[name] for name in (*_GATES, *common)}),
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


def saved_pairs(content: str) -> dict[str, str]:
    """What the text of a parameter file sets."""
    lines = content.split("\n")
    return {token.key: token.value for line in lines for token in _active(line) if token.key}


def parameter_file(words: Mapping[str, str], before: str = "", ours: Iterable[str] = ()) -> str:
    """The rest of the text ``before`` is kept, with any of ``ours`` turned into a remark."""
    ours = set(ours)
    kept = []
    for line in before.split("\n"):
        tokens = _active(line)
        if not any(token.key in words or token.key in ours for token in tokens):
            kept.append(line)
        else:
            others = [(key, value) for key, value, _ in tokens if key and key not in words]
            kept += ["# " * (key in ours) + parameter_line(key, value) for key, value in others]
    lines = [_HEADING, *(line for line in kept if line.strip() and line != _HEADING)]
    return "\n".join([*lines, *(parameter_line(*pair) for pair in words.items()), ""])


def _active(line: str) -> list[text.Token]:
    found = []
    for token in text.tokens(line.strip().removesuffix("\\")):
        if (token.key or token.value).startswith("#"):
            break
        found.append(token)
    return found
