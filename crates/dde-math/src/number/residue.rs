//! Randomised identity testing: exact arithmetic modulo a prime `p` close to 2⁶¹.
//!
//! To test whether two expressions are identical, both are evaluated at pseudo-random residues.
//! Decimal constants, sums, products and quotients are exact in this field, so `0.1 + 0.2` equals
//! `0.3`. By the Schwartz-Zippel lemma, different polynomials of degree `d` agree at a random point
//! with probability at most `d / p`, which is about 10⁻¹⁸ for low degrees.
//!
//! Every other operation returns a hash of its operands, and so acts as an uninterpreted function.
//! Identities such as `exp(a) exp(b) = exp(a + b)` are therefore not recognised.
//!
//! Reference: J. T. Schwartz, "Fast probabilistic algorithms for verification of polynomial
//! identities", Journal of the ACM 27 (1980), 701–717.

use super::{Arithmetic, Function, is_exact_decimal};
use crate::samples::{Lookup, Samples};
use std::cell::Cell;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;
use std::thread::LocalKey;

/// The residue of 2⁶¹. It is small, so that a product is reduced without a division. It is not 1 or
/// another simple number, which a constant in a model might equal.
const OFFSET: u64 = 27_182_823;
/// The modulus.
const PRIME: u64 = (1 << 61) - OFFSET;
/// The maximum number of significant digits with which a float is taken as an exact decimal. A
/// longer one may be the rounding of another number, such as π.
const MAX_DIGITS: usize = 15;
/// The number of values in a [`Cache`].
const CACHE_SLOTS: usize = 256;

/// An integer modulo a prime, which serves as the fingerprint of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Residue(u64);

/// Hashes `keys` to 64 bits, by applying the finaliser of SplitMix64 once for each key.
fn hash(keys: &[u64]) -> u64 {
    keys.iter().fold(0, |state: u64, &key| {
        let mut bits = (state ^ key).wrapping_add(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
    })
}

/// Hashes `keys` to a pseudo-random number in `[0, 1)`. Equal keys always give the same number.
pub fn hashed_fraction(keys: &[u64]) -> f64 {
    (hash(keys) >> 11) as f64 / (1_u64 << 53) as f64
}

/// Recent values of a slow function, each with its argument, in the slot that the argument hashes to.
/// Constants and divisors recur whenever a model is analysed again with one parameter changed.
type Cache = [Cell<Option<(u64, Option<Residue>)>>; CACHE_SLOTS];

thread_local! {
    static INVERSES: Cache = const { [const { Cell::new(None) }; CACHE_SLOTS] };
    static DECIMALS: Cache = const { [const { Cell::new(None) }; CACHE_SLOTS] };
}

/// Returns the value for `argument` from `cache`, or else computes and stores it.
fn cached(
    cache: &'static LocalKey<Cache>,
    argument: u64,
    compute: impl FnOnce() -> Option<Residue>,
) -> Option<Residue> {
    cache.with(|slots| {
        let slot = &slots[hash(&[argument]) as usize % CACHE_SLOTS];
        let value = slot.get().filter(|own| own.0 == argument).map_or_else(compute, |own| own.1);
        slot.set(Some((argument, value)));
        value
    })
}

impl Residue {
    /// Returns the pseudo-random residue that stands for an indeterminate. The arguments name the
    /// indeterminate: `kind` is a tag of the caller's choice, and `detail` may be the fingerprint
    /// of an operand. Equal arguments give equal residues.
    pub fn unknown(kind: char, index: usize, detail: Self) -> Self {
        Self(hash(&[kind.into(), index as u64, detail.0]) % PRIME)
    }

    /// The residue zero.
    pub const ZERO: Self = Self(0);

    /// Raises the residue to a power by repeated squaring.
    fn pow(self, exponent: u64) -> Self {
        let bits = (0..u64::BITS - exponent.leading_zeros()).rev();
        bits.fold(Self(1), |x, bit| if exponent >> bit & 1 == 1 { x * x * self } else { x * x })
    }

    /// Returns the multiplicative inverse `xᵖ⁻²`, by Fermat's little theorem. Zero gives zero.
    fn inverse(self) -> Self {
        cached(&INVERSES, self.0, || Some(self.pow(PRIME - 2))).unwrap_or(Self::ZERO)
    }

    /// Returns the residue of the decimal that the non-negative `value` prints as, or `None` if
    /// `value` is not finite or has more than `MAX_DIGITS` digits.
    fn decimal(value: f64) -> Option<Self> {
        let text = format!("{value:e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let digits = mantissa.replace('.', "");
        let shift = exponent.parse::<i32>().ok()? + 1 - digits.len() as i32;
        let integer = Self(digits.parse().ok().filter(|_| digits.len() <= MAX_DIGITS)?);
        Some(integer * Self(10).whole_power(shift))
    }
}

impl Add for Residue {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self((self.0 + other.0) % PRIME)
    }
}

impl Neg for Residue {
    type Output = Self;
    fn neg(self) -> Self {
        Self((PRIME - self.0) % PRIME)
    }
}

impl Sub for Residue {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Residue {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        // Each pass moves the bits from 2⁶¹ upwards down, as a multiple of `OFFSET`.
        let reduced = |x: u128| (x >> 61) * u128::from(OFFSET) + (x & ((1 << 61) - 1));
        Self(reduced(reduced(u128::from(self.0) * u128::from(other.0))) as u64 % PRIME)
    }
}

impl Div for Residue {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        self.mul(other.inverse())
    }
}

