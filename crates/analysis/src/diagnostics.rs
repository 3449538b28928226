//! The collection of an analysis's warnings, and the warnings that several analyses share.

use crate::observer::Observer;
use crate::text::rounded;
use crate::values::State;
use dde_core::internal::Task;
use dde_core::{Feature, Model, Warning};

/// The largest relative error in the quadrature of a distributed delay that gives no warning.
#[doc(hidden)]
pub const ACCEPTABLE_QUADRATURE_ERROR: f64 = 1e-7;

/// Returns the warnings that apply to every result of `task` on this model: the model's own, the
/// features that the task ignores, and assumptions that could not be verified.
fn model_warnings(model: &Model, task: Task) -> Vec<String> {
    let mut warnings = model.cautions().to_vec();
    warnings.extend(model.ignored_features(task).into_iter().map(|feature| match feature {
        Feature::Noise => Warning::NoiseLeftOut.to_string(),
        other => format!("this result is for the equations without {other}"),
    }));
    let uses_period = matches!(task, Task::Orbit | Task::OrbitWithEvents | Task::Chart)
        && model.has(Feature::Periodic);
    if uses_period && !model.has_proved_period() {
        warnings.push(
            "the equations could not be proved to repeat with the declared period; this was only \
             checked at sampled times"
                .into(),
        );
    }
    let uses_fixed_quadrature =
        matches!(task, Task::Orbit | Task::Ensemble) && model.has(Feature::Quadrature);
    if uses_fixed_quadrature
        && model.structure().form.quadratures.iter().any(|rule| rule.has_moving_kernel)
    {
        warnings.push(
            "the kernel of an integral depends on the time or the state, but its quadrature rule \
             is fitted to the start of the solution and may be inaccurate far from there"
                .into(),
        );
    }
    warnings
}

/// Returns the warnings about the equilibrium `state`: instability transversal to an invariant
/// simplex, and an inaccurate quadrature. The model must be constrained by its conservation laws.
#[doc(hidden)]
pub fn equilibrium_warnings(model: &Model, state: &[f64]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (simplex, root) in model.structure().transversal_roots(model.parameters(), state) {
        if root > 0.0 {
            warnings.push(format!(
                "{} is unstable off the simplex {simplex}, with the transversal root {}; the \
                 reported stability covers only perturbations within the simplex",
                State::steady(model, state),
                rounded(root, 6)
            ));
        }
    }
    let error = model.quadrature_error(model.parameters(), state);
    if error > ACCEPTABLE_QUADRATURE_ERROR {
        warnings.push(format!(
            "at {} the quadrature of an integral has a relative error of {error:.0e}, because its \
             kernel depends on the state; give a history close to this equilibrium",
            State::steady(model, state)
        ));
    }
    warnings
}

/// The warnings of one analysis, and the observer to which they are forwarded. Every warning of a
/// result is recorded here.
pub(crate) struct Diagnostics<'a> {
    pub(crate) observer: &'a dyn Observer,
    pub(crate) warnings: Vec<String>,
}

impl<'a> Diagnostics<'a> {
    /// Creates a collection that starts with the [`model_warnings`] for `task`.
    pub(crate) fn new(model: &Model, task: Task, observer: &'a dyn Observer) -> Self {
        let mut diagnostics = Self { observer, warnings: Vec::new() };
        diagnostics.warn_all(model_warnings(model, task));
        diagnostics
    }

    /// Records a warning and forwards it to the observer, unless it is a duplicate.
    pub(crate) fn warn(&mut self, warning: impl ToString) {
        let warning = warning.to_string();
        if !self.warnings.contains(&warning) {
            self.observer.warn(&warning);
            self.warnings.push(warning);
        }
    }

    pub(crate) fn warn_all(&mut self, warnings: impl IntoIterator<Item = impl ToString>) {
        for warning in warnings {
            self.warn(warning);
        }
    }
}
