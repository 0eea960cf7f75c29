"""sflowcut, sffkfilter, sfnmomedian and sfradonsep."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.ndimage

import groundroll
import reference
from closed_forms import DT, TIMES, awkward_gathers, event, reflections, slow_wave
from groundroll.errors import GroundrollWarning, ParameterError
from groundroll.formats.rsf import read_rsf
from groundroll.gather import Gather
from groundroll.synthetic import make_shot
from reference import SHARED, needs_shared, snr
from running import refusal, shell

pytestmark = [
    pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
AWKWARD = awkward_gathers()
VARIANTS = {
    "lowcut": {"method": "lowcut"},
    "fk": {"method": "fkfilter"},
    "fk after NMO": {"method": "fkfilter", "nmo": True, "vreject": 3000},
    "median": {"method": "nmomedian"},
    "mix": {"method": "nmomedian", "average": "mix", "stretch": 0.5},
    **{
        kind: {"method": "radonsep", "kind": kind} for kind in ("linear", "parabolic", "hyperbolic")
    },
}
LINE = 10.0 * np.arange(1, 61)
SPREADS = {
    "end-on": LINE,
    "split, with a gap": np.r_[-LINE[:40][::-1] - 100, LINE[:40] + 100],
    "skidded": LINE + np.random.default_rng(0).uniform(-3, 3, 60),
    "missing traces": np.delete(LINE, [7, 20, 21, 40]),
}


def signal_of(gather, **options):
    return groundroll.separate(gather, **options).signal


def gains(frequencies, **options):
    waves = np.cos(2 * np.pi * np.array(frequencies)[:, None] * (DT * np.arange(2001) - 4))
    return signal_of(waves, dt=DT, method="lowcut", **options)[:, 1000]


def test_lowcut_has_the_stated_response():
    np.testing.assert_allclose(gains([5, 20, 40, 80], flo=20, fhi=80), [0, 0.5, 1, 0.5], atol=0.01)
    trapezoid = gains([5, 15, 40, 75], corners=(10, 20, 60, 80))
    np.testing.assert_allclose(trapezoid, [0, 0.5, 1, 0.25], atol=0.01)
    np.testing.assert_allclose(gains([15, 22, 25], flo=20, shape="ormsby"), [0, 0.75, 1], atol=0.01)
    np.testing.assert_allclose(gains([1, 30], flo=0), 1, atol=1e-6)


def test_lowcut_corners_at_nyquist():
    for options in ({"flo": 125}, {"corners": (100, 130)}):
        with pytest.raises(ParameterError, match="Nyquist is 125 Hz"):
            gains([10], **options)
    for options in ({"flo": 20, "fhi": 125}, {"corners": (10, 20, 130, 150)}):
        with pytest.warns(GroundrollWarning, match="Nyquist is 125 Hz"):
            assert gains([110], **options) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("spread", SPREADS)
def test_the_fan_keeps_reflections_and_removes_a_slow_wave(spread):
    offsets = SPREADS[spread]
    signal, noise = reflections(offsets), slow_wave(offsets)
    fan = {"dt": DT, "offsets": offsets, "method": "fkfilter", "vreject": 900, "vpass": 1800}
    assert snr(signal, signal_of(signal, **fan)) > 30
    assert snr(noise, noise - signal_of(noise, **fan)) > 13


def test_dead_traces_neither_ring_nor_come_alive():
    flat = event(np.full(60, 0.8))
    flat[[10, 30, 31]] = 0
    found = signal_of(flat, dt=DT, offsets=LINE, method="fkfilter", vreject=2000)
    assert snr(flat, found) > 50 and not found[[10, 30, 31]].any()
    assert snr(flat, signal_of(flat, dt=DT, offsets=LINE, method="nmomedian", vnmo=20000)) > 30


def test_the_fan_warns_of_aliasing():
    offsets = 25.0 * np.arange(1, 30)
    with pytest.warns(GroundrollWarning, match="aliased above 10 Hz"):
        signal_of(
            reflections(offsets) + slow_wave(offsets), dt=DT, offsets=offsets, method="fkfilter"
        )


@pytest.mark.parametrize("average", ["median", "mix"])
def test_without_moveout_the_average_is_scipys(average):
    data = np.random.default_rng(0).integers(1, 9, (30, 50)).astype(float)
    offsets = 1e-6 * np.arange(30)
    found = signal_of(
        data,
        dt=DT,
        offsets=offsets,
        method="nmomedian",
        vnmo=2000,
        traces=5,
        average=average,
        edit=False,
    )
    exact = {
        "median": scipy.ndimage.median_filter(data, (5, 1)),
        "mix": scipy.ndimage.convolve1d(data, np.array([1, 2, 3, 2, 1]) / 9, axis=0),
    }
    np.testing.assert_allclose(found[2:-2], exact[average][2:-2], atol=1e-3)


@pytest.mark.parametrize("kind", ["linear", "parabolic", "hyperbolic"])
def test_radon_separates_an_aliased_wave_on_irregular_offsets(kind):
    offsets = 2 * SPREADS["skidded"][:36]
    signal = reflections(offsets)
    data = Gather(signal + slow_wave(offsets, 600, 15), DT, offsets)
    assert (
        snr(signal, signal_of(data, method="radonsep", kind=kind))
        > 12
        > -5
        > snr(signal, data.samples)
    )


@pytest.mark.parametrize("variant", ["fk", "linear", "hyperbolic"])
def test_a_gather_without_ground_roll_passes_unchanged(variant):
    gather = Gather(reflections(LINE), DT, LINE)
    np.testing.assert_array_equal(signal_of(gather, **VARIANTS[variant]), gather.samples)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "radonsep", "vcut": 5e-4}, "not a slowness"),
        ({"method": "radonsep", "vslow": 900, "vcut": 800}, "swap"),
        ({"method": "fkfilter", "vreject": 0.9}, "implausible"),
        ({"method": "fkfilter", "vreject": 2000, "vpass": 1000}, "slower"),
        ({"method": "nmomedian", "traces": 8}, "use 9"),
        ({"method": "lowcut", "corners": (20, 10)}, "rising"),
        ({"method": "lowcut", "flo": 30, "fhi": 20}, "swap"),
    ],
)
def test_bad_parameters_are_refused(options, words):
    with pytest.raises(ParameterError, match=words):
        signal_of(AWKWARD["noise"], **options)


@pytest.mark.parametrize("variant", VARIANTS)
def test_any_gather_comes_out_bounded(variant):
    for name, gather in AWKWARD.items():
        peak = np.abs(signal_of(gather, **VARIANTS[variant])).max()
        assert peak <= 4 * np.abs(gather.samples).max(), name


@pytest.mark.parametrize("variant", VARIANTS)
def test_defaults_help_scale_and_repeat_when_pinned(variant):
    shot = make_shot(nx=48, nt=len(TIMES), events=10)
    gather, options = replace(shot.gather, velocity=None), VARIANTS[variant]
    result = groundroll.separate(gather, **options)
    assert snr(shot.signal, result.signal) > snr(shot.signal, gather.samples) + 3
    assert result.estimates
    np.testing.assert_array_equal(signal_of(gather, **options, **result.estimates), result.signal)
    for scale in (1e-20, 3e19):
        scaled = signal_of(gather.with_samples(gather.samples * scale), **options)
        assert snr(result.signal, scaled / scale) > 50


@reference.needs_shared
@pytest.mark.parametrize("method", ["lowcut", "fkfilter", "nmomedian"])
def test_tuned_they_reach_madagascar(method, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "benchmarks")
    table = importlib.import_module("baselines")
    for name, peer in zip(reference.CASES, table.MADAGASCAR[method], strict=True):
        assert table.score(reference.load_case(name), method, **table.TUNED[method][name]) >= peer


@pytest.mark.slow
def test_the_programs_run_in_a_pipe(tmp_path):
    shell(
        "sfgrsynth nx=48 nt=400 signal=truth.rsf > data.rsf; < data.rsf sflowcut flo=6 | "
        "sfradonsep | sffkfilter vreject=1500 | sfnmomedian traces=9 > signal.rsf",
        tmp_path,
    )
    assert snr(*(read_rsf(tmp_path / name)[0] for name in ("truth.rsf", "signal.rsf"))) > 4
    assert "Nyquist" in refusal("sflowcut flo=200 < data.rsf > out.rsf", tmp_path)


@needs_shared
def test_noise_on_a_few_near_traces_does_not_raise_the_corner_over_the_reflections():
    shots = groundroll.open_survey(SHARED / "field" / "texas-line.sgy")
    corners = [groundroll.separate(x, method="lowcut").estimates["flo"] for x in shots]
    assert max(corners) < 28 and np.quantile(corners, 0.9) < 24
