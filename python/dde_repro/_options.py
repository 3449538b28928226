"""The keywords that the analyses accept, and their conversion for the extension module.

The typed dictionaries declare the keywords as users give them; `Model` documents their meaning. The
named tuples hold the checked values, and mirror structs in crates/python.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._values import array, by_name, is_sampled, number, optional_number, whole_number

Path = str | os.PathLike[str]
Samples = tuple[ArrayLike, ArrayLike]
"""Sampled data: an array of times, and an array of the values at those times."""
Names = str | Sequence[str]
"""A list of names: ``["x", "y"]``, or ``"x,y"``."""
Ranges = Mapping[str, Sequence[float | str]] | str | Sequence[str]
"""One or more ranges: ``{"tau": (0, 3)}``, or ``"tau=0:3"``."""


# The comma in an element such as W[1,2] separates no names.
_SEPARATOR = re.compile(r",(?![^[]*])")


class CommonKeywords(TypedDict, total=False):
    """The keywords that every analysis takes."""

    set: Mapping[str, float | str]
    history: Mapping[str, float | str | Samples]
    initial: Mapping[str, float | str]
    no_noise: bool
    no_diffusion: bool
    threads: int | None
    out: Path | None
    log_axes: Names


class SolverKeywords(CommonKeywords, total=False):
    """The keywords of an analysis that integrates in time."""

    rtol: float
    atol: float | None
    method: str
    log: bool
    max_step: float | None


class ExecutorKeywords(SolverKeywords, total=False):
    """The keywords of an analysis whose runs other processes can do."""

    executor: Executor | None


class SimulateKeywords(ExecutorKeywords, total=False):
    """The keywords of `Model.simulate`."""

    from_: float
    at: ArrayLike | None
    points: int | None
    columns: Names
    phase: Names
    sensitivity: Names
    cells: int | None
    runs: int | None
    seed: int | None
    step: float | None
    paths: int | None


class SearchKeywords(CommonKeywords, total=False):
    """The keywords of an analysis that starts from equilibria."""

    near: Mapping[str, float] | None
    region: Ranges | None


class CallOptions(NamedTuple):
    """A call's threads (0 for all cores), output file, plot options and receiver of jobs."""

    threads: int
    out: Path | None
    phase: Sequence[str] = ()
    log_axes: Sequence[str] = ()
    formats: Sequence[str] = ()
    dispatcher: object = None


class SearchOptions(NamedTuple):
    """The selection of equilibria: a guess by state, or ranges of states as ``name=low:high``."""

    near: list[tuple[str, float]]
    region: list[str]


class SolverOptions(NamedTuple):
    """The settings of the integrator."""

    rtol: float
    atol: float | None
    method: str
    log: bool
    max_step: float


class SimulationArgs(NamedTuple):
    """The arguments that are specific to a simulation."""

    start: float
    end: float
    at: list[float]
    points: int | None
    columns: list[str]
    sensitivity: list[str]
    cells: int | None
    runs: int | None
    seed: int | None
    step: float | None
    paths: int | None


def check_keywords(given: Mapping[str, Any], allowed: type[CommonKeywords]) -> None:
    """Raises TypeError for a keyword in ``given`` that the class ``allowed`` does not declare."""
    known = allowed.__annotations__
    for name in given:
        if name not in known:
            raise TypeError(f"unexpected keyword {name!r}")


def names(given: Names) -> list[str]:
    """Returns a list of names from a sequence or a comma-separated string."""
    parts = _SEPARATOR.split(given) if isinstance(given, str) else given
    return [name.strip() for name in parts]


def overlay_values(given: Mapping[str, ArrayLike]) -> tuple[str, list[float]]:
    """Returns the name and the values of the single parameter in the argument ``overlay``."""
    entries = list(by_name("overlay", given).items())
    if len(entries) != 1:
        raise InputError('overlay must name exactly one parameter, as in {"tau": [1, 2]}')
    name, values = entries[0]
    return name, array(f"the values of {name}", values)


def call_options(threads: int | None, out: Path | None) -> CallOptions:
    """Returns the options of a call. ``threads=None`` means all cores."""
    return CallOptions(0 if threads is None else whole_number("threads", threads, 1), out)


def search_options(options: SearchKeywords) -> SearchOptions:
    """Extracts and checks the keywords ``near`` and ``region``."""
    near = by_name("near", options.get("near")).items()
    guess = [(name, number(f"near[{name!r}]", value)) for name, value in near]
    region = options.get("region")
    return SearchOptions(guess, [] if region is None else ranges(region))


def solver_options(options: SolverKeywords) -> SolverOptions:
    """Extracts and checks the integrator settings, and fills in their defaults."""
    max_step = optional_number("max_step", options.get("max_step"))
    return SolverOptions(
        rtol=number("rtol", options.get("rtol", 1e-8)),
        atol=optional_number("atol", options.get("atol")),
        method=str(options.get("method", "auto")),
        log=bool(options.get("log", False)),
        max_step=math.inf if max_step is None else max_step,
    )


def simulation_args(to: float, options: SimulateKeywords) -> SimulationArgs:
    """Extracts and checks the arguments of a simulation that ends at the time ``to``."""
    if is_sampled(to):
        raise InputError(
            "`to` must be one number, the end time; "
            "give the start time as `from_`, and output times as `at`"
        )
    at = options.get("at")
    chosen = [] if at is None else array("at", at)
    if at is not None and not chosen:
        raise InputError("`at` is empty; give at least one output time")

    def count(name: str) -> int | None:
        value = options.get(name)
        return None if value is None else whole_number(name, value)

    return SimulationArgs(
        start=number("from_", options.get("from_", 0.0)),
        end=number("to", to),
        at=chosen,
        points=count("points"),
        columns=names(options.get("columns", ())),
        sensitivity=names(options.get("sensitivity", ())),
        cells=count("cells"),
        runs=count("runs"),
        seed=count("seed"),
        step=optional_number("step", options.get("step")),
        paths=count("paths"),
    )


def shard(given: tuple[int, int] | str) -> tuple[int, int]:
    """Converts ``(i, n)`` or ``"i/n"``, which select part i of n, to a pair of integers."""
    try:
        part, parts = map(int, given.split("/")) if isinstance(given, str) else given
    except (TypeError, ValueError):
        raise InputError(f'shard must be (i, n) or "i/n", but is {given!r}') from None
    return whole_number("shard", part), whole_number("shard", parts)


def expression(value: float | str) -> str:
    """Returns the end of a range as text: an expression as given, or a number in full."""
    return value if isinstance(value, str) else repr(number("the end of a range", value))


def ranges(given: Ranges) -> list[str]:
    """Converts ranges in any accepted form to strings of the form ``name=low:high``."""
    if isinstance(given, str):
        return [given]
    if not isinstance(given, Mapping):
        if not isinstance(given, Sequence) or not all(isinstance(text, str) for text in given):
            raise InputError('write a range as {"tau": (0, 3)} or "tau=0:3"')
        return list(given)
    found = []
    for name, ends in given.items():
        if isinstance(ends, str):
            found.append(f"{name}={ends}")
            continue
        if np.shape(ends) != (2,):
            raise InputError(f"the range of {name} must be a pair, as in (0, 3)")
        found.append(f"{name}={expression(ends[0])}:{expression(ends[1])}")
    return found


def vary_ranges(count: int, given: Ranges) -> list[str]:
    """Converts the argument ``vary`` as `ranges` does, and checks that it has ``count`` ranges."""
    found = ranges(given)
    if len(found) != count:
        raise InputError(f"vary needs {count} range(s), but has {len(found)}")
    return found
