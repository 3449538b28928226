//! Rewrites equations for the logarithms of their positive states.

use crate::model::distributed::Memory;
use crate::model::stages::LazyStructure;
use crate::model::{
    AnalysisForm, Expressions, IntegrationForm, RunCode, Structure, Transformation,
};
use crate::{History, Model};
use dde_math::{Function, Graph, Id, Node};
use std::sync::Arc;

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// Marks the populations that have a logarithm at this constant state.
    pub fn logarithms_at(&self, state: &[f64]) -> Vec<bool> {
        choose_logarithms(self, state, state)
    }

    /// The same for a run from time 0.
    pub fn logarithms_at_start(&self) -> Vec<bool> {
        choose_logarithms(self, &self.history_at(0.0), &self.start_state(0.0))
    }

    /// The model for the logarithms of the chosen states.
    pub fn with_logarithms(&self, chosen: &[bool]) -> Self {
        let start = self.start_state(0.0);
        let (plain, marks) = (self.clone(), chosen.to_vec());
        let transform = move |i: usize, x: f64| if marks[i] { x.ln() } else { x };
        let code = in_logarithms(&self.integration_form(), chosen);
        let analysis = Structure::new(self.structure().form.clone().with_logarithms(chosen));
        let initial = start.iter().enumerate().map(|(i, &x)| Some(transform(i, x))).collect();
        let history = History::new(move |i, t| transform(i, plain.history_of(i, t)));
        let model = Self {
            analysis: LazyStructure::given(Arc::new(analysis)),
            imposes_simplices: false,
            ..Self::assemble(self.written.clone(), code, self.parameters.clone())
                .with_history(history)
        };
        let before = self.history_at(0.0);
        let constant = |i: usize| {
            self.has_constant_history(i).then(|| if chosen[i] { before[i].ln() } else { before[i] })
        };
        Self { initial, constant_history: (0..start.len()).map(constant).collect(), ..model }
    }
}

/// Marks the populations that have a logarithm from the start. `before` is the history there.
pub(crate) fn choose_logarithms(model: &Model, before: &[f64], start: &[f64]) -> Vec<bool> {
    let positive = model.positive_states();
    let has_logarithm = |i: usize| {
        let is_declared = model.declares_populations() && before[i] > 0.0;
        let is_recognised = || before[i] >= 0.0 && model.populations().has_logarithm[i];
        positive[i] && start[i] > 0.0 && (is_declared || is_recognised())
    };
    (0..start.len()).map(has_logarithm).collect()
}

fn exponential(graph: &mut Graph, node: Node) -> Id {
    let variable = graph.add(node);
    graph.add(Node::Apply(Function::Exp, variable))
}

/// What stands for a node once the marked states are logarithms, if that is not the node itself.
fn substitute(graph: &mut Graph, node: Node, marks: &[bool]) -> Option<Id> {
    match node {
        Node::State(state) | Node::Read { state, rate: false, .. } if marks[state] => {
            Some(exponential(graph, node))
        }
        Node::Read { state, lag, .. } if marks[state] => {
            let value = exponential(graph, Node::Read { state, rate: false, lag });
            let rate = graph.add(node);
            Some(graph.add(Node::Mul(value, rate)))
        }
        _ => None,
    }
}

/// Makes the rate and the values of each marked state those of its logarithm, after [`substitute`].
fn convert(equations: &mut Expressions, memories: &mut [Memory], marks: &[bool]) -> Transformation {
    let Expressions { graph, rates, events, history, initial, states, .. } = equations;
    let mut names = Vec::new();
    for state in (0..marks.len()).filter(|&state| marks[state]) {
        let value = exponential(graph, Node::State(state));
        rates[state] = graph.add(Node::Div(rates[state], value));
        let resets = events.iter_mut().flat_map(|event| &mut event.states);
        let mut values: Vec<&mut Id> =
            resets.filter(|set| set.0 == state).map(|set| &mut set.1).collect();
        values.extend([&mut history[state]].into_iter().chain(&mut initial[state]));
        for memory in memories.iter_mut().filter(|memory| memory.state == state) {
            values.extend([&mut memory.input, &mut memory.definition]);
        }
        values.into_iter().for_each(|value| *value = graph.add(Node::Apply(Function::Ln, *value)));
        names.push(states[state].clone());
    }
    equations.positive = Some(vec![false; marks.len()]);
    Transformation::Logarithms(names)
}

/// Leaves the history to be read from the plain model.
fn forget_start(equations: &mut Expressions, memories: &mut Vec<Memory>) {
    equations.history.fill(equations.graph.number(0.0));
    equations.initial.fill(None);
    equations.sampled.clear();
    memories.clear();
}

impl IntegrationForm {
    /// The equations for `u = ln x` in the marked states.
    pub(super) fn with_logarithms(mut self, marks: &[bool]) -> Self {
        self.rewrite(|graph, node| substitute(graph, node, marks));
        self.transformations.push(convert(&mut self.expressions, &mut self.memories, marks));
        Self { has_logarithms: true, ..self }
    }
}

impl AnalysisForm {
    fn with_logarithms(mut self, marks: &[bool]) -> Self {
        self.rewrite(|graph, node| substitute(graph, node, marks));
        self.transformations.push(convert(&mut self.expressions, &mut self.memories, marks));
        forget_start(&mut self.expressions, &mut self.memories);
        // Only the balance of a law has a meaning for logarithms.
        self.laws.iter_mut().for_each(|law| law.weights.clear());
        Self { simplices: Vec::new(), ..self }
    }
}

/// The code for `u = ln x` in the marked states, for a run that reads the plain model's history.
pub(crate) fn in_logarithms(plain: &IntegrationForm, marks: &[bool]) -> RunCode {
    let mut form = plain.clone().with_logarithms(marks);
    forget_start(&mut form.expressions, &mut form.memories);
    RunCode::new(form)
}
