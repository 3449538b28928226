"""A model and its analyses."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _options, _results, _text
from ._errors import InputError
from ._options import Call, Common, Path, Ranges, Samples, Searching, Solving, exactly, whole

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _Source(NamedTuple):
    """A file's name and contents, or a registered name alone."""

    name: str
    contents: bytes | None


class _Change(NamedTuple):
    """A method of the native model, and its arguments."""

    method: str
    name: str
    value: Any


class _Times(NamedTuple):
    start: float
    end: float
    at: list[float]
    points: int | None


class _Runs(NamedTuple):
    points: int
    to: float | None
    after: float | None
    peaks: int
    shard: tuple[int, int]


class Model:
    """Equations with parameter values and a history. It never changes, and it pickles.

    The arguments are the sections of a model file. A history or an input can be sampled data,
    ``(times, values)``, which is interpolated by straight lines. The equations cite an input by
    its name, and can delay it.

    Every analysis also takes ``set``, ``history`` and ``initial`` for that call alone, ``threads``,
    and ``out``, a file to write. Those that simulate take ``rtol``, ``atol``, ``method``, ``log``
    and ``max_step``. The others take ``near``, a guess at the equilibrium, or ``region``.
    """

    def __init__(
        self,
        equations: Mapping[str, str | float],
        parameters: Mapping[str, float | str] | None = None,
        history: Mapping[str, float | str | Samples] | None = None,
        *,
        definitions: Mapping[str, str | float] | None = None,
        inputs: Mapping[str, Samples] | None = None,
        initial: Mapping[str, float | str] | None = None,
        events: Sequence[Mapping[str, Any]] | None = None,
        positive: bool | Sequence[str] | None = None,
        name: str = "model",
        description: str | None = None,
    ) -> None:
        if not isinstance(equations, Mapping):
            raise InputError("equations must be a dictionary; see Model.from_text() and load()")
        if twice := set(definitions or ()) & set(inputs or ()):
            raise InputError(f"{min(twice)} is both a definition and an input")
        entries = {
            "name": name,
            "description": description,
            "positive": positive,
            "events": events,
            "parameters": parameters,
            "definitions": {**(definitions or {}), **(inputs or {})},
            "equations": equations,
            "history": history,
            "initial": initial,
        }
        self.__setstate__((_Source(name, _text.model_file(entries).encode()), ()))

    @classmethod
    def from_text(cls, text: str, name: str = "model") -> Model:
        """The model that the text of a model file describes."""
        return cls._from_source(_Source(name, text.encode()))

    @classmethod
    def _from_source(cls, source: _Source) -> Model:
        model = cls.__new__(cls)
        model.__setstate__((source, ()))
        return model

    def __getstate__(self) -> tuple[_Source, tuple[_Change, ...]]:
        return self._source, self._changes

    def __setstate__(self, state: tuple[_Source, tuple[_Change, ...]]) -> None:
        self._source, self._changes = state
        name, contents = self._source
        native = (
            _native.Model.load(name) if contents is None else _native.Model.parse(name, contents)
        )
        self._native: _native.Model = _applied(native, self._changes)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: states {self.states}, parameters {self.parameters}>"

    @property
    def name(self) -> str:
        """The model's name."""
        return self._native.name()

    @property
    def states(self) -> list[str]:
        """The names of the states."""
        return self._native.states()

    @property
    def parameters(self) -> dict[str, float]:
        """A copy of the parameters' values."""
        return dict(self._native.parameters())

    def _changed(self, changes: Sequence[_Change]) -> Model:
        model = type(self).__new__(type(self))
        model._native = _applied(self._native, changes)
        model._source = self._source
        model._changes = (*self._changes, *changes)
        return model

    def set(self, values: Mapping[str, float | str] | None = None, /, **more: float | str) -> Model:
        """This model with other parameter values. An expression ties one to others."""
        settings = {**(values or {}), **more}.items()
        # Numbers come first, as one may undo a tie that a new one would close a circle with.
        numbers = [_Change("with_parameter", k, v) for k, v in settings if not isinstance(v, str)]
        ties = [_Change("with_expression", k, v) for k, v in settings if isinstance(v, str)]
        return self._changed(numbers + ties)

    def with_history(
        self, values: Mapping[str, float | Samples] | None = None, /, **more: float | Samples
    ) -> Model:
        """This model with a constant or sampled history for some states."""
        changes = [
            _Change("with_sampled_history", name, _options.samples(name, value))
            if _options.is_sampled(value)
            else _Change("with_history", name, value)
            for name, value in {**(values or {}), **more}.items()
        ]
        return self._changed(changes)

    def with_initial(self, values: Mapping[str, float] | None = None, /, **more: float) -> Model:
        """This model with some states jumping from their history to these values at the start."""
        jumps = {**(values or {}), **more}.items()
        return self._changed([_Change("with_initial", name, value) for name, value in jumps])

    def _prepare(self, options: Common, kind: type[Common]) -> tuple[_native.Model, Call]:
        _options.check_keywords(options, kind)
        model = self.set(options.get("set")).with_history(options.get("history"))
        model = model.with_initial(options.get("initial"))
        return model._native, _options.call(options.get("threads"), options.get("out"))

    def simulate(
        self,
        to: float,
        *,
        from_: float = 0.0,
        at: ArrayLike | None = None,
        points: int | None = None,
        columns: str | Sequence[str] = (),
        **options: Unpack[Solving],
    ) -> _results.Simulation:
        """Integrates up to the time ``to``.

        The output is at the times ``at``, or at so many evenly spaced ``points`` (1,001).
        ``columns`` adds definitions to it. A run that fails on the way raises `ComputationError`,
        whose ``result`` is what was computed.
        """
        model, call = self._prepare(options, Solving)
        chosen = [] if at is None else np.asarray(at, dtype=float).ravel().tolist()
        if at is not None and not chosen:
            raise InputError("at holds no time")
        times = _Times(from_, to, chosen, None if points is None else whole("points", points))
        names = [columns] if isinstance(columns, str) else list(columns)
        call = call._replace(threads=1)
        answer = _native.simulate(model, call, times, names, _options.solver(options))
        return _results.Simulation(answer)._checked()

    def equilibria(
        self, *, certify: bool = False, **options: Unpack[Searching]
    ) -> _results.Equilibria:
        """Finds the equilibria and counts their unstable roots. ``certify`` proves both."""
        model, call = self._prepare(options, Searching)
        answer = _native.equilibria(model, call, _options.search(options), certify)
        return _results.Equilibria(answer)

    def roots(
        self, count: int = 10, *, certify: bool = False, **options: Unpack[Searching]
    ) -> _results.Roots:
        """Lists the rightmost characteristic roots with Im ≥ 0 at an equilibrium."""
        model, call = self._prepare(options, Searching)
        answer = _native.roots(
            model, call, _options.search(options), whole("count", count), certify
        )
        return _results.Roots(answer)

    def hopf(
        self, vary: Ranges, *, certify: bool = False, **options: Unpack[Searching]
    ) -> _results.HopfPoints:
        """Finds the Hopf points in a range, such as ``{"tau": (0, 3)}``, with their normal forms."""
        model, call = self._prepare(options, Searching)
        answer = _native.hopf(model, call, exactly(1, vary)[0], _options.search(options), certify)
        return _results.HopfPoints(answer)

    def analyze(
        self, vary: Ranges, *, certify: bool = False, **options: Unpack[Searching]
    ) -> _results.Analysis:
        """Runs the whole recipe over a range. ``out`` is a folder for the report and its files."""
        model, call = self._prepare(options, Searching)
        answer = _native.analyze(
            model, call, exactly(1, vary)[0], _options.search(options), certify
        )
        return _results.Analysis(answer)

    def sweep(
        self,
        vary: Ranges,
        *,
        points: int = 200,
        to: float | None = None,
        after: float | None = None,
        peaks: int = 32,
        shard: tuple[int, int] | str = (1, 1),
        **options: Unpack[Solving],
    ) -> _results.Sweep:
        """Simulates at so many values of a range, and takes the extrema from ``after`` to ``to``.

        ``shard=(i, n)`` computes only part i of n.
        """
        model, call = self._prepare(options, Solving)
        part, parts = map(int, shard.split("/")) if isinstance(shard, str) else shard
        own_part = (whole("shard", part), whole("shard", parts))
        runs = _Runs(whole("points", points), to, after, whole("peaks", peaks), own_part)
        answer = _native.sweep(model, call, exactly(1, vary)[0], runs, _options.solver(options))
        return _results.Sweep(answer)._checked()

    def orbit(self, vary: Ranges | None = None, **options: Unpack[Searching]) -> _results.Orbit:
        """Computes a periodic orbit and its Floquet multipliers.

        It starts from a simulation, or with ``vary`` from the Hopf points in that range, which
        finds unstable orbits too.
        """
        model, call = self._prepare(options, Searching)
        within = None if vary is None else exactly(1, vary)[0]
        return _results.Orbit(_native.orbit(model, call, within, _options.search(options)))

    def branch(
        self,
        vary: Ranges,
        *,
        step: float = 0.06,
        max_orbits: int = 300,
        **options: Unpack[Searching],
    ) -> _results.Branches:
        """Continues the periodic orbits from each Hopf point in a range."""
        model, call = self._prepare(options, Searching)
        search = _options.search(options)
        most = whole("max_orbits", max_orbits)
        return _results.Branches(
            _native.branch(model, call, exactly(1, vary)[0], search, step, most)
        )

    def chart(
        self, vary: Ranges, *, points: int = 101, **options: Unpack[Searching]
    ) -> _results.Chart:
        """Charts stability in the two parameters of ``vary``."""
        model, call = self._prepare(options, Searching)
        search = _options.search(options)
        answer = _native.chart(model, call, exactly(2, vary), search, whole("points", points))
        return _results.Chart(answer)

    def lyapunov(
        self, to: float, *, count: int = 1, **options: Unpack[Solving]
    ) -> _results.Exponents:
        """Estimates the leading Lyapunov exponents from a run up to the time ``to``."""
        model, call = self._prepare(options, Solving)
        answer = _native.lyapunov(model, call, to, whole("count", count), _options.solver(options))
        return _results.Exponents(answer)


def _applied(model: _native.Model, changes: Sequence[_Change]) -> _native.Model:
    for method, name, value in changes:
        model = getattr(model, method)(name, value)
    return model


def load(name_or_path: Path) -> Model:
    """A registered model, a model file, or the model.toml of a folder.

    The model keeps the file's contents, so its pickle needs no file.
    """
    name = os.fspath(name_or_path)
    if name in _native.registered_names():
        return Model._from_source(_Source(name, None))
    path = pathlib.Path(name, "model.toml") if os.path.isdir(name) else pathlib.Path(name)
    try:
        source = _Source(str(path), path.read_bytes())
    except OSError:
        # The extension module says what is wrong, and what could have been meant.
        source = _Source(name, None)
    return Model._from_source(source)
