"""A warning that many gathers raise is told once, with their numbers."""

import json
from pathlib import Path

import numpy as np
import pytest

from in_process import run
from made_surveys import Made

LINE = Made.of("straight-line", shots=9, nx=8, nt=100, events=3)


@pytest.mark.parametrize(
    "sparse, named",
    [((2, 3, 4, 7), "gathers 2-4,7: "), ((6,), "gather 6: "), (range(10), "every gather: ")],
)
def test_the_gathers_are_named(tmp_path, monkeypatch, sparse, named):
    monkeypatch.chdir(tmp_path)
    is_dead = np.isin(LINE.headers["fldr"], sparse) & (np.arange(len(LINE.data)) % 8 > 1)
    LINE.write(Path("in.sgy"), LINE.data * ~is_dead[:, None])
    said = run("sfgrbatch input=in.sgy output=out.sgy flow='sffkfilter' verify=n").stderr
    assert said.count("live traces passes") == 1 and f"{named}a gather or line" in said
    assert any(
        line.startswith(named) for line in json.loads(Path("out.run.json").read_text())["warnings"]
    )
