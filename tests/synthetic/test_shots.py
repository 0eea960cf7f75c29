import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.errors import ParameterError
from groundroll.formats.rsf import read_rsf
from groundroll.formats.tfile import KEYS
from groundroll.synthetic import PRESETS, make_line, make_shot
from groundroll.synthetic.waves import Mode
from reference import read_packed, snr
from running import refusal, shell

PLAIN = {"vary": 0, "avo": 0, "decay": 0, "velerror": 0, "gradient": 0, "wavelet": "ricker"}


def ricker(times, peak):
    phase = (np.pi * peak * times) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


@pytest.mark.parametrize("t0", [0, -0.1, 0.3])
def test_a_reflection_is_a_ricker_wavelet_on_a_hyperbola(t0):
    shot = make_shot(**PLAIN, tevents=[0.6], v0=2000, y0=300, skid=4, statics=0.004, t0=t0)
    gather = shot.gather
    arrivals = np.hypot(0.6, gather.offsets / 2000) + shot.delays
    expected = ricker(gather.times - arrivals[:, None], 25)
    assert snr(expected / expected.max(), shot.signal) > 80
    assert np.allclose(gather.velocity, 2000)


def test_ground_roll_travels_at_its_phase_velocity():
    shot = make_shot(modes=1, x0=200, dx=2, nx=2, nt=1500, vary=0, vslow=300, vfast=800)
    frequencies = np.fft.rfftfreq(1500, 0.004)[30:150]
    near, far = np.fft.rfft(shot.groundroll)[:, 30:150]
    measured = 2 * np.pi * frequencies * 2 / np.angle(near / far)
    assert np.allclose(measured, 300 + 500 / (1 + (frequencies / (0.75 * 13)) ** 2), rtol=0.01)


def test_group_velocity_is_the_slope_of_frequency_against_wavenumber():
    mode, frequencies = Mode(250, 900, 11, 40), np.linspace(1, 40, 4000)
    slope = np.gradient(frequencies, frequencies / mode.phase_velocity(frequencies))
    assert np.allclose(mode.group_velocity(frequencies), slope, rtol=1e-3)


def test_late_ground_roll_does_not_wrap_around():
    short, long = (make_shot(nt=nt, dx=50, q=1e4).groundroll[:, :200] for nt in (200, 4000))
    assert snr(long / long.std(), short / short.std()) > 40


def test_wavelets_have_their_band_and_phase():
    def trace(wavelet):
        return make_shot(**PLAIN | {"wavelet": wavelet}, tevents=[1], nx=1, sweep=[10, 50]).signal[
            0
        ]

    klauder, causal = trace("klauder"), trace("minphase")
    assert np.allclose(klauder[250:350], klauder[250:150:-1], atol=1e-4)
    spectrum, frequencies = np.abs(np.fft.rfft(klauder)), np.fft.rfftfreq(750, 0.004)
    assert spectrum[(frequencies < 9) | (frequencies > 51)].max() < 0.02 * spectrum.max()
    assert spectrum[(frequencies > 14) & (frequencies < 41)].min() > 0.95 * spectrum.max()
    assert np.sum(causal[:250] ** 2) < 1e-3 * np.sum(causal**2) < 2e-3 * np.sum(causal[:265] ** 2)


@pytest.mark.parametrize(
    ("name", "velocity"), [("air", 335), ("breaks", 0.7 * 1800)], ids=["air", "breaks"]
)
def test_direct_arrivals_have_their_speed(name, velocity):
    shot = make_shot(**PLAIN, **{name: 1}, x0=50, dx=10, nx=6, dt=0.001, nt=400)
    peaks = shot.gather.times[shot.noises[name].argmax(axis=1)]
    assert np.allclose(peaks, shot.gather.offsets / velocity, atol=0.001)


def test_a_vsp_has_downgoing_and_upgoing_waves_and_slower_tube_waves():
    shot = make_shot("vsp", **PLAIN, tevents=[1.0], v0=2500, y0=0, vslow=1400, vfast=1400)
    depths, times = shot.gather.offsets, shot.gather.times
    assert np.allclose(times[shot.signal.argmax(axis=1)], depths / 2500, atol=0.002)
    late = np.where(times > 0.5, shot.signal, 0)
    assert np.allclose(times[late.argmax(axis=1)], 1 - depths / 2500, atol=0.002)
    assert np.allclose(times[shot.groundroll.argmax(axis=1)], 0.05 + depths / 1400, atol=0.002)


