//! The methods of a model that deal with distributed delays, that is, integrals over the past.
//!
//! An integral is treated in one of three ways.
//!
//! - If it runs to infinity and its kernel is a polynomial times an exponential, it becomes a
//!   linear chain of extra states, which is exact (`transform/linear_chains.rs`).
//! - Otherwise an analysis replaces it by a composite Gauss rule, which is a sum of discrete delays
//!   (`transform/quadrature.rs`).
//! - A run evaluates it by adaptive quadrature of the stored solution ([`crate::integral`]).
//!
//! This file chooses the parameter values to which the Gauss rules are fitted, checks and refines
//! those rules, and computes the starting values of the chain variables from the history.

use super::compiled::{LazyStructure, Structure};
use super::forms::{AnalysisForm, ChainVariable, IntegrationForm, QuadratureRule};
use super::transform::FitPoints;
use super::{Model, ModelError, ParameterRange};
use crate::integral::{EvaluationPoint, Integral, IntegralSource, PastStates};
use dde_math::{Arithmetic, Lanes, spaced};
use std::sync::Arc;

/// The number of values per parameter to which a quadrature rule is fitted: the first entry if one
/// parameter varies, and the second if several do.
const RANGE_SAMPLES: [usize; 2] = [33, 9];

/// The relative tolerance of the adaptive quadrature that gives the starting value of a chain
/// variable, or the reference value for a Gauss rule.
const START_TOLERANCE: f64 = 1e-13;

/// Returns the parameter vectors at the points of a uniform grid over `ranges`, or at the centres
/// of its cells if `centres` is set. The other parameters keep their values.
fn parameter_grid(parameters: &[f64], ranges: &[ParameterRange], centres: bool) -> Vec<Vec<f64>> {
    let count = 2 * RANGE_SAMPLES[usize::from(ranges.len() > 1)] - 1;
    let mut samples = vec![parameters.to_vec()];
    for range in ranges.iter().filter(|range| range.low < range.high) {
        let along = |values: Vec<f64>| {
            (usize::from(centres)..count).step_by(2).map(move |k| {
                let mut values = values.clone();
                values[range.index] = spaced(range.low, range.high, k, count);
                values
            })
        };
        samples = samples.into_iter().flat_map(along).collect();
    }
    samples
}

impl Model {
    /// Returns the analysis form of `form`, with quadrature rules fitted over `ranges`, or to the
    /// current parameter values if no range has positive length.
    pub(super) fn fitted(
        &self,
        form: &IntegrationForm,
        ranges: &[ParameterRange],
    ) -> Result<AnalysisForm, ModelError> {
        let mut fit = FitPoints::at(&self.parameters);
        if form.has_integrals() && ranges.iter().any(|range| range.low < range.high) {
            let [fitted, between] =
                [false, true].map(|centres| parameter_grid(&self.parameters, ranges, centres));
            fit = FitPoints { fitted, between };
        }
        Ok(form.for_analysis(&fit)?)
    }

    /// Returns the value of a chain variable at the time `t`, by integrating the history against
    /// the variable's kernel. The result is NaN if that quadrature fails.
    pub(super) fn chain_value_from_history(
        &self,
        variable: &ChainVariable,
        parameters: &[f64],
        t: f64,
    ) -> f64 {
        let equations = &self.code.form;

        let is_chain_variable =
            |state: usize| equations.chain_variables.iter().any(|variable| variable.state == state);
        let value_at_t = |state| {
            if is_chain_variable(state) { 0.0 } else { self.history_with(parameters, state, t) }
        };
        let state: Vec<f64> = (0..equations.states.len()).map(value_at_t).collect();
        if self.has_constant_signal(variable) {
            return equations
                .graph
                .program(&[variable.steady_value])
                .at_constant_state(t, parameters, &state)[0];
        }
        let found = Integral::prepare_all(
            &equations.graph,
            &[variable.definition],
            parameters,
            &state,
            START_TOLERANCE,
        );
        let Ok((program, integrals)) = found else { return f64::NAN };
        let edges = self.history_partition([t - integrals[0].max_delay, t]).edges;
        let past = HistoryPast { model: self, parameters, edges };
        let at = EvaluationPoint { time: t, state: &state, parameters, past: &past };
        let value = program.run(&mut IntegralSource(at, &integrals), &mut Vec::new()).sum();
        if integrals[0].has_failed() { f64::NAN } else { value }
    }

