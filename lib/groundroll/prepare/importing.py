"""A survey as one SEG-Y or SU file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from groundroll.errors import warn
from groundroll.formats.history import with_history
from groundroll.formats.segy.records import runs
from groundroll.gather import Array
from groundroll.reading.forms import form_of
from groundroll.reading.survey import Survey

_BLOCK_BYTES = 2**23


def write_segy(
    survey: Survey, path: Path, history: str = "", advance: Callable[[int], None] | None = None
) -> None:
    """Write the survey's traces in file order. ``advance`` is told how many more are written."""
    source = survey.source
    assert source.layout
    opening, closing = source.file_headers()
    with open(path, "wb") as file:
        file.write(with_history(opening, history) if history else opening)
        for numbers in survey.index.trace_blocks(
            max(1, _BLOCK_BYTES // source.layout.record_bytes)
        ):
            records = source.read(numbers).records
            assert records is not None
            file.write(records.data)
            if advance:
                advance(len(numbers))
        file.write(closing)


@contextmanager
def shot_writer(survey: Survey, path: Path) -> Iterator[Callable[[Array], None]]:
    """A copy of the survey's file, whose shots are given their new samples in turn."""
    source = survey.source
    # A new sample may be a fraction, or the negative of the least integer.
    if has_integers := bool(source.layout and source.layout.format.limits):
        warn("the input holds integers, and the output IEEE floats, with format code 5")
    form = form_of(source, "ieee" if has_integers else None)
    frame, numbers = form.frame(source), iter(range(len(survey)))

    def write(samples: Array) -> None:
        entry = survey.index[next(numbers)]
        records = form.signal_rows(source.read(entry.traces), samples)
        for first, these in runs(entry.places):
            file.seek(len(frame.opening) + first * frame.row_bytes)
            file.write(records[these].data)

    with open(path, "wb") as file:
        file.write(frame.opening)
        file.seek(len(frame.opening) + survey.ntraces * frame.row_bytes)
        file.write(frame.closing)
        yield write
    if frame.padded_header:
        frame.remove_padding(path)
