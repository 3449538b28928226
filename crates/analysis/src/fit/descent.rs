//! Finds a local minimum of the sum of squares in the unit cube, by the Levenberg–Marquardt method.
//!
//! A step δ minimises ‖r + Jδ‖² + λ‖Dδ‖², where D holds the norms of the columns of the Jacobian J.
//! A coordinate is held on its bound while the gradient points outwards. A coordinate that a step
//! would carry past its bound stops there, and the step of the others is solved for again.
//!
//! References: J. J. Moré, "The Levenberg–Marquardt algorithm: implementation and theory", Lecture
//! Notes in Mathematics 630 (1978), 105–116, for the scaling. H. B. Nielsen, "Damping parameter in
//! Marquardt's method", report IMM-REP-1999-05, Technical University of Denmark, for the update of λ.

use super::problem::{Evaluation, Problem};
use crate::diagnostics::Diagnostics;
use crate::error::Result;
use crate::observer::Silent;
use ndarray::{Array1, Array2};
use stability::internal::Svd;

/// The singular value of a Jacobian with columns of unit norm, below which a direction counts as
/// having no effect on the residuals. It lies above the error of the sensitivities.
pub(super) const NEGLIGIBLE_SINGULAR_VALUE: f64 = 1e-6;
/// The largest change of a coordinate in one step.
const MAX_STEP: f64 = 0.3;
/// The number of times that a step is tried with more damping.
const MAX_RETRIES: usize = 12;
/// The number of steps without a smaller predicted decrease after which a descent ends, once that
/// decrease is below the resolution of the sum of squares.
const MAX_STALLED_STEPS: usize = 3;
/// The predicted decrease, in units of the variance, up to which a descent that finds no better
/// point still counts as converged.
const ACCEPTABLE_DECREASE: f64 = 1e-2;

/// The limits of a descent.
#[derive(Clone, Copy)]
pub(super) struct Descent {
    /// The decrease of the sum of squares, in units of the variance, below which the descent ends.
    pub(super) tolerance: f64,
    pub(super) max_iterations: usize,
    /// The index of a coordinate that keeps its value.
    pub(super) fixed: Option<usize>,
}

/// The point at which a descent ended.
pub(super) struct Minimum {
    pub(super) at: Evaluation,
    pub(super) jacobian: Array2<f64>,
    /// Whether the linearised problem promises no further decrease that matters.
    pub(super) is_converged: bool,
}

/// Returns the norm of each column of `jacobian`.
pub(super) fn column_norms(jacobian: &Array2<f64>) -> Array1<f64> {
    jacobian.columns().into_iter().map(|column| column.dot(&column).sqrt()).collect()
}

/// Returns the δ that minimises ‖r + Jδ‖² + λ‖Dδ‖² over the coordinates `free`, where `scales` is
/// the diagonal of D and `damping` is λ.
pub(super) fn linear_step(
    jacobian: &Array2<f64>,
    residuals: &Array1<f64>,
    scales: &Array1<f64>,
    free: &[usize],
    damping: f64,
) -> Array1<f64> {
    let free = Vec::from_iter(free.iter().copied().filter(|&k| scales[k] > 0.0));
    let mut step = Array1::zeros(scales.len());
    let entry = |i: usize, j: usize| jacobian[(i, free[j])] / scales[free[j]];
    let Some(svd) = free.first().and_then(|_| Svd::new(residuals.len(), free.len(), &entry)) else {
        return step;
    };
    for k in (0..svd.count()).filter(|&k| svd.value(k) > NEGLIGIBLE_SINGULAR_VALUE) {
        let along: f64 = residuals.iter().enumerate().map(|(i, r)| svd.left(i, k) * r).sum();
        let length = -along * svd.value(k) / (svd.value(k).powi(2) + damping);
        for (j, &index) in free.iter().enumerate() {
            step[index] += length * svd.right(j, k) / scales[index];
        }
    }
    step
}

impl Minimum {
    /// Evaluates the Jacobian at the point of `at`.
    fn new(problem: &Problem, at: Evaluation) -> Result<Self> {
        let mut ignored = Diagnostics { observer: &Silent, warnings: Vec::new() };
        Ok(Self { jacobian: problem.jacobian(&at, &mut ignored)?, at, is_converged: false })
    }

    /// Returns half the gradient of the sum of squares.
    pub(super) fn half_gradient(&self) -> Array1<f64> {
        self.jacobian.t().dot(&self.at.residuals)
    }

