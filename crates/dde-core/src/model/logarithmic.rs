//! Rewrites equations for the logarithms of their positive states.

use crate::model::{Blueprint, Law, Structure};
use crate::{Event, History, Model, Real};
use dde_math::{Id, Inputs, Node, Symbol};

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
        let history = History::new(move |i, t| transform(i, plain.history_at(t)[i]));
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

/// The equations for `u = ln x` in the states marked by `logarithms`.
pub(crate) fn in_logarithms(plain: &Structure, logarithms: &[bool]) -> Structure {
    let original = &plain.blueprint;
    let (graph, (rates, events, laws, nothing)) = Symbol::record(|| {
        let restore = |state: usize, u: Symbol| if logarithms[state] { u.exp() } else { u };
        let states = 0..original.states.len();
        let state: Vec<_> = states.map(|i| restore(i, Symbol::new(Node::State(i)))).collect();
        let parameters = (0..original.parameters.len()).map(Node::Parameter).map(Symbol::new);
        let parameters: Vec<_> = parameters.collect();
        let rewrite = |ids: &[Id]| -> Vec<Symbol> {
            let read = |slot: usize, state: usize, lag| {
                let value = restore(state, Symbol::read(state, false, lag));
                match (plain.reads[slot].rate, logarithms[state]) {
                    (false, _) => value,
                    (true, false) => Symbol::read(state, true, lag),
                    (true, true) => value * Symbol::read(state, true, lag),
                }
            };
            let time = Symbol::new(Node::Time);
            let mut inputs = Inputs { time, state: &state, parameters: &parameters, read };
            plain.program(ids).run(&mut inputs, &mut Vec::new()).collect()
        };
        let rates = rewrite(&original.rates).into_iter().enumerate();
        let rates = rates.map(|(i, rate)| if logarithms[i] { rate / state[i] } else { rate }.0);
        let events = original.events.iter().map(|event| {
            let mut event: Event<Symbol> = event.map(|&id| rewrite(&[id])[0]);
            for (_, value) in event.states.iter_mut().filter(|set| logarithms[set.0]) {
                *value = value.ln();
            }
            event.map(|symbol| symbol.0)
        });
        // Only the balance of a law has a meaning for logarithms.
        let laws = original.laws.iter().map(|law| {
            let balance = rewrite(&[law.balance])[0].0;
            Law { weights: Vec::new(), balance, level: balance, ..law.clone() }
        });
        (Vec::from_iter(rates), events.collect(), laws.collect(), Symbol::number(0.0).0)
    });
    let blueprint = Blueprint {
        states: original.states.clone(),
        parameters: original.parameters.clone(),
        positive: Some(vec![false; original.states.len()]),
        // The run reads the history from the plain model.
        history: vec![nothing; original.states.len()],
        initial: vec![None; original.states.len()],
        given_rates: rates.clone(),
        graph,
        rates,
        events,
        laws,
        ..Blueprint::default()
    };
    Structure::of_blueprint(blueprint, true)
}
