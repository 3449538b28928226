//! The predator-prey system of X. Chen, X. Wang and M. Li, "Hopf bifurcation analysis for a
//! stage-structure predator-prey system with Monod-Haldane type response function and time
//! delay" (2018). System (3) is registered as `chen2018`.

mod closed_forms;

use dde_core::{Context, Declaration, Equations, Model, ModelError, Real, parameters, register};

parameters! {
    /// The parameters of system (3).
    pub struct Parameters {
        /// The prey's growth rate.
        rho1,
        /// The carrying capacity.
        k1,
        /// The greatest uptake of prey.
        beta,
        /// The half-saturation constant.
        phi,
        /// The inhibition by abundant prey, which the paper also writes as `r`.
        gamma,
        /// The conversion of prey into predators.
        c,
        /// The rate at which predators mature.
        a,
        /// The death rate of immature predators.
        delta1,
        /// The death rate of mature predators.
        delta2,
        /// The gestation delay.
        tau,
    }
}

impl Parameters {
    /// The example (27), at the delay of Figure 2.
    pub fn section_4() -> Self {
        Self {
            rho1: 2.0,
            k1: 2.0,
            beta: 0.75,
            phi: 1.0,
            gamma: 0.01,
            c: 0.5,
            a: 0.9,
            delta1: 0.5,
            delta2: 0.1,
            tau: 4.9,
        }
    }

    /// System (3), in the states `x`, `y1` and `y2`.
    pub fn model(&self) -> Result<Model, ModelError> {
        Model::new(System(*self))
    }
}

register!("chen2018", System(Parameters::section_4()));

struct System(Parameters);

impl Equations for System {
    fn declare(&self) -> Declaration {
        Declaration::new("chen2018")
            .description("System (3): prey, immature and mature predators, Monod-Haldane response")
            .positive_state("x", 0.5)
            .positive_state("y1", 0.25)
            .positive_state("y2", 2.0)
            .parameters(self.0.named())
    }

    #[inline(always)]
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
        let Parameters { rho1, k1, beta, phi, gamma, c, a, delta1, delta2, tau } =
            Parameters::read(at);
        let [x, y1, y2] = at.states();
        let eaten = |x: T, y2: T| beta * x * y2 / (phi + gamma * x * x);
        out[0] = rho1 * x * (T::number(1.0) - x / k1) - eaten(x, y2);
        out[1] = c * eaten(at.delayed(0, tau), at.delayed(2, tau)) - (a + delta1) * y1;
        out[2] = a * y1 - delta2 * y2;
    }

    fn quantities<T: Real>(&self, at: &mut impl Context<T>) -> Vec<(&'static str, T)> {
        Parameters::read(at).quantities()
    }
}