@pytest.mark.parametrize("preset", PRESETS)
def test_parts_add_up_repeat_and_vary_with_the_seed(preset):
    shot, again, other = (make_shot(preset, seed=seed) for seed in (1, 1, 2))
    assert snr(shot.gather.samples, shot.signal + sum(shot.noises.values())) > 100
    assert np.array_equal(shot.gather.samples, again.gather.samples)
    assert snr(shot.signal, other.signal) < 20 and shot.modes != other.modes
    assert -17 < snr(shot.signal, shot.gather.samples) < -5


def test_levels_are_rms_ratios_and_leave_other_parts_alone():
    plain, noisy = make_shot(), make_shot(guided=2, scatter=0.5, erratic=1, dead=0)
    assert np.array_equal(plain.noises["roll"], noisy.noises["roll"])
    for name, level in {"guided": 2, "scatter": 0.5, "erratic": 1}.items():
        assert np.linalg.norm(noisy.noises[name]) / np.linalg.norm(noisy.signal) == pytest.approx(
            level, rel=1e-3
        )
    assert noisy.noises["erratic"].any(axis=1).sum() == 5


def test_a_line_is_surface_consistent_and_its_headers_agree():
    first, second = make_line("receiver-line", shots=2, move=3)
    assert np.array_equal(first.delays[3:], second.delays[:-3])
    assert np.array_equal(first.headers["gx"][3:], second.headers["gx"][:-3])
    headers = second.headers
    distances = np.hypot(headers["gx"] - headers["sx"], headers["gy"] - headers["sy"]) / 100
    assert np.allclose(distances, np.abs(second.gather.offsets), atol=0.02)
    assert np.array_equal(headers["trid"] == 2, ~second.gather.live) and (~second.gather.live).any()
    assert np.array_equal(first.signal, make_shot("receiver-line").signal)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    preset=st.sampled_from(list(PRESETS)),
    nt=st.integers(1, 60),
    nx=st.integers(1, 5),
    t0=st.sampled_from([-2, -0.05, 0, 3]),
    dt=st.sampled_from([0.00025, 0.004]),
    dead=st.sampled_from([0, 0.5, 1]),
)
def test_any_small_shot_is_finite(preset, **options):
    shot = make_shot(preset, **options)
    assert np.isfinite(shot.gather.samples).all() and shot.gather.nsamples == options["nt"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"preset": "scatered"}, "scattered"),
        ({"nxx": 3}, "nx"),
        ({"dt": 0.01}, "Nyquist is 50"),
        ({"nt": 10**9}, "limit"),
        ({"vslow": 900}, "vfast"),
        ({"sweep": [50, 10]}, "lower first"),
        ({"preset": "vsp", "ny": 2}, "ny=1"),
    ],
)
def test_impossible_shots_are_refused(options, words):
    with pytest.raises(ParameterError, match=words):
        make_shot(**options)


def test_the_program_writes_the_library_s_shots_and_truth(tmp_path):
    shell(
        "sfgrsynth preset=patch-3d ny=3 nt=200 shots=2 seed=4 signal=s.rsf noise=n.rsf "
        "groundroll=g.rsf offset=x.rsf velocity=v.rsf tfile=h.rsf | cat > d.rsf",
        tmp_path,
    )
    last = list(make_line("patch-3d", ny=3, nt=200, shots=2, seed=4))[-1]
    data, keys = read_packed(tmp_path / "d.rsf")
    assert data.shape == (2, 3, 40, 200) and keys["head"] == str(tmp_path / "h.rsf")
    side = {name: read_rsf(tmp_path / f"{name}.rsf")[0] for name in "sngxvh"}
    assert np.array_equal(data[1].reshape(120, -1), last.gather.samples)
    assert np.allclose(side["s"] + side["n"], data, atol=1e-5)
    assert np.array_equal(side["g"][1].reshape(120, -1), last.groundroll)
    assert np.allclose(side["x"][1].ravel(), last.gather.offsets)
    assert np.allclose(side["v"][1], last.gather.velocity)
    assert side["h"][:, KEYS.index("fldr")].tolist() == [1] * 120 + [2] * 120


def test_a_refused_run_leaves_no_file(tmp_path):
    assert "Nyquist" in refusal("sfgrsynth dt=0.02 signal=s.rsf | cat", tmp_path)
    assert not list(tmp_path.iterdir())


def test_parameters_are_checked_against_the_preset_and_not_the_defaults(tmp_path):
    shell("sfgrsynth preset=three-events dt=0.008 vslow=300 nt=150 > shot.rsf", tmp_path)
    assert (tmp_path / "shot.rsf@").stat().st_size == 100 * 150 * 4
    assert "sweep= reaches 64 Hz" in refusal("sfgrsynth dt=0.008 > shot.rsf", tmp_path)
