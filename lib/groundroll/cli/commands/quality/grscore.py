"""sfgrscore: a result on standard input, scored against the true signal."""

import json
from typing import Any

import numpy as np

from groundroll.cli.call import Call
from groundroll.errors import DataError
from groundroll.formats.rsf import RsfReader
from groundroll.formats.units import time_axis
from groundroll.gather import Array
from groundroll.quality.scores import Scorecard

# A longer list of traces is scored in pieces, to bound memory.
_MOST_SAMPLES = 2**22


def run(call: Call, options: Any) -> None:
    result, truth = call.input(), call.input(options.ref)
    if (result.header.length(1), result.size) != (truth.header.length(1), truth.size):
        ours, theirs = (" x ".join(map(str, file.header.lengths)) for file in (result, truth))
        raise DataError(f"the input is {ours}, but ref= is {theirs}; give files of one shape")
    if call.dryrun:
        return
    card = Scorecard(time_axis(result.header)[1], options.bands)
    nsamples, per_gather = truth.header.length(1), truth.header.length(2)
    piece = max(_MOST_SAMPLES // nsamples, 1)
    for gather in range(0, truth.size // nsamples, per_gather):
        for first in range(0, per_gather, piece):
            count = min(piece, per_gather - first)
            card.add(*(_finite(file, gather + first, count) for file in (truth, result)))
    if card.is_silent:
        raise DataError(f"ref={options.ref} is all zeros, so S/N has no meaning; give the signal")
    call.print_last((_as_json(card) if options.json else _as_text(card)).encode() + b"\n")


def _finite(reader: RsfReader, first: int, count: int) -> Array:
    samples = reader.read_traces(count)
    bad = np.flatnonzero(~np.isfinite(samples).all(axis=1))
    if bad.size:
        raise DataError(
            f"{reader.header.name} has a NaN or infinite sample in trace {first + bad[0] + 1}; "
            "mend or zero that trace"
        )
    return samples


def _as_text(card: Scorecard) -> str:
    rows = [("S/N", f"{card.snr:.2f}", " dB"), ("SSIM", f"{card.ssim:.4f}", "")]
    rows += [(f"S/N {low:g}-{high:g} Hz", f"{snr:.2f}", " dB") for low, high, snr in card.bands]
    return "\n".join(f"{name:<18}{value:>8}{unit}" for name, value, unit in rows)


def _as_json(card: Scorecard) -> str:
    bands = [{"low": low, "high": high, "snr": round(snr, 3)} for low, high, snr in card.bands]
    scores = {"snr": round(card.snr, 3), "ssim": round(card.ssim, 5), "bands": bands}
    return json.dumps({"version": 1, **scores})
