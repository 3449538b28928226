//! SIMD batches: a number type that applies each operation to several floats at once.
//!
//! Each lane belongs to one run of a batch, such as one parameter value of a sweep. The operations
//! are plain loops over the lanes, which the compiler vectorises inside [`vectorized`]. [`Packed`]
//! lets one integrator step serve both a single run and a batch.

use super::{Arithmetic, Function, Real};
use crate::samples::{Lookup, Samples};
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

/// The number of runs in a SIMD batch. It is the same on every processor, so that results do not
/// depend on the vector width.
pub const LANES: usize = 8;

/// One float for each run of a SIMD batch.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

/// Runs `work`, compiled for vectors of up to 256 bits if this processor has them. Only code that is
/// inlined into `work` benefits.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Runs `work` as [`vectorized`] does, but with AVX-512 if the processor has that. `work` is then
/// compiled a third time, so it should be small.
#[inline(always)]
pub fn widest<R>(work: impl FnOnce() -> R) -> R {
    // pulp has AVX-512 only as a feature, with which all of faer would be compiled for it too.
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq") {
        #[target_feature(enable = "avx512f,avx512dq")]
        fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[expect(unsafe_code, reason = "the instructions are chosen at run time")]
        // SAFETY: The processor has the features that the function is compiled for.
        return unsafe { with_avx512(work) };
    }
    vectorized(work)
}

/// Returns whether code inside [`vectorized`] has a fused multiply-add instruction.
#[inline]
pub fn has_fma() -> bool {
    !matches!(pulp::Arch::new(), pulp::Arch::Scalar)
}

impl Lanes {
    /// Combines the corresponding lanes of two batches.
    #[inline(always)]
    fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LANES {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }
    )*};
}

lanewise!(Add add, Sub sub, Mul mul, Div div);
crate::float_operands!(Lanes);

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.zip(self, |x, _| -x)
    }
}

impl Arithmetic for Lanes {
    #[inline(always)]
    fn literal(value: f64) -> Self {
        Self([value; LANES])
    }
    #[inline(always)]
    fn fused(mut self, factor: Self, term: Self) -> Self {
        for lane in 0..LANES {
            self.0[lane] = self.0[lane].mul_add(factor.0[lane], term.0[lane]);
        }
        self
    }
    #[inline(always)]
    fn apply(self, function: Function) -> Self {
        self.zip(self, |x, _| x.apply(function))
    }
    fn look(self, lookup: Lookup, samples: &Arc<Samples>) -> Self {
        self.zip(self, |x, _| samples.get(lookup, x))
    }
    #[inline(always)]
    fn power(self, exponent: Self) -> Self {
        self.zip(exponent, f64::powf)
    }
    #[inline(always)]
    fn select(test: Self, negative: Self, otherwise: Self) -> Self {
        Self(std::array::from_fn(|i| f64::select(test.0[i], negative.0[i], otherwise.0[i])))
    }
    fn is_zero(self) -> bool {
        self.0 == [0.0; LANES]
    }
}

/// The number type of an integrator step: `f64` for one run, or [`Lanes`] for a SIMD batch. It adds
/// the lane-wise comparisons that error control needs.
pub trait Packed: Real + 'static {
    /// Returns the absolute value of each lane.
    fn magnitude(self) -> Self;
    /// Returns the maximum in each lane, or the lane of `other` where either is NaN.
    fn larger(self, other: Self) -> Self;
    /// Returns the larger of two error estimates in each lane, or NaN where either is not finite,
    /// so that a failed evaluation is never masked.
    #[inline(always)]
    fn max_error(self, other: Self) -> Self {
        self.larger(other) + (self + other) * 0.0
    }
    /// Returns whether any lane exceeds `bound` or is NaN.
    fn exceeds(self, bound: f64) -> bool;
}

impl Packed for f64 {
    #[inline(always)]
    fn magnitude(self) -> Self {
        self.abs()
    }
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn exceeds(self, bound: f64) -> bool {
        self > bound || self.is_nan()
    }
}

impl Packed for Lanes {
    #[inline(always)]
    fn magnitude(self) -> Self {
        self.zip(self, |x, _| x.abs())
    }
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        self.zip(other, f64::larger)
    }
    #[inline(always)]
    fn exceeds(self, bound: f64) -> bool {
        self.0.iter().fold(false, |any, x| any | x.exceeds(bound))
    }
}
