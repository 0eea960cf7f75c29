"""sfgrcat and sfgradd: several files made one."""

import math

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.commands.editing.options import AddOptions, CatOptions
from groundroll.cli.commands.editing.streams import (
    blocks,
    require_same_shape,
    sample_kind,
    trace_blocks,
)
from groundroll.errors import DataError
from groundroll.formats.rsf import RsfReader


def concatenate(call: Call, options: CatOptions) -> None:
    readers = _open(call, options.other, but=options.axis)
    first = readers[0].header
    for reader in readers:
        if reader.dtype != readers[0].dtype:
            raise DataError(
                f"{reader.header.name} holds {sample_kind(reader.header)}, but the input holds "
                f"{sample_kind(first)}; give files of one type"
            )
    length = sum(reader.header.length(options.axis) for reader in readers)
    lengths = {f"n{number}": first.length(number) for number in range(1, options.axis)}
    writer = call.output(first, lengths | {f"n{options.axis}": length}, sample_kind(first))
    slabs = math.prod(first.lengths[options.axis :])
    for _ in range(slabs):
        for reader in readers:
            for block in blocks(reader.size // slabs, 1):
                writer.write(reader.read(len(block)))


def add(call: Call, options: AddOptions) -> None:
    readers = _open(call, options.other)
    factors = options.scale or [1.0] * len(readers)
    combine = np.sum if options.mode == "sum" else np.prod
    writer = call.output(readers[0].header)
    for block in trace_blocks(readers[0].header):
        terms = [
            factor * reader.read_traces(len(block)).astype(float)
            for factor, reader in zip(factors, readers)
        ]
        writer.write(combine(terms, axis=0))


def _open(call: Call, others: tuple[str, ...], but: int = 0) -> list[RsfReader]:
    readers = [call.input(), *map(call.input, others)]
    for reader in readers[1:]:
        require_same_shape(readers[0].header, reader.header, but)
    return readers
