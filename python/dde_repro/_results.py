"""The result classes, other than those of simulations.

Each wraps the dictionary of plain data that the extension module returns, so results can be
pickled.
"""

from __future__ import annotations

import html
import json
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _plot
from ._errors import ComputationError
from ._options import Names, names
from ._record import (
    Claim,
    CycleBranch,
    Equilibrium,
    EquilibriumBranch,
    Finding,
    HopfPoint,
    Record,
    Root,
)

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Self

    from ._native import PlotData, ResultData

Array = NDArray[np.float64]


class Result:
    """The result of an analysis or a command.

    The attributes are the fields of the JSON that the ``repro`` command prints with ``--json``, and
    ``dir(result)`` lists them all. Nested objects are `Record` dictionaries. Printing the result
    gives the command's text.

    Attributes:
        warnings: The messages of any warnings about the result.
    """

    warnings: list[str]

    def __init__(self, data: ResultData) -> None:
        # Pickles store this attribute by name.
        self._answer = data

    def _with_views(self) -> ResultData:
        """Returns the data, after making the JSON and the text if they were left for later."""
        if (pending := self._answer.get("pending")) is not None:
            self._answer["json"], self._answer["text"] = pending.json_and_text()
            self._answer.pop("pending", None)
        return self._answer

    def __getstate__(self) -> dict[str, Any]:
        self._with_views()
        return self.__dict__

    @cached_property
    def _fields(self) -> Record:
        fields: Record = json.loads(self._with_views()["json"], object_hook=Record)
        return fields

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._fields, name)

    def __dir__(self) -> list[str]:
        return [*self._fields, *super().__dir__()]

    def __repr__(self) -> str:
        return self._with_views()["text"].rstrip()

    def to_dict(self) -> dict[str, Any]:
        """Returns the command's JSON for this result, as plain dictionaries and lists."""
        fields: dict[str, Any] = json.loads(self._with_views()["json"])
        return fields

    def _raise_on_failure(self) -> Self:
        """Returns the result, or raises `ComputationError` with it attached if it is a failure."""
        if self._answer["failure"] is not None:
            error = ComputationError(self._answer["failure"])
            error.result = self
            raise error
        return self


