//! The predator-prey systems of Z.-W. Liang and X.-Y. Meng, "Stability and Hopf bifurcation of a
//! delayed predator-prey model with a stage structure for generalist predators and a Holling
//! type-II functional response", Symmetry 16 (2024), 597.
//!
//! | Registered name | System |
//! |---|---|
//! | `liang2024` | (8), with a maturation delay |
//! | `liang2024/juveniles` | (7), which adds the juvenile predators |
//! | `liang2024/undelayed` | (6), without delay |
//! | `liang2024/unscaled` | (5), which is (6) in the original units |

mod closed_forms;
mod unscaled;

pub use unscaled::Unscaled;

use dde_core::{Context, Declaration, Equations, Model, ModelError, Real, parameters, register};

parameters! {
    /// The parameters of systems (7) and (8). System (6) uses the first four.
    pub struct Parameters {
        /// The handling time.
        alpha,
        /// The loss of prey to each predator.
        beta,
        /// The predators' growth rate on other food.
        rho,
        /// The predators' gain from each prey.
        gamma,
        /// The death rate of juveniles.
        delta,
        /// The maturation delay.
        tau,
    }
}

impl Parameters {
    /// The values (40), at the delay of Figure 4(d).
    pub fn section_4() -> Self {
        Self { alpha: 2.78, beta: 0.6, rho: 0.04, gamma: 0.7, delta: 0.2, tau: 2.0 }
    }

    /// System (8), in the states `x` and `y`.
    pub fn model(&self) -> Result<Model, ModelError> {
        Model::new(Maturing::<false>(*self))
    }

    /// System (7), in the states `x`, `y` (the adults) and `yj`. The juveniles stay positive only
    /// if they start at no less than the survivors of the history's births.
    pub fn model_with_juveniles(&self) -> Result<Model, ModelError> {
        Model::new(Maturing::<true>(*self))
    }

    /// System (6).
    pub fn undelayed_model(&self) -> Result<Model, ModelError> {
        Model::new(Undelayed(*self))
    }

    /// The prey and the adults, and the first `count` parameters.
    fn declare(&self, name: &str, count: usize) -> Declaration {
        let states = Declaration::new(name).positive_state("x", 0.1).positive_state("y", 0.1);
        states.parameters(self.named().into_iter().take(count))
    }
}

register!("liang2024", Maturing::<false>(Parameters::section_4()));
register!("liang2024/juveniles", Maturing::<true>(Parameters::section_4()));
register!("liang2024/undelayed", Undelayed(Parameters::section_4()));

/// Holling's response of type II, times the predators.
#[inline(always)]
fn captures<T: Real>(handling: T, prey: T, predators: T) -> T {
    prey * predators / (handling * prey + 1.0)
}

struct Maturing<const JUVENILES: bool>(Parameters);

impl<const JUVENILES: bool> Equations for Maturing<JUVENILES> {
    fn declare(&self) -> Declaration {
        match JUVENILES {
            true => self
                .0
                .declare("liang2024/juveniles", 6)
                .state("yj", 0.1)
                .description("System (7): system (8) with the juvenile predators"),
            false => self
                .0
                .declare("liang2024", 6)
                .description("System (8): prey, and generalist predators with a maturation delay"),
        }
    }

    #[inline(always)]
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
        let Parameters { alpha, beta, rho, gamma, delta, tau } = Parameters::read(at);
        let ([x, y], one) = (at.states(), T::number(1.0));
        let surviving = at.once(|| gamma * (-delta * tau).exp());
        let maturing = surviving * captures(alpha, at.delayed(0, tau), at.delayed(1, tau));
        out[0] = x * (one - x) - beta * captures(alpha, x, y);
        out[1] = rho * y * (one - y) + maturing;
        if JUVENILES {
            out[2] = gamma * captures(alpha, x, y) - maturing - delta * at.state(2);
        }
    }

    fn quantities<T: Real>(&self, at: &mut impl Context<T>) -> Vec<(&'static str, T)> {
        Parameters::read(at).quantities(at.states())
    }
}

struct Undelayed(Parameters);

impl Equations for Undelayed {
    fn declare(&self) -> Declaration {
        self.0
            .declare("liang2024/undelayed", 4)
            .description("System (6): prey and generalist predators")
    }

    #[inline(always)]
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
        let ([alpha, beta, rho, gamma], [x, y], one) =
            (at.parameters(), at.states(), T::number(1.0));
        out[0] = x * (one - x) - beta * captures(alpha, x, y);
        out[1] = rho * y * (one - y) + gamma * captures(alpha, x, y);
    }
}
