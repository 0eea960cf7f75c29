"""sfgroundroll on known answers and field records.

python benchmarks/automatic.py [PART ...] [--pictures FOLDER]

The parts are hybrids, line, cases, faults, ablation, field and components. The last runs from a
clone alone; the others need the reference data.
"""

import argparse
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import measure  # noqa: F401  (puts ``reference`` on the path)
import numpy as np

import groundroll
import reference
from groundroll.display.plot import PlotOptions
from groundroll.display.plot.figure import picture
from groundroll.display.plot.section import Section
from groundroll.methods.groundroll.fit import Stage
from reference import snr
from spoiling import FAULTS
from three_components import many_ellipses, one_ellipse


def signal_of(gather, samples=None, **options):
    gather = gather if samples is None else gather.with_samples(samples)
    return groundroll.separate(gather, **options).signal


def show(label, values, digits=1):
    print(f"{label:<30}" + "".join(f"{value:9.{digits}f}" for value in values), flush=True)


def on_hybrids(**options):
    """(hybrids, 3): S/N inside the cone, the amplitude there, and S/N outside."""
    hybrids = map(reference.load_hybrid, reference.HYBRIDS)
    outputs = [(hybrid, signal_of(hybrid.gather, **options)) for hybrid in hybrids]
    return np.array([(h.inside(out), h.amplitude(out), h.outside(out)) for h, out in outputs])


def hybrids():
    print("mean S/N inside the cone, mean amplitude there, median S/N outside")
    for strength in (0.25, 0.5, 0.75, 1, 1.5, 2):
        scores = on_hybrids(strength=strength)
        show(f"strength={strength}", [*scores.mean(axis=0)[:2], np.median(scores[:, 2])], 2)
        if strength == 1:
            show("  each, inside", scores[:, 0])
    known = map(reference.load_hybrid, reference.HYBRIDS)
    kept = [snr(hybrid.signal, signal_of(hybrid.gather, hybrid.signal)) for hybrid in known]
    show("signal alone: median, least", [np.median(kept), min(kept)])


def line():
    whole, shots = reference.load_hybrid_line()
    output = np.empty_like(whole.signal)
    for traces in shots:
        output[traces] = signal_of(whole.gather.take(traces))
    scores = whole.inside(output), whole.amplitude(output), whole.outside(output)
    show("inside, amplitude, outside", scores, 2)


def on_cases(velocity=True, **options):
    for case in map(reference.load_case, reference.CASES):
        gather = case.gather if velocity else replace(case.gather, velocity=None)
        yield snr(case.signal, signal_of(gather, **options))


def cases():
    print(*reference.CASES)
    show("default", on_cases())
    show("random=y", on_cases(random=True))
    show("no velocity=", on_cases(velocity=False))


def faults():
    print("dB lost on elastic and split-spread")
    known = [reference.load_case(name) for name in ("elastic", "split-spread")]
    sound = [signal_of(case.gather) for case in known]
    for name, spoil in FAULTS.items():
        losses = []
        for case, before in zip(known, sound):
            gather, signal, untouched = spoil(case.gather, case.signal)
            after = snr(signal[untouched], signal_of(gather)[untouched])
            losses.append(snr(case.signal[untouched], before[untouched]) - after)
        show(name, losses)


def ablation():
    """With the two dipping wavefields made incoherent, so that no noise is predicted."""
    fit = Stage.fit

    def unpredicted(stage, expectation):
        steps = expectation.steps.copy()
        steps[:, 1:] = 0
        return fit(stage, replace(expectation, steps=steps))

    with patch.object(Stage, "fit", unpredicted):
        show("no prediction: hybrids", [on_hybrids()[:, 0].mean()], 2)
        show("no prediction: cases", on_cases())


def components():
    print("S/N of the vertical without and with the horizontals")
    for name, make in {
        "split-spread, one ellipse": partial(one_ellipse, "split-spread"),
        "scattered, one ellipse": partial(one_ellipse, "scattered"),
        "many ellipses": many_ellipses,
    }.items():
        scores = [
            [snr(kept, signal_of(gather, horizontals=use)[::3]) for use in (False, True)]
            for gather, kept in map(make, (11, 12, 13))
        ]
        show(name, np.mean(scores, axis=0))


def field(folder):
    """Draws each record beside sfradialfilter's result, and Yuan's beside the published ones.

    record.png is the README's picture.
    """
    records = {name: (reference.load_field(name), {}) for name in reference.FIELD_RECORDS}
    for name, (gather, published) in (records | {"yuan": reference.load_yuan()}).items():
        signals = {"sfgroundroll": signal_of(gather), **published}
        signals["sfradialfilter"] = signal_of(gather, method="radialfilter")
        sections = [Section.of(gather, title=name)]
        for title, signal in signals.items():
            sections.append(Section.of(gather, signal, title))
            sections.append(Section.of(gather, gather.samples - signal, "removed"))
        end = min(gather.times[-1], 4)
        options = PlotOptions(tpow=1, max1=end, columns=5, size=(3.4, 5), pclip=90, fontsize=8)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.png").write_bytes(picture(sections, options))
    gather = records["yilmaz-25"][0]
    signal = signal_of(gather)
    panels = {"Input": gather.samples, "sfgroundroll": signal, "Removed": gather.samples - signal}
    sections = [Section.of(gather, samples, title) for title, samples in panels.items()]
    options = PlotOptions(tpow=1, max1=3, size=(3.6, 4.4), pclip=90, dpi=80)
    (folder / "record.png").write_bytes(picture(sections, options))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--pictures", type=Path, default=Path("build/field"), help="for field")
    arguments = parser.parse_args()
    from_clone = {"components": components}
    parts = {part.__name__: part for part in (hybrids, line, cases, faults, ablation)}
    parts |= {"field": partial(field, arguments.pictures)} | from_clone
    for part in arguments.parts or parts:
        if part in from_clone or reference.SHARED.is_dir():
            parts[part]()
        else:
            print(f"{part}: skipped, as the reference data are absent", file=sys.stderr)
