//! A [`Model`]: a system of equations with parameter values and a history.
//!
//! The equations pass through three forms: as written, for integration and for analysis. The
//! folders are layers, and each imports only from those listed before it.
//!
//! 1. [`forms`] defines the data types of the three forms.
//! 2. [`transform`] rewrites one form into another. [`structural`] finds the scales, signs and
//!    conservation laws of the equations.
//! 3. [`compiled`] turns a form into the programs that evaluate it.
//!
//! Layer 2 asks the `Model` for parameter values, initial data and programs to evaluate.
//!
//! The files beside this one are mostly methods of `Model`, by topic. [`pipeline`] and
//! [`constrained`] put the layers together, for a run and for an analysis. [`equations`] and
//! [`native`] are the interface for equations that are written in Rust.

mod arrays;
mod capability;
mod compiled;
mod constrained;
mod distributed;
mod equations;
mod error;
mod forcing;
mod forms;
mod history;
mod initial_data;
mod logarithms;
mod native;
mod parameter_range;
mod pipeline;
mod properties;
mod registry;
mod repeated_events;
mod space;
mod structural;
mod ties;
mod transform;

pub use capability::{Support, Task, capability_tables};
pub use compiled::{DelayedTerm, Structure};
pub(crate) use compiled::{InputLayout, IntegrationCode, RhsEvaluators};
pub use equations::{Context, Declaration, Equations};
pub use error::ModelError;
pub(crate) use forms::Trigger;
pub use forms::{
    AnalysisForm, ConservationKind, ConservationLaw, Direction, Event, EventRule, Expressions,
    Feature, GammaKernel, IntegrationForm, ModelSource, QuadratureNode, Sampled, Space,
    Transformation, WrittenModel,
};
pub use history::History;
pub(crate) use logarithms::{choose_logarithms, logarithmic_code};
pub use parameter_range::ParameterRange;
pub use properties::Conserved;
pub use registry::{Registration, registered_model, registered_names};
pub use space::Domain;
pub use structural::StateScales;
pub use transform::SensitivityRequest;

use crate::Real;
use compiled::LazyStructure;
use constrained::ConstrainedSystem;
use dde_math::Formula;
use error::{find, finite};
use properties::PropertyCache;
use std::fmt;
use std::sync::Arc;

/// A system of equations with parameter values and a history.
///
/// A model is immutable: each `with…` method returns a changed copy. Copies share the equations and
/// are cheap.
#[derive(Clone)]
pub struct Model {
    /// The equations as the user wrote them.
    written: Arc<WrittenModel>,
    /// The integration form with its programs.
    pub(crate) code: Arc<IntegrationCode>,
    /// The analysis form without conservation laws, built on first use.
    analysis: Arc<LazyStructure>,
    /// Whether an analysis restricts the equations to an invariant simplex that they start on.
    imposes_simplices: bool,
    parameters: Vec<f64>,
    /// The exact expression of each parameter that has one, such as `1/3`, for proofs.
    formulas: Vec<Option<Arc<Formula>>>,
    /// The parameters that are expressions in other parameters, in the order of evaluation.
    ties: Vec<ties::Tie>,
    /// The analysis form with its conservation laws, if [`Self::constrained`] returned this model.
    constrained: Option<Arc<ConstrainedSystem>>,
    /// The structural properties found so far for these parameters and this history.
    properties: Arc<PropertyCache>,
    /// The sensitivity systems that were derived from this model or its copies.
    sensitivity_systems: transform::SensitivityCache,
    /// The scale of each state for the default absolute tolerance, or `None` to derive it from the
    /// starting value. Only grids and sensitivity systems set it.
    pub(crate) preset_scales: Option<Arc<[f64]>>,
    /// For each state, a constant that overrides any other history.
    pub(crate) constant_history: Vec<Option<f64>>,
    /// A function that overrides the histories that came with the equations.
    pub(crate) history_function: Option<History>,
    /// For each state, a starting value that overrides the history and any declared starting value.
    pub(crate) initial: Vec<Option<f64>>,
    /// Whether the starting values that came with the equations still apply.
    pub(crate) declared_initial: bool,
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters: Vec<_> = self.parameter_names().iter().zip(&self.parameters).collect();
        (out.debug_struct("Model").field("name", &self.name()))
            .field("states", &self.state_names())
            .field("parameters", &parameters)
            .field("ties", &self.ties)
            .finish_non_exhaustive()
    }
}

impl Model {
    /// Creates a model from Rust equations, with their declared parameter values and history.
    ///
    /// # Errors
    ///
    /// [`ModelError::NotFinite`] if a declared value is infinite or NaN. [`ModelError::Equations`]
    /// if the equations contradict their declaration or break a rule of [`Equations`] or
    /// [`Context`], for example by leaving a derivative unwritten or nesting integrals.
    pub fn new(equations: impl Equations) -> Result<Self, ModelError> {
        let declared = equations.declare();
        for (name, value) in declared.parameters.iter().chain(&declared.states) {
            finite(name, *value)?;
        }
        let values: Vec<f64> = declared.parameters.iter().map(|(_, value)| *value).collect();
        let (written, code) = native::record(equations, &declared)?;
        Ok(Self::assemble(Arc::new(written), code, values))
    }

