//! Forward-mode derivatives. Nesting the type gives derivatives of any order.

use super::{Arithmetic, Function, Real};
use crate::samples::{Lookup, Samples};
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

/// A value and its derivative along one direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dual<T> {
    /// The value.
    pub value: T,
    /// The derivative.
    pub slope: T,
}

impl<T: Real> Dual<T> {
    /// A value that changes at the rate `slope`.
    #[inline]
    pub fn new(value: T, slope: T) -> Self {
        Self { value, slope }
    }

    /// A value that does not change.
    #[inline]
    pub fn fixed(value: T) -> Self {
        Self::new(value, T::constant(0.0, true))
    }

    /// The independent variable if `varies`, and otherwise a fixed value.
    #[inline]
    pub fn seeded(value: T, varies: bool) -> Self {
        Self::new(value, T::constant(f64::from(varies), true))
    }

    /// The chain rule. A fixed argument stays fixed even where the outer slope is infinite.
    fn chain(self, value: T, outer_slope: impl FnOnce() -> T) -> Self {
        let slope = if self.slope.is_zero() { self.slope } else { self.slope * outer_slope() };
        Self::new(value, slope)
    }
}

fn error_function_slope<T: Real>(x: T) -> T {
    T::constant(std::f64::consts::FRAC_2_SQRT_PI, false) * (-x.powi(2)).exp()
}

impl<T: Real> Add for Dual<T> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.slope + other.slope)
    }
}

impl<T: Real> Sub for Dual<T> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::new(self.value - other.value, self.slope - other.slope)
    }
}

impl<T: Real> Mul for Dual<T> {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.value * other.value, self.slope * other.value + self.value * other.slope)
    }
}

impl<T: Real> Div for Dual<T> {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let quotient = self.value / other.value;
        Self::new(quotient, (self.slope - quotient * other.slope) / other.value)
    }
}

impl<T: Real> Neg for Dual<T> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.value, -self.slope)
    }
}

crate::float_operands!(Dual<T>, T);

impl<T: Real> Arithmetic for Dual<T> {
    fn literal(value: f64) -> Self {
        Self::fixed(T::literal(value))
    }

    fn constant(value: f64, exact: bool) -> Self {
        Self::fixed(T::constant(value, exact))
    }

    fn look(self, lookup: Lookup, samples: &Arc<Samples>) -> Self {
        Self::fixed(self.value.look(lookup, samples))
    }

    fn apply(self, function: Function) -> Self {
        let (x, one) = (self.value, T::number(1.0));
        let y = x.apply(function);
        self.chain(y, || match function {
            Function::Exp => y,
            Function::Ln => one / x,
            Function::Sqrt => T::number(0.5) / y,
            Function::Sin => x.cos(),
            Function::Cos => -x.sin(),
            Function::Tan => one + y.powi(2),
            Function::Asin => one / (one - x.powi(2)).sqrt(),
            Function::Acos => -one / (one - x.powi(2)).sqrt(),
            Function::Atan => one / (one + x.powi(2)),
            Function::Sinh => x.cosh(),
            Function::Cosh => x.sinh(),
            Function::Tanh => one - y.powi(2),
            Function::Asinh => one / (x.powi(2) + one).sqrt(),
            Function::Acosh => one / (x.powi(2) - one).sqrt(),
            Function::Atanh => one / (one - x.powi(2)),
            Function::Erf => error_function_slope(x),
            Function::Erfc => -error_function_slope(x),
            Function::Floor => y * 0.0,
        })
    }

    fn power(self, exponent: Self) -> Self {
        if exponent.is_zero() {
            return Self::literal(1.0);
        }
        let (x, p) = (self.value, exponent.value);
        let y = x.power(p);
        let by_base = self.chain(y, || p * x.power(p - 1.0));
        if y.is_zero() {
            return by_base;
        }
        Self::new(y, by_base.slope + exponent.chain(y, || y * x.ln()).slope)
    }

    fn whole_power(self, exponent: i32) -> Self {
        if exponent == 0 {
            return Self::literal(1.0);
        }
        let lower = || self.value.whole_power(exponent.saturating_sub(1)) * f64::from(exponent);
        self.chain(self.value.whole_power(exponent), lower)
    }

    fn select(test: Self, negative: Self, otherwise: Self) -> Self {
        Self::new(
            T::select(test.value, negative.value, otherwise.value),
            T::select(test.value, negative.slope, otherwise.slope),
        )
    }

    fn is_zero(self) -> bool {
        self.value.is_zero() && self.slope.is_zero()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Third = Dual<Dual<Dual<f64>>>;

    fn variable(x: f64) -> Third {
        Dual::seeded(Dual::seeded(Dual::seeded(x, true), true), true)
    }

    #[test]
    fn three_derivatives_of_every_function_match_differences_of_the_one_below() {
        for &(name, function) in Function::NAMED {
            let x = if function == Function::Acosh { 1.7 } else { 0.4 };
            let orders = |x: f64| {
                let y = variable(x).apply(function);
                [y.value.value.value, y.value.value.slope, y.value.slope.slope, y.slope.slope.slope]
            };
            for order in 1..4 {
                let difference = (orders(x + 1e-6)[order - 1] - orders(x - 1e-6)[order - 1]) / 2e-6;
                assert!((orders(x)[order] - difference).abs() < 1e-7, "{name}, order {order}");
            }
        }
    }

    #[test]
    fn whole_real_powers_are_smooth_at_zero_and_below() {
        let square = variable(0.0).powf(Third::number(2.0));
        assert_eq!((square.value.slope.slope, square.slope.slope.slope), (2.0, 0.0));
        assert_eq!(variable(-2.0).powf(Third::number(4.0)).slope.slope.slope, -48.0);
    }
}
