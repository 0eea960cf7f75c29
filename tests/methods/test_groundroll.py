import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import groundroll
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.synthetic import make_shot
from reference import (
    CASES,
    HYBRIDS,
    load_case,
    load_field,
    load_hybrid,
    load_hybrid_line,
    needs_shared,
    snr,
)
from running import refusal, shell
from spoiling import FAULTS

FLOORS = dict(zip(CASES, [(3, 21), (20, 22), (16, 16), (19, 22), (17, 24), (10, 10)]))
SMALL = {"nx": 60, "dx": 30, "nt": 400}


def signal_of(gather, samples=None, **options):
    gather = gather if samples is None else gather.with_samples(samples)
    return groundroll.separate(gather, **options).signal


def means(hybrids, **options):
    outputs = [signal_of(hybrid.gather, **options) for hybrid in hybrids]
    scores = [(h.inside(o), h.amplitude(o), h.outside(o)) for h, o in zip(hybrids, outputs)]
    return *np.mean(scores, axis=0)[:2], np.median(scores, axis=0)[2]


@needs_shared
def test_real_reflections_come_through_real_ground_roll():
    hybrids = [load_hybrid(number) for number in HYBRIDS]
    inside, amplitude, outside = means(hybrids)
    assert inside > 4.7 and amplitude > 0.65 and outside > 35
    inside, amplitude, _ = means(hybrids, strength=0.5)
    assert inside > 0 and amplitude > 0.8


@needs_shared
def test_loud_reverberations_on_the_near_traces_are_not_taken_for_a_cone():
    hybrid = load_hybrid(6)
    output = signal_of(hybrid.gather)
    assert hybrid.inside(output) > 4 and hybrid.outside(output) > 12


@needs_shared
def test_a_modelled_line_shot_by_shot():
    line, shots = load_hybrid_line()
    shots = shots[1::5]
    output = np.concatenate([signal_of(line.gather.take(traces)) for traces in shots])
    chosen = np.concatenate(shots)
    line = replace(line, signal=line.signal[chosen], weight=line.weight[chosen])
    assert line.inside(output) > 9 and line.outside(output) > 20


@pytest.mark.slow
@needs_shared
def test_real_signal_alone_is_kept():
    kept = [snr(h.signal, signal_of(h.gather, h.signal)) for h in map(load_hybrid, HYBRIDS)]
    assert np.median(kept) > 25


@pytest.mark.parametrize("fault", FAULTS)
def test_no_fault_costs_more_than_3_decibels(fault):
    shot = make_shot(seed=3, nt=500)
    gather, signal, untouched = FAULTS[fault](shot.gather, shot.signal)
    before = snr(shot.signal[untouched], signal_of(shot.gather)[untouched])
    assert snr(signal[untouched], signal_of(gather)[untouched]) > before - 3 > 15


def test_a_static_outside_the_cone_survives():
    shot = make_shot(**SMALL)
    shifted = shot.gather.samples.copy()
    shifted[4] = np.roll(shifted[4], 1)
    change = (shifted - shot.gather.samples)[4, :300]
    survived = (signal_of(shot.gather, shifted) - signal_of(shot.gather))[4, :300]
    assert survived @ change > 0.9 * change @ change


@pytest.mark.parametrize("size", [3, 30, 1e4])
def test_a_burst_leaves_its_neighbours_no_louder(size):
    shot = make_shot("land", **SMALL)
    samples, window = shot.gather.samples.copy(), slice(200, 300)
    burst = np.sin(2 * np.pi * 25 * shot.gather.times[window]) * np.hanning(100)
    samples[12, window] += size * np.abs(samples[12, window]).max() * burst
    before, after = (signal_of(shot.gather, s)[:, window].std(axis=1) for s in (None, samples))
    assert (after < 1.1 * before)[[9, 10, 11, 13, 14, 15]].all()
    assert size < 10 or after[12] < 2 * before[12]


def test_a_side_that_recorded_only_hiss_leaves_the_other_unharmed():
    shot = make_shot(nx=96, dx=25, nt=400)
    live = shot.gather.offsets > 0
    hiss = 1e-3 * np.random.default_rng(0).normal(size=shot.signal.shape)
    output = signal_of(shot.gather, np.where(live[:, None], shot.gather.samples, 0) + hiss)
    assert snr(shot.signal[live], output[live]) > 15


def test_a_spacing_given_as_half_costs_little():
    shot = make_shot("land", breaks=0, random=0, erratic=0, **SMALL)
    gather = replace(shot.gather, velocity=None, receivers=None)
    halved = replace(gather, offsets=gather.offsets / 2)
    assert snr(shot.signal, signal_of(halved)) > snr(shot.signal, signal_of(gather)) - 3


def test_a_mirrored_spread_gives_the_mirrored_result():
    gather = make_shot(x0=-300, **SMALL).gather
    mirrored = replace(gather, offsets=-gather.offsets, receivers=None)
    assert np.array_equal(signal_of(mirrored), signal_of(gather))


def test_it_runs_without_pytorch():
    script = (
        "import sys; sys.modules['torch'] = None; import groundroll, groundroll.synthetic as s;"
        "assert groundroll.separate(s.make_shot(nx=24, nt=300).gather).noise.any()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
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
        ("split-spread", {"dead": 0.1, "skid": 4}, 20),
        ("split-spread", {"guided": 1.0, "air": 1.0}, 12),
        ("receiver-line", {"seed": 2}, 14),
        ("scattered", {"seed": 11}, 19),
        ("patch-3d", {"seed": 5}, 18),
    ],
)
def test_synthetic_shots(preset, changes, floor):
    shot = make_shot(preset, **changes)
    assert snr(shot.signal, groundroll.separate(shot.gather).signal) > floor


def test_erratic_traces_are_cleaned_behind_the_first_breaks():
    shot = make_shot(erratic=1.0)
    behind = shot.gather.times > 0.3 + np.abs(shot.gather.offsets)[:, None] / 1800
    assert snr(shot.signal[behind], signal_of(shot.gather)[behind]) > 18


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
        (groundroll.separate(gather, strength=strength).signal ** 2).sum()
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


def test_random_noise_goes_from_erratic_traces_and_ahead_of_the_arrivals():
    shot = make_shot("three-events", seed=11)
    assert snr(shot.signal, groundroll.separate(shot.gather, random=True).signal) > 21


def test_a_tiny_record_at_far_offsets_needs_little_memory():
    samples = np.random.default_rng(0).normal(size=(17, 20))
    options = {"dt": 0.00025, "offsets": 1e4 + np.arange(17.0), "velocity": 2000.0}
    groundroll.separate(samples, **options)
    tracemalloc.start()
    groundroll.separate(samples, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.slow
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


@pytest.mark.parametrize(("dt", "nt"), [(0.004, 400), (0.002, 800)])
def test_ground_roll_that_the_record_cuts_off_leaves_no_spike(dt, nt):
    shot = make_shot("straight-line", dt=dt, nt=nt, random=0)
    noise, error = (x - shot.signal for x in (shot.gather.samples, signal_of(shot.gather)))
    assert np.sum(error[:, -1] ** 2) < 0.01 * np.sum(noise[:, -1] ** 2)
