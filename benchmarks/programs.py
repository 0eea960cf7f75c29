"""CPU time of every program and of its Python call, on a small and a large input.

    python benchmarks/programs.py [--seed N] [--first-run] [NAME ...]

The inputs are made from the seed, sizes included, so a new seed gives ones that nothing was tuned
to. NAMEs choose the rows that contain them. --first-run times the compiling instead.
"""

import argparse
import os
import tempfile
import warnings
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import measure
import numpy as np

import groundroll
from groundroll.executables import program_names
from groundroll.formats.rsf import read_rsf
from groundroll.methods import method_names

SLOW = "sfdipsep sfinrsep sflvmlra sfpefsep sfradonsep sfgroundroll sfgrqc sfgrmask".split()  # noqa: SIM905
"""Their large input is the line's first shot, as a line would take minutes."""
FILTER = "flow='sflowcut flo=15'"
TIMES = "shots=times.csv listen={listen}"
Call = Callable[[str], object]


def each_shot(method: str) -> Call:
    return lambda file: list(groundroll.separate_shots(groundroll.open_survey(file), method=method))


def copy(file: str) -> None:
    survey = groundroll.open_survey(file)
    groundroll.write("copy.sgy", (x.gather.samples for x in survey), survey, overwrite=True)


def batch(file: str) -> None:
    groundroll.run_batch(file, "call.sgy", method="lowcut", flo=15, jobs=1, overwrite=True)


# The command, in which {0} is the input's stem; and the call, of the input's SEG-Y file.
ROWS: dict[str, tuple[str, Call | None]] = {
    **{f"sf{x}": (f"sf{x} jobs=1 < {{0}}.rsf > out.rsf", each_shot(x)) for x in method_names()},
    "sflowcut, SU pipe": ("cat {0}.su | sflowcut | cat > /dev/null", None),
    "sfgrbatch": (f"sfgrbatch input={{0}}.sgy output=out.sgy {FILTER} jobs=1 overwrite=y", batch),
    "sfgrcheck": ("sfgrcheck input={0}.sgy > /dev/null; test $? != 1", None),
    "sfgredit": ("sfgredit input={0}.sgy > /dev/null", None),
    "sfgrimport": (
        "sfgrimport input=files output=out.sgy overwrite=y",
        lambda _: list(groundroll.open_survey("files")),
    ),
    "sfgrimport, nodes": (
        f"sfgrimport input=nodes receivers=nodes.csv {TIMES} output=out.sgy overwrite=y",
        None,
    ),
    "sfgrimport, fibre": (f"sfgrimport input=fibre.h5 {TIMES} output=out.sgy overwrite=y", None),
    "sfgrstack": ("sfgrstack input={0}.sgy output=out.sgy velocity=v.txt overwrite=y", None),
    "sfsegyin": ("sfsegyin < {0}.sgy > out.rsf", lambda file: list(groundroll.open_survey(file))),
    "sfsegyout": ("sfsegyout template={0}.sgy < {0}.rsf > out.sgy", copy),
    "sfgrsynth": ("sfgrsynth par=made.par > out.rsf", None),
    "sfgrplot": (
        "sfgrplot < {0}.rsf > out.png",
        lambda file: groundroll.plot(groundroll.open_survey(file)[0], file="call.png"),
    ),
    "sfgrqc": ("sfgrqc < {0}.rsf signal={0}-cut.rsf > out.html; test $? != 1", None),
    "sfgrview": ("sfgrview input={0}.sgy dryrun=y", None),
    "sfgrscore": ("sfgrscore < {0}-cut.rsf ref={0}.rsf > /dev/null", None),
    "sfvelpick": ("sfvelpick < {0}.rsf > out.rsf", None),
    "sfgrmask": ("sfgrmask < {0}.rsf > out.rsf", None),
    "sfgrmoveout": ("sfgrmoveout vnmo=2200 < {0}.rsf > out.rsf", None),
    "sfradialtrace": ("sfradialtrace < {0}.rsf > out.rsf", None),
    "sfgrmute": ("sfgrmute v0=2000 < {0}.rsf > out.rsf", None),
    "sfgrgain": ("sfgrgain tpow=1 < {0}.rsf > out.rsf", None),
    "sfgrwindow": ("sfgrwindow j1=2 < {0}.rsf > out.rsf", None),
    "sfgradd": ("sfgradd other={0}-cut.rsf < {0}.rsf > out.rsf", None),
    "sfgrcat": ("sfgrcat other={0}-cut.rsf < {0}.rsf > out.rsf", None),
}


