"""The results of ``simulate``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native, _plot
from ._record import Record
from ._results import Array, Result, _InTime

if TYPE_CHECKING:
    from ._native import Drawing


def _as_json(values: Array) -> list[float | None]:
    return [float(x) if np.isfinite(x) else None for x in values]


def _arrays(series: Record) -> Record:
    return Record({name: np.array(series[name], dtype=float) for name in series})


class Simulation(_InTime):
    """A run in time. ``run.t`` and ``run["x"]`` are its own arrays, not copies."""

    events: list[Record]
    stats: Record

    @property
    def t(self) -> Array:
        """The output times."""
        return self._answer["arrays"]["t"]

    @property
    def states(self) -> Record:
        """An array for each state."""
        return Record(zip(self._fields["states"], self._answer["arrays"]["states"], strict=True))

    @property
    def columns(self) -> Record:
        """An array for each definition that was asked for."""
        return Record(zip(self._fields["columns"], self._answer["arrays"]["columns"], strict=True))

    @cached_property
    def sensitivities(self) -> Record:
        """For each parameter that was asked for, the derivative of each state by it."""
        by_parameter = self._fields.get("sensitivities", {}).items()
        return Record({name: _arrays(series) for name, series in by_parameter})

    def __getitem__(self, name: str) -> Array:
        table = self._table()
        if name not in table:
            raise KeyError(f"the run has no {name!r}; it has {', '.join(table)}")
        values: Array = table[name]
        return values

    def __iter__(self) -> Iterator[str]:
        return iter(self._table())

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        fields = super().to_dict()
        fields["t"] = _as_json(self.t)
        for key, arrays in (("states", self.states), ("columns", self.columns)):
            fields[key] = {name: _as_json(arrays[name]) for name in arrays}
        return fields

    def _table(self) -> dict[str, Any]:
        slopes = {
            f"d{state}/d{parameter}": series[state]
            for parameter, series in dict.items(self.sensitivities)
            for state in series
        }
        return {"t": self.t, **self.states, **self.columns, **slopes}

    def _drawings(self) -> list[Drawing]:
        lines = {_native.label(name): (self.t, self[name]) for name in self if name != "t"}
        return [_plot.time_series(lines, list(self)[1:])]


class _FromJson(Simulation):
    """A run whose arrays are made from its JSON, and whose table and plots come with it."""

    @cached_property
    def _series(self) -> dict[str, Record]:
        return {key: _arrays(self._fields[key]) for key in ("states", "columns")}

    @property
    def t(self) -> Array:
        """The output times."""
        return np.array(self._fields["t"], dtype=float)

    @property
    def states(self) -> Record:
        """An array for each state."""
        return self._series["states"]

    @property
    def columns(self) -> Record:
        """An array for each definition that was asked for."""
        return self._series["columns"]

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return Result.to_dict(self)

    def _table(self) -> dict[str, Any]:
        return self._answer["table"]

    def _drawings(self) -> list[Drawing]:
        return self._answer["plots"]


class Field(_FromJson):
    """A run in space and time. ``run["u"]`` has a row for each time and a column for each place."""

    coordinate: str
    space_error: float

    @property
    def space(self) -> Array:
        """The points of the grid, from end to end."""
        return np.array(self._fields["space"], dtype=float)

    def __getitem__(self, name: str) -> Array:
        if name in ("t", self.coordinate):
            return self.t if name == "t" else self.space
        return super().__getitem__(name).reshape(-1, len(self.space))


class Ensemble(_FromJson):
    """Runs with noise. ``run["x"]`` is the first, and ``run.mean.x`` the mean of all."""

    runs: int
    seed: int
    step: float

    @property
    def mean(self) -> Record:
        """The mean of each state and each definition that was asked for."""
        return _arrays(self._fields["mean"])

    @property
    def variance(self) -> Record:
        """Their unbiased variance; NaN for one run."""
        return _arrays(self._fields["variance"])

    @property
    def quantiles(self) -> dict[float, Record]:
        """Their quantiles at 0.05, 0.25, 0.5, 0.75 and 0.95."""
        return {float(level): _arrays(own) for level, own in self._fields["quantiles"].items()}

    @property
    def paths(self) -> list[Record]:
        """The first runs."""
        return [_arrays(path) for path in self._fields["paths"]]


class Overlay(_InTime):
    """Runs at several values of a parameter. Each of ``runs`` has its ``value``, ``t`` and ``states``."""

    parameter: str
    runs: list[Record]

    def _runs(self) -> dict[str, dict[str, Array]]:
        *shown, (_, values) = self._table().items()
        name = _native.label(self.parameter)
        return {
            f"{name} = {run.value:.8g}": {key: column[values == run.value] for key, column in shown}
            for run in self.runs
        }

    def _drawings(self) -> list[Drawing]:
        runs = self._runs().items()
        return [
            _plot.time_series({label: (run["t"], run[name]) for label, run in runs}, [name])
            for name in list(self._table())[1:-1][: _plot.MOST_PLOTS]
        ]


KINDS: dict[str | None, type[Simulation | Overlay]] = {
    None: Simulation,
    "field": Field,
    "ensemble": Ensemble,
    "overlay": Overlay,
}
