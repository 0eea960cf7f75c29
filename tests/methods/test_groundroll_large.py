"""sfgroundroll on large gathers: long lines in tiles, dense spreads, and patches of close lines."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import groundroll
import hard_records as hard
from groundroll.gather import STANDARD, Gather
from groundroll.methods.groundroll import dense, separate, sweep, tiles
from groundroll.methods.groundroll.aligner import Aligner
from groundroll.synthetic import make_shot
from reference import snr

pytestmark = pytest.mark.filterwarnings("ignore::groundroll.GroundrollWarning")


def signal_of(gather, **options):
    return groundroll.separate(replace(gather, velocity=None), **options).signal


def blank(offsets, nsamples=100, **more):
    return Gather(np.ones((len(offsets), nsamples)), 0.004, offsets, scale=STANDARD, **more)


@pytest.mark.parametrize("ntraces", [4, 25, 256, 257, 489, 3000])
def test_tiles_are_bounded_and_their_weights_add_up(ntraces):
    shot, total = blank(20.0 * np.arange(ntraces) - 1000), np.zeros((ntraces, 1))
    found = tiles.tiles_of(shot)
    for tile in found:
        total[tile.traces] += tile.weights
    np.testing.assert_allclose(total, 1, atol=1e-6)
    assert max(len(tile.traces) for tile in found) <= 256
    assert np.abs(shot.offsets[found[0].traces]).min() == np.abs(shot.offsets).min()


def test_tiles_leave_no_seam_and_threads_change_nothing(monkeypatch):
    shot = make_shot("scattered", nx=200, dx=15, nt=400)
    whole = signal_of(shot.gather)
    monkeypatch.setattr(tiles, "_LENGTHS", (96, 96))
    tiled = signal_of(shot.gather)
    assert np.array_equal(tiled, signal_of(shot.gather, jobs=2))
    assert snr(shot.signal, tiled) > snr(shot.signal, whole) - 1
    # Neighbours' errors differ no more where two tiles meet than anywhere in one.
    jumps = [np.diff(output - shot.signal, axis=0).std(axis=1) for output in (tiled, whole)]
    assert (jumps[0] < 2 * jumps[1] + 0.2 * jumps[1].mean()).all()


def test_tiles_beyond_the_noise_are_not_fitted(monkeypatch):
    shot, calls, estimate = make_shot(nx=3000, dx=20, nt=300), [], sweep.estimate_tile
    monkeypatch.setattr(sweep, "estimate_tile", lambda *a: calls.append(1) or estimate(*a))
    result = groundroll.separate(replace(shot.gather, velocity=None))
    assert len(calls) <= 4 < len(tiles.tiles_of(shot.gather))
    assert snr(shot.signal, result.signal) > 20 and result.estimates["vscale"] < 4000
    far = np.abs(shot.gather.offsets) > 15_000
    assert np.array_equal(result.signal[far], shot.gather.samples[far])
    asked = groundroll.separate(replace(shot.gather, velocity=None), outputs=("confidence",))
    assert np.array_equal(asked.signal, result.signal)


def test_a_longer_line_takes_only_a_few_more_copies_of_itself(monkeypatch):
    monkeypatch.setattr(tiles, "_LENGTHS", (96, 96))
    one, peaks = make_shot(nx=96, dx=20, nt=250).gather, []
    options = {"dt": one.dt, "velocity": 2e3, "period": 0.0315, "vscale": 2000}
    for copies in (1, 4, 8):  # Each has noise, so no tile is passed over. The first compiles.
        samples = np.tile(one.samples, (copies, 1))
        tracemalloc.start()
        groundroll.separate(samples, offsets=20.0 * np.arange(len(samples)), **options)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 10 * 4 * one.samples.nbytes


@pytest.mark.parametrize("seed", range(8))
def test_thinning_keeps_a_flat_event_whatever_the_gaps(seed):
    generator = np.random.default_rng(seed)
    steps = generator.uniform(0.5, 5) * np.where(generator.random(400) < 0.01, 30, 1)
    shot = blank(np.cumsum(steps) - 200, velocity=np.full(100, 2e3))
    thinning = dense.Thinning.of(Aligner(shot, tiles.tiles_of(shot)), tiles.thinning_factors(shot))
    assert max(map(len, thinning.kept)) < 220
    assert np.allclose(thinning.thinned.samples, 1, atol=1e-4)
    assert np.median(np.abs(thinning.by_trace(thinning.thinned.samples) - 1)) < 1e-4


def test_more_receivers_do_as_well():
    shot = make_shot("scattered", nx=1200, dx=1, nt=400)
    outputs = {
        step: signal_of(shot.gather.take(np.arange(0, 1200, step))) for step in (20, 5, 3, 1)
    }
    assert all(snr(shot.signal[::step], output) > 20 for step, output in outputs.items())
    # Below the apex, where whatever comes first is spared.
    scores = [snr(shot.signal[::step, 60:], output[:, 60:]) for step, output in outputs.items()]
    assert scores[0] - 0.2 < min(scores[1:]) and np.ptp(scores[1:]) < 0.2


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_more_receivers_do_as_well_where_short_waves_fill_whole_traces(seed):
    shot = make_shot("scattered", nx=160, dx=10, nt=400, scatter=6, events=30, seed=seed)
    halved = signal_of(shot.gather.take(np.arange(0, 160, 2)))
    assert snr(shot.signal, signal_of(shot.gather)) > snr(shot.signal[::2], halved) - 0.2


def test_a_dense_spread_keeps_each_traces_static_and_gain():
    shot, generator = make_shot(nx=800, dx=2, nt=400, random=0), np.random.default_rng(0)
    gains, leads = generator.normal(size=(2, 800, 1)) * np.array([0.15, 0.25])[:, None, None]
    own = gains * shot.signal + leads * np.gradient(shot.signal, axis=1)
    output = signal_of(shot.gather.with_samples(shot.gather.samples + own))
    under = np.abs(shot.groundroll) > 3 * shot.signal.std()
    returned = (output - signal_of(shot.gather))[under]
    assert np.vdot(returned, own[under]) > 0.8 * np.vdot(own[under], own[under])


def test_a_dense_spread_loses_waves_too_short_for_the_thinned_traces():
    shot = make_shot(nx=600, dx=1, nt=400, roll=0)
    delays = shot.gather.times - 0.05 - np.abs(shot.gather.offsets)[:, None] / 250
    wave = (
        10 * shot.signal.max() * np.sin(2 * np.pi * 35 * delays) * np.exp(-((delays / 0.06) ** 2))
    )
    assert snr(shot.signal, signal_of(shot.gather.with_samples(shot.gather.samples + wave))) > 10


@pytest.fixture(scope="module")
def patch():
    return make_shot("patch-3d", nx=24, ny=24, dx=25, dy=25, nt=300, scatter=6, events=30)


def line_by_line(gather, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(separate, "crosslines_of", lambda shot: None)
        return signal_of(gather)


def test_close_lines_are_cleaner_than_each_alone_though_rotated_gapped_and_skidded(
    patch, monkeypatch
):
    generator = np.random.default_rng(0)
    kept = np.flatnonzero(generator.random(patch.gather.ntraces) > 0.04)
    gather = patch.gather.take(kept)
    moved = (gather.receivers + generator.normal(size=(len(kept), 2))) @ [[0.8, 0.6], [-0.6, 0.8]]
    gather = replace(gather, receivers=moved, lines=None)
    alone = snr(patch.signal[kept], line_by_line(gather, monkeypatch))
    assert snr(patch.signal[kept], signal_of(gather)) > alone + 1


def test_lines_far_apart_are_separated_each_alone(monkeypatch):
    gather = make_shot("patch-3d", nx=24, ny=12, dy=200, nt=250).gather
    assert np.array_equal(signal_of(gather), line_by_line(gather, monkeypatch))


def test_a_scrambled_patch_shows_no_reflections_either_way(patch):
    gather = hard.scrambled(patch.gather, 0.4, seed=0)
    output = signal_of(gather)
    for traces in (np.arange(24) + 24 * 11, 24 * np.arange(24) + 11):
        line = Gather(output[traces], gather.dt, gather.receivers[traces].sum(axis=1))
        assert hard.continuity(line, line.samples, 0.65, 1.05) < 0.24


@pytest.mark.parametrize("kind", ["mostly dead", "mostly muted", "repeated", "scattered", "short"])
def test_odd_dense_spreads_are_separated(kind):
    gather, generator = make_shot(nx=300, dx=2, nt=200).gather, np.random.default_rng(0)
    changes = {
        "mostly dead": {"samples": gather.samples * (np.arange(300) % 40 == 0)[:, None]},
        "mostly muted": {"samples": gather.samples * (np.arange(200) // 20 == np.c_[:300] % 10)},
        "repeated": {"offsets": np.rint(gather.offsets / 6) * 6},
        "scattered": {"offsets": np.sort(generator.uniform(-300, 300, 300))},
        "short": {"samples": gather.samples[:, :20]},
    }[kind]
    gather = replace(gather, velocity=None, receivers=None, **changes)
    result = groundroll.separate(gather, outputs=("confidence",), jobs=2)
    assert np.isfinite(result.panels["confidence"]).all()
    assert np.sum(result.signal**2) < 1.1 * np.sum(gather.samples**2)
