//! Takes a model from one [form](super::forms) to the next.

use super::anatomy::Held;
use super::{
    IntegrationForm, LawKind, Model, ModelError, RunCode, Span, Structure, Transformation,
    WrittenModel,
};
use dde_math::Formula;
use std::sync::{Arc, OnceLock};

/// The form for analysis without any law. A model that is only run may never need it.
pub(super) struct LazyStructure {
    /// The parameter values that its quadrature is fitted to.
    parameters: Vec<f64>,
    structure: OnceLock<Arc<Structure>>,
}

impl LazyStructure {
    pub(super) fn fitted_to(parameters: &[f64]) -> Arc<Self> {
        Arc::new(Self { parameters: parameters.into(), structure: OnceLock::new() })
    }

    pub(super) fn given(structure: Arc<Structure>) -> Arc<Self> {
        Arc::new(Self { parameters: Vec::new(), structure: structure.into() })
    }
}

impl Model {
    /// What the analyses do to the equations as written. A run reports its own changes in its
    /// [`Summary`](crate::Summary).
    pub fn transformations(&self) -> Result<Vec<Transformation>, ModelError> {
        Ok(self.holding(&[])?.structure().form.transformations.clone())
    }

    /// The form for analysis in which nothing is held.
    pub(super) fn plain_structure(&self) -> &Arc<Structure> {
        let LazyStructure { parameters, structure } = &*self.analysis;
        structure.get_or_init(|| Arc::new(Structure::new(self.code.form.for_estimates(parameters))))
    }

    /// This model with other code, from which the form for analysis is made anew.
    pub(super) fn with_code(&self, code: RunCode) -> Self {
        let analysis = LazyStructure::fitted_to(&self.parameters);
        Self { code: Arc::new(code), analysis, ..self.unexamined() }
    }

    /// The code for a run from the time `start`.
    pub(crate) fn code_for_run(&self, start: f64) -> Result<Arc<RunCode>, ModelError> {
        self.check_constant_parameters()?;
        let given = &self.code.form;
        let mut changed = match given.parameter_states.is_empty() {
            true => None,
            false => {
                self.check_ties_can_be_written_out()?;
                Some(self.with_ties_written_out(given.clone()))
            }
        };
        // A grid and a system of sensitivities had these two applied before they were made.
        if given.scales.is_none() {
            let changing = self.changing_parameters();
            let form = changed.as_ref().unwrap_or(given);
            changed = self.without_zero_delays(form, &changing).or(changed);
            let form = changed.as_ref().unwrap_or(given);
            changed = self.on_simplices(form, &changing, Some(start)).or(changed);
        }
        if given.has_integrals() {
            let form = changed.unwrap_or_else(|| given.clone());
            changed = Some(form.for_run(&self.parameters, &self.changing_parameters())?);
        }
        Ok(changed.map_or_else(|| self.code.clone(), |form| Arc::new(RunCode::new(form))))
    }

