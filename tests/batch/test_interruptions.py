"""Real processes are killed here, each by its id, at a gather where the probe holds them."""

import fcntl
import os
import shutil
import signal
import time

import numpy as np
import pytest

from batch_runs import CHANNELS, journal_lines, shares_removed, wait_for, write_line
from running import file_limit, refusal, shell

pytestmark = pytest.mark.slow
WORDS, WARM = "noise=removed.sgy block=3", "warm=y"


def kill_driver_at(batch, shot, words=WORDS, how=signal.SIGKILL):
    driver, _ = batch.start_until(shot, words, WARM)
    wait_for(lambda: journal_lines(batch) >= (shot - 1) // 3)
    driver.send_signal(how)
    driver.communicate()  # Workers share its stderr, so this also waits for them to go.
    batch.release(shot)
    (batch.folder / "calls").unlink()


def leftovers(batch):
    return [path.name for path in batch.folder.glob("*part*")]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_driver_resumes_to_the_same_bytes(batch, uninterrupted, how):
    kill_driver_at(batch, 8, how=how)
    assert not (batch.folder / "clean.sgy").exists() and not (batch.folder / "removed.sgy").exists()
    with open(batch.folder / "clean.sgy.partial" / "journal", "ab") as journal:
        journal.write(b'{"gathers":[[6,"')
    assert "resuming after 6 of 12" in batch.run(f"{WORDS} jobs=2", WARM).stderr
    assert sorted(shot for shot, _ in batch.calls()) == [7, 8, 9, 10, 11, 12]
    assert batch.outputs() == uninterrupted and not leftovers(batch)


def test_resuming_something_else_is_refused_until_told_to_restart(batch):
    kill_driver_at(batch, 5)

    def refused(words, flow=WARM):
        return refusal(batch.command(words, flow), batch.folder, **batch.changes)

    assert "another flow=" in refused(WORDS, "warm=n")
    assert "another block=" in refused(f"{WORDS} block=4")
    assert "another noise=" in refused("block=3")
    part = next(batch.folder.glob("removed.sgy.partial-*"))
    os.truncate(part, 4000)
    assert "cut short" in refused(WORDS)
    with open(batch.folder / "line.sgy", "r+b") as file:
        file.seek(20001)
        file.write(b"\1")
    assert "another input" in refused(WORDS)
    batch.run("restart=y")
    assert len(batch.calls()) == 12 and not leftovers(batch)


def test_restarting_a_copy_of_a_run_leaves_the_original_and_what_a_user_added(batch, uninterrupted):
    kill_driver_at(batch, 5)
    copy = batch.folder.with_name(f"{batch.folder.name}-copy")
    shutil.copytree(batch.folder, copy)
    (copy / "clean.sgy.partial" / "notes.txt").write_text("mine")
    shell(batch.command("restart=y"), copy, **batch.changes)
    assert [path.name for path in copy.glob("clean.sgy.partial/*")] == ["notes.txt"]
    assert "resuming" in batch.run(WORDS, WARM).stderr and batch.outputs() == uninterrupted


def test_a_second_driver_is_refused_and_so_is_an_input_that_changes(batch):
    driver, _ = batch.start_until(5)
    assert "another sfgrbatch" in refusal(batch.command("restart=y"), batch.folder, **batch.changes)
    write_line(batch.folder / "line.sgy", code=5)
    batch.release(5)
    assert "changed during the run" in driver.communicate()[1]
    assert driver.returncode == 1 and not (batch.folder / "clean.sgy").exists()


def test_a_killed_worker_is_replaced(batch, uninterrupted):
    driver, worker = batch.start_until(8, f"{WORDS} jobs=2", WARM)
    os.kill(worker, signal.SIGKILL)
    batch.release(8)
    assert "a worker died" in driver.communicate()[1] and driver.returncode == 0
    assert batch.outputs() == uninterrupted
    assert [shot for shot, _ in batch.calls()].count(2) == 1


def test_a_gather_that_kills_every_worker_is_passed_through(batch):
    (batch.folder / "crash-5").touch()
    done = batch.run(check=False)
    assert done.returncode == 2 and "gather 105 is passed through" in done.stderr
    expected = np.arange(1, 13) / 1000 * (np.arange(1, 13) != 5)
    assert shares_removed(batch.folder)[::CHANNELS] == pytest.approx(expected)


def test_a_fault_of_the_installation_stops_the_run_at_once(batch):
    (batch.folder / "unready").touch()
    assert "no model" in refusal(batch.command(), batch.folder, **batch.changes)
    assert len(batch.calls()) == 1 and not (batch.folder / "clean.sgy").exists()


def test_a_worker_waits_for_whoever_holds_the_page_that_it_writes_in(batch, uninterrupted):
    """Over NFS, two writers in one page can undo each other."""
    driver, _ = batch.start_until(4, WORDS, WARM)
    wait_for(lambda: journal_lines(batch) == 1)
    with open(next(batch.folder.glob("clean.sgy.partial-*")), "r+b") as part:
        fcntl.lockf(part, fcntl.LOCK_EX, 1, 0)  # In the text header, which no worker writes.
        batch.release(4)
        time.sleep(1)
        assert max(batch.calls())[0] == 4
    assert driver.wait() == 0 and batch.outputs() == uninterrupted


def test_a_disk_that_fills_loses_no_finished_gather(batch, uninterrupted):
    kill_driver_at(batch, 4)
    # Past this limit on file size, in the ninth gather, every write fails as on a full disk.
    done = batch.run(WORDS, WARM, check=False, before=file_limit(28))
    assert done.returncode == 1 and "6 of 12 gathers are kept" in done.stderr
    assert "free space" in done.stderr and not (batch.folder / "clean.sgy").exists()
    (batch.folder / "calls").unlink()
    batch.run(WORDS, WARM)
    assert min(batch.calls())[0] == 7 and batch.outputs() == uninterrupted


def test_quick_gathers_share_tasks_and_still_none_is_lost(batch):
    write_line(batch.folder / "line.sgy", shots=200)
    driver, _ = batch.start_until(2)
    wait_for(lambda: journal_lines(batch) >= 1)
    driver.kill()
    driver.communicate()
    batch.release(2)
    # 102,400 bytes end inside gather 34.
    assert "33 of 200 gathers are kept" in batch.run(check=False, before=file_limit(100)).stderr
    batch.run("jobs=2")
    assert shares_removed(batch.folder)[::CHANNELS] == pytest.approx(np.arange(1, 201) / 1000)
