//! The paper's formulas for system (3), and the hypotheses of its theorems.

use crate::Parameters;
use dde_core::Real;

impl<T: Real> Parameters<T> {
    /// The interior equilibrium E* with the smaller of the two prey densities. It is NaN where
    /// they are not real, and has negative predators where the prey exceed `k1`.
    pub fn interior_equilibrium(&self) -> [T; 3] {
        let Self { rho1, k1, beta, phi, gamma, c, a, delta1, delta2, .. } = *self;
        let gain = a * c * beta / (delta2 * (a + delta1));
        let x = phi * 2.0 / (gain + (gain * gain - gamma * phi * 4.0).sqrt());
        let y2 = rho1 / beta * (phi + gamma * x * x) * (T::number(1.0) - x / k1);
        [x, delta2 / a * y2, y2]
    }

    /// `[φ₁, …, φ₅]` in the characteristic equation (6) at E*,
    /// `λ³ + φ₁λ² + φ₂λ + φ₃ + (φ₄λ + φ₅) exp(-λτ) = 0`.
    ///
    /// φ₂ is expanded from the matrix (5): the text we have lacks a square in its denominator.
    pub fn characteristic_coefficients(&self) -> [T; 5] {
        let Self { rho1, k1, beta, phi, gamma, c, a, delta1, delta2, .. } = *self;
        let ([x, _, y2], exit) = (self.interior_equilibrium(), a + delta1);
        let saturation = phi + gamma * x * x;
        let damping = x * (rho1 / k1 - self.inhibition());
        let phi4 = -a * c * beta * x / saturation;
        let phi5 = phi4 * (rho1 * x / k1 - beta * y2 / saturation);
        [
            exit + delta2 + damping,
            exit * delta2 + damping * (exit + delta2),
            damping * exit * delta2,
            phi4,
            phi5,
        ]
    }

    /// `[h₂, h₁, h₀]` in the equation (9) for crossing frequencies, `ω⁶ + h₂ω⁴ + h₁ω² + h₀ = 0`.
    pub fn frequency_coefficients(&self) -> [T; 3] {
        let [f1, f2, f3, f4, f5] = self.characteristic_coefficients();
        [f1 * f1 - f2 * 2.0, f2 * f2 - f1 * f3 * 2.0 - f4 * f4, f3 * f3 - f5 * f5]
    }

    /// The bounds in conditions (i) to (iii) of Theorem 1, which ask for `rho1` above the first,
    /// x* below the second and `c` below the third. The third equals `c` at every interior
    /// equilibrium, so the strict condition never holds.
    pub fn stability_bounds(&self) -> [T; 3] {
        let Self { k1, beta, phi, gamma, a, delta1, delta2, .. } = *self;
        let [x, ..] = self.interior_equilibrium();
        [
            k1 * self.inhibition(),
            (phi / gamma).sqrt(),
            delta2 / beta * (delta1 / a + 1.0) * (gamma * x + phi / x),
        ]
    }

    fn inhibition(&self) -> T {
        let [x, _, y2] = self.interior_equilibrium();
        self.beta * self.gamma * x * y2 * 2.0 / (self.phi + self.gamma * x * x).powi(2)
    }

    pub(crate) fn quantities(&self) -> Vec<(&'static str, T)> {
        let names = [
            "x_star",
            "y1_star",
            "y2_star",
            "phi1",
            "phi2",
            "phi3",
            "phi4",
            "phi5",
            "h2",
            "h1",
            "h0",
            "bound_i",
            "bound_ii",
            "bound_iii",
        ];
        let values = [
            &self.interior_equilibrium()[..],
            &self.characteristic_coefficients(),
            &self.frequency_coefficients(),
            &self.stability_bounds(),
        ];
        names.into_iter().zip(values.concat()).collect()
    }
}

impl Parameters {
    /// Whether each of the conditions (i) to (iii) of Theorem 1 holds by more than rounding.
    pub fn undelayed_stability_conditions(&self) -> [bool; 3] {
        let ([first, second, third], [x, ..]) =
            (self.stability_bounds(), self.interior_equilibrium());
        [(first, self.rho1), (x, second), (self.c, third)]
            .map(|(low, high)| high - low > 1e-12 * high.abs())
    }

    /// Whether (H₂₃), which gives a crossing frequency and so a Hopf bifurcation, holds.
    pub fn hopf_condition(&self) -> bool {
        self.frequency_coefficients()[2] < 0.0
    }
}
