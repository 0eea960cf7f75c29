"""The low-rank solve of sflvmlra. The vision models are tested in tests/masks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import groundroll
import reference
from closed_forms import DT, TIMES, awkward_gathers, reflections, slow_wave
from groundroll.errors import ParameterError
from groundroll.formats.rsf import read_rsf
from groundroll.gather import Gather
from groundroll.methods.lvmlra import admm
from groundroll.methods.lvmlra.hankel import FlattenedEmbedding, HankelEmbedding
from groundroll.operators.moveout import nmo_traveltimes
from groundroll.synthetic import make_shot
from reference import snr
from running import refusal, shell

pytestmark = [
    pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
OFFSETS = 10.0 * np.arange(-30, 30) + 5
SIGNAL = reflections(OFFSETS)
AMBIENT = 0.003 * np.random.default_rng(0).standard_normal((len(OFFSETS), len(TIMES)))
SHOT = Gather(SIGNAL + 8 * slow_wave(OFFSETS, 300) + AMBIENT, DT, OFFSETS)
AWKWARD = awkward_gathers()


def separate(gather, **options):
    return groundroll.separate(
        gather, method="lvmlra", model="none", outputs=("maskout",), **options
    )


def random_samples(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


@given(*(st.integers(1, most) for most in (40, 60, 20, 12, 4, 5)), st.booleans())
def test_embeddings_pass_the_dot_product_test(
    ntraces, nsamples, rows, columns, stride, strands, flatten
):
    shape = (ntraces, nsamples)
    embedding = hankel = HankelEmbedding(shape, 1, 12, rows, columns, stride, min(strands, ntraces))
    assert hankel.coverage.min() > 0
    samples = random_samples(shape)
    np.testing.assert_allclose(
        hankel.adjoint(hankel.forward(samples)), hankel.coverage * samples, atol=1e-4
    )
    if flatten:
        positions = np.hypot(np.arange(nsamples), np.arange(ntraces)[:, None])
        embedding = FlattenedEmbedding(hankel, positions)
    forward = embedding.forward(samples)
    matrices = random_samples((*forward.shape, 2), 1).view(np.complex64)[..., 0]
    # Frequencies between 0 and Nyquist stand for their negatives too.
    counts = np.r_[1, np.full(forward.shape[1] - 2, 2), 1][:, None, None, None]
    products = (counts * forward.conj() * matrices).real / (2 * hankel.redundancy)
    assert (samples * embedding.adjoint(matrices)).sum() == pytest.approx(
        products.sum(), abs=1e-4 * np.abs(products).sum() + 1e-6
    )


@pytest.mark.parametrize("count", [1, 2, 3])
def test_plane_waves_have_their_number_as_rank(count):
    traces, times = np.mgrid[:40, :200]
    waves = sum(np.cos(2 * np.pi * (times / 8 - k * traces)) for k in (0.03, -0.2, 0.4)[:count])
    matrix = HankelEmbedding(waves.shape, 1, 64, 10, 40).forward(waves)[3, 8, 0]
    values = np.linalg.svd(matrix, compute_uv=False)
    assert values[count - 1] > 0.5 * values[0] > 100 * values[count]


def test_flattening_keeps_energy():
    hankel = HankelEmbedding(SIGNAL.shape, DT, 0.2, 8, 64)
    flattened = FlattenedEmbedding(hankel, nmo_traveltimes(TIMES, 4 * OFFSETS, 2500) / DT)
    events = reflections(4 * OFFSETS)
    assert snr(events, flattened.adjoint(flattened.forward(events)) / hankel.coverage) > 35


def test_admm_reaches_the_direct_solution_of_its_quadratic(monkeypatch):
    monkeypatch.setattr(admm, "_RHOS", (1.0,))
    shape = (6, 8)
    data, mask = random_samples(shape), np.abs(random_samples(shape, 1)).clip(0, 1)
    mask[0], clear, recorded = 0, (1 - mask) ** 4, np.ones(shape, bool)
    recorded[3, :4] = False
    embeddings = [HankelEmbedding(shape, 1, 4, rows, 9) for rows in (3, 2)]
    weights = (0.7, 1.5)
    penalties = tuple(admm.RankPenalty(*pair, (0, 0, 0)) for pair in zip(embeddings, weights))
    found = admm.solve(data, mask, recorded, clear * data, penalties, 1e-5, 3000, lambda *_: None)

    def hessian(embedding, start, weight):
        h = embedding.forward(start)
        gram = h @ h.conj().swapaxes(-1, -2) / h.shape[-1]
        inverse = np.linalg.inv(gram + admm._RANK_FLOOR * np.eye(h.shape[-2]))
        units = np.eye(data.size, dtype=np.float32).reshape(-1, *shape)
        products = [(inverse @ embedding.forward(unit)).astype(np.complex64) for unit in units]
        return weight * np.array([embedding.adjoint(p).ravel() for p in products])

    starts = clear * data, (1 - clear) * data
    model = np.hstack([np.eye(data.size), np.diag(mask.ravel())])[recorded.ravel()]
    normal = model.T @ model / admm._RESIDUAL_POWER
    normal[:48, :48] += hessian(embeddings[0], starts[0], weights[0])
    normal[48:, 48:] += hessian(embeddings[1], starts[1], weights[1])
    direct = np.linalg.solve(normal, model.T @ data[recorded] / admm._RESIDUAL_POWER)
    assert found.iterations < 3000
    np.testing.assert_allclose(np.r_[found.signal.ravel(), found.noise.ravel()], direct, atol=2e-3)


@reference.needs_shared
@pytest.mark.parametrize(
    ("name", "floor"), [("split-spread", 8), ("receiver-line", 6), ("scattered", 7)]
)
def test_reference_gathers(name, floor):
    case = reference.load_case(name)
    assert snr(case.signal, separate(replace(case.gather, velocity=None)).signal) > floor


@pytest.mark.parametrize(("preset", "flatten"), [("receiver-line", "nmo"), ("vsp", "none")])
def test_land_is_flattened_and_a_vsp_is_not(preset, flatten):
    shot = make_shot(preset, seed=3)
    result = separate(replace(shot.gather, velocity=None))
    assert result.estimates["flatten"] == flatten
    assert snr(shot.signal, result.signal) > 10


def test_reflections_under_a_needless_mask_survive():
    shot = make_shot(seed=1)
    mask = separate(shot.gather, niter=1).panels["maskout"]
    assert snr(shot.signal, separate(shot.gather.with_samples(shot.signal), mask=mask).signal) > 25


def test_one_masked_flank_is_cleaned_and_the_rest_passes_unchanged():
    mask = np.zeros_like(SHOT.samples)
    assert not separate(SHOT, mask=mask).noise.any()
    mask[30:, :350] = 1
    result = separate(SHOT, mask=mask)
    np.testing.assert_array_equal(result.signal[mask == 0], SHOT.samples[mask == 0])
    np.testing.assert_array_equal(result.panels["maskout"], mask)
    assert snr(SIGNAL[35:], result.signal[35:]) > 8


def test_a_noise_free_synthetic_is_cleaned():
    assert (
        snr(SIGNAL, separate(SHOT.with_samples(SIGNAL + 8 * slow_wave(OFFSETS, 300))).signal) > 10
    )


def test_the_residual_stops_it():
    loose, tight = (separate(SHOT, tol=tol).estimates for tol in (0.05, 0.005))
    assert loose["iterations"] < tight["iterations"] < 90
    assert loose["residual"] <= 0.05 and tight["residual"] <= 0.005
    assert separate(SHOT, niter=5).estimates["iterations"] == 5


def test_the_weights_move_energy_as_stated():
    def removed(**options):
        return np.square(separate(SHOT, **options).noise).sum()

    assert removed(lambdag=100) < removed(lambdag=10) < removed()
    assert removed(lambdas=0.01) < removed(lambdas=0.1) < removed()


def test_it_repeats_and_scales():
    signal = separate(SHOT).signal
    np.testing.assert_array_equal(separate(SHOT).signal, signal)
    for scale in (1e-20, -3, 1e20):
        assert snr(signal, separate(SHOT.with_samples(scale * SHOT.samples)).signal / scale) > 50


def test_agc_does_not_hide_the_ground_roll_from_the_mask():
    masks = [separate(SHOT, niter=1, **agc).panels["maskout"] for agc in ({}, {"agc": 0.3})]
    np.testing.assert_allclose(*masks, atol=0.05)


@pytest.mark.parametrize("everywhere", [False, True])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_gathers_are_not_amplified(name, everywhere):
    gather = AWKWARD[name]
    result = separate(gather, mask=np.ones_like(gather.samples) if everywhere else None)
    energies = [np.square(x, dtype=float).sum() for x in (result.signal, gather.samples)]
    assert energies[0] <= 1.5 * energies[1]


def test_frequencies_found_at_nyquist_can_be_given_back():
    samples = AMBIENT.copy()
    samples[20:30] += (-1.0) ** np.arange(len(TIMES))
    gather = Gather(samples, 0.003, OFFSETS)
    found = separate(gather, niter=1).estimates
    again = separate(gather, niter=1, fsplit=found["fsplit"], ftop=found["ftop"]).estimates
    assert again == found and 150 < found["ftop"] < gather.nyquist


def test_contradictions_are_refused():
    mask = np.ones_like(SHOT.samples)
    with pytest.raises(ParameterError, match="mask= leaves nothing for text="):
        groundroll.separate(SHOT, method="lvmlra", mask=mask, text="noise")
    for name in ("ftop", "fsplit"):
        with pytest.raises(ParameterError, match="Nyquist"):
            separate(SHOT, **{name: 200})


def test_program_on_a_vsp(tmp_path):
    shell(
        """sfgrsynth preset=vsp signal=truth.rsf > vsp.rsf
        sflvmlra model=none maskout=mask.rsf noise=noise.rsf estimates=e.tsv < vsp.rsf > a.rsf
        sflvmlra mask=mask.rsf pinned=e.tsv < vsp.rsf > b.rsf""",
        tmp_path,
    )
    vsp, truth, noise, first, second = (
        read_rsf(tmp_path / f"{name}.rsf")[0] for name in ("vsp", "truth", "noise", "a", "b")
    )
    assert snr(truth, first) > 14
    np.testing.assert_allclose(first + noise, vsp, atol=1e-5)
    np.testing.assert_array_equal(second, first)
    assert "go together" in refusal("sflvmlra example=vsp.rsf < vsp.rsf > c.rsf", tmp_path)