crate::float_operands!(Residue);

impl Arithmetic for Residue {
    fn literal(value: f64) -> Self {
        Self::constant(value, is_exact_decimal(value))
    }

    fn constant(value: f64, exact: bool) -> Self {
        if exact && value.fract() == 0.0 && (0.0..1e15).contains(&value) {
            return Self(value as u64);
        }
        // A constant that is not the short decimal that it prints as becomes an indeterminate.
        let is_as_printed = exact == is_exact_decimal(value);
        let opaque = || Self::unknown('#', 0, Self(value.abs().to_bits()));
        let decimal = cached(&DECIMALS, value.abs().to_bits(), || Self::decimal(value.abs()));
        let magnitude = decimal.filter(|_| is_as_printed).unwrap_or_else(opaque);
        if value < 0.0 { -magnitude } else { magnitude }
    }

    fn look(self, lookup: Lookup, samples: &Arc<Samples>) -> Self {
        let digest = Self::unknown('s', lookup as usize, Self(samples.digest() % PRIME));
        Self::unknown('l', digest.0 as usize, self)
    }

    fn apply(self, function: Function) -> Self {
        match function {
            Function::Exp if self.is_zero() => Self(1),
            _ => Self::unknown('f', function as usize, self),
        }
    }

    fn power(self, exponent: Self) -> Self {
        Self::unknown('^', exponent.0 as usize, self)
    }

    /// Blends the branches with a weight that hashes `test`, so an identity must hold on both.
    fn select(test: Self, negative: Self, otherwise: Self) -> Self {
        otherwise + Self::unknown('?', 0, test) * (negative - otherwise)
    }

    fn is_zero(self) -> bool {
        self.0 == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_that_share_a_slot_of_a_cache_are_kept_apart() {
        for k in (1..4 * CACHE_SLOTS).cycle().take(12 * CACHE_SLOTS).map(|k| k as f64) {
            let (whole, tenth) = (Residue::literal(k), Residue::literal(k / 10.0));
            assert_eq!(whole / tenth, Residue::literal(10.0));
        }
    }

    #[test]
    fn decimals_are_exact_and_near_misses_differ() {
        let number = Residue::literal;
        assert_eq!(number(0.1) + number(0.2), number(0.3));
        assert_eq!(number(-2.5e-30) * number(4e29), number(-1.0));
        assert_eq!(number(1.0) / number(3.0) * number(6.0), number(2.0));
        assert_ne!(number(1.0) / number(3.0), number(0.333_333_333_333_333_3));
        assert_ne!(Residue::constant(1.0, false), number(1.0));
        assert!((1..5000).all(|power| number(2.0).whole_power(power) != number(1.0)));
    }
}
