//! The number types over which equations are evaluated, and the traits that they share.
//!
//! Equations are written once, generically over [`Real`]. The number type then decides what an
//! evaluation yields:
//!
//! | Type | Result |
//! |---|---|
//! | `f64` | A value |
//! | [`Lanes`] | The values for a SIMD batch of runs |
//! | [`Dual`] | A value and a directional derivative |
//! | `WideFloat` | A value with an extended exponent range |
//! | [`Residue`] | A fingerprint, for testing identities |
//! | [`Interval`](crate::Interval) | A rigorous enclosure |
//! | [`Symbol`](crate::Symbol) | An expression graph |
//! | [`Register`](crate::Register) | A tape for the compiler |
//!
//! A type implements [`Arithmetic`], and gets [`Real`] from a blanket implementation.

mod dual;
mod elementary;
mod lanes;
mod residue;
mod wide;

pub use dual::Dual;
pub use elementary::exp_each;
pub(crate) use elementary::ln_each;
pub use lanes::{LANES, Lanes, widest};
pub use lanes::{Packed, has_fma, vectorized};
pub use residue::{Residue, hashed_fraction};
pub use wide::WideFloat;

use crate::samples::{Lookup, Samples};
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

/// The primitive operations of a number type. Every type that has them is a [`Real`].
pub trait Arithmetic:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// Returns the decimal number that `value` prints as, so that `0.1` stands for one tenth.
    fn literal(value: f64) -> Self;
    /// Returns a constant that equals `value` if `exact`, and otherwise is only known to round to
    /// `value`. Types that do not track rounding errors ignore the distinction.
    #[inline(always)]
    fn constant(value: f64, _exact: bool) -> Self {
        Self::literal(value)
    }
    /// Returns the fused multiply-add `self · factor + term`, rounded once if the type supports
    /// that.
    #[inline(always)]
    fn fused(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }
    /// Returns an elementary function of this number.
    fn apply(self, function: Function) -> Self;
    /// Looks up sampled data at the time or piece number `self`. The default, for types that cannot
    /// represent a lookup, returns NaN.
    fn look(self, _lookup: Lookup, _samples: &Arc<Samples>) -> Self {
        Self::literal(f64::NAN)
    }
    /// Raises this number to a real power.
    fn power(self, exponent: Self) -> Self;
    /// Raises this number to an integer power. The default uses repeated squaring.
    #[inline(always)]
    fn whole_power(self, exponent: i32) -> Self {
        let (mut base, mut bits, mut product) = (self, exponent.unsigned_abs(), None);
        while bits > 0 {
            if bits & 1 == 1 {
                product = Some(product.map_or(base, |so_far| so_far * base));
            }
            bits >>= 1;
            if bits > 0 {
                base = base * base;
            }
        }
        let product = product.unwrap_or_else(|| Self::literal(1.0));
        if exponent < 0 { Self::literal(1.0) / product } else { product }
    }
    /// Returns `negative` if `test < 0`, and `otherwise` if `test ≥ 0`.
    fn select(test: Self, negative: Self, otherwise: Self) -> Self;
    /// Returns whether this number is known to be exactly zero.
    fn is_zero(self) -> bool;
}

