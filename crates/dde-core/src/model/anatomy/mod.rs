//! What the equations say of themselves: the sizes of the states, which are populations or
//! angles, and what is conserved.

mod angles;
mod conservation;
mod held;
mod ledger;
mod populations;
mod simplex;
mod sizes;

pub use held::{Conserved, Law, LawKind, Span};
pub(crate) use held::{Held, on_simplices};
pub(crate) use ledger::Ledger;
pub(crate) use populations::Populations;
pub use sizes::Sizes;

use super::{Model, ModelError};
use std::sync::{Arc, OnceLock};

/// What has been worked out for one set of parameter values and one history.
#[derive(Default)]
pub(crate) struct Findings {
    sizes: OnceLock<Sizes>,
    populations: OnceLock<Populations>,
    /// The equations for the analyses while no parameter varies.
    pub(super) held: OnceLock<Result<Arc<Held>, ModelError>>,
}

impl Model {
    /// Which states are populations, and so never negative. Unless the model declares them, they
    /// are recognised from the equations one by one, on the evidence of sampled points.
    pub fn positive_states(&self) -> Vec<bool> {
        match &self.structure.blueprint.positive {
            Some(declared) => declared.clone(),
            None => self.populations().positive.clone(),
        }
    }

    /// The quantities that the equations conserve, with the values that the history gives them.
    /// Every analysis holds them there, and leaves out their zero roots and unit multipliers.
    pub fn conserved(&self) -> Result<Vec<Conserved>, ModelError> {
        Ok(held::conserved(&self.holding(&[])?))
    }

    /// Which states only count: no equation reads them, and nothing brings them to rest. Every
    /// analysis leaves them at their starting values.
    pub fn counting_states(&self) -> Vec<bool> {
        let mut counts = vec![false; self.state_names().len()];
        if let Ok(model) = self.holding(&[]) {
            let laws = model.structure().blueprint.laws.iter();
            laws.for_each(|law| counts[law.pivot] = law.kind == LawKind::Counter);
        }
        counts
    }

    pub(crate) fn populations(&self) -> &Populations {
        self.findings.populations.get_or_init(|| Populations::of(self))
    }
}

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// The size of each state: that of `state`, or that which the equations suggest if it is larger.
    pub fn scales_at(&self, state: &[f64]) -> Vec<f64> {
        let scale = |(x, size): (&f64, &f64)| if x.is_finite() { size.max(x.abs()) } else { *size };
        state.iter().zip(&self.sizes().states).map(scale).collect()
    }

    /// The sizes that the equations suggest.
    pub fn sizes(&self) -> &Sizes {
        self.findings.sizes.get_or_init(|| Sizes::of(self))
    }

    /// The period of the equations in each state that is an angle.
    pub fn periods(&self) -> Vec<Option<f64>> {
        angles::periods(self)
    }

    /// Whether the populations were declared and not recognised.
    pub fn declares_populations(&self) -> bool {
        self.structure.blueprint.positive.is_some()
    }
}
