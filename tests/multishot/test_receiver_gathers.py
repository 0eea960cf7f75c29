"""Shared dispersion and the solve along receiver gathers, against waves in closed form."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundroll.multishot import receivers
from groundroll.multishot.corrections import Corrections, VelocityField
from groundroll.multishot.frames import Frames
from groundroll.multishot.places import PLACE
from groundroll.multishot.receivers import additions, expected_phase_steps, gather_order
from groundroll.multishot.trace_files import (
    marked,
    read_traces,
    row_type,
    rows_of,
    samples_in,
    sorted_by,
    write_traces,
)
from reference import snr

DT = 0.004
TIMES = DT * np.arange(300)


def survey(sources, stations):
    """Every source into every station, with no statics and no moveout."""
    places = np.zeros(len(sources) * len(stations), PLACE)
    places["receiver_tile"], places["shot"] = np.divmod(np.arange(len(places)), len(sources))
    places["source"] = sources[places["shot"]]
    places["receiver"] = stations[places["receiver_tile"]]
    places["distance"] = np.hypot(*(places["source"] - places["receiver"]).T)
    coverage = SimpleNamespace(
        sources=sources,
        receivers=stations,
        spacing=40.0,
        t0=0.0,
        stations=lambda found: (found["shot"], len(sources) + found["receiver_tile"]),
    )
    none = Corrections.none(coverage)
    field = VelocityField(np.zeros((1, 2)), np.zeros(1), np.full((1, 1), 1e6))
    return places, Corrections(coverage, none.statics, none.gains, field)


def along_x(*places):
    return np.column_stack([np.ravel(places), np.zeros(np.size(places))])


def burst(delays, width):
    lags = TIMES - np.reshape(delays, (-1, 1))
    return (np.cos(2 * np.pi * 15 * lags) * np.exp(-((lags / width) ** 2))).astype(np.float32)


def test_dispersion_is_found_through_aliasing_noise_and_a_change_of_ground():
    random = np.random.default_rng(0)
    sources, changes = np.tile(np.arange(64), 8), random.uniform(-1.3, 1.3, 512)
    cycles = np.outer(np.where(sources < 32, 1, 0.6), [0.2, 0.9, 1.7, 2.5])
    true = np.exp(-2j * np.pi * cycles * changes[:, None])[:, None].repeat(3, axis=1)
    turns = (true * np.exp(1j * random.normal(0, 0.8, true.shape))).astype(np.complex64)
    found = expected_phase_steps(turns, changes, sources, np.full((512, 3), 400.0))
    clear = np.abs(sources - 31.5) > 8
    assert np.std(np.angle(found / true)[clear]) < 0.15
    # The mean of a phase with that much jitter.
    assert np.mean(np.abs(found[clear])) == pytest.approx(np.exp(-(0.8**2) / 2), abs=0.06)


def test_noise_with_no_dispersion_is_given_none():
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (512, 3, 4))
    turns, sources = np.exp(1j * phases).astype(np.complex64), np.tile(np.arange(64), 8)
    assert (
        np.abs(expected_phase_steps(turns, np.ones(512), sources, np.full((512, 3), 400))).max()
        < 0.2
    )


def recovered(source_spacing):
    """Of a reflection that shots and model have only part of, under a 15 Hz wave at 400 m/s."""
    sources = along_x(source_spacing * np.arange(24))
    places, corrections = survey(sources, along_x(-40.0, -80.0, -120.0))
    reflection = burst(np.full(len(places), 0.6), 0.05)
    noise = 2 * burst(places["distance"] / 400, 1e3) + 0.3 * reflection
    (addition,) = additions(
        places, 0.7 * reflection, noise, 0.3 * reflection, corrections, Frames(len(TIMES), DT)
    )
    return snr(reflection, 0.3 * reflection + addition)


def test_a_gather_gives_back_what_aliased_shots_lost_unless_it_is_aliased_too(monkeypatch):
    wavelength, before = 400 / 15, -20 * np.log10(0.7)
    assert recovered(wavelength / 3) > before + 5
    assert recovered(wavelength) == pytest.approx(before, abs=0.5)
    monkeypatch.setattr(receivers, "expected_phase_steps", lambda turns, *_: 0 * turns)
    assert recovered(wavelength / 3) < before + 1.5


@pytest.mark.parametrize("sources", [along_x(0.0), along_x(5.0, 5.0)], ids=["one", "repeated"])
def test_one_source_point_adds_nothing(sources):
    places, corrections = survey(sources, along_x(100.0, 140.0))
    signal = burst(np.full(len(places), 0.6), 0.05)
    assert not next(
        additions(places, signal, signal, signal / 2, corrections, Frames(len(TIMES), DT))
    ).any()


def test_a_spike_and_any_unit_of_amplitude_are_borne():
    places, corrections = survey(along_x(10.0 * np.arange(12)), along_x(-40.0))
    signal, noise = burst(np.full(12, 0.6), 0.05), burst(places["distance"] / 400, 0.2)
    noise[5, 100] = 1e15
    plain, faint = (
        next(
            additions(
                places, k * signal, k * noise, k * signal / 2, corrections, Frames(len(TIMES), DT)
            )
        )
        / k
        for k in (1.0, 2.0**-90)
    )
    assert 0.05 < np.abs(plain).max() < 1 and snr(plain, faint) > 80


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.permutations(range(18)), st.floats(0, 2 * np.pi))
def test_gathers_run_along_source_lines_whatever_their_bearing_and_numbering(numbers, bearing):
    line, station = np.divmod(numbers, 6)
    points = (300 * line + 40j * station) * np.exp(1j * bearing)
    places, corrections = survey(np.column_stack([points.real, points.imag]), along_x(7.0, 47.0))
    ordered = places[gather_order(places, corrections.coverage)]
    assert np.array_equal(ordered["receiver_tile"], np.repeat([0, 1], 18))
    steps = np.hypot(*np.diff(ordered["source"][:18], axis=0).T)
    assert np.isclose(steps, 40).sum() == 15


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 5), max_size=12), st.integers(0, 6))
def test_stored_traces_are_found_by_search_as_by_scan(tmp_path_factory, shots, wanted):
    places, path = np.zeros(len(shots), PLACE), tmp_path_factory.mktemp("traces") / "file"
    places["shot"], samples = sorted(shots), np.arange(1.0, 3 * len(shots) + 1).reshape(-1, 3)
    write_traces(path, places, [rows_of(samples)])
    for choice in (marked, sorted_by):
        found, rows = read_traces([path], row_type(3), choice("shot", wanted))
        assert found["shot"].tolist() == [wanted] * shots.count(wanted)
        assert samples_in(rows) == pytest.approx(samples[places["shot"] == wanted], rel=1e-3)