/// Defines [`Function`] and [`Real`] from one list, so that each listed function has both a variant
/// and a method.
macro_rules! elementary_functions {
    ($($variant:ident $method:ident $doc:literal,)*) => {
        /// An elementary function of one argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $(#[doc = $doc] $variant,)*
            /// The error function. Equations call it through their `Context`.
            Erf,
            /// The complementary error function, `1 - erf`, without cancellation.
            Erfc,
            /// The largest integer that does not exceed the argument. Equations call it through
            /// their `Context`, so that the integrator can locate its jumps.
            Floor,
        }

        impl Function {
            /// Every function with its name in expressions, indexed by discriminant.
            pub const NAMED: &[(&str, Function)] =
                &[
                $((stringify!($method), Self::$variant),)*
                ("erf", Self::Erf),
                ("erfc", Self::Erfc),
                ("floor", Self::Floor),
            ];

            /// Returns the function's name in expressions.
            pub fn name(self) -> &'static str {
                Self::NAMED[self as usize].0
            }

            /// Evaluates the function in floating point.
            #[inline(always)]
            fn evaluate(self, x: f64) -> f64 {
                match self {
                    $(Self::$variant => f64::$method(x),)*
                    Self::Erf => pxfm::f_erf(x),
                    Self::Erfc => pxfm::f_erfc(x),
                    Self::Floor => x.floor(),
                }
            }
        }

        /// A number type over which equations can be written, such as a float, a dual number, an
        /// interval or a batch of SIMD lanes.
        ///
        /// The operators `+ - * /` take another number of the same type, or an `f64` on the right.
        /// Numbers cannot be compared: branch with `Context::if_less`, so that the integrator can
        /// locate the switch.
        pub trait Real: Arithmetic {
            /// Returns a constant. Proofs take it as the decimal that `value` prints as, so `0.1`
            /// is exactly one tenth.
            #[inline(always)]
            fn number(value: f64) -> Self {
                Self::literal(value)
            }
            /// Raises this number to an integer power.
            #[inline(always)]
            fn powi(self, exponent: i32) -> Self {
                self.whole_power(exponent)
            }
            /// Raises this number to a real power.
            #[inline(always)]
            fn powf(self, exponent: Self) -> Self {
                self.power(exponent)
            }
            $(
                #[doc = $doc]
                #[inline(always)]
                fn $method(self) -> Self {
                    self.apply(Function::$variant)
                }
            )*
        }
    };
}

elementary_functions! {
    Exp exp "The exponential.",
    Ln ln "The natural logarithm.",
    Sqrt sqrt "The square root.",
    Sin sin "The sine.",
    Cos cos "The cosine.",
    Tan tan "The tangent.",
    Asin asin "The inverse sine.",
    Acos acos "The inverse cosine.",
    Atan atan "The inverse tangent.",
    Sinh sinh "The hyperbolic sine.",
    Cosh cosh "The hyperbolic cosine.",
    Tanh tanh "The hyperbolic tangent.",
    Asinh asinh "The inverse hyperbolic sine.",
    Acosh acosh "The inverse hyperbolic cosine.",
    Atanh atanh "The inverse hyperbolic tangent.",
}

impl<T: Arithmetic> Real for T {}

impl Arithmetic for f64 {
    #[inline(always)]
    fn literal(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn fused(self, factor: Self, term: Self) -> Self {
        self.mul_add(factor, term)
    }
    #[inline(always)]
    fn apply(self, function: Function) -> Self {
        function.evaluate(self)
    }
    fn look(self, lookup: Lookup, samples: &Arc<Samples>) -> Self {
        samples.get(lookup, self)
    }
    #[inline(always)]
    fn power(self, exponent: Self) -> Self {
        f64::powf(self, exponent)
    }
    #[inline(always)]
    fn select(test: Self, negative: Self, otherwise: Self) -> Self {
        if test < 0.0 {
            negative
        } else if test.is_nan() {
            test
        } else {
            otherwise
        }
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        self == 0.0
    }
}

/// Returns whether `value` equals a decimal of at most 15 digits exactly, as 0.25 does and 0.1 does
/// not. Such a constant needs no allowance for rounding.
pub fn is_exact_decimal(value: f64) -> bool {
    // A number with k binary places has k decimal places, and its digits are value·10ᵏ.
    let (mut shifted, mut digits) = (value.abs(), value.abs());
    while digits < 1e15 {
        if shifted.fract() == 0.0 {
            return true;
        }
        shifted *= 2.0;
        digits *= 10.0;
    }
    false
}

/// Implements `+ - * /` with an `f64` on the right through [`Arithmetic::literal`].
#[doc(hidden)]
#[macro_export]
macro_rules! float_operands {
    (@ $operator:ident $method:ident $number:ty $(, $inner:ident)?) => {
        impl$(<$inner: $crate::Real>)? std::ops::$operator<f64> for $number {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                let other = <Self as $crate::Arithmetic>::literal(other);
                std::ops::$operator::$method(self, other)
            }
        }
    };
    ($number:ty $(, $inner:ident)?) => {
        $crate::float_operands!(@ Add add $number $(, $inner)?);
        $crate::float_operands!(@ Sub sub $number $(, $inner)?);
        $crate::float_operands!(@ Mul mul $number $(, $inner)?);
        $crate::float_operands!(@ Div div $number $(, $inner)?);
    };
}
