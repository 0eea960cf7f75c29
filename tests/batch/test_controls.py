import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundroll.batch.controls import choose_controls, steadied
from groundroll.formats.tables.estimates import Row
from groundroll.reading.index import Index


@given(st.integers(1, 200), st.integers(1, 30))
def test_controls_span_the_keys_at_no_more_than_their_spacing(count, spacing):
    index = Index.of([np.arange(count)[::-1, None]])
    controls = choose_controls(index, spacing)
    keys = [index.keys[numbers[0], 0] for numbers in controls]
    assert (keys[0], keys[-1]) == (0, count - 1)
    assert all(0 < step <= spacing for step in np.diff(keys))
    tried = [number for numbers in controls for number in numbers]
    assert len(set(tried)) == len(tried)


def test_each_value_of_a_second_key_has_its_own_controls():
    index = Index.of([np.array([(shot, kind) for shot in range(41) for kind in (12, 14)])])
    names = [index[numbers[0]].name for numbers in choose_controls(index, 20)]
    assert names == ["0:12", "20:12", "40:12", "0:14", "20:14", "40:14"]


def test_one_bad_control_is_outvoted_and_a_trend_is_kept():
    def row(shot, flo, speed, times):
        velocities = tuple(speed + 100 * time for time in times)
        return Row(str(shot), 1, 1, {"flo": flo, "tnmo": times, "vnmo": velocities})

    rows = [row(1, 10, 2000, (0, 2)), row(2, 11, 900, (0, 1, 2)), row(3, 90, 2100, (0, 2))]
    result = steadied([*rows, row(4, 13, 2200, (0, 2))])
    assert [row.values["flo"] for row in result] == [10, 11, 13, 13]
    assert result[1].values["vnmo"] == (2000, 2100, 2200)


@pytest.mark.parametrize(
    "found, kept",
    [([1, 1, 0.2], [1, 1, 1]), ([9, 2, 2, 3], [2, 2, 2, 2]), ([1, 2, 3, 4], [1, 2, 3, 4])],
)
def test_a_bad_control_at_an_end_is_outvoted_too(found, kept):
    rows = [Row(str(shot), 1, 1, {"flo": value}) for shot, value in enumerate(found)]
    assert [row.values["flo"] for row in steadied(rows)] == kept
