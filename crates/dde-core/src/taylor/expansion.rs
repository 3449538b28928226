//! One Taylor step as a function of numbers.

use super::recurrences::{Convolution, Recurrences, Row, Steep, Term};
use crate::routine::Routine;
use dde_math::{Inputs, Program, Real};

/// The argument of a steep function may change by about this much in a step, or by half its size.
const FREE_CHANGE: f64 = 3.0;
/// A divisor may change by this many times its size. To pass over its least value takes twice.
const DIVISOR_CHANGE: f64 = 1.5;

/// Where a step's numbers lie. A polynomial is by rising power of the fraction of the step.
///
/// The inputs are the polynomial of each delayed value, the step's length, the time, the states
/// and the constants. The outputs are each state's polynomial, the states at the end, their
/// defects, and the steepness.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(crate) order: usize,
    pub(crate) states: usize,
    pub(crate) reads: usize,
    pub(crate) constants: usize,
}

impl Shape {
    /// The length of a polynomial.
    #[inline(always)]
    pub(crate) fn terms(self) -> usize {
        self.order + 1
    }

    /// The place of the step's length among the inputs.
    #[inline(always)]
    pub(crate) fn length(self) -> usize {
        self.reads * self.terms()
    }

    pub(crate) fn inputs(self) -> usize {
        self.length() + 2 + self.states + self.constants
    }

    pub(crate) fn outputs(self) -> usize {
        self.states * (self.terms() + 2) + 1
    }

    /// The places among the inputs of the present and the delayed states.
    pub(super) fn values_of_states(self) -> Vec<usize> {
        let delayed = (0..self.reads).map(|read| read * self.terms());
        delayed.chain((self.length() + 2..).take(self.states)).collect()
    }
}

/// Expands the solution over a step, and measures what the series may have missed.
///
/// The *defect* is the step's length times the amount by which the polynomial fails the equations
/// at the end. The *steepness* exceeds 1 if the step could pass over a pulse or a threshold of
/// which its start shows nothing.
pub(crate) struct Expansion {
    recurrences: Recurrences,
    shape: Shape,
}

impl Expansion {
    pub(super) fn new(recurrences: Recurrences, shape: Shape) -> Self {
        Self { recurrences, shape }
    }
}

/// A step's working space.
struct Series<'a, V, const FUSED: bool> {
    /// The values at the start of the step.
    values: &'a [V],
    /// The rows, each `terms` long.
    rows: &'a mut [V],
    terms: usize,
}

impl<V: Real, const FUSED: bool> Series<'_, V, FUSED> {
    #[inline(always)]
    fn add_product(sum: Option<V>, a: V, b: V) -> Option<V> {
        Some(match sum {
            None => a * b,
            Some(sum) if FUSED => a.fused(b, sum),
            Some(sum) => a * b + sum,
        })
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &[V] {
        &self.rows[row * self.terms..][..self.terms]
    }

    #[inline(always)]
    fn add_terms(&self, mut sum: Option<V>, terms: &[Term], k: usize) -> V {
        for term in terms {
            let weight = self.values[term.weight.index()];
            sum = Self::add_product(sum, weight, self.rows[term.row * self.terms + k]);
        }
        sum.unwrap_or_else(|| V::literal(0.0))
    }

    /// The coefficients found last are used last, so that the other products need not wait for them.
    #[inline(always)]
    fn convolve(&self, convolution: Convolution, k: usize) -> Option<V> {
        let Convolution { weight, left, right, is_ramped } = convolution;
        let is_square = left == right && !is_ramped;
        let (left, right) = (&self.row(left)[..k], &self.row(right)[..k]);
        let factor = |j: usize| if is_ramped { left[j] * j as f64 } else { left[j] };
        let mut sum = None;
        if k.is_multiple_of(2) {
            let middle = if is_square { left[k / 2] * 0.5 } else { factor(k / 2) };
            sum = Some(middle * right[k / 2]);
        }
        for j in (1..k.div_ceil(2)).rev() {
            sum = Self::add_product(sum, factor(j), right[k - j]);
            if !is_square {
                sum = Self::add_product(sum, factor(k - j), right[j]);
            }
        }
        let weight = self.values[weight.index()];
        Some(sum? * if is_ramped { weight * (1.0 / k as f64) } else { weight })
    }

    #[inline(always)]
    fn coefficient(&self, row: &Row, k: usize) -> V {
        let start = match row.convolution {
            Some(convolution) => self.convolve(convolution, k),
            None => None,
        };
        self.add_terms(start, &row.terms, k)
    }

    /// The value of a row at the end of the step.
    #[inline(always)]
    fn end(&self, row: usize) -> V {
        let row = self.row(row);
        let mut change = row[1];
        for &coefficient in &row[2..] {
            change = change + coefficient;
        }
        row[0] + change
    }

    /// Its derivative there by the fraction of the step.
    #[inline(always)]
    fn end_slope(&self, row: usize) -> V {
        let mut slope = None;
        for (k, &coefficient) in self.row(row).iter().enumerate().skip(1) {
            slope = Self::add_product(slope, V::literal(k as f64), coefficient);
        }
        slope.unwrap_or_else(|| V::literal(0.0))
    }

    #[inline(always)]
    fn steepness(&self, steep: &Steep) -> V {
        let (row, weight) = (self.row(steep.series.row), self.values[steep.series.weight.index()]);
        let [slope, bend] = [row[1] * weight, row[2] * weight];
        let value = self.values[steep.value.index()];
        if steep.is_divisor {
            let [slope, bend] = [slope, bend].map(|term| term / (value * DIVISOR_CHANGE));
            return (slope * slope + bend * bend).powi(self.terms as i32 / 2);
        }
        let distance = value * 0.5;
        let allowed = distance * distance + FREE_CHANGE * FREE_CHANGE;
        // A high power, so that of a sum of these only the largest counts.
        ((slope * slope + bend * bend) / allowed).powi(self.terms as i32 / 2)
    }
}

