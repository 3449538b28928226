"""`Model.fit`, with its arguments and its result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError
from ._executor import Dispatcher
from ._options import ExecutorKeywords, Names, Path, Ranges, names, ranges, solver_options
from ._preparation import Preparation
from ._record import Record
from ._results import _Plotted
from ._values import by_name, number, whole_number

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

    from ._model import Model
    from ._native import ResultData

    Data = Path | Mapping[str, ArrayLike] | pandas.DataFrame

Columns = tuple[list[float], list[tuple[str, list[float]]]]
"""The times of measurements, and the title and the values of each column."""


class FitKeywords(ExecutorKeywords, total=False):
    """The keywords of `Model.fit`."""

    columns: Names | Mapping[str, str]
    errors: Mapping[str, float | str]
    from_: float
    starts: int | None
    seed: int
    level: float


class FitArgs(NamedTuple):
    """The arguments that are specific to a fit, as the extension module reads them."""

    estimate: list[str]
    columns: list[tuple[str, str]]
    errors: list[tuple[str, str]]
    logarithmic: bool
    start: float
    starts: int | None
    seed: int
    level: float


def fit_args(estimate: Ranges, options: FitKeywords) -> FitArgs:
    """Extracts and checks the arguments of a fit."""
    chosen = options.get("columns", ())
    columns = chosen if isinstance(chosen, Mapping) else {name: name for name in names(chosen)}
    errors = [
        (name, value if isinstance(value, str) else repr(number(f"errors[{name!r}]", value)))
        for name, value in by_name("errors", options.get("errors")).items()
    ]
    starts = options.get("starts")
    return FitArgs(
        estimate=[part for text in ranges(estimate) for part in names(text)],
        columns=list(columns.items()),
        errors=errors,
        logarithmic=bool(options.get("log", False)),
        start=number("from_", options.get("from_", 0.0)),
        starts=None if starts is None else whole_number("starts", starts, 1),
        seed=whole_number("seed", options.get("seed", 0)),
        level=number("level", options.get("level", 0.95)),
    )


def _column(title: str, values: Any) -> list[float]:
    """Converts one column to floats. None, pandas's NA and masked entries become NaN."""
    try:
        kind = np.asarray(values).dtype.kind
        if np.ndim(values) == 1 and kind in "biufO":
            if hasattr(values, "to_numpy"):
                values = values.to_numpy(dtype=float, na_value=np.nan)
            floats: list[float] = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan).tolist()
            return floats
    except (TypeError, ValueError):
        pass
    raise InputError(f"the column {title!r} of the data must be a list of real numbers")


def measurements(data: Any, args: FitArgs) -> Path | Columns:
    """Converts the argument ``data``. The time is the column ``t`` or ``time``, or the first."""
    if isinstance(data, str | os.PathLike):
        return data
    if not hasattr(data, "items"):
        raise InputError('data must be a CSV file, a data frame, or as in {"t": times, "x": xs}')
    columns = [(str(title), values) for title, values in data.items()]
    index_name = getattr(getattr(data, "index", None), "name", None)
    if str(index_name).lower() in ("t", "time"):
        columns.insert(0, ("t", data.index))
    if not columns:
        raise InputError("the data have no columns")
    titles = [title for title, _ in columns]
    named = [k for k, title in enumerate(titles) if title == "t" or title.lower() == "time"]
    times = _column(*columns.pop(named[0] if named else 0))
    converted = []
    for title, values in columns:
        try:
            converted.append((title, _column(title, values)))
        except InputError:
            # A column of text does no harm if it is not chosen.
            if not args.columns or any(title == chosen for _, chosen in args.columns):
                raise
    return times, converted


class Fit(_Plotted):
    """A least-squares fit, from `Model.fit`.

    Attributes:
        estimates: For each unknown, its ``value``, ``standard_error`` and profile-likelihood
            ``interval``, and whether the data have ``determined`` it.
        sum_of_squares: The sum of the squares of the residuals.
        starts: The ``count`` of the starts, and how many are ``agreeing`` or have ``failed``.
        other_minima: The best few of the other points at which starts ended.
        series: For each measured quantity, the lists ``t``, ``measured``, ``errors``, ``fitted``
            and ``residuals``.
        model: The model with the estimated values. Its ``to_text()`` gives a model file.
    """

    estimates: Record
    sum_of_squares: float
    starts: Record
    other_minima: list[Record]
    series: Record

    def __init__(self, data: ResultData, model: Model) -> None:
        super().__init__(data)
        for name, estimate in dict.items(self.estimates):
            values = {name.removesuffix("(0)"): estimate["value"]}
            setters = {"history": model.with_history, "initial": model.with_initial}
            model = setters.get(estimate["kind"], model.set)(values)
        self.model = model


class Fitting(Preparation):
    """The base class that gives `Model` the method `fit`."""

    def fit(self, data: Data, estimate: Ranges, **options: Unpack[FitKeywords]) -> Fit:
        """Estimates parameters, delays and starting values by least squares, from many starts.

        Args:
            data: A CSV file, a pandas data frame or a dictionary of arrays. The first column is the
                time, and the others are named after states or definitions. NaN is a missing value.
                A column such as ``x_sd`` holds the standard deviations of ``x``.
            estimate: The unknowns with their bounds, as in ``{"k": (0.1, 10)}``. A state stands
                for its constant history or starting value, and ``"x(0)"`` for the latter alone.
            **options: The integrator settings and the keywords that every analysis takes (see
                `Model`), and those below.

        Keyword Args:
            columns: The states or definitions to fit, or the title of each one's column.
            errors: The standard deviations by name, as numbers or as in ``"5%"``.
            log: Whether to fit the logarithms of the measurements.
            from_: The start time; 0 by default.
            starts: The number of starting points; by default 8 for each unknown and at least 24.
            seed: The seed of the starting points.
            executor: A `concurrent.futures.Executor` that computes the starts and the profiles.
            level: The confidence level of the intervals; 0.95 by default.

        Returns:
            A `Fit`, with the ``estimates`` and the fitted ``model``.

        Raises:
            InputError: An argument is invalid, or sensitivities do not cover the model.
            ComputationError: The integration failed at every start.
        """
        model, call = self._prepare(options, FitKeywords)
        args, solver = fit_args(estimate, options), solver_options(options)
        given, changed = measurements(data, args), self._with_options(options)
        if (executor := options.get("executor")) is None:
            return Fit(_native.fit(model, call, given, args, solver), changed)
        jobs = Dispatcher(executor, "fit_job", changed, _native.columns_of(given), args, solver)
        return Fit(
            jobs.run(lambda own: _native.fit(model, own, given, args, solver), call), changed
        )