    /// Creates a model with no ties, and with the history that came with the equations.
    fn assemble(written: Arc<WrittenModel>, code: IntegrationCode, parameters: Vec<f64>) -> Self {
        let states = code.form.states.len();
        Self {
            written,
            code: Arc::new(code),
            analysis: LazyStructure::fitted_to(&parameters),
            imposes_simplices: true,
            formulas: vec![None; parameters.len()],
            ties: Vec::new(),
            constrained: None,
            properties: Arc::default(),
            sensitivity_systems: transform::SensitivityCache::default(),
            preset_scales: None,
            parameters,
            constant_history: vec![None; states],
            history_function: None,
            initial: vec![None; states],
            declared_initial: true,
        }
    }

    /// Returns the model's name.
    pub fn name(&self) -> &str {
        &self.written.name
    }

    /// Returns a one-line description, which may be empty.
    pub fn description(&self) -> &str {
        &self.written.description
    }

    /// Returns the names of the declared states, which come first in every state vector.
    pub fn declared_states(&self) -> &[String] {
        &self.written.states
    }

    /// Returns the names of all states, in the order of every state vector.
    ///
    /// The declared states are followed by auxiliary ones, whose history is derived. First come the
    /// states that store the past of parameters which events change and delayed definitions use.
    /// Then come the linear-chain variables that replace integrals.
    pub fn state_names(&self) -> &[String] {
        &self.code.form.states
    }

    /// Returns the names of the parameters.
    pub fn parameter_names(&self) -> &[String] {
        &self.code.form.parameters
    }

    /// Returns the values of the parameters, in the order of their names.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// Returns the index of a declared state.
    ///
    /// # Errors
    ///
    /// [`ModelError::Unknown`] if no declared state has this name.
    pub fn state_index(&self, name: &str) -> Result<usize, ModelError> {
        find("state", name, self.declared_states())
    }

    /// Returns the index of a parameter that can be varied.
    ///
    /// # Errors
    ///
    /// [`ModelError::Unknown`] if no parameter has this name, and [`ModelError::Size`] if the
    /// parameter sets the range of an index or a subscript.
    pub fn parameter_index(&self, name: &str) -> Result<usize, ModelError> {
        match find("parameter", name, self.parameter_names())? {
            index if self.is_size(index) => Err(ModelError::Size(name.into())),
            index => Ok(index),
        }
    }

    /// Returns the value of a parameter.
    ///
    /// # Errors
    ///
    /// [`ModelError::Unknown`] if no parameter has this name.
    pub fn parameter(&self, name: &str) -> Result<f64, ModelError> {
        Ok(self.parameters[find("parameter", name, self.parameter_names())?])
    }

    /// Returns this model with one parameter set to `value`.
    ///
    /// A *tied* parameter is one that is defined as an expression in others. Parameters that are
    /// tied to `name` are recomputed. If `name` is itself tied, that tie is removed.
    ///
    /// The name of an array sets all its elements. A parameter that sets the range of an index
    /// resizes the model.
    ///
    /// # Errors
    ///
    /// [`ModelError::Unknown`] if no parameter has this name, [`ModelError::NotFinite`] if `value`
    /// is infinite or NaN, and [`ModelError::Resize`] if the model cannot have that size.
    pub fn with(&self, name: &str, value: f64) -> Result<Self, ModelError> {
        match &self.parameter_indices(name)?[..] {
            &[index] if !self.is_size(index) => Ok(self.with_index(index, finite(name, value)?)),
            indices => self.with_values(indices.iter().map(|&index| (index, value)).collect()),
        }
    }

    /// Returns the length of a simulation that the model's file suggests, if it has one.
    pub fn duration(&self) -> Option<f64> {
        self.written.duration
    }

    /// Returns a copy without the cached results that depend on the parameters and the history.
    fn without_caches(&self) -> Self {
        Self { constrained: None, properties: Arc::default(), ..self.clone() }
    }

    /// Returns the parser's warnings about passages of the model file that may not mean what was
    /// intended.
    pub fn cautions(&self) -> &[String] {
        &self.written.warnings
    }

    /// Returns whether the equations have `feature`.
    pub fn has(&self, feature: Feature) -> bool {
        self.code.features.has(feature)
    }

    /// Returns the declared period of the equations in time, or `None` if none is declared.
    pub fn period(&self) -> Option<f64> {
        let system = &self.code.form;
        Some(system.value(system.period?, &self.parameters))
    }

