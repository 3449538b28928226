//! Rewrites equations for the logarithms of their positive states.

use crate::expression::{Id, Inputs, Node, Symbol};
use crate::model::{Blueprint, Structure};
use crate::{Event, Model, Real, SolveError};

/// Marks the positive states that are above zero just before the start and at it.
pub(crate) fn choose_logarithms(
    model: &Model,
    before: &[f64],
    start: &[f64],
) -> Result<Vec<bool>, SolveError> {
    let positive = model.positive_states().into_iter().enumerate();
    let chosen: Vec<bool> =
        positive.map(|(i, positive)| positive && before[i] > 0.0 && start[i] > 0.0).collect();
    match chosen.contains(&true) {
        true => Ok(chosen),
        false => Err(SolveError::Input(
            "the logarithmic form needs a state that is known to stay positive and has a positive history".into(),
        )),
    }
}

/// The equations for `u = ln x` in the states marked by `logarithms`.
pub(crate) fn in_logarithms(plain: &Structure, logarithms: &[bool]) -> Structure {
    let original = &plain.blueprint;
    let (graph, (rates, events, nothing)) = Symbol::record(|| {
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
        (rates.collect(), events.collect(), Symbol::number(0.0).0)
    });
    let blueprint = Blueprint {
        states: original.states.clone(),
        parameters: original.parameters.clone(),
        positive: Some(vec![false; original.states.len()]),
        // The run reads the history from the plain model.
        history: vec![nothing; original.states.len()],
        initial: vec![None; original.states.len()],
        graph,
        rates,
        events,
        ..Blueprint::default()
    };
    Structure::interpreted(blueprint, true)
}
