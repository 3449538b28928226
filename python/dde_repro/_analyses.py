"""The analysis methods of `Model`. Each checks its arguments and calls the extension module."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, overload

from numpy.typing import ArrayLike

from . import _native, _options, _results, _runs
from ._errors import InputError
from ._executor import Dispatcher
from ._options import (
    ExecutorKeywords,
    Names,
    Ranges,
    SearchKeywords,
    SimulateKeywords,
    SolverKeywords,
    names,
    vary_ranges,
)
from ._preparation import Preparation
from ._values import number, optional_number, whole_number

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _SweepArgs(NamedTuple):
    """The arguments of a sweep, as the extension module reads them."""

    points: int
    to: float | None
    after: float | None
    peaks: int
    shard: tuple[int, int]


class _ContinuationArgs(NamedTuple):
    """The arguments of the continuation of periodic orbits, as the extension module reads them."""

    step: float
    max_orbits: int
    switch: int | None


class Analyses(Preparation):
    """The base class that gives `Model` its analyses, other than `fit`."""

    @overload
    def simulate(
        self, to: float | None = None, *, overlay: None = None, **options: Unpack[SimulateKeywords]
    ) -> _runs.Simulation: ...

    @overload
    def simulate(
        self,
        to: float | None = None,
        *,
        overlay: Mapping[str, ArrayLike],
        **options: Unpack[SimulateKeywords],
    ) -> _runs.Overlay: ...

    def simulate(
        self,
        to: float | None = None,
        *,
        overlay: Mapping[str, ArrayLike] | None = None,
        **options: Unpack[SimulateKeywords],
    ) -> _runs.Simulation | _runs.Overlay:
        """Solves the equations in time, starting from the model's history.

        Args:
            to: The end time; by default the start time plus the ``duration`` in the model's file.
            overlay: One parameter and up to 12 values, as in ``{"tau": [1, 2]}``, to simulate once
                for each value.
            from_: The start time; 0 by default.
            at: The output times. They do not affect the solver's steps.
            points: Without ``at``, the number of evenly spaced output times; 1,001 by default.
            columns: The names of definitions to output in addition to the states.
            sensitivity: The parameters with respect to which states and columns are differentiated.
            phase: Two or three states for the phase portrait in the file ``out``.
            cells: With diffusion, the number of grid cells. By default the grid is refined to meet
                the tolerance, up to 256 cells.
            runs: With noise, the number of sample paths to simulate; 1 by default.
            seed: With noise, the seed of the random numbers; 0 by default.
            step: With noise, the fixed time step. By default it is halved until trial paths
                converge.
            executor: With noise, a `concurrent.futures.Executor` that computes the sample paths.
            paths: With noise, the number of sample paths to return in full; 5 by default.
            **options: The integrator settings ``rtol``, ``atol``, ``method``, ``log`` and
                ``max_step``, and the keywords that every analysis takes. See `Model`.

        Returns:
            A `Simulation`, in which ``run.t`` and ``run["x"]`` are NumPy arrays. With diffusion it
            is a `Field`, and with noise an `Ensemble`. With ``overlay`` the result is an `Overlay`.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: The integration failed, for example at a blow-up. Except with noise,
                the exception's ``result`` holds the solution up to that time.
        """
        model, call = self._prepare(options, SimulateKeywords)
        if to is None:
            if (duration := model.duration()) is None:
                raise InputError("give the end time `to`, as the model has no `duration`")
            to = number("from_", options.get("from_", 0.0)) + duration
        args = _options.simulation_args(to, options)
        values = None if overlay is None else _options.overlay_values(overlay)
        if "phase" in options:
            call = call._replace(phase=names(options["phase"]))
        solver = _options.solver_options(options)
        if (executor := options.get("executor")) is None:
            data = _native.simulate(model, call, args, values, solver)
        else:
            jobs = Dispatcher(executor, "ensemble_job", self._with_options(options), args, solver)
            data = jobs.run(lambda own: _native.simulate(model, own, args, values, solver), call)
        return _runs.RESULT_CLASSES[data["kind"]](data)._raise_on_failure()

    def equilibria(
        self, *, certify: bool = False, **options: Unpack[SearchKeywords]
    ) -> _results.Equilibria:
        """Finds the equilibria (steady states) and counts their unstable characteristic roots.

        Args:
            certify: Whether to prove each equilibrium and its count with interval arithmetic. A
                proof that fails is reported in the result, and raises nothing.
            **options: ``near`` or ``region``, which select the equilibria, and the keywords that
                every analysis takes. See `Model`.

        Returns:
            An `Equilibria`, whose ``equilibria`` each have a ``state`` and a count ``unstable``.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: The search failed, for example because no equilibrium was found from
                the guess ``near``.
        """
        model, call = self._prepare(options, SearchKeywords)
        data = _native.equilibria(model, call, _options.search_options(options), certify)
        return _results.Equilibria(data)

    def roots(
        self, count: int = 10, *, certify: bool = False, **options: Unpack[SearchKeywords]
    ) -> _results.Roots:
        """Computes the rightmost characteristic roots (eigenvalues) at an equilibrium.

        Args:
            count: The number of roots. Of a conjugate pair only the root with Im ≥ 0 is listed.
            certify: Whether to use interval arithmetic to prove the equilibrium, its number of
                unstable roots, and bounds on each simple root.
            **options: ``near`` or ``region``, which select the equilibria, and the keywords that
                every analysis takes. See `Model`.

        Returns:
            A `Roots`, whose ``values`` are a complex array sorted by decreasing real part.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: No equilibrium was found, or its roots could not be located.
        """
        model, call = self._prepare(options, SearchKeywords)
        data = _native.roots(
            model, call, _options.search_options(options), whole_number("count", count), certify
        )
        return _results.Roots(data)

    def hopf(
        self,
        vary: Ranges,
        *,
        certify: bool = False,
        sensitivity: Names = (),
        **options: Unpack[SearchKeywords],
    ) -> _results.HopfPoints:
        """Finds the Hopf bifurcations in a range of one parameter, with their normal forms.

        Args:
            vary: The parameter and its range, as ``{"tau": (0, 3)}`` or ``"tau=0:3"``.
            certify: Whether to use interval arithmetic to prove bounds on each point, and that no
                other root crosses the imaginary axis in the range.
            sensitivity: The parameters with respect to which the critical values are
                differentiated.
            **options: ``near`` or ``region``, which select the equilibria, and the keywords that
                every analysis takes. See `Model`.
                Here ``out`` may also be a .tex file, for the derivation of the normal forms.

        Returns:
            A `HopfPoints`. Each of its ``points`` has the critical ``value``, the frequency
            ``omega`` and the first Lyapunov coefficient ``l1``.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: No equilibrium was found, or none could be followed.
        """
        model, call = self._prepare(options, SearchKeywords)
        data = _native.hopf(
            model,
            call,
            vary_ranges(1, vary)[0],
            _options.search_options(options),
            certify,
            names(sensitivity),
        )
        return _results.HopfPoints(data)

    def analyze(
        self,
        vary: Ranges,
        *,
        certify: bool = False,
        sensitivity: Names = (),
        formats: Names = (),
        **options: Unpack[SearchKeywords],
    ) -> _results.Analysis:
        """Does a full bifurcation analysis in one parameter, and builds an HTML report.

        The report has the equilibria and their stability, the Hopf points with the derivation of
        their normal forms, the branches of periodic orbits, and the characteristic roots and a
        simulation on each side of a stability switch.

        Args:
            vary: The parameter and its range, as ``{"tau": (0, 3)}`` or ``"tau=0:3"``.
            certify: Whether to prove the Hopf points, as in `hopf`.
            sensitivity: The parameters with respect to which the critical values are
                differentiated.
            formats: "png", "pdf" or both, to write the figures in those formats as well as SVG.
            **options: ``near`` or ``region``, which select the equilibria, and the keywords that
                every analysis takes. See `Model`.
                Here ``out`` is a folder for the report and its files, or a .tex file for the
                    derivations alone.

        Returns:
            An `Analysis`. A notebook displays it as the report, and ``to_html()`` returns the page.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: No equilibrium was found, or none could be followed.
        """
        model, call = self._prepare(options, SearchKeywords)
        call = call._replace(formats=names(formats))
        data = _native.analyze(
            model,
            call,
            vary_ranges(1, vary)[0],
            _options.search_options(options),
            certify,
            names(sensitivity),
        )
        return _results.Analysis(data)

    def sweep(
        self,
        vary: Ranges,
        *,
        points: int = 200,
        to: float | None = None,
        after: float | None = None,
        peaks: int = 32,
        shard: tuple[int, int] | str = (1, 1),
        **options: Unpack[ExecutorKeywords],
    ) -> _results.Sweep:
        """Computes a bifurcation diagram by simulating at many values of one parameter.

        Args:
            vary: The parameter and its range, as ``{"tau": (0, 3)}`` or ``"tau=0:3"``.
            points: The number of evenly spaced parameter values.
            to: The end time of each simulation; by default 600 times the model's time scale.
            after: The end of the transient, after which extrema are recorded; by default two thirds
                of the end time.
            peaks: The number of local maxima, and of local minima, to keep for each state. The last
                ones are kept.
            shard: ``(i, n)`` or ``"i/n"``, to compute only part i of n. Parts count from 1, and
                part 0 is the same as part n.
            executor: A `concurrent.futures.Executor` that computes the simulations.
            **options: The integrator settings ``rtol``, ``atol``, ``method``, ``log`` and
                ``max_step``, and the keywords that every analysis takes. See `Model`.

        Returns:
            A `Sweep`, with the arrays ``values``, ``min["x"]`` and ``max["x"]``.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: Every simulation failed. If only some fail, there is a warning.
        """
        model, call = self._prepare(options, ExecutorKeywords)
        runs = _SweepArgs(
            points=whole_number("points", points),
            to=optional_number("to", to),
            after=optional_number("after", after),
            peaks=whole_number("peaks", peaks),
            shard=_options.shard(shard),
        )
        arguments = (vary_ranges(1, vary)[0], runs, _options.solver_options(options))
        if (executor := options.get("executor")) is None:
            data = _native.sweep(model, call, *arguments)
        else:
            jobs = Dispatcher(executor, "sweep_job", self._with_options(options), *arguments)
            data = jobs.run(lambda own: _native.sweep(model, own, *arguments), call)
        return _results.Sweep(data)._raise_on_failure()

    def orbit(
        self,
        vary: Ranges | None = None,
        *,
        phase: Names = (),
        certify: bool = False,
        **options: Unpack[SearchKeywords],
    ) -> _results.Orbit:
        """Computes a periodic orbit and its Floquet multipliers at the model's parameter values.

        By default a simulation supplies the first guess, so the orbit must be stable. For a model
        with a ``period`` the result is the solution of that period, and ``near`` can give a
        constant first guess.

        Args:
            vary: A parameter and a range that contains its value, as in ``{"tau": (0, 3)}``. The
                orbit is then reached by continuation from the Hopf points in that range, which
                finds unstable orbits too.
            phase: Two or three states for the phase portrait in the file ``out``.
            certify: Whether to prove that the orbit exists. The result then has ``certified``,
                ``not_certified`` and an ``enclosure`` of its ``period``, ``min`` and ``max``. The
                proof says nothing of stability.
            **options: ``near`` or ``region``, which select the equilibria, and the keywords that
                every analysis takes. See `Model`.

        Returns:
            An `Orbit`, with its ``period``, its ``multipliers``, and arrays over one period.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: No periodic orbit was found.
        """
        model, call = self._prepare(options, SearchKeywords)
        call = call._replace(phase=names(phase))
        vary_range = None if vary is None else vary_ranges(1, vary)[0]
        return _results.Orbit(
            _native.orbit(model, call, vary_range, _options.search_options(options), certify)
        )

    def branch(
        self,
        vary: Ranges,
        *,
        step: float = 0.06,
        max_orbits: int = 300,
        switch: int | None = None,
        **options: Unpack[SearchKeywords],
    ) -> _results.Branches:
        """Continues the branches of periodic orbits that start at the Hopf points in a range.

        Args:
            vary: The parameter and its range, as ``{"tau": (0, 3)}`` or ``"tau=0:3"``.
            step: The largest continuation step, measured as a relative change of the orbit and the
                parameter.
            max_orbits: The maximum number of orbits on one branch.
            switch: The number of generations of secondary branches to follow from period doublings
                and symmetry breakings. Any number also adds the rotating and standing waves of a
                pair of roots that is double by symmetry, and the branch through the orbit that a
                simulation finds.
            **options: ``near`` or ``region``, which select the equilibria, and the keywords that
                every analysis takes. See `Model`.

        Returns:
            A `Branches`. Each of its ``branches`` has its ``orbits``, its ``bifurcations`` and the
            reason for its ``end``.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: No equilibrium was found, or none could be followed.
        """
        model, call = self._prepare(options, SearchKeywords)
        search = _options.search_options(options)
        generations = None if switch is None else whole_number("switch", switch)
        steps = _ContinuationArgs(
            number("step", step), whole_number("max_orbits", max_orbits), generations
        )
        return _results.Branches(
            _native.branch(model, call, vary_ranges(1, vary)[0], search, steps)
        )

    def chart(
        self,
        vary: Ranges,
        *,
        points: int = 101,
        cycles: bool = False,
        **options: Unpack[SearchKeywords],
    ) -> _results.Chart:
        """Computes the stability chart of an equilibrium in two parameters.

        Args:
            vary: The two parameters and their ranges, as in ``{"tau": (0, 3), "r": (1, 2)}``. The
                first is on the horizontal axis.
            points: The number of grid points along each axis.
            cycles: Whether to compute the bifurcation curves of periodic orbits too: folds, period
                doublings and torus bifurcations.
            **options: ``near`` or ``region``, which select the equilibria, and the keywords that
                every analysis takes. See `Model`.
                Here ``log_axes`` also spaces the grid logarithmically, so give it if you will call
                    ``plot(log_axes=...)``.

        Returns:
            A `Chart`, with the counts of unstable roots in ``grid``, the bifurcation ``curves`` and
            their codimension-two ``points``.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: No equilibrium was found.
        """
        model, call = self._prepare(options, SearchKeywords)
        search = _options.search_options(options)
        data = _native.chart(
            model, call, vary_ranges(2, vary), search, whole_number("points", points), bool(cycles)
        )
        return _results.Chart(data)

    def lyapunov(
        self, to: float, *, count: int = 1, **options: Unpack[SolverKeywords]
    ) -> _results.Exponents:
        """Estimates the largest Lyapunov exponents along a simulation.

        Args:
            to: The end time. The first tenth of the simulation is discarded as a transient.
            count: The number of exponents.
            **options: The integrator settings ``rtol``, ``atol``, ``method``, ``log`` and
                ``max_step``, and the keywords that every analysis takes. See `Model`.

        Returns:
            An `Exponents`, with the arrays ``exponents`` and ``standard_errors``.

        Raises:
            InputError: An argument is invalid, or this analysis does not support the model.
            ComputationError: The integration failed.
        """
        model, call = self._prepare(options, SolverKeywords)
        data = _native.lyapunov(
            model,
            call,
            number("to", to),
            whole_number("count", count),
            _options.solver_options(options),
        )
        return _results.Exponents(data)
