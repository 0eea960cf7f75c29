"""What sfinrsep and sfdipsep have in common, through the library and the programs."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import groundroll
from groundroll.errors import MissingExtraError, ParameterError
from groundroll.formats.networks import read_losses, write_networks
from groundroll.formats.rsf import read_rsf
from groundroll.gather import STANDARD, Gather
from groundroll.synthetic import make_shot
from reference import load_hybrid, needs_shared, read_packed, snr
from running import refusal, shell

torch = pytest.importorskip("torch")

BRIEFLY = {
    "inrsep": {"method": "inrsep", "epochs": 6},
    "inrsep paper": {"method": "inrsep", "preset": "paper", "epochs": 2, "width": 8},
    "dipsep": {"method": "dipsep", "niter": 3, "vlmo": 400},
    "dipsep paper": {"method": "dipsep", "preset": "paper", "niter": 1, "vlmo": 400},
}
each_preset = pytest.mark.parametrize("options", BRIEFLY.values(), ids=BRIEFLY)


def noise(ntraces, nsamples, dt=0.004, offsets=None, **more):
    samples = np.random.default_rng(0).normal(size=(ntraces, nsamples))
    offsets = 10.0 + 25 * np.arange(ntraces) if offsets is None else np.array(offsets, float)
    return Gather(samples, dt, offsets, velocity=np.full(nsamples, 2000.0), **more)


AWKWARD = {
    "three traces": noise(3, 40),
    "one sample": noise(6, 1),
    "three samples": noise(6, 3),
    "constant": noise(6, 40).with_samples(np.ones((6, 40))),
    "spikes": noise(6, 40).with_samples(np.eye(6, 40)),
    "mostly dead": noise(9, 40).with_samples(noise(9, 40).samples * (np.arange(9) > 5)[:, None]),
    "one offset": noise(6, 40, offsets=[50] * 6),
    "repeated offsets": noise(6, 40, offsets=[-50, -50, 0, 0, 50, 50]),
    "beyond every moveout": noise(6, 40, offsets=9e4 + np.arange(6)),
    "late start": noise(6, 40, t0=1.5),
    "all before the shot": noise(6, 40, t0=-1.0),
    "fine sampling": noise(6, 300, dt=0.00025),
    "ragged lines": noise(7, 40, lines=np.array([1, 1, 1, 1, 2, 5, 5])),
}


@each_preset
@pytest.mark.parametrize("gather", AWKWARD.values(), ids=AWKWARD)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_gathers_give_a_bounded_result(gather, options):
    signal = groundroll.separate(gather, **options).signal
    assert np.abs(signal).max() < 10 * np.abs(gather.samples).max()
    assert not signal[~gather.live].any()


@pytest.fixture(scope="module")
def shot():
    return make_shot("three-events", nx=24, dx=15, nt=128, tevents=(0.2, 0.35))


@each_preset
def test_runs_repeat_and_scale_and_seeds_differ(shot, options):
    def run(scale=1.0, **more):
        scaled = replace(shot.gather, samples=shot.gather.samples * scale, scale=STANDARD)
        return groundroll.separate(scaled, **options, **more).signal / scale

    state, threads = torch.get_rng_state(), torch.get_num_threads()
    first = run()
    assert torch.equal(state, torch.get_rng_state()) and threads == torch.get_num_threads()
    assert np.array_equal(first, run())
    assert not np.array_equal(first, run(seed=1))
    assert min(snr(first, run(1e20)), snr(first, run(1e-20))) > 50


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("method", ["inrsep", "dipsep"])
def test_a_cone_that_fills_a_real_spread_is_not_given_back(method):
    hybrid = load_hybrid(5)
    assert hybrid.inside(groundroll.separate(hybrid.gather, method=method).signal) > 1


def test_a_late_start_loses_no_reflection():
    shot = make_shot("three-events", random=0.1)
    late = replace(
        shot.gather,
        samples=shot.gather.samples[:, 90:],
        t0=0.36,
        velocity=shot.gather.velocity[90:],
    )
    assert snr(shot.signal[:, 90:], groundroll.separate(late, method="inrsep").signal) > 15


@pytest.mark.parametrize(
    ("options", "length"),
    [
        ({"method": "inrsep", "preset": "paper", "width": 16, "lr": 1e-3}, "epochs"),
        ({"method": "dipsep", "stage": "reflections"}, "niter"),
    ],
)
def test_a_saved_network_goes_on_where_it_stopped(shot, tmp_path, options, length):
    def run(count, **more):
        result = groundroll.separate(
            shot.gather, outputs=("save", "loss"), **options, **{length: count}, **more
        )
        return result.findings[0].attachments

    first = run(40)
    write_networks(tmp_path / "net", first["save"])
    resumed = run(1, load=tmp_path / "net")["loss"][0].loss
    assert resumed == pytest.approx(first["loss"][-1].loss, rel=0.1)
    assert resumed < 0.9 * first["loss"][0].loss


def test_a_network_of_another_kind_or_size_is_refused(shot, tmp_path):
    saved = groundroll.separate(shot.gather, outputs=("save",), **BRIEFLY["inrsep"])
    write_networks(tmp_path / "net", saved.findings[0].attachments["save"])
    with pytest.raises(ParameterError, match="sfinrsep preset=fast"):
        groundroll.separate(shot.gather, load=tmp_path / "net", **BRIEFLY["dipsep"])
    with pytest.raises(ParameterError, match="another size"):
        groundroll.separate(shot.gather, load=tmp_path / "net", width=9, **BRIEFLY["inrsep"])


@pytest.mark.parametrize("method", ["inrsep", "dipsep"])
def test_missing_pytorch_is_named(shot, monkeypatch, method):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(MissingExtraError, match=r"\[torch\]"):
        groundroll.separate(shot.gather, method=method)


def test_program_writes_its_side_files_and_starts_warm(tmp_path):
    shell(
        "sfgrsynth preset=three-events nx=24 nt=128 tevents=0.2,0.35 shots=2 > data.rsf && "
        "sfdipsep < data.rsf vnmo=2000 vlmo=300 niter=30 warm=y spare=n noise=noise.rsf "
        "groundroll=g.rsf "
        "scattered=s.rsf loss=loss.txt save=net snapiter=5,30 snapshots=snaps.rsf > signal.rsf",
        tmp_path,
    )
    losses = read_losses(tmp_path / "loss.txt")
    assert [loss.stage for loss in losses[::30]] == ["groundroll1", "reflections"] * 2
    assert losses[90].loss < 0.7 * losses[30].loss
    snapshots, keys = read_packed(tmp_path / "snaps.rsf")
    assert keys["snapshots"] == "groundroll1:5 groundroll1:30 reflections:5 reflections:30"
    drawn = read_rsf(tmp_path / "g.rsf")[0]
    np.testing.assert_allclose(snapshots[1::4], drawn, atol=1e-5)
    assert "sfdipsep preset=fast" in refusal(
        "sfinrsep < data.rsf vnmo=2000 load=net save=other > out.rsf", tmp_path
    )
    assert not (tmp_path / "other").exists()


def test_a_lone_reflection_stays_where_only_random_noise_lies_ahead_of_the_cone():
    slow, fast = (
        make_shot("patch-3d", vary=0, ny=9, tevents=(0.45, 0.8, 1.15), vslow=speed, vfast=speed)
        for speed in (800, 1200)
    )
    gather = slow.gather.with_samples(slow.gather.samples + fast.groundroll)
    signal = groundroll.separate(gather, method="inrsep").signal
    first = slow.signal * (gather.times < 0.7)
    for line in gather.line_traces:
        assert np.vdot(first[line], signal[line]) > 0.5 * np.vdot(first[line], first[line])