    /// Returns the decrease of the sum of squares that the linearised problem gives for `step`.
    fn predicted_decrease(&self, step: &Array1<f64>) -> f64 {
        let change = self.jacobian.dot(step);
        -change.dot(&(&change + &(2.0 * &self.at.residuals)))
    }

    /// Returns the damped step of the coordinates `free` that stays within the unit cube.
    fn bounded_step(&self, scales: &Array1<f64>, free: &[usize], damping: f64) -> Array1<f64> {
        let (mut free, mut held) = (free.to_vec(), Array1::zeros(scales.len()));
        loop {
            let residuals = &self.at.residuals + &self.jacobian.dot(&held);
            let step = linear_step(&self.jacobian, &residuals, scales, &free, damping);
            let allowed = |k: usize| {
                let u = self.at.point[k];
                step[k].clamp((-u).max(-MAX_STEP), (1.0 - u).min(MAX_STEP))
            };
            // The coordinate that reaches its limit first is held there.
            let fraction = |k: &usize| allowed(*k) / step[*k];
            let beyond = free.iter().copied().filter(|&k| allowed(k) != step[k]);
            let Some(first) = beyond.min_by(|a, b| fraction(a).total_cmp(&fraction(b))) else {
                return step + held;
            };
            held[first] = allowed(first);
            free.retain(|&k| k != first);
        }
    }
}

impl Descent {
    /// Descends from the point of `start`. Fails only if the Jacobian there cannot be computed.
    pub(super) fn run(&self, problem: &Problem, start: Evaluation) -> Result<Minimum> {
        let mut now = Minimum::new(problem, start)?;
        let mut scales = Array1::zeros(now.at.point.len());
        let (mut damping, mut least_promise, mut stalled) = (1e-3, f64::INFINITY, 0);
        for iteration in 0..=self.max_iterations {
            let (norms, gradient) = (column_norms(&now.jacobian), now.half_gradient());
            // A column that has shrunk is still damped for a while, so that its coordinate does not
            // run off onto a plateau.
            scales.zip_mut_with(&norms, |scale: &mut f64, &norm| *scale = norm.max(0.5 * *scale));
            let is_free = |&k: &usize| {
                let u = now.at.point[k];
                let is_blocked = u <= 0.0 && gradient[k] > 0.0 || u >= 1.0 && gradient[k] < 0.0;
                Some(k) != self.fixed && !is_blocked
            };
            let free = Vec::from_iter((0..norms.len()).filter(is_free));
            let decrease =
                |damping| now.predicted_decrease(&now.bounded_step(&norms, &free, damping));
            // The limits on a step can spoil the undamped one, so damped steps count too.
            let promise = [0.0, 1e-6, 1e-3, 1.0].into_iter().map(decrease).fold(0.0, f64::max);
            let (variance, resolution) =
                (problem.variance(now.at.sum), problem.resolution(now.at.sum));
            now.is_converged = promise <= ACCEPTABLE_DECREASE * variance + resolution;
            let is_unresolved = promise <= resolution;
            stalled = if is_unresolved && promise >= least_promise { stalled + 1 } else { 0 };
            least_promise = least_promise.min(promise);
            if promise <= self.tolerance * variance
                || stalled == MAX_STALLED_STEPS
                || iteration == self.max_iterations
            {
                break;
            }
            let allowance = if is_unresolved { resolution } else { 0.0 };
            let next = (0..MAX_RETRIES).find_map(|retry| {
                let step = now.bounded_step(&scales, &free, damping);
                let predicted = now.predicted_decrease(&step);
                let point = (&now.at.point + &step).mapv(|u| u.clamp(0.0, 1.0));
                let trial = (predicted > 0.0).then(|| problem.evaluate(point).ok()).flatten();
                let trial = trial.filter(|trial| trial.sum < now.at.sum + allowance);
                let Some(next) = trial.and_then(|trial| Minimum::new(problem, trial).ok()) else {
                    damping = (damping * f64::from(2 << retry.min(4))).max(1e-9);
                    return None;
                };
                // Where the sums cannot show the decrease, the trapezoidal rule gives it.
                let gain = match is_unresolved {
                    true => -(&gradient + &next.half_gradient()).dot(&step) / predicted,
                    false => (now.at.sum - next.at.sum) / predicted,
                };
                let factor = (1.0 - (2.0 * gain.max(0.0) - 1.0).powi(3)).max(0.1);
                // Large residuals can make undamped steps overshoot at every length.
                let least = if gain < 0.25 { 1e-3 } else { 0.0 };
                damping = (damping * factor).max(least);
                Some(next)
            });
            match next {
                Some(next) => now = next,
                None => break,
            }
        }
        Ok(now)
    }
}
