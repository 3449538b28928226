//! The forms in which a solution is returned: one [`Step`], a whole [`Solution`], or [`Samples`].
//!
//! A step holds a polynomial in θ = (t − start)/h for each *variable*: the state itself, or its
//! logarithm if the run integrates that. The module `dense_output` describes the coefficients. The
//! public methods always convert back to the state.

use super::Summary;
use super::dense_output::{DenseOutput, StepSpan, slope_about, slope_change_bound, value_about};

/// One accepted step, with its dense output.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    pub(super) start: f64,
    pub(super) end: f64,
    /// 1/h for the step length h that defines θ. An event may have ended the step before θ = 1.
    pub(super) inverse_length: f64,
    /// The value of θ about which the polynomials are expanded.
    pub(super) centre: f64,
    /// The coefficients of the polynomials, by state.
    pub(super) coefficients: &'a [f64],
    /// For each state, whether its polynomial gives its logarithm.
    pub(super) logarithms: &'a [bool],
    /// The parameters during the step; empty where nothing needs them.
    pub(super) parameters: &'a [f64],
}

/// Returns whether two times differ only by the rounding of a few operations.
pub fn is_same_time(a: f64, b: f64) -> bool {
    (a - b).abs() <= 4.0 * f64::EPSILON * a.abs()
}

/// Returns eˣ through an opaque call, so that the compiler does not compute it speculatively for
/// states that are not logarithms.
#[inline(never)]
fn exponential(x: f64) -> f64 {
    std::hint::black_box(x).exp()
}

impl<'a> Step<'a> {
    /// Returns the segment `index` of `past` as a step that ends at the time `end`.
    #[inline]
    pub(super) fn new(
        past: &'a DenseOutput<f64>,
        index: usize,
        end: f64,
        logarithms: &'a [bool],
    ) -> Self {
        let (start, inverse_length) = (past.start_of(index), past.inverse_length(index));
        let coefficients = past.segment(index, start).0;
        Self {
            start,
            end,
            inverse_length,
            centre: past.centre,
            coefficients,
            logarithms,
            parameters: &[],
        }
    }

    /// Returns the time at which the step starts.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// Returns the time at which the step ends.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// Returns whether the step ends after the time `t` by more than rounding. A time that differs
    /// from the end only as 0.3 does from 3 × 0.1 belongs to the next step, and so follows any
    /// event there.
    #[doc(hidden)]
    pub fn ends_after(&self, t: f64) -> bool {
        t < self.end && !is_same_time(t, self.end)
    }

    /// Returns the values of the parameters during the step.
    #[doc(hidden)]
    pub fn parameters(&self) -> &[f64] {
        self.parameters
    }

    /// Returns the state at a time `t` within the step.
    pub fn at(&self, t: f64) -> Vec<f64> {
        (0..self.logarithms.len()).map(|state| self.value(state, t)).collect()
    }

    /// Returns the coefficients of the polynomial of `state`, and the θ of the time `t`.
    #[inline]
    fn polynomial(&self, state: usize, t: f64) -> (&[f64], f64) {
        let terms = self.coefficients.len() / self.logarithms.len();
        (&self.coefficients[state * terms..][..terms], (t - self.start) * self.inverse_length)
    }

    /// Returns the integrated variable at the time `t`: the state or its logarithm.
    pub(super) fn variable(&self, state: usize, t: f64) -> f64 {
        let (polynomial, theta) = self.polynomial(state, t);
        value_about(polynomial, self.centre, theta)
    }

    /// Returns the value of one state at the time `t`.
    pub(super) fn value(&self, state: usize, t: f64) -> f64 {
        let variable = self.variable(state, t);
        if self.logarithms[state] { exponential(variable) } else { variable }
    }

    /// Returns the time derivative of one state at the time `t`.
    pub(super) fn derivative(&self, state: usize, t: f64) -> f64 {
        let slope = self.theta_slope(state, t) * self.inverse_length;
        if self.logarithms[state] { slope * self.value(state, t) } else { slope }
    }

    /// Returns whether `state` increases, if its coefficients prove it monotone in the step, and
    /// `None` otherwise.
    #[inline]
    pub(super) fn monotone_direction(&self, state: usize) -> Option<bool> {
        let (polynomial, _) = self.polynomial(state, self.start);
        (polynomial[1].abs() > slope_change_bound(polynomial, self.centre))
            .then_some(polynomial[1] > 0.0)
    }

    /// Returns a bound on |d³u/dθ³| over the step, for the polynomial u of `state`.
    pub(super) fn third_derivative_bound(&self, state: usize) -> f64 {
        let (polynomial, _) = self.polynomial(state, self.start);
        // The third derivative of θ sᵏ is 3k(k-1) sᵏ⁻² + θ k(k-1)(k-2) sᵏ⁻³, and |s| ≤ radius.
        let radius = 1.0 - self.centre;
        let (mut bound, mut power) = (0.0, 1.0 / radius);
        for (k, coefficient) in (2..).map(f64::from).zip(polynomial.iter().skip(3)) {
            bound += coefficient.abs() * k * (k - 1.0) * (3.0 * radius + k - 2.0) * power;
            power *= radius;
        }
        bound
    }

