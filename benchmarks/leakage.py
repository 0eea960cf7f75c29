"""How the report's figures and verdict compare with true S/N, and what taking them costs.

    python benchmarks/leakage.py [--synthetic] [picture.png]

It uses the hybrids beside the checkout, or else generated shots.
"""

import argparse
import warnings
from collections import Counter

import measure
import numpy as np
from matplotlib.figure import Figure
from scipy.stats import spearmanr

import reference
from groundroll import open_survey
from groundroll.gather import Gather
from groundroll.methods.chain import parse_chain
from groundroll.quality.examine import Examination, examine
from groundroll.quality.injection import RepeatedChain
from groundroll.quality.measures import MEASURES
from groundroll.quality.record import Record
from groundroll.quality.verdict import MOST_DAMAGE, MOST_LEFT, judge
from groundroll.synthetic import make_shot
from spoilt_results import low_cut, mixed, spoilt

HYBRID = reference.SHARED / "hybrid"
BLIND = ("damage", "left", "added", "removed", "agreement", "kept")
CHAINS = (
    "sfgroundroll",
    "sfgroundroll strength=0.5",
    "sfgroundroll random=y",
    "sfradialfilter",
    "sfpefsep",
    "sfradonsep",
    "sflowcut",
    "sflowcut flo=12",
    "sffkfilter",
    "sfnmomedian",
)
# True S/N in dB, inside the cone and outside it. A mute scores 0 inside.
GOOD, BAD = (1.0, 15.0), (-6.0, 9.0)


def hybrids():
    """Each gather, its signal, and weights: positive inside the cone, and negative outside."""
    for folder in sorted(HYBRID.glob("hybrid-*")):
        data, offsets, signal, weights = (
            reference.read_packed(folder / f"{name}.rsf")[0]
            for name in ("data", "offset", "signal", "weight")
        )
        yield Gather(data, 0.004, offsets.ravel()), signal, weights


def synthetics():
    for preset in ("split-spread", "receiver-line", "scattered", "land"):
        for shot in (make_shot(preset, seed=seed) for seed in (11, 12)):
            gather = shot.gather
            inside = gather.times * 1000 > np.abs(gather.offsets)[:, None]
            yield gather, shot.signal, np.where(inside, 1, -1) * gather.times


def assess(gather, truth, weights):
    """A row for each result: its figures, its true S/N, and its verdict."""
    examination = Examination.of(gather)
    chains = {text: RepeatedChain(parse_chain(text)) for text in CHAINS}
    results = {text: chain(gather) for text, chain in chains.items()}
    for name, signal in (results | spoilt(gather, truth) | {"true": truth}).items():
        found = examination.assess(signal.astype(np.float32), chains.get(name), True)
        row = {**found.figures, "name": name}
        for zone, where in (("inside", weights > 0), ("outside", weights < 0)):
            row[zone] = reference.snr((weights * truth)[where], (weights * signal)[where])
        yield row | {"status": judge([Record("", found.figures, details=found.details)]).status}


def print_rankings(gathers):
    print(
        "Rank correlation with true S/N on one gather, signed so that 1 is right: median (lowest)"
    )
    groups = {
        "inside, among separators": ("inside", CHAINS),
        "outside, among all": ("outside", None),
    }
    for title, (zone, names) in groups.items():
        print(f"  {title}")
        for name in BLIND:
            values = []
            for rows in gathers:
                rows = [r for r in rows if name in r and (not names or r["name"] in names)]
                rho = spearmanr([r[zone] for r in rows], [r[name] for r in rows])[0]
                values.append((MEASURES[name].better or 1) * rho)
            print(f"    {name:<11}{np.nanmedian(values):6.2f} ({np.nanmin(values):.2f})")


def print_verdicts(rows):
    groups = {
        "exact": [r for r in rows if r["name"] == "true"],
        "sfgroundroll": [r for r in rows if r["name"] == "sfgroundroll"],
        f"separators at {GOOD} dB or better": [
            r
            for r in rows
            if r["name"] in CHAINS and r["inside"] >= GOOD[0] and r["outside"] >= GOOD[1]
        ],
        f"results under either of {BAD} dB": [
            r for r in rows if r["inside"] < BAD[0] or r["outside"] < BAD[1]
        ],
    }
    for title, group in groups.items():
        print(f"  {title}: {dict(Counter(row['status'] for row in group))}")
    for name in ("damage", "left", "added"):
        values = [row[name] for row in groups["exact"] if name in row]
        print(f"  exact results have {name} {min(values):.1f} to {max(values):.1f}")


def print_line():
    data, truth = (open_survey(HYBRID / "line" / name) for name in ("data.sgy", "signal.sgy"))
    (default,) = parse_chain("sfgroundroll")
    faults = {"107": "weaker", "122": "left", "140": "mixed"}
    records = {}
    for shot, known in zip(data, truth):
        gather, signal = shot.gather, known.gather.samples
        examination, ours = Examination.of(gather), default(gather).signal
        results = {
            "the true signal": signal,
            "sfgroundroll": ours,
            "a 25 Hz low-cut": low_cut(gather, 33),
            "a nine-trace mix": mixed(gather.samples),
            "a copy": gather.samples,
            f"sfgroundroll, spoilt on {', '.join(faults)}": spoilt(gather, ours).get(
                faults.get(shot.name), ours
            ),
        }
        for name, result in results.items():
            found = examination.assess(result.astype(np.float32))
            records.setdefault(name, []).append(
                Record(shot.name, found.figures, details=found.details)
            )
    for name, rows in records.items():
        print(f"  {name}: {judge(rows).headline}")


def draw(rows, path):
    figure = Figure((9, 3.4), layout="constrained")
    pairs = ("damage", "outside", MOST_DAMAGE), ("left", "inside", MOST_LEFT)
    for axes, (name, zone, limit) in zip(figure.subplots(1, 2), pairs):
        for status, colour in (("pass", "tab:green"), ("fail", "tab:red")):
            chosen = [r for r in rows if r["status"] == status and name in r]
            x, y = np.array([(r[name], r[zone]) for r in chosen]).T
            axes.plot(
                x.clip(-20, 120), y.clip(max=40), ".", color=colour, markersize=4, label=status
            )
        axes.axvline(limit, color="grey", linestyle="--")
        axes.set(xlabel=MEASURES[name].heading, ylabel=f"True S/N {zone} the cone (dB)")
        axes.grid(alpha=0.3)
    axes.legend(title="Verdict")
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("picture", nargs="?")
    parser.add_argument("--synthetic", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    is_real = HYBRID.is_dir() and not arguments.synthetic
    gathers = [list(assess(*case)) for case in (hybrids() if is_real else synthetics())]
    print_rankings(gathers)
    print("Verdicts")
    print_verdicts(rows := [row for rows in gathers for row in rows])
    if is_real:
        print("The modelled line")
        print_line()
    shot = make_shot()
    (lowcut,) = parse_chain("sflowcut")
    ours = measure.cpu_seconds(lambda: examine("1", shot.gather, shot.signal))
    peer = measure.cpu_seconds(lambda: lowcut(shot.gather))
    print(f"Examining 120 x 750 samples: {ours:.3f} s, {ours / peer:.1f} times a default sflowcut")
    if arguments.picture:
        draw(rows, arguments.picture)


if __name__ == "__main__":
    main()
