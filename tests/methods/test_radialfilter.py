import warnings
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import groundroll
from groundroll.errors import GroundrollWarning, ParameterError
from groundroll.gather import Gather
from groundroll.methods.radialfilter import ESTIMATORS, RadialOptions, classic
from groundroll.methods.radialfilter.wiener import windowed_basis
from groundroll.quality.injection import injection_test
from groundroll.synthetic import make_shot
from reference import load_case, load_field, needs_shared, snr

pytestmark = pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")

DT = 0.004
TIMES = DT * np.arange(400)
OFFSETS = 5.0 * np.arange(-80, 81)
FIXED = {"xorigin": 0, "torigin": 0, "bend": 0, "fanmax": 1200, "fpeak": 15}


def radial(gather, **options):
    bare = Gather(gather.samples, gather.dt, gather.offsets, gather.t0, lines=gather.lines)
    return groundroll.separate(bare, method="radialfilter", **options)


def event(arrivals, frequency):
    squared = (np.pi * frequency * (TIMES - arrivals[:, None])) ** 2
    return (1 - 2 * squared) * np.exp(-squared)


def reflections(offsets=OFFSETS):
    return sum(event(np.hypot(time, offsets / 2500), 35) for time in np.arange(0.3, 1.6, 0.15))


@cache
def linear_noise():
    """Well-sampled noise along straight lines from the source, as the paper assumes."""
    fade = np.minimum(np.abs(OFFSETS)[:, None] / 100, 1)
    noise = 5 * fade * sum(event(np.abs(OFFSETS) / speed, 15) for speed in (350, 600))
    return Gather(reflections() + noise, DT, OFFSETS)


def gain(gather, truth, **options):
    return snr(truth, radial(gather, **options).signal) - snr(truth, gather.samples)


@needs_shared
@pytest.mark.parametrize("name", ["split-spread", "receiver-line", "scattered"])
def test_defaults_far_outdo_f_k_and_spare_a_clean_signal(name):
    case = load_case(name)
    assert snr(case.signal, radial(case.gather).signal) > 10
    assert snr(case.signal, radial(case.gather.with_samples(case.signal)).signal) > 30


@needs_shared
@pytest.mark.parametrize(("name", "fastest"), [("yilmaz-08", 1900), ("yilmaz-25", 1000)])
def test_field_records_lose_ground_roll_and_keep_reflections(name, fastest):
    gather = load_field(name)
    found = {k: v for k, v in radial(gather).estimates.items() if k != "falias"}
    result = injection_test(lambda g: radial(g, **found).signal, gather, cone=(150, fastest))
    assert result.kept > 7 and result.removed > 8


@pytest.mark.parametrize(
    ("preset", "options", "floor"),
    [
        ("split-spread", {}, 8),
        ("split-spread", {"dt": 0.001, "nt": 2000, "nx": 48, "dx": 40}, 5),
        ("receiver-line", {}, 7),
        ("scattered", {}, 9),
        ("patch-3d", {"ny": 3}, 2),
    ],
)
def test_defaults_on_synthetic_shots(preset, options, floor):
    shot = make_shot(preset, seed=11, **options)
    assert snr(shot.signal, radial(shot.gather).signal) > floor


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_removes_linear_noise(estimator):
    assert gain(linear_noise(), reflections(), estimator=estimator, **FIXED) > 8


def test_iterating_the_pass_beats_repeating_the_filter():
    once, iterated, repeated = (
        gain(linear_noise(), reflections(), fstop=5, **FIXED, **more)
        for more in ({}, {"niter": 4}, {"repeat": 4})
    )
    assert iterated > once + 1 > repeated + 1


def test_coefficient_scales_the_model_and_least_squares_finds_its_own():
    gather = linear_noise()
    plain, heavy, fitted = (
        radial(gather, fstop=5, **FIXED, **more).noise
        for more in ({}, {"coefficient": 1.25}, {"mode": "lsq"})
    )
    np.testing.assert_allclose(heavy, 1.25 * plain, atol=1e-5)
    far = np.abs(OFFSETS) > 100
    overlap = ((gather.samples - fitted) * fitted).sum(axis=1)[far]
    np.testing.assert_allclose(overlap, 0, atol=1e-2)


def test_direct_filtering_differs_from_subtraction_by_the_round_trip():
    def noise(mode, exact):
        return radial(linear_noise(), fstop=8, mode=mode, exact=exact, **FIXED).noise

    assert snr(noise("subtract", True), noise("direct", True)) > 40
    assert 10 < snr(noise("subtract", False), noise("direct", False)) < 60


