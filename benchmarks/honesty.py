"""What S/N on ordinary gathers misses: false reflections, other scales, first arrivals and dips.

python benchmarks/honesty.py [PART ...] [--method NAME] [--pictures FOLDER]

The parts are nulls, scales, crossed, quiet, arrivals, confidence, twins, dips, generated, distant
and awkward. The last four run from a clone alone; the others need the reference data.
"""

import argparse
import sys
import warnings
from functools import partial
from pathlib import Path

import measure  # noqa: F401 (it puts the tests' helpers on the path)
import numpy as np
from matplotlib.figure import Figure

import groundroll
import hard_records as hard
import reference
from groundroll.analysis.scale import scale_of
from groundroll.operators.smoothing import running_rms
from groundroll.synthetic import make_shot

SCRAMBLED_FROM, JUDGED = 1.2, (1.5, 2.6)  # s


def show(label, *values):
    print(f"{label:<26}" + "".join(f"{value:8.2f}" for value in values), flush=True)


def hybrids():
    return map(reference.load_hybrid, reference.HYBRIDS)


def nulls(clean):
    print("continuity when scrambled, mean and worst; of the true record; lowest level in dB")
    for name, count in {"whole spread": None, "24 nearest traces": 24}.items():
        rows = []
        for seed, hybrid in enumerate(hybrids()):
            near = np.sort(np.argsort(np.abs(hybrid.gather.offsets))[:count])
            gather = hybrid.gather.take(near)
            false, true = clean(hard.scrambled(gather, SCRAMBLED_FROM, seed)), clean(gather)
            weight = np.maximum(hybrid.weight[near], 0) * (gather.times > 1.4)
            level = np.sum((weight * false) ** 2) / np.sum((weight * hybrid.signal[near]) ** 2)
            scores = [hard.continuity(gather, output, *JUDGED) for output in (false, true)]
            rows.append([*scores, 10 * np.log10(level)])
        false, true, level = np.transpose(rows)
        show(name, false.mean(), false.max(), true.mean(), level.min())


def scales(clean):
    print("mean S/N inside the cone, and the median outside")
    for name, factors in {"as recorded": (1, 1, 1), **hard.SURVEYS}.items():
        rows = []
        for hybrid in hybrids():
            output = clean(hard.rescaled(hybrid.gather, *factors))[:, : hybrid.gather.nsamples]
            hybrid.weight[:, -25:] = 0  # Where a lengthened record fades.
            rows.append([hybrid.inside(output), hybrid.outside(output)])
        show(name, np.mean(rows, axis=0)[0], np.median(rows, axis=0)[1])


def crossed(clean):
    scores = [cross.inside(clean(cross.gather)) for cross in hard.crosses()]
    show(f"mean and worst of {len(scores)}", np.mean(scores), min(scores))


def quiet(clean):
    print("median and least S/N of the hybrids' signals, given with no ground roll")
    scores = []
    for hybrid in hybrids():
        output = clean(hybrid.gather.with_samples(hybrid.signal))
        scores.append(reference.snr(hybrid.weight * hybrid.signal, hybrid.weight * output))
    show(f"{len(scores)} records", np.median(scores), min(scores))


def arrivals(clean):
    print("from 5 m out: the share kept (10th percentile), and dB gained ahead (90th)")
    for number, (gather, picks) in enumerate(hard.hammer_shots(), 1):
        used = (np.abs(gather.offsets) >= 5) & np.isfinite(picks)
        kept, gained = hard.arrivals_kept(gather.take(used), clean(gather)[used], picks[used], 0.01)
        show(f"hammer shot {number}", np.quantile(kept, 0.1), np.quantile(gained, 0.9))


def confidence(_):
    print("confidence=, its mean, the measured share of known signal, and the share of samples")
    said, measured = [], []
    for hybrid in hybrids():
        result = groundroll.separate(hybrid.gather, outputs=("confidence",))
        said.append(result.panels["confidence"][hybrid.weight != 0])
        measured.append(hard.known_share(hybrid.signal, result.signal, 16)[hybrid.weight != 0])
    said, measured = np.concatenate(said), np.concatenate(measured)
    bins = np.minimum(5 * said, 4).astype(int)
    for step in np.unique(bins):
        members = bins == step
        label = f"{step / 5:.1f} to {(step + 1) / 5:.1f}"
        show(label, said[members].mean(), measured[members].mean(), members.mean())


