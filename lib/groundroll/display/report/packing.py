"""Traces as the page carries them: eight bits a sample, with a scale for each short block."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from groundroll.display.browser.frames import frame_of
from groundroll.gather import Array, Gather

BLOCK = 50  # Samples. Rounding is then 48 dB below the loudest sample nearby.
_MOST_SAMPLES = 1_000_000  # Of a 3-D shot, the lines nearest the source are kept up to this.
_MOSTLY_FILLED = 0.7  # Of the blocks.
BYTES_PER_SAMPLE = 2 * (1 + 4 / BLOCK) * 4 / 3
"""For the result and the removed part, in base 64, should nothing compress."""


def packed(samples: Array) -> str:
    """Deflated: float32 scales, then int8 samples, trace after trace with no padding between."""
    flat = samples.ravel()
    if not np.isfinite(flat).all():
        flat = np.nan_to_num(flat, posinf=0, neginf=0)
    blocks = np.pad(flat, (0, -len(flat) % BLOCK)).reshape(-1, BLOCK)
    scales = (
        np.maximum.reduceat(np.abs(blocks).ravel(), np.arange(0, blocks.size, BLOCK)) / 127
    ).astype("<f4")
    counts = np.rint(blocks / np.where(scales > 0, scales, 1)[:, None]).clip(-127, 127)
    content = scales.tobytes() + counts.astype(np.int8).tobytes()
    # Samples seldom repeat, but for runs of zeros. Without those, compressing only takes time.
    is_sparse = np.count_nonzero(scales) < _MOSTLY_FILLED * len(scales)
    deflater = zlib.compressobj(int(is_sparse), strategy=zlib.Z_RLE)
    return base64.b64encode(deflater.compress(content) + deflater.flush()).decode()


def section(
    frame: dict[str, Any],
    data: Array,
    results: Mapping[str, Array],
    confidences: Mapping[str, Array] | None = None,
) -> dict[str, Any]:
    """The input is stored as the first result and what it removed, so that neither is rounded
    at the other's level.

    ``confidences`` go by the results' names, and are (traces, evenly spread times).
    """
    first = next(iter(results.values()), 0)
    stored: list[dict[str, Any]] = [
        {"name": name, "samples": packed(samples)} for name, samples in results.items()
    ]
    for result in stored:
        if (confidence := (confidences or {}).get(result["name"])) is not None:
            result |= {"confidence": packed(confidence), "knots": confidence.shape[1]}
    return {"frame": frame, "removed": packed(data - first), "results": stored}


def most_traces(nsamples: int) -> int:
    return max(_MOST_SAMPLES // nsamples, 1)


def shown_lines(distances: Array, lines: Array | None, nsamples: int) -> list[Array]:
    """The traces of each receiver line that a page carries, the nearest the source first."""
    if lines is None:
        return [np.arange(len(distances))]
    found = [np.flatnonzero(lines == line) for line in np.unique(lines)]
    found.sort(key=lambda traces: np.abs(distances[traces]).min())
    fitting = np.cumsum([len(traces) for traces in found]) <= most_traces(nsamples)
    return found[: max(int(fitting.sum()), 1)]


def shot_sections(
    gather: Gather,
    traces: Array,
    results: Mapping[str, Array],
    metres_per_unit: float,
    confidences: Mapping[str, Array] | None = None,
) -> list[dict[str, Any]]:
    """``gather`` is in order along its lines, and ``traces`` are its places in the shot."""
    sections = []
    lines = shown_lines(gather.offsets, gather.lines, gather.nsamples)
    for rows in sorted(lines, key=lambda rows: rows[0]):
        frame = frame_of(gather.take(rows), traces[rows], metres_per_unit)
        if gather.lines is not None:
            frame |= {"name": f"Line {gather.lines[rows[0]]}", "isFirst": rows is lines[0]}
        parts = {name: samples[rows] for name, samples in results.items()}
        sure = {name: values[rows] for name, values in (confidences or {}).items()}
        sections.append(section(frame, gather.samples[rows], parts, sure))
    return sections
