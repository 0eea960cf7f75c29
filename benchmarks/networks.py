"""sfinrsep and sfdipsep: the default against preset=paper, and their quality, time and memory.

    python benchmarks/networks.py [ablation] [race] [quality] [cost] [field] [--busy]

With no words it runs all five, in about nine minutes. It needs the reference data (../shared).
The race is timed by the wall clock on two cores or, with --busy, by CPU time on one.
"""

import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import ablations
import measure
import numpy as np

import groundroll
from groundroll.analysis.velocity import nmo_velocity
from groundroll.methods import find_method
from groundroll.methods.dipsep.fast import running_mean
from groundroll.operators.moveout import Moveout
from groundroll.quality.injection import injection_test
from groundroll.quality.scores import snr, ssim
from groundroll.separator.contract import Separator
from groundroll.separator.method import Context
from groundroll.synthetic import make_shot
from reference import SHARED, load_case, load_field, read_packed

BUSY = "--busy" in sys.argv
CORES, CLOCK = (1, time.process_time) if BUSY else (2, time.perf_counter)
RACES = {"inrsep": "three-events", "dipsep": "patch-3d"}


def curve(method, case, every, **options):
    """Seconds and S/N as the reflections are learned, and the result."""
    ticks = []
    context = Context(
        threads=CORES,
        wanted=frozenset({"snapshots", "groundroll"}),
        progress=lambda done, _: ticks.append((done, CLOCK())),
    )
    options["snapiter"] = tuple(range(every, 100 * every, every))
    start = CLOCK()
    result = Separator(find_method(method), options)(case.gather, context)
    last_stage = max(index for index, (done, _) in enumerate(ticks) if done == 1)
    reached = dict(ticks[last_stage:-1])
    points = [
        (reached[taken.iteration] - start, snr(case.signal, taken.samples))
        for taken in result.findings[0].attachments["snapshots"].taken
        if taken.stage == "reflections" and taken.iteration in reached
    ]
    return [*points, (CLOCK() - start, snr(case.signal, result.signal))], result


def ground_roll_ssim(case, result):
    truth = read_packed(case.folder / "groundroll.rsf")[0]
    return ssim(truth, result.panels["groundroll"].reshape(truth.shape))


def race():
    """The paper's best S/N is read off the true signal, which favours the paper."""
    for method, name in RACES.items():
        case = load_case(name)
        groundroll.separate(make_shot(nx=12, nt=100).gather, method=method)  # Imports and compiles.
        ours, result = curve(method, case, 1 if method == "inrsep" else 10)
        theirs, published = curve(method, case, 25, preset="paper", back="inverse")
        seconds, best = max(theirs, key=lambda point: point[1])
        sooner = next((at for at, score in ours if score >= best), np.inf)
        print(
            f"sf{method} on {name}: preset=paper is best, {best:.1f} dB, at {seconds:.1f} s, and "
            f"ends with {theirs[-1][1]:.1f} dB at {theirs[-1][0]:.1f} s. The default passes that "
            f"at {sooner:.2f} s, {seconds / sooner:.0f} times sooner, and ends with "
            f"{ours[-1][1]:.1f} dB at {ours[-1][0]:.1f} s."
        )
        if method == "dipsep":
            scores = [ground_roll_ssim(case, found) for found in (published, result)]
            print("  SSIM of the ground roll: preset=paper {:.4f}, default {:.4f}".format(*scores))
        # Flattening the result gives the network's output again, with no second training.
        nmo = Moveout.nmo(case.gather, case.gather.velocity)
        adjoint = nmo.flatten_adjoint(nmo.flatten(published.signal))
        print(f"  preset=paper, returning by the adjoint: {snr(case.signal, adjoint):.1f} dB")


def without_the_sine_network(gather):
    def fit(flat, options, training):
        return flat.recorded(running_mean(flat, flat.level()))

    with patch("groundroll.methods.inrsep.fast.fit", fit):
        return signal_of("inrsep", gather)


def without_the_unet(gather):
    def draw(stage, target, training, niter):
        return target.flat.recorded(running_mean(target.flat, target.level))

    with patch("groundroll.methods.dipsep.learning.draw", draw):
        return signal_of("dipsep", gather)


def ablation():
    """In a network's place stands a weighted running mean across the traces."""
    inrsep = partial(signal_of, "inrsep")
    variants = {
        "sfinrsep": inrsep,
        "untrained": partial(inrsep, lr=1e-12),
        "untrained, mu=10": partial(inrsep, lr=1e-12, mu=10),
        "no network": without_the_sine_network,
    }
    ablations.compare(variants, velocity=True)
    variants = {"sfdipsep": partial(signal_of, "dipsep"), "no U-Net": without_the_unet}
    ablations.compare(variants, velocity=True)


def quality():
    for seed in range(3):
        shot = make_shot("three-events", seed=seed)
        score = snr(shot.signal, signal_of("inrsep", shot.gather))
        print(f"sfinrsep on sfgrsynth preset=three-events seed={seed}: {score:.1f} dB")


def cost():
    """Whole programs, start-up included."""
    with tempfile.TemporaryDirectory() as folder:
        measure.run("sfgrsynth nt=3801 dt=0.002 nx=250 dx=32 velocity=v.rsf > large.rsf", folder)
        for method, name in RACES.items():
            case = Path(SHARED, "cases", name)
            inputs = {
                name: f"< {case}/data.rsf offset={case}/offset.rsf velocity={case}/velocity.rsf",
                "3801 x 250": "< large.rsf velocity=v.rsf",
            }
            if method == "inrsep":
                inputs["3801 x 250, one epoch of preset=paper"] = (
                    "< large.rsf preset=paper epochs=1"
                )
            else:
                inputs["3801 x 250, 20 iterations"] = inputs.pop("3801 x 250") + " niter=20"
            for label, arguments in inputs.items():
                spent = measure.run(f"sf{method} {arguments} > signal.rsf", folder)
                print(
                    f"sf{method} on {label}: {spent.wall:.1f} s, {spent.cpu:.1f} s of CPU, "
                    f"{spent.megabytes:.0f} MB",
                )


def signal_of(method, gather, **options):
    return groundroll.separate(gather, method=method, **options).signal


def field():
    """The injection test, with the velocity picked once, on the record as it is."""
    for name in ("yilmaz-06", "yilmaz-26"):
        gather = load_field(name)
        gather = replace(gather, velocity=nmo_velocity(gather)[0])
        for method in ("fkfilter", *RACES):
            found = injection_test(partial(signal_of, method), gather)
            print(f"{name} sf{method}: kept {found.kept:.1f} dB, removed {found.removed:.1f} dB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ablation, race, quality, cost, field)}
    words = [word for word in sys.argv[1:] if word != "--busy"]
    sys.stdout.reconfigure(line_buffering=True)
    if unknown := set(words) - set(parts):
        sys.exit(f"unknown part {unknown.pop()}; choose from {', '.join(parts)}")
    for word in words or parts:
        parts[word]()
