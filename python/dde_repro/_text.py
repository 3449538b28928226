"""Writes the sections of a model as the text of a model file."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _options
from ._errors import InputError


def model_file(entries: Mapping[str, Any]) -> str:
    """The file with these keys, one line for each entry of a section."""
    lines = []
    given = {key: value for key, value in entries.items() if value is not None}
    for key, value in given.items():
        if not isinstance(value, Mapping):
            lines.append(f"{key} = {_value(value)}")
    for key, section in given.items():
        if isinstance(section, Mapping):
            lines.append(f"[{key}]")
            lines.extend(f"{_quoted(name)} = {_entry(name, section[name])}" for name in section)
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def _entry(name: str, value: Any) -> str:
    if callable(value):
        raise InputError(f"{name} is a function; give an expression, or samples as (times, values)")
    if _options.is_sampled(value):
        times, values = _options.samples(name, value)
        return _value({"t": times, "values": values})
    return _value(value)


def _value(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_quoted(key)} = {_value(value[key])}" for key in value) + " }"
    if isinstance(value, tuple | list | range | np.ndarray) and np.shape(value) != ():
        return "[" + ", ".join(_value(item) for item in value) + "]"
    return repr(float(value))
