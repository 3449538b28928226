"""Delay differential equations: simulation, stability, bifurcations and checks of published claims.

>>> import dde_repro as dde
>>> model = dde.Model({"x": "x*(1 - x(t - tau))"}, parameters={"tau": 1}, history={"x": 0.5})
>>> round(model.hopf(vary={"tau": (0, 3)}).points[0].value, 4)
1.5708

Build a `Model` from equations, or get one with `load`. Its methods are the analyses: ``simulate``,
``equilibria``, ``roots``, ``hopf``, ``analyze``, ``sweep``, ``orbit``, ``branch``, ``chart`` and
``lyapunov``. The functions `run`, `bless`, `new` and `list` work on papers.

Each of these matches a command of the ``repro`` program, whose flags become keywords. Messages name
the keywords as flags, so ``--max-step`` means ``max_step``.
"""

from ._errors import ComputationError, DdeWarning, Error, InputError
from ._fit import Fit
from ._model import Model, load
from ._native import VERSION as __version__
from ._papers import bless, catalogue, new, run
from ._record import Record
from ._results import (
    Analysis,
    Branches,
    Chart,
    Equilibria,
    Exponents,
    HopfPoints,
    Orbit,
    Result,
    Roots,
    Run,
    Sweep,
)
from ._runs import Ensemble, Field, Overlay, Simulation

# `list` is left out of `__all__`, so that a star import does not shadow the built-in.
list = catalogue

__all__ = [
    "Analysis",
    "Branches",
    "Chart",
    "ComputationError",
    "DdeWarning",
    "Ensemble",
    "Equilibria",
    "Error",
    "Exponents",
    "Field",
    "Fit",
    "HopfPoints",
    "InputError",
    "Model",
    "Orbit",
    "Overlay",
    "Record",
    "Result",
    "Roots",
    "Run",
    "Simulation",
    "Sweep",
    "__version__",
    "bless",
    "load",
    "new",
    "run",
]
