"""sfgroundroll: known-answer scores, the injection test on field records, time and memory.

python benchmarks/automatic.py [scores] [seeds] [field] [speed] [--pictures FOLDER]
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import measure
import numpy as np

import groundroll
import reference
from groundroll.quality.injection import cone_region, reflections_for, removed_energy
from groundroll.quality.plot import PlotOptions
from groundroll.quality.plot.figure import picture
from groundroll.quality.plot.section import Section
from groundroll.synthetic import make_shot

# The fast edge of each record's cone in m/s, model-labelled from plots.
CONES = {
    "yilmaz-02": 900,
    "yilmaz-06": 1800,
    "yilmaz-08": 2000,
    "yilmaz-19": 900,
    "yilmaz-25": 750,
    "yilmaz-26": 500,
    "yilmaz-35": 500,
    "yilmaz-40": 350,
    "dune": 900,
    "kaust": 230,
    "texas-line": 500,
    "crooked-line": 900,
}
DUNE_APEX = 0.9
FANS = (0, 400, 650, 1000, 1500, 2200, 3200)
CORNERS = (0, 5, 7, 9, 11, 12.5, 14, 15.5, 17, 19, 22, 26, 30, 35)
FLOOR = 12.0


def signal_of(gather, **options):
    return groundroll.separate(gather, **options).signal


def show(label, values):
    print(f"{label:<26}" + "".join(f"{value:14.1f}" for value in values), flush=True)


def scores():
    cases = [reference.load_case(name) for name in reference.CASES]
    print(" " * 26 + "".join(f"{name:>14}" for name in reference.CASES))
    runs = {
        "default": lambda case: signal_of(case.gather),
        "random=y": lambda case: signal_of(case.gather, random=True),
        "no velocity=": lambda case: signal_of(replace(case.gather, velocity=None)),
        "no velocity=, random=y": lambda case: signal_of(
            replace(case.gather, velocity=None), random=True
        ),
        "clean signal as input": lambda case: signal_of(case.gather.with_samples(case.signal)),
    }
    for label, run in runs.items():
        show(label, [reference.snr(case.signal, run(case)) for case in cases])


def seeds():
    for preset in (*reference.CASES[:5], "land"):
        # First breaks are kept, but are no part of the true signal.
        shots = [make_shot(preset, seed=seed, breaks=0) for seed in (11, 12, 13)]
        for random in (False, True):
            found = [reference.snr(s.signal, signal_of(s.gather, random=random)) for s in shots]
            show(preset + " random=y" * random, found)


def injection(name):
    """The record, its cone, and reflections whose velocity owes nothing to any pick."""
    gather = reference.load_field(name)
    gather = gather.with_samples(gather.samples / np.abs(gather.samples).max())
    region = cone_region(gather, (100, CONES[name]))
    if name == "dune":
        region = gather.times > np.hypot(DUNE_APEX, gather.offsets[:, None] / CONES[name])
    times = np.maximum(gather.times, 0)
    velocity, frequency = (800 + 1500 * times, 60) if name == "kaust" else (1800 + 600 * times, 30)
    return gather, region, reflections_for(gather, region, velocity, frequency)


def linear_filters(gather, region, injected):
    """(kept, removed, signal) of each low-cut plus f-k that keeps the floor."""
    for fan in FANS:
        pair = [gather, gather.with_samples(injected)]
        if fan:
            options = {"method": "fkfilter", "vreject": fan, "vpass": 1.6 * fan}
            pair = [part.with_samples(signal_of(part, **options)) for part in pair]
        for flo in CORNERS:
            data, added = (
                signal_of(part, method="lowcut", flo=flo) if flo else part.samples for part in pair
            )
            kept = reference.snr(injected[region], added[region])
            if kept < FLOOR:
                break
            yield kept, removed_energy(gather, data, region), data


def field(folder):
    print(f"{'':14}  sfgroundroll    strength=2  f-k removes, keeping    sfnmomedian")
    print(f"{'':14}  kept removed  kept removed  as much      12 dB     kept removed")
    for name in CONES:
        gather, region, injected = injection(name)
        both = gather.with_samples(gather.samples + injected)
        picked = groundroll.separate(gather, method="nmomedian", traces=11).estimates
        median = {"method": "nmomedian", "traces": 11, **{k: picked[k] for k in ("tnmo", "vnmo")}}
        results = []
        for options in ({}, {"strength": 2}, median):
            signal = signal_of(gather, **options)
            kept = reference.snr(injected[region], (signal_of(both, **options) - signal)[region])
            results.append((kept, removed_energy(gather, signal, region), signal))
        rivals = list(linear_filters(gather, region, injected))
        tuned = max(rivals, key=lambda rival: rival[1])
        level = max(removed for kept, removed, _ in rivals if kept >= results[0][0])
        row = (*results[0][:2], *results[1][:2], level, tuned[1], *results[2][:2])
        print(f"{name:<12}" + "".join(f"{value:8.1f}" for value in row), flush=True)
        if folder:
            signals = {"sfgroundroll": results[0][2], "low-cut + f-k": tuned[2]}
            signals["sfnmomedian"] = results[2][2]
            sections = [Section.of(gather, title=name)]
            sections += [Section.of(gather, signal, title) for title, signal in signals.items()]
            sections += [
                Section.of(gather, gather.samples - s, "removed") for s in signals.values()
            ]
            options = PlotOptions(tpow=1, columns=7, size=(2.2, 4.5), pclip=90, dpi=80, fontsize=8)
            (folder / f"{name}.png").write_bytes(picture(sections, options))


def speed():
    sizes = {"120 x 750": {}, "1200 x 750": {"nx": 1200, "dx": 4}, "120 x 7500": {"nt": 7500}}
    first = None
    for label, size in sizes.items():
        gather = replace(make_shot(**size).gather, velocity=None)
        ours = measure.cpu_seconds(partial(signal_of, gather), 2)
        peer = measure.cpu_seconds(partial(signal_of, gather, method="nmomedian"), 2)
        first = first or ours
        with tempfile.TemporaryDirectory() as folder:
            words = " ".join(f"{key}={value}" for key, value in size.items())
            measure.run(f"sfgrsynth {words} > d.rsf", folder)
            cost = measure.run("sfgroundroll < d.rsf > s.rsf", folder)
        print(
            f"{label:<12}{ours:6.2f} s, {ours / first:4.1f} x the first, {ours / peer:4.1f} x "
            f"sfnmomedian; the program: {cost.cpu:.1f} s, {cost.megabytes:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["scores", "seeds", "field", "speed"])
    parser.add_argument("--pictures", type=Path, help="folder for a picture of each field record")
    arguments = parser.parse_args()
    parts = {"scores": scores, "seeds": seeds, "speed": speed}
    parts["field"] = partial(field, arguments.pictures)
    for part in arguments.parts:
        if part in ("scores", "field") and not reference.SHARED.is_dir():
            print(f"{part}: skipped, as the reference data are absent", file=sys.stderr)
        else:
            parts[part]()
