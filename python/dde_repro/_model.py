"""The class `Model`: its construction, modified copies and pickling."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from . import _arrays, _native, _options, _text, _values
from ._analyses import Analyses
from ._errors import InputError
from ._fit import Fitting
from ._options import CallOptions, CommonKeywords, Path, Samples, names
from ._values import by_name, number


class _Source(NamedTuple):
    """The origin of a model: a file's name and contents, or a name to load if ``contents`` is None.

    Pickles refer to this class and its fields.
    """

    name: str
    contents: bytes | None


class _Change(NamedTuple):
    """A recorded modification: the name of a method of the native model, and its two arguments.

    Pickles refer to this class and its fields.
    """

    method: str
    name: str
    value: Any


class Model(Analyses, Fitting):
    """A system of delay differential equations, with parameter values and a history.

    >>> model = Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1, "tau": 2}, {"x": 0.5})
    >>> model.set(r=2).parameters
    {'r': 2.0, 'tau': 2.0}

    A model is immutable and can be pickled. Expressions are strings in the syntax of model files,
    in which ``x`` means x(t); Python functions are not accepted. Sampled data is a pair of arrays
    ``(times, values)`` or a pandas series, and is interpolated linearly.

    Args:
        equations: The right-hand side of each state's equation, by the name of the state.
        parameters: The value of each parameter. An expression in other parameters ties the
            parameter to them: it keeps following them when they change. A vector or a matrix is a
            NumPy array, whose elements the equations count from 1.
        history: Each state's values up to the start time: a number, an expression in ``t`` and the
            parameters, or sampled data. Every state needs one.
        definitions: Named expressions for use in the equations. A key with arguments, such as
            ``"f(z)"``, defines a function.
        inputs: Functions of time given as sampled data. The equations refer to an input by its
            name, and can delay it.
        indices: The range of each index, as in ``{"i": "1:n"}``. A key such as ``"x[i]"`` then
            stands for one line for each value of the index.
        initial: Values at the start time that differ from the history.
        events: A dictionary for each event. It fires where the expression ``when`` crosses zero, at
            the times ``at``, or periodically with ``every``. It then applies ``set`` or ``stop``,
            as in ``{"every": 12, "set": {"x": "x + dose"}}``.
        space: The spatial coordinate and its interval, as in ``{"x": (0, "pi")}``. The boundary
            conditions are no-flux.
        diffusion: The diffusion coefficient of each state that diffuses.
        noise: For each state with noise, the factor g of its Itô term g dW.
        period: The period in ``t``, for equations with periodic coefficients.
        positive: The states that are never negative (populations), or True for all and False for
            none. By default they are inferred from the equations.
        name: The model's name in reports and messages.
        description: A description for reports.

    Raises:
        InputError: An argument or an expression is invalid.

    Keywords that every analysis takes:
        set, history, initial: Changes for this call only; see `set`, `with_history` and
            `with_initial`.
        no_noise, no_diffusion: Whether to ignore that part of the model in this call.
        threads: The number of threads; all cores by default. Results do not depend on it.
        out: A file to write: the result's table as .parquet or .csv, or its plots as .svg, .png or
            .pdf.
        log_axes: The states or parameters, or ``t``, whose axes are logarithmic in ``out``.

    Integrator settings, for `simulate`, `sweep` and `lyapunov`:
        rtol: The relative error tolerance of each step; 1e-8 by default.
        atol: The absolute error tolerance; by default ``rtol``/1000 times each state's initial
            scale.
        method: "auto" (the default), "taylor", the explicit Runge-Kutta methods "verner6",
            "verner9" and "dopri5", or the implicit "radau5" and "radau9" for stiff problems.
        log: Whether to integrate the logarithms of positive states, which keeps their relative
            accuracy however small they become.
        max_step: The maximum step size; unlimited by default.

    Selection of equilibria, for the other analyses:
        near: A guess at one equilibrium, as in ``{"x": 1}``. If a parameter varies, the guess is
            for the start of its range, or failing that for the model's own values.
        region: Without ``near``, the ranges of states in which to search, as in ``{"x": (0, 10)}``.
            By default they are far wider than the states' typical scales.
    """

    def __init__(
        self,
        equations: Mapping[str, str | float],
        parameters: Mapping[str, float | str | ArrayLike] | None = None,
        history: Mapping[str, float | str | Samples | ArrayLike] | None = None,
        *,
        definitions: Mapping[str, str | float] | None = None,
        inputs: Mapping[str, Samples] | None = None,
        indices: Mapping[str, str] | None = None,
        initial: Mapping[str, float | str | ArrayLike] | None = None,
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
        if duplicates := named.keys() & sampled.keys():
            raise InputError(f"{min(duplicates)} is both a definition and an input")
        rhs = by_name("equations", equations)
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
            "equations": rhs,
            "history": by_name("history", history, rhs),
            "initial": by_name("initial", initial, rhs),
        }
        intervals = _options.ranges(by_name("space", space))
        optional = {
            "indices": by_name("indices", indices),
            "space": dict(interval.split("=", 1) for interval in intervals),
            "diffusion": by_name("diffusion", diffusion, rhs),
            "noise": by_name("noise", noise, rhs),
        }
        sections |= {title: section for title, section in optional.items() if section}
        text = _text.ModelText(keys, sections)
        try:
            self.__setstate__((_Source(name, text.encoded()), ()))
        except InputError as error:
            raise InputError(text.locate_error(name, str(error))) from None

    @classmethod
    def from_text(cls, text: str, name: str = "model") -> Model:
        """Returns the model that ``text``, the contents of a file, describes.

        ``name`` stands for the file's name in error messages. The text may be a TOML model file or
        SBML, or an XPPAUT file if ``name`` ends in ``.ode``.

        Raises:
            InputError: The text is not a valid model file.
        """
        return cls._from_source(_Source(name, text.encode()))

    @classmethod
    def _from_source(cls, source: _Source) -> Model:
        model = cls.__new__(cls)
        model.__setstate__((source, ()))
        return model

    def __getstate__(self) -> tuple[_Source, tuple[_Change, ...]]:
        return self._source, self._changes

    def __setstate__(self, state: tuple[_Source, tuple[_Change, ...]]) -> None:
        """Rebuilds the native model by loading its source and replaying the changes."""
        self._source, self._changes = state
        name, contents = self._source
        native = (
            _native.Model.load(name) if contents is None else _native.Model.parse(name, contents)
        )
        # A pickle must not depend on CSV files, so their numbers are written into the source.
        if (text := native.text_with_data()) is not None:
            self._source = _Source(name, text.encode())
        self._native: _native.Model = _apply_changes(native, self._changes)

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: states {self.states}, parameters {self.parameters}>"

    @property
    def name(self) -> str:
        """The model's name."""
        return self._native.name()

    @property
    def states(self) -> list[str]:
        """The names of the states, in the order of the equations."""
        return self._native.states()

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters by name, as numbers or NumPy arrays. Use `set` to change them."""
        return _arrays.gathered(dict(self._native.parameters()))

    def to_text(self) -> str:
        """Returns an equivalent model file, with all data and all changes written into it.

        Raises:
            InputError: The model is a bundled one, or `with_history` has given it sampled data.
        """
        return self._native.text()

    def _with_changes(self, changes: Sequence[_Change]) -> Model:
        """Returns a copy with ``changes`` applied, and recorded for pickling."""
        return self._changed_to(_apply_changes(self._native, changes), changes)

    def _changed_to(self, native: _native.Model, changes: Sequence[_Change]) -> Model:
        """Returns a copy that holds ``native``, which is the result of ``changes``."""
        model = type(self).__new__(type(self))
        model._native = native
        model._source = self._source
        model._changes = (*self._changes, *changes)
        return model

    def set(
        self,
        values: Mapping[str, float | str | ArrayLike] | None = None,
        /,
        **more: float | str | ArrayLike,
    ) -> Model:
        """Returns a copy of the model with other parameter values.

        Args:
            values: The new values by name. A string is an expression, and ties the parameter to
                those that it names: with ``"2/tau"`` it keeps following ``tau``. An array takes
                an array of its shape, or one value for all elements.
            **more: Further values as keywords, as in ``model.set(r=2)``. Write ``lambda_`` for a
                parameter named ``lambda``.

        Raises:
            InputError: A name is not a parameter, or a value is invalid.
        """
        # A fit sets plain numbers many times over, so they take a short way.
        numbers = list(more.items())
        is_plain = values is None and all(isinstance(value, float) for _, value in numbers)
        if is_plain and (native := self._native.with_numbers(numbers)) is not None:
            plain = [_Change("with_parameter", name, value) for name, value in numbers]
            return self._changed_to(native, plain)
        known = [name for name, _ in self._native.parameters()]
        settings = _merge_arguments("set", values, more, known).items()
        changes = [_parameter_change(name, value, known) for name, value in settings]
        # Sizes come first, and ties last: setting a tied parameter to a number unties it, which may
        # be needed to keep a new tie from forming a cycle.
        changes.sort(
            key=lambda own: (not self._native.is_resized_by(own.name), isinstance(own.value, str))
        )
        return self._with_changes(changes)

    def with_history(
        self,
        values: Mapping[str, float | str | Samples | ArrayLike] | None = None,
        /,
        **more: float | str | Samples | ArrayLike,
    ) -> Model:
        """Returns a copy of the model with another history for some states.

        Args:
            values: The new history by state: a number, an expression in ``t`` and the parameters,
                or sampled data ``(times, values)``. An array of states also takes an array.
            **more: Further histories as keywords, as in ``model.with_history(x=0.5)``.

        Raises:
            InputError: A name is not a state, or a history is invalid.
        """
        histories = self._by_state("history", values, more).items()
        return self._with_changes([_history_change(name, value) for name, value in histories])

    def with_initial(
        self, values: Mapping[str, float | str] | None = None, /, **more: float | str
    ) -> Model:
        """Returns a copy of the model in which some states jump at the start time.

        Args:
            values: The value at the start time by state: a number, or an expression in the
                parameters. The history before that time is unchanged.
            **more: Further values as keywords, as in ``model.with_initial(x=2)``.

        Raises:
            InputError: A name is not a state, or a value is invalid.
        """
        changes = [
            _Change("with_initial_expression", name, value)
            if isinstance(value, str)
            else _Change("with_initial", name, number(f"the initial value of {name}", value))
            for name, value in self._by_state("initial", values, more).items()
        ]
        return self._with_changes(changes)

    def _by_state(self, argument: str, values: Any, more: dict[str, Any]) -> dict[str, Any]:
        """Merges the arguments, and splits the array for an array of states into its elements."""
        states, merged = self.states, {}
        for name, value in _merge_arguments(argument, values, more, states).items():
            elements = _arrays.by_element(name, value, states) if _arrays.is_array(value) else None
            merged.update(elements or {name: value})
        return merged

    def without_noise(self) -> Model:
        """Returns a copy of the model without its noise terms."""
        return self._with_changes([_Change("without", "noise", None)])

    def without_diffusion(self) -> Model:
        """Returns a copy of the model without space, whose history is the spatial mean."""
        return self._with_changes([_Change("without", "diffusion", None)])

    def _with_options(self, options: CommonKeywords) -> Model:
        """Returns the model with the changes that an analysis's keywords make."""
        model = self.set(options["set"]) if "set" in options else self
        if "history" in options:
            model = model.with_history(options["history"])
        if "initial" in options:
            model = model.with_initial(options["initial"])
        if options.get("no_noise"):
            model = model.without_noise()
        return model.without_diffusion() if options.get("no_diffusion") else model

    def _prepare(
        self, options: CommonKeywords, allowed: type[CommonKeywords]
    ) -> tuple[_native.Model, CallOptions]:
        """Checks an analysis's keywords, and returns the model to use and the call's options."""
        _options.check_keywords(options, allowed)
        model = self._with_options(options)
        call = _options.call_options(options.get("threads"), options.get("out"))
        if "log_axes" in options:
            call = call._replace(log_axes=names(options["log_axes"]))
        return model._native, call


