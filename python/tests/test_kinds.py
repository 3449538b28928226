"""Diffusion, noise, seasons, kernels, sensitivities, and bifurcations beyond the first."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import dde_repro as dde

CHECKOUT = Path(__file__).parents[2]


def test_a_field_has_a_row_for_each_time():
    heat = dde.Model({"u": 0}, history={"u": "cos(x)"}, space={"x": (0, "pi")}, diffusion={"u": 2})
    run = pickle.loads(pickle.dumps(heat)).simulate(1, points=11)
    assert isinstance(run, dde.Field)
    exact = np.outer(np.exp(-2 * run.t), np.cos(run.space))
    assert run["u"] == pytest.approx(exact, abs=1e-6)
    assert run.states.u == pytest.approx(exact, abs=1e-6)
    assert list(run.to_pandas()) == ["t", "x", "u"]
    assert run.plot().get_ylabel() == "x"
    assert heat.simulate(1, no_diffusion=True)["u"][-1] == pytest.approx(0, abs=1e-12)


def test_an_ensemble_has_the_moments_of_brownian_motion():
    walk = dde.Model({"x": 1}, history={"x": 0}, noise={"x": 2})
    run = walk.simulate(4, points=5, runs=20_000, seed=2**62 + 1, paths=2)
    assert (run.seed, len(run.paths)) == (2**62 + 1, 2)
    assert run.mean.x == pytest.approx(run.t, abs=0.12)
    assert run.variance.x == pytest.approx(4 * run.t, rel=0.05)
    assert run.quantiles[0.95].x == pytest.approx(run.t + 3.29 * np.sqrt(run.t), abs=0.25)
    assert len(run.plot().patches) == 2
    assert walk.without_noise().simulate(4)["x"][-1] == pytest.approx(4)


def test_a_declared_period_gives_multipliers():
    seasons = dde.Model({"x": "1 - (2 + sin(t))*x"}, history={"x": 1}, period="2*pi")
    assert seasons.orbit().multipliers[0].re == pytest.approx(np.exp(-4 * np.pi), rel=1e-4)


def test_a_kernel_shows_only_the_declared_states():
    equation = "r*x*(1 - integral(a^2*s*exp(-a*s)*x(t - s), s, 0, inf))"
    model = dde.Model({"x": equation}, {"r": 1, "a": 1}, {"x": 0.5})
    point = model.hopf({"r": (1, 3)}, sensitivity="a").points[0]
    assert model.states == list(point.state) == ["x"]
    assert (point.value, point.sensitivities.a) == pytest.approx((2, 2))


def test_the_documented_fit_finds_the_delay():
    script = CHECKOUT / "examples/fit_delay.py"
    found = runpy.run_path(str(script))
    assert np.all(np.abs(found["fit"].x - [1.0, 1.4]) < 3 * found["errors"])
    assert np.all(found["errors"] < 0.01)
    body = script.read_text("utf-8").split("\n\n", 1)[1]
    assert body in (CHECKOUT / "docs/python.md").read_text("utf-8")


def test_branches_switch_and_charts_have_cycles():
    equation = "beta*x(t - tau)/(1 + x(t - tau)^10) - x"
    model = dde.Model({"x": equation}, {"beta": 2, "tau": 1}, {"x": 1.1})
    first, doubled = model.branch({"tau": (0, 1.5)}, switch=1).branches
    assert doubled.origin.value == first.bifurcations[0].value
    chart = model.chart({"tau": (0.2, 1.5), "beta": (2, 2.5)}, near={"x": 1}, points=5, cycles=True)
    ends = [chart.curves[-1].points[end].values for end in (0, -1)]
    assert min(ends, key=lambda values: values[1]) == pytest.approx([doubled.origin.value, 2])


def test_a_chart_labels_its_points():
    model = dde.Model({"x": "p + q*x - 2*x^3"}, {"p": 0.5, "q": 0.5}, {"x": 1})
    chart = model.chart({"p": (-1, 1.1), "q": (-1, 1.2)}, points=12)
    assert chart.points[0].coefficients.c == pytest.approx(-2)
    assert [text.get_text() for text in chart.plot().texts] == ["CP"]
