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

import contextlib
import gc
import os
import signal
import stat
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from groundroll.cli.call import Call, DryRunDone
from groundroll.cli.parameters import parse_words
from groundroll.cli.selfdoc import selfdoc
from groundroll.contract.method import resolve
from groundroll.errors import GroundrollError, GroundrollWarning, warn
from groundroll.formats.rsf_paths import is_regular_file
from groundroll.options import Options, Parameter, option, parameters_of


@dataclass(frozen=True)
class StreamOptions(Options):
    """What every program accepts, as Madagascar's do."""

    par: str | None = option(None, "file of key=value pairs, read at this position")
    datapath: str | None = option(None, "folder for binaries; else .datapath or $DATAPATH")
    out: str | None = option(None, "also --out=: the output's binary; stdout packs it in")
    dryrun: bool = option(False, "also --dryrun=: write the header and no samples")


@dataclass(frozen=True)
class Program:
    name: str
    summary: str
    synopsis: str
    description: str
    example: str
    options: tuple[type[Options], ...]
    run: str | Callable[..., int | None]
    """A function, or ``"module:function"``, of the Call and one instance of each options class.

    Lengths in those instances are as typed; ``Options.from_values(call.values, metres)`` converts
    them once the data's unit is known. It may return an exit status.
    """
    reads_stdin: bool = True
    """If not, it runs even with no arguments, unless standard output is a terminal."""
    files: tuple[Parameter, ...] = ()
    """Further parameters, found in ``call.values`` only."""

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        declared = [item for options in self.options for item in parameters_of(options).values()]
        own = len(parameters_of(self.options[0])) if self.options else 0
        ordered = (*declared[:own], *self.files, *declared[own:])
        parameters = {item.name: item for item in ordered} | dict(parameters_of(StreamOptions))
        if len(parameters) != len(ordered) + len(parameters_of(StreamOptions)):
            raise TypeError(f"{self.name} declares a parameter twice")
        return parameters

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
            return 128 + signal.SIGPIPE if was_another_pipe else 0
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
        except Exception as error:
            if os.environ.get("GROUNDROLL_TRACEBACK"):
                raise
            self._say(describe(error))
            _drop_unwritten_output()
            return 1

    def _run(self, words: list[str]) -> int:
        pin_threads()
        keep_freed_memory()
        # Importing Numba and SciPy makes many objects and no garbage; searching them costs 0.3 s.
        gc.set_threshold(200_000, 50, 1000)
        _unwind_on_signals()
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


def describe(error: Exception) -> str:
    """An exception as the one line that a user sees."""
    if isinstance(error, GroundrollError):
        return str(error)
    if isinstance(error, FileNotFoundError):
        return f"{error.filename} does not exist; check the name and the working folder"
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}; check the path, its permissions and the free space"
    if isinstance(error, MemoryError):
        return "out of memory; use smaller gathers, or fewer jobs="
    return (
        f"internal error, {type(error).__name__}: {error}; please report it, with the traceback "
        "that GROUNDROLL_TRACEBACK=1 prints"
    )


def pin_threads() -> None:
    """Keep BLAS from starting threads, which change results; child processes inherit this."""
    for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "BLIS_NUM_THREADS"):
        os.environ[name] = "1"


def keep_freed_memory() -> None:
    """Stop glibc from returning each gather-sized array to the system, to be faulted in again."""
    import ctypes

    trim_threshold, mmap_threshold = -1, -3
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).mallopt(trim_threshold, 128 * 2**20)
        ctypes.CDLL(None).mallopt(mmap_threshold, 32 * 2**20)


def _unwind_on_signals() -> None:
    """A scheduler's SIGTERM or a lost terminal then removes unfinished files; nohup still holds."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda received, _: sys.exit(128 + received))


def _drop_unwritten_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
