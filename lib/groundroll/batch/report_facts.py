"""What a report says of the run behind it, and of its input."""

from collections.abc import Iterable

from groundroll.formats.command import as_text
from groundroll.options import parameters_of
from groundroll.prepare.check import NO_PLACE, Verdict
from groundroll.prepare.edits import find_edits
from groundroll.quality.report import Origin
from groundroll.reading.resolver import Shot
from groundroll.separator.contract import Separator


def origin_of(command: str, chain: Iterable[Separator]) -> Origin:
    """Lengths are in the input's unit. What is found from the data is left out."""
    parameters = []
    for stage in chain:
        defaults = {
            name: parameter.rescaled(parameter.default, 1 / stage.metres_per_unit)
            for name, parameter in parameters_of(stage.method.options).items()
            if parameter.default is not None
        }
        values = {name: as_text(value) for name, value in (defaults | dict(stage.values)).items()}
        parameters.append((f"sf{stage.method.name}", values))
    return Origin(command, parameters)


def bad_channels(shot: Shot) -> dict[str, list[int]]:
    """By fault, as sfgredit lists them."""
    found: dict[str, set[int]] = {}
    for edit in find_edits(shot):
        found.setdefault(edit.fault, set()).add(edit.channel)
    return {fault: sorted(channels) for fault, channels in found.items()}


def doubts_of(verdicts: Iterable[Verdict]) -> dict[str, str] | None:
    """By shot; None if none could be checked."""
    checked = [v for v in verdicts if v.is_checked and v.cause != NO_PLACE]
    return {v.name: f"{v.cause}; {v.detail}" for v in checked if v.cause} if checked else None
