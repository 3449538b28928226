//! Systems (1) and (7), in the original units.

use crate::{Parameters, delayed_encounters, encounters};
use dde_core::{Context, Declaration, Equations, Model, ModelError, Real, parameters, register};

parameters! {
    /// The parameters of systems (1) and (7).
    pub struct Unscaled {
        /// The prey's growth rate.
        r,
        /// The carrying capacity of a habitat.
        k,
        /// The probability that a migration succeeds.
        p,
        /// The rate of leaving a habitat.
        q,
        /// The capture rate.
        beta,
        /// The conversion of prey into predators.
        delta,
        /// The death rate of juveniles.
        gamma,
        /// The death rate of adults.
        mu,
        /// The maturation delay.
        tau,
    }
}

/// Our choice, as the paper gives values only for system (9).
impl Default for Unscaled {
    fn default() -> Self {
        Self {
            r: 0.9,
            k: 5.0,
            p: 0.5,
            q: 1.0,
            beta: 0.4,
            delta: 0.35,
            gamma: 0.2,
            mu: 0.15,
            tau: 1.5,
        }
    }
}

impl Unscaled {
    /// System (7), in the states `x1`, `x2` and `y`.
    pub fn model(&self) -> Result<Model, ModelError> {
        Model::new(System::<false>(*self))
    }

    /// System (1), which adds the juveniles `yj`. They stay positive only if they start at no
    /// less than the survivors of the history's births.
    pub fn model_with_juveniles(&self) -> Result<Model, ModelError> {
        Model::new(System::<true>(*self))
    }

    /// The parameters of system (9), by the scaling (8).
    pub fn scaled(&self) -> Parameters {
        let Self { r, k, p, q, beta, delta, gamma, mu, tau } = *self;
        let (rate, survival) = (p * q, (-gamma * tau).exp());
        let alpha = 2.0 * delta * beta * k * survival / rate;
        Parameters { g: r / rate, b: survival * beta / rate, alpha, d: mu / rate, tau: rate * tau }
    }
}

register!("suebcharoen2017/unscaled", System::<false>(Unscaled::default()));
register!("suebcharoen2017/juveniles", System::<true>(Unscaled::default()));

struct System<const JUVENILES: bool>(Unscaled);

impl<const JUVENILES: bool> Equations for System<JUVENILES> {
    fn declare(&self) -> Declaration {
        let adults = |name| {
            let prey = Declaration::new(name).positive_state("x1", 2.0).positive_state("x2", 1.75);
            prey.positive_state("y", 5.0).parameters(self.0.named())
        };
        match JUVENILES {
            true => adults("suebcharoen2017/juveniles")
                .state("yj", 2.0)
                .description("System (1): system (7) with the juvenile predators"),
            false => adults("suebcharoen2017/unscaled")
                .description("System (7): system (9) in the original units"),
        }
    }

    #[inline(always)]
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
        let Unscaled { r, k, p, q, beta, delta, gamma, mu, tau } = Unscaled::read(at);
        let [x1, x2, y] = at.states();
        let (one, eaten) = (T::number(1.0), beta * encounters([x1, x2, y]));
        let maturing =
            at.once(|| delta * beta * (-gamma * tau).exp() * 2.0) * delayed_encounters(at, tau);
        out[0] = r * x1 * (one - x1 / k) + p * q * x2 - eaten;
        out[1] = r * x2 * (one - x2 / k) + p * q * x1 - eaten;
        out[2] = maturing - mu * y;
        if JUVENILES {
            out[3] = delta * eaten * 2.0 - maturing - gamma * at.state(3);
        }
    }
}
