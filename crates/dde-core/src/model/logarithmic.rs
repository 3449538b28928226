//! Rewrites equations for the logarithms of their positive states.

use crate::model::{Blueprint, Structure};
use crate::{History, Model};
use dde_math::{Function, Graph, Id, Node};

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
        let structure = in_logarithms(self.structure(), chosen);
        let initial = start.iter().enumerate().map(|(i, &x)| Some(transform(i, x))).collect();
        let history = History::new(move |i, t| transform(i, plain.history_of(i, t)));
        let model = Self::assemble(structure, self.parameters.clone()).with_history(history);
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
        let is_recognised = || before[i] >= 0.0 && model.populations().strict[i];
        positive[i] && start[i] > 0.0 && (is_declared || is_recognised())
    };
    (0..start.len()).map(has_logarithm).collect()
}

impl Blueprint {
    /// Rewrites the equations for `u = ln x` in the states marked by `logarithms`.
    pub(super) fn take_logarithms(&mut self, logarithms: &[bool]) {
        let exp = |graph: &mut Graph, node: Node| {
            let variable = graph.add(node);
            graph.add(Node::Apply(Function::Exp, variable))
        };
        self.rewrite(|graph, node| match node {
            Node::State(state) | Node::Read { state, rate: false, .. } if logarithms[state] => {
                Some(exp(graph, node))
            }
            Node::Read { state, lag, .. } if logarithms[state] => {
                let (value, rate) =
                    (exp(graph, Node::Read { state, rate: false, lag }), graph.add(node));
                Some(graph.add(Node::Mul(value, rate)))
            }
            _ => None,
        });

        let graph = &mut self.graph;
        let exact = self.exact.iter_mut();
        let (mut rates, mut events): (Vec<_>, Vec<_>) =
            exact.map(|exact| (&mut exact.rates, &mut exact.events)).unzip();
        rates.push(&mut self.rates);
        events.push(&mut self.events);
        for state in (0..logarithms.len()).filter(|&state| logarithms[state]) {
            let value = exp(graph, Node::State(state));
            rates
                .iter_mut()
                .for_each(|rates| rates[state] = graph.add(Node::Div(rates[state], value)));
            let resets = events
                .iter_mut()
                .flat_map(|events| events.iter_mut())
                .flat_map(|event| &mut event.states);
            let mut values: Vec<&mut Id> =
                resets.filter(|set| set.0 == state).map(|set| &mut set.1).collect();
            values.extend([&mut self.history[state]].into_iter().chain(&mut self.initial[state]));
            for memory in self.memories.iter_mut().filter(|memory| memory.state == state) {
                values.extend([&mut memory.input, &mut memory.definition]);
            }
            values
                .into_iter()
                .for_each(|value| *value = graph.add(Node::Apply(Function::Ln, *value)));
        }
        // Only the balance of a law has a meaning for logarithms.
        self.laws.iter_mut().for_each(|law| law.weights.clear());
        self.given_rates = self.rates.clone();
        self.positive = Some(vec![false; logarithms.len()]);
    }
}

/// The equations for `u = ln x` in the states marked by `logarithms`.
pub(crate) fn in_logarithms(plain: &Structure, logarithms: &[bool]) -> Structure {
    let mut blueprint = plain.blueprint.clone();
    blueprint.take_logarithms(logarithms);
    // The run reads the history from the plain model.
    blueprint.history.fill(blueprint.graph.number(0.0));
    blueprint.initial.fill(None);
    blueprint.memories.clear();
    blueprint.sampled.clear();
    Structure::of_blueprint(blueprint, true)
}
