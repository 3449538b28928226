"""Exceptions and warnings."""

import inspect
import os
import warnings
from collections.abc import Iterable
from typing import Any


class Error(Exception):
    """Any failure of this package."""


class InputError(Error, ValueError):
    """A model, a file or an option cannot be used."""


class ComputationError(Error, RuntimeError):
    """A computation or a check failed."""

    result: Any = None
    """What was computed before that, if anything: a run up to a blow-up, for one."""


class DdeWarning(UserWarning):
    """A reason to doubt a result. The result's ``warnings`` hold it too."""


def warn(messages: Iterable[str]) -> None:
    """Issues warnings at the line that called into the package."""
    level = 1
    frame = inspect.currentframe()
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        level += 1
        frame = frame.f_back
    for message in dict.fromkeys(messages):
        warnings.warn(message, DdeWarning, stacklevel=level)