def make_inputs(folder: Path, seed: int, shots: int, nx: int, nt: int) -> None:
    """A line, its first shot and a low-cut of each; and the line as files of shots."""
    folder.mkdir()
    (folder / "made.par").write_text(f"preset=land seed={seed} shots={shots} nx={nx} nt={nt}")
    (folder / "v.txt").write_text("time velocity\n0 1800\n3 3200\n")
    script = """
        sfgrsynth par=made.par tfile=made.rsf | sfsegyout format=ibm > line.sgy
        sfsegyin < line.sgy > line.rsf && sfsegyout su=y < line.rsf > line.su
        sfsegyin ffid=1 < line.sgy | sfsegyout format=ibm > shot.sgy
        sfsegyin < shot.sgy > shot.rsf
        for x in line shot; do sflowcut flo=15 < $x.rsf > $x-cut.rsf; done
    """
    measure.run(f"set -e; {script}", folder)
    content, size = (folder / "line.sgy").read_bytes(), nx * (240 + 4 * nt)
    (folder / "files").mkdir()
    for shot in range(shots):
        traces = content[3600 + shot * size :][:size]
        (folder / "files" / f"{shot + 1}.sgy").write_bytes(content[:3600] + traces)


def make_recordings(folder: Path, nx: int) -> float:
    """The line's shots end to end, as nodes and as a fibre. Returns the seconds of each."""
    import dascore
    import obspy

    traces, header = read_rsf(folder / "line.rsf")
    dt, shots = header.axis(1).d, traces.reshape(-1, nx, traces.shape[1])
    ground, listen = np.concatenate(shots, axis=1), dt * traces.shape[1]
    places = groundroll.open_survey(folder / "shot.sgy")[0].gather.offsets
    (folder / "nodes").mkdir()
    for node, row in enumerate(ground, 1):
        obspy.Trace(row, {"station": str(node), "delta": dt}).write(f"{folder}/nodes/{node}.mseed")
    coords = {"distance": np.sort(places), "time": dt * np.arange(ground.shape[1])}
    patch = dascore.Patch(data=ground, coords=coords, dims=tuple(coords))
    patch.set_units(distance="m").io.write(folder / "fibre.h5", "dasdae")
    rows = (f"{node},{x}\n" for node, x in enumerate(places, 1))
    (folder / "nodes.csv").write_text("station,x\n" + "".join(rows))
    rows = (f"{shot + 1},{shot * listen:.6f},0\n" for shot in range(len(shots)))
    (folder / "times.csv").write_text("ffid,time,x\n" + "".join(rows))
    return listen


def time_row(name: str, folder: Path, listen: float, is_small: bool) -> list[str]:
    command, call = ROWS[name]
    stem = "shot" if name in SLOW else "line"
    # The small input's first run may compile, so it has two.
    repeats = 2 if is_small else 1
    cost = measure.run(f"({command.format(stem, listen=listen)}) 2> said", folder, repeats)
    with chdir(folder):
        seconds = call and measure.cpu_seconds(lambda: call(f"{stem}.sgy"), repeats)
    return [f"{cost.cpu:.2f}", f"{seconds:.3f}" if call else "", f"{cost.megabytes:.0f}"]


def time_first_runs(names: list[str], folder: Path) -> None:
    print("| Program | First run, s | Later, s |\n|---|---|---|")
    for name in names:
        with tempfile.TemporaryDirectory() as cache:
            command = f"export NUMBA_CACHE_DIR={cache}; ({ROWS[name][0].format('shot')}) 2> said"
            first, later = (measure.run(command, folder).cpu for _ in range(2))
        print(f"| `{name}` | {first:.1f} | {later:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first-run", action="store_true")
    given = parser.parse_args()
    assert set(program_names()) <= set(ROWS), "a program has no row"
    names = [name for name in ROWS if any(word in name for word in given.names or [""])]
    random = np.random.default_rng(given.seed)
    sizes = {
        "small": (1, *random.integers((40, 500), (70, 900)).tolist()),
        "large": (40, *random.integers((180, 1200), (260, 1800)).tolist()),
    }
    os.environ.pop("DATAPATH", None)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        listen = {}
        for size, shape in list(sizes.items())[: 1 if given.first_run else 2]:
            make_inputs(Path(scratch, size), given.seed, *shape)
            if any("sfgrimport," in name for name in names):
                listen[size] = make_recordings(Path(scratch, size), shape[1])
            print("{}: {} shots of {} traces and {} samples".format(size, *shape))
        if given.first_run:
            time_first_runs([x for x in names if "," not in x], Path(scratch, "small"))
            return
        print("| Program | Small, s | Its call | Large, s | Its call | Large, MB |")
        print("|---|---|---|---|---|---|")
        for name in names:
            small, large = (
                time_row(name, Path(scratch, size), listen.get(size, 0), size == "small")
                for size in sizes
            )
            label = f"`{name}`" + " (one shot)" * (name in SLOW)
            print("| " + " | ".join([label, *small[:2], *large]) + " |", flush=True)


if __name__ == "__main__":
    main()
