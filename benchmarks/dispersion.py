"""Dispersion picks against known answers: how far off they are, and whether their errors say so.

    python benchmarks/dispersion.py [--shots 8]

The errors' two constants were fitted on seeds from 100; these begin at 0. The layered earths need
disba, and the last row the reference records.
"""

import argparse
import warnings
from functools import partial
from importlib.util import find_spec

import measure
import numpy as np

import known_dispersion as known
import reference
from groundroll.analysis.curves import pick_curves
from groundroll.separator.arrange import pieces


def report(name, shots):
    gathers = [(next(pieces(gather, whole_shot=True)).gather, modes) for gather, modes in shots]
    found = [known.misses(pick_curves(gather), modes) for gather, modes in gathers]
    misses, errors = np.concatenate(found).T
    within = " | ".join(f"{100 * np.mean(misses < n * errors):.0f}" for n in (1, 2, 3))
    sizes = f"{100 * np.median(misses):.2f} | {100 * np.median(errors):.2f}"
    empty = sum(not len(rows) for rows in found)
    seconds = measure.cpu_seconds(partial(pick_curves, gathers[0][0]), 1)
    print(f"| {name} | {len(misses)} | {sizes} | {within} | {empty} | {seconds:.2f} |")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--shots", type=int, default=8)
    seeds = range(parser.parse_args().shots)
    warnings.simplefilter("ignore")
    print("| | Picks | Miss, % | Error, % | Within 1 error, % | 2 | 3 | Shots with none | CPU, s |")
    for name in known.SHOTS:
        report(name, [known.synthetic(name, seed) for seed in seeds])
    if find_spec("disba"):
        report("hammer shots on layers", [known.layered(seed) for seed in range(5 * len(seeds))])
    if reference.SHARED.exists():
        gather, curve = known.oysand()
        misses, errors = known.misses(pick_curves(gather)[:1], [curve]).T
        known_here = np.isfinite(misses)
        print(
            f"Oysand: {known_here.sum()} picks; median miss {100 * np.nanmedian(misses):.1f} %, "
            f"worst {100 * np.nanmax(misses):.1f} %; median error {100 * np.median(errors):.1f} %"
        )


if __name__ == "__main__":
    main()
