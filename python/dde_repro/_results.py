"""The results of the commands. They hold plain data, so they pickle."""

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

    from ._native import Answer, Drawing

Array = NDArray[np.float64]


class Result:
    """What a command gives. Its attributes are named as the fields of the command's JSON."""

    warnings: list[str]

    def __init__(self, answer: Answer) -> None:
        self._answer = answer

    @cached_property
    def _fields(self) -> Record:
        fields: Record = json.loads(self._answer["json"], object_hook=Record)
        return fields

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._fields, name)

    def __dir__(self) -> list[str]:
        return [*self._fields, *super().__dir__()]

    def __repr__(self) -> str:
        return self._answer["text"].rstrip()

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        fields: dict[str, Any] = json.loads(self._answer["json"])
        return fields

    def _checked(self) -> Self:
        """Raises the failure, if there is one, with the result attached."""
        if self._answer["failure"] is not None:
            error = ComputationError(self._answer["failure"])
            error.result = self
            raise error
        return self


class _Tabulated(Result):
    def _table(self) -> dict[str, Any]:
        return self._answer["table"]

    def to_pandas(self) -> pandas.DataFrame:
        """The table that ``out=`` writes. It needs pandas."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas() needs pandas: pip install pandas") from error
        return pandas.DataFrame(self._table())


class _Plotted(_Tabulated):
    def _drawings(self) -> list[Drawing]:
        return self._answer["plots"]

    def plot(self, ax: Any = None, *, log_axes: Names = ()) -> Any:
        """Draws the result with matplotlib.

        Given one axes, it draws the main plot there. Given several, it fills them in order.
        Otherwise it makes a figure with all plots. It returns the axes, or an array of several.
        ``log_axes`` names the states, parameters or ``t`` whose axes are logarithmic.
        """
        return _plot.draw(self._drawings(), ax, names(log_axes))


class _InTime(_Plotted):
    def _runs(self) -> dict[str, dict[str, Array]]:
        return {"": self._table()}

    def plot(self, ax: Any = None, *, log_axes: Names = (), phase: Names = ()) -> Any:
        """Draws the result as any other, or with ``phase`` two or three states against each other."""
        if not phase:
            return super().plot(ax, log_axes=log_axes)
        return _plot.draw([_plot.portrait(self._runs(), names(phase))], ax, names(log_axes))


class _Report(Result):
    def to_html(self) -> str:
        """The report as a self-contained page."""
        return self._answer["html"] or ""

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles and the notebook's apart.
        style = "width: 100%; height: 80vh; border: 0; background: white"
        return f'<iframe style="{style}" srcdoc="{html.escape(self.to_html())}"></iframe>'


class Equilibria(_Plotted):
    """The equilibria, and whether it is proved that the region holds no others."""

    equilibria: list[Equilibrium]
    complete: bool
    searched: str
    conserved: list[Record]


class Roots(_Plotted):
    """The rightmost characteristic roots at an equilibrium."""

    state: Record
    unstable: int
    on_axis: int
    roots: list[Root]

    @property
    def values(self) -> NDArray[np.complex128]:
        """The roots with Im ≥ 0, by falling real part."""
        return np.array([complex(root.re, root.im) for root in self.roots], dtype=complex)


class HopfPoints(_Plotted):
    """The Hopf points in a range, and the branches of equilibria that they lie on."""

    points: list[HopfPoint]
    equilibria: list[EquilibriumBranch]


class Branches(HopfPoints):
    """The same with the periodic orbits that grow out of each point."""

    branches: list[CycleBranch]


class Analysis(Branches, _Report):
    """The whole recipe. In a notebook it shows as the report."""

    simulations: list[Record]
    report: str | None


class Sweep(_Plotted):
    """The extrema of simulations over a range."""

    parameter: str
    points: list[Record]
    failed: int

    @property
    def values(self) -> Array:
        """The value of the parameter in each run."""
        return self._answer["arrays"]["values"]

    @property
    def min(self) -> Record:
        """For each state, its least value in each run; NaN where one failed."""
        return self._by_state("min")

    @property
    def max(self) -> Record:
        """The same for the greatest."""
        return self._by_state("max")

    def _by_state(self, side: str) -> Record:
        _, _, *states = self._table()
        return Record(zip(states, self._answer["arrays"][side], strict=True))


class Orbit(_InTime):
    """A periodic orbit. ``orbit.t`` and ``orbit["x"]`` are arrays over one period."""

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
    """Stability in two parameters."""

    parameters: list[str]
    looked_for: list[str]
    curves: list[Record]
    points: list[Record]

    @property
    def grid(self) -> Record:
        """``axes``, and ``unstable`` with a row for each value of the second parameter."""
        grid = self._fields["grid"]
        axes = [np.array(axis) for axis in grid["axes"]]
        return Record(axes=axes, unstable=np.array(grid["unstable"], dtype=float))


class Exponents(_Plotted):
    """The leading Lyapunov exponents."""

    @property
    def exponents(self) -> Array:
        """The exponents, largest first."""
        return np.array(self._fields["exponents"], dtype=float)

    @property
    def standard_errors(self) -> Array:
        """The standard error of each."""
        return np.array(self._fields["standard_errors"], dtype=float)


class Run(_Tabulated, _Report):
    """Papers, recomputed. In a notebook it shows as the report."""

    findings: list[Finding]
    conclusions: list[Record]
    claims: list[Claim]
    figures: list[Record]
    tables: list[Record]
