"""A separator that tests can steer: it logs its calls, and waits or dies where it is told to.

Its gathers are known by their least offset. Files in ``folder=`` are its orders: ``hold-7`` keeps
gather 7 waiting for as long as that file exists, and ``crash-7`` kills whoever takes it.
"""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from groundroll.errors import SetupError
from groundroll.options import Options, option
from groundroll.separator.method import Method, Separation


@dataclass(frozen=True)
class ProbeOptions(Options):
    folder: str | None = option(None, "where its orders are")
    share: float | None = option(None, "the share removed; else the least offset over 1000")
    warm: bool = option(False, "remove 0.01 more for each gather since the cold start")


def never(options):
    return False


METHOD = Method(
    "probe",
    ProbeOptions,
    "groundroll.methods.probe:separate",
    warm_option="warm",
    spares_first_arrivals=never,
)


def separate(gather, options, context):
    shot = round(abs(gather.offsets).min())
    if options.folder and options.share is not None:
        folder = Path(options.folder)
        with open(folder / "calls", "a") as log:
            print(shot, os.getpid(), file=log)
        if (folder / "unready").exists():
            raise SetupError("no model; fetch it")
        if (folder / f"crash-{shot}").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        while (folder / f"hold-{shot}").exists():
            time.sleep(0.02)
    share = shot / 1000 if options.share is None else options.share
    earlier = context.state.get("seen", 0) if options.warm else 0
    context.state["seen"] = earlier + 1
    estimates = {"share": share, "t0": gather.t0, "offsets": tuple(gather.offsets.round(2))}
    return Separation(gather.samples * (share + 0.01 * earlier), estimates)
