"""The stacker that sfgrstack and the report share, against sums that are taken by hand."""

import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundroll.multishot.stack import Flattened, Stack


@given(st.lists(st.integers(-1, 3), min_size=2, max_size=12), st.booleans())
def test_a_stack_is_the_mean_of_the_live_samples_however_it_is_summed(bins, is_on_disk):
    bins, random = np.array(bins), np.random.default_rng(len(bins))
    is_live = random.random((len(bins), 5)) < 0.7
    versions = (random.normal(size=(2, len(bins), 5)) * is_live).astype(np.float32)
    with tempfile.TemporaryFile() as file:
        first, rest = Stack.empty(4, 2, 5, file if is_on_disk else None), Stack.empty(4, 2, 5)
        first.add(bins[:1], Flattened(is_live[:1], versions[:, :1]))
        rest.add(bins[1:], Flattened(is_live[1:], versions[:, 1:]))
        stack = first + rest
    for number in range(4):
        own = bins == number
        fold, sums = is_live[own].sum(axis=0), versions[:, own].sum(axis=1)
        assert stack.folds()[number] == fold.max()
        assert stack.means()[:, number] == pytest.approx(sums / np.maximum(fold, 1), abs=1e-5)


def test_flattening_lines_up_a_hyperbola_and_mutes_its_stretch():
    times = 0.1 + 0.004 * np.arange(300)
    delays = np.array([[0.0], [0.3], [0.6]])
    traces = np.exp(-(((times - np.hypot(0.8, delays)) / 0.02) ** 2)).astype(np.float32)
    flat = Flattened.of([traces], np.hypot(times, delays), 0.004, t0=0.1, stretch=0.5)
    assert times[flat.versions[0].argmax(axis=1)] == pytest.approx([0.8] * 3)
    # The stretch is t / tau - 1, which is a half where tau is delay / sqrt(1.25).
    first_live = times[flat.is_live.argmax(axis=1)]
    assert first_live[1:] == pytest.approx(delays[1:, 0] / np.sqrt(1.25), abs=0.005)
