"""Small surveys, and runs of sfgrbatch that can be stopped at a chosen gather."""

import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import segyio

from running import environment, shell
from segy_files import noise, segy_bytes

CHANNELS = 6
METRES = {3255: ("h", 1)}


def line_fields(trace):
    """Shots 101, 102, ..., whose least offsets are 1, 2, ..., with junk in the unassigned bytes."""
    shot, channel = divmod(trace, CHANNELS)
    return {9: ("i", 101 + shot), 37: ("i", 1 + shot + 25 * channel), 237: ("i", -77 * trace)}


def write_line(path, shots=12, code=1, samples=None):
    samples = noise(shots * CHANNELS, 64) if samples is None else samples
    path.write_bytes(segy_bytes(samples, code=code, fields=line_fields, binary=METRES))


def samples_of(path):
    with segyio.open(str(path), ignore_geometry=True) as file:
        return file.trace.raw[:].astype(float)


def shares_removed(folder, output="clean.sgy", traces=slice(None)):
    """For each trace, what part of it the probe took."""
    before, after = samples_of(folder / "line.sgy")[traces], samples_of(folder / output)
    return np.round(1 - (before * after).sum(axis=1) / (before**2).sum(axis=1), 5)


def probe_path(folder):
    """A PYTHONPATH with which every process, workers included, has the separator sfprobe."""
    package = folder / "methods" / "probe"
    package.mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("probe_method.py"), package / "__init__.py")
    (folder / "sitecustomize.py").write_text(
        f"import groundroll.methods\ngroundroll.methods.__path__.append({str(package.parent)!r})\n"
    )
    return str(folder)


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def journal_lines(batch):
    return (batch.folder / "clean.sgy.partial" / "journal").read_bytes().count(b"\n")


class Batch:
    """sfgrbatch on line.sgy in one folder."""

    def __init__(self, folder, pythonpath):
        self.folder, self.changes = folder, {"PYTHONPATH": pythonpath}
        self.started = []

    def command(self, words="", flow=""):
        flow = f"flow='sfprobe folder={self.folder} {flow}'"
        # These few samples of noise have no verdict worth a second of each worker's start.
        check = "" if "report=" in words or "checkevery=" in words else "checkevery=0"
        return f"sfgrbatch input=line.sgy output=clean.sgy jobs=1 {flow} {check} {words}"

    def run(self, words="", flow="", check=True, before=""):
        return shell(before + self.command(words, flow), self.folder, check, **self.changes)

    def start(self, command):
        self.started.append(
            subprocess.Popen(
                ["bash", "-c", f"exec {command}"],
                cwd=self.folder,
                env=environment(**self.changes),
                stdin=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
        )
        return self.started[-1]

    def start_until(self, shot, words="", flow="", before=""):
        """A run that a worker holds at this shot: (the driver, that worker's process id)."""
        (self.folder / f"hold-{shot}").touch()
        driver = self.start(before + self.command(words, flow))
        wait_for(lambda: shot in dict(self.calls()) or driver.poll() is not None)
        assert driver.poll() is None, driver.stderr.read()
        return driver, dict(self.calls())[shot]

    def release(self, shot):
        (self.folder / f"hold-{shot}").unlink()

    def calls(self):
        log = self.folder / "calls"
        lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def outputs(self):
        names = ("clean.sgy", "removed.sgy", "clean.estimates.tsv")
        return [(self.folder / name).read_bytes() for name in names]

    def close(self):
        for hold in self.folder.glob("hold-*"):
            hold.unlink()
        for process in self.started:
            process.kill()
            process.wait()
            process.stderr.close()
