"""Checks what users pass, so that a mistake is named before it reaches the extension module."""

from __future__ import annotations

import keyword
import numbers
import reprlib
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np

from ._errors import InputError


def _refusal(name: str, wanted: str, value: object) -> InputError:
    return InputError(f"{name} must be {wanted}, and is {reprlib.repr(value)}")


def number(name: str, value: Any) -> float:
    """One real number."""
    if not isinstance(value, str | bytes | complex) and not is_sampled(value):
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise _refusal(name, "one number", value)


def optional_number(name: str, value: Any) -> float | None:
    """One real number, or None."""
    return None if value is None else number(name, value)


def whole(name: str, value: Any, least: int = 0) -> int:
    """A count, which may be written as 1e3."""
    if not (isinstance(value, numbers.Real) and least <= float(value) < 2**63 and value % 1 == 0):
        raise _refusal(name, f"a whole number from {least}", value)
    return int(value) if isinstance(value, numbers.Integral) else int(float(value))


def array(name: str, given: Any) -> list[float]:
    """Numbers in any shape, as a flat list."""
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries; leave those out")
    try:
        values = np.asarray(given)
        if values.dtype.kind in "iufbO":
            return [float(value) for value in values.ravel()]
    except (TypeError, ValueError):
        pass
    raise _refusal(name, "plain numbers", given)


def by_name(name: str, given: Any, known: Collection[str] = ()) -> dict[str, Any]:
    """A dictionary, or anything else with ``items``, such as a pandas series."""
    if given is None:
        return {}
    if not hasattr(given, "items") or not all(isinstance(key, str) for key, _ in given.items()):
        example = next(iter(known), "x")
        raise _refusal(name, f'a dictionary such as {{"{example}": 1}}', given)
    return dict(given.items())


def from_keywords(given: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Keywords by the known names that they stand for.

    Python turns ϕ into φ in a keyword, and ``lambda`` has to be spelled ``lambda_``.
    """
    spellings = {unicodedata.normalize("NFKC", name): name for name in known}
    spellings |= {f"{name}_": name for name in known if keyword.iskeyword(name)}
    return {key if key in known else spellings.get(key, key): given[key] for key in given}


def is_sampled(value: Any) -> bool:
    """Whether a value is more than one number or expression."""
    return isinstance(value, tuple | list | range) or np.ndim(value) > 0


def samples(name: str, given: Any) -> tuple[list[float], list[float]]:
    """The times and the values of a pair of arrays, or of a pandas series."""
    is_series = hasattr(given, "to_numpy") and np.ndim(given) == 1
    pair = (given.index, given) if is_series else given
    if len(pair) != 2 or any(np.ndim(part) != 1 for part in pair):
        raise InputError(f"give the samples of {name} as a pair of arrays: (times, values)")
    return array(f"the times of {name}", pair[0]), array(f"the values of {name}", pair[1])


def refuse_function(name: str, value: Any) -> None:
    """Says what can stand in place of a function."""
    if callable(value):
        raise InputError(f"{name} is a function; give an expression, or samples as (times, values)")
