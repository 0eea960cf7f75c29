"""sfgredit: find bad traces, list them, and mend them."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass

from groundroll.cli.call import Call
from groundroll.cli.commands.surveys.options import EditOptions
from groundroll.cli.gather_stream import GatherStream
from groundroll.errors import ParameterError, warn
from groundroll.formats.editable import signed_table, table_name
from groundroll.formats.history import chain_keys
from groundroll.gather import Array
from groundroll.options import given_values
from groundroll.pool import map_in_order
from groundroll.prepare.edit_list import EditList
from groundroll.prepare.edits import HEADS, TITLE, Edit, find_edits, mended
from groundroll.prepare.importing import shot_writer
from groundroll.progress import Progress
from groundroll.reading.opening import open_resolver
from groundroll.reading.options import GeometryOptions, InputOptions
from groundroll.reading.resolver import Shot
from groundroll.reading.survey import Survey


@dataclass(frozen=True)
class _Work:
    given: EditList | None
    mends: bool

    def __call__(self, shot: Shot) -> tuple[str, list[Edit], Array]:
        edits = self.given.of(shot) if self.given else find_edits(shot)
        return shot.name, edits, mended(shot, edits) if self.mends else shot.gather.samples


def run(call: Call, options: EditOptions, geometry: GeometryOptions, reading: InputOptions) -> None:
    call.protect(options.edits)
    work = _Work(
        EditList(options.edits) if options.edits else None, bool(options.mend or options.edits)
    )
    rows, names, counts = ["\t".join(HEADS)], set(), Counter[str]()
    with ExitStack() as stack:
        shots, ntraces, open_output = (_from_files if options.input else _from_stream)(
            call, options, geometry, reading
        )
        listing = (
            call.side_file(table_name(options.list, call.claims, "edits")) if options.list else None
        )
        write = open_output(stack)
        if call.dryrun:
            return
        progress = stack.enter_context(closing(Progress(call.program, ntraces)))
        for name, edits, samples in stack.enter_context(
            closing(map_in_order(work, shots, options.jobs))
        ):
            write(samples)
            names.add(name)
            rows += [edit.row(name) for edit in edits] if not work.given else []
            counts.update(edit.fault or edit.action for edit in edits)
            progress.advance(len(samples))
    if listing:
        listing.write_text(signed_table(TITLE, rows), encoding="utf-8")
    elif not work.given and options.input:
        call.print_last(signed_table(TITLE, rows).encode())
    elif not work.given:
        print(signed_table(TITLE, rows), end="", file=sys.stderr)
    if work.given and (absent := sorted(work.given.names - names)) and not geometry.ffid:
        warn(f"the edits name record {', '.join(absent[:12])}, which the input lacks")
    found = ", ".join(f"{count} {what}" for what, count in counts.items()) or "nothing"
    verb = "applied" if work.given else "mended" if work.mends else "found"
    call.say(f"{verb} {found} in {len(names)} shots")
    call.record_run(options.edits, edits=counts)


Write = Callable[[Array], None]
Opened = tuple[Iterable[Shot], int, Callable[[ExitStack], Write]]
"""The shots, the count of their traces, and what opens the output."""


def _discard(samples: Array) -> None:
    pass


def _from_stream(
    call: Call, options: EditOptions, geometry: GeometryOptions, reading: InputOptions
) -> Opened:
    for name in given_values(reading):
        raise ParameterError(f"{name}= is for input=; drop it, or give it to sfsegyin")
    stream, mends = GatherStream(call, geometry), options.mend or options.edits

    def open_output(stack: ExitStack) -> Write:
        if call.stdout.isatty() and not mends:
            return _discard
        keys = chain_keys(stream.header, call.step) if mends else {}
        return stream.in_file_order(call.output(stream.header, keys)).write

    return stream, stream.ntraces, open_output


def _from_files(
    call: Call, options: EditOptions, geometry: GeometryOptions, reading: InputOptions
) -> Opened:
    assert options.input
    resolver = open_resolver(options.input, geometry, reading)
    call.reads(resolver)
    if options.output and resolver.source.layout is None:
        raise ParameterError("an RSF file is mended as a stream; give < data.rsf > mended.rsf")
    staged = call.trace_file(options.output, resolver) if options.output else None
    survey = Survey(resolver, resolver.index())
    survey.index.require_room(survey.nsamples)

    def open_output(stack: ExitStack) -> Write:
        return stack.enter_context(shot_writer(survey, staged)) if staged else _discard

    return survey, survey.ntraces, open_output
