//! Detection of unstable modes that long implicit steps damp.
//!
//! Radau IIA is L-stable: it damps every mode that the step does not resolve, even one that grows.
//! The error estimate does not show this. So from time to time the equations are linearised about
//! the current solution with frozen coefficients, which gives the characteristic matrix
//!
//! ```text
//! Δ(λ) = λI − Σₖ Aₖ e^(−λτₖ)
//! ```
//!
//! Newton's method then searches for a root of det Δ(λ) with Re λ > 0 and |λ| h ≥ 4, where h is the
//! step length. While such a root persists, Re λ is integrated over time, and the run gets a
//! warning once the missed growth exceeds a factor of e¹⁰.
//!
//! The search is a heuristic and can miss a root. Neutral terms and integrals are left out of Δ.

use super::Warning;
use super::dense_output::DenseOutput;
use super::system::{RhsArgument, System};
use dde_math::Lu;
use num_complex::Complex64;
use std::f64::consts::PI;

/// The value of |λ| h above which a step of length h does not resolve the root λ.
const RESOLUTION_LIMIT: f64 = 4.0;
/// The natural logarithm of the missed growth above which the run gets a warning.
const MAX_LOG_GROWTH: f64 = 10.0;
/// A check is due when the elapsed time has grown by this fraction since the last check.
const CHECK_SPACING: f64 = 0.1;
/// The most implicit steps between two checks.
const MAX_STEPS_BETWEEN_CHECKS: u32 = 128;
/// The most states for which checks are made, as each check takes several dense factorisations.
const MAX_STATES: usize = 200;
/// The most magnitudes of λ from which Newton's method is started on each axis.
const MAX_STARTS: usize = 24;
/// The most Newton iterations from one starting point.
const MAX_ITERATIONS: usize = 12;

/// The state of a run's periodic checks for damped unstable modes.
#[derive(Default)]
pub(super) struct DampingMonitor {
    /// The time from the start of the run to the last check.
    last_check: f64,
    /// The number of implicit steps since the last check.
    steps_since_check: u32,
    /// The time at which the current unstable root was first found, and the logarithm of the growth
    /// missed since then. `None` if the last check found no such root.
    missed_growth: Option<(f64, f64)>,
    /// The warning, once the missed growth is too large.
    pub(super) warning: Option<Warning>,
}

impl DampingMonitor {
    /// Records an accepted implicit step, and makes a check if one is due or the step `is_last`.
    /// The step started at `state`, a time `elapsed` after the start of the run.
    pub(super) fn record_step(
        &mut self,
        system: &mut System,
        past: &DenseOutput<f64>,
        state: &[f64],
        elapsed: f64,
        is_last: bool,
    ) {
        self.steps_since_check += 1;
        let is_due = elapsed > (1.0 + CHECK_SPACING) * self.last_check
            || self.steps_since_check > MAX_STEPS_BETWEEN_CHECKS
            || is_last;
        // A spatial grid or a system of sensitivities has preset scales. There a check would cost
        // more than the run, and a grid is checked against a finer one anyway.
        let is_large = state.len() > MAX_STATES || system.code.form.is_derived;
        if !is_due || self.warning.is_some() || is_large {
            return;
        }
        let span = system.span;
        let since = elapsed - std::mem::replace(&mut self.last_check, elapsed);
        self.steps_since_check = 0;
        let Some(rate) =
            FrozenLinearization::new(system, past, state).unresolved_growth_rate(span.length)
        else {
            self.missed_growth = None;
            return;
        };
        let (time, growth) = match self.missed_growth {
            Some((time, growth)) => (time, growth + rate * since),
            None => (span.start, rate * span.length),
        };
        self.missed_growth = Some((time, growth));
        self.warning = (growth > MAX_LOG_GROWTH).then_some(Warning::Damped { time, rate });
    }
}

/// One column of a matrix Aₖ: the derivative of the right-hand side with respect to x(t − `lag`)
/// for one state.
struct JacobianColumn {
    state: usize,
    lag: f64,
    entries: Vec<f64>,
}

/// The equations linearised at one time, with their coefficients and delays frozen.
struct FrozenLinearization {
    states: usize,
    columns: Vec<JacobianColumn>,
}

impl FrozenLinearization {
    /// Linearises the equations at `state` and the start of the current step.
    fn new(system: &mut System, past: &DenseOutput<f64>, state: &[f64]) -> Self {
        let t = system.span.start;
        let lags = system.current_lags(past, t, state);
        let current = (0..state.len()).map(|i| (RhsArgument::State(i), i, 0.0));
        let delayed_terms =
            system.code.delayed_terms.iter().enumerate().filter(|(_, term)| !term.is_derivative);
        let delayed =
            delayed_terms.map(|(slot, term)| (RhsArgument::Delayed(slot), term.state, lags[slot]));
        // A state that is exactly zero stays zero in the true solution too, even if it is unstable.
        let nonzero: Vec<_> =
            current.chain(delayed).filter(|column| state[column.1] != 0.0).collect();
        let entries =
            system.jacobian_columns(past, t, state, nonzero.iter().map(|column| column.0));
        let column = |((_, state, lag), entries)| JacobianColumn { state, lag, entries };
        Self {
            states: state.len(),
            columns: nonzero.into_iter().zip(entries).map(column).collect(),
        }
    }

