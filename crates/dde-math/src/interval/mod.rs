//! Closed intervals with outward rounding, in the processor's default rounding mode.

mod bounds;
mod functions;
mod krawczyk;

pub use bounds::Bounds;
pub use krawczyk::{Krawczyk, Zero, is_within, points};

use crate::samples::{Lookup, Samples};
use crate::{Arithmetic, Function, Measured, Pivot, is_exact_decimal};
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

/// An interval that is sure to hold a number.
///
/// An operation that overflows, or is undefined anywhere on its operands, gives an invalid
/// interval. That spreads to all later results, and nothing can be proved from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Interval {
    pub(crate) const INVALID: Self = Self { low: f64::NAN, high: f64::NAN };

    /// The numbers from `low` to `high`; invalid unless they are finite and in order.
    #[inline]
    pub fn new(low: f64, high: f64) -> Self {
        if low <= high && low > f64::NEG_INFINITY && high < f64::INFINITY {
            Self { low, high }
        } else {
            Self::INVALID
        }
    }

    /// Exactly this float.
    #[inline]
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The decimal that `value` prints as: `decimal(0.1)` holds one tenth.
    pub fn decimal(value: f64) -> Self {
        Self::constant(value, is_exact_decimal(value))
    }

    /// From the float below `low` to the float above `high`.
    #[inline]
    pub(crate) fn outward(low: f64, high: f64) -> Self {
        if (high - low).is_finite() {
            Self::new(low.next_down(), high.next_up())
        } else {
            Self::INVALID
        }
    }

    /// The lower end; NaN if it is invalid.
    #[inline]
    pub fn low(self) -> f64 {
        self.low
    }

    /// The upper end; NaN if it is invalid.
    #[inline]
    pub fn high(self) -> f64 {
        self.high
    }

    /// Whether it encloses anything.
    #[inline]
    pub fn is_valid(self) -> bool {
        self.low <= self.high
    }

    /// Whether it holds this float.
    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// A float near its centre.
    pub fn middle(self) -> f64 {
        (0.5 * self.low + 0.5 * self.high).max(self.low).min(self.high)
    }

    /// Its width, up to rounding.
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// The sign of all its numbers, if they share one other than zero.
    #[inline]
    pub fn sign(self) -> Option<i8> {
        (self.low > 0.0).then_some(1).or((self.high < 0.0).then_some(-1))
    }

    /// The largest magnitude in it; NaN if it is invalid.
    #[doc(hidden)]
    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    #[doc(hidden)]
    pub fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    #[doc(hidden)]
    pub fn halves(self) -> [Self; 2] {
        [Self::new(self.low, self.middle()), Self::new(self.middle(), self.high)]
    }

    /// At least `radius` wider on each side.
    #[doc(hidden)]
    pub fn inflated(self, radius: f64) -> Self {
        Self::outward(self.low - radius, self.high + radius)
    }

    /// Its distance from its own middle.
    #[doc(hidden)]
    pub fn offset(self) -> Self {
        self - Self::point(self.middle())
    }

    #[inline]
    fn around(candidates: [f64; 4]) -> Self {
        let [a, b, c, d] = candidates;
        let (least, most) = (
            |a: f64, b: f64| if a < b { a } else { b },
            |a: f64, b: f64| if a > b { a } else { b },
        );
        Self::outward(least(least(a, b), least(c, d)), most(most(a, b), most(c, d)))
    }
}

impl fmt::Display for Interval {
    /// The printed ends are moved one float outward, so that they enclose as decimals too.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "[{:?}, {:?}]", Self::decimal(self.low).low, Self::decimal(self.high).high)
    }
}

/// A sum and its exact rounding error.
#[inline]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

impl Add for Interval {
    type Output = Self;
    /// Exact sums stay exact, so that a whole exponent less one is still known to be whole.
    #[inline]
    fn add(self, other: Self) -> Self {
        let ((low, below), (high, above)) =
            (two_sum(self.low, other.low), two_sum(self.high, other.high));
        if !(below + above).is_finite() {
            return Self::INVALID;
        }
        Self::new(
            if below < 0.0 { low.next_down() } else { low },
            if above > 0.0 { high.next_up() } else { high },
        )
    }
}

impl Sub for Interval {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for Interval {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Mul for Interval {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let is_small_whole =
            |x: Self| x.low == x.high && x.low.abs() < 1e7 && x.low == f64::from(x.low as i32);
        if !(self.is_valid() && other.is_valid()) {
            Self::INVALID
        } else if self.is_zero() || other.is_zero() || is_small_whole(self) && is_small_whole(other)
        {
            Self::point(self.low * other.low)
        } else {
            let product = Self::around([
                self.low * other.low,
                self.low * other.high,
                self.high * other.low,
                self.high * other.high,
            ]);
            // A delay that starts at zero must not be rounded below it.
            if self.low >= 0.0 && other.low >= 0.0 && product.low < 0.0 {
                Self::new(0.0, product.high)
            } else {
                product
            }
        }
    }
}

impl Div for Interval {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        if other.sign().is_none() || !self.is_valid() {
            Self::INVALID
        } else if self.is_zero() {
            self
        } else {
            let quotient = Self::around([
                self.low / other.low,
                self.low / other.high,
                self.high / other.low,
                self.high / other.high,
            ]);
            if self.low >= 0.0 && other.low > 0.0 && quotient.low < 0.0 {
                Self::new(0.0, quotient.high)
            } else {
                quotient
            }
        }
    }
}

crate::float_operands!(Interval);

impl Arithmetic for Interval {
    #[inline]
    fn literal(value: f64) -> Self {
        Self::decimal(value)
    }

    #[inline]
    fn constant(value: f64, exact: bool) -> Self {
        if exact { Self::point(value) } else { Self::outward(value, value) }
    }

    fn apply(self, function: Function) -> Self {
        functions::apply(function, self)
    }

    fn look(self, lookup: Lookup, samples: &Arc<Samples>) -> Self {
        let at = if self.low() == self.high() { self.low() } else { f64::NAN };
        let value = samples.get(lookup, at);
        Self::constant(value, lookup == Lookup::Position)
    }

    fn power(self, exponent: Self) -> Self {
        functions::power(self, exponent)
    }

    fn whole_power(self, exponent: i32) -> Self {
        functions::whole_power(self, exponent)
    }

    /// Across a switch there is no derivative, so there is no enclosure to prove with.
    fn select(test: Self, negative: Self, otherwise: Self) -> Self {
        if test.high < 0.0 {
            negative
        } else if test.low >= 0.0 {
            otherwise
        } else {
            Self::INVALID
        }
    }

    #[inline]
    fn is_zero(self) -> bool {
        self.low == 0.0 && self.high == 0.0
    }
}

impl Measured for Interval {
    #[inline]
    fn least_magnitude(self) -> f64 {
        self.sign().map_or(0.0, |_| self.low.abs().min(self.high.abs()))
    }
}

impl Pivot for Interval {
    fn size(self) -> f64 {
        self.least_magnitude()
    }

    fn vanishes(self) -> bool {
        self.is_zero()
    }
}
