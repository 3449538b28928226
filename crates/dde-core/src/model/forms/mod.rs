//! The data types of the three forms that a model's equations take.
//!
//! ```text
//! WrittenModel  →  IntegrationForm  →  AnalysisForm
//! ```
//!
//! Each form consists of [`Expressions`], to which it dereferences, and of what the steps towards
//! it have added. The model as written is never changed. The functions in
//! [`transform`](super::transform) derive one form from another, and each adds a [`Transformation`]
//! that records what it did.

mod conservation;
mod distributed;
mod event;
mod expressions;
mod feature;
mod sensitivity;
mod transformation;

pub use conservation::{ConservationKind, ConservationLaw};
pub(super) use conservation::{Simplex, SimplexTotal};
pub(super) use distributed::{ChainVariable, QuadratureRule};
pub use distributed::{GammaKernel, QuadratureNode};
pub(crate) use event::Trigger;
pub use event::{Direction, Event};
pub use expressions::{EventRule, Expressions, Sampled, Space};
pub use feature::Feature;
pub(super) use feature::Features;
pub(super) use sensitivity::JumpSensitivities;
pub use transformation::Transformation;

use crate::Model;
use dde_math::{Graph, Id, Node};
use expressions::Visitor;
use std::ops::Deref;
use std::sync::Arc;

/// A model as the user wrote it, before any transformation.
#[derive(Clone, Debug, Default)]
pub struct WrittenModel {
    /// The model's name.
    pub name: String,
    /// A one-line description.
    pub description: String,
    /// The equations.
    pub expressions: Expressions,
    /// The indices of the parameters that events change, directly or through a tie.
    pub changing_parameters: Vec<usize>,
    /// The changing parameters whose past values a delayed definition uses. The graph refers to
    /// entry `k` as the state with index `states.len() + k`.
    pub stored_parameters: Vec<usize>,
    /// The parameters that occur in delayed definitions and that no event changes.
    pub delayed_parameters: Vec<usize>,
    /// The parser's warnings about passages that may not mean what was intended.
    pub warnings: Vec<String>,
    /// Each node that computes a value of the gamma function, paired with its argument, so that it
    /// can be printed as a call of that function.
    pub gammas: Vec<(Id, Id)>,
    /// The indices of the parameters that determined a range of an index or a subscript.
    pub sizes: Vec<usize>,
    /// The suggested length of a simulation.
    pub duration: Option<f64>,
    /// The file that the model was read from, if it was.
    pub source: Option<Arc<dyn ModelSource>>,
}

/// The file that a model was read from. The argument of each method is that model, with any changes
/// that were made to it since, and the error is the cause of a failure.
pub trait ModelSource: std::fmt::Debug + Send + Sync + std::panic::RefUnwindSafe {
    /// Returns the text of a model file that holds `model`, and names no other file.
    fn text_of(&self, model: &Model) -> Result<String, String>;

    /// Returns whether the file names other files.
    fn has_data_files(&self) -> bool;

    /// Reads `model` again, with its present sizes.
    fn read_again(&self, model: &Model) -> Result<Model, String>;
}

/// The equations in the form that an integrator takes, which may contain integrals.
#[derive(Clone, Debug, Default)]
pub struct IntegrationForm {
    /// The equations.
    pub expressions: Expressions,
    /// The changes made to the model as written, in order.
    pub transformations: Vec<Transformation>,
    /// Whether some states are logarithms, whose exponentials may leave the range of `f64`.
    pub has_logarithms: bool,
    /// The states that were added for linear chains.
    pub(crate) chain_variables: Vec<ChainVariable>,
    /// The pairs `(state, parameter)` in which the state stores the parameter's past. The list is
    /// emptied once the events have been made to update those states.
    pub(crate) parameter_states: Vec<(usize, usize)>,
    /// The parameters that linear chains and delayed definitions assume to be constant during a
    /// run.
    pub(crate) taken_as_constant: Vec<usize>,
    /// Whether this is a grid or a sensitivity system. The model of such a form has preset scales.
    pub(crate) is_derived: bool,
    /// Expressions outside the right-hand side whose delayed terms and switches a run must also
    /// track.
    pub(crate) watched: Vec<Id>,
    /// The derivatives of the jump times, if this is a sensitivity system.
    pub(crate) sensitivities: Option<JumpSensitivities>,
}

