//! The paper's formulas for system (3), and the hypotheses of its theorems.

use crate::Parameters;
use dde_core::Real;

impl<T: Real> Parameters<T> {
    /// The left sides of conditions (6), (7) and (10), each of which asks for a positive value.
    pub fn conditions(&self) -> [T; 3] {
        let Self { k, alpha, r, beta, c, sigma, gamma, .. } = *self;
        let exit = sigma + gamma;
        [(k + alpha * r) * exit - sigma * c * alpha, sigma * c - r * exit, k * beta - r]
    }

    /// The interior equilibrium E*.
    pub fn interior_equilibrium(&self) -> [T; 3] {
        let Self { alpha, beta, c, sigma, gamma, .. } = *self;
        let ([sixth, _, tenth], exit) = (self.conditions(), sigma + gamma);
        let denominator = (alpha * beta + 1.0) * exit;
        let y = (tenth * exit + sigma * c) / denominator;
        [sixth / denominator, y, c * y / exit]
    }

    /// The equilibrium E₂, which has no prey.
    pub fn prey_free_equilibrium(&self) -> [T; 3] {
        let exit = self.sigma + self.gamma;
        let y = self.conditions()[1] / exit;
        [T::number(0.0), y, self.c * y / exit]
    }

    /// `[p, q, s, l, n]` in the characteristic equation (15) at E*,
    /// `λ³ + pλ² + qλ + s + (lλ + n) exp(-2λτ) = 0`.
    pub fn characteristic_coefficients(&self) -> [T; 5] {
        let ([x, y, _], exit) = (self.interior_equilibrium(), self.sigma + self.gamma);
        let (recruitment, l) = (self.c * self.sigma / exit, x * y * self.alpha * self.beta);
        [
            exit + recruitment + x + y,
            (x + y) * exit + x * (recruitment + y),
            x * y * exit,
            l,
            l * exit,
        ]
    }

    pub(crate) fn quantities(&self) -> Vec<(&'static str, T)> {
        let names = [
            "x_star",
            "y_star",
            "yi_star",
            "y0",
            "yi0",
            "p",
            "q",
            "s",
            "l",
            "n",
            "condition_6",
            "condition_7",
            "condition_10",
        ];
        let (interior, prey_free) = (self.interior_equilibrium(), self.prey_free_equilibrium());
        let values = [
            &interior[..],
            &prey_free[1..],
            &self.characteristic_coefficients(),
            &self.conditions(),
        ];
        names.into_iter().zip(values.concat()).collect()
    }
}

impl Parameters {
    /// Whether the hypotheses of Theorem 2, on permanence, hold.
    pub fn permanence_condition(&self) -> bool {
        let [sixth, _, tenth] = self.conditions();
        sixth > 0.0 && tenth > 0.0
    }

    /// Whether those of Theorem 3, on the local stability of E* at every delay, hold.
    pub fn local_stability_condition(&self) -> bool {
        self.has_four_equilibria() && self.alpha * self.beta < 1.0
    }

    /// Whether those of Theorem 4, on the global stability of E*, hold.
    pub fn global_stability_condition(&self) -> bool {
        self.has_four_equilibria() && self.alpha + self.beta < 2.0
    }

    /// Whether those of Theorem 5, on a Hopf bifurcation in the delay, hold.
    pub fn hopf_condition(&self) -> bool {
        let [p, q, s, l, _] = self.characteristic_coefficients();
        self.alpha * self.beta > 1.0 && q * q - 2.0 * p * s - l * l > 0.0
    }

    fn has_four_equilibria(&self) -> bool {
        self.conditions()[..2].iter().all(|&side| side > 0.0)
    }
}
