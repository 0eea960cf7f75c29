import pytest

from batch_runs import Batch, write_line


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory, pythonpath):
    """The outputs of one worker that nothing disturbs."""
    batch = Batch(tmp_path_factory.mktemp("uninterrupted"), pythonpath)
    write_line(batch.folder / "line.sgy")
    batch.run("noise=removed.sgy block=3", "warm=y")
    return batch.outputs()
