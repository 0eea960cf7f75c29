"""Writing a file of traces again with new samples, a gather at a time, to a file or a pipe."""

import os
import tempfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from groundroll.formats.rsf_paths import cut_back, is_regular_file, spool_folder
from groundroll.formats.segy import template
from groundroll.formats.segy.extensions import without_absent
from groundroll.formats.segy.layout import Layout
from groundroll.formats.segy.records import runs
from groundroll.formats.staging import naming
from groundroll.gather import Array

_SAMPLE_BYTES = 4


class Refill:
    """``expect`` a gather's records, ``write`` its new samples, and ``finish`` after the last.

    Traces go out as they come. They wait in a temporary file if they come out of order, or are
    integers: only the last trace shows whether those can hold the result.
    """

    def __init__(self, target: IO[bytes], name: str | Path, layout: Layout, opening: bytes) -> None:
        self._target, self._name, self._layout, self._opening = target, name, layout, opening
        self._earlier_bytes = os.fstat(target.fileno()).st_size if is_regular_file(target) else 0
        self._expected: deque[tuple[Array, Array]] = deque()
        self._sent = 0
        self._waiting: IO[bytes] | None = None
        """Each trace after those that were sent: its old record, and then its new samples."""

    def expect(self, places: Array, records: Array) -> None:
        """``places`` are the numbers of these traces in the output."""
        self._expected.append((places, records))

    def write(self, samples: Array) -> None:
        places, records = self._expected.popleft()
        samples = np.ascontiguousarray(samples, np.float32)
        traces = range(self._sent, self._sent + len(places))
        if not (self._waiting or self._layout.format.limits) and np.array_equal(places, traces):
            self._send(self._layout, traces, records.copy(), samples)
            return
        self._waiting = self._waiting or tempfile.TemporaryFile(dir=spool_folder())  # noqa: SIM115
        rows = np.hstack([records, samples.view(np.uint8)])
        with naming(f"a temporary file in {spool_folder() or tempfile.gettempdir()}"):
            for first, these in runs(places - self._sent):
                self._waiting.seek(first * rows.shape[1])
                self._waiting.write(rows[these].data)

    def finish(self, closing: bytes) -> None:
        """Write what has waited, and then the file's trailer."""
        if self._waiting:
            old = new = self._layout
            if old.format.limits and template.needs_floats(old, self._waiting_blocks(0)):
                new = old.in_format(template.IEEE)
                self._opening = template.file_header(self._opening, old, new, relabels=True)
            for block in self._waiting_blocks(self._sent):
                self._send(new, *block)
            self._waiting.close()
        self._put(closing)

    def commit(self) -> None:
        self._put(b"")

    def abort(self) -> None:
        if self._waiting:
            self._waiting.close()
        cut_back(self._target, self._earlier_bytes)

    def _waiting_blocks(self, first: int) -> Iterator[tuple[range, Array, Array]]:
        assert self._waiting
        old = self._layout
        width = old.record_bytes + _SAMPLE_BYTES * old.nsamples
        self._waiting.seek(0)
        while content := self._waiting.read(width * old.traces_in_a_block):
            rows = np.frombuffer(content, np.uint8).reshape(-1, width)
            records, samples = (part.copy() for part in np.hsplit(rows, [old.record_bytes]))
            yield range(first, first + len(rows)), records, samples.view(np.float32)
            first += len(rows)

    def _send(self, new: Layout, traces: range, records: Array, samples: Array) -> None:
        records = template.encoded(new, records, samples, traces, in_place=new is self._layout)
        self._put((without_absent(records, new.header_bytes) if new.extensions else records).data)
        self._sent = traces.stop

    def _put(self, content: bytes | memoryview) -> None:
        with naming(self._name):
            self._target.write(self._opening)
            self._target.write(content)
            self._target.flush()
        self._opening = b""
