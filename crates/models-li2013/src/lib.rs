//! The predator-prey systems of S. Li and Z. Xiong, "Bifurcation analysis of a predator-prey
//! system with sex-structure and sexual favoritism", Advances in Difference Equations (2013), 219.
//!
//! | Registered name | System |
//! |---|---|
//! | `li2013` | (1.3), with a gestation delay |
//! | `li2013/undelayed` | (1.2), without it |
//! | `li2013/crowded` | (1.1), with crowding and no favouritism |
//!
//! For `sigma < 1` the females fall to extremely small numbers between outbreaks. Integrate with
//! [`Solver::logarithmic`](dde_core::Solver::logarithmic) there.

mod closed_forms;

pub use closed_forms::BoundReading;

use dde_core::{Context, Declaration, Equations, Model, ModelError, Real, parameters, register};

parameters! {
    /// The parameters of system (1.3). The other systems use only some of them.
    pub struct Parameters {
        /// The birth rate of male prey.
        b1,
        /// The death rate of male prey.
        d1,
        /// The loss of prey to each predator.
        c1,
        /// The predators' gain from each prey.
        c2,
        /// The net growth rate of female prey.
        beta,
        /// The predators' death rate.
        a,
        /// How strongly predators favour males.
        sigma,
        /// The gestation delay.
        tau,
    }
}

impl Parameters {
    /// Examples 1 and 3, at the `sigma` of Figure 1 and with no delay.
    pub fn example_1() -> Self {
        Self { b1: 3.0, d1: 0.1, c1: 2.0, c2: 0.5, beta: 2.0, a: 0.3, sigma: 1.2, tau: 0.0 }
    }

    /// Example 2. The delay, 0.1, is our choice.
    pub fn example_2() -> Self {
        Self { b1: 3.0, d1: 0.4, c1: 1.5, c2: 0.4, beta: 1.6, a: 0.5, sigma: 2.2, tau: 0.1 }
    }

    /// System (1.3), in the states `m`, `f` and `x`.
    pub fn model(&self) -> Result<Model, ModelError> {
        Model::new(Favouring::<true>(*self))
    }

    /// System (1.2).
    pub fn undelayed_model(&self) -> Result<Model, ModelError> {
        Model::new(Favouring::<false>(*self))
    }

    /// System (1.1), with the crowding `k` of prey and `b` of predators.
    pub fn crowded_model(&self, k: f64, b: f64) -> Result<Model, ModelError> {
        Model::new(Crowded { shared: *self, k, b })
    }

    /// The states, and the first `count` parameters.
    fn declare(&self, name: &str, count: usize) -> Declaration {
        Declaration::new(name)
            .positive_state("m", 0.3)
            .positive_state("f", 0.25)
            .positive_state("x", 1.2)
            .parameters(self.named().into_iter().take(count))
    }
}

register!("li2013", Favouring::<true>(Parameters::example_2()));
register!("li2013/undelayed", Favouring::<false>(Parameters::example_1()));
// The paper gives no values for the crowding.
register!("li2013/crowded", Crowded { shared: Parameters::example_1(), k: 0.5, b: 0.1 });

struct Favouring<const DELAYED: bool>(Parameters);

impl<const DELAYED: bool> Favouring<DELAYED> {
    #[inline(always)]
    fn parameters<T: Real>(at: &impl Context<T>) -> Parameters<T> {
        let [b1, d1, c1, c2, beta, a, sigma] = at.parameters();
        let tau = if DELAYED { at.parameter(7) } else { T::number(0.0) };
        Parameters { b1, d1, c1, c2, beta, a, sigma, tau }
    }
}

impl<const DELAYED: bool> Equations for Favouring<DELAYED> {
    fn declare(&self) -> Declaration {
        match DELAYED {
            true => self.0.declare("li2013", 8).description(
                "System (1.3): male and female prey, and predators with a gestation delay",
            ),
            false => self
                .0
                .declare("li2013/undelayed", 7)
                .description("System (1.2): male and female prey, and predators"),
        }
    }

    #[inline(always)]
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
        let Parameters { b1, d1, c1, c2, beta, a, sigma, tau } = Self::parameters(at);
        let [m, f, x] = at.states();
        let [past_m, past_f, past_x] = match DELAYED {
            true => [at.delayed(0, tau), at.delayed(1, tau), at.delayed(2, tau)],
            false => [m, f, x],
        };
        out[0] = b1 * f - d1 * m - sigma * c1 * m * x;
        out[1] = f * (beta - c1 * x);
        out[2] = c2 * (sigma * past_m + past_f) * past_x - a * x;
    }

    fn quantities<T: Real>(&self, at: &mut impl Context<T>) -> Vec<(&'static str, T)> {
        Self::parameters(at).quantities(|x| at.abs(x))
    }
}

struct Crowded {
    shared: Parameters,
    k: f64,
    b: f64,
}

impl Equations for Crowded {
    fn declare(&self) -> Declaration {
        (self.shared.declare("li2013/crowded", 6))
            .description("System (1.1): crowded male and female prey, and predators")
            .parameters([("k", self.k), ("b", self.b)])
    }

    #[inline(always)]
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
        let ([b1, d1, c1, c2, beta, a, k, b], [m, f, x]) = (at.parameters(), at.states());
        let loss = k * (m + f) + c1 * x;
        out[0] = b1 * f - (d1 + loss) * m;
        out[1] = f * (beta - loss);
        out[2] = x * (c2 * (m + f) - a - b * x);
    }
}