#[inline(always)]
fn execute<V: Real>(program: &Program, frame: &[V], values: &mut [V]) {
    let read = |_, _, lag| lag;
    program.execute(&mut Inputs { time: frame[0], state: frame, parameters: frame, read }, values);
}

impl Routine for Expansion {
    fn sizes(&self) -> (usize, usize) {
        (self.shape.inputs(), self.shape.outputs())
    }

    #[inline(always)]
    fn run<V: Real, const FUSED: bool>(&self, inputs: &[V], outputs: &mut [V], work: &mut Vec<V>) {
        let Recurrences { start, end, rows: recurrences, rates, steep } = &self.recurrences;
        let Shape { order, states, reads, constants } = self.shape;
        let (terms, varying, zero) = (self.shape.terms(), 1 + states + reads, V::literal(0.0));
        let (delayed, rest) = inputs.split_at(self.shape.length());
        let (h, present, given_constants) = (rest[0], &rest[1..2 + states], &rest[2 + states..]);

        let needed =
            varying + constants + start.code().len() + (varying + recurrences.len()) * terms;
        if work.len() < needed {
            work.resize(needed, zero);
        }
        let (frame, rest) = work.split_at_mut(varying + constants);
        let (values, rows) = rest.split_at_mut(start.code().len());
        rows[1] = h;
        rows[2..terms].fill(zero);
        for (entry, &value) in present.iter().enumerate() {
            rows[entry * terms] = value;
        }
        rows[present.len() * terms..varying * terms].copy_from_slice(delayed);
        for entry in 0..varying {
            frame[entry] = rows[entry * terms];
        }
        frame[varying..].copy_from_slice(given_constants);
        execute(start, frame, values);

        for (state, rate) in start.outputs()[..states].iter().enumerate() {
            rows[(1 + state) * terms + 1] = h * values[rate.index()];
        }
        let series = Series::<V, FUSED> { values, rows, terms };
        for k in 1..order {
            for (place, row) in recurrences.iter().enumerate() {
                series.rows[(varying + place) * terms + k] = series.coefficient(row, k);
            }
            let scale = h * (1.0 / (k + 1) as f64);
            for (state, rate) in rates.iter().enumerate() {
                series.rows[(1 + state) * terms + k + 1] = series.add_terms(None, rate, k) * scale;
            }
        }

        let (polynomials, rest) = outputs.split_at_mut(states * terms);
        let (ends, rest) = rest.split_at_mut(states);
        let (defects, steepness) = rest.split_at_mut(states);
        polynomials.copy_from_slice(&series.rows[terms..][..states * terms]);
        steepness[0] = steep.iter().fold(zero, |sum, steep| sum + series.steepness(steep));
        for entry in 0..varying {
            frame[entry] = series.end(entry);
        }
        for state in 0..states {
            ends[state] = frame[1 + state];
            defects[state] = series.end_slope(1 + state);
        }
        execute(end, frame, values);
        for (defect, rate) in defects.iter_mut().zip(end.outputs()) {
            *defect = *defect - h * values[rate.index()];
        }
    }
}
