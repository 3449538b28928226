//! The paper's formulas for system (9), and the hypotheses of its theorems.

use crate::Parameters;
use dde_core::Real;

impl<T: Real> Parameters<T> {
    /// The equilibrium E₁ without predators. It is the root of (11) with equal habitats.
    pub fn predator_free_equilibrium(&self) -> [T; 3] {
        let x = T::number(1.0) / self.g + 1.0;
        [x, x, T::number(0.0)]
    }

    /// The death rate below which predators can invade E₁, from Theorem 2.
    pub fn invasion_threshold(&self) -> T {
        let ([x, ..], g) = (self.predator_free_equilibrium(), self.g);
        g * self.alpha * x * (x - 1.0) / (g * (x - 1.0) + 1.0)
    }

    /// The interior equilibrium with `x₁ = x₂`.
    pub fn symmetric_equilibrium(&self) -> [T; 3] {
        self.equilibrium_with_ratio(T::number(1.0))
    }

    /// Formula (12), for a root `x₁ / x₂` of (13).
    fn equilibrium_with_ratio(&self, ratio: T) -> [T; 3] {
        let x1 = self.d / self.alpha * (ratio + 1.0);
        let x2 = x1 / ratio;
        [x1, x2, (ratio + 1.0) / (self.b * ratio) * (self.g * (-x2 + 1.0) + ratio)]
    }

    /// `[a₁, …, a₆]` in the characteristic equation (23) at an equilibrium,
    /// `λ³ + a₁λ² + a₂λ + a₆ + (a₃λ² + a₄λ + a₅) exp(-λτ) = 0`.
    ///
    /// They are expanded from the determinant (16), as the list (24) is damaged in the text we have.
    pub fn characteristic_coefficients(&self, [x1, x2, y]: [T; 3]) -> [T; 6] {
        let Self { g, b, alpha, d, .. } = *self;
        let total = x1 + x2;
        let (by_x1, by_x2, by_y) =
            (y * (x2 / total).powi(2), y * (x1 / total).powi(2), x1 * x2 / total);
        let (j11, j12) = (g - g * x1 * 2.0 - b * by_x1, -b * by_x2 + 1.0);
        let (j21, j22) = (-b * by_x1 + 1.0, g - g * x2 * 2.0 - b * by_x2);
        let (trace, determinant, a3) = (j11 + j22, j11 * j22 - j12 * j21, -alpha * by_y);
        let a4 = -a3 * (trace + b * (by_x1 + by_x2));
        let a5 = a3 * (determinant - b * (by_x1 * (j12 - j22) + by_x2 * (j21 - j11)));
        [d - trace, determinant - d * trace, a3, a4, a5, d * determinant]
    }

    /// `[e₁, e₂, e₃]` in the cubic (28) for the squares of crossing frequencies.
    pub fn frequency_coefficients(&self, equilibrium: [T; 3]) -> [T; 3] {
        let [a1, a2, a3, a4, a5, a6] = self.characteristic_coefficients(equilibrium);
        [
            a1 * a1 - a2 * 2.0 - a3 * a3,
            a2 * a2 - a1 * a6 * 2.0 + a3 * a5 * 2.0 - a4 * a4,
            a6 * a6 - a5 * a5,
        ]
    }

    pub(crate) fn quantities(&self, state: [T; 3]) -> Vec<(&'static str, T)> {
        let names = [
            "x_boundary",
            "x_symmetric",
            "y_symmetric",
            "invasion_threshold",
            "a1",
            "a2",
            "a3",
            "a4",
            "a5",
            "a6",
            "e1",
            "e2",
            "e3",
        ];
        let ([boundary, ..], [x, _, y]) =
            (self.predator_free_equilibrium(), self.symmetric_equilibrium());
        let values = [
            &[boundary, x, y, self.invasion_threshold()][..],
            &self.characteristic_coefficients(state),
            &self.frequency_coefficients(state),
        ];
        names.into_iter().zip(values.concat()).collect()
    }
}

impl Parameters {
    /// The two interior equilibria with `x₁ ≠ x₂`, which are mirror images; `None` unless
    /// condition (15) holds with a positive denominator.
    pub fn asymmetric_equilibria(&self) -> Option<[[f64; 3]; 2]> {
        let half_sum = self.alpha * (self.g - 1.0) / (2.0 * self.g * self.d) - 1.0;
        let ratio = half_sum + (half_sum * half_sum - 1.0).sqrt();
        (half_sum > 1.0)
            .then(|| [1.0 / ratio, ratio].map(|ratio| self.equilibrium_with_ratio(ratio)))
    }

    /// Whether the hypothesis of Theorem 2(ii), on the stability of E₁, holds.
    pub fn extinction_condition(&self) -> bool {
        self.d > self.invasion_threshold()
    }

    /// Whether the conditions (29), for stability without delay, hold at an equilibrium.
    pub fn undelayed_stability_condition(&self, equilibrium: [f64; 3]) -> bool {
        let [a1, a2, a3, a4, a5, a6] = self.characteristic_coefficients(equilibrium);
        a1 + a3 > 0.0 && a5 + a6 > 0.0 && (a1 + a3) * (a2 + a4) > a5 + a6
    }

    /// Whether the hypotheses of Theorem 3, on stability at every delay, hold at an equilibrium.
    pub fn local_stability_condition(&self, equilibrium: [f64; 3]) -> bool {
        let [e1, e2, e3] = self.frequency_coefficients(equilibrium);
        self.undelayed_stability_condition(equilibrium) && e1 > 0.0 && e2 > 0.0 && e3 >= 0.0
    }

    /// Whether the hypotheses of Theorem 4(i), on a Hopf bifurcation, hold at an equilibrium.
    pub fn hopf_condition(&self, equilibrium: [f64; 3]) -> bool {
        self.undelayed_stability_condition(equilibrium)
            && self.frequency_coefficients(equilibrium)[2] < 0.0
    }
}
