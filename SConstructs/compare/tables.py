"""Scores of the comparison, as a table and as a chart."""

import json

import numpy as np

from groundroll.flows.measures import seconds, snr
from groundroll.gather import Gather
from groundroll.quality import injection, scores


def as_gather(cube):
    return Gather(cube.samples, cube.axes[0].d, cube.coordinates(2), cube.axes[0].o)


def inject(record):
    """The ground roll's cone, the reflections to add, and the record with them."""
    cone = injection.cone_region(as_gather(record))
    added = injection.reflections_for(as_gather(record), cone)
    return cone.astype(float), added, record.samples + added


def kept_and_removed(cone, added, record, result, repeat):
    inside = cone.samples > 0
    kept = scores.snr(added.samples[inside], (repeat.samples - result.samples)[inside])
    return kept, injection.removed_energy(as_gather(record), result.samples, inside)


def injection_text(*cubes):
    return "kept {:.1f} dB, removed {:.1f} dB".format(*kept_and_removed(*cubes))


def halves(items):
    return items[: len(items) // 2], items[len(items) // 2 :]


def known_answer_scores(shot, truth, *runs):
    results, timings = halves(runs)
    values, times = [snr(result, truth) for result in results], list(map(seconds, timings))
    return json.dumps({"input": snr(shot, truth), "snr": values, "seconds": times})


def injection_scores(cone, added, record, *runs):
    pairs = [kept_and_removed(cone, added, record, *pair) for pair in zip(*halves(runs))]
    return json.dumps(dict(zip(("kept", "removed"), zip(*pairs))))


def read(paths):
    *shots, field = (json.loads(path.read_text()) for path in paths)
    return shots, field


def markdown(*paths, names):
    shots, field = read(paths)
    rows = [
        ["Program", *(f"`{path.stem}`" for path in paths[:-1]), "Field: kept", "Field: removed"],
        ["---"] * (len(shots) + 3),
        ["(input)", *(f"{shot['input']:.1f}" for shot in shots), "", ""],
    ]
    for n, name in enumerate(names):
        cells = [f"{shot['snr'][n]:.1f} ({shot['seconds'][n]:.1f} s)" for shot in shots]
        rows.append([f"`{name}`", *cells, f"{field['kept'][n]:.1f}", f"{field['removed'][n]:.1f}"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def draw(figure, *paths, names):
    shots, field = read(paths)
    times, ratios = (np.mean([shot[key] for shot in shots], axis=0) for key in ("seconds", "snr"))
    left, right = figure.subplots(1, 2)
    for n, name in enumerate(names):
        style = {"marker": "os^Dv"[n % 5], "s": 70}
        left.scatter(times[n], ratios[n], label=name, **style)
        right.scatter(field["removed"][n], field["kept"][n], **style)
    left.set(xscale="log", xlabel="CPU time (s)", ylabel="S/N (dB)", title="Synthetic shots")
    right.set(xlabel="Energy removed (dB)", ylabel="Reflections kept (dB)", title="Field shot")
    for axes in (left, right):
        axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
