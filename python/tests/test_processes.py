"""Threads, processes and Ctrl-C."""

import functools
import math
import multiprocessing
import operator
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import dde_repro as dde

# Each would run for hours. The signal comes from a Python thread, which needs the GIL to be free.
ENDLESS = [
    "model.simulate(to=1e11, points=2)",
    "model.sweep({'tau': (2, 3)}, to=1e11)",
    "model.lyapunov(to=1e11)",
    "model.chart({'tau': (0, 1e4), 'r': (1, 2)}, near={'x': 1})",
    "dde.load('noisy.toml').simulate(to=9e5, points=2, runs=1000, step=1e-3)",
]


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot send itself Ctrl-C there")
@pytest.mark.parametrize("work", ENDLESS)
def test_ctrl_c_stops_the_work_and_the_model_still_serves(model, work):
    Path("noisy.toml").write_text(Path("model.toml").read_text() + 'noise = { x = "0.1*x" }')
    script = f"""
import os, threading, dde_repro as dde
model = dde.load("model.toml")
threading.Timer(0.3, os.kill, (os.getpid(), {int(signal.SIGINT)})).start()
try:
    {work}
except KeyboardInterrupt:
    print(len(model.equilibria().equilibria))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, timeout=120
    )
    assert (done.stdout, done.stderr) == (b"2\n", b"")


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_models_and_results_cross_processes(model, start):
    # Threads that this left behind would hang a forked child.
    model.sweep({"tau": (1, 2)}, points=16)
    rates = [1, 2, 4]
    hopf = operator.methodcaller("hopf", {"tau": (0, 1.6)})
    with multiprocessing.get_context(start).Pool(2) as pool:
        found = pool.map_async(hopf, [model.set(r=r) for r in rates]).get(timeout=120)
    assert [one.points[0].value for one in found] == pytest.approx([math.pi / 2 / r for r in rates])


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
def test_a_forked_child_reads_and_writes_parquet_after_its_parent():
    work = functools.partial(dde.run, "chen2018", out="results")
    expected = work().to_dict()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(work).get(timeout=120).to_dict() == expected


def test_pandas_and_matplotlib_are_optional(model):
    script = """
import sys
sys.modules["pandas"] = sys.modules["matplotlib"] = None
import dde_repro as dde
run = dde.load("model.toml").simulate(to=1)
for view in (run.to_pandas, run.plot):
    try:
        view()
    except ImportError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, text=True
    )
    assert "pip install pandas" in done.stdout and "pip install matplotlib" in done.stdout


def test_the_command_keeps_its_exit_status():
    done = subprocess.run(
        [sys.executable, "-m", "dde_repro", "roots", "x"], capture_output=True, check=False
    )
    assert done.returncode == 2 and b"no file" in done.stderr
