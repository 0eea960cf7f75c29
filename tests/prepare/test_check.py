from pathlib import Path

import numpy as np
import pytest

from field_files import land_shot
from groundroll.formats.rsf_header import Axis
from groundroll.formats.rsf_writer import write_rsf
from in_process import run
from reference import SHARED, needs_shared
from toy_method import header_table, noise

pytestmark = pytest.mark.usefixtures("in_folder")
SPLIT, END_ON = 20.0 * np.arange(-32, 32) + 10, 20.0 * np.arange(1, 33)
PATCH = np.ravel(40.0 * np.arange(-10, 10) + 20 + 1j * np.array([[-210], [-70], [70], [210]]))


def write_line(spread, faults=None, count=8, dt=0.004):
    """``faults`` give a shot's stated source and receivers from the true ones."""
    samples, tables = [], []
    for shot in range(count):
        source = 2000 + 40.0 * shot
        samples.append(land_shot(source, source + spread, 130, seed=shot))
        fault = (faults or {}).get(101 + shot, lambda *true: true)
        at, receivers = fault(complex(source), source + spread + 0j)
        places = {"sx": at.real, "sy": at.imag, "gx": receivers.real, "gy": receivers.imag}
        tables.append(header_table(len(spread), fldr=101 + shot, **places))
    write_rsf("h.rsf", np.concatenate(tables), keys={"length_unit": "m"})
    axes = [Axis(130, 0, dt), Axis(count * len(spread))]
    write_rsf("d.rsf", np.concatenate(samples), axes, {"head": "h.rsf"})


def named(path="d.rsf"):
    done = run(f"sfgrcheck input={path} > found", check=False)
    causes = dict(
        line.removeprefix("record ").split(": ")[:2]
        for line in Path("found").read_text().splitlines()
    )
    assert done.status == 2 * bool(causes), done.stderr
    return causes


FAULTS = {
    "misplaced source": lambda source, receivers: (source + 100, receivers),
    "reversed spread": lambda source, receivers: (source, receivers[::-1]),
    "feet for metres": lambda source, receivers: (source / 0.3048, receivers / 0.3048),
    "metres for feet": lambda source, receivers: (source * 0.3048, receivers * 0.3048),
    "wrong unit or scalar": lambda source, receivers: (source * 100, receivers * 100),
}


@pytest.mark.parametrize("spread", [SPLIT, END_ON, PATCH], ids=["split", "end-on", "3-D"])
def test_each_fault_is_named_with_its_cause_and_no_other_shot_is(spread):
    causes = dict(zip((102, 105, 106, 109, 112), FAULTS))
    write_line(spread, {ffid: FAULTS[cause] for ffid, cause in causes.items()}, count=13)
    assert named() == {str(ffid): cause for ffid, cause in causes.items()}


def test_a_3d_source_is_found_across_the_lines():
    write_line(PATCH, {101: lambda source, receivers: (source + 140j, receivers)}, count=1)
    assert named() == {"101": "misplaced source"}
    x, y = (
        float(word[2:]) for word in Path("found").read_text().rpartition("(")[2][:-2].split(", ")
    )
    assert abs(x) < 20 and abs(y + 140) < 20


@pytest.mark.parametrize(("key", "named_as"), [("sx", "coordinates"), ("offset", "offset field")])
def test_a_slip_in_only_the_coordinates_or_the_offsets_is_named(key, named_as):
    columns = {"sx": 2000, "gx": 2000 + SPLIT, "offset": SPLIT}
    write_line(SPLIT, count=1)
    write_rsf("h.rsf", header_table(64, fldr=101, **columns | {key: columns[key] + 100}))
    assert named() == {"101": "misplaced source"}
    assert f"by its {named_as}, its first breaks" in Path("found").read_text()


def test_faults_of_a_whole_line():
    write_line(SPLIT, count=1, dt=4)
    assert named() == {"101": "milliseconds for seconds"}
    write_rsf("d.rsf", land_shot(0, END_ON), [Axis(250, 0, 0.004), Axis(32, 1, 1, unit="m")])
    assert named() == {"1": "channel numbers for offsets"}


def test_an_oversampled_record_with_hiss_is_still_picked():
    samples = land_shot(200, END_ON, 2000, 0.00025) + 0.05 * noise(32, 2000)
    write_rsf("d.rsf", samples, [Axis(2000, 0, 0.00025), Axis(32, 20, 20, unit="m")])
    assert named() == {"1": "misplaced source"}


def test_noise_is_not_judged():
    write_rsf("d.rsf", noise(48, 200), [Axis(200, 0, 0.004), Axis(48, 10, 10, unit="m")])
    assert "record 1 shows too few" in run("sfgrcheck input=d.rsf table=t.tsv").stderr
    assert Path("t.tsv").read_text().splitlines()[2].startswith("1\tunchecked")


def test_sfgrbatch_warns_before_it_filters():
    write_line(SPLIT, {102: FAULTS["misplaced source"]}, count=2)
    command = "sfgrbatch input=d.rsf output=s.rsf flow='sflowcut flo=9' checkevery=0"
    assert not run(command).stderr
    assert "warning: record 102: misplaced source" in run(f"{command} verify=y").stderr


@needs_shared
def test_three_spoilt_shots_of_the_reference_line():
    content = np.fromfile(SHARED / "hybrid" / "line" / "data.sgy", np.uint8)
    words = content[3600:].view(">i4").reshape(48, 120, -1)
    for shot, metres in ((5, 100), (20, -100)):
        words[shot, :, 18] += metres
        words[shot, :, 9] -= metres
    words[33, :, 60:] = words[33, ::-1, 60:].copy()
    content.tofile("line.sgy")
    causes = {"106": "misplaced source", "121": "misplaced source", "134": "reversed spread"}
    assert named("line.sgy") == causes
    assert not named(SHARED / "field" / "texas-line.sgy")
