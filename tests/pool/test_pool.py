import subprocess
import sys

import pytest

from groundroll.errors import DataError, GroundrollWarning
from groundroll.pool import WorkerLost, open_pool
from pool_work import Counting, moody


@pytest.fixture(scope="module", params=["local", "dask"])
def pool(request):
    if request.param == "local":
        with open_pool(2) as pool:
            yield pool
        return
    distributed = pytest.importorskip("distributed")
    sizes = {"n_workers": 1, "threads_per_worker": 1, "processes": False}
    with (
        distributed.LocalCluster(
            **sizes, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        open_pool(scheduler=cluster.scheduler_address) as pool,
    ):
        yield pool


def test_results_come_in_order_and_the_work_travels_once(pool):
    results = list(pool.map(Counting(), range(12)))
    assert [task for task, _, _ in results] == list(range(12))
    calls = {pid: max(n for _, other, n in results if other == pid) for _, pid, _ in results}
    assert sum(calls.values()) == 12


def test_warnings_and_errors_arrive_in_turn_and_the_pool_goes_on(pool):
    results = pool.map(moody, ["warn", "fine", "fail", "late"])
    with pytest.warns(GroundrollWarning, match="careful"):
        assert next(results) == "warn"
    assert next(results) == "fine"
    with pytest.raises(DataError, match="bad"):
        next(results)
    assert list(pool.map(moody, "ab")) == ["a", "b"]


def test_a_lost_task_is_tried_again_but_not_for_ever(tmp_path):
    with open_pool(1, isolated=True) as pool, pytest.warns(GroundrollWarning, match="died"):
        assert list(pool.map(moody, [tmp_path / "once"])) == [tmp_path / "once"]
        with pytest.raises(WorkerLost):
            list(pool.map(moody, ["die"]))


_INHERITING = """
import os, sys, threading
from groundroll.pool import open_pool

def seen(descriptor):
    return hasattr(sys, "mark"), os.path.realpath(f"/proc/self/fd/{descriptor}") == __file__

if __name__ == "__main__":
    sys.mark = True
    with open(__file__) as file:
        for _ in range(2):
            with open_pool(2) as pool:
                print(*next(pool.map(seen, [file.fileno()])))
            threading.Thread(target=threading.Event().wait, daemon=True).start()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
def test_a_worker_is_forked_only_from_a_lone_thread_and_holds_none_of_its_files(tmp_path):
    (script := tmp_path.resolve() / "script.py").write_text(_INHERITING)
    said = subprocess.check_output([sys.executable, script], text=True)
    assert said.splitlines() == ["True False", "False False"]
