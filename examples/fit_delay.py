"""Fits a delay and a growth rate to noisy counts, with SciPy and the exact Jacobian."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

import dde_repro as dde

Array = NDArray[np.float64]

model = dde.Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1.0, "tau": 1.4}, {"x": 0.1})
times = np.linspace(0.5, 20, 40)
counts = model.simulate(20, at=times)["x"] + np.random.default_rng(1).normal(0, 0.02, times.size)


def run(values: Array) -> dde.Simulation:
    """The run at the times of the counts, with its derivatives."""
    return model.set(r=values[0], tau=values[1]).simulate(20, at=times, sensitivity="r,tau")


def residuals(values: Array) -> Array:
    """How far the run lies from each count."""
    return run(values)["x"] - counts


def jacobian(values: Array) -> Array:
    """A row for each count, and a column for each parameter."""
    slopes = run(values).sensitivities
    return np.column_stack([slopes.r.x, slopes.tau.x])


fit = least_squares(residuals, [0.8, 1.0], jacobian, bounds=(0, np.inf))
slopes = jacobian(fit.x)
errors = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)) * 2 * fit.cost / (times.size - 2))
print(f"r = {fit.x[0]:.3f} ± {errors[0]:.3f}, tau = {fit.x[1]:.3f} ± {errors[1]:.3f}")
