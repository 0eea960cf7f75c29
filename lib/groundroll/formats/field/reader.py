"""A SEG-2 or SEG-D file, as SEG-Y records of IEEE floats with the scale factors applied."""

import os
from dataclasses import replace
from typing import IO

import numpy as np

from groundroll import __version__
from groundroll.errors import DataError, FormatError, ParameterError, warn
from groundroll.formats.field import seg2, segd
from groundroll.formats.field.contents import COPIED_FIELDS, Contents, is_on_spread
from groundroll.formats.field.encodings import decode, stored_bytes
from groundroll.formats.open_file import OpenFile
from groundroll.formats.ranges import format_ranges
from groundroll.formats.segy.fields import HEADER_BYTES, STANDARD, remapped
from groundroll.formats.segy.fileheader import FILE_HEADER_BYTES
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.options import LONGEST_INTERVAL, MOST_SAMPLES, ReadOptions
from groundroll.formats.segy.places import STATION_NOTES, nearby_elevations, place_columns
from groundroll.formats.segy.records import RecordReader
from groundroll.formats.segy.samples import SampleFormat
from groundroll.formats.segy.writer import SegyWriter
from groundroll.formats.tfile import TraceHeaders
from groundroll.gather import Array

_IEEE = SampleFormat(5, ">")
_SHORTEST_INTERVAL = 1e-8  # s
# Padding a few short traces is harmless; padding all to one wild length would fill the disk.
_MOST_PADDING = 16
_KEPT_SCANS, _MOST_SCANS = 4, 2000
_KEPT_TRACES = 2**17  # In all scans together: some 35 MB.
_scans: dict[tuple[int, ...], Contents] = {}


class NoShots(FormatError):
    """A whole file that has no traces, or only those of tests. Among others, it is passed over."""

    def __init__(self, message: str, tests: int = 0) -> None:
        super().__init__(message)
        self.tests = tests


def is_field_file(file: OpenFile) -> bool:
    opening = file.read(0, 256)
    return seg2.is_seg2(opening) or segd.is_segd(opening)


def _contents(file: OpenFile) -> Contents:
    """Scan a file, or recall its scan: it is opened anew for each pass and each gather."""
    status = os.fstat(file.descriptor)
    key = (status.st_ino, status.st_mtime_ns, file.size, int(file.fingerprint, 16))
    if (found := _scans.get(key)) is None:
        found = seg2.scan(file) if seg2.is_seg2(file.read(0, 12)) else segd.scan(file)
        found = _with_elevations(found)
        _scans[key] = found
        # Each pass starts with the first files again, so those stay, beside the latest few.
        keys = list(_scans)
        counts = np.cumsum([len(_scans.get(old, found).traces) for old in keys])
        room = min(int(np.searchsorted(counts, _KEPT_TRACES)), _MOST_SCANS)
        for old in keys[room:-_KEPT_SCANS]:
            _scans.pop(old, None)
    return found


def _with_elevations(contents: Contents) -> Contents:
    """Fill in elevations that are blank among others, since a header would state them as 0."""
    traces, ends = contents.traces, (("gx", "gy", "gelev"), ("sx", "sy", "selev"))
    receivers, sources = (np.column_stack([traces[name] for name in end]) for end in ends)
    points = np.concatenate([receivers, sources])
    is_blank = ~np.isnan(points[:, 0]) & np.isnan(points[:, 2])
    if not (is_blank.any() and np.nan_to_num(points[:, 2]).any()):
        return contents
    has_own = not np.isnan(receivers[:, 2]).all()
    traces["gelev"] = nearby_elevations(receivers, receivers if has_own else sources)
    traces["selev"] = nearby_elevations(sources, points)
    note = "some positions in the headers have no elevation, and get that of their neighbours"
    return replace(contents, warnings=(*contents.warnings, note))


