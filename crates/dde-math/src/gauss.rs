//! Gauss-Legendre rules, and the Legendre series through their nodes.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// The nodes of a panel on which a kernel is resolved.
pub const PANEL_NODES: usize = 16;

/// The rule of such a panel.
pub static PANEL: LazyLock<Gauss<PANEL_NODES>> = LazyLock::new(Gauss::new);

/// The rule with `N` nodes on `[0, 1]`.
#[derive(Clone, Debug)]
pub struct Gauss<const N: usize> {
    /// The nodes, rising.
    pub nodes: [f64; N],
    /// Their weights.
    pub weights: [f64; N],
    /// At each node, `(2k + 1) Pₖ` for each degree `k`.
    pub legendre: [[f64; N]; N],
}

/// `P₀(x)` up to `Pₙ(x)`.
fn legendre_values(x: f64, n: usize) -> Vec<f64> {
    let mut values = vec![1.0, x];
    for k in 1..n {
        let degree = k as f64;
        values
            .push(((2.0 * degree + 1.0) * x * values[k] - degree * values[k - 1]) / (degree + 1.0));
    }
    values
}

impl<const N: usize> Gauss<N> {
    /// Finds the nodes by Newton's method.
    #[expect(clippy::new_without_default, reason = "no rule is more usual than another")]
    pub fn new() -> Self {
        const ITERATIONS: usize = 8;
        let mut rule = Self { nodes: [0.0; N], weights: [0.0; N], legendre: [[0.0; N]; N] };
        for j in 0..N {
            let mut x = -(PI * (j as f64 + 0.75) / (N as f64 + 0.5)).cos();
            let mut slope = 1.0;
            for _ in 0..ITERATIONS {
                let values = legendre_values(x, N);
                slope = N as f64 * (x * values[N] - values[N - 1]) / (x * x - 1.0);
                x -= values[N] / slope;
            }
            let values = legendre_values(x, N);
            rule.nodes[j] = 0.5 * (1.0 + x);
            rule.weights[j] = 1.0 / ((1.0 - x * x) * slope * slope);
            rule.legendre[j] = std::array::from_fn(|k| (2 * k + 1) as f64 * values[k]);
        }
        rule
    }

    /// The samples at the nodes, each times its weight.
    pub fn weighted(&self, samples: &[f64; N]) -> [f64; N] {
        std::array::from_fn(|j| self.weights[j] * samples[j])
    }

    /// The size of the last two Legendre coefficients of the polynomial through some `weighted`
    /// samples. It is about the error of that polynomial.
    pub fn roughness(&self, weighted: &[f64; N]) -> f64 {
        let coefficient = |k: usize| (0..N).map(|j| weighted[j] * self.legendre[j][k]).sum::<f64>();
        coefficient(N - 1).abs() + coefficient(N - 2).abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rule_integrates_powers_up_to_its_degree() {
        for power in 0..2 * PANEL_NODES as i32 {
            let sum: f64 = PANEL.weighted(&PANEL.nodes.map(|x| x.powi(power))).iter().sum();
            assert!((sum * f64::from(power + 1) - 1.0).abs() < 1e-14, "{power}");
        }
    }
}
