"""Checks and converts users' arguments before they reach the extension module.

A function's first argument, ``name``, is how its `InputError` refers to the value being checked.
"""

from __future__ import annotations

import keyword
import numbers
import reprlib
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np

from ._errors import InputError


def _invalid(name: str, wanted: str, value: object) -> InputError:
    return InputError(f"{name} must be {wanted}, but is {reprlib.repr(value)}")


def number(name: str, value: Any) -> float:
    """Converts one real number to a float. Strings, complex numbers and sequences are rejected."""
    if type(value) is float:
        return value
    if not isinstance(value, (str, bytes, complex)) and not is_sampled(value):
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise _invalid(name, "one number", value)


def optional_number(name: str, value: Any) -> float | None:
    """Converts a value as `number` does, but lets None pass."""
    return None if value is None else number(name, value)


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """Converts a whole number of at least ``least`` to an int. A float such as 1e3 is accepted."""
    if not (isinstance(value, numbers.Real) and least <= float(value) < 2**63 and value % 1 == 0):
        raise _invalid(name, f"a whole number of at least {least}", value)
    return int(value) if isinstance(value, numbers.Integral) else int(float(value))


def array(name: str, given: Any) -> list[float]:
    """Converts numbers of any shape to a flat list of floats."""
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries; leave those out")
    try:
        values = np.asarray(given)
        if values.dtype.kind in "iuf":
            floats: list[float] = values.astype(float, copy=False).ravel().tolist()
            return floats
        if values.dtype.kind in "bO":
            return [float(value) for value in values.ravel()]
    except (TypeError, ValueError):
        pass
    raise _invalid(name, "plain numbers", given)


def by_name(name: str, given: Any, known: Collection[str] = ()) -> dict[str, Any]:
    """Converts a mapping with string keys, such as a pandas series, to a dictionary.

    None gives an empty dictionary. ``known`` supplies the example name for the error message.
    """
    if given is None:
        return {}
    if not hasattr(given, "items") or not all(isinstance(key, str) for key, _ in given.items()):
        example = next(iter(known), "x")
        raise _invalid(name, f'a dictionary such as {{"{example}": 1}}', given)
    return dict(given.items())


def from_keywords(given: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
    """Replaces each keyword in ``given`` by the name in ``known`` that it stands for.

    Python normalises ϕ to φ in a keyword, and ``lambda`` has to be spelled ``lambda_``.
    """
    spellings = {unicodedata.normalize("NFKC", name): name for name in known}
    spellings |= {f"{name}_": name for name in known if keyword.iskeyword(name)}
    return {key if key in known else spellings.get(key, key): given[key] for key in given}


def is_sampled(value: Any) -> bool:
    """Returns whether ``value`` is a sequence or an array, and not one number or expression."""
    if isinstance(value, (float, int)):
        return False
    return isinstance(value, (tuple, list, range)) or np.ndim(value) > 0


def samples(name: str, given: Any) -> tuple[list[float], list[float]]:
    """Returns the times and the values of sampled data: a pair of arrays, or a pandas series."""
    is_series = hasattr(given, "to_numpy") and np.ndim(given) == 1
    pair = (given.index, given) if is_series else given
    if len(pair) != 2 or any(np.ndim(part) != 1 for part in pair):
        raise InputError(f"give the samples of {name} as a pair of arrays: (times, values)")
    return array(f"the times of {name}", pair[0]), array(f"the values of {name}", pair[1])


def reject_callable(name: str, value: Any) -> None:
    """Raises `InputError` if ``value`` is a Python function, which equations cannot call."""
    if callable(value):
        raise InputError(f"{name} is a function; give an expression, or samples as (times, values)")
