//! Numbers the delayed terms, switches and integrals of a system of equations.
//!
//! A compiled program does not evaluate these nodes itself. It asks its caller for each by a
//! number, the node's *slot*, so that the caller can interpolate the past or hold a switch on one
//! branch.

use crate::model::forms::QuadratureNode;
use dde_math::{Function, Graph, Id, Node, Program};
use std::collections::{HashMap, HashSet};

/// Returns the node that identifies the switch at `id`: the test of a `Select`, or a `floor`
/// itself. The result is `None` for any other node.
pub(super) fn switch_of(graph: &Graph, id: Id) -> Option<Id> {
    match graph.node(id) {
        Node::Select { test, .. } => Some(test),
        Node::Apply(Function::Floor, _) => Some(id),
        _ => None,
    }
}

/// A delayed term `x(t - τ)` or `x′(t - τ)` of the equations.
#[derive(Clone, Copy, Debug)]
pub struct DelayedTerm {
    /// The index of the state `x`.
    pub state: usize,
    /// Whether the term is the delayed derivative, and not the delayed value.
    pub is_derivative: bool,
    /// The expression for the delay τ.
    pub lag: Id,
    /// Whether the delay depends on anything but the parameters, such as the time or a state.
    pub has_variable_lag: bool,
    /// The quadrature node that gave rise to the term, if it stands for part of an integral.
    pub quadrature: Option<QuadratureNode>,
    /// Whether the term is a delayed derivative that makes the equation neutral, so that it
    /// propagates jumps without smoothing them. A delayed derivative that only drives sensitivities
    /// does not.
    pub(crate) is_neutral: bool,
    /// The term's node in the graph.
    pub(crate) node: Id,
}

/// The nodes that have slots, by kind and in the order of their slots. Equations written in Rust
/// may request one node several times, and it then has several slots.
#[derive(Clone, Default)]
pub(crate) struct Slots {
    /// The delayed terms.
    pub(crate) delayed_terms: Vec<Id>,
    /// The switches, as [`switch_of`] identifies them.
    pub(crate) switches: Vec<Id>,
    /// The integrals.
    pub(crate) integrals: Vec<Id>,
    /// The first slot of each delayed term, of each switch and of each integral.
    first: [HashMap<Id, usize>; 3],
}

impl Slots {
    /// Returns these slots, extended by one for each further delayed term, switch and integral that
    /// `roots` need outside integrands. A switch on the parameters alone gets no slot.
    pub(super) fn completed(mut self, graph: &Graph, roots: &[Id]) -> Self {
        let roots = [roots, &self.delayed_terms, &self.switches].concat();
        let mut delayed_terms: HashSet<Id> = self.delayed_terms.iter().copied().collect();
        let mut switches: HashSet<Id> = self.switches.iter().copied().collect();
        for id in graph.reachable(&roots, |id| graph.is_integral(id)) {
            self.integrals.extend(graph.is_integral(id).then_some(id));
            if matches!(graph.node(id), Node::Delayed { .. }) && delayed_terms.insert(id) {
                self.delayed_terms.push(id);
            }
            let test = switch_of(graph, id).filter(|&test| !graph.is_fixed(test));
            self.switches.extend(test.filter(|&test| switches.insert(test)));
        }
        self.first = [&self.delayed_terms, &self.switches, &self.integrals]
            .map(|nodes| nodes.iter().enumerate().rev().map(|(slot, &id)| (id, slot)).collect());
        self
    }

    /// Describes the delayed term in each slot. The caller fills in any quadrature nodes.
    pub(super) fn describe_delayed_terms(&self, graph: &Graph) -> Vec<DelayedTerm> {
        let describe = |&node: &Id| {
            let Node::Delayed { state, is_derivative, lag } = graph.node(node) else {
                return None;
            };
            Some(DelayedTerm {
                state,
                is_derivative,
                lag,
                has_variable_lag: !graph.is_fixed(lag),
                quadrature: None,
                is_neutral: is_derivative,
                node,
            })
        };
        self.delayed_terms.iter().filter_map(describe).collect()
    }

    /// Compiles the expressions `outputs` into a program that uses these slots.
    pub(super) fn program(&self, graph: &Graph, outputs: &[Id]) -> Program {
        self.program_with_locks(graph, outputs, |_| true)
    }

    /// Compiles expressions that are evaluated at one instant, such as the new values of an event. A
    /// switch in the time alone takes its branch at that instant, and not that of the last step.
    pub(crate) fn program_at_instant(&self, graph: &Graph, outputs: &[Id]) -> Program {
        self.program_with_locks(graph, outputs, |switch| graph.uses_state(switch))
    }

    /// Compiles `outputs`, with locked branches for the switches for which `is_locked` holds.
    fn program_with_locks(
        &self,
        graph: &Graph,
        outputs: &[Id],
        is_locked: impl Fn(Id) -> bool,
    ) -> Program {
        let [delayed_terms, switches, integrals] = &self.first;
        Program::new(graph, outputs, |id| match graph.node(id) {
            Node::Delayed { .. } => delayed_terms.get(&id).copied(),
            Node::Integral { .. } => integrals.get(&id).copied(),
            _ => switches.get(&switch_of(graph, id).filter(|&own| is_locked(own))?).copied(),
        })
    }
}
