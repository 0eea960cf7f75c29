"""sfsegyin: a file of traces on standard input, as an RSF list with its headers beside it."""

from pathlib import Path

import numpy as np

from groundroll.cli.call import Call
from groundroll.cli.trace_list import TraceList
from groundroll.errors import ParameterError, warn
from groundroll.formats.history import text_lines
from groundroll.formats.readers import reader_of
from groundroll.formats.segy.options import ImportOptions, ReadOptions
from groundroll.formats.segy.records import RecordReader
from groundroll.gather import Array


def run(call: Call, reading: ReadOptions, options: ImportOptions) -> None:
    if call.stdin.isatty():
        raise ParameterError("no input; redirect a file with < line.sgy, or pipe it in")
    if call.stdout.isatty():
        raise ParameterError("no output; redirect it with > out.rsf, or pipe it on")
    call.check_outputs()
    with reader_of(call.stdin, "the input", reading) as reader:
        traces = TraceList(reader, options.ffid, options.xunit)
        reader.warn_of_format()
        if options.verb:
            call.say(
                f"{reader.kind}: {reader.ntraces} traces of {reader.nsamples} samples, "
                f"{reader.dt:g} s apart from {traces.t0:g} s"
            )
        if options.hfile:
            call.side_file(options.hfile).write_text(_text_header(reader), encoding="utf-8")
        if options.tfile:
            writer = call.side_output(options.tfile, None, traces.tfile_keys, "int")
            for table in traces.tables():
                writer.write(table)
            head = Path(options.tfile).absolute()
        else:
            head = traces.keep_headers(call)
        call.commit_side_outputs()
        output = call.output(None, traces.keys | {"head": head})
        for numbers in traces.chosen.trace_blocks(reader.layout.traces_in_a_block):
            samples = reader.samples(reader.records(numbers))
            _warn_of_overflow(reader, samples)
            output.write(samples)


def _text_header(reader: RecordReader) -> str:
    if reader.layout.su:
        raise ParameterError("the input is SU, which has no text header; drop hfile=")
    return "".join(line + "\n" for line in text_lines(reader.file_headers()[0]))


def _warn_of_overflow(reader: RecordReader, samples: Array) -> None:
    if reader.layout.format.name in ("ibm32", "ieee64") and np.isinf(samples).any():
        warn(
            "some samples are beyond the range of 4-byte IEEE floats and become infinite; if "
            "the file's format code is wrong, give format="
        )