class _Tabulated(Result):
    """A result that has a table."""

    def _table(self) -> dict[str, Any]:
        """Returns the columns of the table by name."""
        return self._answer["table"]

    def to_pandas(self) -> pandas.DataFrame:
        """Returns the result's table as a pandas data frame, with the columns of its Parquet file.

        Raises:
            ImportError: pandas is not installed.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas() needs pandas: pip install pandas") from error
        return pandas.DataFrame(self._table())


class _Plotted(_Tabulated):
    """A result that has plots."""

    def _plots(self) -> list[PlotData]:
        """Returns the descriptions of the plots, the main one first."""
        return self._answer["plots"]

    def plot(self, ax: Any = None, *, log_axes: Names = ()) -> Any:
        """Plots the result with matplotlib.

        Args:
            ax: One matplotlib axes for the main plot, or several to be filled in order. By default
                a new figure is made, with all plots.
            log_axes: The states or parameters, or ``t``, whose axes are logarithmic.

        Returns:
            The axes, or an array of axes if there are several.

        Raises:
            InputError: No axis shows a name in ``log_axes``.
            ImportError: matplotlib is not installed.
        """
        return _plot.draw(self._plots(), ax, names(log_axes))


class _TimeSeries(_Plotted):
    """A result that consists of trajectories, and so can be drawn as a phase portrait."""

    def _tables_by_run(self) -> dict[str, dict[str, Array]]:
        """Returns the table of each trajectory, by its legend label."""
        return {"": self._table()}

    def plot(self, ax: Any = None, *, log_axes: Names = (), phase: Names = ()) -> Any:
        """Plots the result with matplotlib: against time, or as a phase portrait.

        Args:
            ax: One matplotlib axes for the main plot, or several to be filled in order. By default
                a new figure is made, with all plots.
            log_axes: The states, or ``t``, whose axes are logarithmic.
            phase: Two or three states, to draw only their phase portrait. For three, a given ``ax``
                must have been made with ``projection="3d"``.

        Returns:
            The axes, or an array of axes if there are several.

        Raises:
            InputError: ``phase`` or ``log_axes`` is invalid, or ``ax`` does not suit ``phase``.
            ImportError: matplotlib is not installed.
        """
        if not phase:
            return super().plot(ax, log_axes=log_axes)
        return _plot.draw(
            [_plot.portrait(self._tables_by_run(), names(phase))], ax, names(log_axes)
        )


class _Report(Result):
    """A result that has an HTML report, which a notebook displays."""

    def to_html(self) -> str:
        """Returns the report as a self-contained HTML page."""
        return self._answer["html"] or ""

    def _repr_html_(self) -> str:
        # An iframe keeps the page's style sheet apart from the notebook's.
        style = "width: 100%; height: 80vh; border: 0; background: white"
        return f'<iframe style="{style}" srcdoc="{html.escape(self.to_html())}"></iframe>'


class Equilibria(_Plotted):
    """The equilibria of a model, from `Model.equilibria`.

    Attributes:
        equilibria: The equilibria. Each has its ``state``, and the numbers of characteristic roots
            right of the imaginary axis (``unstable``) and on it (``on_axis``), which are None if
            they could not be counted.
        complete: Whether it is proved that the region searched has no other equilibria.
        searched: A description of the region searched.
        conserved: The conserved quantities, each with the ``value`` that the history fixes.
    """

    equilibria: list[Equilibrium]
    complete: bool
    searched: str
    conserved: list[Record]


class Roots(_Plotted):
    """The rightmost characteristic roots at an equilibrium, from `Model.roots`.

    Attributes:
        state: The equilibrium.
        unstable: The number of roots with Re > 0, counting conjugates and multiplicities.
        on_axis: The number of roots on the imaginary axis.
        roots: The roots with Im ≥ 0, each with ``re``, ``im`` and ``multiplicity``.
    """

    state: Record
    unstable: int
    on_axis: int
    roots: list[Root]

    @property
    def values(self) -> NDArray[np.complex128]:
        """The roots with Im ≥ 0 as a complex array, sorted by decreasing real part."""
        return np.array([complex(root.re, root.im) for root in self.roots], dtype=complex)


class HopfPoints(_Plotted):
    """The Hopf points in a range of one parameter, from `Model.hopf`.

    Attributes:
        points: The Hopf points, sorted by the parameter. Each has the critical ``value``, the
            frequency ``omega``, the equilibrium ``state``, the first Lyapunov coefficient ``l1``,
            its ``criticality``, and the intermediate results of the derivation in ``working``.
        equilibria: The branches of equilibria, each with its ``stable_intervals``. A point lies on
            ``equilibria[point.equilibrium - 1]``.
    """

    points: list[HopfPoint]
    equilibria: list[EquilibriumBranch]


class Branches(HopfPoints):
    """Branches of periodic orbits, from `Model.branch`.

    The ``points`` and ``equilibria`` are as in `HopfPoints`.

    Attributes:
        branches: The branches. Each has its ``origin``, its ``orbits`` in order, its
            ``bifurcations``, and the reason for its ``end``.
    """

    branches: list[CycleBranch]


class Analysis(Branches, _Report):
    """A full bifurcation analysis in one parameter, from `Model.analyze`.

    A notebook displays it as the report. The ``points``, ``equilibria`` and ``branches`` are as in
    `Branches`.

    Attributes:
        simulations: The parameter values, on each side of a stability switch, at which the report
            shows roots and a simulation. Each has its ``value`` and its count ``unstable``.
        report: The path of the HTML page, or None if none was written.
    """

    simulations: list[Record]
    report: str | None


class Sweep(_Plotted):
    """The extrema of simulations over a range of one parameter, from `Model.sweep`.

    Attributes:
        parameter: The name of the parameter.
        points: A record for each simulation: its ``value``, and either ``min``, ``max`` and the
            local extrema ``peaks`` and ``troughs``, or an ``error``.
        failed: The number of simulations that failed.
    """

    parameter: str
    points: list[Record]
    failed: int

    @property
    def values(self) -> Array:
        """The parameter value of each simulation."""
        return self._answer["arrays"]["values"]

    @property
    def min(self) -> Record:
        """For each state, an array of its minimum in each simulation; NaN where that failed."""
        return self._by_state("min")

    @property
    def max(self) -> Record:
        """For each state, an array of its maximum in each simulation; NaN where that failed."""
        return self._by_state("max")

    def _by_state(self, side: str) -> Record:
        """Splits the array "min" or "max" by state. The states are the table's last columns."""
        _, _, *states = self._table()
        return Record(zip(states, self._answer["arrays"][side], strict=True))


