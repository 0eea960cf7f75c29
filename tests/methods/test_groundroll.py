import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import groundroll
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.gather import Gather
from groundroll.methods.groundroll.alignment import align
from groundroll.methods.groundroll.fan import fan_correlation, noise_against_fan
from groundroll.methods.groundroll.line import Line, Patches
from groundroll.methods.groundroll.loud import _fan_within_budget
from groundroll.methods.groundroll.precision import Precision
from groundroll.quality.injection import injection_test
from groundroll.synthetic import make_shot
from reference import CASES, load_case, load_field, needs_shared, snr
from running import refusal, shell

FLOORS = dict(zip(CASES, [(3, 21), (20, 22), (16, 16), (19, 22), (17, 24), (10, 10)]))
SMALL = {"nx": 60, "dx": 30, "nt": 400}


@needs_shared
@pytest.mark.parametrize("name", CASES)
def test_reference_gathers_reach_their_floors(name):
    case = load_case(name)
    default = snr(case.signal, groundroll.separate(case.gather).signal)
    picked = groundroll.separate(replace(case.gather, velocity=None))
    assert default > FLOORS[name][0]
    assert snr(case.signal, picked.signal) > default - 2
    assert snr(case.signal, groundroll.separate(case.gather, random=True).signal) > FLOORS[name][1]


@needs_shared
@pytest.mark.parametrize("name", CASES)
def test_clean_reflections_come_back_unharmed(name):
    case = load_case(name)
    assert snr(case.signal, groundroll.separate(case.gather.with_samples(case.signal)).signal) > 30


@needs_shared
@pytest.mark.parametrize(
    ("name", "cone", "removed"),
    [("yilmaz-06", 1800, 4), ("yilmaz-25", 750, 8), ("texas-line", 500, 4), ("kaust", 230, 14)],
)
def test_field_records_keep_injected_reflections(name, cone, removed):
    result = injection_test(
        lambda gather: groundroll.separate(gather).signal, load_field(name), cone=(100, cone)
    )
    assert result.kept > 12
    assert result.removed > removed


@needs_shared
def test_field_first_breaks_are_untouched():
    gather = load_field("yilmaz-26")
    amplitudes = np.abs(gather.samples)
    onsets = gather.times[(amplitudes > 0.1 * amplitudes.max(axis=1)[:, None]).argmax(axis=1)]
    window = (gather.times < onsets[:, None] + 0.04) & (np.abs(gather.offsets) > 200)[:, None]
    assert snr(gather.samples[window], groundroll.separate(gather).signal[window]) > 30


@pytest.mark.parametrize(
    ("preset", "changes", "floor"),
    [
        ("split-spread", {"nx": 24, "dx": 60}, 17),
        ("split-spread", {"dt": 0.001, "nt": 1600, "nx": 60, "dx": 30}, 15),
        ("split-spread", {"erratic": 1.0, "dead": 0.1, "skid": 4}, 20),
        ("split-spread", {"guided": 1.0, "air": 1.0}, 12),
        ("receiver-line", {"seed": 2}, 14),
        ("scattered", {"seed": 11}, 19),
        ("patch-3d", {"seed": 5}, 18),
    ],
)
def test_synthetic_shots(preset, changes, floor):
    shot = make_shot(preset, **changes)
    assert snr(shot.signal, groundroll.separate(shot.gather).signal) > floor


def test_first_breaks_stay_in_the_signal():
    shot = make_shot(breaks=1.0)
    wanted = shot.signal + shot.gather.samples - make_shot().gather.samples
    clear = np.abs(shot.gather.offsets) > 150
    assert snr(wanted[clear], groundroll.separate(shot.gather).signal[clear]) > 20


def test_random_noise_goes_only_on_request():
    shot = make_shot(roll=0, random=0.3, **SMALL)
    assert snr(shot.gather.samples, groundroll.separate(shot.gather).signal) > 30
    cleaned = groundroll.separate(shot.gather, random=True).signal
    assert snr(shot.signal, cleaned) > snr(shot.signal, shot.gather.samples) + 6


def test_strength_orders_removal():
    gather = make_shot("land", **SMALL).gather
    left = [
        (groundroll.separate(gather, strength=strength, trust=0).signal ** 2).sum()
        for strength in (0, 0.5, 1, 3)
    ]
    assert left[0] == (gather.samples**2).sum()
    assert left[0] > left[1] > left[2] > left[3]


def test_a_wrong_velocity_is_refined():
    shot = make_shot(velerror=0, nt=500)
    gather = shot.gather
    estimates = groundroll.separate(gather, velocity=1.04 * gather.velocity).estimates
    truth = np.interp(estimates["trefined"], gather.times, gather.velocity)
    assert np.median(np.abs(estimates["vrefined"] / truth - 1)) < 0.01


def test_statics_and_dip_are_recovered():
    random = np.random.default_rng(0)
    offsets, times = 25.0 * np.arange(-30, 30), 0.004 * np.arange(400)
    statics = random.normal(0, 0.003, 60)
    trends = np.vander(offsets / 750, 3)
    statics -= trends @ np.linalg.lstsq(trends, statics)[0]
    samples = random.normal(0, 0.02, (60, 400))
    for tau in np.arange(0.4, 1.4, 0.14):
        arrivals = np.sqrt(tau**2 + (offsets / 2500) ** 2 + 2 * tau * 6e-5 * offsets) + statics
        phase = (np.pi * 30 * (times - arrivals[:, None])) ** 2
        samples += (1 - 2 * phase) * np.exp(-phase)
    alignment = align(Gather(samples, 0.004, offsets), np.full(400, 2500.0))
    assert np.abs(alignment.statics - statics).max() < 3e-4
    dips = np.interp([0.54, 0.82, 1.1], alignment.knots, alignment.coefficients[:, 1]) / 750
    np.testing.assert_allclose(dips, 6e-5, rtol=0.05)