    /// The form for integration of a model of its own, such as a grid, that is to be built on this
    /// one. It must stay right while the parameters `varied` change.
    pub(super) fn self_contained_form(
        &self,
        varied: &[usize],
    ) -> Result<IntegrationForm, ModelError> {
        self.check_constant_parameters()?;
        self.check_ties_can_be_written_out()?;
        let form = self.with_start_written_out()?;
        let free = [varied, &self.changing_parameters()].concat();
        let form = self.without_zero_delays(&form, &free).unwrap_or(form);
        Ok(self.on_simplices(&form, &free, None).unwrap_or(form))
    }
}

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// The model as it was written, with its parameters as expressions in numbers.
    pub fn with_formulas(written: WrittenModel, parameters: Vec<Formula>) -> Self {
        let values: Vec<f64> = parameters.iter().map(|formula| formula.evaluate(&[])).collect();
        let code = RunCode::new(written.for_integration());
        let formulas = parameters.into_iter().map(Arc::new).map(Some).collect();
        Self { formulas, ..Self::assemble(Arc::new(written), code, values) }
    }

    /// A model of its own for equations that were derived from those of this one. All their states
    /// count as declared.
    pub fn derived(&self, form: IntegrationForm, parameters: Vec<f64>) -> Self {
        let written = WrittenModel {
            name: self.written.name.clone(),
            expressions: form.expressions.clone(),
            ..WrittenModel::default()
        };
        Self::assemble(Arc::new(written), RunCode::new(form), parameters)
    }

    /// The equations as they were given.
    pub fn as_written(&self) -> &WrittenModel {
        &self.written
    }

    /// This model as the analyses take it, while the parameters at the places `varied` change: with
    /// ties written out and conserved quantities held. Changing anything else undoes that.
    pub fn holding(&self, varied: &[usize]) -> Result<Self, ModelError> {
        let spans = varied.iter().map(|&index| Span::at(index, self.parameters[index]));
        self.holding_over(&Vec::from_iter(spans))
    }

    /// The same with the ranges of those parameters, to which any quadrature is fitted.
    pub fn holding_over(&self, varied: &[Span]) -> Result<Self, ModelError> {
        if self.held.as_ref().is_some_and(|held| varied.iter().all(|&span| held.covers(span))) {
            return Ok(self.clone());
        }
        let mut model = Self { held: None, ..self.clone() };
        varied.iter().for_each(|span| model.untie(span.index));
        let hold = || Held::new(&model, varied).map(Arc::new);
        let held = match varied.is_empty() {
            true => self.findings.held.get_or_init(hold).clone()?,
            false => hold()?,
        };
        if !held.structure.form.laws.is_empty() {
            model.findings = Arc::default();
        }
        Ok(Self { held: Some(held), ..model })
    }

    /// The same, in which also a simulation leaves the accumulators at their start.
    pub fn without_counting(&self) -> Result<Self, ModelError> {
        let mut model = self.holding(&[])?;
        let laws = model.structure().form.laws.iter();
        let accumulators = Vec::from_iter(laws.filter(|law| law.kind == LawKind::Counter));
        if !accumulators.is_empty() {
            let mut form = model.code.form.clone();
            accumulators.iter().for_each(|law| form.stop_accumulator(law.pivot));
            model.code = Arc::new(RunCode::new(form));
            model.analysis = LazyStructure::fitted_to(&self.parameters);
        }
        Ok(model)
    }

    /// This model with analyses that take all its states as free, also if they start on a simplex.
    pub fn without_simplices(&self) -> Self {
        Self { imposes_simplices: false, ..self.unexamined() }
    }

    /// The form for analysis, as [`holding`](Self::holding) gave it if that was called.
    pub fn structure(&self) -> &Structure {
        self.held.as_ref().map_or_else(|| self.plain_structure(), |held| &held.structure)
    }

    /// The same equations as [`structure`](Self::structure), with integrals in place of quadratures.
    pub fn integration_form(&self) -> IntegrationForm {
        let source = self.held.as_ref().and_then(|held| held.source.as_deref());
        let mut form = source.unwrap_or(&self.code.form).clone();
        if let Some(held) = &self.held {
            let analysed = &held.structure.form;
            let accumulators = analysed.laws.iter().filter(|law| law.kind == LawKind::Counter);
            accumulators.for_each(|law| form.stop_accumulator(law.pivot));
            for (simplex, _) in &analysed.simplices {
                form.transformations.push(simplex.project(&mut form.expressions));
            }
        }
        form
    }
}

impl IntegrationForm {
    fn stop_accumulator(&mut self, state: usize) {
        let record = Transformation::Accumulator(self.states[state].clone());
        if !self.transformations.contains(&record) {
            self.expressions.rates[state] = self.expressions.graph.number(0.0);
            self.transformations.push(record);
        }
    }
}
