"""The time axis in headers: the sample interval and the delay."""

import numpy as np

from groundroll.errors import FormatError, warn
from groundroll.formats.segy.fileheader import FileHeader
from groundroll.formats.tfile import apply_scalar
from groundroll.gather import Array

SCALED_TIMES = (
    *("sut", "gut", "sstat", "gstat", "tstat"),
    *("laga", "lagb", "delrt", "muts", "mute"),
)
"""The fields that ``tscalar`` applies to."""
_POWERS_OF_TEN = (10, 100, 1000, 10000)
LONGEST_SIGNED = 32767


def valid_time_scalar(scalar: Array) -> Array:
    """The scalar, or 0 where it is no power of ten: older files keep other things there."""
    if not scalar.any():
        return scalar
    return np.where(np.isin(np.abs(scalar), _POWERS_OF_TEN), scalar, 0)


def delay_seconds(delay: Array, scalar: Array) -> Array:
    return apply_scalar(delay.astype(np.float64), valid_time_scalar(scalar)) / 1000


def stated_intervals(header: FileHeader | None, traces: Array) -> tuple[float, float]:
    """Return the binary header's interval and the first trace's, in microseconds, or 0."""
    usable = traces[(traces > 0) & ((traces <= LONGEST_SIGNED) | (header is None))]
    by_trace = float(usable[0]) if usable.size else 0.0
    if header is None:
        return 0.0, by_trace
    if header.is_revision_2 and 1e-6 < header["exact_interval"] < 1e9:
        return header["exact_interval"], header["exact_interval"]
    return float(max(0, header["interval"])), by_trace


def sample_interval(name: str, header: FileHeader | None, traces: Array) -> float:
    """Return the interval in seconds, by the binary and first trace headers; never a guess."""
    by_file, by_trace = stated_intervals(header, traces)
    if not by_file and not by_trace:
        raise FormatError(f"{name} has no usable sample interval; give dt= in seconds")
    if by_file and by_trace and by_file != by_trace:
        raise FormatError(
            f"{name} has a sample interval of {by_file:g} us in its binary header but "
            f"{by_trace:g} us in its trace headers; choose with dt={by_file / 1e6:g} or "
            f"dt={by_trace / 1e6:g}"
        )
    if header is not None and not by_file:
        warn(
            f"the binary header's sample interval is {header['interval']}; using the trace "
            f"headers' {by_trace:g} us"
        )
    return (by_file or by_trace) / 1e6