def test_a_cascade_is_its_passes_in_turn():
    gather = linear_noise()
    first = radial(gather, estimator="mean", length=40, **FIXED).signal
    second = radial(gather.with_samples(first), vdip=350, fstop=6, **FIXED).signal
    both = radial(
        gather,
        estimator=("mean", "ormsby"),
        transform=("fan", "dip"),
        **{"vdip": 350, "length": 40, "fstop": 6, **FIXED},
    )
    assert snr(second, both.signal) > 80


def test_a_dip_pass_with_v_interpolation_removes_an_aliased_air_blast():
    offsets = np.arange(20.0, 481, 20)
    gather = Gather(reflections(offsets) + 10 * event(offsets / 335 + 0.05, 30), DT, offsets)
    across, along = (
        gain(gather, reflections(offsets), vdip=335, interp=interp, fstop=2, niter=3)
        for interp in "xv"
    )
    assert along > 10 > across + 5


@pytest.mark.parametrize(("shift", "delay"), [(0, 0), (400, 0), (0, 0.5), (-300, 0.3)])
def test_the_origin_is_found(shift, delay):
    shot = make_shot("split-spread", seed=2)
    moved = Gather(shot.gather.samples, DT, shot.gather.offsets + shift, t0=delay)
    result = radial(moved)
    assert result.estimates["xorigin"][0] == pytest.approx(shift, abs=40)
    assert result.estimates["torigin"][0] == pytest.approx(delay, abs=0.13)
    assert snr(shot.signal, result.signal) > 9


def test_a_distant_receiver_line_keeps_the_source_as_its_origin():
    shot = make_shot("receiver-line", y0=350, nt=500, dx=12.5, x0=-600)
    result = radial(shot.gather)
    assert result.estimates["torigin"] == (0,)
    assert snr(shot.signal, result.signal) > 7


def test_the_end_traces_are_cleaned_like_their_neighbours():
    shot = make_shot("receiver-line", y0=150, nt=500, dx=12.5, x0=-600)
    errors = ((radial(shot.gather).signal - shot.signal) ** 2).sum(axis=1)
    assert max(errors[0], errors[-1]) < 5 * np.median(errors)


def test_the_fan_and_band_follow_the_ground_roll():
    slow, fast = (
        radial(make_shot(vslow=200 * k, vfast=450 * k, rollfreq=10 * k).gather).estimates
        for k in (1, 2)
    )
    assert 450 <= slow["fanmax"][0] < fast["fanmax"][0] >= 900
    assert 5 <= slow["fpeak"][0] < fast["fpeak"][0] <= 25
    assert 20 <= slow["ftop"][0] < 35 <= fast["ftop"][0]


@pytest.mark.parametrize("estimator", ["wiener", "ormsby"])
def test_curved_noise_bends_the_trajectories(estimator):
    offsets = 10.0 * np.arange(-80, 81)
    # The times at which trajectories with a bend of 1.25 reach each offset.
    arrivals = ((np.sqrt(1 + 2.5 * np.abs(offsets) / speed) - 1) / 1.25 for speed in (180, 330))
    noise = 20 * sum(event(times, 15) for times in arrivals)
    gather = Gather(reflections(offsets) + noise, DT, offsets)
    found = radial(gather, estimator=estimator, torigin=0).estimates
    assert 0.5 < found["bend"][0] < 2.6


@pytest.mark.parametrize("options", [{}, {"estimator": "kf"}, {"transform": ("fan", "dip")}])
def test_pinning_the_estimates_repeats_the_run(options):
    gather = make_shot("receiver-line", nt=300, nx=40).gather
    first = radial(gather, **options)
    pinned = {name: value for name, value in first.estimates.items() if name != "falias"}
    np.testing.assert_array_equal(radial(gather, **options, **pinned).signal, first.signal)


def test_a_result_does_not_depend_on_earlier_gathers():
    gathers = [make_shot(seed=seed, nt=300, nx=48).gather for seed in range(2)]
    first, _, again = (radial(gathers[index]).signal for index in (0, 1, 0))
    np.testing.assert_array_equal(first, again)


@pytest.mark.parametrize("factor", [1e-20, -3.7, 1e20])
def test_scaling_the_input_scales_the_output(factor):
    gather = make_shot(nt=300, nx=48).gather
    scaled = radial(gather.with_samples(gather.samples * factor)).noise.astype(float) / factor
    assert snr(radial(gather).noise, scaled) > 70


def test_repeated_offsets_and_dead_traces():
    shot = make_shot(seed=3)
    traces = np.sort(np.r_[np.arange(120), 40, 41, 70])
    samples, signal = shot.gather.samples[traces], shot.signal[traces]
    samples[[10, 55, 80]] = signal[[10, 55, 80]] = 0
    result = radial(Gather(samples, DT, shot.gather.offsets[traces]))
    assert snr(signal, result.signal) > 8
    assert not result.noise[[10, 55, 80]].any()


