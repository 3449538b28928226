"""The parts of results, whose attributes are named as the JSON fields."""

from __future__ import annotations

import keyword
from typing import Any


class Record(dict[str, Any]):
    """A dictionary whose keys are also attributes. ``from`` is spelled ``from_``.

    A state that is named as a method of dictionaries, such as ``items``, is only a key.
    """

    def __getattribute__(self, name: str) -> Any:
        # A chart's points have the field `values`. A state of that name is a number or an array,
        # and must not hide the method from libraries.
        if name in self and (not hasattr(dict, name) or isinstance(self[name], list | dict)):
            return self[name]
        return super().__getattribute__(name)

    def __getattr__(self, name: str) -> Any:
        if keyword.iskeyword(name.removesuffix("_")) and name.removesuffix("_") in self:
            return self[name.removesuffix("_")]
        raise AttributeError(f"there is no field {name!r}; the fields are {', '.join(self)}")

    def __dir__(self) -> list[str]:
        return [*self, *super().__dir__()]


# The classes below only tell editors and type checkers of the main fields.


class Equilibrium(Record):
    """An equilibrium, and the roots right of the imaginary axis and on it."""

    state: Record
    unstable: int | None
    on_axis: int | None


class Root(Record):
    """A characteristic root."""

    re: float
    im: float
    multiplicity: int


class HopfPoint(Record):
    """A Hopf point and its normal form."""

    value: float
    omega: float
    state: Record
    l1: float | None
    criticality: str
    unstable_before: int
    unstable_after: int
    hassard: Record | None
    working: Record | None
    equilibrium: int


class EquilibriumBranch(Record):
    """An equilibrium followed through a range."""

    value: float
    state: Record
    stable_intervals: list[list[float]]
    stretches: list[Record]
    folds: list[Record]
    branch_points: list[Record]


class CycleBranch(Record):
    """The orbits that follow each other from one start."""

    equilibrium: int | None
    hopf: Record | None
    origin: Record
    orbits: list[Record]
    bifurcations: list[Record]
    end: str


class Claim(Record):
    """A published claim and its verdict."""

    paper: str
    id: str
    published: str
    computed: float | str
    verdict: str
    sampled: bool
    settled_by: str | None
    reading: str
    certified: bool
    detail: str
    state: Record | None


class Finding(Record):
    """Claims that fail for one cause."""

    paper: str
    id: str
    title: str
    where: str
    claims: list[str]
    certainty: str
    cause: str
    cause_verified: bool
