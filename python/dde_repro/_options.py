"""Keywords as users give them, and as the extension module takes them."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError

Path = str | os.PathLike[str]
Samples = tuple[ArrayLike, ArrayLike]
"""Times, and the values at them."""
Ranges = Mapping[str, Sequence[float | str]] | str | Sequence[str]
"""``{"tau": (0, 3)}``, or ``"tau=0:3"``."""


class Common(TypedDict, total=False):
    """The keywords that every analysis takes."""

    set: Mapping[str, float | str]
    history: Mapping[str, float | Samples]
    initial: Mapping[str, float]
    threads: int | None
    out: Path | None


class Solving(Common, total=False):
    """Those of an analysis that simulates."""

    rtol: float
    atol: float | None
    method: str
    log: bool
    max_step: float | None


class Searching(Common, total=False):
    """Those of an analysis of equilibria."""

    near: Mapping[str, float] | None
    region: Ranges | None


class Call(NamedTuple):
    """How a call is carried out. No threads stand for all cores."""

    threads: int
    out: Path | None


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


def check_keywords(given: Mapping[str, Any], kind: type[Common]) -> None:
    """Refuses a keyword that this kind of analysis does not take."""
    for name in given:
        if name not in kind.__annotations__:
            raise TypeError(f"unexpected keyword {name!r}")


def whole(name: str, value: int, least: int = 0) -> int:
    """A count."""
    if not least <= operator.index(value) < 2**63:
        raise InputError(f"{name} must be a whole number from {least}, and is {value}")
    return operator.index(value)


def call(threads: int | None, out: Path | None) -> Call:
    """The threads and the output of a call."""
    return Call(0 if threads is None else whole("threads", threads, 1), out)


def search(options: Searching) -> Search:
    """The guess and the region among the options."""
    return Search(
        list(dict(options.get("near") or {}).items()), ranges(options.get("region") or {})
    )


def solver(options: Solving) -> Solver:
    """The solver among the options."""
    max_step = options.get("max_step")
    return Solver(
        rtol=options.get("rtol", 1e-8),
        atol=options.get("atol"),
        method=options.get("method", "auto"),
        log=bool(options.get("log", False)),
        max_step=math.inf if max_step is None else max_step,
    )


def expression(value: float | str) -> str:
    """A number with all its digits, or an expression as it is."""
    return value if isinstance(value, str) else repr(float(value))


def ranges(given: Ranges) -> list[str]:
    """Each range as ``name=low:high``."""
    if isinstance(given, str):
        return [given]
    if not isinstance(given, Mapping):
        texts = [text for text in given if isinstance(text, str)]
        if len(texts) < len(given):
            raise InputError('write a range as {"tau": (0, 3)} or "tau=0:3"')
        return texts
    found = []
    for name, ends in given.items():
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


def is_sampled(value: object) -> bool:
    """Whether a value is more than one number or expression."""
    return isinstance(value, tuple | list) or np.ndim(value) > 0  # type: ignore[arg-type]


def samples(name: str, given: Any) -> tuple[list[float], list[float]]:
    """The times and the values of a pair of arrays, or of a pandas series."""
    is_series = hasattr(given, "to_numpy") and np.ndim(given) == 1
    pair = (given.index, given) if is_series else given
    if len(pair) != 2 or any(np.ndim(part) != 1 for part in pair):
        raise InputError(f"give the samples of {name} as a pair of arrays: (times, values)")
    if np.asarray(pair[0]).dtype.kind not in "iuf":
        raise InputError(f"the times of {name} must be plain numbers")
    times, values = (np.asarray(part, dtype=float).tolist() for part in pair)
    return times, values
