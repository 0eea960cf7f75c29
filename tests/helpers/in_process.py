"""Programs run inside the test's own process, which is far quicker than starting them."""

import io
import os
import shlex
import sys
import warnings
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import import_module
from unittest import mock

# Imported first within a run, it would keep that run's stand-in for LocalPool.
import groundroll.pool.cluster  # noqa: F401
from groundroll.pool.base import InlinePool


@dataclass(frozen=True)
class Finished:
    status: int
    stderr: str


def run(command, check=True):
    """One program, with ``< file`` and ``> file`` if need be, in the working folder."""
    name, *words = shlex.split(command)
    files = {"<": os.devnull, ">": os.devnull}
    for sign in files.keys() & set(words):
        at = words.index(sign)
        files[sign] = words[at + 1]
        del words[at : at + 2]
    with ExitStack() as stack:
        streams = {
            "stdin": stack.enter_context(open(files["<"])),
            "stdout": stack.enter_context(open(files[">"], "w")),
            "stderr": (stderr := io.StringIO()),
        }
        for patch in (
            warnings.catch_warnings(),
            mock.patch.multiple(sys, **streams),
            mock.patch("groundroll.cli.program._set_up_process"),
            mock.patch("groundroll.cli.program.gc"),
            mock.patch("groundroll.pool.local.LocalPool", lambda *sizes: InlinePool()),
        ):
            stack.enter_context(patch)
        status = import_module(f"groundroll.programs.{name}").main(words)
    assert not check or status == 0, f"{command}\n{stderr.getvalue()}"
    return Finished(status, stderr.getvalue())


def refused(command):
    """The one line with which a program fails."""
    done = run(command, check=False)
    lines = [line for line in done.stderr.splitlines() if ": warning: " not in line]
    assert done.status == 1 and len(lines) == 1, done.stderr
    assert "internal error" not in lines[0], lines[0]
    return lines[0]