/// The equations in the form that the analyses take: with discrete delays only, and with any
/// conservation laws as constraints.
#[derive(Clone, Debug)]
pub struct AnalysisForm {
    /// The equations.
    pub expressions: Expressions,
    /// The changes made to the model as written, in order.
    pub transformations: Vec<Transformation>,
    /// The states that were added for linear chains.
    pub chain_variables: Vec<ChainVariable>,
    /// The quadrature rules that replace the remaining integrals.
    pub quadratures: Vec<QuadratureRule>,
    /// The conservation laws that constrain the states, including those of simplices and
    /// accumulators.
    pub conservation_laws: Vec<ConservationLaw>,
    /// Each imposed simplex, with the right-hand sides of its states before the projection onto it.
    pub(crate) simplices: Vec<(Simplex, Vec<Id>)>,
}

/// Lets each of the given forms dereference to its [`Expressions`].
macro_rules! deref_to_expressions {
    ($($form:ty),*) => {$(
        impl Deref for $form {
            type Target = Expressions;

            fn deref(&self) -> &Expressions {
                &self.expressions
            }
        }
    )*};
}

deref_to_expressions!(WrittenModel, IntegrationForm, AnalysisForm);

impl WrittenModel {
    /// Returns the name of a declared state, or of the parameter that an auxiliary state stores.
    pub fn name_of_state(&self, state: usize) -> &str {
        self.states
            .get(state)
            .unwrap_or_else(|| &self.parameters[self.stored_parameters[state - self.states.len()]])
    }
}

impl IntegrationForm {
    /// Creates the form for `expressions`, with no transformation applied.
    pub fn new(expressions: Expressions) -> Self {
        Self { expressions, ..Self::default() }
    }

    /// Replaces nodes in every expression of the form, as [`Expressions::rewrite`] does.
    pub(in crate::model) fn rewrite(
        &mut self,
        replace: impl FnMut(&mut Graph, Node) -> Option<Id>,
    ) {
        let others = |visit: Visitor<'_>| {
            self.chain_variables.iter_mut().for_each(|variable| variable.visit(visit));
            self.sensitivities.iter_mut().for_each(|jumps| jumps.visit(visit));
            self.watched.iter_mut().for_each(visit);
        };
        self.expressions.rewrite(others, replace);
    }
}

impl AnalysisForm {
    /// Returns the right-hand side without the projection onto any simplex. The projected and
    /// unprojected right-hand sides agree on the simplex.
    pub fn unprojected_rhs(&self) -> Vec<Id> {
        let mut rhs = self.rhs.clone();
        for (simplex, unprojected) in &self.simplices {
            simplex.states.iter().zip(unprojected).for_each(|(&state, &id)| rhs[state] = id);
        }
        rhs
    }

    /// Returns one expression per state that vanishes at an equilibrium: the state's right-hand
    /// side, or the residual of the conservation law whose pivot it is.
    pub fn equilibrium_equations(&self) -> Vec<Id> {
        let mut equations = self.unprojected_rhs();
        self.conservation_laws.iter().for_each(|law| equations[law.pivot] = law.residual);
        equations
    }

    /// Replaces nodes in every expression of the form, as [`Expressions::rewrite`] does.
    pub(in crate::model) fn rewrite(
        &mut self,
        replace: impl FnMut(&mut Graph, Node) -> Option<Id>,
    ) {
        let others = |visit: Visitor<'_>| {
            self.chain_variables.iter_mut().for_each(|variable| variable.visit(visit));
            self.quadratures.iter_mut().for_each(|rule| rule.visit(visit));
            for law in &mut self.conservation_laws {
                visit(&mut law.residual);
                visit(&mut law.target);
                law.weights.iter_mut().for_each(|weight| visit(&mut weight.1));
            }
            self.simplices.iter_mut().flat_map(|simplex| &mut simplex.1).for_each(visit);
        };
        self.expressions.rewrite(others, replace);
    }
}