def _merge_arguments(
    argument: str, values: Any, keywords: dict[str, Any], known: Collection[str]
) -> dict[str, Any]:
    """Merges a dictionary argument with keyword arguments, which take precedence."""
    return by_name(argument, values, known) | _values.from_keywords(keywords, known)


def _parameter_change(name: str, value: Any, known: Collection[str]) -> _Change:
    """Returns the change that sets a parameter to a number, an array or an expression."""
    if isinstance(value, str):
        return _Change("with_expression", name, value)
    if elements := _arrays.by_element(name, value, known):
        return _Change("with_array", name, list(elements.values()))
    return _Change("with_parameter", name, number(name, value))


def _history_change(name: str, value: Any) -> _Change:
    """Returns the change that sets a state's history to a number, an expression or samples."""
    origin = f"the history of {name}"
    _values.reject_callable(origin, value)
    if isinstance(value, str):
        return _Change("with_history_expression", name, value)
    if _values.is_sampled(value):
        return _Change("with_sampled_history", name, _values.samples(name, value))
    return _Change("with_history", name, number(origin, value))


def _apply_changes(model: _native.Model, changes: Sequence[_Change]) -> _native.Model:
    for method, name, value in changes:
        model = getattr(model, method)(name, value)
    return model


def load(name_or_path: Path) -> Model:
    """Loads a model from a file, or a bundled model by its name.

    The model keeps the file's contents and its data, so it can be unpickled where those files do
    not exist.

    Args:
        name_or_path: The path of a model file, an SBML or XPPAUT file, or a folder with a
            model.toml, or one of the names in ``dde_repro.list().models``.

    Returns:
        The `Model`.

    Raises:
        InputError: There is no such model, or the file is unreadable or invalid.
    """
    name = os.fspath(name_or_path)
    if name in _native.registered_names():
        return Model._from_source(_Source(name, None))
    path = pathlib.Path(name, "model.toml") if os.path.isdir(name) else pathlib.Path(name)
    try:
        source = _Source(str(path), path.read_bytes())
    except OSError:
        # Loading by name makes the extension module report the error and suggest a close name.
        source = _Source(name, None)
    return Model._from_source(source)
