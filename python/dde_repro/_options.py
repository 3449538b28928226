"""Keywords as users give them, and as the extension module takes them."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError
from ._values import array, by_name, is_sampled, number, optional_number, whole

Path = str | os.PathLike[str]
Samples = tuple[ArrayLike, ArrayLike]
"""Times, and the values at them."""
Names = str | Sequence[str]
"""``["x", "y"]``, or ``"x,y"``."""
Ranges = Mapping[str, Sequence[float | str]] | str | Sequence[str]
"""``{"tau": (0, 3)}``, or ``"tau=0:3"``."""


class Common(TypedDict, total=False):
    """The keywords that every analysis takes."""

    set: Mapping[str, float | str]
    history: Mapping[str, float | str | Samples]
    initial: Mapping[str, float | str]
    no_noise: bool
    no_diffusion: bool
    threads: int | None
    out: Path | None
    log_axes: Names


class Solving(Common, total=False):
    """Those of an analysis that simulates."""

    rtol: float
    atol: float | None
    method: str
    log: bool
    max_step: float | None


class Simulating(Solving, total=False):
    """Those of a run in time."""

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


class Searching(Common, total=False):
    """Those of an analysis of equilibria."""

    near: Mapping[str, float] | None
    region: Ranges | None


class Call(NamedTuple):
    """How a call is carried out. No threads stand for all cores."""

    threads: int
    out: Path | None
    phase: Sequence[str] = ()
    log_axes: Sequence[str] = ()
    formats: Sequence[str] = ()


class Search(NamedTuple):
    """Which equilibria are meant."""

    near: list[tuple[str, float]]
    region: list[str]


class Solver(NamedTuple):
    """The settings of the integrator."""

    rtol: float
    atol: float | None
    method: str
    log: bool
    max_step: float


class Request(NamedTuple):
    """What is asked of a run."""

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


def check_keywords(given: Mapping[str, Any], kind: type[Common]) -> None:
    """Refuses a keyword that this kind of analysis does not take."""
    for name in given:
        if name not in kind.__annotations__:
            raise TypeError(f"unexpected keyword {name!r}")


def names(given: Names) -> list[str]:
    """A list of names."""
    return [name.strip() for name in (given.split(",") if isinstance(given, str) else given)]


def overlaid(given: Mapping[str, ArrayLike]) -> tuple[str, list[float]]:
    """The one parameter of an overlay, and its values."""
    entries = list(by_name("overlay", given).items())
    if len(entries) != 1:
        raise InputError('overlay names one parameter, as in {"tau": [1, 2]}')
    name, values = entries[0]
    return name, array(f"the values of {name}", values)


def call(threads: int | None, out: Path | None) -> Call:
    """The threads and the output of a call."""
    return Call(0 if threads is None else whole("threads", threads, 1), out)


def search(options: Searching) -> Search:
    """The guess and the region among the options."""
    near = by_name("near", options.get("near")).items()
    guess = [(name, number(f"near[{name!r}]", value)) for name, value in near]
    region = options.get("region")
    return Search(guess, [] if region is None else ranges(region))


def solver(options: Solving) -> Solver:
    """The solver among the options."""
    max_step = optional_number("max_step", options.get("max_step"))
    return Solver(
        rtol=number("rtol", options.get("rtol", 1e-8)),
        atol=optional_number("atol", options.get("atol")),
        method=str(options.get("method", "auto")),
        log=bool(options.get("log", False)),
        max_step=math.inf if max_step is None else max_step,
    )


def request(to: float, options: Simulating) -> Request:
    """The run that the options ask for."""
    if is_sampled(to):
        raise InputError("to is the last time; give the first as from_, and output times as at")
    at = options.get("at")
    chosen = [] if at is None else array("at", at)
    if at is not None and not chosen:
        raise InputError("at holds no time")

    def count(name: str) -> int | None:
        value = options.get(name)
        return None if value is None else whole(name, value)

    return Request(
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
    """Part i of n, from ``(i, n)`` or ``"i/n"``."""
    try:
        part, parts = map(int, given.split("/")) if isinstance(given, str) else given
    except (TypeError, ValueError):
        raise InputError(f'shard must be (i, n) or "i/n", and is {given!r}') from None
    return whole("shard", part), whole("shard", parts)


def expression(value: float | str) -> str:
    """A number with all its digits, or an expression as it is."""
    return value if isinstance(value, str) else repr(number("the end of a range", value))


def ranges(given: Ranges) -> list[str]:
    """Each range as ``name=low:high``."""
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


def exactly(count: int, given: Ranges) -> list[str]:
    """So many ranges."""
    found = ranges(given)
    if len(found) != count:
        raise InputError(f"vary needs {count} range(s), and has {len(found)}")
    return found
