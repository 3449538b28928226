//! A bound on the inverse of the characteristic matrix `Δ` along the whole imaginary axis.
//!
//! Let `P = |Δ(iω)⁻¹|` entrywise, and let `L = I + Σ τₖ|Aₖ|`, which bounds the derivative of `Δ`.
//! If `δPL` has a spectral radius below 1, the Neumann series gives
//!
//! ```text
//! |Δ(iω′)⁻¹| ≤ (I - δPL)⁻¹ P    for |ω′ - ω| ≤ δ
//! ```
//!
//! Steps of such lengths `δ` cover the axis up to a frequency `Ω`, however sharp a resonance is.
//! Above `Ω`, the bound is `(ΩI - Σ |Aₖ|)⁻¹`.

use crate::generic::LinearTerms;
use dde_math::{Complex, Lu};

/// The bound on the spectral radius of `δPL` that sets each step `δ`.
const CONTRACTION: f64 = 1.0 / 3.0;
/// The maximum number of steps along the axis. They become short if a root is close to it.
const MAX_STEPS: usize = 200_000;

/// Returns row-major bounds on the entries of `|Δ(iω)⁻¹|` that hold for all ω. `highest` is the
/// frequency `Ω`, and must exceed the spectral radius of `Σ |Aₖ|`. Returns `None` if a matrix is
/// singular or the steps are too many.
pub(super) fn resolvent_bound(terms: &LinearTerms<f64>, highest: f64) -> Option<Vec<f64>> {
    let n = terms.states;
    let identity = |i: usize, j: usize| f64::from(i == j);
    let (mut magnitudes, mut slopes) = (vec![0.0; n * n], vec![0.0; n * n]);
    (0..n).for_each(|i| slopes[i * n + i] = 1.0);
    for (delay, entries) in &terms.delays {
        for &(i, j, x) in entries {
            magnitudes[i * n + j] += x.abs();
            slopes[i * n + j] += delay * x.abs();
        }
    }
    let by_columns = |column: &dyn Fn(usize) -> Vec<f64>| {
        let columns: Vec<Vec<f64>> = (0..n).map(column).collect();
        Vec::from_iter((0..n * n).map(|k| columns[k % n][k / n]))
    };
    let solved = |lu: Lu<f64>, right: &dyn Fn(usize, usize) -> f64| {
        by_columns(&|j| {
            let mut column: Vec<f64> = (0..n).map(|i| right(i, j)).collect();
            lu.solve(&mut column);
            column
        })
    };

    let mut bound =
        solved(Lu::new(n, |i, j| highest * identity(i, j) - magnitudes[i * n + j])?, &identity);
    let mut omega = 0.0;
    for _ in 0..MAX_STEPS {
        if omega >= highest {
            return Some(bound);
        }
        let matrix = terms.characteristic_matrix(Complex::imaginary(omega));
        let lu = Lu::new(n, |i, j| matrix[i * n + j])?;
        let inverse = by_columns(&|j| {
            let mut column: Vec<_> = (0..n).map(|i| Complex::real(identity(i, j))).collect();
            lu.solve(&mut column);
            column.iter().map(|z| z.abs()).collect()
        });
        let entry = |k: usize| (0..n).map(|m| inverse[k / n * n + m] * slopes[m * n + k % n]).sum();
        let product: Vec<f64> = (0..n * n).map(entry).collect();
        let step = CONTRACTION / spectral_radius_bound(n, &product);
        let lu = Lu::new(n, |i, j| identity(i, j) - step * product[i * n + j])?;
        let nearby = solved(lu, &|i, j| inverse[i * n + j]);
        bound.iter_mut().zip(nearby).for_each(|(bound, local)| *bound = local.max(*bound));
        omega += step;
    }
    None
}

/// Returns the Collatz bound `maxᵢ (Mv)ᵢ / vᵢ` on the spectral radius of a nonnegative `n × n`
/// matrix `M`. It holds for any positive `v`, and power iteration on `v` makes it tight.
fn spectral_radius_bound(n: usize, matrix: &[f64]) -> f64 {
    const ITERATIONS: usize = 6;
    let (mut vector, mut bound) = (vec![1.0; n], f64::INFINITY);
    for _ in 0..ITERATIONS {
        let row = |i: usize| (0..n).map(|j| matrix[i * n + j] * vector[j]).sum::<f64>();
        let image: Vec<f64> = (0..n).map(row).collect();
        let ratio = image.iter().zip(&vector).map(|(new, old)| new / old).fold(0.0, f64::max);
        bound = bound.min(ratio);
        vector = image.iter().map(|x| x / ratio + f64::MIN_POSITIVE).collect();
    }
    bound
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sharp_resonance_is_bounded_closely() {
        // The inverse of λI - A has the peak 1/(2ε) at ω = 1.
        let damping = 1e-7;
        let entries = vec![(0, 0, -damping), (0, 1, 1.0), (1, 0, -1.0), (1, 1, -damping)];
        let terms = LinearTerms {
            states: 2,
            delays: vec![(0.0, entries)],
            kinds: Vec::new(),
            gamma_kernels: Vec::new(),
            conservation_rows: Vec::new(),
        };
        for bound in resolvent_bound(&terms, 10.0).unwrap() {
            assert!((1.0..1.6).contains(&(2.0 * damping * bound)), "{bound}");
        }
    }
}
