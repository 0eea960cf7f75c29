"""The command of a Flow: programs joined by ``|``, run without a shell."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from groundroll.errors import GroundrollError, ParameterError
from groundroll.executables import executable, our_program, program_names
from groundroll.options import unknown_name

_QUOTED = r"""(?:\\[\s\S]|"(?:\\[\s\S]|[^"\\])*"|'[^']*'|[^|"'\\])+"""
_FILES = re.compile(r"\$(?:\{(SOURCE|TARGET)(S?)(?:\[(-?\d*:?-?\d*)\])?\}|(SOURCE|TARGET)(S?))")


@dataclass(frozen=True)
class Pipeline:
    stages: tuple[tuple[str, ...], ...]
    stdin: str | None
    stdout: str | None

    @classmethod
    def parse(
        cls, flow: str, targets: Sequence[str], sources: Sequence[str], stdin: bool, stdout: bool
    ) -> "Pipeline":
        if not re.fullmatch(rf"{_QUOTED}(\|{_QUOTED})*", flow):
            raise ParameterError(f"{targets[0]}: the flow has an open quote or an empty stage")
        files = {"SOURCE": sources, "TARGET": targets}
        stages = []
        for stage in re.findall(_QUOTED, flow):
            words = [part for word in shlex.split(stage) for part in _expand(word, files)]
            if not words or {"&&", ";", "<", ">"} & set(words):
                raise ParameterError(
                    f"{targets[0]}: a flow is programs joined by |; make other steps Flows of "
                    "their own"
                )
            stages.append((our_program(words[0]) or words[0], *words[1:]))
        return cls(
            tuple(stages), sources[0] if stdin and sources else None, targets[0] if stdout else None
        )

    @property
    def programs(self) -> list[str]:
        return [stage[0] for stage in self.stages]

    def __str__(self) -> str:
        """The same work as a shell command."""
        before = f"< {shlex.quote(self.stdin)} " if self.stdin else ""
        after = f" > {shlex.quote(self.stdout)}" if self.stdout else ""
        return before + " | ".join(map(shlex.join, self.stages)) + after

    def run(self, folder: Path) -> float:
        """Run in ``folder``, and return the CPU seconds spent. Any stage's failure is an error."""
        commands = [[_locate(name), *words] for name, *words in self.stages]
        # scons -j spreads the work, so each step keeps to one thread.
        environment = {**os.environ, "DATAPATH": f"{folder}{os.sep}", "OMP_NUM_THREADS": "1"}
        processes = []
        with contextlib.ExitStack() as stack:
            upstream: IO[Any] | None = stack.enter_context(
                open(folder / (self.stdin or os.devnull), "rb")
            )
            output = stack.enter_context(open(folder / (self.stdout or os.devnull), "wb"))
            for command in commands:
                sink = output if command is commands[-1] else subprocess.PIPE
                process = subprocess.Popen(
                    command, stdin=upstream, stdout=sink, cwd=folder, env=environment
                )
                processes.append(process)
                if upstream:
                    upstream.close()
                upstream = process.stdout
        seconds = sum(map(_wait, processes))
        for name, process in zip(self.programs, processes):
            if process.returncode:
                raise GroundrollError(f"{name} failed with status {process.returncode}")
        return seconds


def _wait(process: subprocess.Popen[bytes]) -> float:
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_utime + usage.ru_stime


def _locate(name: str) -> str:
    if name in program_names():
        return executable(name)
    found = shutil.which(f"sf{name}") or shutil.which(name)
    if found is None:
        raise ParameterError(unknown_name(name, program_names(), "program"))
    return os.path.abspath(found)


def _expand(word: str, files: dict[str, Sequence[str]]) -> list[str]:
    """Replace ``$SOURCE``, ``${TARGETS[1]}``, ``${SOURCES[1:3]}`` and the like.

    Several files become several words, or a list with colons inside a ``key=value`` word.
    """

    def named(match: re.Match[str]) -> Sequence[str]:
        names = files[match[1] or match[4]]
        index = match[3] or (":" if match[2] or match[5] else "0")
        try:
            if ":" in index:
                return names[slice(*(int(end) if end else None for end in index.split(":")))]
            return [names[int(index)]]
        except IndexError:
            raise ParameterError(
                f"{files['TARGET'][0]}: there is no {match[0]}; list more files, counting from 0"
            ) from None

    if whole := _FILES.fullmatch(word):
        return list(named(whole))
    return [_FILES.sub(lambda match: ":".join(named(match)), word)]