    /// Returns the real part of an unstable root that a step of length `step` does not resolve, or
    /// `None` if none is found. The starting points lie on the real and the imaginary axis.
    fn unresolved_growth_rate(&self, step: f64) -> Option<f64> {
        let slowest = RESOLUTION_LIMIT / step;
        let fastest = 2.0 * self.root_bound();
        let ratio = (fastest / slowest).powf(1.0 / MAX_STARTS as f64).max(2.0);
        let sizes = std::iter::successors(Some(slowest), |size| Some(size * ratio));
        let sizes = sizes.take_while(|&size| size < fastest).take(MAX_STARTS);
        let longest = self.columns.iter().map(|column| column.lag).fold(0.0, f64::max);
        let of_delay = [0.5, 1.0, 2.0].map(|turns| Complex64::new(0.0, turns * PI / longest));
        let of_delay = of_delay.into_iter().filter(|start| (slowest..fastest).contains(&start.im));
        let mut starts =
            sizes.flat_map(|size| [size.into(), Complex64::new(0.0, size)]).chain(of_delay);
        starts.find_map(|start| Some(self.unstable_root(start, slowest)?.re))
    }

    /// Estimates the spectral radius of Σₖ |Aₖ| by power iteration. No unstable root has a larger
    /// modulus.
    fn root_bound(&self) -> f64 {
        /// The number of rounds of the power iteration.
        const ROUNDS: i32 = 12;
        let (mut vector, mut logarithm) = (vec![1.0; self.states], 0.0);
        for round in 0..ROUNDS {
            let mut image = vec![0.0; self.states];
            for column in &self.columns {
                let terms = image.iter_mut().zip(&column.entries);
                terms.for_each(|(sum, entry)| *sum += entry.abs() * vector[column.state]);
            }
            let growth = image.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            vector = image.iter().map(|x| x / growth).collect();
            // The first half of the rounds only compensates for the units of the states.
            logarithm += if 2 * round >= ROUNDS { growth.ln() } else { 0.0 };
        }
        (logarithm / f64::from(ROUNDS / 2)).exp()
    }

    /// Runs Newton's method on det Δ(λ) from `start`. Returns the root if it is unstable and has a
    /// modulus of at least `slowest`.
    fn unstable_root(&self, start: Complex64, slowest: f64) -> Option<Complex64> {
        // Roots much nearer to zero would attract the iteration. Their number m is about Re λ f′/f
        // for f = det Δ, so they are deflated by iterating on f(λ)/λᵐ.
        let mut slope = self.logarithmic_derivative(start)?;
        let deflated = (slope * start).re.round().clamp(0.0, self.states as f64 - 1.0);
        let mut root = start;
        for _ in 0..MAX_ITERATIONS {
            let step = (slope - deflated / root).inv();
            root -= step;
            if root.norm() < 0.5 * slowest || root.re < -0.5 * root.norm() {
                return None;
            }
            let Some(next) =
                self.logarithmic_derivative(root).filter(|_| step.norm() > 1e-9 * root.norm())
            else {
                let is_found = step.norm() < 1e-3 * root.norm() && root.norm() >= slowest;
                return (is_found && root.re > 1e-7 * root.norm()).then_some(root);
            };
            slope = next;
        }
        None
    }

    /// Returns f′/f = trace(Δ⁻¹Δ′) for f = det Δ(λ). Returns `None` if Δ(λ) is singular or the
    /// result overflows.
    fn logarithmic_derivative(&self, lambda: Complex64) -> Option<Complex64> {
        let n = self.states;
        let mut matrix = vec![Complex64::ZERO; n * n];
        let mut slopes = vec![Complex64::ZERO; n * n];
        for i in 0..n {
            matrix[i * n + i] = lambda;
            slopes[i * n + i] = Complex64::ONE;
        }
        // Δ and Δ′ are stored by columns.
        for JacobianColumn { state, lag, entries } in &self.columns {
            let factor = (-lambda * lag).exp();
            for (i, entry) in entries.iter().enumerate() {
                matrix[state * n + i] -= factor * entry;
                slopes[state * n + i] += factor * entry * lag;
            }
        }
        let lu = Lu::new(n, |i, j| matrix[j * n + i])?;
        let diagonal = slopes.chunks_exact_mut(n).enumerate().map(|(j, column)| {
            lu.solve(column);
            column[j]
        });
        Some(diagonal.sum()).filter(|trace: &Complex64| trace.is_finite())
    }
}
