import signal

import pytest
from hypothesis import HealthCheck, settings

from batch_runs import Batch, probe_path, write_line

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")

# A shell's background jobs ignore Ctrl-C, and so would the programs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    """Work in an empty folder, where binaries go too."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("DATAPATH", raising=False)
    return tmp_path


@pytest.fixture(scope="session")
def pythonpath(tmp_path_factory):
    return probe_path(tmp_path_factory.mktemp("probe"))


@pytest.fixture
def batch(tmp_path, pythonpath):
    write_line(tmp_path / "line.sgy")
    batch = Batch(tmp_path, pythonpath)
    yield batch
    batch.close()
