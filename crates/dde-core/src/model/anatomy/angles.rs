//! Recognises the states that are angles.

use crate::Model;
use dde_math::{Dual, Function, Id, Node, scrambled_fraction};
use std::f64::consts::TAU;

/// The period may span this many turns of the slowest sine.
const MOST_TURNS: u32 = 12;
const SAME: f64 = 1e-12;

/// For each state, the shift that leaves the equations as they are. It must enter only through
/// sines, cosines and tangents, whose arguments are linear in it.
pub(super) fn periods(model: &Model) -> Vec<Option<f64>> {
    let blueprint = &model.structure().blueprint;
    let graph = &blueprint.graph;
    let argument = |id: Id| match graph.node(id) {
        Node::Apply(Function::Sin | Function::Cos | Function::Tan, a) => Some(a),
        _ => None,
    };
    let mut roots = blueprint.rates.clone();
    roots.extend(blueprint.laws.iter().map(|law| law.balance));
    let outer = graph.needed(&roots, |id| argument(id).is_some());
    let arguments: Vec<Id> = outer.iter().filter_map(|&id| argument(id)).collect();

    let mut is_angle = vec![false; blueprint.states.len()];
    graph.states_in(&arguments).into_iter().for_each(|state| is_angle[state] = true);
    let lags: Vec<Id> = model.structure().reads.iter().map(|read| read.lag).collect();
    graph.states_in(&lags).into_iter().for_each(|state| is_angle[state] = false);
    for id in outer {
        if let Node::State(state) | Node::Read { state, .. } = graph.node(id) {
            is_angle[state] = false;
        }
    }
    let period = |state: usize| is_angle[state].then(|| period_of(model, &arguments, state))?;
    (0..is_angle.len()).map(period).collect()
}

fn period_of(model: &Model, arguments: &[Id], angle: usize) -> Option<f64> {
    let program = model.structure().program(arguments);
    let parameters: Vec<_> = model.parameters().iter().map(|&p| Dual::fixed(p)).collect();
    let slopes_at = |trial: u64| -> Vec<f64> {
        let value = |i: usize| 0.5 + scrambled_fraction(&[trial, i as u64]);
        let states = 0..model.state_names().len();
        let state: Vec<_> = states.map(|i| Dual::seeded(value(i), i == angle)).collect();
        let values = program.at_rest(Dual::fixed(0.0), &parameters, &state);
        values.iter().map(|value| value.slope.abs()).collect()
    };
    let slopes = slopes_at(0);
    let is_linear = slopes.iter().zip(slopes_at(1)).all(|(a, b)| (a - b).abs() <= SAME * a);
    let slowest = slopes.iter().copied().filter(|&slope| slope > 0.0).reduce(f64::min)?;
    let is_whole = |turns: f64| (turns - turns.round()).abs() <= SAME * turns;
    let closes = |turns: &f64| slopes.iter().all(|slope| is_whole(turns * slope / slowest));
    let turns = (1..=MOST_TURNS).map(f64::from).find(closes)?;
    is_linear.then_some(turns * TAU / slowest)
}
