//! Sets of numbers between two bounds, for ruling out solutions.
//!
//! An [`Interval`] is invalid as soon as an operation is undefined anywhere on it, which is right
//! for proving that something exists. Here an operation gives its values wherever it is defined,
//! and the bounds may be infinite, which is right for proving that nothing does.

use super::Interval;
use crate::{Arithmetic, Function};
use std::ops::{Add, Mul, Neg, Sub};

/// Covers the rounding of the products in a whole power.
const POWER_ERROR: f64 = 1e-12;

/// The numbers from `low` to `high`. It is empty if they are NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl From<Interval> for Bounds {
    #[inline]
    fn from(interval: Interval) -> Self {
        Self { low: interval.low, high: interval.high }
    }
}

impl From<Bounds> for Interval {
    #[inline]
    fn from(bounds: Bounds) -> Self {
        Self::new(bounds.low, bounds.high)
    }
}

impl Bounds {
    /// No number.
    pub const EMPTY: Self = Self { low: f64::NAN, high: f64::NAN };
    /// Zero alone.
    pub const ZERO: Self = Self { low: 0.0, high: 0.0 };
    /// Every number.
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    /// Zero and above.
    pub const POSITIVE: Self = Self { low: 0.0, high: f64::INFINITY };
    /// Zero and below.
    pub const NEGATIVE: Self = Self { low: f64::NEG_INFINITY, high: 0.0 };
    pub(crate) const UNIT: Self = Self { low: -1.0, high: 1.0 };

    /// This number alone.
    #[inline]
    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The numbers between two ends.
    #[inline]
    pub fn new(low: f64, high: f64) -> Self {
        if low <= high { Self { low, high } } else { Self::EMPTY }
    }

    /// Whether it holds no number.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.low.is_nan()
    }

    /// Whether it holds zero.
    #[inline]
    pub fn holds_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    /// Whether `other` holds all of it.
    #[inline]
    pub fn is_within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    /// The numbers that are in both.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// Bounds on the numbers that are in either.
    #[inline]
    pub fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// One over each of its numbers but zero.
    #[inline]
    pub fn reciprocal(self) -> Self {
        if self.is_empty() || self == Self::ZERO {
            Self::EMPTY
        } else if self.low >= 0.0 {
            Self::new((1.0 / self.high).next_down().max(0.0), (1.0 / self.low.abs()).next_up())
        } else if self.high <= 0.0 {
            -(-self).reciprocal()
        } else {
            Self::ALL
        }
    }

    /// Those of its numbers that, times one of `other`, can give one of `product`.
    #[inline]
    pub fn as_factor(self, other: Self, product: Self) -> Self {
        if product.holds_zero() && other.holds_zero() {
            return self;
        }
        let given = |side: Self| self.meet(product * other.meet(side).reciprocal());
        if other.holds_zero() {
            given(Self::POSITIVE).join(given(Self::NEGATIVE))
        } else {
            given(Self::ALL)
        }
    }

    /// The absolute values of its numbers.
    pub fn magnitudes(self) -> Self {
        self.meet(Self::POSITIVE).join((-self).meet(Self::POSITIVE))
    }

    /// The powers of its numbers.
    pub fn whole_power(self, exponent: i32) -> Self {
        if exponent < 0 {
            return self.whole_power(exponent.saturating_neg()).reciprocal();
        }
        let raise = |sizes: Self| {
            let low = sizes.low.whole_power(exponent).min(f64::MAX) * (1.0 - POWER_ERROR);
            let high = sizes.high.whole_power(exponent) * (1.0 + POWER_ERROR);
            let underflow = f64::MIN_POSITIVE;
            if sizes.is_empty() {
                sizes
            } else {
                Self::new((low - underflow).max(0.0), high + underflow)
            }
        };
        match exponent % 2 {
            0 => raise(self.magnitudes()),
            _ => raise(self.meet(Self::POSITIVE)).join(-raise((-self).meet(Self::POSITIVE))),
        }
    }

    /// Those of its numbers whose whole power can lie in `power`.
    pub fn as_base(self, exponent: i32, power: Self) -> Self {
        let roots = |powers: Self| match exponent {
            2 => powers.apply(Function::Sqrt),
            _ => powers
                .meet(Self::POSITIVE)
                .power(Self::new(exponent.into(), exponent.into()).reciprocal()),
        };
        let negative = -roots(if exponent % 2 == 0 { power } else { -power });
        if exponent == 0 { self } else { self.meet(roots(power)).join(self.meet(negative)) }
    }

    /// Whether it holds a whole number.
    pub fn holds_whole_number(self) -> bool {
        self.low.ceil() <= self.high
    }

    /// Its numbers to the real powers in `exponent`.
    pub fn power(self, exponent: Self) -> Self {
        if self.low < 0.0 && exponent.holds_whole_number() {
            return Self::ALL;
        }
        (exponent * self.apply(Function::Ln)).apply(Function::Exp)
    }

    /// The values of a rising function, which is trusted to two units in the last place.
    fn rising(self, function: fn(f64) -> f64, domain: Self) -> Self {
        let inside = self.meet(domain);
        if inside.is_empty() {
            return inside;
        }
        let (low, high) = (function(inside.low), function(inside.high));
        Self::new(low.next_down().next_down(), high.next_up().next_up())
    }

    /// The values of a function on it, where that is defined.
    pub fn apply(self, function: Function) -> Self {
        let periodic = |range: Self| match Interval::from(self).apply(function) {
            values if values.is_valid() => values.into(),
            _ => range,
        };
        match function {
            _ if self.is_empty() => self,
            Function::Exp => self.rising(pxfm::f_exp, Self::ALL).meet(Self::POSITIVE),
            // The logarithm of zero stands as "very negative", so that powers of zero are kept.
            Function::Ln => {
                let tiny = Self::new(0.0, f64::MIN_POSITIVE);
                let inside = self.meet(Self::POSITIVE);
                let inside = if inside.high == 0.0 { tiny } else { inside };
                inside.rising(pxfm::f_log, Self::POSITIVE)
            }
            Function::Sqrt => self.rising(f64::sqrt, Self::POSITIVE).meet(Self::POSITIVE),
            Function::Sin | Function::Cos => periodic(Self::UNIT),
            Function::Tan => periodic(Self::ALL),
            Function::Asin => self.rising(pxfm::f_asin, Self::UNIT),
            Function::Acos => -self.rising(|x| -pxfm::f_acos(x), Self::UNIT),
            Function::Atan => self.rising(pxfm::f_atan, Self::ALL),
            Function::Sinh => self.rising(pxfm::f_sinh, Self::ALL),
            Function::Cosh => self.magnitudes().rising(pxfm::f_cosh, Self::ALL),
            Function::Tanh => self.rising(pxfm::f_tanh, Self::ALL),
            Function::Asinh => self.rising(pxfm::f_asinh, Self::ALL),
            Function::Acosh => self.rising(pxfm::f_acosh, Self::new(1.0, f64::INFINITY)),
            Function::Atanh => self.rising(pxfm::f_atanh, Self::UNIT),
            Function::Erf => self.rising(pxfm::f_erf, Self::ALL).meet(Self::UNIT),
            Function::Erfc => (-self.rising(|x| -pxfm::f_erfc(x), Self::ALL)).meet(Self::POSITIVE),
            Function::Floor => Self::new(self.low.floor(), self.high.floor()),
        }
    }

    /// Bounds on the arguments at which a function has these values.
    pub fn arguments_of(self, function: Function) -> Self {
        match function {
            Function::Exp if self.high <= 0.0 => Self::EMPTY,
            Function::Exp => self.apply(Function::Ln),
            Function::Ln => self.apply(Function::Exp),
            Function::Sqrt => self.meet(Self::POSITIVE).whole_power(2),
            Function::Sinh => self.apply(Function::Asinh),
            Function::Asinh => self.apply(Function::Sinh),
            Function::Tanh => self.apply(Function::Atanh),
            Function::Atanh => self.apply(Function::Tanh),
            _ => Self::ALL,
        }
    }
}

