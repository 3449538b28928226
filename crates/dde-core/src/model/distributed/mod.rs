//! Integrals over the past, rewritten for the parts of the program that know only discrete delays.
//!
//! An endless one whose kernel is a polynomial times an exponential becomes a chain of states,
//! which is exact. Any other becomes a window: a sum over the nodes of Gauss's rule. A run puts
//! the integrals back in place of those sums.

mod chains;
mod windows;

pub(crate) use chains::Memory;
pub use windows::QuadratureNode;
pub(crate) use windows::Window;

use super::{Blueprint, Model, ModelError, Structure};
use crate::integral::{Integral, Present, Recollection, Unresolved, WithIntegrals};
use dde_math::{Id, Lanes, Node, spaced};
use std::sync::Arc;

/// A range is resolved at this many values of its parameter, and two ranges at the second each.
const RANGE_SAMPLES: [usize; 2] = [33, 9];

/// The relative error of a memory's value at the start.
const START_TOLERANCE: f64 = 1e-13;

impl From<Unresolved> for ModelError {
    fn from(cause: Unresolved) -> Self {
        Self::Equations(cause.to_string())
    }
}

impl Blueprint {
    fn has_integrals(&self) -> bool {
        let mut found = false;
        self.expressions().visit(&mut |id| found |= self.graph.uses_integral(*id));
        found
    }

    /// The equations as they were written, rewritten without integrals.
    pub(super) fn without_integrals(mut self, parameters: &[f64]) -> Self {
        if !self.has_integrals() {
            return self;
        }
        self.written = Some(self.expressions());
        self.add_chains();
        // What cannot be resolved for these values is refused when it is needed.
        self.with_windows(&[parameters.to_vec()]).unwrap_or_else(|_| self.with_rough_windows())
    }

    /// The same for a run: with the integrals that read states, and the reads at their limits,
    /// which tell where the solution has kinks.
    pub(crate) fn for_run(&self, parameters: &[f64]) -> Result<Self, ModelError> {
        let mut blueprint = self.exactly().without_constant_integrals(parameters)?;
        let graph = &mut blueprint.graph;
        for id in graph.needed(&blueprint.rates, |_| false) {
            let Node::Integral { integrand, from, to } = graph.node(id) else { continue };
            for limit in [from, to]
                .into_iter()
                .filter(|&limit| !graph.is_infinite(limit))
                .collect::<Vec<_>>()
            {
                let at_limit = graph.substituted(&[integrand], limit);
                let is_kink = |id: &Id| match graph.node(*id) {
                    Node::Read { lag, rate: false, .. } => graph.is_fixed(lag),
                    _ => false,
                };
                blueprint
                    .watched
                    .extend(graph.needed(&at_limit, |_| false).into_iter().filter(is_kink));
            }
        }
        Ok(blueprint)
    }

    /// The history at time 0, to stand for a typical state.
    pub(crate) fn typical_state(&self, parameters: &[f64]) -> Vec<f64> {
        self.graph.program(&self.history).at_rest(0.0, parameters, &[])
    }
}

impl Model {
    /// The equations with their quadrature fitted to these parameter values, and to the ranges.
    pub(super) fn with_fitted_windows(
        &self,
        structure: Arc<Structure>,
        ranges: &[super::Span],
    ) -> Result<Arc<Structure>, ModelError> {
        if structure.blueprint.windows.is_empty() {
            return Ok(structure);
        }
        let count = RANGE_SAMPLES[usize::from(ranges.len() > 1)];
        let mut samples = vec![self.parameters.clone()];
        for span in ranges.iter().filter(|span| span.low < span.high) {
            let along = |values: Vec<f64>| {
                (0..count).map(move |k| {
                    let mut values = values.clone();
                    values[span.index] = spaced(span.low, span.high, k, count);
                    values
                })
            };
            samples = samples.into_iter().flat_map(along).collect();
        }
        let blueprint = structure.blueprint.exactly().with_windows(&samples)?;
        Ok(Arc::new(Structure::of_blueprint(blueprint, structure.has_logarithms)))
    }

