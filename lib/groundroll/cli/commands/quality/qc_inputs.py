"""The shots that sfgrqc examines, each with its stored results as companions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from groundroll.cli.call import Call
from groundroll.errors import DataError
from groundroll.formats.segy.options import ReadOptions
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions
from groundroll.reading.resolver import Shot
from groundroll.reading.result_file import ResultFile
from groundroll.reading.survey import Survey


class FileShots:
    """Those of ``input=`` that every result holds, as a trial run's does not hold all."""

    def __init__(
        self,
        call: Call,
        path: str,
        results: Mapping[str, str],
        geometry: GeometryOptions,
        reading: ReadOptions,
    ) -> None:
        resolver = open_resolver(path, geometry, reading)
        self._results = {
            name: ResultFile.open(file, resolver, geometry, reading)
            for name, file in results.items()
        }
        call.protect(*(path for x in self._results.values() for path in x.resolver.paths))
        call.reads(resolver)
        whole = Survey(resolver, resolver.index())
        held = [
            number
            for number, name in enumerate(whole.names)
            if all(result.holds(name) for result in self._results.values())
        ]
        if not held:
            raise DataError(f"no shot of {path} is in {', '.join(results.values())}; check key=")
        self.survey = Survey(resolver, whole.index.only(held))
        self.survey.index.require_room(whole.nsamples)
        self.metres_per_unit, self.ntraces = whole.metres_per_unit, self.survey.ntraces

    @property
    def is_by_shot(self) -> bool:
        """Whether the gathers are shots, whose first breaks can check their geometry."""
        return self.survey.resolver.options.key in (None, ("fldr",), ("ep",))

    def __getitem__(self, number: int) -> Shot:
        shot = self.survey[number]
        stored = {name: result.samples(shot) for name, result in self._results.items()}
        return replace(shot, gather=replace(shot.gather, companions=stored))

    def __iter__(self) -> Iterator[Shot]:
        return (self[number] for number in range(len(self.survey)))
