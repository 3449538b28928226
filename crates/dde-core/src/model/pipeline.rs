//! Applies the transformations that take a model from its written form to the code for a run.
//!
//! When the model is built, parameters whose past is needed become states, suitable integrals
//! become linear chains, and the factors of other gamma kernels are combined. The other steps depend
//! on the parameter values and the history, and are taken at the start of each run:
//!
//! 1. Ties are substituted, if a state stores a parameter.
//! 2. Derivatives with a delay of zero are replaced by their right-hand sides.
//! 3. The right-hand side is projected onto any invariant simplex that the run starts on.
//! 4. Integrals that are constant during the run are replaced by quadrature rules.
//!
//! The corresponding steps for an analysis are in [`constrained`](super::constrained).

use super::compiled::{IntegrationCode, LazyStructure, Structure};
use super::forms::{IntegrationForm, Transformation, WrittenModel};
use super::structural::Invariance;
use super::{Model, ModelError};
use dde_math::Formula;
use std::sync::Arc;

impl Model {
    /// Returns the changes that the analyses make to the equations as written. A run reports its
    /// own changes in its [`Summary`](crate::Summary).
    ///
    /// # Errors
    ///
    /// [`ModelError::Equations`] if no quadrature rule resolves the kernel of an integral, or if
    /// the history gives a conserved integral no finite value.
    pub fn transformations(&self) -> Result<Vec<Transformation>, ModelError> {
        Ok(self.constrained(&[])?.structure().form.transformations.clone())
    }

    /// Returns the analysis form without conservation laws, and builds it on first use.
    pub(super) fn unconstrained_structure(&self) -> &Arc<Structure> {
        self.analysis.get_or_build(&self.code.form)
    }

    /// Returns this model with other code, and without anything that was derived from the old code.
    pub(super) fn with_code(&self, code: IntegrationCode) -> Self {
        let analysis = LazyStructure::fitted_to(&self.parameters);
        Self { code: Arc::new(code), analysis, ..self.without_caches() }
    }

    /// Returns the code for a run from the time `start`. It is the model's own code if no
    /// transformation applies.
    pub(crate) fn code_for_run(&self, start: f64) -> Result<Arc<IntegrationCode>, ModelError> {
        self.check_constant_parameters()?;
        let given = &self.code.form;
        let mut changed = match given.parameter_states.is_empty() {
            true => None,
            false => {
                self.check_ties_can_be_substituted()?;
                Some(self.with_ties_substituted(given.clone()))
            }
        };
        // `self_contained_form` has already applied these two steps to a derived form. But the
        // sensitivity to a delay adds a delayed derivative, and that delay may now be zero.
        if !given.is_derived || given.sensitivities.is_some() {
            let form = changed.as_ref().unwrap_or(given);
            changed = self.without_zero_delays(form, &self.changing_parameters()).or(changed);
        }
        if !given.is_derived {
            let (form, changing) = (changed.as_ref().unwrap_or(given), self.changing_parameters());
            changed = self.projected_onto_simplices(form, &changing, Some(start)).or(changed);
        }
        if given.has_integrals() {
            let form = changed.unwrap_or_else(|| given.clone());
            changed = Some(form.for_run(&self.parameters, &self.changing_parameters())?);
        }
        Ok(changed.map_or_else(|| self.code.clone(), |form| Arc::new(IntegrationCode::new(form))))
    }

    /// Returns an integration form that includes the initial data and the ties, as the basis of a
    /// derived model such as a spatial grid. It is valid for any start time, and while the
    /// parameters with the indices `varied` change.
    pub(super) fn self_contained_form(
        &self,
        varied: &[usize],
    ) -> Result<IntegrationForm, ModelError> {
        self.check_constant_parameters()?;
        self.check_ties_can_be_substituted()?;
        let form = self.form_with_initial_data()?;
        let free = [varied, &self.changing_parameters()].concat();
        let form = self.without_zero_delays(&form, &free).unwrap_or(form);
        Ok(self.projected_onto_simplices(&form, &free, None).unwrap_or(form))
    }

    /// Returns `form` projected onto the invariant simplices that a run stays on, or `None` if
    /// there are none. The parameters `free` may change. If `start` is `None`, the result is valid
    /// for any start time.
    fn projected_onto_simplices(
        &self,
        form: &IntegrationForm,
        free: &[usize],
        start: Option<f64>,
    ) -> Option<IntegrationForm> {
        let found = self.simplices(form, free, start, Invariance::ForThisHistory);
        let mut form = found.first().map(|_| form.clone())?;
        for simplex in found {
            form.transformations.push(simplex.project(&mut form.expressions));
        }
        Some(form)
    }
}

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// Creates a model from its written form and an exact constant expression for each parameter.
    pub fn with_formulas(written: WrittenModel, parameters: Vec<Formula>) -> Self {
        let values: Vec<f64> = parameters.iter().map(|formula| formula.evaluate(&[])).collect();
        let code = IntegrationCode::new(written.for_integration());
        let formulas = parameters.into_iter().map(Arc::new).map(Some).collect();
        Self { formulas, ..Self::assemble(Arc::new(written), code, values) }
    }

    /// Creates a separate model, with this model's name, from equations that were derived from its
    /// own. All states of `form` count as declared.
    pub fn derived(&self, form: IntegrationForm, parameters: Vec<f64>) -> Self {
        let written = WrittenModel {
            name: self.written.name.clone(),
            expressions: form.expressions.clone(),
            sizes: self.written.sizes.clone(),
            ..WrittenModel::default()
        };
        Self::assemble(Arc::new(written), IntegrationCode::new(form), parameters)
    }

    /// Returns the equations as the user wrote them.
    pub fn as_written(&self) -> &WrittenModel {
        &self.written
    }
}

impl WrittenModel {
    /// Returns the integration form that every run and analysis starts from, with the states for
    /// stored parameters and for linear chains added.
    pub(super) fn for_integration(&self) -> IntegrationForm {
        let form = IntegrationForm {
            taken_as_constant: self.delayed_parameters.clone(),
            ..IntegrationForm::new(self.expressions.clone())
        };
        form.with_parameter_states(&self.stored_parameters)
            .with_linear_chains(&self.changing_parameters)
            .with_combined_kernels()
    }
}
