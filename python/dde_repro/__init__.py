"""Delay differential equations: simulation, stability, Hopf points, and checks of published claims.

>>> import dde_repro as dde
>>> model = dde.Model({"x": "x*(1 - x(t - tau))"}, parameters={"tau": 1}, history={"x": 0.5})
>>> round(model.hopf(vary={"tau": (0, 3)}).points[0].value, 4)
1.5708

Each command of ``repro`` is a method of `Model` or a function here, and its flags are keywords.
"""

from ._errors import ComputationError, DdeWarning, Error, InputError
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

# It is left out of `__all__`, so that a star import does not hide the built-in.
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
