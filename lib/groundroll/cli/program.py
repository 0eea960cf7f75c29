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

import gc
import os
import signal
import stat
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from groundroll.cli.call import Call, DryRunDone
from groundroll.cli.declaration import Declaration
from groundroll.cli.selfdoc import selfdoc
from groundroll.errors import GroundrollWarning, describe, warn
from groundroll.formats.parameters import parse_words
from groundroll.formats.rsf_paths import is_regular_file
from groundroll.pool.process import tune_process
from groundroll.separator.method import resolve

_BROKEN_PIPE = 141  # A shell's status for SIGPIPE.


class Program(Declaration):
    """Call it to run it; it returns the exit status."""

    def __call__(self, arguments: Sequence[str] | None = None) -> int:
        words = list(sys.argv[1:] if arguments is None else arguments)
        try:
            if {"--help", "-h"} & set(words) or (not words and self._has_nothing_to_do()):
                print(selfdoc(self), end="", flush=True)
                return 0
            return self._run(words)
        except BrokenPipeError:
            # Keep the interpreter's last flush from complaining of the same pipe.
            was_another_pipe = is_regular_file(sys.stdout.buffer)
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _BROKEN_PIPE if was_another_pipe else 0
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
            call = Call(self.name, parse_words(words, self.parameters))
        self._show_warnings_once(silent=call.dryrun)
        for warning in early:
            warn(str(warning.message))
        options = [kind.from_values(call.values) for kind in self.options]
        run = resolve(self.run) if isinstance(self.run, str) else self.run
        try:
            status = run(call, *options)
            call.commit()
        except DryRunDone:
            call.stdout.flush()
            return 0
        finally:
            call.close()
            gc.freeze()
        return status or 0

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
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
