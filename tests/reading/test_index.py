import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundroll.errors import DataError
from groundroll.reading.index import Index
from groundroll.reading.keys import header_keys

KEYS = st.lists(st.tuples(st.integers(-2, 3), st.integers(0, 1)), min_size=1, max_size=40)


@given(KEYS, st.integers(1, 7), st.integers(1, 3))
def test_the_index_agrees_with_a_dictionary(keys, block, every):
    gathers = {}
    for trace, key in enumerate(keys):
        gathers.setdefault("{}:{}".format(*key), []).append(trace)
    gathers = dict(list(gathers.items())[::every])
    blocks = (np.array(keys[start : start + block]) for start in range(0, len(keys), block))
    index = Index.of(blocks).selected(1, None, every)
    entries = [index[number] for number in range(len(index))]
    assert [(entry.name, entry.traces.tolist()) for entry in entries] == list(gathers.items())
    written = np.sort(np.concatenate(list(gathers.values())))
    assert all(np.array_equal(written[entry.places], entry.traces) for entry in entries)
    assert index.keys[index.by_key].tolist() == sorted(index.keys.tolist())


def test_a_huge_gather_is_refused_from_its_count():
    with pytest.raises(DataError, match="gather 7 has 2,000,000 x 2,000"):
        Index(np.array([0]), np.array([2_000_000]), np.array([[7]])).require_room(2000)


def test_keys_are_names_or_positions_however_the_list_was_cut():
    assert header_keys(["FLDR,233", "i2,9"]) == ["fldr", "233:i2", "9"]
