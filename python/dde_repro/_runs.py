"""The result classes of `Model.simulate`. Pickles refer to this module by name."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native, _plot
from ._record import Record
from ._results import Array, Result, _TimeSeries

if TYPE_CHECKING:
    from ._native import PlotData


def _as_json(values: Array) -> list[float | None]:
    """Converts an array to a list for JSON, with None for values that are not finite."""
    return [float(x) if np.isfinite(x) else None for x in values]


def _arrays(series: Record) -> Record:
    """Converts each list in a record of JSON data to an array, with NaN for None."""
    return Record({name: np.array(series[name], dtype=float) for name in series})


class Simulation(_TimeSeries):
    """A solution in time, from `Model.simulate`.

    ``run.t`` holds the output times, and ``run["x"]`` the values of a state or of a requested
    definition. These are the result's own NumPy arrays, not copies. An unknown name raises
    KeyError, and iterating over the result gives the known names.

    Attributes:
        events: The events that fired.
        stats: The solver's statistics, such as the number of steps.
    """

    events: list[Record]
    stats: Record

    @property
    def t(self) -> Array:
        """The output times."""
        return self._answer["arrays"]["t"]

    def _rows(self, position: int, key: str) -> Record:
        """Returns the rows of an array by name. Older pickles have the names only in their JSON."""
        names = self._answer.get("names")
        rows = self._answer["arrays"][key]
        return Record(zip(names[position] if names else self._fields[key], rows, strict=True))

    @property
    def states(self) -> Record:
        """The values of each state at the output times."""
        return self._rows(0, "states")

    @property
    def columns(self) -> Record:
        """The values of each definition that was requested with ``columns``."""
        return self._rows(1, "columns")

    @cached_property
    def sensitivities(self) -> Record:
        """The derivatives requested with ``sensitivity``: ``sensitivities.p.x`` is ∂x/∂p."""
        if names := self._answer.get("names"):
            blocks = zip(names[2], self._answer["arrays"].get("sensitivities", ()), strict=True)
            return Record({p: Record(zip(names[3], rows, strict=True)) for p, rows in blocks})
        by_parameter = self._fields.get("sensitivities", {}).items()
        return Record({name: _arrays(series) for name, series in by_parameter})

    def __getitem__(self, name: str) -> Array:
        if (names := self._answer.get("names")) and name in names[0]:
            row: Array = self._answer["arrays"]["states"][names[0].index(name)]
            return row
        table = self._table()
        if name not in table:
            raise KeyError(f"the run has no {name!r}; it has {', '.join(table)}")
        values: Array = table[name]
        return values

    def __iter__(self) -> Iterator[str]:
        return iter(self._table())

    def to_dict(self) -> dict[str, Any]:
        """Returns the command's JSON for this result, as plain dictionaries and lists."""
        fields = super().to_dict()
        fields["t"] = _as_json(self.t)
        for key, arrays in (("states", self.states), ("columns", self.columns)):
            fields[key] = {name: _as_json(arrays[name]) for name in arrays}
        return fields

    def _table(self) -> dict[str, Any]:
        derivatives = {
            f"d{state}/d{parameter}": series[state]
            for parameter, series in dict.items(self.sensitivities)
            for state in series
        }
        return {"t": self.t, **self.states, **self.columns, **derivatives}

    def _plots(self) -> list[PlotData]:
        lines = {_native.label(name): (self.t, self[name]) for name in self if name != "t"}
        return [_plot.time_series(lines, list(self)[1:])]


class _FromJson(Simulation):
    """A simulation whose arrays come from its JSON, and its table and plots from Rust."""

    @cached_property
    def _series(self) -> dict[str, Record]:
        return {key: _arrays(self._fields[key]) for key in ("states", "columns")}

    @property
    def t(self) -> Array:
        """The output times."""
        return np.array(self._fields["t"], dtype=float)

    @property
    def states(self) -> Record:
        """The values of each state at the output times."""
        return self._series["states"]

    @property
    def columns(self) -> Record:
        """The values of each definition that was requested with ``columns``."""
        return self._series["columns"]

    def to_dict(self) -> dict[str, Any]:
        """Returns the command's JSON for this result, as plain dictionaries and lists."""
        return Result.to_dict(self)

    def _table(self) -> dict[str, Any]:
        return self._answer["table"]

    def _plots(self) -> list[PlotData]:
        return self._answer["plots"]


class Field(_FromJson):
    """A solution in space and time, from `Model.simulate` for a model with diffusion.

    ``run["u"]`` has a row for each time in ``run.t`` and a column for each point in ``run.space``.

    Attributes:
        coordinate: The name of the spatial coordinate.
        space_error: An estimate of the discretisation error: the largest difference from a coarser
            grid, relative to each state's largest value.
    """

    coordinate: str
    space_error: float

    @property
    def space(self) -> Array:
        """The points of the spatial grid, including both ends of the interval."""
        return np.array(self._fields["space"], dtype=float)

    def __getitem__(self, name: str) -> Array:
        if name in ("t", self.coordinate):
            return self.t if name == "t" else self.space
        return super().__getitem__(name).reshape(-1, len(self.space))


class Ensemble(_FromJson):
    """Sample paths and their statistics, from `Model.simulate` for a model with noise.

    ``run["x"]`` is the first sample path, and ``run.mean.x`` the mean of all paths.

    Attributes:
        runs: The number of sample paths that were simulated.
        seed: The seed of the random numbers.
        step: The time step.
    """

    runs: int
    seed: int
    step: float

    @property
    def mean(self) -> Record:
        """The mean of each state and requested definition, at each output time."""
        return _arrays(self._fields["mean"])

    @property
    def variance(self) -> Record:
        """The unbiased variance, in the same form as `mean`; NaN if there is only one path."""
        return _arrays(self._fields["variance"])

    @property
    def quantiles(self) -> dict[float, Record]:
        """The quantiles at 0.05, 0.25, 0.5, 0.75 and 0.95, as in ``quantiles[0.95].x``."""
        return {
            float(level): _arrays(series) for level, series in self._fields["quantiles"].items()
        }

    @property
    def paths(self) -> list[Record]:
        """The first sample paths, as many as were requested with ``paths``."""
        return [_arrays(path) for path in self._fields["paths"]]


class Overlay(_TimeSeries):
    """Simulations at several values of one parameter, from `Model.simulate` with ``overlay``.

    Attributes:
        parameter: The name of the parameter.
        runs: A record for each simulation, with its parameter ``value``, ``t`` and ``states``.
    """

    parameter: str
    runs: list[Record]

    def _tables_by_run(self) -> dict[str, dict[str, Array]]:
        *shown, (_, values) = self._table().items()
        name = _native.label(self.parameter)
        return {
            f"{name} = {run.value:.8g}": {key: column[values == run.value] for key, column in shown}
            for run in self.runs
        }

    def _plots(self) -> list[PlotData]:
        runs = self._tables_by_run().items()
        return [
            _plot.time_series({label: (run["t"], run[name]) for label, run in runs}, [name])
            for name in list(self._table())[1:-1][: _plot.MAX_PLOTS]
        ]


# The result class for each `kind` that the extension module reports.
RESULT_CLASSES: dict[str | None, type[Simulation | Overlay]] = {
    None: Simulation,
    "field": Field,
    "ensemble": Ensemble,
    "overlay": Overlay,
}