class Orbit(_TimeSeries):
    """A periodic orbit, from `Model.orbit`.

    ``orbit.t`` and ``orbit["x"]`` are arrays over one period.

    Attributes:
        period: The period.
        min: The minimum of each state.
        max: The maximum of each state.
        multipliers: The leading Floquet multipliers, each with ``re`` and ``im``.
        stable: Whether the orbit is stable.
        others: Any further orbits that were found at the same parameter values.
    """

    period: float
    min: Record
    max: Record
    multipliers: list[Record]
    stable: bool
    others: list[Record]

    @property
    def t(self) -> Array:
        """Evenly spaced times over one period."""
        return self["t"]

    def __getitem__(self, name: str) -> Array:
        values: Array = self._table()[name]
        return values

    def __iter__(self) -> Iterator[str]:
        return iter(self._table())


class Chart(_Plotted):
    """A stability chart in two parameters, from `Model.chart`.

    Attributes:
        parameters: The names of the two parameters.
        looked_for: The kinds of curves and points that were searched for.
        curves: The bifurcation curves, each with its ``kind`` and its ``points``.
        points: The codimension-two points, each with its ``kind`` and the ``values`` of the two
            parameters.
    """

    parameters: list[str]
    looked_for: list[str]
    curves: list[Record]
    points: list[Record]

    @property
    def grid(self) -> Record:
        """The numbers of unstable roots on the grid.

        ``grid.axes`` holds the values of the two parameters. ``grid.unstable[j, i]`` is the count
        at value i of the first and value j of the second, or NaN where it is unknown.
        """
        grid = self._fields["grid"]
        axes = [np.array(axis) for axis in grid["axes"]]
        return Record(axes=axes, unstable=np.array(grid["unstable"], dtype=float))


class Exponents(_Plotted):
    """The largest Lyapunov exponents, from `Model.lyapunov`."""

    @property
    def exponents(self) -> Array:
        """The exponents, largest first."""
        return np.array(self._fields["exponents"], dtype=float)

    @property
    def standard_errors(self) -> Array:
        """The standard error of each exponent."""
        return np.array(self._fields["standard_errors"], dtype=float)


class Run(_Tabulated, _Report):
    """The recomputed papers, from `run`. A notebook displays it as the report.

    Attributes:
        findings: The groups of claims that fail for one cause, each with its ``title``, ``claims``
            and ``cause``.
        conclusions: The papers' main results. The ``standing`` of each says whether it holds.
        claims: The claims, each with its ``published`` and ``computed`` value and its ``verdict``.
        figures: For each figure, ``matches_reference`` and any ``difference``.
        tables: The comparison of each paper's verdicts with their reference, in the same form.
    """

    findings: list[Finding]
    conclusions: list[Record]
    claims: list[Claim]
    figures: list[Record]
    tables: list[Record]
