import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundroll.errors import DataError, FormatError
from groundroll.formats import networks as files

WEIGHTS = files.Weights("sfinrsep preset=fast", {"reflections": {"w": np.arange(6.0)}})


def test_saved_network_reads_back(tmp_path):
    files.write_networks(tmp_path / "net", WEIGHTS)
    found = files.read_networks(tmp_path / "net")
    assert found.kind == WEIGHTS.kind
    assert found.stages["reflections"]["w"].tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "other"}, "not a saved network"),
        ({"a/w": np.array([np.nan])}, "damaged"),
        ({"a/w": np.array([{}], object)}, "not a saved network"),
    ],
)
def test_foreign_archives_and_pickles_are_refused(tmp_path, changes, words):
    arrays = {"format": "groundroll network", "version": 1, "kind": "sfinrsep preset=fast"}
    np.savez(tmp_path / "net.npz", **arrays | changes)
    with pytest.raises(FormatError, match=words):
        files.read_networks(tmp_path / "net.npz")


@given(st.integers(0, 1500), st.binary(max_size=8), st.booleans())
def test_a_damaged_network_is_refused_or_intact(tmp_path, place, garbage, cut):
    path = tmp_path / "net"
    files.write_networks(path, WEIGHTS)
    raw = path.read_bytes()
    path.write_bytes(raw[:place] + garbage + (b"" if cut else raw[place + len(garbage) :]))
    try:
        found = files.read_networks(path)
    except FormatError as error:
        assert "\n" not in str(error)
    else:
        assert found.stages["reflections"]["w"].tolist() == [0, 1, 2, 3, 4, 5]


def test_loss_table_reads_back_and_is_versioned(tmp_path):
    path, rows = tmp_path / "loss.txt", [files.Loss("reflections", 1, 0.5, 0.25)]
    writer = files.LossWriter(path, 1.0)
    writer.add("fldr 7", 1, rows)
    writer.close()
    assert files.read_losses(path) == rows
    path.write_text(path.read_text().replace("loss 1", "loss 2"))
    with pytest.raises(FormatError, match="loss 1"):
        files.read_losses(path)


def test_snapshots_of_unequal_gathers_are_refused(tmp_path):
    writer = files.SnapshotWriter(tmp_path / "s.rsf", 1.0)
    writer.add("1", 1, files.Snapshots((3, 4), 0.004, 0, []))
    with pytest.raises(DataError, match="one size"):
        writer.add("2", 1, files.Snapshots((5, 4), 0.004, 0, []))
    writer.close()


def test_a_directory_entry_that_swallows_the_weights_is_refused(tmp_path):
    path = tmp_path / "net"
    files.write_networks(path, WEIGHTS)
    raw = bytearray(path.read_bytes())
    before_last = raw.rindex(b"PK\1\2", 0, raw.rindex(b"PK\1\2"))
    raw[before_last + 32] = 255  # The length of that entry's comment.
    path.write_bytes(raw)
    with pytest.raises(FormatError, match="damaged"):
        files.read_networks(path)
