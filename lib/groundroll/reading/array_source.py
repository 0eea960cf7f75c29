"""Traces and headers that are in memory already."""

from groundroll.formats.tfile import TraceHeaders
from groundroll.gather import Array
from groundroll.reading.files import InputFile
from groundroll.reading.source import Source, Traces, as_in_rsf


class ArraySource(Source):
    def __init__(
        self,
        name: str,
        samples: Array,
        headers: TraceHeaders,
        dt: float,
        t0: float,
        length_unit: str | None,
    ) -> None:
        self._samples, self._headers = samples, headers
        self.name, self.length_unit = name, length_unit
        self.ntraces, self.nsamples = samples.shape
        self.dt, self.t0 = as_in_rsf(dt), as_in_rsf(t0)

    @property
    def files(self) -> tuple[InputFile, ...]:
        return ()

    def read(self, numbers: Array) -> Traces:
        return Traces(self._samples[numbers], self.headers(numbers))

    def headers(self, numbers: Array) -> TraceHeaders:
        return TraceHeaders(self._headers.table[numbers], self._headers.names)
