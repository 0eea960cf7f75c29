"""What the page may ask of the survey. Nothing here knows of HTTP."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from groundroll import __version__
from groundroll.display.browser.frames import component_name, frame_of, numbers
from groundroll.display.viewer import settings
from groundroll.display.viewer.options import ViewOptions
from groundroll.display.viewer.runs import Run
from groundroll.display.viewer.saved import READING, SavedFile
from groundroll.display.viewer.shots import Shots, merged, normalised
from groundroll.display.viewer.survey_map import source_places
from groundroll.errors import (
    DataError,
    GroundrollError,
    GroundrollWarning,
    ParameterError,
    describe,
)
from groundroll.formats.claims import Claims
from groundroll.formats.command import as_text, command_line, given_words
from groundroll.formats.segy.options import ReadOptions
from groundroll.formats.staging import write_whole
from groundroll.gather import VERTICALS, Array
from groundroll.methods.chain import parse_chain
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Shot
from groundroll.reading.result_file import ResultFile
from groundroll.separator.arrange import Piece, pieces
from groundroll.separator.contract import require_confidence

_GEOMETRIES_KEPT = 4
_SHOTS_KEPT = 3
_MOST_RECEIVERS_MAPPED = 2000
_SHOTS_MAPPED_AT_ONCE = 10  # A shot that is asked for meanwhile waits for these.

Reply = tuple[dict[str, Any], Array]
"""A description, and the samples that it describes."""


@dataclass(frozen=True, eq=False)
class _Opened:
    shot: Shot
    pieces: list[Piece]
    warnings: list[str]


class Session:
    """A method's ``shots`` are the input under a page's geometry; by default, under the first."""

    def __init__(
        self,
        options: ViewOptions,
        geometry: GeometryOptions | None = None,
        reading: ReadOptions | None = None,
        claims: Claims | None = None,
    ) -> None:
        self._options, self._claims = options, claims or Claims()
        self._file = SavedFile(options.save, options.input)
        if options.save:
            self._claims.check(options.save)
        saved = self._file.own_values()
        self._outformat = saved.get("outformat")
        self._under = lru_cache(_GEOMETRIES_KEPT)(self._opened_under)
        self._open = lru_cache(_SHOTS_KEPT)(self._read)
        given = given_words(*filter(None, (geometry, reading)))
        self.shots = self._first_shots(given, {k: v for k, v in saved.items() if k in READING})
        resolver = self.shots.survey.resolver
        self._claims.protect(*resolver.paths)
        self._stored = [
            ResultFile.open(path, resolver, *self.shots.options)
            for path in (options.signal, options.confidence)
            if path
        ]
        for stored in self._stored:
            self._claims.protect(*stored.resolver.paths)
        if options.save:
            self._claims.claim(options.save, lock=False)
        self._has_chain = bool(options.flow or saved.get("flow"))
        self._chain = parse_chain(
            options.flow or saved.get("flow") or "sfgroundroll", resolver.metres_per_unit
        )
        layout = resolver.source.layout
        suffix = ".rsf" if layout is None else ".su" if layout.su else ".sgy"
        self._first_output = saved.get("output") or self._file.free_name("output", suffix)

    def _first_shots(self, given: dict[str, str], saved: dict[str, str]) -> Shots:
        try:
            words = merged(given, saved)
            return self._under(tuple(words.items()))
        except (GroundrollError, OSError) as error:
            if not saved.keys() - given.keys():
                raise
            self._under(tuple(given.items()))  # If this fails too, the file is not at fault.
            raise ParameterError(
                f"with the geometry that {self._options.save} holds, {describe(error)}"
            ) from None

    def _opened_under(self, words: tuple[tuple[str, str], ...]) -> Shots:
        return Shots.open(self._options.input, dict(words), self._outformat)

    def shots_under(self, geometry: Mapping[str, str] | None) -> Shots:
        """The input with the geometry that a page has typed, in place of the first."""
        if geometry is None:
            return self.shots
        for name in geometry.keys() - settings.GEOMETRY.keys():
            raise ParameterError(f"{name}= is not for the page to set; start sfgrview with it")
        fixed = {k: v for k, v in self.shots.words if k not in settings.GEOMETRY}
        typed = {name: settings.tidied(value) for name, value in geometry.items() if value.strip()}
        words = tuple(normalised(fixed | typed).items())
        if words == self.shots.words:
            return self.shots
        with warnings.catch_warnings(action="ignore"):  # Each shot's own are shown with it.
            return self._under(words)

    def description(self, shots: Shots | None = None) -> dict[str, Any]:
        options, shots = self._options, shots or self.shots
        if shots is not self.shots:
            with warnings.catch_warnings(action="ignore"):
                shots.survey.placement(0)  # It refuses a spread that the traces do not fit.
        stages, first = settings.stages_of(self._chain), dict(self.shots.words)
        known_by = [str(Path(options.input).resolve()), options.signal, first, stages]
        return {
            "version": __version__,
            "id": hashlib.sha256(ascii(known_by).encode()).hexdigest()[:16],
            "input": Path(options.input).name,
            "signal": options.signal and Path(options.signal).name,
            "save": options.save,
            "folder": str(Path.cwd()),
            "names": shots.survey.names,
            "size": shots.size,
            "forms": settings.forms(shots.survey.metres_per_unit),
            "geometry": {name: value for name, value in shots.words if name in settings.GEOMETRY},
            "stages": stages,
            "isOn": self._has_chain or not options.signal,
        }

    def map_part(self, first: int, shots: Shots | None = None) -> dict[str, Any]:
        survey = (shots or self.shots).survey
        chosen = range(len(survey))[first : first + _SHOTS_MAPPED_AT_ONCE]
        with warnings.catch_warnings(action="ignore"):
            x, y = source_places(survey, chosen).T
        return {"x": numbers(x, 10), "y": numbers(y, 10)}

    def line(
        self, number: int, line: int | None, component: int | None, shots: Shots | None = None
    ) -> Reply:
        """The receiver line of this number if the shot has one, or else the nearest the source."""
        shots = shots or self.shots
        opened, metres = self._open(shots, number), shots.survey.metres_per_unit
        piece = _chosen(opened.pieces, line, component)
        samples = piece.gather.samples
        notes = list(opened.warnings)
        if not (finite := np.isfinite(samples)).all():
            notes.append(f"{np.sum(~finite)} samples are NaN or infinite, and are shown as zero")
        placement = opened.shot.placement
        receivers = placement.receivers
        if receivers is not None:
            every = -(-len(receivers) // _MOST_RECEIVERS_MAPPED)
            spread, shown = receivers[placement.seismic][::every], receivers[piece.traces]
        description = frame_of(piece.gather, piece.traces, metres) | {
            "line": piece.line,
            "lines": [p.line for p in opened.pieces if p.component == piece.component],
            "component": piece.component,
            "components": list(
                {
                    p.component: (p.component, component_name(p.component)) for p in opened.pieces
                }.values()
            ),
            "spread": None if receivers is None else [numbers(x / metres, 10) for x in spread.T],
            "receivers": None if receivers is None else [numbers(x / metres, 10) for x in shown.T],
            "warnings": notes,
        }
        return description, samples

    def stored(self, number: int, line: int, component: int, shots: Shots | None = None) -> Reply:
        """That line of ``signal=``, and then of ``confidence=`` if there is one."""
        if not self._stored:
            raise ParameterError("the viewer was given no signal=")
        opened = self._open(shots or self.shots, number)
        traces = _chosen(opened.pieces, line, component).traces
        parts = [stored.samples(opened.shot)[traces] for stored in self._stored]
        if self._options.confidence:
            require_confidence(parts[1], self._options.confidence)
        return {"hasConfidence": len(parts) > 1}, np.concatenate(parts)

    def result(
        self, number: int, line: int, component: int, run: Run, shots: Shots | None = None
    ) -> Reply:
        """That line of a run's signal, and then of its confidence if it has one."""
        piece = _chosen(self._open(shots or self.shots, number).pieces, line, component)
        # A method that takes the whole shot reports once, as line 1.
        found = [
            stage.get((piece.line, piece.component)) or stage.get((1, piece.component), {})
            for stage in run.estimates
        ]
        description = {
            "estimates": [{name: _brief(v) for name, v in stage.items()} for stage in found],
            "seconds": run.seconds,
            "warnings": run.warnings,
            "hasConfidence": run.confidence is not None,
        }
        parts = [part[piece.traces] for part in (run.signal, run.confidence) if part is not None]
        return description, np.concatenate(parts)

    def checked_chain(self, stages: Sequence[settings.Stage], shots: Shots | None = None) -> str:
        shots, chain_text = shots or self.shots, settings.chain_text(stages)
        chain = parse_chain(chain_text, shots.survey.metres_per_unit)
        for name in settings.named_models(chain) - settings.named_models(self._chain):
            raise ParameterError(
                f"the viewer reads only what it was started with; name {name} in its flow="
            )
        if "velocity" in dict(shots.words) and any("vnmo" in stage.values for stage in chain):
            raise ParameterError("velocity= and vnmo= each give the NMO velocity; give only one")
        return chain_text

    def command(
        self, stages: Sequence[settings.Stage], shots: Shots | None = None
    ) -> dict[str, str]:
        words = self._words(stages, shots or self.shots)
        return {"flow": words["flow"], "command": command_line("sfgrbatch", words)}

    def file_state(
        self, stages: Sequence[settings.Stage], shots: Shots | None = None
    ) -> dict[str, Any]:
        """How ``save=``, as it is now, stands to this setting."""
        amendment = self._file.amended(self._words(stages, shots or self.shots))
        return {
            "isSaved": amendment.is_saved,
            "otherInput": self._file.other_input(),
            "remarks": amendment.remarks,
            "differences": amendment.differences,
        }

    def save(self, stages: Sequence[settings.Stage], shots: Shots | None = None) -> dict[str, Any]:
        """Writes ``save=`` if there is one. Returns the file's text, and what became remarks."""
        words = self._words(stages, shots or self.shots)
        self._claims.confirm()
        amendment = self._file.amended(words)
        if self._options.save:
            write_whole(Path(self._options.save).resolve(), amendment.content.encode())
        return {"text": amendment.content, "remarks": amendment.remarks}

    def _words(self, stages: Sequence[settings.Stage], shots: Shots) -> dict[str, str]:
        chain_text, output = self.checked_chain(stages, shots), self._options.output
        with suppress(GroundrollError, OSError):  # Save and ``file_state`` say what is wrong.
            output = output or self._file.own_values().get("output")
        files = {"input": self._options.input, "output": output or self._first_output}
        chain = parse_chain(chain_text, shots.survey.metres_per_unit)
        return settings.batch_words(files | dict(shots.words), chain_text, chain, shots.outformat)

    def _read(self, shots: Shots, number: int) -> _Opened:
        shots.require(number)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GroundrollWarning)
            shot = shots.survey[number]
            found = list(pieces(shot.gather))
        if not found:
            raise DataError(f"shot {shot.name} has no seismic traces")
        said = [str(item.message) for item in caught if item.category is GroundrollWarning]
        return _Opened(shot, found, list(dict.fromkeys(said)))


def _chosen(found: list[Piece], line: int | None, component: int | None) -> Piece:
    return min(
        found,
        key=lambda piece: (
            piece.component != component,
            piece.component not in VERTICALS,
            piece.line != line,
            np.abs(piece.gather.offsets).min(),
        ),
    )


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_brief, value))
    return (
        f"{value:.4g}"
        if isinstance(value, float) and abs(value) < 1e3
        else as_text(round(value) if isinstance(value, float) else value)
    )
