"""sfgrbatch with and without the survey pass: quality, time, and growth with the line's length.

python benchmarks/survey_pass.py [generated] [spoilt] [aliased] [nulls] [line] [texas]
    [growth] [--picture FILE]
"""

import argparse
import tempfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from unittest import mock

import measure
import numpy as np
import segyio

import in_process
import reference
from batch_runs import samples_of
from made_surveys import Made, in_band, likeness, projection

TEXAS = reference.SHARED / "field" / "texas-line.sgy"
LINE = reference.SHARED / "hybrid" / "line" / "data.sgy"
NEAR = 1500  # ft
BANDS = ((8, 15), (15, 60))


def both(folder: Path, source: Path | str = "in.sgy") -> dict[str, np.ndarray]:
    """The outputs of survey=n and survey=y. Their costs are printed."""
    command = f"sfgrbatch input={source} jobs=1 survey={{0}} output={{0}}.sgy noise={{0}}-noise.sgy"
    alone, joint = (measure.run(command.format(choice), folder) for choice in "ny")
    print(
        f"  CPU {alone.cpu:.1f} s and {joint.cpu:.1f} s, ratio {joint.cpu / alone.cpu:.2f}; "
        f"{alone.megabytes:.0f} MB and {joint.megabytes:.0f} MB"
    )
    return {choice: samples_of(folder / f"{choice}.sgy") for choice in "ny"}


def scored(folder: Path, title: str, made: Made) -> dict[str, np.ndarray]:
    print(title)
    made.write(folder / "in.sgy")
    outputs = both(folder)
    print("  S/N", *(f"survey={choice} {made.score(x):.1f} dB" for choice, x in outputs.items()))
    return outputs


def generated(folder: Path) -> None:
    for preset in ("crooked-line", "orthogonal"):
        scored(folder, preset, Made.of(preset))
    made = Made.of("straight-line", fault=0.016, anomaly=1, xanomaly=500)
    plain = Made.of("straight-line", fault=0.016)
    for choice, output in scored(folder, "straight-line, with anomaly and fault", made).items():
        anomaly, fault = (
            made.anomaly_recovered(output, plain),
            made.fault_recovered(output, 775, 25),
        )
        print(f"  survey={choice} keeps {anomaly:.0%} of the anomaly, {fault:.0%} of the fault")


def spoilt(folder: Path) -> None:
    made, random = Made.of("straight-line", shots=20), np.random.default_rng(0)
    records = made.headers["fldr"]
    scored(folder, "shuffled", made.take(random.permutation(len(records))))
    scored(folder, "7 of 20 shots missing", made.take(~np.isin(records, (3, 6, 7, 8, 9, 14, 17))))
    for keys in (("sx",), ("sx", "gx")):
        moved = made.moved(10, 300, keys)
        outputs = scored(folder, f"one shot's {' and '.join(keys)} wrong by 300 m", moved)
        print("  that shot", *(f"{made.score(x, records == 10):.1f} dB" for x in outputs.values()))


def nulls(folder: Path) -> None:
    """Whether the pass makes shots agree at times when they share no reflections."""
    size = {"shots": 16, "nx": 48, "nt": 500}
    plain = Made.of("straight-line", **size, events=40)
    shallow = tuple(np.linspace(0.2, 0.7, 7))
    for title, made in {
        "reflections throughout": plain,
        "scrambled below 0.8 s": plain.scrambled(0.8, range(1, 17)),
        "none below 0.7 s": Made.of("straight-line", **size, tevents=shallow, random=0.3),
    }.items():
        print(title)
        made.write(folder / "in.sgy")
        for choice, output in both(folder).items():
            with chdir(folder):
                power = made.stack_power(output, "y.sgy", 1.1, 1.8)
            print(f"  survey={choice} stack power {power:.2f}")


def ablated(folder: Path, made: Made, describe: Callable[[np.ndarray], str]) -> None:
    made.write(folder / "in.sgy")
    for choice, output in both(folder).items():
        print(f"  survey={choice} {describe(output)}")
    for title, target, nothing in (
        ("receiver gathers", "multishot.store.Store.receiver_traces", lambda *_: None),
        (
            "shared dispersion",
            "multishot.receivers.expected_phase_steps",
            lambda turns, *_: 0 * turns,
        ),
    ):
        with chdir(folder), mock.patch(f"groundroll.{target}", nothing):
            in_process.run("sfgrbatch input=in.sgy output=less.sgy survey=y")
        print(f"  without {title} {describe(samples_of(folder / 'less.sgy'))}")


