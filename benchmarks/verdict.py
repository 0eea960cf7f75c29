"""How often the verdict passes a bad result or doubts a good one, and what checking costs.

    python benchmarks/verdict.py [PART ...] [--list] [--seed 1900]

The parts are scales, crossed, generated, separators, line and speed. Only generated and speed run
from a clone alone; the others need the reference data. --list names each wrong verdict.
--seed draws the generated shots, the crosses' levels, and the edges of the windows that are spoilt.

A result is bad by its true signal, never by a figure of ours. It has a fault that was put there,
and large enough to matter; or it is a separator's, and has a true S/N under ``BAD``.
"""

import argparse
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from dataclasses import replace

import measure
import numpy as np
from scipy.stats import spearmanr

import hard_records as hard
import harms
import reference
from groundroll import open_survey, separate
from groundroll.analysis.velocity import nmo_velocity
from groundroll.methods.chain import parse_chain
from groundroll.quality.examine import Examination
from groundroll.quality.measures import MEASURES
from groundroll.quality.verdict import judge
from groundroll.synthetic import make_shot
from spoilt_results import low_cut, mixed, spoilt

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
KINDS = ("time", "band", "offset", "noise left", "false events", "whole")
LINES = {"small": "shots=48 nx=120", "large": "shots=16 nx=240 dx=12.5 nt=1500 dt=0.002 events=40"}
REPEATS = 3


def trials(case, seed):
    """Each input with its results. The second has no reflections to find in its later part."""
    ours, velocity = separate(case.gather).signal, nmo_velocity(case.gather)[0]
    results = [("true", "", case.signal), ("sfgroundroll", "", ours)]
    for start, good in {"true signal": case.signal, "sfgroundroll's": ours}.items():
        ruined = harms.ruined(case, good, velocity, seed)
        results += [(kind, f"{start}, {name}", x) for kind, name, x in ruined]
    yield case.gather, results
    gather, noise = harms.without_late_reflections(case.gather, case.signal, seed)
    smoothed = harms.smoothed_into_events(gather, noise, velocity, case.weight)
    yield gather, [("false events", name, signal) for name, signal in smoothed]


def verdict_of(examination, signal):
    assessment = examination.assess(signal.astype(np.float32))
    return judge([examination.brief_record("1", assessment)])


def count_passes(cases, surveys):
    """Print, for each survey's scale, how many results of each kind pass."""
    counts = {name: defaultdict(Counter) for name in surveys}
    for number, case in enumerate(cases, 1):
        for original, results in trials(case, ARGUMENTS.seed + number):
            for survey, factors in surveys.items():
                gather = hard.rescaled(original, *factors)
                examination, length = Examination.of(gather), original.nsamples
                # A longer record fades into hiss, which every result leaves as it is.
                fade = np.minimum(np.arange(length, 0, -1) / 25, 1) if factors[2] > 1 else 1
                for kind, name, signal in results:
                    whole = np.hstack([signal * fade, gather.samples[:, length:]])
                    verdict = verdict_of(examination, whole)
                    counts[survey][kind][verdict.status] += 1
                    if ARGUMENTS.list and (verdict.status == "pass") == (kind in KINDS):
                        print(f"  {survey}, gather {number}, {kind} {name}: {verdict}"[:230])
    print(f"{'passes':<21}" + "".join(f"{x:>13}" for x in ("true", "sfgroundroll", *KINDS, "bad")))
    for survey, kinds in counts.items():
        kinds["bad"] = sum((kinds[kind] for kind in KINDS), Counter())
        shown = (kinds[kind] for kind in ("true", "sfgroundroll", *KINDS, "bad"))
        cells = "".join(f"{x['pass']} of {x.total()}".rjust(13) for x in shown)
        print(f"{survey:<21}{cells}{100 * kinds['bad']['pass'] / kinds['bad'].total():6.1f} %")


def hybrids():
    return map(reference.load_hybrid, reference.HYBRIDS)


def scales():
    count_passes(hybrids(), {"as recorded": (1, 1, 1), **hard.SURVEYS})


def crossed():
    """Each hybrid's signal under each other's noise, at a level that the seed draws."""
    random, cases = np.random.default_rng(ARGUMENTS.seed), []
    for case in hard.crosses():
        noise = random.uniform(0.8, 1.6) * (case.gather.samples - case.signal)
        cases.append(replace(case, gather=case.gather.with_samples(case.signal + noise)))
    count_passes(cases, {"crossed": (1, 1, 1)})


