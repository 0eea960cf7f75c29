"""One run of a program: its inputs, and outputs that appear only if it succeeds."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Protocol, TypeVar

from groundroll.cli.pipe_marks import PipeMarks
from groundroll.errors import ParameterError, warn
from groundroll.formats.claims import Claims, holds_traces
from groundroll.formats.command import command_line
from groundroll.formats.rsf_header import PACKED_MARK, Header
from groundroll.formats.rsf_paths import (
    binary_path,
    cut_back,
    find_datapath,
    is_regular_file,
    path_of,
)
from groundroll.formats.staging import StagedFile, is_device, naming

if TYPE_CHECKING:
    from groundroll.formats.rsf import RsfReader
    from groundroll.formats.rsf_writer import RsfWriter
    from groundroll.reading.resolver import Resolver


Closable = TypeVar("Closable")
_USUAL_SAMPLE_BYTES = 4
_NOT_HISTORY = ("datapath", "out", "dryrun", "overwrite", "jobs", "verb", "noise", "estimates")


class DryRunDone(Exception):
    """The header is written, and a dry run wants no more."""


class Pending(Protocol):
    def commit(self) -> None: ...

    def abort(self) -> None: ...


class Call:
    """Open inputs first, then side outputs, and standard output last.

    All outputs are committed when the program returns, and removed if it raises. Side outputs
    are finished before the header on standard output is written, so that the next program of a
    pipe can read them.
    """

    def __init__(
        self, program: str, values: Mapping[str, Any], outputs: Iterable[str] = ()
    ) -> None:
        """``outputs`` are the parameters that name files to write."""
        self.program = program
        self.values = values
        """The parameters that were given, typed but with lengths in the user's unit."""
        self.dryrun = bool(values.get("dryrun"))
        self.stdin: IO[bytes] = sys.stdin.buffer
        self.stdout: IO[bytes] = sys.stdout.buffer
        self._readers: list[RsfReader] = []
        self._side_outputs: list[Pending] = []
        self._main: Pending | None = None
        self._closed_last = ExitStack()
        self._named = {name: values[name] for name in outputs if values.get(name)}
        self._written: list[Path] = []
        self._traces: dict[Path, Path] = {}
        """By the name of each SEG-Y or SU output, main one first: where it is now."""
        self._records: list[Path] = []
        self._made_from: Resolver | None = None
        self._printed = b""
        self._is_committed = False
        self._pipe = PipeMarks()
        overwrite = bool(values.get("overwrite"))
        self.claims = Claims(overwrite, switch="overwrite=y", locks=not self.dryrun)
        self.protect(path_of(self.stdin))
        self.claims.note_output(path_of(self.stdout))

    @property
    def named_outputs(self) -> list[str]:
        return [str(path) for path in self._named.values()]

    @property
    def unfinished(self) -> list[str]:
        """The outputs named by parameters that are not whole yet."""
        return self.named_outputs if self._side_outputs else []

    @property
    def is_only_stdout_left(self) -> bool:
        """Whether every output that a parameter names is whole."""
        return self._is_committed or not self._named

    @property
    def datapath(self) -> str | None:
        return find_datapath(self.values.get("datapath"))

    @property
    def step(self) -> str:
        """The command, less the parameters that only say where and how it runs."""
        values = {name: value for name, value in self.values.items() if name not in _NOT_HISTORY}
        return command_line(self.program, values)

    def say(self, message: str) -> None:
        """One line on stderr, under the program's name."""
        print(f"{self.program}: {' '.join(message.splitlines())}", file=sys.stderr, flush=True)

    @contextmanager
    def writing_stdout(self) -> Iterator[None]:
        """For all but RSF. On a failure, a redirected output is left as it was found."""
        size = os.fstat(self.stdout.fileno()).st_size
        try:
            with naming(path_of(self.stdout) or "standard output"):
                yield
                self.stdout.flush()
        except BaseException:
            cut_back(self.stdout, size)
            raise

    def print_last(self, content: bytes) -> None:
        """For standard output, once the files are whole: a reader that leaves then harms none."""
        self._printed += content

    def input(self, path: str | Path | None = None) -> RsfReader:
        """Open an RSF file, or standard input."""
        from groundroll.formats.rsf import RsfReader

        if path is not None:
            reader = RsfReader.open(path, check_size=not self.dryrun)
        elif self.stdin.isatty():
            raise ParameterError("no input; redirect an RSF file with < data.rsf, or pipe one in")
        else:
            reader = RsfReader(self.stdin, "the input", check_size=not self.dryrun)
        self._readers.append(reader)
        head = reader.header.get("head")
        self.protect(reader.header_path, reader.binary_path, head and reader.locate(head))
        if path is None:
            if not is_regular_file(self.stdin):
                self._pipe = PipeMarks(reader.header)
                self.claims.is_read_elsewhere = self._pipe.was_read
            self.check_outputs()
        return reader

    def reads(self, resolver: Resolver) -> None:
        """Name the survey of ``input=``, before its headers are scanned."""
        self.protect(*resolver.paths)
        self.check_outputs()

    def check_outputs(self) -> None:
        """Refuse now what would be refused after the work. ``input`` and ``reads`` call this."""
        self.check_redirection()
        for name, path in self._named.items():
            if name != "output":  # That may replace its own earlier result; see trace_file.
                self.claims.check(path)

    def check_redirection(self) -> None:
        if (redirected := path_of(self.stdout)) and self.claims.is_input(redirected):
            raise ParameterError(f"{redirected} is both an input and the output; name another")

    def close_last(self, opened: Closable) -> Closable:
        """Have this closed when the run ends, however it ends."""
        self._closed_last.callback(_close_quietly, opened)
        return opened

    def protect(self, *paths: str | Path | None) -> None:
        """Name input files, which no output may then replace."""
        self.claims.protect(*paths)

    def side_file(self, path: str | Path) -> Path:
        """A temporary path to write to, which becomes ``path`` on success."""
        staged = self._stage(path)
        self._side_outputs.append(staged)
        return staged.path

    def trace_file(self, path: str | Path, resolver: Resolver) -> Path:
        """``side_file`` for SEG-Y or SU that is made from this input. Call ``record_run`` last."""
        staged = self._stage(path, resolver)
        self._side_outputs.append(staged)
        if not is_device(path):
            self._traces[staged.final], self._made_from = staged.path, resolver
            # A folder needs one record, which goes by the name of its first output.
            if staged.final.parent not in [record.parent for record in self._records]:
                self._records.append(self.claims.claim_record(staged.final))
        return staged.path

    def trace_output(self, writer: Pending, resolver: Resolver) -> None:
        """Standard output takes SEG-Y or SU that is made from this input. Open it last."""
        from groundroll.formats.run_record import record_path

        self._main, path = writer, path_of(self.stdout)
        if not path or os.path.getsize(path):  # What is appended to is not all ours.
            return
        self._traces, self._made_from = {path: path, **self._traces}, resolver
        if record_path(path) in self._records:
            return
        try:
            record = self.claims.claim_record(path)
        except ParameterError as error:
            warn(f"no record of the run is kept: {error}")
        else:
            self._records = [record, *(x for x in self._records if x.parent != record.parent)]

    def record_run(self, *other_inputs: str | Path | None, **facts: Any) -> None:
        """Write NAME.run.json beside the outputs of traces, which must be whole and flushed."""
        from groundroll.formats.run_record import write_record

        if resolver := self._made_from:
            self.claims.confirm()
            inputs = [*resolver.provenance.files, *resolver.paths, *filter(None, other_inputs)]
            command = command_line(self.program, self.values)
            for record in self._records:
                write_record(record, command, resolver.provenance, inputs, self._traces, **facts)

    def side_output(
        self,
        path: str | Path,
        like: Header | None = None,
        keys: Mapping[str, Any] | None = None,
        kind: str = "float",
    ) -> RsfWriter:
        """An RSF file named by a parameter; its header is ``like``'s, changed by ``keys``."""
        from groundroll.formats.rsf_writer import RsfWriter, output_header

        staged = self._stage(path)
        try:
            binary = None if is_device(path) else self._binary_for(staged.final, like, keys)
            keys = {**(keys or {}), **PipeMarks.closing_keys(like)}
            writer = RsfWriter(output_header(like, self.program, keys, kind, binary), staged)
        except BaseException:
            staged.abort()
            raise
        self._side_outputs.append(writer)
        return writer

    def commit_side_outputs(self) -> None:
        """Finish the side outputs now, so that standard output can stream without waiting."""
        self.claims.confirm()
        while self._side_outputs and not self.dryrun:
            self._side_outputs[0].commit()
            del self._side_outputs[0]
        self._is_committed = True
        self.claims.release()

    def output(
        self, like: Header | None = None, keys: Mapping[str, Any] | None = None, kind: str = "float"
    ) -> RsfWriter:
        """RSF on standard output. A dry run ends here, with the header written."""
        from groundroll.formats.rsf_writer import RsfWriter, output_header

        if self.stdout.isatty():
            raise ParameterError("no output; redirect it with > out.rsf, or pipe it on")
        out, binary = self.values.get("out"), None
        keys = {**(keys or {}), **PipeMarks.closing_keys(like)}
        if not is_regular_file(self.stdout):
            keys |= self._pipe.keys(self.claims.inputs, self._written)
        elif not out:
            binary = self._binary_for(path_of(self.stdout), like, keys)
        elif out != "stdout":
            binary = self.claims.claim_samples(out)
        header = output_header(like, self.program, keys, kind, binary)
        if self.dryrun:
            self.stdout.write(header.text.encode() + (b"" if binary else PACKED_MARK))
            if binary and not binary.exists():
                binary.touch()
            raise DryRunDone
        held = bool(self._side_outputs) and not is_regular_file(self.stdout)
        self._main = writer = RsfWriter(header, self.stdout, held=held)
        return writer

    def commit(self) -> None:
        self.commit_side_outputs()
        if self._main:
            self._main.commit()
            self._main = None
        if self._printed:
            with self.writing_stdout():
                self.stdout.write(self._printed)
        self.stdout.flush()

    def close(self) -> None:
        """Remove whatever was not committed."""
        self._closed_last.close()
        for output in (*self._side_outputs, *filter(None, [self._main])):
            output.abort()
        for reader in self._readers:
            reader.close()
        self.claims.release()

    def _stage(self, path: str | Path, resolver: Resolver | None = None) -> StagedFile:
        self.claims.claim(path, resolver.provenance if resolver else None)
        real = Path(os.path.realpath(path))
        # A step further up the pipe has finished its side outputs before this one begins.
        if not is_device(path) and self._pipe.was_written(real):
            raise ParameterError(
                f"an earlier step of this pipe wrote {real.name}; give each step its own name"
            )
        self._written.append(real)
        return StagedFile(path)

    def _binary_for(
        self, header: Path | None, like: Header | None, keys: Mapping[str, Any] | None
    ) -> Path:
        """Nobody named it, so it steps aside for a file that should stay."""
        size = _USUAL_SAMPLE_BYTES * (like or Header()).extended(self.program, keys or {}).size

        def is_taken(path: Path) -> bool:
            if self.claims.is_in_use(path) or self._pipe.was_written(path.resolve()):
                return True
            # One of the size to be written is an earlier run's, and the readers need not be loaded.
            return os.path.isfile(path) and os.path.getsize(path) != size and holds_traces(path)

        binary = binary_path(header, self.program, self.datapath, is_taken)
        self.claims.note_output(binary)
        return binary


def _close_quietly(opened: Any) -> None:
    with suppress(OSError):  # A write that failed has been reported, and would fail again here.
        opened.close()
