import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from batch_runs import probe_path
from browsing import chromium
from running import environment


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def start_viewer(tmp_path_factory):
    """Starts sfgrview, with the separator sfprobe at hand, and gives its address."""
    pythonpath = probe_path(tmp_path_factory.mktemp("probe"))

    @contextmanager
    def start(folder, *words):
        with subprocess.Popen(
            [Path(sys.executable).with_name("sfgrview"), *words],
            cwd=folder,
            env=environment(PYTHONPATH=pythonpath),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                address = process.stdout.readline().strip()
                assert address, process.stderr.read()
                yield address
            finally:
                process.send_signal(signal.SIGINT)
                try:
                    said = process.communicate(timeout=60)[1]
                finally:
                    process.kill()
        assert process.returncode == 0 and len(said.splitlines()) == 2, said

    return start