@settings(max_examples=10)
@given(st.integers(4, 40), st.integers(0, 99))
def test_banded_solve_equals_the_dense_wiener_filter(ntraces, seed):
    random = np.random.default_rng(seed)
    offsets = np.sort(random.uniform(-400, 600, ntraces))
    line = Line(Gather(random.normal(size=(ntraces, 320)), 0.004, offsets))
    cells, correlation = line.forward(line.gather.samples), fan_correlation(line)
    noise = random.uniform(0, 5, cells.shape)
    found = noise_against_fan(line, correlation, cells, noise, 0.1)
    frame, frequency = 4, 7
    dense = np.diag(noise[frame, frequency] + 0.1)
    for lag, values in enumerate(correlation[frequency].T[:ntraces]):
        upper = np.diag(values[: ntraces - lag], lag)
        dense += upper + upper.T * (lag > 0)
    expected = noise[frame, frequency] * np.linalg.solve(dense, cells[frame, frequency])
    np.testing.assert_allclose(found[frame, frequency], expected, atol=1e-3)


@given(st.integers(4, 30), st.integers(0, 99))
def test_predictive_precision_is_positive_and_self_adjoint(ntraces, seed):
    random = np.random.default_rng(seed)
    shape = (2, 3, ntraces)
    residual, first, second = random.normal(size=(3, *shape, 2)) @ [1, 1j]
    precision = Precision.predictive(residual, *random.uniform(0.1, 1, (2, *shape)))
    assert np.vdot(first, precision.apply(second)) == pytest.approx(
        np.vdot(precision.apply(first), second)
    )
    assert np.vdot(first, precision.apply(first)).real > 0
    gains, basis = random.uniform(0.5, 2, shape), random.normal(size=(ntraces, 2))
    columns = [gains * column + 0j for column in basis.T]
    expected = (columns[0] * precision.apply(columns[1])).sum(axis=-1)
    np.testing.assert_allclose(precision.project(gains, basis)[..., 0, 1], expected)


def test_random_noise_goes_from_erratic_traces_and_ahead_of_the_arrivals():
    shot = make_shot("three-events", seed=11)
    assert snr(shot.signal, groundroll.separate(shot.gather, random=True).signal) > 21


@given(st.integers(1, 50))
def test_patches_are_a_tight_frame(ntraces):
    random = np.random.default_rng(ntraces)
    patches = Patches(ntraces)
    cells = random.normal(size=(2, 3, ntraces, 2)) @ [1, 1j]
    spectra = patches.forward(cells)
    other = random.normal(size=(*spectra.shape, 2)) @ [1, 1j]
    np.testing.assert_allclose(patches.inverse(spectra), cells, atol=1e-5)
    redundancy = np.vdot(spectra, spectra) / np.vdot(cells, cells)
    assert np.vdot(spectra, other) == pytest.approx(
        redundancy * np.vdot(cells, patches.inverse(other)), rel=1e-3
    )


@given(st.floats(0.005, 0.3), st.floats(0, 5), st.integers(0, 99))
def test_the_loss_meets_its_budget(budget, spread, seed):
    noise = np.exp(spread * np.random.default_rng(seed).normal(size=(3, 10, 30))).astype("f4")
    variance = _fan_within_budget(noise, np.ones_like(noise), budget)
    np.testing.assert_allclose(((noise / (noise + variance)) ** 2).mean((1, 2)), budget, rtol=0.05)


def test_a_tiny_record_at_far_offsets_needs_little_memory():
    samples = np.random.default_rng(0).normal(size=(17, 20))
    options = {"dt": 0.00025, "offsets": 1e4 + np.arange(17.0), "velocity": 2000.0}
    groundroll.separate(samples, **options)
    tracemalloc.start()
    groundroll.separate(samples, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_program_writes_its_cone_and_curves_and_repeats_when_pinned(tmp_path):
    gather = make_shot(roll=0, nt=500, dx=10).gather
    distances = np.abs(gather.offsets)[:, None]
    phase = (np.pi * 12 * (gather.times - 0.05 - distances / 400)) ** 2
    roll = 200 * np.abs(gather.samples).max() * (1 - 2 * phase) * np.exp(-phase) / distances**0.5
    axes = [Axis(500, 0, gather.dt), Axis(gather.ntraces, gather.offsets[0], 10, unit="m")]
    write_rsf(tmp_path / "d.rsf", gather.samples + roll, axes)
    shell(
        "sfgroundroll < d.rsf cone=cone.rsf dispersion=modes.txt estimates=e.txt > a.rsf"
        " && sfgroundroll < d.rsf pinned=e.txt > b.rsf",
        tmp_path,
    )
    assert (tmp_path / "a.rsf@").read_bytes() == (tmp_path / "b.rsf@").read_bytes()
    curves = np.loadtxt(tmp_path / "modes.txt", skiprows=2)
    assert np.median(curves[curves[:, 1] == 1, 3]) == pytest.approx(400, rel=0.02)
    cone = np.fromfile(tmp_path / "cone.rsf@", "f4").reshape(roll.shape)
    assert cone[phase < 1].min() > 0.7
    assert np.median(cone[(phase > 100) & (gather.times > 0.8)]) < 0.1
    assert "strength=-1" in refusal("sfgroundroll strength=-1 < d.rsf > c.rsf", tmp_path)
