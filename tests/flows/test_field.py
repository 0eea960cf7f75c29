import functools
import hashlib
import http.server
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

from groundroll.errors import DataError, ParameterError
from groundroll.flows.field import FieldShot, obtain
from groundroll.flows.records import RECORDS
from reference import SHARED, load_field, needs_shared


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback server of the folder that it yields with its address."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = tmp_path / "served"
    folder.mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield folder, f"http://127.0.0.1:{httpd.server_port}"
        httpd.shutdown()


def test_a_download_is_checked_and_kept(server, tmp_path):
    folder, address = server
    columns = np.random.default_rng(0).normal(size=(512, 30))
    np.save(folder / "sand_dunes.npy", columns)
    record, cache = replace(RECORDS["dune"], path="sand_dunes.npy"), tmp_path / "cache"
    with pytest.raises(DataError, match=r"checksum.*data=FOLDER"):
        obtain(record, None, address, cache)
    with pytest.raises(DataError, match=r"cannot download.*404.*data=FOLDER"):
        obtain(replace(record, path="gone.npy"), None, address, cache)
    assert not cache.exists()

    digest = hashlib.sha256((folder / record.path).read_bytes()).hexdigest()
    record = replace(record, sha256=digest)
    obtain(record, None, address, cache).write_bytes(b"damaged")
    obtain(record, None, address, cache)
    (folder / record.path).unlink()
    gather, _ = FieldShot(record, 1, False, False).cubes(obtain(record, None, address, cache))
    np.testing.assert_allclose(gather.samples, columns.T, 1e-6)


def test_a_folder_may_hold_the_sources_own_file(tmp_path):
    record = RECORDS["texas-line"]
    with pytest.raises(ParameterError, match=r"neither texas-line\.rsf nor Book_Seismic_Data\.mat"):
        obtain(record, tmp_path, "", tmp_path)
    savemat(tmp_path / record.original, {"D": np.tile(np.arange(594.0), (1501, 1))})
    gather, offsets = FieldShot(record, 2, False, False).cubes(
        obtain(record, tmp_path, "", tmp_path)
    )
    assert gather.samples[:, 0].tolist() == list(range(33, 66))
    assert offsets.samples[2] == 0


@pytest.mark.parametrize("name", ["yilmaz-06.su", "sand_dunes.npy", "Book_Seismic_Data.mat"])
@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>" * 20])
def test_a_wrong_file_is_refused(tmp_path, name, content):
    record = next(item for item in RECORDS.values() if name in (item.copy, item.original))
    (tmp_path / name).write_bytes(content)
    with pytest.raises(DataError, match="is not the record"):
        FieldShot(record, 1, False, False).cubes(tmp_path / name)


@needs_shared
@pytest.mark.parametrize("name", RECORDS)
def test_records_match_an_independent_reading(name):
    record, truth = RECORDS[name], load_field(name, shot=4)
    file = SHARED / "field" / record.copy
    wanted = FieldShot(record, min(5, len(record.sources)), False, False)
    gather, offsets = wanted.cubes(file)
    live = gather.samples.any(axis=1)
    np.testing.assert_array_equal(gather.samples[live], truth.samples[truth.live])
    np.testing.assert_allclose(offsets.samples[live], truth.offsets[truth.live], atol=1e-3)
    np.testing.assert_allclose(gather.coordinates(1), truth.times, atol=1e-9)
    if not record.offsets_in_headers:
        np.testing.assert_allclose(gather.coordinates(2), offsets.samples, atol=1e-3)
    if file.suffix == ".su":
        assert hashlib.sha256(file.read_bytes()).hexdigest() == record.sha256


@pytest.mark.parametrize("name", RECORDS)
def test_a_quick_stand_in_is_small_labelled_and_covers_the_record(name):
    record = RECORDS[name]
    wanted = FieldShot(record, 1, True, True)
    gather, offsets = wanted.cubes(None)
    assert len(gather.samples) == len(offsets.samples) <= 64 and gather.samples.any()
    duration = record.nsamples * record.dt
    assert np.ptp(gather.coordinates(1)) == pytest.approx(duration, rel=0.01)
    assert np.ptp(offsets.samples) == pytest.approx(np.ptp(record.stations) * record.spacing, 0.05)
    assert "SYNTHETIC" in wanted.notes("")[0]


def test_notes_tell_of_substitution_and_assumed_spacing():
    (note,) = FieldShot(RECORDS["yilmaz-26"], 1, False, False).notes("the Blackfoot shot")
    assert "in place of the Blackfoot shot" in note and "50 m spacing" in note
    assert "assumed" not in FieldShot(RECORDS["yilmaz-25"], 1, False, False).notes("")[0]