def twins(clean, folder):
    """Draws each field record after AGC, beside its twin whose later part is scrambled."""
    folder.mkdir(parents=True, exist_ok=True)
    records = {name: reference.load_field(name) for name in reference.FIELD_RECORDS}
    records["hammer"] = next(hard.hammer_shots())[0]
    for name, gather in records.items():
        period = scale_of(gather).period
        twin = hard.scrambled(gather, min(38 * period, 0.4 * gather.times[-1]))
        panels = {"Input": gather.samples, "Output": clean(gather)}
        panels |= {"Scrambled input": twin.samples, "Its output": clean(twin)}
        figure = Figure((12, 5), layout="constrained")
        for axes, (title, samples) in zip(figure.subplots(1, 4, sharey=True), panels.items()):
            gained = samples / (running_rms(samples, round(12 * period / gather.dt)) + 1e-30)
            extent = 0, gather.ntraces, gather.times[-1], gather.t0
            axes.imshow(gained.T, "gray", vmin=-2.5, vmax=2.5, aspect="auto", extent=extent)
            axes.set(title=title, xlabel="Trace", ylim=(min(100 * period, extent[2]), 0))
        figure.axes[0].set_ylabel("Time (s)")
        figure.savefig(folder / f"{name}.png", dpi=80)


def dips(clean):
    print("the share that comes back of one more event")
    gather, events = hard.steep_events()
    without = clean(gather)
    for name, event in events.items():
        change = clean(gather.with_samples(gather.samples + event)) - without
        show(name, np.vdot(change, event) / np.vdot(event, event))


def generated(clean):
    print("S/N, and the reflections' amplitude")
    shots = {"soft ground": hard.SOFT_GROUND, "hard rock": hard.HARD_ROCK}
    for name, changes in (
        shots | {"dip=35": {"dip": 35}, "statics=0.02": {"statics": 0.02}}
    ).items():
        shot = make_shot(**changes)
        output = clean(hard.offsets_only(shot.gather))
        amplitude = np.vdot(output, shot.signal) / np.vdot(shot.signal, shot.signal)
        show(name, reference.snr(shot.signal, output), amplitude)


def distant(clean):
    print("mean and worst S/N, on lines 300 to 1200 m from the source")
    scores = []
    for seed, y0 in enumerate(range(300, 1201, 100), 300):
        shot = make_shot(seed=seed, y0=y0, nx=60, nt=600)
        scores.append(reference.snr(shot.signal, clean(hard.offsets_only(shot.gather))))
    show("10 lines", np.mean(scores), min(scores))


def awkward(clean):
    print("mean and worst S/N of four shots, after a gain by time")
    for name, changes in hard.AWKWARD.items():
        scores = []
        for shot in (make_shot(**changes, seed=seed) for seed in range(500, 504)):
            output, gain = clean(hard.offsets_only(shot.gather)), shot.gather.times
            scores.append(reference.snr(shot.signal * gain, output * gain))
        show(name, np.mean(scores), min(scores))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--method", default="groundroll")
    parser.add_argument("--pictures", type=Path, default=Path("build/twins"), help="for twins")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", groundroll.GroundrollWarning)
    from_clone = {part.__name__: part for part in (dips, generated, distant, awkward)}
    parts = {part.__name__: part for part in (nulls, scales, crossed, quiet, arrivals, confidence)}
    parts |= {"twins": partial(twins, folder=arguments.pictures)} | from_clone
    for part in arguments.parts or parts:
        if part in from_clone or reference.SHARED.is_dir():
            parts[part](lambda gather: groundroll.separate(gather, method=arguments.method).signal)
        else:
            print(f"{part}: skipped, as the reference data are absent", file=sys.stderr)
