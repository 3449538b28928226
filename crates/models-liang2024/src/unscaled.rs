//! System (5), in the original units.

use crate::{Parameters, captures};
use dde_core::{Context, Declaration, Equations, Model, ModelError, Real, parameters, register};

parameters! {
    /// The parameters of system (5).
    pub struct Unscaled {
        /// The prey's growth rate.
        r1,
        /// The predators' growth rate on other food.
        r2,
        /// The competition among prey.
        b1,
        /// The competition among predators.
        b2,
        /// The capture rate.
        c1,
        /// The handling time.
        a,
        /// The conversion of prey into predators.
        c,
    }
}

/// Our choice, which scales to the values (40).
impl Default for Unscaled {
    fn default() -> Self {
        Self { r1: 2.0, r2: 0.08, b1: 0.5, b2: 0.05, c1: 0.75, a: 0.695, c: 7.0 / 15.0 }
    }
}

impl Unscaled {
    /// System (5), in the states `X` and `Y`.
    pub fn model(&self) -> Result<Model, ModelError> {
        Model::new(System(*self))
    }

    /// The parameters of system (6), with no delay and no juvenile deaths.
    pub fn scaled(&self) -> Parameters {
        let Self { r1, r2, b1, b2, c1, a, c } = *self;
        Parameters {
            alpha: a * r1 / b1,
            beta: c1 * r2 / (b2 * r1),
            rho: r2 / r1,
            gamma: c * c1 / b1,
            delta: 0.0,
            tau: 0.0,
        }
    }
}

register!("liang2024/unscaled", System(Unscaled::default()));

struct System(Unscaled);

impl Equations for System {
    fn declare(&self) -> Declaration {
        Declaration::new("liang2024/unscaled")
            .description("System (5): system (6) in the original units")
            .positive_state("X", 0.4)
            .positive_state("Y", 0.16)
            .parameters(self.0.named())
    }

    #[inline(always)]
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
        let (Unscaled { r1, r2, b1, b2, c1, a, c }, [x, y]) = (Unscaled::read(at), at.states());
        out[0] = x * (r1 - b1 * x) - c1 * captures(a, x, y);
        out[1] = y * (r2 - b2 * y) + c * c1 * captures(a, x, y);
    }
}
