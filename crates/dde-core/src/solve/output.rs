//! Views of a solution: one step, all of it, or samples.

use super::Summary;
use super::past::{Past, Span, polynomial_slope, polynomial_value};

/// One accepted step, with its dense output.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) inverse_length: f64,
    pub(super) coefficients: &'a [f64],
    pub(super) logarithms: &'a [bool],
}

impl<'a> Step<'a> {
    #[inline]
    pub(super) fn new(past: &'a Past<f64>, index: usize, end: f64, logarithms: &'a [bool]) -> Self {
        let (start, inverse_length) = (past.start_of(index), past.inverse_length(index));
        Self { start, end, inverse_length, coefficients: past.segment(index, start).0, logarithms }
    }

    /// The time at which the step starts.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The time at which it ends.
    pub fn end(&self) -> f64 {
        self.end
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
        polynomial_value(polynomial, theta)
    }

    pub(super) fn value(&self, state: usize, t: f64) -> f64 {
        let variable = self.variable(state, t);
        if self.logarithms[state] { variable.exp() } else { variable }
    }

    /// Whether the state rises, if its coefficients show that it cannot turn within the step.
    #[inline]
    pub(super) fn direction(&self, state: usize) -> Option<bool> {
        let (polynomial, _) = self.polynomial(state, self.start);
        // The slope of θ sᵏ is at most (1 + 2k) / 2ᵏ in size.
        let (mut bound, mut power) = (0.0, 1.0);
        for (k, coefficient) in (1..).zip(&polynomial[2..]) {
            power *= 0.5;
            bound += coefficient.abs() * power * f64::from(1 + 2 * k);
        }
        (polynomial[1].abs() > bound).then_some(polynomial[1] > 0.0)
    }

    /// A number with the sign of the state's derivative.
    #[inline]
    pub(super) fn trend(&self, state: usize, t: f64) -> f64 {
        let (polynomial, theta) = self.polynomial(state, t);
        polynomial_slope(polynomial, theta)
    }
}

/// A whole solution, which can be read at any time of the run.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) past: Past<f64>,
    pub(super) logarithms: Vec<bool>,
    pub(super) summary: Summary,
}

impl Solution {
    pub(super) fn append(past: &mut Past<f64>, step: &Step<'_>) {
        let span = Span { start: step.start, length: 1.0 / step.inverse_length, blur: 0.0 };
        past.set_trial(span, step.coefficients);
        past.accept();
    }

    fn step_at(&self, t: f64) -> Option<Step<'_>> {
        let index = self.past.locate(t);
        (self.past.start_of(0)..=self.summary.time)
            .contains(&t)
            .then(|| Step::new(&self.past, index, t, &self.logarithms))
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
        Some(self.logarithms.iter().enumerate().map(logarithm).collect())
    }

    /// The times at which steps start, and the last time.
    pub fn mesh(&self) -> Vec<f64> {
        let starts = (0..).map(|index| self.past.start_of(index)).take_while(|t| t.is_finite());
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
    /// How the run ended.
    pub summary: Summary,
}
