//! Evaluates a model's named quantities along a run.
//!
//! A quantity is an expression that may contain delayed terms and integrals of its own, which can
//! reach further back than those of the equations. So this module keeps its own copy of as many
//! steps as the quantities need.

use super::dense_output::SidedTime;
use super::history::RunHistory;
use super::output::StoredSteps;
use super::{SolveError, Step};
use crate::Model;
use crate::integral::{EvaluationPoint, Integral, KernelError, PastStates};
use dde_math::{Lanes, Node, Program, Source};
use std::borrow::Cow;

/// The relative tolerance for the quadrature of an integral in a quantity.
const TOLERANCE: f64 = 1e-10;

/// A sampler of named quantities, which is given the steps of a run in order.
pub struct QuantitySampler {
    /// The program whose outputs are the quantities.
    program: Program,
    /// The integrals in the quantities, by slot.
    integrals: Vec<Integral>,
    /// The times of the history's switches and narrow features, at which quadrature panels end.
    edges: Vec<f64>,
    /// The longest delay in the quantities; infinite if a delay can vary.
    max_delay: f64,
    /// The start time of the run.
    start: f64,
    /// Whether the quantities are sensitivities.
    has_sensitivities: bool,
    /// The parameters during the last step that was added.
    parameters: Vec<f64>,
    history: RunHistory,
    steps: StoredSteps,
}

impl QuantitySampler {
    /// Prepares the quantities or parameters with these `names`, for a run of `model` from
    /// the time `start`.
    ///
    /// # Errors
    ///
    /// [`SolveError::Input`] if the model has no quantity of one of the names, or the kernel of an
    /// integral cannot be resolved or does not decay.
    pub fn new(model: &Model, names: &[String], start: f64) -> Result<Self, SolveError> {
        let input_error = |cause: KernelError| SolveError::Input(cause.to_string());
        let mut form = Cow::Borrowed(&model.code.form);
        let has_integrals = !names.is_empty() && form.has_integrals();
        if has_integrals {
            let changing = model.changing_parameters();
            let without =
                form.into_owned().without_constant_integrals(model.parameters(), &changing);
            form = Cow::Owned(without.map_err(input_error)?);
        }
        let mut outputs = Vec::new();
        for name in names {
            outputs.push(match model.parameter_names().iter().position(|other| other == name) {
                Some(index) => form.to_mut().expressions.graph.add(Node::Parameter(index)),
                None => {
                    let index = model.quantity_index(name);
                    form.quantities[index.map_err(|e| SolveError::Input(e.to_string()))?].1
                }
            });
        }
        let graph = &form.graph;
        let state = if has_integrals { model.start_state(start) } else { Vec::new() };
        let found = Integral::prepare_all(graph, &outputs, model.parameters(), &state, TOLERANCE);
        let (program, integrals) = found.map_err(input_error)?;
        let mut max_delay = integrals.iter().map(|integral| integral.max_delay).fold(0.0, f64::max);
        let searched =
            integrals.iter().map(|integral| integral.typical_max_delay).fold(0.0, f64::max);
        let edges = model.history_partition([start - searched, start]).edges;
        let roots = [graph.integral_arguments(&outputs), outputs].concat();
        for id in graph.reachable(&roots, |id| graph.is_integral(id)) {
            if let Node::Delayed { lag, .. } = graph.node(id) {
                let is_constant = graph.is_fixed(lag) && form.events.is_empty();
                let value =
                    || graph.program(&[lag]).at_constant_state(0.0, model.parameters(), &[])[0];
                max_delay = max_delay.max(if is_constant { value() } else { f64::INFINITY });
            }
        }
        Ok(Self {
            program,
            integrals,
            edges,
            max_delay,
            start,
            has_sensitivities: form.sensitivities.is_some(),
            parameters: model.parameters().to_vec(),
            history: RunHistory::new(model, start, vec![false; form.states.len()]),
            steps: StoredSteps::default(),
        })
    }

    /// Records the next step of the run.
    pub fn add(&mut self, step: &Step<'_>) {
        if !self.program.outputs().is_empty() {
            self.steps.discard_before(step.start - 1.001 * self.max_delay);
            self.steps.append(step);
            self.parameters.copy_from_slice(step.parameters);
        }
    }

    /// Returns a warning if the quadrature of an integral has failed to converge so far.
    pub fn warnings(&self) -> Option<super::Warning> {
        self.integrals.iter().any(Integral::has_failed).then_some(super::Warning::Quadrature)
    }

    /// Returns the value of each quantity at a time `t` of the last step, where the solution is
    /// `state`.
    pub fn at(&self, t: f64, state: &[f64]) -> Vec<f64> {
        self.program.run(&mut QuantitySource { sampler: self, t, state }, &mut Vec::new()).collect()
    }
}

/// The inputs of the quantities at one time of the run.
struct QuantitySource<'a> {
    sampler: &'a QuantitySampler,
    t: f64,
    state: &'a [f64],
}

impl QuantitySource<'_> {
    /// Returns a state, or its derivative, at the time t − `lag`. Returns NaN if that time is in
    /// the run but in the future or not stored.
    fn delayed_value(&self, state: usize, derivative: bool, lag: f64) -> f64 {
        let (sampler, time) = (self.sampler, self.t - lag);
        if lag == 0.0 && !derivative {
            return self.state[state];
        }
        // A delay of zero can only grow, so its sensitivity needs the derivative from the left.
        if time < sampler.start || time == sampler.start && lag == 0.0 && sampler.has_sensitivities
        {
            return sampler.history.value(state, derivative, SidedTime { time, side: time });
        }
        let step = sampler.steps.step_at(time).filter(|_| lag >= 0.0);
        step.map_or(f64::NAN, |step| {
            if derivative { step.derivative(state, time) } else { step.value(state, time) }
        })
    }
}

impl PastStates for QuantitySource<'_> {
    fn values(&self, state: usize, derivative: bool, times: Lanes) -> Lanes {
        Lanes(times.0.map(|time| self.delayed_value(state, derivative, self.t - time)))
    }

    fn edge_before(&self, time: f64) -> f64 {
        let edges = &self.sampler.edges;
        let in_history = || edges[..edges.partition_point(|&edge| edge <= time)].last().copied();
        let in_run = self.sampler.steps.step_at(time).map(|step| step.start());
        in_run.or_else(in_history).unwrap_or(f64::NEG_INFINITY)
    }
}

impl Source<f64> for QuantitySource<'_> {
    fn integral(&mut self, slot: usize) -> Option<f64> {
        let at = EvaluationPoint {
            time: self.t,
            state: self.state,
            parameters: &self.sampler.parameters,
            past: self,
        };
        Some(self.sampler.integrals[slot].value(at))
    }
    fn time(&self) -> f64 {
        self.t
    }

    fn state(&self, index: usize) -> f64 {
        self.state[index]
    }

    fn parameter(&self, index: usize) -> f64 {
        self.sampler.parameters[index]
    }

    fn delayed(&mut self, _: usize, state: usize, lag: f64) -> f64 {
        self.delayed_value(state, false, lag)
    }

    fn delayed_derivative(&mut self, _: usize, state: usize, lag: f64) -> f64 {
        self.delayed_value(state, true, lag)
    }
}
