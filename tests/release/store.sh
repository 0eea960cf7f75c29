#!/usr/bin/env bash
# Fill the working folder with one of each kind of file that users keep. Run it with a release's
# programs on PATH, and the torch and view extras.
set -euo pipefail
unset DATAPATH

# One shot: estimates, picks, networks, filters, masks, radial traces and quality figures.
sfgrsynth nx=24 dx=40 nt=250 out=stdout > shot.rsf
for method in groundroll radialfilter pefsep lowcut fkfilter nmomedian radonsep; do
    sf$method < shot.rsf estimates=$method.tsv > /dev/null
done
sflvmlra < shot.rsf model=none estimates=lvmlra.tsv > /dev/null
sfinrsep < shot.rsf epochs=20 estimates=inrsep.tsv save=inrsep.net loss=loss.txt > /dev/null
sfdipsep < shot.rsf niter=5 estimates=dipsep.tsv save=dipsep.net > /dev/null
sfvelpick < shot.rsf estimates=picks.tsv out=stdout > velocity.rsf
sflowcut < shot.rsf pinned=lowcut.tsv out=stdout > lowcut.rsf
sfgroundroll < shot.rsf dispersion=modes.txt > /dev/null
sfpefsep < shot.rsf savefilters=filters.npz > /dev/null
sfpefsep < shot.rsf filters=filters.npz out=stdout > filtered.rsf
sfgrmask < shot.rsf model=none out=stdout > mask.rsf
sfradialtrace < shot.rsf fanmax=3000 nv=60 out=stdout > panel.rsf
sfradialtrace < panel.rsf inv=y out=stdout > back.rsf
sfgrqc < shot.rsf signal=lowcut.rsf flow=sflowcut json=gather.json > /dev/null

# A line: a run's record, estimates and figures; the survey pass's tables, and their stack.
sfgrsynth shots=3 nx=12 dx=80 nt=200 tfile=made.rsf | sfsegyout > line.sgy
sfgrbatch input=line.sgy output=whole.sgy flow=sflowcut report=survey.html jobs=1
sfgrbatch input=line.sgy output=pass.sgy survey=y jobs=1
sfgrstack input=line.sgy tables=pass.sgy output=stack.sgy
sfsegyin < line.sgy ffid=2 tfile=headers.rsf out=stdout > traces.rsf
rm made.rsf* survey.html whole.estimates.tsv pass.sgy pass.run.json

# Bad traces with their list, a geometry check, and the parameter file that the viewer saves.
python - <<'END'
import groundroll

shot = groundroll.open_survey("line.sgy")[0]
samples = groundroll.separate(shot, method="lowcut", flo=20).signal
samples[1], samples[10, 150] = 0, 1e3 * abs(samples).max()
groundroll.write("bad.sgy", samples, like=shot)
END
sfgredit input=bad.sgy output=mended.sgy mend=y list=edits.tsv
sfgrcheck input=line.sgy table=check.tsv
python - <<'END'
from importlib import import_module
from importlib.util import find_spec

viewer = "groundroll.viewer" if find_spec("groundroll.viewer") else "groundroll.display.viewer"
options = import_module(f"{viewer}.options").ViewOptions("line.sgy", save="choices.par")
gate = {"polyx": "-400,400,0", "polyt": "0.7,0.7,0.05"}
stages = [{"method": "lowcut", "values": {"flo": "14", **gate}}]
import_module(f"{viewer}.session").Session(options).save(stages)
END
sfgrbatch par=choices.par output=chosen.sgy jobs=1
rm chosen.run.json mended.run.json

# A folder in the output's place stops the run at its last step, with its resume state on disk.
(until [ -e clean.sgy.partial/run.json ]; do sleep 0.01; done; mkdir clean.sgy) &
! sfgrbatch input=line.sgy output=clean.sgy flow=sflowcut report=qc.html jobs=1
rmdir clean.sgy

python - <<'END'
import getpass, os, pathlib, platform
import numpy as np

# The U-Nets take 3 MB. Their weights, rounded, compress to a twentieth of that.
arrays = dict(np.load("dipsep.net"))
arrays |= {name: np.round(8 * x) / 8 + 0 for name, x in arrays.items() if x.dtype.kind == "f"}
with open("dipsep.net", "wb") as file:
    np.savez_compressed(file, **arrays)
private = {os.getcwd(): "/data", f"{getpass.getuser()}@{platform.node()}": "user@host"}
for path in [*pathlib.Path().glob("*.rsf"), *pathlib.Path().rglob("*run.json")]:
    for old, new in private.items():
        path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
END
