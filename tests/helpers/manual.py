"""Running the examples of a manual: today's, or a release's."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from groundroll.cli.reference import programs
from groundroll.formats.parameters import parse_words
from groundroll.formats.rsf import read_rsf
from running import shell
from toy_method import write_shots

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"^( *)```(\S*)(.*)\n((?s:.*?))^\1```", re.MULTILINE)
PROGRAMS = {program.name: program for program in programs()}


def blocks(text, language, mark=""):
    """The fenced blocks of a language; ``mark`` is any word after it, as in ```sh madagascar."""
    return [
        re.sub(rf"(?m)^{indent}", "", body)
        for indent, kind, rest, body in FENCE.findall(text)
        if (kind, rest.strip()) == (language, mark)
    ]


def run_blocks(scripts, folder, **changes):
    done = shell("set -e\n" + "\n".join(scripts), folder, check=False, **changes)
    if missing := re.search(
        r"cannot import .*pip install.*|No module named '(obspy|dascore)'", done.stderr
    ):
        pytest.skip(missing[0])
    assert done.returncode == 0, done.stderr


def parse_commands(scripts):
    """Check each name=value that follows one of our programs. Returns how many there were."""
    count = 0
    text = "\n".join(scripts).replace("\\\n", " ")
    for line in text.splitlines():
        lexer = shlex.shlex(line, posix=True, punctuation_chars="|<>&;")
        lexer.whitespace_split = True
        program = None
        try:
            words = list(lexer)
        except ValueError:  # Output, or a quotation that spans lines.
            continue
        for word in words:
            if word in PROGRAMS or word in ("|", "&&", ";"):
                program = PROGRAMS.get(word)
            elif program and re.fullmatch(r"[a-z]\w*=[^$]+", word) and word[:4] != "par=":
                parse_words([word], program.parameters)
                count += 1
    return count


def needs_a_cluster(scripts):
    """tests/batch/test_slurm.py runs these, on one that it sets up."""
    return any("dask_jobqueue" in script for script in scripts)


def run_python(examples):
    assert examples
    exec("\n".join(examples), {})


NEW_METHOD = """
import sys
import groundroll.methods
groundroll.methods.__path__.append("lib/groundroll/methods")
sys.path.append("modules")
from sfslantmean import main
sys.exit(main())
"""


def run_method(files, folder):
    """Install the manual's example of a method, each of whose files opens with its name."""
    for source in files:
        path = folder / source.split()[1]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)
    (folder / "new.py").write_text(NEW_METHOD)
    offsets = 15.0 + 10 * np.arange(12)
    pulses = np.exp(-(((0.004 * np.arange(200) - 0.1 - offsets[:, None] / 350) / 0.02) ** 2))
    write_shots(folder / "d.rsf", pulses)
    shell("python new.py speed=350 < d.rsf > s.rsf --out=stdout", folder)
    assert np.abs(read_rsf(folder / "s.rsf")[0]).max() < 1e-3