    /// Returns du/dθ at the time `t`, for the polynomial u of `state`. It has the sign of the
    /// state's derivative.
    #[inline]
    pub(super) fn theta_slope(&self, state: usize, t: f64) -> f64 {
        let (polynomial, theta) = self.polynomial(state, t);
        slope_about(polynomial, self.centre, theta)
    }
}

/// The steps of a run, stored so that the solution can be evaluated later.
#[derive(Clone, Debug, Default)]
pub(super) struct StoredSteps {
    /// The dense output between one change of the variables or of the polynomials' centre and the
    /// next, with the states that are logarithms in it.
    parts: Vec<(DenseOutput<f64>, Vec<bool>)>,
}

impl StoredSteps {
    /// Stores a copy of the next step.
    pub(super) fn append(&mut self, step: &Step<'_>) {
        let is_alike = |(past, logarithms): &(DenseOutput<f64>, Vec<bool>)| {
            past.centre == step.centre && logarithms == step.logarithms
        };
        if !self.parts.last().is_some_and(is_alike) {
            let states = step.logarithms.len();
            let past =
                DenseOutput::with_centre(step.centre, states, step.coefficients.len() / states);
            self.parts.push((past, step.logarithms.to_vec()));
        }
        let span =
            StepSpan { start: step.start, length: 1.0 / step.inverse_length, time_tolerance: 0.0 };
        if let Some((past, _)) = self.parts.last_mut() {
            past.push(span, step.coefficients);
        }
    }

    /// Allows the steps that end before `time` to be discarded.
    pub(super) fn discard_before(&mut self, time: f64) {
        let needed = self.parts.iter().rposition(|(past, _)| past.start_of(0) < time);
        self.parts.drain(..needed.unwrap_or(0));
        self.parts.iter_mut().for_each(|(past, _)| past.discard_before(time));
    }

    /// Returns the memory that the steps take, in bytes.
    pub(super) fn bytes(&self) -> usize {
        self.parts.iter().map(|(past, _)| past.bytes()).sum()
    }

    /// Returns the last step that starts at or before `t`, with its end set to `t`. Returns `None`
    /// if `t` precedes the stored steps.
    pub(super) fn step_at(&self, t: f64) -> Option<Step<'_>> {
        let begun = self.parts.partition_point(|(past, _)| past.start_of(0) <= t);
        let (past, logarithms) = self.parts[..begun].last()?;
        Some(Step::new(past, past.locate(t), t, logarithms))
    }
}

/// A whole solution with dense output, which can be evaluated at any time of the run.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) steps: StoredSteps,
    pub(super) summary: Summary,
}

impl Solution {
    /// Returns the step that contains `t`, or `None` if `t` lies outside the run.
    fn step_at(&self, t: f64) -> Option<Step<'_>> {
        self.steps.step_at(t).filter(|_| t <= self.summary.time)
    }

    /// Returns the state at the time `t`, just after any reset there, or `None` if `t` lies outside
    /// the run.
    pub fn at(&self, t: f64) -> Option<Vec<f64>> {
        if t == self.summary.time {
            return Some(self.summary.state.clone());
        }
        self.step_at(t).map(|step| step.at(t))
    }

    /// Returns the natural logarithm of each state at the time `t`, or `None` if `t` lies outside
    /// the run. Where the logarithm was integrated, it is accurate even if the state is too small
    /// for a float.
    pub fn ln_at(&self, t: f64) -> Option<Vec<f64>> {
        let step = self.step_at(t)?;
        let logarithm = |(i, &log): (usize, &bool)| {
            if log { step.variable(i, t) } else { step.variable(i, t).ln() }
        };
        Some(step.logarithms.iter().enumerate().map(logarithm).collect())
    }

    /// Returns the start time of every step, followed by the final time.
    pub fn mesh(&self) -> Vec<f64> {
        let parts = self.steps.parts.iter();
        let starts = parts.flat_map(|(past, _)| (0..=past.last()).map(|i| past.start_of(i)));
        starts.chain([self.summary.time]).collect()
    }

    /// Returns the final state, events, warnings and statistics of the run.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}

/// A solution at chosen times.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Samples {
    /// The times that were asked for and reached.
    pub times: Vec<f64>,
    /// For each state, its value at each of `times`.
    pub states: Vec<Vec<f64>>,
    /// For each quantity that [`Solver::quantities`](super::Solver::quantities) names, its value at
    /// each of `times`.
    pub quantities: Vec<Vec<f64>>,
    /// The final state, events, warnings and statistics of the run.
    pub summary: Summary,
}
