"""Our programs beside Madagascar's flows, on the same stream of shots, in CPU time on one core.

    RSFROOT=/path/to/madagascar python benchmarks/madagascar.py [radial] [pef] [fk]

Madagascar's parameters are searched against the true reflections; ours are the defaults, except
that both f-k filters get the fan that suits Madagascar's.
Ours also run with edit=n, since the flows look for no bad traces; the targets are for the defaults.
Times are those of whole pipelines, start-up included.
"""

import argparse
import compileall
import functools
import os
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import measure

import groundroll
from groundroll.formats.rsf import read_rsf
from groundroll.quality.scores import snr


@dataclass(frozen=True)
class Contest:
    ours: str
    peer: str
    """From data.rsf to result.rsf, with a {field} for each of the candidates."""
    candidates: Mapping[str, Sequence[float]]
    gathers: int
    target: float
    repeats: int = 2
    costly: tuple[str, ...] = ()
    """Parameters that buy S/N with time. The peer also runs lean, with their first values."""


CONTESTS = {
    "radial": Contest(
        "sfradialfilter",
        # sfradial wants offset as axis 1, and sfbandpass wants time.
        "< data.rsf sftransp | sfradial nv={nv} vmin=-{v} vmax={v} tp={tp} nw={nw} | sftransp | "
        "sfbandpass fhi={fhi} nphi={poles} | sftransp | sfradial inv=y tp={tp} nw={nw} | "
        "sftransp | sfadd scale=-1,1 data.rsf > result.rsf",
        {
            "fhi": (24, 12, 18, 32, 40, 50),
            "v": (1000, 600, 800, 1500, 3000),
            "nv": (300, 600, 1200),
            "tp": (0, -0.05, -0.1, -0.2, -0.4),
            "poles": (6, 10),
            "nw": (2, 4),
        },
        gathers=500,
        target=4,
        costly=("nv", "nw", "poles"),
    ),
    "pef": Contest(
        "sfpefsep",
        "< data.rsf sfbandpass fhi=25 | "
        "sfapef dim=2 jump=1 a=12,2 rect1=20 rect2=5 niter=100 > noise-pef.rsf && "
        "< data.rsf sfbandpass flo=30 | "
        "sfapef dim=2 jump=1 a=7,3 rect1=40 rect2=20 niter=50 > signal-pef.rsf && "
        "< data.rsf sfapefsignoi sfilt=signal-pef.rsf nfilt=noise-pef.rsf eps=1 niter=60 "
        "> result.rsf",
        # A trial takes a quarter of a minute, so these are the best of a search made once.
        {},
        gathers=10,
        target=50,
        repeats=1,
    ),
    "fk": Contest(
        "sffkfilter vreject={v} vpass={vpass}",
        "< data.rsf sffft1 | sffft3 pad={pad} | sfdipfilter v1=-2 v2=-1 v3={v} "
        "v4={vpass} pass=n | sffft3 inv=y | sffft1 inv=y > result.rsf",
        {
            # S/N goes on rising as the fan closes, since an output of zeros scores 0 dB. These
            # stop at the reflections' own velocities.
            "v": (1200, 600, 900, 1600, 2000),
            "vpass": (2400, 3000, 4000),
            "pad": (1, 2),
        },
        gathers=500,
        target=2,
        costly=("pad",),
    ),
}
# A dearer setting must gain this much, in dB, or it would only flatter our ratio.
WORTHWHILE = 0.1


def run(command: str, folder: Path, repeats: int = 1) -> measure.Cost:
    """Madagascar's programs chatter, so stderr is shown only after a failure."""
    quietly = f"({command}) 2> log || (cat log >&2; exit 1)"
    return measure.run(quietly, folder, repeats)


def make_shots(folder: Path, count: int) -> None:
    measure.run(f"sfgrsynth shots={count} signal=truth.rsf > data.rsf", folder)


def score(folder: Path) -> float:
    return snr(read_rsf(folder / "truth.rsf")[0], read_rsf(folder / "result.rsf")[0])


def tuned(contest: Contest, folder: Path) -> tuple[str, dict[str, str]]:
    """Our command, and the peer's lean and best, searched a parameter at a time on one shot."""
    best = {name: values[0] for name, values in contest.candidates.items()}
    make_shots(folder, 1)

    @functools.cache
    def trial(command: str) -> float:
        run(command, folder)
        return score(folder)

    commands = {}
    for label, fixed in (("lean", contest.costly), ("best", ())):
        for name in 2 * [name for name in contest.candidates if name not in fixed]:
            for value in contest.candidates[name]:
                old, new = (contest.peer.format(**best | change) for change in ({}, {name: value}))
                if trial(new) > trial(old) + WORTHWHILE:
                    best[name] = value
        commands[contest.peer.format(**best)] = label
    ours = f"< data.rsf {contest.ours.format(**best)} > result.rsf"
    return ours, {label: command for command, label in commands.items()}


def compare(name: str, contest: Contest, gathers: int, folder: Path) -> bool:
    ours, peers = tuned(contest, folder)
    run(ours, folder)  # Compiles the kernels, if this is their first use.
    make_shots(folder, gathers)
    print(f"{name}: {gathers} shots of 120 x 750")

    def timed(label: str, command: str) -> tuple[float, float]:
        seconds, decibels = run(command, folder, contest.repeats).cpu, score(folder)
        print(f"  {label} {seconds:7.2f} s {decibels:6.1f} dB  {command}", flush=True)
        return seconds, decibels

    our_seconds, our_snr = timed("ours", ours)
    bare_seconds = timed("bare", ours.replace(" > ", " edit=n > "))[0]
    met = []
    for label, command in peers.items():
        seconds, decibels = timed(label, command)
        ratio = seconds / our_seconds
        met.append(ratio >= contest.target and our_snr >= decibels)
        print(
            f"       ours is {ratio:.2f} times as fast (target {contest.target:g}), "
            f"at {our_snr - decibels:+.1f} dB: {'met' if met[-1] else 'NOT MET'}; "
            f"{seconds / bare_seconds:.2f} with edit=n"
        )
    return all(met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("contests", nargs="*", help=f"any of {', '.join(CONTESTS)}; default all")
    parser.add_argument("--gathers", type=int, help="length of the stream")
    arguments = parser.parse_args()
    if unknown := set(arguments.contests) - CONTESTS.keys():
        parser.error(f"no contest is named {unknown.pop()}")
    programs = Path(os.environ.get("RSFROOT") or os.devnull, "bin")
    if not (programs / "sfspike").is_file():
        print("skipped: RSFROOT names no Madagascar installation")
        return 0
    os.environ["PATH"] += f"{os.pathsep}{programs}"
    os.environ["OMP_NUM_THREADS"] = "1"
    # As an installed wheel has it, even where Python is told to write no bytecode.
    compileall.compile_dir(Path(groundroll.__file__).parent, quiet=1)
    met = []
    for name in arguments.contests or CONTESTS:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["DATAPATH"] = folder + os.sep
            contest = CONTESTS[name]
            met.append(compare(name, contest, arguments.gathers or contest.gathers, Path(folder)))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
