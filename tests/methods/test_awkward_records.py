"""Records on which the reflections' level is easily mistaken, and with it what is noise."""

import numpy as np
import pytest
from scipy.signal import resample_poly

import groundroll
import hard_records as hard
from groundroll.analysis.cone import measure_ground_roll
from groundroll.gather import Gather
from groundroll.synthetic import make_shot
from reference import SHARED, Hybrid, load_hybrid, needs_shared, snr

pytestmark = pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")
QUICK = ["radialfilter", "pefsep"]
SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in ("lvmlra", "inrsep", "groundroll")]


def cleaned(gather, method):
    if method == "inrsep":
        pytest.importorskip("torch")
    options = {"model": "none"} if method == "lvmlra" else {}
    return groundroll.separate(hard.offsets_only(gather), method=method, **options).signal


@pytest.mark.parametrize("method", QUICK + SLOW)
@pytest.mark.parametrize(("roll", "seed"), [(0, 0), (5.6, 0), (5.6, 501)])
def test_a_spread_far_longer_than_the_waves_travel_is_not_erased(method, roll, seed):
    shot = make_shot(**hard.AWKWARD["20 km in 2 s"], roll=roll, seed=seed)
    output = cleaned(shot.gather, method)
    assert np.vdot(output, shot.signal) / np.vdot(shot.signal, shot.signal) > 0.85
    assert snr(shot.signal, output) > 6


@pytest.mark.parametrize("method", [*QUICK, SLOW[0]])
@pytest.mark.parametrize(
    "changes",
    [
        {"seed": 5, "nx": 96, "x0": 40, "v0": 1650, "wavelet": "minphase", "freq": 29.3},
        {
            "seed": 2015,
            "nx": 400,
            "y0": 460,
            "events": 6,
            "dip": 15,
            "wavelet": "ricker",
            "freq": 35,
        },
    ],
)
def test_wide_angle_reflections_are_no_cone(method, changes):
    shot = make_shot(dx=40, nt=500, statics=0.005, random=0.01, roll=0, **changes)
    assert snr(shot.gather.samples, cleaned(shot.gather, method)) > 12


@pytest.mark.parametrize("method", QUICK)
def test_the_tip_of_the_cone_goes_with_the_rest(method):
    waves = {"wavelet": "ricker", "freq": 19.5, "rollfreq": 18, "vslow": 420, "vfast": 970}
    shot = make_shot(seed=235, nx=96, v0=2200, statics=0.002, coupling=0.15, **waves)
    tip = np.s_[40:56, :30]
    left = (cleaned(shot.gather, method) - shot.signal)[tip]
    assert np.linalg.norm(left) < 0.15 * np.linalg.norm(shot.groundroll[tip])


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("seed", [0, 2, 3])
def test_ground_roll_on_hard_rock_is_removed(method, seed):
    shot = make_shot(**hard.HARD_ROCK, seed=seed)
    assert snr(shot.signal, cleaned(shot.gather, method)) > 5


@pytest.mark.parametrize("method", QUICK)
def test_fast_ground_roll_is_not_taken_for_bright_reflections_with_statics(method):
    shot = make_shot(nx=96, dx=25, y0=600, nt=500, events=40, vslow=480, vfast=1050, scatter=1.5)
    assert snr(shot.signal, cleaned(shot.gather, method)) > 4


@needs_shared
@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("number", [2, 8])
def test_a_record_may_have_been_gained(method, number):
    hybrid = load_hybrid(number)
    gain = (hybrid.gather.times + 0.05) ** 2
    gained = hybrid.gather.with_samples(hybrid.gather.samples * gain)
    assert hybrid.inside(cleaned(gained, method) / gain) > 1


@needs_shared
@pytest.mark.parametrize("method", QUICK)
def test_loud_ground_roll_among_bright_reflections_goes(method):
    """Hybrid 6's reflections outline a cone of their own. It is cut short, and sampled finely."""
    hybrid = load_hybrid(6)
    gather, early = hybrid.gather, np.s_[:, :400]
    cut = Hybrid(
        gather.with_samples(gather.samples[early]),
        *(x[early] for x in (hybrid.signal, hybrid.weight)),
    )
    assert cut.inside(cleaned(cut.gather, method)) > 0
    fine = Gather(resample_poly(gather.samples, 4, 1, axis=1), gather.dt / 4, gather.offsets)
    assert hybrid.inside(cleaned(fine, method)[:, ::4]) > -1


@pytest.mark.parametrize("method", QUICK + SLOW[:2])
@pytest.mark.parametrize("y0", [0, 250])
def test_scattered_noise_that_leaves_no_trace_quiet_is_removed(method, y0):
    shot = make_shot(**hard.AWKWARD["scattered"], y0=y0)
    gain = shot.gather.times
    assert snr(shot.signal * gain, cleaned(shot.gather, method) * gain) > 4


def test_such_noise_with_no_reflections_under_it_covers_no_band():
    shot = make_shot(**hard.AWKWARD["scattered"])
    whole = hard.offsets_only(shot.gather)
    for gather, is_covered in ((whole, True), (hard.scrambled(whole, 0.05), False)):
        assert measure_ground_roll(gather)[1].covered[:, 1].all() == is_covered


@needs_shared
@pytest.mark.slow
def test_reflections_far_above_the_band_of_such_noise_are_found(monkeypatch):
    """Hybrid 2's, at 40 Hz, under the reference data's scattered noise, at 10 Hz and 20 dB more."""
    monkeypatch.syspath_prepend(SHARED / "measures")
    areal, hybrid, near = pytest.importorskip("areal"), load_hybrid(2), slice(8, 40)
    offsets, signal, gain = hybrid.gather.offsets[near], hybrid.signal[near, :500], areal.T
    spectra = areal.Earth(51).noise(np.array([[0.0, 4.0]]), areal.grid(offsets, [0]))
    noise = np.fft.irfft(spectra)[0, :, :500]
    noise *= 10 * np.linalg.norm(signal * gain) / np.linalg.norm(noise * gain)
    result = groundroll.separate(signal + noise, dt=areal.DT, offsets=offsets)
    assert np.median(result.estimates["vnmo"]) > 1700 and result.estimates["found"] > 0.2


@pytest.mark.parametrize("method", QUICK + SLOW[:2])
def test_receivers_ten_times_as_close_do_about_as_well(method):
    shot = make_shot(**hard.AWKWARD["2 m apart"], seed=40)
    gain, few = shot.gather.times, np.arange(0, 600, 10)
    dense = snr(shot.signal * gain, cleaned(shot.gather, method) * gain)
    assert dense > snr(shot.signal[few] * gain, cleaned(shot.gather.take(few), method) * gain) - 3