def test_aliasing_is_reported_once_every_second_trace_is_gone():
    gather = make_shot(dx=8, nx=160, nt=400, vslow=300, vfast=500, modes=1).gather
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        whole = radial(gather).estimates["falias"]
    with pytest.warns(GroundrollWarning, match=r"16 m apart, is aliased above \d"):
        halved = radial(gather.take(np.arange(0, 160, 2))).estimates["falias"]
    assert halved == pytest.approx(whole / 2, rel=0.2)


@given(
    st.integers(3, 30),
    st.sampled_from([1, 2, 3, 7, 40, 130]),
    st.sampled_from([0.00025, 0.004]),
    st.sampled_from([-0.3, 0, 2]),
    st.sampled_from([1e-3, 25, 1e4]),
    st.sampled_from(["constant", "spike", "noise"]),
    st.sampled_from(
        [
            *({"estimator": name} for name in ESTIMATORS),
            *({}, {}, {"interp": "v", "nv": 50}, {"vdip": -300, "nv": 50}, {"mode": "direct"}),
            *({"xorigin": 1e7}, {"torigin": 100}, {"bend": -10}, {"fanmin": 500}, {"ftop": 1e4}),
        ]
    ),
)
def test_odd_gathers_give_bounded_noise(ntraces, nsamples, dt, t0, spacing, kind, options):
    random = np.random.default_rng(ntraces)
    samples = random.uniform(-1, 1, (ntraces, nsamples))
    if kind != "noise":
        samples[:] = 1 if kind == "constant" else 1e-9
        samples[ntraces // 2, nsamples // 2] = 1
    offsets = spacing * np.r_[1, 5, random.integers(-20, 20, ntraces - 2)]
    assert np.abs(radial(Gather(samples, dt, offsets, t0), **options).noise).max() < 5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"estimator": "wiener", "vdip": 300}, "estimator=ormsby"),
        ({"fanmin": 100, "fanmax": -100}, "not below fanmax"),
        ({"fpass": 9, "fstop": 5}, "above fstop"),
        ({"fstop": 125}, "Nyquist, 125"),
        ({"vdip": 0}, "vdip=0"),
        ({"weights": (0, 0)}, "all zero"),
        ({"fanmax": 1e9}, "km/s"),
    ],
)
def test_bad_parameters_are_refused(options, words):
    with pytest.raises(ParameterError, match=words):
        radial(linear_noise(), **options)


def test_parameters_imply_their_estimator():
    implied = {"fstop": "ormsby", "length": "mean", "accel": "kf", "weights": "mix"}
    for name, estimator in {**implied, "niter": "wiener"}.items():
        assert RadialOptions(**{name: 3}).passes[0].estimator == estimator


def test_estimators_match_their_definitions():
    panel = np.random.default_rng(0).standard_normal((6, 50)).astype(np.float32)
    windows = np.lib.stride_tricks.sliding_window_view(panel, 5, axis=1)
    np.testing.assert_allclose(classic.running_median(panel, 5)[:, 2:-2], np.median(windows, 2))
    for length, weights in ((5, [1, 1, 1, 1, 1]), (4, [0.5, 1, 1, 1, 0.5])):
        mean = classic.running_mean(panel, length, axis=1)[:, 2:-2]
        np.testing.assert_allclose(mean, windows @ weights / length, atol=1e-6)
    mixed = classic.trace_mix(panel, np.array([1.0, 2, 1]))[1:-1]
    np.testing.assert_allclose(mixed, (panel[:-2] + 2 * panel[1:-1] + panel[2:]) / 4, atol=1e-6)


@pytest.mark.parametrize(("slope", "kept"), [(150, 1), (1200, 0)])
def test_the_k_f_filter_keeps_events_of_low_acceleration(slope, kept):
    wave = np.cos(2 * np.pi * 6 * (TIMES - 5 * np.arange(200)[:, None] / slope))
    result = classic.steep_part(wave, DT, 5, accel=500, fpass=20, fstop=30)
    np.testing.assert_allclose(result[80:120, 150:250], kept * wave[80:120, 150:250], atol=0.1)


def test_the_windowed_basis_is_a_tight_frame():
    product = windowed_basis(16) @ windowed_basis(16).T
    np.testing.assert_allclose(product[:16, :16] + product[16:, 16:], np.eye(16), atol=1e-6)
    np.testing.assert_allclose(product[:16, 16:], 0, atol=1e-6)
