"""The parameter file of ``save=``: what the viewer takes from it, and what Save changes in it."""

import itertools
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from groundroll.batch.options import BatchOptions
from groundroll.errors import ParameterError
from groundroll.formats import text
from groundroll.formats.claims import holds_data
from groundroll.formats.command import parameter_line
from groundroll.formats.parameters import file_texts, file_tokens, parse_value
from groundroll.formats.staging import fitted_name
from groundroll.options import parameters_of
from groundroll.reading.options import GeometryOptions, InputOptions

READING = {**parameters_of(GeometryOptions), **parameters_of(InputOptions)}
"""The parameters that say how an input is read and placed."""
OUTPUTS = {"output": "-clean", "noise": "-noise", "report": "-qc", "estimates": "-estimates"}
"""Each output of sfgrbatch, and what follows the input's name in its own."""

_HEADING = "# Run with: sfgrbatch par=THIS-FILE"
# The viewer runs without these, so a file that has one gives other samples than it shows.
_NOT_SHOWN = ("survey", "control", "tables", "pinned", "mask", "polygon", "outformat")
_SHOTS_TAKEN = ("first", "last", "every")


@dataclass(frozen=True)
class Amendment:
    """What Save would do to the file as it is now."""

    content: str
    is_saved: bool
    """The file already gives these samples."""
    remarks: list[str]
    """The user's parameters that would become remarks, as ``name=value``."""
    differences: list[str]
    """Those that would still change the run, since they stand in a file that this one includes."""


@dataclass(frozen=True)
class SavedFile:
    """It is read afresh each time, as an editor or another viewer may have changed it."""

    path: str | None
    input: str

    def values(self) -> dict[str, str]:
        """What sfgrbatch would read from it, as text."""
        if not self._content():
            return {}
        assert self.path
        return file_texts(self.path)

    def own_values(self) -> dict[str, str]:
        """Those that hold for this input. Another's geometry, outputs and shots do not."""
        values = self.values()
        folder = self._folder_of_run(values)
        if folder is None:
            theirs = {"input", *READING, *OUTPUTS, *_SHOTS_TAKEN}
            return {name: value for name, value in values.items() if name not in theirs}
        files = {name: os.path.join(folder, values[name]) for name in values.keys() & READING}
        return values | {name: path for name, path in files.items() if os.path.isfile(path)}

    def other_input(self) -> str | None:
        """Its input=, if that is not ours."""
        values = self.values()
        return values["input"] if self._folder_of_run(values) is None else None

    def free_name(self, output: str, suffix: str) -> str:
        """A name after the input's, for one of ``OUTPUTS``, that no file and no other run has."""
        given = Path(self.input)
        stem = given.resolve().name if given.is_dir() else given.stem * given.is_file() or "survey"
        taken = self.values().get(output)
        tails = (f"{OUTPUTS[output]}{f'-{n}' * (n > 1)}{suffix}" for n in itertools.count(1))
        names = (fitted_name(stem, tail) for tail in tails)
        return next(name for name in names if name != taken and not Path(name).exists())

    def amended(self, words: Mapping[str, str]) -> Amendment:
        """So that it runs with ``words``. All else in it stays, unless it changes the samples."""
        before, own = self.values(), self.own_values()
        words = dict(words)
        for name in (before.keys() & OUTPUTS) - own.keys() - words.keys():
            words[name] = self.free_name(name, Path(before[name]).suffix)
        unwanted = [
            name
            for name, value in before.items()
            if name not in words
            and (name not in own or name in READING or name in _NOT_SHOWN)
            and not (name == "survey" and _says_the_same(name, value, "n"))
        ]
        changed = {
            name: value
            for name, value in words.items()
            if name not in before or not _says_the_same(name, before[name], value)
        }
        overruled = [name for name in _NOT_SHOWN if name in changed and name in before]
        content = self._content() or _HEADING
        included = self._included(content)
        stuck = [name for name in unwanted if name in included]
        remarks = [name for name in (*unwanted, *overruled) if name not in stuck]
        return Amendment(
            _rewritten(content, changed, {*unwanted, *overruled}, set(included)),
            bool(before) and not changed and unwanted == stuck,
            [f"{name}={before[name]}" for name in remarks],
            [f"{name}={included[name]}" for name in stuck],
        )

    def _content(self) -> str:
        path = Path(self.path or "")
        return text.read_text(path) if path.is_file() and not holds_data(path) else ""

    def _included(self, content: str) -> dict[str, str]:
        paths = [token.value for token in file_tokens(content) if token.key == "par"]
        return {name: value for path in paths for name, value in file_texts(path).items()}

    def _folder_of_run(self, values: Mapping[str, str]) -> str | None:
        """The folder from which its input= is ours: this one, as "", or its own. Else None."""
        named = values.get("input", self.input)
        for folder in ("", os.path.dirname(self.path or "")):
            if os.path.realpath(os.path.join(folder, named)) == os.path.realpath(self.input):
                return folder
        return None


def _says_the_same(name: str, first: str, second: str) -> bool:
    """However each is spelt, as 10 and 10.0 are."""
    parameter = {**READING, **parameters_of(BatchOptions)}[name]
    try:
        return bool(parse_value(parameter, first) == parse_value(parameter, second))
    except ParameterError:
        return False


def _rewritten(content: str, changed: Mapping[str, str], remarks: set[str], last: set[str]) -> str:
    """Set ``changed`` where they stand, and turn the pairs named in ``remarks`` into remarks.

    Those in ``last`` go to the end, to overrule an included file.
    """
    pairs = [(t.key.removeprefix("--"), *t.span) for t in file_tokens(content) if t.key]
    for name, start, end in reversed(pairs):
        if name in remarks:
            line = content.rfind("\n", 0, start) + 1
            others = content[line:start] + content[end:].partition("\n")[0]
            if any(other.key for other in file_tokens(others)):
                pair, rest = content[start:end], content[end:].lstrip(" \t")
                content = f"{content[:start]}{rest}"
                after = (content + "\n").index("\n", start)
                content = f"{content[:after].rstrip(' ')}\n# {pair}{content[after:]}"
            else:
                content = f"{content[:start]}# {content[start:]}"
        elif name in changed:
            content = content[:start] + parameter_line(name, changed[name]) + content[end:]
    placed = {name for name, _, _ in pairs} - remarks - last
    added = [parameter_line(name, value) for name, value in changed.items() if name not in placed]
    if re.search(r"(?ms)^[ \t]*/\*(?!.*\*/)", content):  # It would take in what is added.
        content += "\n*/"
    return "\n".join([content, *added, ""])
