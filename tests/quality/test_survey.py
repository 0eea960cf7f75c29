"""What is measured across a survey: stacks, curves and maps, and the records behind them."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from examined_surveys import Survey
from groundroll.errors import FormatError
from groundroll.quality.averages import amplitude_against_offset, removal_maps
from groundroll.quality.layout import find_layout
from groundroll.quality.record import Record
from groundroll.quality.stack_check import worst_stack_loss
from groundroll.quality.stacks import brute_stacks
from groundroll.quality.survey import SurveyQuality
from reference import snr


def test_residual_statics_line_up_the_stack():
    options = {"shots": 16, "tevents": [0.4, 0.6, 0.8], "roll": 0, "move": 1}
    rough, smooth = Survey(statics=0.005, **options), Survey(**options)
    plain, corrected = rough.stacks(), rough.stacks(statics=True)

    def peaks(stacks):
        return np.abs(stacks.signal[20:-20]).max(axis=1).mean()

    assert peaks(plain) < 0.8 * peaks(smooth.stacks()) < 0.85 * peaks(corrected)
    assert corrected.statics == pytest.approx(0.005, rel=0.3)
    assert smooth.stacks(statics=True).statics < 0.001


def test_header_statics_are_applied_to_the_stack():
    survey = Survey(shots=2, tevents=[0.6], wavelet="ricker", roll=0)
    for index, shot in enumerate(survey.shots):
        survey.shots[index] = replace(shot, gather=replace(shot.gather, statics=np.full(32, 0.02)))
        survey.stored[index] = survey.examined(index)
    assert np.median(np.abs(survey.stacks().signal).argmax(axis=1)) == 155


def test_offset_ranges_and_amplitudes_show_where_a_result_lost_signal():
    survey = Survey(shots=8, roll=0)
    for index, shot in enumerate(survey.shots):
        is_near = np.abs(shot.gather.offsets[:, None]) < 100
        survey.signals[index] = shot.gather.samples * np.where(is_near, 0.5, 1).astype(np.float32)
        survey.stored[index] = survey.examined(index)
    near, _, far = survey.stacks().ranges
    assert snr(near.input, near.signal) < 8 and np.array_equal(far.input, far.signal)
    distances, (before, after) = amplitude_against_offset(survey.records)
    assert before - after == pytest.approx(np.where(distances < 100, 6.02, 0), abs=0.02)


def test_the_stack_shows_reflections_lost_under_the_ground_roll():
    survey = Survey(shots=16, nx=48, nt=400, events=30, move=1)
    assert worst_stack_loss(survey.stacks())[0] < 0.1
    for index, shot in enumerate(survey.shots):
        is_near = np.abs(shot.gather.offsets[:, None]) < 160
        survey.signals[index] = shot.signal * np.where(is_near, 0.2, 1).astype(np.float32)
        survey.stored[index] = survey.examined(index)
    share, place = worst_stack_loss(survey.stacks())
    assert share == pytest.approx(0.8, abs=0.12) and place.offsets[1] < 200
    verdict = SurveyQuality(16, survey.record, survey.traces).verdict
    assert verdict.status == "fail" and "stack" in str(verdict.as_plain_data()["findings"])


def rotated_far_away_in_feet(headers):
    for x, y in (("sx", "sy"), ("gx", "gy")):
        places = (headers[x] + 1j * headers[y]) * np.exp(1j) / 0.3048 + 5e7 + 4e8j
        headers[x], headers[y] = np.rint(places.real), np.rint(places.imag)
    return headers


def test_a_flat_reflector_stacks_at_its_time_whatever_places_the_traces():
    options = {"shots": 12, "tevents": [0.6], "wavelet": "ricker", "avo": 0, "roll": 2}
    by_coordinates = Survey(**options).stacks()
    assert by_coordinates.axis == "midpoint" and by_coordinates.highest_fold == 8
    assert np.allclose(by_coordinates.places, -155 + 10 * np.arange(76))
    assert (by_coordinates.signal.argmax(axis=1) == 150).all()
    moved = Survey(rotated_far_away_in_feet, **options).stacks()
    by_cdp = Survey(lambda headers: {"cdp": headers["cdp"]}, **options).stacks()
    assert by_cdp.axis == "cdp"
    for other in (moved, by_cdp):
        assert snr(by_coordinates.input, other.input) > 60
    unplaced = Survey(lambda headers: None, **options).stacks()
    assert unplaced.axis == "gather" and len(unplaced.signal) == 12 and unplaced.remarks


def test_the_map_shows_a_bad_receiver_as_a_stripe():
    survey = Survey(shots=5, roll=0)
    for index, shot in enumerate(survey.shots):
        survey.signals[index] = shot.gather.samples * (shot.headers["gx"] != 9000)[:, None]
        survey.stored[index] = survey.examined(index)
    (shown,) = removal_maps(survey.records, find_layout(survey.records))
    rows, columns = np.nonzero(shown.share > 0.5)
    assert rows.tolist() == [0, 1, 2, 3, 4]
    assert shown.extent[0] + 20 * (columns + 0.5) == pytest.approx([90] * 5)


def test_a_3d_survey_gets_plans_and_one_inline():
    survey = Survey(shots=3, ny=3, nx=16)
    assert len(removal_maps(survey.records, find_layout(survey.records))) == 3
    stacks = survey.stacks()
    assert "One inline" in stacks.remarks[0] and stacks.highest_fold == 3


def test_stacking_a_longer_line_takes_no_more_memory(monkeypatch):
    survey = Survey(shots=1, nt=1000)
    base = survey.record(0)
    monkeypatch.setattr("groundroll.quality.stacks.MOST_BINS", 100)

    def peak(count):
        def records():
            for index in range(count):
                source = np.array([200.0 * index, 0])
                yield index, replace(base, arrays={**base.arrays, "source": source})

        tracemalloc.start()
        stacks = brute_stacks(records, lambda _: survey.traces(0), find_layout(records))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert 50 < len(stacks.places) <= 100
        return used

    peak(9)
    assert peak(90) < 1.2 * peak(9)


def test_a_record_is_small_and_survives_storage():
    survey = Survey(shots=1)
    content, record = survey.stored[0], survey.record(0)
    assert record.to_bytes() == content and len(content) < 5000
    assert np.array_equal(record.arrays["offsets"], survey.shots[0].gather.offsets)
    head, _, body = content.partition(b"\n")
    released = {key: value for key, value in json.loads(head).items() if key != "details"}
    assert Record.from_bytes(json.dumps(released).encode() + b"\n" + body).details == {}
    with pytest.raises(FormatError, match="version 2"):
        Record.from_bytes(content.replace(b'record": 1', b'record": 2'))
    for damaged in (content[:-1], content + b"x", content.replace(b"<f4", b"|O")):
        with pytest.raises(FormatError, match="damaged"):
            Record.from_bytes(damaged)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.binary(max_size=40) | st.sampled_from([b"[]", b"3", b'{"groundroll_record": 1}']))
def test_junk_is_not_a_record(content):
    with pytest.raises(FormatError):
        Record.from_bytes(content)
