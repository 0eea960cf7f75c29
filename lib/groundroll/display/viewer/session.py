"""What the page may ask of the survey. Nothing here knows of HTTP."""

import hashlib
import itertools
import warnings
from collections.abc import Sequence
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
from groundroll.display.viewer.survey_map import source_places
from groundroll.errors import DataError, GroundrollWarning, ParameterError
from groundroll.formats import text
from groundroll.formats.claims import Claims, holds_data
from groundroll.formats.command import as_text, command_line, given_words
from groundroll.formats.segy.options import ReadOptions
from groundroll.formats.staging import fitted_name, write_whole
from groundroll.gather import VERTICALS, Array
from groundroll.methods.chain import parse_chain
from groundroll.options import parameters_of
from groundroll.reading.forms import form_of
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.resolver import Resolver, Shot
from groundroll.reading.result_file import ResultFile
from groundroll.reading.survey import Survey
from groundroll.separator.arrange import Piece, pieces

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
    def __init__(
        self,
        options: ViewOptions,
        geometry: GeometryOptions | None = None,
        reading: ReadOptions | None = None,
        claims: Claims | None = None,
    ) -> None:
        geometry, reading = geometry or GeometryOptions(), reading or ReadOptions()
        self._claims = claims = claims or Claims()
        self._options, self._reading_words = options, given_words(geometry, reading)
        resolver = open_resolver(options.input, geometry, reading)
        claims.protect(*resolver.paths)
        self._signal = None
        if options.signal:
            self._signal = ResultFile.open(options.signal, resolver, geometry, reading)
            claims.protect(*self._signal.resolver.paths)
        saved = {}
        if options.save:
            claims.claim(options.save, lock=False)
            saved = settings.saved_pairs(self._saved_text())
        self._has_chain = bool(options.flow or saved.get("flow"))
        self._chain = parse_chain(
            options.flow or saved.get("flow") or "sfgroundroll", resolver.metres_per_unit
        )
        self._output = options.output or saved.get("output") or _output_name(options, resolver)
        layout = resolver.source.layout
        # Integers could not hold the result as it is shown.
        self._outformat = "ieee" if layout and layout.format.limits else None
        self.form = form_of(resolver.source, self._outformat)
        self.survey = Survey(resolver, resolver.index())
        self.survey.index.require_room(self.survey.nsamples)
        self._open = lru_cache(_SHOTS_KEPT)(self._read)

    @property
    def size(self) -> str:
        survey = self.survey
        shots = f"{len(survey):,} shot{'s' * (len(survey) != 1)}"
        return f"{shots}, {survey.nsamples:,} samples at {1e3 * survey.dt:g} ms"

    def description(self) -> dict[str, Any]:
        options, survey = self._options, self.survey
        stages = settings.stages_of(self._chain)
        known_by = [str(Path(options.input).resolve()), options.signal, self._reading_words, stages]
        return {
            "version": __version__,
            "id": hashlib.sha256(ascii(known_by).encode()).hexdigest()[:16],
            "input": Path(options.input).name,
            "signal": options.signal and Path(options.signal).name,
            "save": options.save,
            "folder": str(Path.cwd()),
            "names": survey.names,
            "size": self.size,
            "forms": settings.forms(survey.metres_per_unit),
            "stages": stages,
            "isOn": self._has_chain or not options.signal,
        }

    def map_part(self, first: int) -> dict[str, Any]:
        chosen = range(len(self.survey))[first : first + _SHOTS_MAPPED_AT_ONCE]
        with warnings.catch_warnings(action="ignore"):
            x, y = source_places(self.survey, chosen).T
        return {"x": numbers(x, 10), "y": numbers(y, 10)}

    def line(self, number: int, line: int | None, component: int | None) -> Reply:
        """The receiver line of this number if the shot has one, or else the nearest the source."""
        opened, metres = self._open(number), self.survey.metres_per_unit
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

    def stored(self, number: int, line: int, component: int) -> Reply:
        """That line of ``signal=``."""
        if self._signal is None:
            raise ParameterError("the viewer was given no signal=")
        opened = self._open(number)
        return {}, self._signal.samples(opened.shot)[_chosen(opened.pieces, line, component).traces]

    def result(self, number: int, line: int, component: int, run: Run) -> Reply:
        assert run.signal is not None
        piece = _chosen(self._open(number).pieces, line, component)
        # A method that takes the whole shot reports once, as line 1.
        found = [
            stage.get((piece.line, piece.component)) or stage.get((1, piece.component), {})
            for stage in run.estimates
        ]
        description = {
            "estimates": [{name: _brief(v) for name, v in stage.items()} for stage in found],
            "seconds": run.seconds,
            "warnings": run.warnings,
        }
        return description, run.signal[piece.traces]

    def checked_chain(self, stages: Sequence[settings.Stage]) -> str:
        chain_text = settings.chain_text(stages)
        chain = parse_chain(chain_text, self.survey.metres_per_unit)
        for name in settings.named_models(chain) - settings.named_models(self._chain):
            raise ParameterError(
                f"the viewer reads only what it was started with; name {name} in its flow="
            )
        if "velocity" in self._reading_words and any("vnmo" in stage.values for stage in chain):
            raise ParameterError("velocity= and vnmo= each give the NMO velocity; give only one")
        return chain_text

    def command(self, stages: Sequence[settings.Stage]) -> dict[str, str]:
        words = self._words(stages)
        return {"flow": words["flow"], "command": command_line("sfgrbatch", words)}

    def save(self, stages: Sequence[settings.Stage]) -> dict[str, str]:
        """Writes ``save=`` if there is one. Returns the file's text."""
        path, words = self._options.save, self._words(stages)
        self._claims.confirm()
        before = self._saved_text()
        # With any of these, the file would not give the samples shown.
        ours = [
            *parameters_of(GeometryOptions),
            *parameters_of(InputOptions),
            "pinned",
            "mask",
            "polygon",
        ]
        content = settings.parameter_file(words, before, ours)
        if path:
            write_whole(Path(path).resolve(), content.encode())
        return {"text": content}

    def _saved_text(self) -> str:
        """What ``save=`` holds that Save is to keep."""
        path = Path(self._options.save or "")
        return text.read_text(path) if path.is_file() and not holds_data(path) else ""

    def _words(self, stages: Sequence[settings.Stage]) -> dict[str, str]:
        chain_text = self.checked_chain(stages)
        files = {"input": self._options.input, "output": self._output, **self._reading_words}
        chain = parse_chain(chain_text, self.survey.metres_per_unit)
        return settings.batch_words(files, chain_text, chain, self._outformat)

    def _read(self, number: int) -> _Opened:
        if not 0 <= number < len(self.survey):
            raise ParameterError(f"the survey has {len(self.survey)} shots")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GroundrollWarning)
            shot = self.survey[number]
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


def _output_name(options: ViewOptions, resolver: Resolver) -> str:
    """A name that is free, so that the command replaces nothing."""
    layout, given = resolver.source.layout, Path(options.input)
    suffix = ".rsf" if layout is None else ".su" if layout.su else ".sgy"
    stem = given.stem if given.is_file() else "survey"
    names = (fitted_name(stem, f"-clean{f'-{n}' * (n > 1)}{suffix}") for n in itertools.count(1))
    return next(name for name in names if not Path(name).exists())


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_brief, value))
    return (
        f"{value:.4g}"
        if isinstance(value, float) and abs(value) < 1e3
        else as_text(round(value) if isinstance(value, float) else value)
    )
