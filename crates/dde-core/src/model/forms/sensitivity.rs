//! The expressions that a run needs to carry sensitivities across discontinuities.
//!
//! If the right-hand side jumps from `f⁻` to `f⁺` at a time `t*` that depends on a parameter `p`,
//! the sensitivity `∂x/∂p` jumps by `(f⁻ - f⁺) ∂t*/∂p`. The derivative `∂t*/∂p` is called the
//! *shift* of the jump. The expressions are built by `transform/sensitivity`.

use super::expressions::Visitor;
use dde_math::Id;
use std::collections::HashMap;

/// The shifts of all jumps in a sensitivity system. Each list of shifts or derivatives has one
/// expression per parameter of the sensitivities.
#[derive(Clone, Debug, Default)]
pub(crate) struct JumpSensitivities {
    /// The number of original states, which the sensitivities follow in the state vector.
    pub(crate) original_states: usize,
    /// For each switch, the shifts of the time at which it changes branch.
    pub(crate) switches: HashMap<Id, Vec<Id>>,
    /// For each delay, its derivatives with respect to the parameters, followed by its time
    /// derivative.
    pub(crate) lags: HashMap<Id, Vec<Id>>,
    /// For each event, the shifts of its time.
    pub(crate) events: Vec<Vec<Id>>,
    /// For each switch of the history, a linear estimate of the time since it changed branch,
    /// followed by the shifts of that change.
    pub(crate) history: Vec<Vec<Id>>,
    /// Whether the original equations contain delayed derivatives. The sensitivity equations can
    /// contain some even if the original ones do not.
    pub(crate) is_neutral: bool,
}

impl JumpSensitivities {
    /// Calls `visit` on every shift and derivative, always in the same order.
    pub(super) fn visit(&mut self, visit: Visitor<'_>) {
        let lists = self.switches.values_mut().chain(self.lags.values_mut());
        lists.chain(&mut self.events).chain(&mut self.history).flatten().for_each(visit);
    }
}
