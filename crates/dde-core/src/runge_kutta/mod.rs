//! Explicit Runge-Kutta methods: their tableaus, and the arithmetic of a step.

mod dormand_prince;
#[cfg(test)]
mod order_conditions;
pub(crate) mod sums;
mod verner6;
mod verner9;

pub(crate) use dormand_prince::DormandPrince;
pub(crate) use verner6::Verner6;
pub(crate) use verner9::Verner9;

use crate::Real;

/// An embedded pair with dense output.
pub(crate) trait Tableau {
    const ORDER: usize;
    /// The degree of the dense output.
    const DEGREE: usize;
    /// The stage that is evaluated at the new state. Those after it serve the dense output.
    const END: usize;
    /// Another stage at the end of the step; the two together measure stiffness.
    const TWIN: usize;
    /// A stage whose state comes from an interpolant one order lower. Its distance from the
    /// dense output estimates the error inside the step.
    const CHECK: Option<usize>;
    const NODES: &[f64];
    const COUPLING: &[&[f64]];
    /// The weights of the difference between the two solutions.
    const ERROR: &[f64];
    /// For each stage, its weights in `(u(θ) - u(0)) / θ` by rising power of `θ - ½`; empty if
    /// it has none.
    const DENSE: &[&[f64]];
}

/// The value of a dense output.
#[inline(always)]
pub(crate) fn polynomial_value<V: Real>(coefficients: &[V], theta: f64) -> V {
    value_about(coefficients, DENSE_CENTRE, theta)
}

/// The dense outputs are in powers of `θ` less this.
pub(crate) const DENSE_CENTRE: f64 = 0.5;

/// `c₀ + θ (c₁ + c₂ s + c₃ s² + …)` with `s = θ - centre`. The even and the odd powers are summed
/// side by side, which halves the time spent waiting.
#[inline(always)]
pub(crate) fn value_about<V: Real>(coefficients: &[V], centre: f64, theta: f64) -> V {
    let centred = theta - centre;
    let square = centred * centred;
    let (pairs, single) = coefficients[1..].as_chunks::<2>();
    let (mut sums, lower) = match (single, pairs) {
        (&[even], _) => ([even, V::literal(0.0)], pairs),
        (_, [lower @ .., highest]) => (*highest, lower),
        _ => return coefficients[0],
    };
    for pair in lower.iter().rev() {
        sums = [sums[0] * square + pair[0], sums[1] * square + pair[1]];
    }
    coefficients[0] + (sums[0] * theta + sums[1] * (centred * theta))
}
