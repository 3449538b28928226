//! Recognizes population models whose files do not say that they are.

use super::Model;
use crate::expression::{Inputs, Node};

const TRIALS: usize = 48;

/// Whether the history is positive and, at sampled points of the boundary of the positive
/// orthant, no state is pushed below zero. This is evidence, not proof.
pub(super) fn keeps_states_positive(model: &Model) -> bool {
    let structure = model.structure();
    let start = model.history_at(0.0);
    if !start.iter().all(|&x| x > 0.0) || structure.reads.iter().any(|read| read.rate) {
        return false;
    }
    // A fixed sequence of factors, spread over eight decades.
    let mut phase = 0.0_f64;
    let mut spread = move || {
        phase = (phase * 97.0 + 0.618_033_988_749_895).fract();
        10_f64.powf(8.0 * phase - 4.0)
    };
    let mut registers = Vec::new();
    structure.blueprint.rates.iter().enumerate().all(|(index, &rate)| {
        let program = structure.program(&[rate]);
        let used = program.code().iter().filter_map(|node| match node {
            Node::State(state) if *state != index => Some(*state),
            _ => None,
        });
        let used: Vec<usize> = used.collect();
        let mut state = vec![0.0; start.len()];
        (0..TRIALS).all(|_| {
            used.iter().for_each(|&other| state[other] = start[other] * spread());
            let (time, parameters) = (spread(), model.parameters());
            let read = |_, other: usize, _| start[other] * spread();
            let mut inputs = Inputs { time, state: &state, parameters, read };
            program.run(&mut inputs, &mut registers).all(|rate| rate >= 0.0 || rate.is_nan())
        })
    })
}
