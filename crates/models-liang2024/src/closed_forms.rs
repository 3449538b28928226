//! The paper's formulas for system (8), and the hypotheses of its theorems.

use crate::Parameters;
use dde_core::Real;

impl<T: Real> Parameters<T> {
    /// `[a₁, a₂, b₁, b₂, b₃]` of (10) at an interior equilibrium. The characteristic equation is
    /// `λ² - (a₁ + b₃)λ + a₁b₃ + (a₁b₂ - a₂b₁ - b₂λ) exp(-λτ) = 0`.
    pub fn characteristic_coefficients(&self, [x, y]: [T; 2]) -> [T; 5] {
        let Self { alpha, beta, rho, gamma, delta, tau } = *self;
        let (one, saturation) = (T::number(1.0), alpha * x + 1.0);
        let a1 = one - x * 2.0 - beta * y / saturation.powi(2);
        let b1 = gamma * (-delta * tau).exp() * y / saturation.powi(2);
        [a1, -beta * x / saturation, b1, rho * (y - 1.0), rho * (one - y * 2.0)]
    }

    /// The delay τ_min of Lemma 1(ii). It is NaN where the logarithm's argument is negative.
    pub fn minimum_delay(&self) -> T {
        let Self { alpha, beta, rho, gamma, delta, .. } = *self;
        let denominator = rho * (alpha + 1.0) * ((alpha + 1.0).powi(2) - alpha * beta * 4.0);
        ((alpha - 1.0) * beta * gamma * 4.0 / denominator).ln() / delta
    }

    /// The square of the crossing frequency ω₊, by (15).
    pub fn squared_frequency(&self, equilibrium: [T; 2]) -> T {
        let [a1, a2, b1, b2, b3] = self.characteristic_coefficients(equilibrium);
        let linear = a1 * a1 + b3 * b3 - b2 * b2;
        let constant = (a1 * b3).powi(2) - (a1 * b2 - a2 * b1).powi(2);
        ((linear * linear - constant * 4.0).sqrt() - linear) / 2.0
    }

    pub(crate) fn quantities(&self, state: [T; 2]) -> Vec<(&'static str, T)> {
        let names = ["a1", "a2", "b1", "b2", "b3", "tau_min", "omega_plus_squared"];
        let values = [
            &self.characteristic_coefficients(state)[..],
            &[self.minimum_delay(), self.squared_frequency(state)],
        ];
        names.into_iter().zip(values.concat()).collect()
    }
}

impl Parameters {
    /// Whether a hypothesis of Lemma 1, on the existence of an interior equilibrium, holds.
    pub fn existence_condition(&self) -> bool {
        self.beta < 1.0 || self.beta > 1.0 && self.tau >= self.minimum_delay()
    }

    /// Whether (H₁), for stability without delay, holds at an interior equilibrium.
    pub fn undelayed_stability_condition(&self, equilibrium: [f64; 2]) -> bool {
        let [a1, a2, b1, b2, b3] = self.characteristic_coefficients(equilibrium);
        a1 + b2 + b3 < 0.0 && a1 * b3 + a1 * b2 - a2 * b1 > 0.0
    }

    /// Whether (H₂), which with (H₁) gives a crossing frequency, holds there.
    pub fn crossing_condition(&self, equilibrium: [f64; 2]) -> bool {
        let [a1, a2, b1, b2, b3] = self.characteristic_coefficients(equilibrium);
        a1 * b3 - a1 * b2 + a2 * b1 < 0.0
    }
}
