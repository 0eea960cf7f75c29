"""Moveout, picking and the baseline separators on the reference gathers: accuracy and CPU time.

    python benchmarks/baselines.py [scores] [velocities] [speed]

``TUNED`` holds the parameters that a search against each gather's true signal found.
"""

import argparse
import sys
import warnings
from functools import partial
from typing import Any

import measure
import numpy as np

import groundroll
import picks
import reference
from groundroll.analysis.dispersion import pick_ground_roll
from groundroll.analysis.velocity import pick_velocity
from groundroll.operators.moveout import Moveout
from groundroll.synthetic import make_shot

# S/N rewards closing the fan even on the reflections, since an output of zeros scores 0 dB.
_NARROW_FAN = {"vreject": 12000, "vpass": 32000, "vcone": 1100}
TUNED: dict[str, dict[str, dict[str, Any]]] = {
    "lowcut": {
        "three-events": {"flo": 24, "poles": 3, "fhi": 50},
        "split-spread": {"flo": 28, "poles": 6, "fhi": 70},
        "receiver-line": {"flo": 24, "poles": 6},
        "scattered": {"flo": 27, "poles": 6, "fhi": 70},
        "patch-3d": {"flo": 36, "poles": 2, "fhi": 50},
        "elastic": {"flo": 56, "poles": 6, "fhi": 60},
    },
    "fkfilter": {
        "three-events": {**_NARROW_FAN, "vreject": 2000},
        "split-spread": {**_NARROW_FAN, "agc": 0.5, "fcut": 32},
        "receiver-line": {**_NARROW_FAN, "agc": 0.5, "fcut": 32},
        "scattered": {**_NARROW_FAN, "fcut": 32},
        "patch-3d": {**_NARROW_FAN, "vreject": 6000},
        "elastic": {**_NARROW_FAN, "agc": 0.5},
    },
    "nmomedian": {
        "three-events": {"traces": 41, "flo": 8, "average": "trimmed"},
        "split-spread": {"traces": 31},
        "receiver-line": {"traces": 11, "flo": 20},
        "scattered": {"traces": 81, "flo": 8},
        "patch-3d": {"traces": 21},
        "elastic": {"traces": 41, "average": "trimmed"},
    },
}
# Madagascar 4.3's flows, tuned the same way, in the order of reference.CASES.
MADAGASCAR = {
    "lowcut": (1.5, 3.0, 4.1, 3.5, 0.2, -5.0),
    "fkfilter": (5.4, -6.4, -6.1, -1.2, -1.8, -9.2),
    "nmomedian": (17.5, 12.8, 2.3, 12.8, 20.7, 0.6),
}
RADON_KINDS = ("linear", "parabolic", "hyperbolic")


def score(case: reference.Case, method: str, **options: Any) -> float:
    signal = groundroll.separate(case.gather, method=method, **options).signal
    return reference.snr(case.signal, signal)


def show(label: str, values: Any) -> None:
    print(f"{label:<28}" + "".join(f"{value:14.1f}" for value in values), flush=True)


def scores() -> bool:
    cases = {name: reference.load_case(name) for name in reference.CASES}
    print(f"{'S/N in dB':<28}" + "".join(f"{name:>14}" for name in cases))
    met = True
    for method, tuned in TUNED.items():
        ours = [score(case, method, **tuned[name]) for name, case in cases.items()]
        show(f"sf{method}, defaults", [score(case, method) for case in cases.values()])
        show("  tuned", ours)
        show("  Madagascar, tuned", MADAGASCAR[method])
        met &= bool(np.all(np.array(ours) >= MADAGASCAR[method]))
    for kind in RADON_KINDS:
        show(f"sfradonsep kind={kind}", [score(c, "radonsep", kind=kind) for c in cases.values()])
    return met


def velocities() -> bool:
    cases = [reference.load_case(name) for name in reference.CASES]
    errors, round_trips = [], []
    for case in cases:
        gather = case.gather
        picked = pick_velocity(gather).at(gather.times)
        errors.append(picks.velocity_errors(picked, gather, case.signal).max())
        moveout = Moveout.nmo(gather, gather.velocity, unfold=True)
        back = moveout.inverse(moveout.flatten(case.signal))
        round_trips.append(reference.snr(case.signal, back))
    show("worst velocity error, %", errors)
    show("NMO and back, dB", round_trips)
    return max(errors) <= 3 and min(round_trips) >= 30


def speed() -> bool:
    """Each step in CPU time, and as a multiple of NumPy's 2-D FFT and back on the same gather."""
    separate = groundroll.separate
    steps = {
        "pick velocity": pick_velocity,
        "pick ground roll": pick_ground_roll,
        "sflowcut": partial(separate, method="lowcut"),
        "sflowcut flo=20": partial(separate, method="lowcut", flo=20),
        "sffkfilter": partial(separate, method="fkfilter"),
        "sffkfilter vreject=1500": partial(separate, method="fkfilter", vreject=1500),
        "sfnmomedian": partial(separate, method="nmomedian"),
        **{f"sfradonsep {k}": partial(separate, method="radonsep", kind=k) for k in RADON_KINDS},
    }
    gathers = [make_shot(nx=120).gather, make_shot(nx=1200, dx=2).gather]
    ffts = [
        measure.cpu_seconds(lambda g=g: np.fft.irfft2(np.fft.rfft2(g.samples)), 5)  # type: ignore[misc]
        for g in gathers
    ]
    print(f"{'ms (FFTs)':<28}{'120 x 750':>18}{'1200 x 750':>18}")
    for label, step in steps.items():
        times = [
            measure.cpu_seconds(partial(step, g), 3 if g.ntraces < 200 else 1) for g in gathers
        ]
        cells = (
            f"{1e3 * time:.0f} ({time / fft:.0f})" for time, fft in zip(times, ffts, strict=True)
        )
        print(f"{label:<28}" + "".join(f"{cell:>18}" for cell in cells), flush=True)
    return True


def main() -> int:
    parts = {part.__name__: part for part in (scores, velocities, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default all")
    wanted = parser.parse_args().parts or list(parts)
    if unknown := set(wanted) - parts.keys():
        parser.error(f"no part is named {unknown.pop()}")
    if not reference.SHARED.is_dir():
        print("skipped scores and velocities: the reference gathers are not beside the checkout")
        wanted = [name for name in wanted if name == "speed"]
    warnings.simplefilter("ignore")
    met = [parts[name]() for name in wanted]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