    /// Returns whether every state in a chain variable's integral has a constant history.
    pub(super) fn has_constant_signal(&self, variable: &ChainVariable) -> bool {
        let states = self.code.form.graph.states_in(&[variable.definition]);
        states.into_iter().all(|state| self.has_constant_history(state))
    }
}

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// Returns `state` with each chain variable set to the value that it has when the other states
    /// are constant for all time.
    pub fn with_steady_chain_variables(&self, state: &[f64]) -> Vec<f64> {
        let (equations, mut state) = (&self.code.form, state.to_vec());
        for variable in &equations.chain_variables {
            state[variable.state] = equations
                .graph
                .program(&[variable.steady_value])
                .at_constant_state(0.0, &self.parameters, &state)[0];
        }
        state
    }

    /// Fails if a jump of an integrand moves with one of `parameters` or with a state.
    /// Differentiating under the integral sign would miss the contribution of that jump. The
    /// integrands are those of the equations and of the named `quantities`.
    pub fn check_kernel_jumps_are_fixed(
        &self,
        parameters: &[usize],
        quantities: &[String],
    ) -> Result<(), ModelError> {
        let written = self.as_written();
        let named = written.quantities.iter().filter(|own| quantities.contains(&own.0));
        let roots = Vec::from_iter(written.rhs.iter().copied().chain(named.map(|own| own.1)));
        let moved = self.with_dependent_parameters(parameters);
        let cause = "sensitivities do not cover a jump that moves inside an integral; make the \
            location of the jump a limit of the integral";
        match written.graph.integrand_has_moving_jump(&roots, &moved) {
            true => Err(ModelError::Equations(cause.into())),
            false => Ok(()),
        }
    }

    /// Returns the analysis form without conservation laws, with quadrature rules fitted to the
    /// current parameter values.
    pub fn with_quadrature(&self) -> Result<Arc<Structure>, ModelError> {
        Ok(Arc::new(Structure::new(self.fitted(&self.code.form, &[])?)))
    }

    /// Returns the largest relative error of a quadrature rule at the constant solution `state`,
    /// measured against adaptive quadrature. Only rules whose kernel changes with the state are
    /// checked, since the others are accurate to 1e-6 by construction.
    pub fn quadrature_error(&self, parameters: &[f64], state: &[f64]) -> f64 {
        let form = &self.structure().form;
        let error = |rule: &QuadratureRule| {
            let mut graph = form.graph.clone();
            let [integral, quadrature] = rule.with_integral(&mut graph);
            let exact = Integral::new(&mut graph, integral, parameters, state, START_TOLERANCE);
            let at = EvaluationPoint { time: 0.0, state, parameters, past: &ConstantPast(state) };
            let exact = exact.map_or(f64::NAN, |exact| exact.value(at));
            let found = graph.program(&[quadrature]).at_constant_state(0.0, parameters, state)[0];
            match (found - exact).abs() / exact.abs().max(found.abs()) {
                _ if found == exact => 0.0,
                error if error.is_nan() => f64::INFINITY,
                error => error,
            }
        };
        form.quadratures.iter().filter(|rule| rule.has_moving_kernel).map(error).fold(0.0, f64::max)
    }

    /// Returns this model with the quadrature panels that are wider than `widest` at the constant
    /// solution `state` subdivided, or `None` if no panel needs that.
    pub fn with_refined_quadrature(&self, state: &[f64], widest: f64) -> Option<Self> {
        let finer =
            Arc::new(self.structure().with_refined_quadrature(&self.parameters, state, widest)?);
        Some(match &self.constrained {
            Some(constrained) => Self {
                constrained: Some(Arc::new(constrained.with_structure(finer))),
                ..self.clone()
            },
            None => Self { analysis: LazyStructure::given(finer), ..self.clone() },
        })
    }
}

/// A model's history, as the past that an integral is taken over.
struct HistoryPast<'a> {
    model: &'a Model,
    /// The times of the history's switches and narrow features, in increasing order.
    edges: Vec<f64>,
    parameters: &'a [f64],
}

impl PastStates for HistoryPast<'_> {
    fn values(&self, state: usize, rate: bool, times: Lanes) -> Lanes {
        Lanes(times.0.map(|t| match rate {
            false => self.model.history_with(self.parameters, state, t),
            true => self.model.history_derivative(state, t),
        }))
    }

    fn edge_before(&self, time: f64) -> f64 {
        let earlier = &self.edges[..self.edges.partition_point(|&edge| edge <= time)];
        earlier.last().copied().unwrap_or(f64::NEG_INFINITY)
    }
}

/// A constant solution, as the past that an integral is taken over.
struct ConstantPast<'a>(&'a [f64]);

impl PastStates for ConstantPast<'_> {
    fn values(&self, state: usize, rate: bool, _: Lanes) -> Lanes {
        Lanes::literal(if rate { 0.0 } else { self.0[state] })
    }

    fn edge_before(&self, _: f64) -> f64 {
        f64::NEG_INFINITY
    }
}