impl Neg for Bounds {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Add for Bounds {
    type Output = Self;

    /// A sum of floats that comes out as zero is exact.
    #[inline]
    fn add(self, other: Self) -> Self {
        let (low, high) = (self.low + other.low, self.high + other.high);
        Self {
            low: if low == 0.0 { low } else { low.next_down() },
            high: if high == 0.0 { high } else { high.next_up() },
        }
    }
}

impl Sub for Bounds {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

/// Bounds on the product of two ends. Zero times infinity is zero, as the ends are not reached.
#[inline]
fn product(a: f64, b: f64) -> Bounds {
    let rounded = a * b;
    if a == 0.0 || b == 0.0 {
        Bounds::ZERO
    } else if (a > 0.0) == (b > 0.0) {
        Bounds { low: rounded.next_down().max(0.0), high: rounded.next_up() }
    } else {
        Bounds { low: rounded.next_down(), high: rounded.next_up().min(0.0) }
    }
}

impl Mul for Bounds {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let straight = product(self.low, other.low).join(product(self.high, other.high));
        if self.low >= 0.0 && other.low >= 0.0 {
            return straight;
        }
        straight.join(product(self.low, other.high)).join(product(self.high, other.low))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn holds(bounds: Bounds, x: f64) -> bool {
        bounds.low <= x && x <= bounds.high
    }

    /// Bounds, which may end at zero or at infinity, and a float within them.
    fn members() -> impl Strategy<Value = (Bounds, f64)> {
        let float = prop_oneof![
            Just(0.0),
            -3.0..3.0,
            (-1.0..1.0, -200..200).prop_map(|(x, k): (f64, i32)| x * 10_f64.powi(k))
        ];
        let reach = || prop_oneof![Just(0.0), Just(1.0), 0.0..4.0, Just(1e308)];
        (float, reach(), reach()).prop_map(|(x, below, above): (f64, f64, f64)| {
            (Bounds::new(x - below * x.abs().max(1e-3), x + above * x.abs().max(1e-3)), x)
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 4000,
            rng_seed: proptest::test_runner::RngSeed::Fixed(11),
            failure_persistence: None,
            ..Default::default()
        })]

        /// The exact results lie in the intervals of the points, which are tested on their own.
        #[test]
        fn no_value_is_lost_forward_or_backward((a, x) in members(), (b, y) in members(), n in -5..6_i32) {
            let (p, q) = (Interval::point(x), Interval::point(y));
            let meets = |bounds: Bounds, exact: Interval| !exact.is_valid() || !bounds.meet(exact.into()).is_empty();
            prop_assert!(meets(a + b, p + q) && meets(a * b, p * q) && meets(a * b.reciprocal(), p / q));
            prop_assert!(meets(a.whole_power(n), p.whole_power(n)) && meets(a.power(b), p.power(q)));
            prop_assert!(!(p * q).is_valid() || holds(a.as_factor(b, (p * q).into()), x));
            let power = p.whole_power(n);
            prop_assert!(!power.is_valid() || holds(a.as_base(n, power.into()), x));
            for &(name, function) in Function::NAMED {
                let value = p.apply(function);
                prop_assert!(meets(a.apply(function), value), "{}", name);
                prop_assert!(!value.is_valid() || holds(Bounds::from(value).arguments_of(function), x), "{}", name);
            }
        }
    }
}