def generated():
    cases = []
    for preset in ("split-spread", "receiver-line", "scattered", "land"):
        for shot in (make_shot(preset, seed=ARGUMENTS.seed + n) for n in range(3)):
            gather = hard.offsets_only(shot.gather)
            inside = gather.times * 1000 > np.abs(gather.offsets)[:, None]
            cases.append(
                reference.Hybrid(gather, shot.signal, np.where(inside, 1, -1) * gather.times)
            )
    count_passes(cases, {"generated": (1, 1, 1)})


def separators():
    statuses, correlations = defaultdict(Counter), defaultdict(list)
    for case in hybrids():
        examination, rows = Examination.of(case.gather), []
        for text in CHAINS:
            signal = parse_chain(text)[0](case.gather).signal
            inside, outside = case.inside(signal), case.outside(signal)
            is_good, is_bad = (
                inside >= GOOD[0] and outside >= GOOD[1],
                inside < BAD[0] or outside < BAD[1],
            )
            group = "good" if is_good else "bad" if is_bad else "between"
            statuses[group][verdict_of(examination, signal).status] += 1
            rows.append(
                {"inside": inside, "outside": outside, **examination.assess(signal).figures}
            )
        for name, zone in {"damage": "outside", "loss": "outside", "agreement": "inside"}.items():
            rho = spearmanr([row[zone] for row in rows], [row[name] for row in rows])[0]
            correlations[name, zone].append(MEASURES[name].better * rho)
    for group, counts in statuses.items():
        print(f"{group} results: {dict(counts)}")
    for (name, zone), values in correlations.items():
        print(
            f"rank correlation of {name} with true S/N {zone} the cone: median "
            f"{np.median(values):.2f}, lowest {min(values):.2f}"
        )


def line():
    folder = reference.SHARED / "hybrid" / "line"
    data, truth = (open_survey(folder / name) for name in ("data.sgy", "signal.sgy"))
    faults = {"107": "weaker", "122": "left", "140": "mixed"}
    records = defaultdict(list)
    for shot, known in zip(data, truth):
        gather, signal = shot.gather, known.gather.samples
        examination = Examination.of(gather)
        results = {
            "the true signal": signal,
            "a 25 Hz low-cut": low_cut(gather, 33),
            "a nine-trace mix": mixed(gather.samples),
            "a copy": gather.samples,
            f"the true signal, spoilt on {', '.join(faults)}": spoilt(gather, signal).get(
                faults.get(shot.name), signal
            ),
        }
        for name, result in results.items():
            assessment = examination.assess(result.astype(np.float32))
            records[name].append(examination.brief_record(shot.name, assessment))
    for name, rows in records.items():
        print(f"{name}: {judge(rows).headline}")


def speed():
    """The check's cost is taken without the survey pass, whose own time varies by more."""
    for name, words in LINES.items():
        with tempfile.TemporaryDirectory() as folder:
            synth = f"sfgrsynth preset=straight-line {words} tfile=h.rsf"
            measure.run(f"{synth} | sfsegyout > line.sgy", folder)
            run = "sfgrbatch input=line.sgy output=out.sgy jobs=1 2>> log"
            measure.run(f"{run} last=2 survey=n", folder)  # Compiles the kernels.
            default = measure.run(f"{run} checkevery=0", folder).cpu
            commands = (
                f"{run} survey=n checkevery=0",
                f"{run} survey=n",
                f"{run} flow=sflowcut checkevery=0",
                "sfgrqc input=line.sgy signal=out.sgy > qc.html",
            )
            times = [[measure.run(x, folder).cpu for x in commands] for _ in range(REPEATS)]
            alone, checked, low, report = np.min(times, axis=0)
            print(
                f"{name} shots, {words}: the check takes {checked - alone:.2f} s of CPU, "
                f"{(checked - alone) / default:.1%} of the default run's {default:.1f} s and "
                f"{checked / alone - 1:.1%} of {alone:.1f} s with survey=n; sfgrqc takes "
                f"{report:.2f} s, and the low-cut that it judges {low:.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--list", action="store_true")
    parser.add_argument("--seed", type=int, default=1900)
    ARGUMENTS = parser.parse_args()
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (scales, crossed, generated, separators, line, speed)}
    for part in ARGUMENTS.parts or parts:
        if part in ("generated", "speed") or reference.SHARED.is_dir():
            parts[part]()
        else:
            print(f"{part}: skipped, as the reference data are absent", file=sys.stderr)
