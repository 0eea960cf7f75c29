"""sfgroundroll on dense spreads and 3-D surveys, and its cost beside release 0.2.0's.

python benchmarks/large.py [dense] [area] [speed] [growth]

The first two need the reference data, whose measures/areal.py models their known answers.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import measure
import numpy as np

import groundroll
import hard_records as hard
import reference
from batch_runs import samples_of
from reference import snr

RELEASE = "b2070c3"
# Times one call in a process that has made another, so that neither side pays for start-up.
_ONE_CALL = """
import dataclasses, time, groundroll, groundroll.synthetic
gather = dataclasses.replace(groundroll.synthetic.make_shot().gather, velocity=None)
times = []
for _ in range(8):
    start = time.process_time()
    groundroll.separate(gather)
    times.append(time.process_time() - start)
print(min(times))
"""
_PIPE = "sfgroundroll offset=h.rsf < d.rsf > s.rsf"
JOBS = {
    "120 x 750": ("sfgrsynth offset=h.rsf > d.rsf", _PIPE),
    "2,000 x 500 at 1 m": ("sfgrsynth nx=2000 dx=1 nt=500 offset=h.rsf > d.rsf", _PIPE),
    "20 x 400 x 2,000": (
        "sfgrsynth ny=20 nx=400 dx=10 nt=2000 dt=0.002 offset=h.rsf > d.rsf",
        _PIPE,
    ),
    "a line, with the survey pass": (
        "sfgrsynth preset=straight-line tfile=t.rsf | sfsegyout > d.sgy",
        "sfgrbatch input=d.sgy output=clean.sgy jobs=1",
    ),
}


def _areal():
    sys.path.append(str(reference.SHARED / "measures"))
    import areal

    return areal


def _scored(signal, output, weight):
    """S/N in the cone, and the amplitude there."""
    true, found = ((weight * samples)[weight > 0] for samples in (signal, output))
    return f"{snr(true, found):5.1f} dB {true @ found / (true @ true):.2f}"


def dense(folder):
    areal, along = _areal(), np.arange(-1000, 1000.1) + 0.3
    for seed in (1, 2, 3):
        parts = areal.Earth(seed).record(np.array([[0.0, 4.0]]), areal.grid(along, [0]))
        for step in (20, 10, 5, 2, 1):
            data, signal, weight = (part[0, ::step] for part in parts)
            output = groundroll.separate(data, dt=areal.DT, offsets=along[::step]).signal
            print(f"{step} m {_scored(signal, output, weight)}", end=" | ", flush=True)
        print()


def area(folder):
    subprocess.run([sys.executable, _areal().__file__, folder, "1"], check=True)
    flows = {"carpet": ["", "flow='sffkfilter kxky=y'"], "orthogonal": ["survey=n", "survey=y"]}
    for name, choices in flows.items():
        signal = samples_of(folder / name / "signal.sgy")
        weight = _areal().rsfio.read(folder / name / "weight.rsf")[0]
        for number, words in enumerate(choices):
            measure.run(f"sfgrbatch input=data.sgy output={number}.sgy {words}", folder / name)
            print(name, words, _scored(signal, samples_of(folder / name / f"{number}.sgy"), weight))
    shot = hard.scrambled(groundroll.open_survey(folder / "carpet" / "data.sgy")[0].gather, 0.8, 0)
    output = groundroll.separate(shot).signal
    for way, traces in {
        "along": np.arange(64) + 64 * 31,
        "across": 64 * np.arange(64) + 31,
    }.items():
        line = groundroll.Gather(output[traces], shot.dt, shot.receivers[traces].sum(axis=1))
        print(f"scrambled, continuity {way}: {hard.continuity(line, line.samples, 1.1, 1.8):.2f}")


def speed(folder):
    """CPU time on one core, after a first run that compiles."""
    root = Path(__file__).resolve().parents[1]
    (release := folder / "release").mkdir()
    measure.run(f"git -C '{root}' archive {RELEASE} lib modules | tar x", release)
    pythons = [f"PYTHONPATH='{source}/lib' '{sys.executable}'" for source in (release, root)]
    calls = [
        subprocess.check_output(f"{x} -", shell=True, input=_ONE_CALL, text=True) for x in pythons
    ]
    then, now = map(float, calls)
    print(f"one call on 120 x 750: {then:.3f} s, now {now:.3f} s; {then / now:.2f} times as fast")
    for name, (making, command) in JOBS.items():
        program, costs = command.split()[0], []
        for python, source in zip(pythons, (release, root)):
            (place := folder / f"{len(costs)}-{name}").mkdir()
            main = f"import runpy; runpy.run_path('{source}/modules/{program}.py')['main']()"
            measure.run(making, place)
            started = command.replace(program, f'{python} -c "{main}"', 1)
            costs.append(
                measure.run(f"rm -f clean.*; {started}", place, 1 + ("20 x 4" not in name))
            )
        then, now = (f"{cost.cpu:.1f} s, {cost.megabytes:.0f} MB" for cost in costs)
        print(f"{name}: {then}, now {now}; {costs[0].cpu / costs[1].cpu:.2f} times", flush=True)


def growth(folder):
    """Every tile holds noise at 0.5 m, and few do at 20 m."""
    for words in (
        "nx=1000 dx=5",
        "nx=10000 dx=0.5",
        "nx=10000 dx=20",
        "nx=200 ny=5",
        "nx=200 ny=50 dy=150",
    ):
        measure.run(f"sfgrsynth {words} nt=1000 offset=h.rsf > d.rsf", folder)
        one, two = (measure.run(f"{_PIPE} jobs={jobs}", folder) for jobs in (1, 2))
        print(
            f"{words}: {one.wall:.1f} s, {one.megabytes:.0f} MB; jobs=2, {two.wall:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parts = {part.__name__: part for part in (dense, area, speed, growth)}
    for name in parser.parse_args().parts or parts:
        if name in ("dense", "area") and not reference.SHARED.is_dir():
            print(f"{name}: skipped, as the reference data are absent", file=sys.stderr)
            continue
        with tempfile.TemporaryDirectory() as temporary:
            parts[name](Path(temporary))
