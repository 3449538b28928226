//! The Taylor method of steps, for one run or for a bundle of runs.
//!
//! On a grid that divides the delay, the series of a delayed value is the one that was stored a
//! delay earlier, so nothing is interpolated.

mod delays;
mod grid;
mod history;
mod scope;

pub(super) use grid::Grid;
pub(super) use history::HistorySeries;
pub(super) use scope::{is_likely_faster, obstacle, order_for};

use super::control::Tolerance;
use super::explicit::Clock;
use super::past::{Past, Span};
use crate::model::RunCode;
use crate::routine::{Kernel, Tiered};
use crate::taylor::{Expansion, Shape};
use dde_math::Packed;
use delays::Delays;
pub(super) use delays::Early;
use std::sync::Arc;

/// The errors of a step are taken so many times as large as they are estimated. The Runge-Kutta
/// pairs have a like margin, as they estimate the error of their lower order.
const CAUTION: f64 = 64.0;
/// The error of a delayed value counts this much, as a step only integrates it.
const DELAYED_ERROR: f64 = 0.125;
/// The first term that is left out is taken as this fraction of the last one.
const NEXT_TERM: f64 = 0.1;
/// Below this many tolerances a defect may be rounding, and says nothing of longer steps.
const NOISE: f64 = 0.02;

/// The working space of a step.
pub(super) struct Taylor<V> {
    expansion: Arc<Tiered<Expansion>>,
    shape: Shape,
    /// The margin, which is less where it would ask for more than rounding allows.
    caution: f64,
    inputs: Vec<V>,
    delays: Delays,
}

impl<V: Packed> Taylor<V>
where
    Tiered<Expansion>: Kernel<V>,
{
    /// For runs with the constants of `template`, whose reads have these lags.
    pub(super) fn new(
        expansion: Arc<Tiered<Expansion>>,
        shape: Shape,
        code: &RunCode,
        lags: &[f64],
        template: &[V],
        rtol: f64,
    ) -> Self {
        let caution = (rtol / f64::EPSILON).min(CAUTION);
        let mut inputs = vec![V::literal(0.0); shape.inputs()];
        inputs[shape.inputs() - shape.constants..]
            .copy_from_slice(&template[template.len() - shape.constants..]);

        Self { expansion, shape, caution, inputs, delays: Delays::new(&code.reads, lags) }
    }

    /// Tries a step from `state` that is no longer than any lag, and returns its error in tolerances.
    #[inline(always)]
    pub(super) fn attempt(
        &mut self,
        early: &mut impl Early<V>,
        past: &mut Past<V>,
        span: Span,
        clock: Clock<V>,
        state: &[V],
        tolerance: &Tolerance<V>,
    ) -> V {
        let (n, terms, zero) = (state.len(), self.shape.terms(), V::literal(0.0));
        let (delayed, rest) = self.inputs.split_at_mut(self.shape.length());
        let mut doubt = self.delays.fetch(early, past, span, tolerance, delayed)
            * (self.caution * DELAYED_ERROR);
        rest[0] = clock.unit * span.length;
        rest[1] = clock.unit * span.start + clock.origin;
        copy_singly(&mut rest[2..2 + n], state);
        let outputs = past.room(self.shape.outputs());
        self.expansion.call(&self.inputs, outputs);

        let (polynomials, rest) = outputs.split_at(n * terms);
        let (ends, defects, steepness) = (&rest[..n], &rest[n..2 * n], rest[2 * n]);
        let per_defect = self.caution / terms as f64;
        let (mut error, mut overflow) = (steepness, (steepness + doubt) * 0.0);
        for i in 0..n {
            let weight = tolerance.weight(i, state[i].magnitude().larger(ends[i].magnitude()));
            let tail = polynomials[(i + 1) * terms - 1].magnitude() * (self.caution * NEXT_TERM);
            error = error.larger(tail * weight);
            doubt = doubt.larger(defects[i].magnitude() * per_defect * weight);
            overflow = overflow + (ends[i] + defects[i]) * 0.0;
        }
        V::select(clock.live, zero, error.larger(doubt - NOISE) + overflow)
    }

    /// The states at the end of the step that was just tried.
    #[inline(always)]
    pub(super) fn ends<'a>(&self, past: &'a mut Past<V>, states: usize) -> &'a [V] {
        &past.room(self.shape.outputs())[states * self.shape.terms()..][..states]
    }

    /// Adds the step that was just tried to `past`, and moves `state` to its end.
    #[inline(always)]
    pub(super) fn accept(&self, past: &mut Past<V>, span: Span, state: &mut [V]) {
        past.accept_room(span);
        copy_singly(state, past.room(state.len()));
    }

    /// Whether the solution of one lane barely bent in the last step, beyond what the last terms
    /// do. If the step could not be longer, it was then for stability and not for accuracy.
    pub(super) fn barely_bends(
        &self,
        past: &Past<V>,
        tolerance: &Tolerance<V>,
        lane: impl Fn(V) -> f64,
    ) -> bool {
        let (polynomials, _) = past.segment(past.last(), 0.0);
        let mut norms = [0.0; 3];
        for (i, polynomial) in polynomials.chunks_exact(self.shape.terms()).enumerate() {
            let weight = lane(tolerance.weight(i, polynomial[0].magnitude()));
            for (norm, power) in norms.iter_mut().zip([1, 2, self.shape.order]) {
                *norm = (lane(polynomial[power]) * weight).abs().larger(*norm);
            }
        }
        let [change, bend, last] = norms;
        bend < 0.01 * change + 20.0 * last + 1.0
    }
}

/// The expansion for these lags and the constants of each of `frames`, and its shape. It is `None`
/// if they need different ones.
pub(super) fn expansion<'a>(
    code: &RunCode,
    frames: impl IntoIterator<Item = &'a [f64]>,
    lags: &[f64],
    order: usize,
) -> Option<(Arc<Tiered<Expansion>>, Shape)> {
    let first_read = code.layout().reads;
    let undelayed = (0..lags.len()).filter(|&slot| lags[slot] == 0.0);
    let aliases = undelayed.map(|slot| (first_read + slot, 1 + code.reads[slot].state));
    let expansions = &code.kernels.expansions;
    let each = frames.into_iter().map(|frame| expansions.choices(frame, aliases.clone().collect()));
    let choices = each.map(Some).reduce(|first, other| first?.shared_with(other?))??;
    Some((expansions.get(choices, order), expansions.shape(order)))
}

/// Copies one number at a time. A wider load of numbers that were just stored singly would stall
/// the processor, on the one chain that each step waits for.
#[inline(always)]
fn copy_singly<V: Packed>(target: &mut [V], source: &[V]) {
    for (place, target) in target.iter_mut().enumerate() {
        *target = source[std::hint::black_box(place)];
    }
}
