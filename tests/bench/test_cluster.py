"""On a real Dask cluster of two worker processes, on loopback."""

import os
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import tollopt
from tollopt import bench

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("no_pictures")


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_a_killed_worker_loses_no_row(client, suite_of, own, tmp_path, eventually, is_gone):
    flag = tmp_path / "flag"
    suite = suite_of(own.waits_once(str(flag)), "tenth", "exits", seeds=[0, 1], time_limit=600)
    workers = set(client.run(os.getpid).values())
    with ThreadPoolExecutor(1) as background:
        pending = background.submit(bench.run, suite, tmp_path, scheduler=client.scheduler.address)
        eventually(lambda: flag.exists() or pending.done())
        stuck = int(flag.read_text())
        (worker,) = (p for p in psutil.Process(stuck).parents() if p.pid in workers)
        worker.kill()
        benchmark = pending.result()
    outcomes = [(row["status"], row["cost"]) for row in benchmark.rows]
    assert outcomes == [("feasible", 0.8125), ("feasible", 0.91), ("crash", None)] * 2
    eventually(lambda: is_gone(stuck))
    assert bench.run(suite, tmp_path).resumed == 6


def test_the_restarts_of_one_solve_run_on_the_cluster(client):
    city = tollopt.example("nine-node")
    exits = {arc.id: "inf" for arc in city.arcs if arc.tail == "7" and arc.head in ("3", "4")}
    problem = city.with_limits(exits, default=0)
    with bench.dask_executor(client.scheduler.address) as executor:
        handed, submit = [], executor.submit
        executor.submit = lambda *work, **more: handed.append(submit(*work, **more)) or handed[-1]
        spread = tollopt.solve(problem, "descent", executor=executor, time_limit=None)
    assert any(future.done() and not future.cancelled() for future in handed)
    assert spread.cost == pytest.approx(2451.0434, abs=0.05)


def test_an_address_where_no_scheduler_listens_is_bad_input():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with (
            pytest.raises(tollopt.InputError, match="no Dask scheduler answers"),
            bench.dask_executor(address, timeout=0.2),
        ):
            pass
