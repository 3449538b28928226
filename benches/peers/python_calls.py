"""Time whole calls of the Python package beside their baselines.

W7, an ensemble with noise, runs beside the Euler-Maruyama method in NumPy. W8, which is W1 and W2
as Python calls, runs beside the fastest call of R's deSolve that is at least as accurate.
"""

import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import dde_repro as dde

HERE = Path(__file__).resolve().parent
MODELS = HERE.parents[1] / "examples" / "models"
RUNS, STEP, END = 10_000, 0.01, 50

# The model file, the end time, and the final state from a Taylor method of steps in binary128.
WORKLOADS = {
    "W1": ("mackey-glass.toml", 500, [1.0634503069150874]),
    "W2": ("zhou2022.toml", 300, [1.014175732102526, 2.657510598883465, 5.057205100926201]),
}


def timed(work: Callable[[], object], repeats: int) -> tuple[float, float]:
    """Return the seconds of the first call, and the least of all calls."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return seconds[0], min(seconds)


def euler_maruyama() -> float:
    """Return the mean of W7 at its end, from runs that are vectorised and share a ring buffer."""
    random, delay_steps = np.random.default_rng(0), round(1.2 / STEP)
    past, x = np.full((delay_steps, RUNS), 0.5), np.full(RUNS, 0.5)
    for k in range(round(END / STEP)):
        drift = (1 - past[k % delay_steps]) * STEP
        past[k % delay_steps] = x
        x += x * (drift + 0.15 * STEP**0.5 * random.standard_normal(RUNS))
    return float(x.mean())


def compare_ensembles() -> None:
    """Print the times of W7."""
    model = dde.load(MODELS / "noisy-logistic.toml")
    first, least = timed(lambda: model.simulate(END, at=[END], runs=RUNS, step=STEP, threads=1), 7)
    _, baseline = timed(euler_maruyama, 7)
    print(
        f"W7: first {first:.2f} s, repeated {least:.2f} s; "
        f"NumPy {baseline:.2f} s, ratio {baseline / least:.1f}"
    )


def desolve_runs() -> list[tuple[str, float, list[float]]]:
    """Return the workload, the seconds and the final state of each run of deSolve."""
    tolerances = [str(10 ** (-half / 2)) for half in range(14, 25)]
    command = ["Rscript", "desolve.R", *tolerances]
    lines = subprocess.check_output(command, cwd=HERE, text=True).splitlines()
    rows = [line.split() for line in lines if line.startswith("W")]
    return [(row[0], float(row[3]), list(map(float, row[4:]))) for row in rows]


def compare_calls() -> None:
    """Print the times of W8."""
    peer_runs = desolve_runs()
    for name, (file, end, reference) in WORKLOADS.items():
        call = partial(dde.load(MODELS / file).simulate, end, at=[end], rtol=1e-7, atol=1e-7)
        first, least = timed(call, 5000)
        runs = [call() for _ in range(1000)]
        inside = min(run.stats.seconds for run in runs)
        final = [runs[0][state][-1] for state in runs[0].states]
        error = np.abs(np.subtract(final, reference)).max()
        baseline = min(
            seconds
            for workload, seconds, state in peer_runs
            if workload == name and np.abs(np.subtract(state, reference)).max() <= error
        )
        print(
            f"W8 on {name}, error {error:.0e}: first {first * 1e6:.0f} µs, repeated "
            f"{least * 1e6:.0f} µs, of which {(least - inside) * 1e6:.0f} µs outside the solver; "
            f"deSolve {baseline * 1e6:.0f} µs, ratio {baseline / least:.1f}"
        )


def time_sensitivities() -> None:
    """Print the time of one step of a fit: new parameters, and a run with two sensitivities."""
    model = dde.Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1, "tau": 1.4}, {"x": 0.1})
    times, rates = np.linspace(0.5, 20, 40), iter(np.linspace(1, 1.01, 2000).tolist())
    first, least = timed(
        lambda: model.set(r=next(rates)).simulate(20, at=times, sensitivity="r,tau"), 2000
    )
    print(f"Two sensitivities: first {first * 1e6:.0f} µs, repeated {least * 1e6:.0f} µs")


if __name__ == "__main__":
    compare_ensembles()
    compare_calls()
    time_sensitivities()
