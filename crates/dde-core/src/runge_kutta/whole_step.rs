//! A step of [`Verner6`] as one function, with a small model's equations inside it.
//!
//! At loose tolerances the time of such a model goes into waiting for each stage. Here the stages
//! stay in registers, and there is one call a step. The arithmetic is that of the general step.
//!
//! The input is the frames of all stages, with three entries that a step does not otherwise read:
//! the first frame has the step's length for its time and the state at the start, and the second
//! has the first slope for its state. The output is each state's polynomial, then its [`RESULTS`].

use super::sums::{dense_output, end_error, stage_state, unrolled};
use super::{Tableau, Verner6, polynomial_value};
use crate::Real;
use dde_math::{Node, Program, Symbol};

pub(crate) const STAGES: usize = Verner6::NODES.len();
pub(crate) const TERMS: usize = Verner6::DEGREE + 1;
/// The state and the slope at the end and at its twin, and the errors at the end and inside.
pub(crate) const RESULTS: usize = 6;
/// Longer right-hand sides gain little, and would take long to compile eleven times over.
const LONGEST_INLINED: usize = 80;

/// The step, where `rates` takes a stage's frame and its state.
#[inline(always)]
pub(crate) fn whole_step<V: Real, const N: usize>(
    frames: &[V],
    width: usize,
    out: &mut [V],
    rates: impl Fn(&[V], [V; N]) -> [V; N],
) {
    let frame = |stage: usize| &frames[stage * width..][..width];
    let states_of = |stage: usize| std::array::from_fn(|i| frame(stage)[1 + i]);
    let (h, start): (V, [V; N]) = (frames[0], states_of(0));
    let (mut states, mut slopes) = ([start; STAGES], [states_of(1); STAGES]);
    unrolled!(S => {
        if let (1.., Some(state)) = (S, states.get_mut(S)) {
            for i in 0..N {
                state[i] = stage_state::<Verner6, S, V>(start[i], h, #[inline(always)] |j| slopes[j][i]);
            }
            slopes[S % STAGES] = rates(frame(S), *state);
        }
    });
    let (polynomials, results) = out[..N * (TERMS + RESULTS)].split_at_mut(N * TERMS);
    let (end, twin, check) = (Verner6::END, Verner6::TWIN, Verner6::CHECK.unwrap_or(0));
    for i in 0..N {
        let (slope, polynomial) = (|j: usize| slopes[j][i], &mut polynomials[i * TERMS..][..TERMS]);
        dense_output::<Verner6, V>(start[i], h, slope, polynomial);
        let inside = polynomial_value(polynomial, Verner6::NODES[check]) - states[check][i];
        let at_end = end_error::<Verner6, V>(h, slope);
        let own = [states[end][i], slope(end), states[twin][i], slope(twin), at_end, inside];
        results[i * RESULTS..][..RESULTS].copy_from_slice(&own);
    }
}

/// The step as a program, for a right-hand side that is one; `None` if the model is too large.
pub(crate) fn whole_step_program(rates: &Program, width: usize) -> Option<Program> {
    match rates.outputs().len() {
        _ if rates.code().len() > LONGEST_INLINED => None,
        1 => Some(record::<1>(rates, width)),
        2 => Some(record::<2>(rates, width)),
        3 => Some(record::<3>(rates, width)),
        _ => None,
    }
}

fn record<const N: usize>(rates: &Program, width: usize) -> Program {
    let (graph, outputs) = Symbol::record(|| {
        let frames = Vec::from_iter((0..STAGES * width).map(|at| Symbol::new(Node::State(at))));
        let mut out = vec![frames[0]; N * (TERMS + RESULTS)];
        whole_step::<_, N>(&frames, width, &mut out, |frame, state| {
            let rates =
                rates.at_rest(frame[0], &[], &[&frame[..1], &state, &frame[1 + N..]].concat());
            std::array::from_fn(|i| rates[i])
        });
        Vec::from_iter(out.iter().map(|symbol| symbol.0))
    });
    Program::new(&graph, &outputs, |_| None)
}
