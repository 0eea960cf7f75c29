import pytest

from batch_runs import Batch, probe_path, write_line


@pytest.fixture(scope="session")
def pythonpath(tmp_path_factory):
    return probe_path(tmp_path_factory.mktemp("probe"))


@pytest.fixture
def batch(tmp_path, pythonpath):
    write_line(tmp_path / "line.sgy")
    batch = Batch(tmp_path, pythonpath)
    yield batch
    batch.close()


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory, pythonpath):
    """The outputs of one worker that nothing disturbs."""
    batch = Batch(tmp_path_factory.mktemp("uninterrupted"), pythonpath)
    write_line(batch.folder / "line.sgy")
    batch.run("noise=removed.sgy block=3", "warm=y")
    return batch.outputs()
