"""How many spoilt shots the geometry check names, on a 2-D line whose geometry is true.

    python benchmarks/geometry_check.py line.sgy [--channels 37-84]

Each shot in turn is moved five stations either way, or has its channels reversed.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import groundroll
from groundroll.prepare.check.alone import examine
from groundroll.prepare.check.among import compare

NEIGHBOURS, STATIONS = 8, 5


def cut(shot, traces):
    placement = shot.placement
    names = ("offsets", "sources", "to_receivers", "components")
    placement = replace(placement, **{name: getattr(placement, name)[traces] for name in names})
    return replace(shot, gather=shot.gather.take(traces), placement=placement)


def moved(shot, stations):
    steps, placement = shot.placement.to_receivers, shot.placement
    move = stations * np.median(np.diff(steps, axis=0), axis=0)
    placement = replace(placement, sources=placement.sources + move, to_receivers=steps - move)
    distances = np.hypot(*placement.to_receivers.T)
    gather = replace(shot.gather, offsets=distances, receivers=placement.to_receivers)
    return replace(shot, gather=gather, placement=placement)


FAULTS = {
    "true": lambda shot: shot,
    "moved up": lambda shot: moved(shot, STATIONS),
    "moved down": lambda shot: moved(shot, -STATIONS),
    "reversed": lambda shot: replace(
        shot, gather=shot.gather.with_samples(shot.gather.samples[::-1])
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("line")
    parser.add_argument("--channels", help="first-last, counted from 1")
    arguments = parser.parse_args()
    shots = list(groundroll.open_survey(arguments.line))
    if arguments.channels:
        first, last = map(int, arguments.channels.split("-"))
        shots = [cut(shot, np.arange(first - 1, last)) for shot in shots]
    sound = [examine(shot, 1.0) for shot in shots]
    for name, spoil in FAULTS.items():
        began, count = time.process_time(), 0
        for place, shot in enumerate(shots):
            others = sound[max(place - NEIGHBOURS, 0) : place] + sound[place + 1 :][:NEIGHBOURS]
            count += bool(compare(examine(spoil(shot), 1.0), others, 1.0).cause)
        each = (time.process_time() - began) / len(shots)
        print(f"{name:<11}{count:4d} of {len(shots)} named, {each * 1e3:.0f} CPU ms a shot")


if __name__ == "__main__":
    main()
