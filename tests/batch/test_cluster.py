"""sfgrbatch on a Dask scheduler and two workers, each a process of its own."""

import json
import logging
import os
import signal
import time

import pytest

from batch_runs import journal_lines, wait_for
from groundroll.pool import open_pool
from hosts import Host, separate_hosts
from running import refusal

pytest.importorskip("distributed")
pytestmark = pytest.mark.slow
WORDS, WARM = "noise=removed.sgy block=3", "warm=y"
LOOPBACK = [Host()] * 3


class Cluster:
    def __init__(self, batch, hosts=LOOPBACK):
        self.batch, self.hosts, self.file = batch, hosts, batch.folder / "scheduler.json"
        self.words = f"{WORDS} scheduler={self.file}"

    def _start(self, host, command):
        where = f"--host {host.address} --scheduler-file {self.file}"
        quiet = "--no-dashboard --dashboard-address 127.0.0.1:0 2> /dev/null"
        return self.batch.start(f"{host.prefix}dask {command} {where} {quiet}")

    def start_scheduler(self):
        return self._start(self.hosts[0], "scheduler --port 0")

    def start_workers(self, nanny="--no-nanny"):
        command = f"worker --nthreads 1 {nanny} --local-directory dask"
        return [self._start(host, command) for host in self.hosts[1:]]


def start_over(batch):
    (batch.folder / "calls").unlink()
    (batch.folder / "clean.sgy").unlink()


def test_workers_on_other_hosts_give_local_bytes_and_their_loss_stops_the_run(batch, uninterrupted):
    with separate_hosts(3) as hosts:
        if hosts is None:
            pytest.skip("making network namespaces takes root, and iproute2")
        cluster, head = Cluster(batch, hosts), hosts[0].prefix
        # As in the manual, nothing waits for what was started before it.
        for shot in (1, 4, 7, 10):
            (batch.folder / f"hold-{shot}").touch()
        driver = batch.start(head + batch.command(cluster.words, WARM))
        assert "no scheduler file" in driver.stderr.readline()
        cluster.start_scheduler()
        workers = cluster.start_workers()
        wait_for(lambda: len({pid for _, pid in batch.calls()}) == 2 or driver.poll() is not None)
        for shot in (1, 4, 7, 10):
            batch.release(shot)
        assert driver.wait() == 0, driver.stderr.read()
        assert batch.outputs() == uninterrupted

        start_over(batch)
        driver, _ = batch.start_until(8, f"{cluster.words} wait=3", WARM, before=head)
        wait_for(lambda: journal_lines(batch) >= 1)
        for worker in workers:
            worker.kill()
        began, errors = time.monotonic(), driver.communicate()[1]
        assert driver.returncode == 1 and time.monotonic() - began > 3
        assert "no workers for 3 s" in errors and "the same command resumes" in errors
        batch.release(8)
        cluster.start_workers(nanny="")
        assert "resuming after" in batch.run(cluster.words, WARM, before=head).stderr
        assert batch.outputs() == uninterrupted
        for process in batch.started:  # A nanny that is killed leaves its worker a while.
            process.terminate()


def test_a_cluster_gives_the_same_bytes_through_every_kind_of_loss(batch, uninterrupted):
    cluster = Cluster(batch)
    scheduler, workers = cluster.start_scheduler(), cluster.start_workers()

    driver, _ = batch.start_until(8, cluster.words, WARM)
    wait_for(lambda: journal_lines(batch) >= 1)
    driver.kill()
    batch.release(8)
    words = f"{WORDS} scheduler={json.loads(cluster.file.read_text())['address']}"
    assert "resuming" in batch.run(words, WARM).stderr
    assert batch.outputs() == uninterrupted

    start_over(batch)
    (batch.folder / "crash-5").touch()
    done = batch.run(words, check=False)
    assert done.returncode == 2 and "gather 105 is passed through" in done.stderr
    assert [shot for shot, _ in batch.calls()].count(5) == 3
    assert [worker.poll() for worker in workers] == [None, None]
    (batch.folder / "crash-5").unlink()

    start_over(batch)
    driver, child = batch.start_until(8, words, WARM)
    os.kill(pytest.importorskip("psutil").Process(child).ppid(), signal.SIGKILL)
    batch.release(8)
    assert driver.wait() == 0, driver.stderr.read()
    assert batch.outputs() == uninterrupted

    start_over(batch)
    driver, _ = batch.start_until(8, words, WARM)
    scheduler.terminate()
    errors = driver.communicate()[1]
    assert driver.returncode == 1 and "lost the scheduler" in errors and "Traceback" not in errors
    batch.release(8)
    batch.run(WORDS, WARM)
    assert batch.outputs() == uninterrupted


def test_an_open_pool_leaves_the_callers_logging_alone(batch, caplog):
    cluster = Cluster(batch)
    cluster.start_scheduler()
    dask_log, own_log = logging.getLogger("distributed.client"), logging.getLogger("processing")
    dask_log.addHandler(caplog.handler)
    with open_pool(None, str(cluster.file)):
        own_log.warning("ours")
        dask_log.error("a traceback")
    dask_log.error("afterwards")
    dask_log.removeHandler(caplog.handler)
    assert set(caplog.messages) == {"ours", "afterwards"}


def test_wait_also_limits_the_wait_for_the_first_worker(batch):
    cluster = Cluster(batch)
    cluster.start_scheduler()
    wait_for(cluster.file.exists)
    line = refusal(batch.command(f"{cluster.words} wait=2"), batch.folder, **batch.changes)
    assert "no workers for 2 s" in line and not list(batch.folder.glob("clean*"))
