"""`Model.fit`, against linear regression."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dde_repro as dde

LINE = dde.Model({"x": "-k"}, {"k": 1}, {"x": 1})
TIMES = np.arange(1.0, 9.0)
VALUES = 5 - 0.4 * TIMES + np.random.default_rng(1).normal(0, 0.05, TIMES.size)
BOUNDS = {"k": (0.01, 10), "x": (0, 100)}


def test_a_line_has_the_estimates_of_linear_regression():
    fit = LINE.fit({"t": TIMES, "x": VALUES}, estimate=BOUNDS)
    known = stats.linregress(TIMES, VALUES)
    k = fit.estimates.k
    assert (k.value, k.standard_error) == pytest.approx((-known.slope, known.stderr))
    width = stats.t.ppf(0.975, TIMES.size - 2) * known.stderr
    assert k.interval == pytest.approx([k.value - width, k.value + width], rel=1e-5)
    assert fit.model.simulate(2, at=[2])["x"][0] == pytest.approx(known.intercept + 2 * known.slope)
    assert list(fit.to_pandas()["name"]) == ["k", "x"]
    assert pickle.loads(pickle.dumps(fit)).model.parameters == fit.model.parameters


def test_data_come_in_the_forms_that_users_have():
    frame = pd.DataFrame({"Time": TIMES, "X (mm)": VALUES})
    frame.to_csv("data.csv", sep=";", decimal=",")
    gaps = pd.DataFrame({"t": [*TIMES, 9], "x": pd.array([*VALUES, None], dtype="Float64")})
    masked = {"x": np.ma.masked_invalid([*VALUES, np.inf]), "t": [*TIMES, 9]}
    fits = [
        LINE.fit(data, "k=0.01:10,x=0:100", starts=1)
        for data in ["data.csv", frame, frame.set_index("Time"), gaps, masked]
    ]
    fits.append(LINE.fit(frame.assign(note="a"), BOUNDS, columns={"x": "X (mm)"}, starts=1))
    slope = stats.linregress(TIMES, VALUES).slope
    assert [fit.estimates.k.value for fit in fits] == pytest.approx([-slope] * 6)


def test_keywords_change_the_model_and_the_residuals():
    data = {"t": TIMES, "x": VALUES}
    fit = LINE.fit(data, {"x(0)": (1, 10)}, set={"k": 0.4}, errors={"x": 0.05})
    assert fit.estimates["x(0)"].standard_error == pytest.approx(0.05 / np.sqrt(TIMES.size))
    start = fit.model.simulate(1, at=[0])["x"][0]
    assert (start, fit.model.parameters["k"]) == pytest.approx((np.mean(VALUES + 0.4 * TIMES), 0.4))
    assert LINE.fit(data, BOUNDS, log=True).plot().flat[0].get_yscale() == "log"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"t": TIMES, "x": VALUES[1:]}, "7 values for 8 times"),
        ({"t": TIMES, "y": VALUES}, "not a state or a definition"),
        ({"t": pd.date_range("2020-01-01", periods=8), "x": VALUES}, "real numbers"),
        (VALUES, "data must be"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_bad_data_are_refused_with_their_cause(data, message):
    with pytest.raises(dde.InputError, match=message):
        LINE.fit(data, BOUNDS)
