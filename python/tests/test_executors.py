"""Sweeps, ensembles and fits on executors, which must give the same results as without one."""

import os
import signal
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context

import numpy as np
import pytest
from distributed import Client, LocalCluster

import dde_repro as dde

LOGISTIC = {"x": "r*x*(1 - x(t - tau))"}, {"r": 1, "tau": 1.4}, {"x": 0.5}


def results(**options):
    """The JSON of a sweep with failures, of an ensemble and of a fit."""
    model, noisy = dde.Model(*LOGISTIC), dde.Model(*LOGISTIC, noise={"x": "0.2*x"})
    run = model.simulate(10, points=21)
    counts = run["x"] + np.random.default_rng(1).normal(0, 0.02, 21)
    np.savetxt("counts.txt", np.column_stack([run.t, counts]), header="t x")
    exploding = dde.Model({"x": "a*x^2 - x(t - 1)"}, {"a": 0}, {"x": 1})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dde.DdeWarning)
        found = [
            exploding.sweep({"a": (0, 2)}, points=43, to=30, **options),
            noisy.simulate(5, points=7, runs=1030, seed=3, paths=300, set={"r": 1.1}, **options),
            model.fit("counts.txt", {"r": (0.1, 3), "tau": (0.1, 3), "x": (0.1, 1)}, **options),
        ]
    assert 0 < found[0].failed < 43
    return [result.to_dict() for result in found]


@pytest.fixture
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as own,
    ):
        yield own


def test_threads_and_processes_give_the_same_results():
    expected = results()
    for executor in [ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("spawn"))]:
        with executor:
            assert results(executor=executor) == expected


def test_dask_gives_the_same_results_also_if_a_worker_is_killed(client):
    assert results(executor=client.get_executor()) == results()

    model, killed = dde.Model(*LOGISTIC), []
    processes = client.run(os.getpid)

    def kill_a_busy_worker():
        for _ in range(2000):
            if busy := [worker for worker, jobs in client.processing().items() if jobs]:
                os.kill(processes[busy[0]], signal.SIGKILL)
                killed.append(busy[0])
                return
            time.sleep(0.005)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    sweep = {"vary": {"tau": (1, 2)}, "points": 400, "to": 20_000}
    found = model.sweep(**sweep, executor=client.get_executor())
    killer.join()
    assert killed
    assert found.to_dict() == model.sweep(**sweep).to_dict()


def test_failures_are_raised_as_they_are():
    exploding = dde.Model({"x": "x^2"}, history={"x": 1}, noise={"x": "0.1"})
    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(dde.ComputationError, match="blows up"):
            exploding.simulate(5, runs=600, step=0.01, executor=executor)
        with pytest.raises(dde.InputError, match="only for runs with noise"):
            dde.Model(*LOGISTIC).simulate(5, executor=executor)
    with pytest.raises(dde.InputError, match=r"concurrent\.futures"):
        dde.Model(*LOGISTIC).sweep("tau=1:2", executor=4)
    dying = ProcessPoolExecutor(1, get_context("spawn"), initializer=os._exit, initargs=(1,))
    with dying, pytest.raises(BrokenProcessPool):
        dde.Model(*LOGISTIC).sweep("tau=1:2", executor=dying)
