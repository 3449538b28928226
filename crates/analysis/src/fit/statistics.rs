//! The linearised statistics of a fit, and the quantiles of Student's distribution.
//!
//! The covariance of the estimates is σ² (JᵀJ)⁻¹, for the Jacobian J and the variance σ² of the
//! residuals. It is computed from the singular value decomposition of J with columns of unit norm.

use super::descent::{NEGLIGIBLE_SINGULAR_VALUE, column_norms};
use dde_math::{Arithmetic, Function, find_root};
use ndarray::Array2;
use stability::internal::Svd;
use std::f64::consts::{FRAC_PI_2, SQRT_2};

/// The component of a null vector of the Jacobian above which its unknown is undetermined.
const NULL_COMPONENT: f64 = 1e-3;
/// The degrees of freedom from which the normal distribution replaces Student's. The quantiles then
/// differ by less than 5e-5 of their value.
const NORMAL_FREEDOM: usize = 100_000;

/// The inverse of JᵀJ, as far as it exists.
pub(super) struct Covariance {
    /// The pseudo-inverse of JᵀJ, with NaN in the rows and columns of undetermined unknowns.
    pub(super) matrix: Array2<f64>,
    /// The numerical rank of J.
    pub(super) rank: usize,
}

impl Covariance {
    /// Computes the matrix for `jacobian`, which has at least as many rows as columns.
    pub(super) fn new(jacobian: &Array2<f64>) -> Self {
        let (rows, count) = jacobian.dim();
        let norms = column_norms(jacobian).mapv(|norm| if norm > 0.0 { norm } else { 1.0 });
        let Some(svd) = Svd::new(rows, count, &|i, j| jacobian[(i, j)] / norms[j]) else {
            return Self { matrix: Array2::from_elem((count, count), f64::NAN), rank: 0 };
        };
        let rank = (0..count).filter(|&k| svd.value(k) > NEGLIGIBLE_SINGULAR_VALUE).count();
        let is_undetermined =
            |j: usize| (rank..count).any(|k| svd.right(j, k).abs() > NULL_COMPONENT);
        let entry = |(i, j): (usize, usize)| {
            let term = |k: usize| svd.right(i, k) * svd.right(j, k) / svd.value(k).powi(2);
            match is_undetermined(i) || is_undetermined(j) {
                true => f64::NAN,
                false => (0..rank).map(term).sum::<f64>() / (norms[i] * norms[j]),
            }
        };
        Self { matrix: Array2::from_shape_fn((count, count), entry), rank }
    }
}

/// Returns the t for which P(|T| < t) = `level`. T has Student's distribution with `freedom` degrees
/// of freedom, or with `None` the standard normal distribution.
pub(super) fn two_sided_quantile(level: f64, freedom: Option<usize>) -> f64 {
    let solve = |probability: &dyn Fn(f64) -> f64, high: f64| {
        find_root(|x| probability(x) - level, (0.0, -level), (high, 1.0 - level), 1e-13)
    };
    match freedom.filter(|&freedom| freedom < NORMAL_FREEDOM) {
        Some(freedom) => {
            let angle = solve(&|angle| student_probability(angle, freedom), FRAC_PI_2);
            (freedom as f64).sqrt() * angle.tan()
        }
        None => solve(&|t| (t / SQRT_2).apply(Function::Erf), 10.0),
    }
}

/// Returns P(|T| < √ν tan `angle`) for ν = `freedom` ≥ 1, by the finite series 26.7.3 and 26.7.4 of
/// M. Abramowitz and I. A. Stegun, "Handbook of Mathematical Functions" (1964).
fn student_probability(angle: f64, freedom: usize) -> f64 {
    let ((sine, cosine), is_odd) = (angle.sin_cos(), freedom % 2 == 1);
    let (mut term, mut sum) = (if is_odd { cosine } else { 1.0 }, 0.0);
    for power in (usize::from(is_odd)..freedom - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { (angle + sine * sum) / FRAC_PI_2 } else { sine * sum }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_tables() {
        let known = [(1, 12.706_205), (2, 4.302_653), (5, 2.570_582), (26, 2.055_529)];
        for (freedom, quantile) in known {
            assert!((two_sided_quantile(0.95, Some(freedom)) - quantile).abs() < 1e-6);
        }
        assert!((two_sided_quantile(0.99, None) - 2.575_829).abs() < 1e-6);
        assert!((two_sided_quantile(0.99, Some(NORMAL_FREEDOM - 1)) - 2.575_829).abs() < 1e-4);
    }
}
