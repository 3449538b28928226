//! Replaces a neutral term `x′(t - τ)` whose delay is exactly zero by the right-hand side of `x`.
//!
//! The integrator could not look such a derivative up in the past. Substitution is repeated until
//! no such term is left, which succeeds unless the terms depend on each other in a cycle.

use crate::Model;
use crate::model::forms::{Feature, IntegrationForm, Transformation};
use dde_math::{Id, Node};
use std::collections::BTreeSet;

impl Model {
    /// Returns `form` with the derivatives at zero delay substituted. A delay that contains one of
    /// the parameters `free` does not count as zero.
    ///
    /// The result is `None` if there is no such term, or if the terms make an equation implicit.
    pub(in crate::model) fn without_zero_delays(
        &self,
        form: &IntegrationForm,
        free: &[usize],
    ) -> Option<IntegrationForm> {
        (self.has(Feature::Neutral) || form.sensitivities.is_some()).then_some(())?;
        let tracked = |form: &IntegrationForm| [form.dynamics(), form.watched.clone()].concat();
        let undelayed = |form: &IntegrationForm, roots: &[Id]| {
            let graph = &form.graph;
            let state_of = |id: Id| match graph.node(id) {
                Node::Delayed { state, is_derivative: true, lag } => {
                    let is_constant =
                        graph.is_fixed(lag) && !graph.uses_any_parameter(&[lag], free);
                    (is_constant && form.value(lag, &self.parameters) == 0.0).then_some((id, state))
                }
                _ => None,
            };
            Vec::from_iter(graph.reachable(roots, |_| false).into_iter().filter_map(state_of))
        };
        let mut pending = undelayed(form, &tracked(form));
        let states: BTreeSet<usize> = pending.iter().map(|term| term.1).collect();
        states.first()?;

        let mut form = form.clone();
        while !pending.is_empty() {
            let is_explicit =
                |term: &&(Id, usize)| undelayed(&form, &[form.rhs[term.1]]).is_empty();
            let &(term, state) = pending.iter().find(is_explicit)?;
            let (node, rhs) = (form.graph.node(term), form.rhs[state]);
            form.rewrite(|_, own| (own == node).then_some(rhs));
            pending = undelayed(&form, &tracked(&form));
        }
        let names = states.into_iter().map(|state| form.states[state].clone()).collect();
        form.transformations.push(Transformation::ZeroDelays(names));
        Some(form)
    }
}
