import json

import numpy as np
import pytest

from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.quality.scores import Scorecard, band_energies, snr, ssim
from reference import SHARED, needs_shared
from running import refusal, shell

RANDOM = np.random.default_rng(0)
TRUTH, NOISE = RANDOM.standard_normal((2, 20, 101))


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_snr_of_known_errors(scale):
    truth = (scale * TRUTH).astype(np.float32)
    assert snr(truth, 0 * truth) == 0
    assert snr(truth, 0.9 * truth) == pytest.approx(20, abs=1e-3)
    assert snr(truth, truth) == 150


def test_ssim_matches_scikit_image():
    metrics = pytest.importorskip("skimage.metrics")
    expected = metrics.structural_similarity(TRUTH, TRUTH + NOISE, data_range=np.ptp(TRUTH))
    assert ssim(TRUTH, TRUTH + NOISE) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (2, 2), (6, 3)])
def test_ssim_of_tiny_images(shape):
    truth = RANDOM.standard_normal(shape)
    assert ssim(truth, truth) == pytest.approx(1) and ssim(truth, truth + 5) < 0.9


@pytest.mark.parametrize("count", [1, 2, 100, 101])
@pytest.mark.parametrize("dt", [0.004, 0.003])
def test_bands_sum_to_the_whole(count, dt):
    energies = band_energies(TRUTH[:, :count], dt, [0, 10, 33, 0.5 / dt])
    assert energies.sum() == pytest.approx((TRUTH[:, :count] ** 2).sum())


def test_an_error_shows_in_its_own_band_only():
    low, high = np.sin(2 * np.pi * np.outer([5, 30], 0.004 * np.arange(250)))
    card = Scorecard(0.004, [20, 500])
    card.add((low + high)[None], (0.5 * low + 0.99 * high)[None])
    assert np.allclose(card.bands, [(0, 20, 6.0206), (20, 125, 40)], atol=1e-3)


def test_the_program_scores_a_stream_and_refuses_misfits(tmp_path):
    axes = [Axis(101, 0, 4, "Time", "ms"), Axis(10), Axis(2)]
    spoilt = TRUTH.copy()
    spoilt[12, 3] = np.nan
    for name, samples in {
        "true": TRUTH,
        "out": 0.9 * TRUTH,
        "nan": spoilt,
        "zero": 0 * TRUTH,
    }.items():
        write_rsf(tmp_path / f"{name}.rsf", samples, axes)
    write_rsf(tmp_path / "short.rsf", TRUTH[:10], axes[:2])
    assert shell("sfgrscore < out.rsf ref=true.rsf", tmp_path).stdout.split()[:2] == [
        "S/N",
        "20.00",
    ]
    scores = json.loads(shell("sfgrscore < out.rsf ref=true.rsf json=y bands=30", tmp_path).stdout)
    assert scores["bands"][1] == {"low": 30, "high": 125, "snr": 20}
    assert "101 x 10 x 2" in refusal("sfgrscore < out.rsf ref=short.rsf", tmp_path)
    assert "trace 13" in refusal("sfgrscore < nan.rsf ref=true.rsf", tmp_path)
    assert "all zeros" in refusal("sfgrscore < out.rsf ref=zero.rsf", tmp_path)


@needs_shared
def test_the_published_score_of_an_input():
    output = shell("sfgrscore < data.rsf ref=signal.rsf", SHARED / "cases" / "patch-3d").stdout
    assert float(output.split()[1]) == pytest.approx(-5.7, abs=0.05)