    /// Returns this model without its noise terms.
    pub fn without_noise(&self) -> Self {
        if !self.has(Feature::Noise) {
            return self.clone();
        }
        let mut form = self.code.form.clone();
        form.expressions.noise.clear();
        Self { code: Arc::new(self.code.with_initial_data_of(form)), ..self.clone() }
    }

    /// Evaluates the model's named quantities at the constant solution `state`, and returns each
    /// name with its value. A quantity that depends on the time is NaN.
    ///
    /// # Errors
    ///
    /// [`ModelError::Length`] unless `state` has one entry for each of the
    /// [`state_names`](Self::state_names), and [`ModelError::NotFinite`] if an entry is infinite or
    /// NaN.
    pub fn quantities(&self, state: &[f64]) -> Result<Vec<(&str, f64)>, ModelError> {
        self.check_state(state)?;
        let names = self.code.form.quantities.iter().map(|(name, _)| name.as_str());
        Ok(names.zip(self.quantities_at_constant_state(&self.parameters, state)).collect())
    }

    /// Returns the names of the quantities, which a model file calls definitions.
    pub fn quantity_names(&self) -> Vec<String> {
        self.code.form.quantities.iter().map(|(name, _)| name.clone()).collect()
    }

    /// Returns the index of a named quantity.
    ///
    /// # Errors
    ///
    /// [`ModelError::Unknown`] if no quantity has this name.
    pub fn quantity_index(&self, name: &str) -> Result<usize, ModelError> {
        find("definition", name, &self.quantity_names())
    }
}

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// Returns whether two models have the same equations, parameters, ties, history and starting
    /// values, so that every result for one holds for the other.
    pub fn has_same_setup(&self, other: &Self) -> bool {
        let bits = |model: &Self| Vec::from_iter(model.parameters.iter().map(|x| x.to_bits()));
        let ranges = |model: &Self| {
            model.constrained.as_ref().map_or(Vec::new(), |constrained| constrained.varied.clone())
        };
        let has_same_function = match (&self.history_function, &other.history_function) {
            (Some(own), Some(other)) => own.is_same(other),
            (own, other) => own.is_none() && other.is_none(),
        };
        // Naming every field makes a new one a compile error here.
        let Self {
            code,
            imposes_simplices,
            formulas,
            ties,
            constant_history,
            initial,
            declared_initial,
            parameters: _,
            history_function: _,
            constrained: _,
            written: _,
            analysis: _,
            properties: _,
            sensitivity_systems: _,
            preset_scales: _,
        } = other;
        bits(self) == bits(other)
            && (&self.formulas, &self.ties) == (formulas, ties)
            && (&self.constant_history, &self.initial) == (constant_history, initial)
            && (self.declared_initial, self.imposes_simplices)
                == (*declared_initial, *imposes_simplices)
            && has_same_function
            && ranges(self) == ranges(other)
            && (Arc::ptr_eq(&self.code, code)
                || self.code.form.expressions == code.form.expressions)
    }

    /// Returns this model with the parameter `index` set to `value`, like [`with`](Self::with) but
    /// unchecked. A constrained form is kept if it was built for a range that covers `value`.
    pub fn with_index(&self, index: usize, value: f64) -> Self {
        let mut model = self.without_caches();
        model.constrained = self
            .constrained
            .clone()
            .filter(|constrained| constrained.covers(ParameterRange::at(index, value)));
        model.parameters[index] = value;
        model.formulas[index] = None;
        model.untie(index);
        model.with_ties_applied()
    }

    /// Evaluates the parameters in another number type from their exact expressions, so that an
    /// interval encloses `1/3` and not just the nearest `f64`.
    pub fn parameters_as<T: Real>(&self) -> Vec<T> {
        let written = self.formulas.iter().zip(&self.parameters);
        let mut parameters: Vec<T> = written
            .map(|(formula, &x)| formula.as_ref().map_or(T::number(x), |f| f.evaluate(&[])))
            .collect();
        self.apply_ties(&mut parameters);
        parameters
    }

    /// Evaluates the named quantities at the constant solution `state`. A quantity that depends on
    /// the time is undefined (NaN for `f64`).
    pub fn quantities_at_constant_state<T: Real>(&self, parameters: &[T], state: &[T]) -> Vec<T> {
        let fitted = self.code.form.has_integrals().then(|| self.constrained(&[]).ok()).flatten();
        let structure =
            fitted.as_ref().map_or_else(|| &**self.unconstrained_structure(), Self::structure);
        structure.quantities().at_constant_state(T::number(f64::NAN), parameters, state)
    }

    /// Checks that `state` has one finite number for each state.
    pub fn check_state(&self, state: &[f64]) -> Result<(), ModelError> {
        let (given, states) = (state.len(), self.state_names().len());
        if given != states {
            return Err(ModelError::Length { given, states });
        }
        self.state_names().iter().zip(state).try_for_each(|(name, &x)| finite(name, x).map(drop))
    }
}
