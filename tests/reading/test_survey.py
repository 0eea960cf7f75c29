import pickle
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import groundroll
from groundroll.errors import GroundrollError, GroundrollWarning
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from groundroll.geometry.coordinates import projected
from segy_files import noise, segy_bytes

pytestmark = pytest.mark.usefixtures("in_folder")
DATA = noise(12, 20)


def write_line(scalar=-10, feet=False):
    """Records 9, 7 and 30, a hundred units apart, each with receivers 10 to 40 to its north."""

    def fields(trace):
        shot, channel = divmod(trace, 4)
        x, y = 10 * (500_000 + 100 * shot), 10 * 10 * (channel + 1)
        places = {71: ("h", scalar), 73: ("i", x), 81: ("i", x), 85: ("i", y)}
        heights = {41: ("i", 2500), 45: ("i", 2400), 69: ("h", -100)}
        return {9: ("i", (9, 7, 30)[shot]), 37: ("i", y // 10), **places, **heights}

    Path("line.sgy").write_bytes(segy_bytes(DATA, fields=fields, binary={3255: ("h", 1 + feet)}))


def test_shots_are_found_by_place_and_by_record_number():
    write_line()
    survey = pickle.loads(pickle.dumps(groundroll.open_survey("line.sgy")))
    assert survey.names == [shot.name for shot in survey] == ["9", "7", "30"]
    assert np.array_equal(survey.shot(7).gather.samples, DATA[4:8])
    assert survey[-1].headers["fldr"][0] == 30 and survey[1:][0].traces.tolist() == [4, 5, 6, 7]
    with pytest.raises(GroundrollError, match="no shot 8; its 3 run from 9 to 30"):
        survey.shot(8)


@pytest.mark.parametrize(("feet", "metres"), [(False, 1), (True, 0.3048)])
def test_absolute_places_come_in_metres_without_reading_samples(feet, metres):
    write_line(feet=feet)
    survey = groundroll.open_survey("line.sgy")
    with mock.patch.object(survey.source, "read", side_effect=AssertionError):
        last = list(survey.placements())[-1]
    np.testing.assert_allclose(last.sources[0], [500_200 * metres, 0])
    np.testing.assert_allclose(last.receivers[3], np.array([500_200, 40]) * metres)
    np.testing.assert_allclose(last.elevations[0], np.array([24, 25]) * metres)


def test_a_wrong_scalar_does_not_move_the_shots():
    write_line(scalar=10)
    with pytest.warns(GroundrollWarning, match="contradict"):
        last = groundroll.open_survey("line.sgy").placement(2)
    np.testing.assert_allclose(last.receivers[3], [500_200, 40])


def test_axes_place_the_shots_of_a_cube():
    axes = [Axis(20, 0, 0.004), Axis(4, 0.1, 0.05, unit="km"), Axis(3, 2, 0.2, "Shot", "km")]
    write_rsf("d.rsf", DATA, axes)
    np.testing.assert_allclose(groundroll.open_survey("d.rsf").placement(1).receivers[1], [2350, 0])


def test_offsets_place_the_shots_of_a_fixed_spread_but_an_offset_axis_does_not():
    write_rsf("d.rsf", DATA, [Axis(20, 0, 0.004), Axis(4, 0, 10, unit="m"), Axis(3)])
    write_rsf("x.rsf", 10.0 * np.arange(4) - [[0], [15], [30]])
    placements = groundroll.open_survey("d.rsf", offset="x.rsf").placements()
    assert [found.sources[0, 0] for found in placements] == [0, 15, 30]
    assert groundroll.open_survey("d.rsf").placement(1).sources is None


def test_the_projection_gives_a_published_utm_position():
    """The CN Tower, at 43 38 33.24 N, 79 23 13.7 W: 630084 E, 4833438 N in zone 17."""
    place = np.array([[-(79 + 23 / 60 + 13.7 / 3600), 43 + 38 / 60 + 33.24 / 3600]])
    utm = 0.9996 * projected(place, -81.0)[0] + [500_000, 0]
    np.testing.assert_allclose(utm, [630_084, 4_833_438], atol=1)


def test_a_file_that_changes_is_noticed():
    write_line()
    survey = groundroll.open_survey("line.sgy")
    Path("line.sgy").write_bytes(segy_bytes(DATA[:6]))
    with pytest.raises(GroundrollError, match="changed"):
        survey[0]


def test_an_unknown_option_is_named():
    with pytest.raises(GroundrollError, match="nearest known is linekey"):
        groundroll.open_survey("line.sgy", line_key="ep")