class FieldReader(RecordReader):
    def __init__(self, file: OpenFile, options: ReadOptions, owned: list[IO[bytes]]) -> None:
        self.source, self.name, self.options, self.owned = file, file.name, options, owned
        self._contents = _contents(file)
        self.cut = self._contents.cut
        for name in ("endian", "sampleendian", "format", "ns"):
            if getattr(options, name) is not None:
                raise ParameterError(
                    f"{name}= does not apply to {self.name}, which is {self.kind}; drop it"
                )
        shots = self._shots()
        is_seismic = is_on_spread(shots)
        main = shots[is_seismic] if is_seismic.any() else shots
        main = main[main["nsamples"] > 0] if main["nsamples"].any() else main
        self._dt = options.dt or self._interval(main["dt"])
        self._traces = shots[is_seismic | (shots["dt"] == main["dt"][0])]
        self._other_intervals = len(shots) - len(self._traces)
        self.ntraces, nsamples = len(self._traces), int(main["nsamples"].max())
        if not 0 < nsamples <= min(MOST_SAMPLES, _MOST_PADDING * main["nsamples"].mean()):
            raise FormatError(
                f"{self.name} has traces of {main['nsamples'].min()} to {nsamples} samples, which "
                "cannot be one record; copy it again from the recorder"
            )
        self.layout = Layout(False, _IEEE, nsamples, FILE_HEADER_BYTES)
        self.fields = STANDARD | remapped(options.remap)
        self._writer = SegyWriter(self.layout, self._dt)
        if not np.isfinite(shots["scale"]).all():
            raise FormatError(f"{self.name} has a scale factor that is no number; copy it again")
        self.tests_before = np.searchsorted(self._traces["record"], self._tests["record"]).tolist()

    def _shots(self) -> Array:
        """Choose the traces to read, and note the first trace of each test that is left out."""
        traces, cut = self._contents.traces, self._contents.cut
        if cut and not (self.options.salvage and len(traces)):
            fix = f", or give salvage=y to keep its {len(traces)} whole traces" * bool(len(traces))
            raise FormatError(
                f"{self.name} is {self.kind[:5]}, but {cut}; copy it again from the recorder{fix}"
            )
        if not len(traces):
            raise NoShots(f"{self.name} is SEG-D, but holds no traces; give the records' files")
        is_test = traces["is_test"]
        keeps_tests = is_test.all() if self.options.tests is None else self.options.tests
        tests = traces[is_test & (not keeps_tests)]
        self._tests = tests[np.unique(tests["record"], return_index=True)[1]]
        if len(tests) == len(traces):
            message = f"{self.name} holds only instrument tests; give tests=y to read them"
            raise NoShots(message, len(self._tests))
        return traces[~is_test] if len(tests) else traces

    @property
    def dt(self) -> float:
        return self._dt

    @property
    def length_unit(self) -> str | None:
        return self._contents.length_unit

    @property
    def kind(self) -> str:
        return self._contents.kind

    def file_headers(self) -> tuple[bytes, bytes]:
        cards = [
            f"Read from {self.kind} by groundroll {__version__}",
            "Scale factors are applied",
            *STATION_NOTES,
            *self._contents.notes,
        ]
        return self._writer.file_header(cards, self.length_unit), b""

    def headers(self, traces: Array | range) -> Array:
        numbers = np.asarray(traces)
        found = self._traces[numbers]
        columns = {name: found[name] for name in COPIED_FIELDS}
        columns |= {"tracl": numbers + 1, "tracr": numbers + 1}
        headers = np.empty((len(found), HEADER_BYTES), np.uint8)
        try:
            # A location of one value runs along the line, so its offset has a sign.
            is_before = (found["gx"] < found["sx"]) & (found["gy"] == found["sy"])
            columns |= place_columns(found, np.where(is_before, -1.0, 1.0), found["in_degrees"])
            for start in np.unique(found["t0"]):
                these = found["t0"] == start
                part = {name: values[these] for name, values in columns.items()}
                headers[these] = self._headers_from(float(start), part, int(these.sum()))
        except DataError as error:
            raise FormatError(f"{self.name}: {error}") from None
        return headers

    def records(self, traces: Array | range) -> Array:
        records = self._empty_records(len(traces))
        records[:, :HEADER_BYTES] = self.headers(traces)
        samples = records[:, HEADER_BYTES:].view(">f4")
        found = self._traces[np.asarray(traces)]
        for code, count in set(zip(found["code"].tolist(), found["nsamples"].tolist())):
            rows = np.flatnonzero((found["code"] == code) & (found["nsamples"] == count))
            count = min(count, self.nsamples)
            stored = np.empty((len(rows), stored_bytes(code, count)), np.uint8)
            samples[rows, count:] = 0
            if not count:
                continue
            for row, position in zip(stored, found["position"][rows].tolist()):
                self.source.read_into(row, position)
            with np.errstate(over="ignore", invalid="ignore"):
                values = decode(stored, code, self._contents.order)[:, :count]
                samples[rows, :count] = values * found["scale"][rows, None]
        return records

    def warn_of_format(self) -> None:
        traces, lengths = self._traces, self._traces["nsamples"]
        if self.cut:
            warn(f"{self.name}: {self.cut}; its {self.ntraces} whole traces are kept")
        for message in self._contents.warnings:
            warn(message)
        if len(self._tests):
            warn(
                f"record {format_ranges(self._tests['fldr'].tolist())} of {self.name} is an "
                "instrument test, and is left out; tests=y keeps it"
            )
        elif traces["is_test"].all() and self.options.tests is None:
            warn("the headers mark every record as an instrument test; they are read as shots")
        if self._other_intervals:
            warn(
                "auxiliary traces with another sample interval are left out, "
                f"{self._other_intervals} a file"
            )
        if (np.isnan(traces["sx"]) & (np.nan_to_num(traces["gx"]) != 0)).any():
            warn(
                "the headers place the receivers but not the source, which is at 0, 0 unless "
                "shots= or sps= places it"
            )
        if lengths.min() < self.nsamples:
            warn(f"traces of {lengths.min()} samples are padded with zeros to {self.nsamples}")
        if lengths.max() > self.nsamples:
            warn(f"auxiliary traces of {lengths.max()} samples are cut to {self.nsamples}")

    def warn_of_headers(self, table: TraceHeaders) -> None:
        pass

    def _headers_from(self, start: float, columns: dict[str, Array], count: int) -> Array:
        """Make the headers of traces whose first sample is at ``start``."""
        try:
            return replace(self._writer, t0=start).headers(columns, count)
        except DataError:
            # A long delay or static leaves SEG-Y too few digits for a fraction of a millisecond.
            return replace(self._writer, t0=round(start, 3)).headers(columns, count)

    def _interval(self, intervals: Array) -> float:
        low, high = intervals.min(), intervals.max()
        if not _SHORTEST_INTERVAL <= low <= high < LONGEST_INTERVAL:
            raise FormatError(f"{self.name} has no usable sample interval; give dt= in seconds")
        if high > low * (1 + 1e-6):
            raise FormatError(
                f"{self.name} has seismic traces sampled at {low * 1e6:g} us and at "
                f"{high * 1e6:g} us; export them apart, or give dt= if the headers are wrong"
            )
        return float(intervals[0])