    /// The value that the history gives a memory at the time `t`.
    pub(super) fn recalled(&self, memory: &Memory, parameters: &[f64], t: f64) -> f64 {
        let blueprint = &self.structure.blueprint;
        let past = History { model: self, parameters };
        let is_memory =
            |state: usize| blueprint.memories.iter().any(|memory| memory.state == state);
        let level =
            |state| if is_memory(state) { 0.0 } else { self.history_with(parameters, state, t) };
        let state: Vec<f64> = (0..blueprint.states.len()).map(level).collect();
        if self.has_constant_input(memory) {
            return blueprint.graph.program(&[memory.input]).at_rest(t, parameters, &state)[0];
        }
        let found = Integral::all_of(
            &blueprint.graph,
            &[memory.definition],
            parameters,
            &state,
            START_TOLERANCE,
        );
        let Ok((program, integrals)) = found else { return f64::NAN };
        let at = Present { time: t, state: &state, parameters, past: &past };
        program.run(&mut WithIntegrals(at, &integrals), &mut Vec::new()).sum()
    }

    pub(super) fn has_constant_input(&self, memory: &Memory) -> bool {
        let states = self.structure.blueprint.graph.states_in(&[memory.definition]);
        states.into_iter().all(|state| self.has_constant_history(state))
    }
}

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// A constant state whose memories are those of having always been there.
    pub fn with_memories_at_rest(&self, state: &[f64]) -> Vec<f64> {
        let (blueprint, mut state) = (&self.structure.blueprint, state.to_vec());
        for memory in &blueprint.memories {
            state[memory.state] =
                blueprint.graph.program(&[memory.input]).at_rest(0.0, &self.parameters, &state)[0];
        }
        state
    }

    /// Refuses a derivative by these parameters if they move a jump of a kernel.
    pub fn check_kernels_move_smoothly(&self, parameters: &[usize]) -> Result<(), ModelError> {
        let written = self.as_written();
        let is_moved = |index: &usize| {
            let moved = |&own: &usize| {
                self.with_index(own, 1.01 * self.parameters[own] + 0.01).parameters[*index]
            };
            parameters.iter().map(moved).any(|value| value != self.parameters[*index])
        };
        let moved: Vec<usize> = (0..self.parameters.len()).filter(is_moved).collect();
        let cause = "a sensitivity does not cover a jump that moves inside an integral; make \
            that place a limit of the integral";
        match written.graph.moves_jump_in_kernel(&written.rates, &moved) {
            true => Err(ModelError::Equations(cause.into())),
            false => Ok(()),
        }
    }

    /// The equations with their quadrature fitted to the parameters, and no quantity held.
    pub fn with_quadrature(&self) -> Result<Arc<Structure>, ModelError> {
        self.with_fitted_windows(self.structure.clone(), &[])
    }

    /// This model with no panel of a window wider than `widest` at this state; `None` if it has none.
    pub fn with_finer_windows(&self, state: &[f64], widest: f64) -> Option<Self> {
        let finer =
            Arc::new(self.structure().with_finer_windows(&self.parameters, state, widest)?);
        Some(match &self.held {
            Some(held) => Self { held: Some(Arc::new(held.with_structure(finer))), ..self.clone() },
            None => Self { structure: finer, ..self.clone() },
        })
    }
}

/// A model's history, as integrals read it.
struct History<'a> {
    model: &'a Model,
    parameters: &'a [f64],
}

impl Recollection for History<'_> {
    fn values(&self, state: usize, rate: bool, times: Lanes) -> Lanes {
        Lanes(times.0.map(|t| match rate {
            false => self.model.history_with(self.parameters, state, t),
            true => self.model.history_rate(state, t),
        }))
    }

    fn edge_before(&self, _: f64) -> f64 {
        f64::NEG_INFINITY
    }
}
