//! The predator-prey systems of T. Suebcharoen, "Analysis of a predator-prey model with switching
//! and stage-structure for predator", International Journal of Differential Equations (2017).
//!
//! | Registered name | System |
//! |---|---|
//! | `suebcharoen2017` | (9), scaled |
//! | `suebcharoen2017/unscaled` | (7), in the original units |
//! | `suebcharoen2017/juveniles` | (1), which adds the juvenile predators |

mod closed_forms;
mod unscaled;

pub use unscaled::Unscaled;

use dde_core::{Context, Declaration, Equations, Model, ModelError, Real, parameters, register};

parameters! {
    /// The parameters of system (9).
    pub struct Parameters {
        /// The prey's growth rate.
        g,
        /// The loss of prey to each predator.
        b,
        /// The predators' gain from prey.
        alpha,
        /// The predators' death rate.
        d,
        /// The maturation delay.
        tau,
    }
}

impl Parameters {
    /// Example 5, in which the predators die out. The delay, 1, is our choice.
    pub fn example_5() -> Self {
        Self { d: 3.0, tau: 1.0, ..Self::example_6() }
    }

    /// Example 6, at the delay of Figure 3.
    pub fn example_6() -> Self {
        Self { g: 1.8, b: 0.6, alpha: 2.0, d: 0.3, tau: 1.8 }
    }

    /// Example 7, which has three interior equilibria, at the delay of Figure 5.
    pub fn example_7() -> Self {
        Self { d: 0.2, tau: 0.6, ..Self::example_6() }
    }

    /// System (9), in the states `x1`, `x2` and `y`.
    pub fn model(&self) -> Result<Model, ModelError> {
        Model::new(Scaled(*self))
    }
}

register!("suebcharoen2017", Scaled(Parameters::example_6()));

/// `x₁ x₂ y / (x₁ + x₂)`, the encounters of predators that switch between two habitats.
#[inline(always)]
fn encounters<T: Real>([x1, x2, y]: [T; 3]) -> T {
    x1 * x2 * y / (x1 + x2)
}

#[inline(always)]
fn delayed_encounters<T: Real>(at: &mut impl Context<T>, tau: T) -> T {
    encounters([at.delayed(0, tau), at.delayed(1, tau), at.delayed(2, tau)])
}

struct Scaled(Parameters);

impl Equations for Scaled {
    fn declare(&self) -> Declaration {
        Declaration::new("suebcharoen2017")
            .description("System (9): prey in two habitats, and predators that switch between them")
            .positive_state("x1", 0.4)
            .positive_state("x2", 0.35)
            .positive_state("y", 7.0)
            .parameters(self.0.named())
    }

    #[inline(always)]
    fn rates<T: Real>(&self, at: &mut impl Context<T>, out: &mut [T]) {
        let (Parameters { g, b, alpha, d, tau }, [x1, x2, y]) = (Parameters::read(at), at.states());
        let (one, eaten) = (T::number(1.0), b * encounters([x1, x2, y]));
        out[0] = g * x1 * (one - x1) + x2 - eaten;
        out[1] = g * x2 * (one - x2) + x1 - eaten;
        out[2] = alpha * delayed_encounters(at, tau) - d * y;
    }

    fn quantities<T: Real>(&self, at: &mut impl Context<T>) -> Vec<(&'static str, T)> {
        Parameters::read(at).quantities(at.states())
    }
}
