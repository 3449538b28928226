"""The commands on papers."""

from __future__ import annotations

import os
from typing import NamedTuple

from . import _native
from ._options import Names, Path, call, names
from ._results import Result, Run


class _Papers(NamedTuple):
    names: list[str]
    all: bool
    references: Path | None


class _Checks(NamedTuple):
    compare: bool
    deny: list[str]
    junit: Path | None
    markdown: Path | None
    claims: list[str]
    verbose: bool


def run(
    *papers: Path,
    all: bool = False,
    references: Path | None = None,
    no_references: bool = False,
    deny: Names = (),
    out: Path | None = None,
    formats: Names = (),
    junit: Path | None = None,
    markdown: Path | None = None,
    claim: Names = (),
    verbose: bool = False,
    threads: int | None = None,
) -> Run:
    """Regenerates papers' figures, compares them with their references, and judges the claims.

    A paper is a bundled id, or the path of a paper file or its folder. Files are written only
    with ``out``, ``junit`` or ``markdown``. A result that does not match its reference gives a
    warning. A claim with a verdict in ``deny`` raises `ComputationError`. With ``claim``, only
    the claims with those ids are judged. With ``verbose``, the result prints every claim.
    """
    chosen = _Papers([os.fspath(paper) for paper in papers], all, references)
    checks = _Checks(not no_references, names(deny), junit, markdown, names(claim), verbose)
    how = call(threads, out)._replace(formats=names(formats))
    return Run(_native.run(how, chosen, checks))._checked()


def bless(
    *papers: Path, all: bool = False, references: Path | None = None, threads: int | None = None
) -> Result:
    """Stores today's results as papers' references."""
    chosen = _Papers([os.fspath(paper) for paper in papers], all, references)
    return Result(_native.bless(call(threads, None), chosen))


def catalogue() -> Result:
    """Lists the bundled ``papers`` and the registered ``models``."""
    return Result(_native.catalogue())


def new(dir: Path) -> Result:
    """Starts a folder with a working model.toml and paper.toml."""
    return Result(_native.new(dir))
