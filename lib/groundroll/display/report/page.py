"""What the pages of a survey and of one gather share. ``page.html`` is their frame."""

import base64
import hashlib
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from groundroll import __version__
from groundroll.display.browser import assets
from groundroll.quality.measures import MEASURES, MINOR, measures_in
from groundroll.quality.record import Record
from groundroll.quality.report import Subject
from groundroll.quality.survey import bad_channels_by_fault, count_bad_traces


def render(template: str, subject: Subject, **values: Any) -> bytes:
    """A whole page. Its policy lets it load nothing, and run no script but its own."""
    scripts = assets.library(), assets.script(__package__, "charts.js", "printing.js", "report.js")
    return assets.render(
        __package__,
        template,
        scripts=scripts,
        digests=[base64.b64encode(hashlib.sha256(x.encode()).digest()).decode() for x in scripts],
        style=assets.style(__package__, "report.css"),
        subject=subject,
        version=__version__,
        MEASURES=MEASURES,
        time_of=_time_of,
        bad_channels_by_fault=bad_channels_by_fault,
        count_bad_traces=count_bad_traces,
        **values,
    )


def split_measures(records: Iterable[Record]) -> tuple[list[str], list[str]]:
    """The names of the figures that were taken: the main ones, and the minor."""
    names = measures_in(record.figures for record in records)
    return [n for n in names if n not in MINOR], [n for n in names if n in MINOR]


def _time_of(nanoseconds: int) -> str:
    """A file's time."""
    return f"{datetime.fromtimestamp(nanoseconds / 1e9, UTC):%Y-%m-%d %H:%M:%S} UTC"
