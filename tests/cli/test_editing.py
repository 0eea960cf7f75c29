"""sfgrwindow, sfgrcat, sfgradd, sfgrgain and sfgrmute."""

import io
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundroll.cli.call import Call
from groundroll.cli.commands.editing import streams, window
from groundroll.cli.commands.editing.options import WindowOptions
from groundroll.formats.rsf import RsfReader, read_rsf
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from running import refusal, shell

CUBE = np.random.default_rng(1).normal(size=(3, 5, 50)).astype(np.float32)
AXES = [
    Axis(50, 0.1, 0.004, "Time", "s"),
    Axis(5, 0.2, -0.1, "Offset", "km"),
    Axis(3, 1, 1, "Shot"),
]
TIMES = 0.1 + 0.004 * np.arange(50)


@pytest.fixture
def through(tmp_path):
    write_rsf(tmp_path / "a.rsf", CUBE, AXES)
    write_rsf(tmp_path / "b.rsf", CUBE + 1, AXES)

    def run(command):
        shell(f"< a.rsf {command} > out.rsf", tmp_path)
        return read_rsf(tmp_path / "out.rsf")

    return run


def test_window_by_coordinate_on_ascending_and_descending_axes(through):
    samples, header = through("sfgrwindow min1=0.112 max1=9 j1=2 min2=-0.1 max2=0.15 f3=1 n3=1")
    np.testing.assert_array_equal(samples, CUBE[1, 1:4, 3::2])
    assert header.axis(1) == Axis(24, 0.112, 0.008, "Time", "s")
    assert header.axis(2) == Axis(3, 0.1, -0.1, "Offset", "km")


def test_window_squeezes_unless_told_not_to(through):
    samples, header = through("sfgrwindow n2=1 f2=4")
    np.testing.assert_array_equal(samples, CUBE[:, 4])
    assert header.get("label2") == "Shot"
    assert through("sfgrwindow n2=1 squeeze=n")[0].shape == (3, 1, 50)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 4)), min_size=3, max_size=3))
def test_window_equals_slicing_across_blocks(tmp_path, monkeypatch, cuts):
    numbers = np.arange(CUBE.size).reshape(CUBE.shape) + 2**30
    write_rsf(tmp_path / "a.rsf", numbers)
    monkeypatch.setattr(streams, "_BLOCK", 200)
    values = {f"{key}{n}": value for n, cut in enumerate(cuts, 1) for key, value in zip("fj", cut)}
    output = io.BytesIO()
    with open(tmp_path / "a.rsf", "rb") as stream, monkeypatch.context() as patch:
        patch.setattr("sys.stdin", SimpleNamespace(buffer=stream))
        patch.setattr("sys.stdout", SimpleNamespace(buffer=output))
        call = Call("sfgrwindow", {})
        window.run(call, WindowOptions(**values))
        call.commit()
    expected = numbers[tuple(slice(first, None, step) for first, step in reversed(cuts))]
    found = RsfReader(io.BytesIO(output.getvalue()), "output").read_all()
    np.testing.assert_array_equal(found.ravel(), expected.ravel())


@pytest.mark.parametrize("axis", [1, 2, 3, 4])
def test_cat(through, axis):
    expected = np.concatenate([CUBE[None], CUBE[None] + 1, CUBE[None]], 4 - axis)
    samples, _ = through(f"sfgrcat axis={axis} other=b.rsf:a.rsf")
    np.testing.assert_array_equal(samples, expected.squeeze())


def test_add_and_multiply(through):
    np.testing.assert_allclose(through("sfgradd other=b.rsf scale=2,-2")[0], -2, 1e-6)
    np.testing.assert_allclose(
        through("sfgradd other=b.rsf mode=product")[0], CUBE * (CUBE + 1), 1e-6
    )


def test_gains(through):
    expected = np.clip(CUBE * TIMES**2, -0.05, 0.05)
    np.testing.assert_allclose(through("sfgrgain tpow=2 clip=0.05")[0], expected, 1e-5)
    balanced, _ = through("sfgradd scale=1e20 | sfgrgain balance=y")
    np.testing.assert_allclose(np.mean(balanced**2, axis=2), 1, 1e-5)
    rms = np.sqrt(np.mean((CUBE[..., 15:26] + 1) ** 2, axis=2))
    gained, _ = through("sfgrgain agc=0.04 like=b.rsf")
    np.testing.assert_allclose(gained[..., 20], CUBE[..., 20] / rms, 1e-4)
    assert not through("sfgradd scale=0 | sfgrgain agc=0.04 balance=y")[0].any()


def test_mute_uses_full_offsets_in_the_files_unit(through):
    lag = TIMES - 0.101 - np.abs(0.2 - 0.1 * np.arange(5))[:, None] / 2
    np.testing.assert_array_equal(through("sfgrmute v0=2 t0=0.101 taper=0")[0], CUBE * (lag > 0))
    inner, _ = through("sfgrmute v0=2 t0=0.101 inner=y")
    assert not inner[:, lag > 0].any()
    np.testing.assert_array_equal(inner[:, lag < -0.04], CUBE[:, lag < -0.04])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sfgrwindow min1=3", "from 0.1 to 0.296"),
        ("sfgrwindow f2=3 n2=3", "holds 2 samples, not 3"),
        ("sfgradd other=short.rsf", "short.rsf has n1=49"),
        ("sfgradd other=a.rsf scale=2", "1 factors for 2 files"),
        ("sfgrcat other=short.rsf", "short.rsf has n1=49"),
        ("sfgrcat other=whole.rsf", "holds int"),
        ("sfgrmute taper=1", "v0= is needed"),
        ("sfgrmute v0=0.0005", "not a slowness"),
    ],
)
def test_refusals(tmp_path, through, command, message):
    write_rsf(tmp_path / "short.rsf", CUBE[..., 1:])
    write_rsf(tmp_path / "whole.rsf", CUBE.astype(int))
    assert message in refusal(f"{command} < a.rsf > out.rsf", tmp_path)
