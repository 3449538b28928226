//! The exponential and the logarithm of many floats at once, without branches or tables, so that
//! the compiler vectorises them. Their errors are below two units in the last place.
//!
//! ```text
//! exp x = 2ᵏ exp r,               x = k ln 2 + r,    |r| ≤ (ln 2)/2
//! ln x  = k ln 2 + 2 artanh s,    x = 2ᵏ (1 + s)/(1 − s),    |s| ≤ 0.172
//! ```
//!
//! Both exp r and artanh s come from their Taylor series. An argument outside the range of these
//! formulas goes to the standard library, so no result depends on the other entries. No fused
//! multiply-add is used, so none depends on the processor either.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// ln 2 as a sum. The product of the first part with an exponent is exact.
const LN_2: [f64; 2] = [f64::from_bits(0x3fe6_2e42_fee0_0000), 1.908_214_929_270_587_7e-10];
/// Adding this number rounds to a whole number, and leaves that in the lowest bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;
/// The largest argument whose exponential and its inverse are normal floats.
const MAX_EXPONENT: f64 = 708.0;

/// Evaluates a polynomial at each entry of `x` by Horner's rule. The coefficient of the highest power
/// comes last.
#[inline(always)]
fn polynomial<const N: usize, const TERMS: usize>(
    x: &[f64; N],
    coefficients: &[f64; TERMS],
) -> [f64; N] {
    // The entries advance together, so that the processor need not wait for each product.
    let mut sums = [coefficients[TERMS - 1]; N];
    for coefficient in coefficients[..TERMS - 1].iter().rev() {
        (0..N).for_each(|i| sums[i] = sums[i] * x[i] + coefficient);
    }
    sums
}

/// Sets `out` to the exponential of each entry of `x`.
#[inline(always)]
pub fn exp_each<const N: usize>(out: &mut [f64; N], x: &[f64; N]) {
    const INVERSE_FACTORIALS: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 1);
        while k < terms.len() {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let (mut reduced, mut is_regular) = ([0.0; N], true);
    for i in 0..N {
        let shifted = x[i] * LOG2_E + ROUNDER;
        let k = shifted - ROUNDER;
        reduced[i] = x[i] - k * LN_2[0] - k * LN_2[1];
        out[i] = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
        is_regular &= x[i].abs() <= MAX_EXPONENT;
    }
    let series = polynomial(&reduced, &INVERSE_FACTORIALS);
    (0..N).for_each(|i| out[i] *= series[i]);
    if !is_regular {
        replace_irregular(out, x, |x| x.abs() <= MAX_EXPONENT, f64::exp);
    }
}

/// Sets `out` to the natural logarithm of each entry of `x`.
#[inline(always)]
pub(crate) fn ln_each<const N: usize>(out: &mut [f64; N], x: &[f64; N]) {
    /// The series of (2 artanh s − 2s)/s³ in s².
    const SERIES: [f64; 10] = {
        let (mut terms, mut k) = ([0.0; 10], 0);
        while k < terms.len() {
            terms[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        terms
    };
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    let is_normal = |x: f64| x.to_bits().wrapping_sub(1 << 52) < 2046 << 52;
    // The offset makes the exponent rise at √2, so that the mantissa lies around 1.
    let bits = |i: usize| x[i].to_bits().wrapping_add(1.0_f64.to_bits() - LOWEST);
    let excess = |i: usize| f64::from_bits((bits(i) & ((1 << 52) - 1)) + LOWEST) - 1.0;
    let (mut squares, mut is_regular) = ([0.0; N], true);
    for i in 0..N {
        out[i] = excess(i) / (2.0 + excess(i));
        squares[i] = out[i] * out[i];
        is_regular &= is_normal(x[i]);
    }
    let series = polynomial(&squares, &SERIES);
    for i in 0..N {
        let k = f64::from_bits(ROUNDER.to_bits() + (bits(i) >> 52)) - (ROUNDER + 1023.0);
        // As 2s = excess − s·excess, the leading term is exact.
        let correction = out[i] * (squares[i] * series[i] - excess(i));
        out[i] = k * LN_2[0] + (excess(i) + (k * LN_2[1] + correction));
    }
    if !is_regular {
        replace_irregular(out, x, is_normal, f64::ln);
    }
}

/// Sets `out` to `function(x)` wherever `x` is not regular.
#[cold]
fn replace_irregular(
    out: &mut [f64],
    x: &[f64],
    is_regular: fn(f64) -> bool,
    function: fn(f64) -> f64,
) {
    out.iter_mut()
        .zip(x)
        .filter(|pair| !is_regular(*pair.1))
        .for_each(|(out, &x)| *out = function(x));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hashed_fraction;

    #[test]
    fn both_functions_agree_with_the_standard_library() {
        type Each = fn(&mut [f64; 64], &[f64; 64]);
        let special =
            [0.0, -0.0, 1.0, -1.0, 5e-324, 708.5, -745.0, f64::MAX, f64::INFINITY, f64::NAN];
        let check = |each: Each, function: fn(f64) -> f64, argument: fn(f64) -> f64| {
            for trial in 0..500 {
                let mut x = std::array::from_fn(|i| {
                    argument(2.0 * hashed_fraction(&[trial, i as u64]) - 1.0)
                });
                x[7] = special[trial as usize % special.len()];
                let mut found = [0.0; 64];
                each(&mut found, &x);
                for (found, exact) in found.into_iter().zip(x.map(function)) {
                    let is_same = found == exact || found.is_nan() && exact.is_nan();
                    assert!(
                        is_same || found.to_bits().abs_diff(exact.to_bits()) <= 2,
                        "{found} is not {exact}"
                    );
                }
            }
        };
        check(exp_each, f64::exp, |u| 720.0 * u.powi(3));
        check(ln_each, f64::ln, |u| (720.0 * u.powi(7)).exp());
    }
}
