//! Views of a solution: one step, all of it, or samples.

use super::Summary;
use super::past::{Past, Span, slope_about, slope_change, value_about};

/// One accepted step, with its dense output.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) inverse_length: f64,
    pub(super) centre: f64,
    pub(super) coefficients: &'a [f64],
    pub(super) logarithms: &'a [bool],
    /// The parameters during the step; empty where nothing needs them.
    pub(super) parameters: &'a [f64],
}

/// Whether two times differ only by the rounding of a few operations.
pub fn is_same_time(a: f64, b: f64) -> bool {
    (a - b).abs() <= 4.0 * f64::EPSILON * a.abs()
}

/// A call of its own, as the compiler would otherwise make it for plain states too, in case.
#[inline(never)]
fn exponential(x: f64) -> f64 {
    std::hint::black_box(x).exp()
}

impl<'a> Step<'a> {
    #[inline]
    pub(super) fn new(past: &'a Past<f64>, index: usize, end: f64, logarithms: &'a [bool]) -> Self {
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

    /// The time at which the step starts.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The time at which it ends.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// Whether a time comes before its end. One that differs only by rounding, as 0.3 does from
    /// 3 × 0.1, belongs to the next step, and so comes after an event there.
    #[doc(hidden)]
    pub fn outlasts(&self, t: f64) -> bool {
        t < self.end && !is_same_time(t, self.end)
    }

    /// The state at a time within the step.
    pub fn at(&self, t: f64) -> Vec<f64> {
        (0..self.logarithms.len()).map(|state| self.value(state, t)).collect()
    }

    #[inline]
    fn polynomial(&self, state: usize, t: f64) -> (&[f64], f64) {
        let terms = self.coefficients.len() / self.logarithms.len();
        (&self.coefficients[state * terms..][..terms], (t - self.start) * self.inverse_length)
    }

    /// The variable that is integrated: the state or its logarithm.
    pub(super) fn variable(&self, state: usize, t: f64) -> f64 {
        let (polynomial, theta) = self.polynomial(state, t);
        value_about(polynomial, self.centre, theta)
    }

    pub(super) fn value(&self, state: usize, t: f64) -> f64 {
        let variable = self.variable(state, t);
        if self.logarithms[state] { exponential(variable) } else { variable }
    }

    pub(super) fn rate(&self, state: usize, t: f64) -> f64 {
        let slope = self.trend(state, t) * self.inverse_length;
        if self.logarithms[state] { slope * self.value(state, t) } else { slope }
    }

    /// Whether the state rises, if its coefficients show that it cannot turn within the step.
    #[inline]
    pub(super) fn direction(&self, state: usize) -> Option<bool> {
        let (polynomial, _) = self.polynomial(state, self.start);
        (polynomial[1].abs() > slope_change(polynomial, self.centre)).then_some(polynomial[1] > 0.0)
    }

    /// A bound on the third derivative of the state's polynomial by the fraction of the step.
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

    /// A number with the sign of the state's derivative.
    #[inline]
    pub(super) fn trend(&self, state: usize, t: f64) -> f64 {
        let (polynomial, theta) = self.polynomial(state, t);
        slope_about(polynomial, self.centre, theta)
    }
}

/// The steps of a run, kept for reading later.
#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    /// The steps between changes of the method or the variables, and which states are logarithms.
    stretches: Vec<(Past<f64>, Vec<bool>)>,
}

impl Record {
    pub(super) fn append(&mut self, step: &Step<'_>) {
        let is_alike = |(past, logarithms): &(Past<f64>, Vec<bool>)| {
            past.centre == step.centre && logarithms == step.logarithms
        };
        if !self.stretches.last().is_some_and(is_alike) {
            let states = step.logarithms.len();
            let past = Past::about(step.centre, states, step.coefficients.len() / states);
            self.stretches.push((past, step.logarithms.to_vec()));
        }
        let span = Span { start: step.start, length: 1.0 / step.inverse_length, blur: 0.0 };
        if let Some((past, _)) = self.stretches.last_mut() {
            past.push(span, step.coefficients);
        }
    }

    pub(super) fn forget_before(&mut self, time: f64) {
        let needed = self.stretches.iter().rposition(|(past, _)| past.start_of(0) < time);
        self.stretches.drain(..needed.unwrap_or(0));
        self.stretches.iter_mut().for_each(|(past, _)| past.forget_before(time));
    }

    pub(super) fn bytes(&self) -> usize {
        self.stretches.iter().map(|(past, _)| past.bytes()).sum()
    }

    /// The step that holds `t`, or the last one; `None` before the first.
    pub(super) fn step_at(&self, t: f64) -> Option<Step<'_>> {
        let begun = self.stretches.partition_point(|(past, _)| past.start_of(0) <= t);
        let (past, logarithms) = self.stretches[..begun].last()?;
        Some(Step::new(past, past.locate(t), t, logarithms))
    }
}

/// A whole solution, which can be read at any time of the run.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) record: Record,
    pub(super) summary: Summary,
}

impl Solution {
    fn step_at(&self, t: f64) -> Option<Step<'_>> {
        self.record.step_at(t).filter(|_| t <= self.summary.time)
    }

    /// The state at the time `t`, just after any reset there; `None` outside the run.
    pub fn at(&self, t: f64) -> Option<Vec<f64>> {
        if t == self.summary.time {
            return Some(self.summary.state.clone());
        }
        self.step_at(t).map(|step| step.at(t))
    }

    /// The natural logarithm of the state. In logarithmic form it is accurate even where the
    /// state itself is too small for a float.
    pub fn ln_at(&self, t: f64) -> Option<Vec<f64>> {
        let step = self.step_at(t)?;
        let logarithm = |(i, &log): (usize, &bool)| {
            if log { step.variable(i, t) } else { step.variable(i, t).ln() }
        };
        Some(step.logarithms.iter().enumerate().map(logarithm).collect())
    }

    /// The times at which steps start, and the last time.
    pub fn mesh(&self) -> Vec<f64> {
        let stretches = self.record.stretches.iter();
        let starts = stretches.flat_map(|(past, _)| (0..=past.last()).map(|i| past.start_of(i)));
        starts.chain([self.summary.time]).collect()
    }

    /// How the run ended.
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
    /// For each state, its value at each of those times.
    pub states: Vec<Vec<f64>>,
    /// The same for each quantity that [`Solver::quantities`](super::Solver::quantities) names.
    pub quantities: Vec<Vec<f64>>,
    /// How the run ended.
    pub summary: Summary,
}
