"""A model and its analyses."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, overload

from numpy.typing import ArrayLike

from . import _native, _options, _results, _runs, _text, _values
from ._errors import InputError
from ._options import (
    Call,
    Common,
    Names,
    Path,
    Ranges,
    Samples,
    Searching,
    Simulating,
    Solving,
    exactly,
    names,
)
from ._values import by_name, number, optional_number, whole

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


class _Runs(NamedTuple):
    points: int
    to: float | None
    after: float | None
    peaks: int
    shard: tuple[int, int]


class _Steps(NamedTuple):
    step: float
    max_orbits: int
    switch: int | None


class Model:
    """Equations with parameter values and a history. It never changes, and it pickles.

    The arguments are the sections of a model file. A history or an input can be sampled data,
    ``(times, values)``, which is interpolated by straight lines. The equations cite an input by
    its name, and can delay it.

    Every analysis also takes ``set``, ``history``, ``initial``, ``no_noise`` and ``no_diffusion``
    for that call alone, ``threads``, and ``out``,
    a file to write, in whose plots ``log_axes`` and ``phase`` choose the axes.
    Those that simulate take ``rtol``, ``atol``, ``method``, ``log``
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
        space: Mapping[str, str | Sequence[float | str]] | None = None,
        diffusion: Mapping[str, str | float] | None = None,
        noise: Mapping[str, str | float] | None = None,
        period: str | float | None = None,
        positive: bool | Sequence[str] | None = None,
        name: str = "model",
        description: str | None = None,
    ) -> None:
        if isinstance(equations, str):
            raise InputError("equations must be a dictionary; see Model.from_text() and load()")
        named = by_name("definitions", definitions)
        sampled = by_name("inputs", inputs)
        if twice := named.keys() & sampled.keys():
            raise InputError(f"{min(twice)} is both a definition and an input")
        rates = by_name("equations", equations)
        keys = {
            "name": name,
            "description": description,
            "positive": positive,
            "period": period,
            "events": events,
        }
        sections = {
            "parameters": by_name("parameters", parameters),
            "definitions": named | sampled,
            "equations": rates,
            "history": by_name("history", history, rates),
            "initial": by_name("initial", initial, rates),
        }
        intervals = _options.ranges(by_name("space", space))
        optional = {
            "space": dict(interval.split("=", 1) for interval in intervals),
            "diffusion": by_name("diffusion", diffusion, rates),
            "noise": by_name("noise", noise, rates),
        }
        sections |= {title: section for title, section in optional.items() if section}
        text = _text.ModelText(keys, sections)
        try:
            self.__setstate__((_Source(name, text.encoded()), ()))
        except InputError as error:
            raise InputError(text.reworded(name, str(error))) from None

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
        settings = _merged("set", values, more, self.parameters).items()
        # Numbers come first, as one may undo a tie that a new one would close a circle with.
        numbers = [
            _Change("with_parameter", name, number(name, value))
            for name, value in settings
            if not isinstance(value, str)
        ]
        ties = [_Change("with_expression", k, v) for k, v in settings if isinstance(v, str)]
        return self._changed(numbers + ties)

    def with_history(
        self,
        values: Mapping[str, float | str | Samples] | None = None,
        /,
        **more: float | str | Samples,
    ) -> Model:
        """This model with another history for some states: numbers, expressions or samples."""
        histories = _merged("history", values, more, self.states).items()
        return self._changed([_history_change(name, value) for name, value in histories])

    def with_initial(
        self, values: Mapping[str, float | str] | None = None, /, **more: float | str
    ) -> Model:
        """This model with some states jumping from their history to these values at the start."""
        changes = [
            _Change("with_initial_expression", name, value)
            if isinstance(value, str)
            else _Change("with_initial", name, number(f"the initial value of {name}", value))
            for name, value in _merged("initial", values, more, self.states).items()
        ]
        return self._changed(changes)

    def without_noise(self) -> Model:
        """This model without its noise."""
        return self._changed([_Change("without", "noise", None)])

    def without_diffusion(self) -> Model:
        """This model without its space, from the mean of its history."""
        return self._changed([_Change("without", "diffusion", None)])

    def _prepare(self, options: Common, kind: type[Common]) -> tuple[_native.Model, Call]:
        _options.check_keywords(options, kind)
        model = self.set(options.get("set")).with_history(options.get("history"))
        model = model.with_initial(options.get("initial"))
        if options.get("no_noise"):
            model = model.without_noise()
        if options.get("no_diffusion"):
            model = model.without_diffusion()
        call = _options.call(options.get("threads"), options.get("out"))
        return model._native, call._replace(log_axes=names(options.get("log_axes", ())))

    @overload
    def simulate(
        self, to: float, *, overlay: None = None, **options: Unpack[Simulating]
    ) -> _runs.Simulation: ...

    @overload
    def simulate(
        self, to: float, *, overlay: Mapping[str, ArrayLike], **options: Unpack[Simulating]
    ) -> _runs.Overlay: ...

    def simulate(
        self,
        to: float,
        *,
        overlay: Mapping[str, ArrayLike] | None = None,
        **options: Unpack[Simulating],
    ) -> _runs.Simulation | _runs.Overlay:
        """Integrates from the time ``from_`` (0) up to the time ``to``.

        The output is at the times ``at``, or at so many evenly spaced ``points`` (1,001).
        ``columns`` adds definitions to it, and ``sensitivity`` the derivatives by some parameters.
        A run that fails on the way raises `ComputationError`, whose ``result`` is what was
        computed. ``overlay={"tau": [1, 2]}`` gives a run for each value.

        A model with space gives a `Field`, and takes ``cells``. One with noise gives an
        `Ensemble`, and takes ``runs``, ``seed``, ``step`` and ``paths``.
        """
        model, call = self._prepare(options, Simulating)
        request = _options.request(to, options)
        values = None if overlay is None else _options.overlaid(overlay)
        call = call._replace(phase=names(options.get("phase", ())))
        answer = _native.simulate(model, call, request, values, _options.solver(options))
        return _runs.KINDS[answer["kind"]](answer)._checked()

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
        self,
        vary: Ranges,
        *,
        certify: bool = False,
        sensitivity: Names = (),
        **options: Unpack[Searching],
    ) -> _results.HopfPoints:
        """Finds the Hopf points in a range, such as ``{"tau": (0, 3)}``, with their normal forms.

        ``sensitivity`` adds the derivatives of the critical values by some parameters.
        """
        model, call = self._prepare(options, Searching)
        answer = _native.hopf(
            model, call, exactly(1, vary)[0], _options.search(options), certify, names(sensitivity)
        )
        return _results.HopfPoints(answer)

    def analyze(
        self,
        vary: Ranges,
        *,
        certify: bool = False,
        sensitivity: Names = (),
        formats: Names = (),
        **options: Unpack[Searching],
    ) -> _results.Analysis:
        """Runs the whole recipe over a range.
        ``out`` is a folder for the report and its files, or a .tex file for the working.
        """
        model, call = self._prepare(options, Searching)
        call = call._replace(formats=names(formats))
        answer = _native.analyze(
            model, call, exactly(1, vary)[0], _options.search(options), certify, names(sensitivity)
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
        runs = _Runs(
            points=whole("points", points),
            to=optional_number("to", to),
            after=optional_number("after", after),
            peaks=whole("peaks", peaks),
            shard=_options.shard(shard),
        )
        answer = _native.sweep(model, call, exactly(1, vary)[0], runs, _options.solver(options))
        return _results.Sweep(answer)._checked()

    def orbit(
        self, vary: Ranges | None = None, *, phase: Names = (), **options: Unpack[Searching]
    ) -> _results.Orbit:
        """Computes a periodic orbit and its Floquet multipliers.

        It starts from a simulation, or with ``vary`` from the Hopf points in that range, which
        finds unstable orbits too.
        """
        model, call = self._prepare(options, Searching)
        call = call._replace(phase=names(phase))
        within = None if vary is None else exactly(1, vary)[0]
        return _results.Orbit(_native.orbit(model, call, within, _options.search(options)))

    def branch(
        self,
        vary: Ranges,
        *,
        step: float = 0.06,
        max_orbits: int = 300,
        switch: int | None = None,
        **options: Unpack[Searching],
    ) -> _results.Branches:
        """Continues the periodic orbits from each Hopf point in a range.

        ``switch=n`` adds n generations of doubled and symmetry-broken branches, the waves of a pair
        that is double by symmetry, and the branch of the orbit that a simulation finds.
        """
        model, call = self._prepare(options, Searching)
        search = _options.search(options)
        generations = None if switch is None else whole("switch", switch)
        steps = _Steps(number("step", step), whole("max_orbits", max_orbits), generations)
        return _results.Branches(_native.branch(model, call, exactly(1, vary)[0], search, steps))

    def chart(
        self, vary: Ranges, *, points: int = 101, cycles: bool = False, **options: Unpack[Searching]
    ) -> _results.Chart:
        """Charts stability in the two parameters of ``vary``.

        ``cycles`` adds the curves of folds of cycles, period doublings and torus points.
        For ``plot(log_axes=...)`` give ``log_axes`` here too, which spaces the grid to match.
        """
        model, call = self._prepare(options, Searching)
        search = _options.search(options)
        answer = _native.chart(
            model, call, exactly(2, vary), search, whole("points", points), bool(cycles)
        )
        return _results.Chart(answer)

    def lyapunov(
        self, to: float, *, count: int = 1, **options: Unpack[Solving]
    ) -> _results.Exponents:
        """Estimates the leading Lyapunov exponents from a run up to the time ``to``."""
        model, call = self._prepare(options, Solving)
        answer = _native.lyapunov(
            model, call, number("to", to), whole("count", count), _options.solver(options)
        )
        return _results.Exponents(answer)


def _merged(
    argument: str, values: Any, keywords: dict[str, Any], known: Collection[str]
) -> dict[str, Any]:
    return by_name(argument, values, known) | _values.from_keywords(keywords, known)


def _history_change(name: str, value: Any) -> _Change:
    origin = f"the history of {name}"
    _values.refuse_function(origin, value)
    if isinstance(value, str):
        return _Change("with_history_expression", name, value)
    if _values.is_sampled(value):
        return _Change("with_sampled_history", name, _values.samples(name, value))
    return _Change("with_history", name, number(origin, value))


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
