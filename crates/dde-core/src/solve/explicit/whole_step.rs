//! Takes a step through the one function that a small model has for it.

use super::Explicit;
use crate::model::Kernel;
use crate::runge_kutta::whole_step::{RESULTS, STAGES, TERMS};
use crate::runge_kutta::{Tableau, Verner6};
use crate::solve::control::Tolerance;
use crate::solve::past::{Past, Span};
use dde_math::Packed;

impl<V: Packed> Explicit<V> {
    /// Tries a step whose frames are complete, and leaves what the general step leaves.
    #[inline(always)]
    pub(super) fn attempt_whole<const N: usize>(
        &mut self,
        kernel: &dyn Kernel<V>,
        past: &mut Past<V>,
        span: Span,
        state: &[V],
        tolerance: &Tolerance<V>,
    ) -> V {
        let (width, frames, slopes) =
            (self.width, &mut self.frames[..], &mut self.slopes[..STAGES * N]);
        frames[0] = V::literal(span.length);
        frames[1..][..N].copy_from_slice(&state[..N]);
        frames[width + 1..][..N].copy_from_slice(&slopes[..N]);
        kernel.rates(frames, &mut self.polynomial);
        self.evaluations += STAGES as u64 - 1;
        let (polynomials, results) = self.polynomial.split_at(N * TERMS);
        let (mut error, mut overflow) = (V::literal(0.0), V::literal(-0.0));
        for (i, own) in results.as_chunks::<RESULTS>().0[..N].iter().enumerate() {
            let [end, end_slope, twin, twin_slope, at_end, inside] = *own;
            for (stage, x, slope) in
                [(Verner6::END, end, end_slope), (Verner6::TWIN, twin, twin_slope)]
            {
                (frames[stage * width + 1 + i], slopes[stage * N + i]) = (x, slope);
            }
            self.weights[i] = tolerance.weight(i, state[i].magnitude().larger(end.magnitude()));
            error = error.larger(at_end.magnitude().larger(inside.magnitude()) * self.weights[i]);
            overflow = overflow + (end + at_end + inside) * 0.0;
        }
        past.set_trial(span, polynomials);
        error + overflow
    }
}