def aliased(folder: Path) -> None:
    """Lines whose receivers are farther apart than their sources."""
    print("straight-line, sources 16 m and receivers 48 m apart")
    made = Made.of("straight-line", shots=72, move=1, nx=108, dx=16).with_fewer_receivers(3)
    ablated(folder, made, lambda x: f"{made.score(x):.2f} dB")
    if reference.SHARED.is_dir():
        print("hybrid/line, sources and receivers exchanged")
        truth = reference.load_hybrid_line()[0]
        order, swapped = reciprocal_line(truth)
        back = np.argsort(order)
        ablated(folder, swapped, lambda x: in_and_out(truth, x[back]))


def in_and_out(truth: reference.Hybrid, output: np.ndarray) -> str:
    return f"inside {truth.inside(output):.2f} dB, outside {truth.outside(output):.2f} dB"


def reciprocal_line(truth: reference.Hybrid) -> tuple[np.ndarray, Made]:
    """The modelled line's receiver gathers as shots, and the order of its traces in them."""
    with segyio.open(LINE, ignore_geometry=True) as file:
        gx, sx = (file.attributes(byte)[:] for byte in (73, 81))
    headers = {"fldr": 1 + np.unique(sx, return_inverse=True)[1], "offset": gx - sx}
    headers |= {"sx": sx, "gx": gx}
    made = Made(truth.gather.samples, truth.signal, np.zeros(len(sx)), headers, truth.gather.dt)
    order = np.lexsort((gx, sx))
    return order, made.take(order)


def line(folder: Path) -> None:
    print("hybrid/line")
    truth = reference.load_hybrid_line()[0]
    for choice, x in both(folder, LINE).items():
        print(f"  survey={choice} {in_and_out(truth, x)}, projection {truth.amplitude(x):.3f}")


def texas(folder: Path, picture: str | None) -> None:
    """The far offsets, which had little ground roll and are other traces, stand for the truth."""
    print("texas-line")
    both(folder, TEXAS)

    def stack(name: Path | str, words: str = "") -> np.ndarray:
        command = f"sfgrstack input={name} tables=y.sgy output=s.sgy overwrite=y tpow=1 {words}"
        measure.run(command, folder)
        return samples_of(folder / "s.sgy")

    far, near, removed = stack("n.sgy", f"minoffset={NEAR + 1}"), {}, {}
    shared = np.s_[far.any(axis=1), 200:1200]
    for choice in "ny":
        near[choice] = stack(f"{choice}.sgy", f"maxoffset={NEAR}")
        removed[choice] = stack(f"{choice}-noise.sgy")
        near_removed = stack(f"{choice}-noise.sgy", f"maxoffset={NEAR}")
        for band in BANDS:
            guide, inner, lost = (
                in_band(x, 0.002, band)[shared] for x in (far, near[choice], near_removed)
            )
            print(
                f"  survey={choice}, {band[0]}-{band[1]} Hz: near stack against far "
                f"{likeness(inner, guide):.3f}; removed there {projection(lost, guide):.1%}"
            )
    if picture:
        titles = ("Near offsets, survey=n", "Near offsets, survey=y", "All that survey=y removed")
        draw(dict(zip(titles, (near["n"], near["y"], removed["y"]))), picture)


def draw(stacks: dict[str, np.ndarray], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((11, 6.5), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    clip = np.quantile(np.abs([*stacks.values()][1][:, 200:1300]), 0.97)
    for panel, (title, stack) in zip(panels, stacks.items()):
        panel.imshow(
            stack.T, "gray", aspect="auto", clim=(-clip, clip), extent=(0, len(stack), 3, 0)
        )
        panel.set(title=title, xlabel="CMP", ylim=(2.6, 0))
    panels[0].set_ylabel("Time (s)")
    figure.savefig(path, dpi=90)


def growth(folder: Path) -> None:
    for shots in (48, 480):
        command = f"sfgrsynth preset=straight-line shots={shots} tfile=h.rsf | sfsegyout > in.sgy"
        measure.run(command, folder)
        cost = measure.run("sfgrbatch input=in.sgy output=y.sgy survey=y jobs=1", folder)
        print(f"{shots} shots: {cost.cpu:.1f} s of CPU, {cost.megabytes:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--picture", help="where to draw the Texas stacks")
    given = parser.parse_args()
    parts = {"generated": generated, "spoilt": spoilt, "aliased": aliased, "nulls": nulls}
    parts |= {"growth": growth}
    if reference.SHARED.is_dir():
        parts |= {"line": line, "texas": lambda folder: texas(folder, given.picture)}
    for name in given.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
