"""A program: parse its parameters, run it, and turn any failure into one line.

A file in ``modules/`` declares one and exports its ``main``::

    main = Program(
        name="sfexample",
        summary="One line.",
        synopsis="< data.rsf > out.rsf",
        description="What a user needs to know.",
        example="sfexample scale=2 < data.rsf > out.rsf",
        options=(ExampleOptions,),
        run="groundroll.cli.example:run",  # def run(call: Call, options: ExampleOptions)
    )
"""

import errno
import gc
import os
import signal
import stat
import sys
import warnings
from collections.abc import Sequence
from pkgutil import resolve_name
from typing import Any

from groundroll.cli.call import Call, DryRunDone
from groundroll.cli.declaration import Declaration
from groundroll.cli.selfdoc import selfdoc
from groundroll.cli.standard_streams import mend_standard_streams
from groundroll.errors import GroundrollError, GroundrollWarning, describe, warn
from groundroll.formats.parameters import parse_words
from groundroll.formats.rsf_paths import discard, is_regular_file, path_of
from groundroll.pool.process import tune_process

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
# Any other text that is the name of a file is taken for an input, which no output may replace.
_NOT_INPUTS = "out tables ffid title titles note label1 label2 names text".split()  # noqa: SIM905


class Program(Declaration):
    """Call it to run it; it returns the exit status."""

    def __call__(self, arguments: Sequence[str] | None = None) -> int:
        if sys.stderr is sys.__stderr__:  # Else the caller has put streams of its own in place.
            mend_standard_streams()
        words = list(sys.argv[1:] if arguments is None else arguments)
        try:
            if {"--help", "-h"} & set(words) or (not words and self._has_nothing_to_do()):
                print(selfdoc(self), end="", flush=True)
                return 0
            return self._run(words)
        except BrokenPipeError:  # Of the self-doc.
            discard(sys.stdout)
            return 0
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
        except Exception as error:
            if os.environ.get("GROUNDROLL_TRACEBACK"):
                raise
            self._say(describe(error))
            _drop_unwritten_output()
            return 1

    def _run(self, words: list[str]) -> int:
        _set_up_process()
        with warnings.catch_warnings(record=True) as early:
            warnings.simplefilter("always", GroundrollWarning)
            call = self._call(words)
        self._show_warnings_once(silent=call.dryrun)
        for warning in early:
            warn(str(warning.message))
        options = [kind.from_values(call.values) for kind in self.options]
        run = resolve_name(self.run) if isinstance(self.run, str) else self.run
        status = None
        try:
            try:
                status = run(call, *options)
                call.commit()
            except DryRunDone:
                call.stdout.flush()
        except OSError as error:
            if not _has_reader_left(error, call):
                raise _explained(error, call) from None
            discard(sys.stdout)  # Or the interpreter's last flush complains of the same pipe.
        finally:
            call.close()
            gc.freeze()
        return status or 0

    def _call(self, words: list[str]) -> Call:
        inputs: list[str] = []
        values = parse_words(words, self.parameters, inputs)
        outputs = [name for name, parameter in self.parameters.items() if parameter.is_output]
        amended = [os.path.realpath(values[name]) for name in self.amends if name in values]
        inputs = [path for path in inputs if os.path.realpath(path) not in amended]
        for name in values.keys() - {*outputs, *_NOT_INPUTS}:
            if self.parameters[name].kind is str:
                items = values[name] if isinstance(values[name], tuple) else [values[name]]
                inputs += [x for x in items if x and os.path.isfile(x) and os.path.getsize(x)]
        call = Call(self.name, values, outputs)
        call.protect(*inputs)
        return call

    def _has_nothing_to_do(self) -> bool:
        if not self.reads_stdin:
            return sys.stdout.isatty()
        # A terminal or /dev/null. An empty pipe or file means that the step before failed.
        return stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)

    def _say(self, message: object) -> None:
        print(f"{self.name}: {' '.join(str(message).splitlines())}", file=sys.stderr, flush=True)

    def _show_warnings_once(self, silent: bool) -> None:
        said: set[str] = set()

        def show(message: Warning | str, *details: Any, **more: Any) -> None:
            if not silent and str(message) not in said:
                said.add(str(message))
                self._say(f"warning: {message}")

        warnings.simplefilter("always", GroundrollWarning)
        warnings.showwarning = show


def _has_reader_left(error: OSError, call: Call) -> bool:
    """As head does when it has had enough. That is no failure, if all else has been written."""
    is_pipe = not is_regular_file(call.stdout)
    return isinstance(error, BrokenPipeError) and is_pipe and call.is_only_stdout_left


def _explained(error: OSError, call: Call) -> Exception:
    """The error with the name of its file, which that of a failed write lacks."""
    if isinstance(error, BrokenPipeError):
        return GroundrollError(
            f"a pipe was closed before {' and '.join(call.unfinished) or 'the output'} was whole; "
            "let its reader take all of it, or write to a file"
        )
    if error.errno in _NO_ROOM and not error.filename:
        redirected = [str(path) for path in [path_of(call.stdout)] if path]
        names = " or ".join(call.unfinished + redirected) or "standard output"
        error.filename = f"{names} (or a temporary file)"
    return error


def _set_up_process() -> None:
    tune_process()
    _unwind_on_signals()


def _unwind_on_signals() -> None:
    """A scheduler's SIGTERM or a lost terminal then removes unfinished files; nohup still holds."""
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # No system has all three.
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda received, _: sys.exit(128 + received))


def _drop_unwritten_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        discard(sys.stdout)
