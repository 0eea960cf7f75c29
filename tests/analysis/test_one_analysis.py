"""A gather has one cone, one velocity and one set of statics, whichever program asks."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import groundroll
from groundroll.analysis.bad_traces import find_bad_traces
from groundroll.analysis.cone import measure_ground_roll
from groundroll.analysis.scale import in_standard_units, scale_of
from groundroll.analysis.statics import align
from groundroll.analysis.velocity import nmo_velocity
from groundroll.cli.commands.blocks.options import VelpickOptions
from groundroll.cli.commands.blocks.velpick import _Picker
from groundroll.gather import STANDARD, Gather
from groundroll.methods.groundroll.aligner import PASSES
from groundroll.methods.groundroll.start import find_start
from groundroll.quality.examine import Examination
from groundroll.reading.resolver import Shot
from groundroll.synthetic import make_shot

pytestmark = pytest.mark.filterwarnings("ignore::groundroll.errors.GroundrollWarning")


@pytest.fixture(scope="module")
def gather():
    """Faults would lead apart any program that measured before mending them."""
    gather = make_shot(nx=48, nt=350, seed=4, statics=0.003).gather
    samples = 3e4 * gather.samples
    samples[20, 200] = 1e12
    samples[30] *= 500
    return Gather(samples, gather.dt, gather.offsets)


@pytest.fixture(scope="module")
def picks(gather):
    picker = _Picker(VelpickOptions(verb=True), 1.0, STANDARD, gather.dt)
    values = picker(Shot("1", gather, None, None, np.arange(gather.ntraces))).row.values
    assert values["ground_roll"] == "found" and values["reflections"] > 2
    return values


@pytest.mark.parametrize(
    ("method", "options", "names"),
    [
        ("groundroll", {}, {"tnmo": "tnmo", "vnmo": "vnmo"}),
        ("radialfilter", {}, {"fanmax": "vmax", "ftop": "fmax", "fpeak": "fpeak"}),
        ("pefsep", {"passes": 0, "niter": 1}, {"vcone": "vmax"}),
        ("fkfilter", {"nmo": True}, {"vcone": "vmax", "fcut": "fmax", "vnmo": "vnmo"}),
        ("radonsep", {"kind": "hyperbolic"}, {"vcone": "vmax", "fcut": "fmax", "vnmo": "vnmo"}),
        ("lvmlra", {"model": "none", "niter": 1}, {"tnmo": "tnmo", "vnmo": "vnmo"}),
        ("nmomedian", {}, {"tnmo": "tnmo", "vnmo": "vnmo"}),
    ],
)
def test_separators_report_what_sfvelpick_does(gather, picks, method, options, names):
    estimates = groundroll.separate(gather, method=method, **options).estimates
    for theirs, picked in names.items():
        assert np.ravel(estimates[theirs]).tolist() == np.ravel(picks[picked]).tolist()


@pytest.mark.parametrize(
    ("method", "options", "caller"),
    [
        ("groundroll", {}, "groundroll.aligner"),
        ("lvmlra", {"model": "none", "niter": 1}, "lvmlra.separate"),
        ("inrsep", {"epochs": 1}, "neural.flattening"),
        ("dipsep", {"niter": 1}, "neural.flattening"),
    ],
)
def test_separators_use_the_same_statics(gather, monkeypatch, method, options, caller):
    if caller == "neural.flattening":
        pytest.importorskip("torch")
    used = []

    def watched(*arguments):
        used.append(align(*arguments))
        return used[-1]

    monkeypatch.setattr(import_module(f"groundroll.methods.{caller}"), "align", watched)
    groundroll.separate(gather, method=method, **options)
    mended = find_bad_traces(gather).mended
    mended = replace(mended, scale=scale_of(gather))
    velocity = nmo_velocity(mended)[0]
    if method == "groundroll":
        mended = replace(mended, scale=find_start(mended, np.arange(mended.ntraces)).scale)
    else:
        mended = measure_ground_roll(mended)[0]
    passes = [PASSES] * (method == "groundroll")
    expected = align(in_standard_units(mended), velocity / mended.scale.speed, *passes).statics
    assert expected.std() > 5e-4
    np.testing.assert_allclose(used[0].statics, expected, atol=2e-5)


def test_the_report_measures_within_that_cone_and_along_that_velocity(gather, picks):
    examination = Examination.of(gather)
    assert examination.cone == (picks["vmin"], picks["vmax"])
    velocity = np.interp(gather.times, picks["tnmo"], picks["vnmo"])
    np.testing.assert_array_equal(examination.yardstick.velocity, velocity)
