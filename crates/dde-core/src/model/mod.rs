//! A model: equations, parameter values and a history.

mod equations;
mod history;
mod kernel;
mod native;
mod positivity;
mod registry;
mod structure;

pub use equations::{Context, Declaration, Direction, Equations, Event};
pub use history::History;
pub use kernel::{Kernel, Kernels};
pub use registry::{Registration, registered_model, registered_names};
pub(crate) use structure::Layout;
pub use structure::{Blueprint, EventRule, Read, Structure};

use crate::Real;
use crate::expression::{Formula, Program};
use crate::search::closest_name;
use std::fmt;
use std::sync::Arc;

/// Why a model could not be made or changed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// A name that the model or the registry does not have.
    #[error("no {kind} is named `{name}`; {advice}")]
    #[non_exhaustive]
    Unknown {
        /// What was looked for.
        kind: &'static str,
        /// The name that was given.
        name: String,
        /// What could have been meant.
        advice: String,
    },
    /// The value for this name is infinite or NaN.
    #[error("the value of `{0}` is not a finite number")]
    NotFinite(String),
    /// A state vector of the wrong length.
    #[error("{given} values were given for {states} states")]
    #[non_exhaustive]
    Length {
        /// How many values were given.
        given: usize,
        /// How many states there are.
        states: usize,
    },
    /// The equations contradict their declaration.
    #[error("the equations cannot be used: {0}")]
    Equations(String),
}

/// Something that sets a model apart from smooth autonomous equations with constant delays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// A delayed derivative.
    Neutral,
    /// A delay that depends on a state.
    StateDependentDelay,
    /// A delay that depends on the time.
    TimeDependentDelay,
    /// The time in a right-hand side or in a delay.
    Forced,
    /// A right-hand side that switches between branches.
    Switching,
    /// Events.
    Events,
}

impl fmt::Display for Feature {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Neutral => "neutral terms",
            Self::StateDependentDelay => "state-dependent delays",
            Self::TimeDependentDelay => "time-dependent delays",
            Self::Forced => "forced terms (an explicit t)",
            Self::Switching => "switches (if, abs, sign, min or max)",
            Self::Events => "events",
        })
    }
}

/// Equations with parameter values and a history. Clones share the equations and are cheap.
#[derive(Clone)]
pub struct Model {
    pub(crate) structure: Arc<Structure>,
    parameters: Vec<f64>,
    /// Parameters as they were written, such as `1/3`, for proofs.
    formulas: Vec<Option<Arc<Formula>>>,
    pub(crate) constant_history: Vec<Option<f64>>,
    pub(crate) history_function: Option<History>,
    pub(crate) initial: Vec<Option<f64>>,
    /// Whether the starting values that came with the equations still hold.
    pub(crate) declared_initial: bool,
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters: Vec<_> = self.parameter_names().iter().zip(&self.parameters).collect();
        (out.debug_struct("Model").field("name", &self.name()))
            .field("states", &self.state_names())
            .field("parameters", &parameters)
            .finish_non_exhaustive()
    }
}

impl Model {
    /// The model with these equations and their declared defaults.
    pub fn new(equations: impl Equations) -> Result<Self, ModelError> {
        let declared = equations.declare();
        for (name, value) in declared.parameters.iter().chain(&declared.states) {
            finite(name, *value)?;
        }
        let values = declared.parameters.iter().map(|(_, value)| *value).collect();
        Ok(Self::assemble(native::record(equations, &declared)?, values))
    }

    fn assemble(structure: Structure, parameters: Vec<f64>) -> Self {
        let states = structure.blueprint.states.len();
        Self {
            structure: Arc::new(structure),
            formulas: vec![None; parameters.len()],
            parameters,
            constant_history: vec![None; states],
            history_function: None,
            initial: vec![None; states],
            declared_initial: true,
        }
    }

    /// The model's name.
    pub fn name(&self) -> &str {
        &self.structure.blueprint.name
    }

    /// A one-line description, which may be empty.
    pub fn description(&self) -> &str {
        &self.structure.blueprint.description
    }

    /// The names of the states, in the order of every state vector.
    pub fn state_names(&self) -> &[String] {
        &self.structure.blueprint.states
    }

    /// The names of the parameters.
    pub fn parameter_names(&self) -> &[String] {
        &self.structure.blueprint.parameters
    }

    /// The values of the parameters, in the order of their names.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The place of a state.
    pub fn state_index(&self, name: &str) -> Result<usize, ModelError> {
        find("state", name, self.state_names())
    }

    /// The place of a parameter.
    pub fn parameter_index(&self, name: &str) -> Result<usize, ModelError> {
        find("parameter", name, self.parameter_names())
    }

    /// The value of a parameter.
    pub fn parameter(&self, name: &str) -> Result<f64, ModelError> {
        Ok(self.parameters[self.parameter_index(name)?])
    }

    /// This model with one parameter changed.
    pub fn with(&self, name: &str, value: f64) -> Result<Self, ModelError> {
        Ok(self.with_index(self.parameter_index(name)?, finite(name, value)?))
    }

    /// This model with a constant history, from which it starts without a jump.
    pub fn with_constant_history(&self, state: &[f64]) -> Result<Self, ModelError> {
        self.check_state(state)?;
        let constant_history = state.iter().copied().map(Some).collect();
        Ok(Self { constant_history, ..self.without_history() })
    }

    /// This model with a history function, from which it starts without a jump.
    pub fn with_history(&self, history: History) -> Self {
        Self { history_function: Some(history), ..self.without_history() }
    }

    fn without_history(&self) -> Self {
        let unset = vec![None; self.initial.len()];
        let (constant_history, initial) = (unset.clone(), unset);
        let history_function = None;
        Self {
            constant_history,
            initial,
            history_function,
            declared_initial: false,
            ..self.clone()
        }
    }

    /// This model with a constant history for one state. Any starting value stays.
    pub fn with_state_history(&self, name: &str, value: f64) -> Result<Self, ModelError> {
        let mut model = self.clone();
        model.constant_history[self.state_index(name)?] = Some(finite(name, value)?);
        Ok(model)
    }

    /// This model with one state jumping from its history to `value` at the start.
    pub fn with_initial(&self, name: &str, value: f64) -> Result<Self, ModelError> {
        let mut model = self.clone();
        model.initial[self.state_index(name)?] = Some(finite(name, value)?);
        Ok(model)
    }

    /// The history at the time `t`.
    pub fn history_at(&self, t: f64) -> Vec<f64> {
        let value = |i: usize| match (self.constant_history[i], &self.history_function) {
            (Some(constant), _) => constant,
            (None, Some(history)) => (history.value)(i, t),
            (None, None) => self.structure.history[i].at_rest(t, &self.parameters, &[])[0],
        };
        (0..self.initial.len()).map(value).collect()
    }

    /// Which states are never negative. Where that was not declared, they all are if the history
    /// is positive and the equations keep it so at sampled points.
    pub fn positive_states(&self) -> Vec<bool> {
        let inferred = || vec![positivity::keeps_states_positive(self); self.initial.len()];
        self.structure.blueprint.positive.clone().unwrap_or_else(inferred)
    }

    /// Whether the equations have this feature.
    pub fn has(&self, feature: Feature) -> bool {
        let Structure { blueprint, reads, switches, .. } = &*self.structure;
        let graph = &blueprint.graph;
        match feature {
            Feature::Neutral => reads.iter().any(|read| read.rate),
            Feature::StateDependentDelay => reads.iter().any(|read| graph.uses_state(read.lag)),
            Feature::TimeDependentDelay => reads.iter().any(|read| graph.uses_time(read.lag)),
            Feature::Forced => blueprint.rates.iter().any(|&rate| graph.uses_time(rate)),
            Feature::Switching => switches.iter().any(|&test| !graph.is_fixed(test)),
            Feature::Events => !blueprint.events.is_empty(),
        }
    }

    /// The model's named quantities, where the state has always been `state`.
    pub fn quantities(&self, state: &[f64]) -> Result<Vec<(&str, f64)>, ModelError> {
        self.check_state(state)?;
        let names = self.structure.blueprint.quantities.iter().map(|(name, _)| name.as_str());
        Ok(names.zip(self.quantity_program().at_rest(0.0, &self.parameters, state)).collect())
    }
}

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// A model whose right-hand side `compile` makes from a function of the frame. It is
    /// interpreted if that gives `None`.
    pub fn compiled(
        blueprint: Blueprint,
        parameters: Vec<Formula>,
        compile: impl Fn(&Program) -> Option<Kernels>,
    ) -> Self {
        let structure = Structure::new(blueprint, Default::default(), |code, layout| {
            let Some(kernels) = compile(code) else {
                return kernel::Interpreter::kernels(code, layout, false);
            };
            let step =
                crate::solve::whole_step_program(code, layout.end).and_then(|step| compile(&step));
            Kernels { whole_step: step.map(|step| step.single), ..kernels }
        });
        let values = parameters.iter().map(|formula| formula.evaluate(&[])).collect();
        let formulas = parameters.into_iter().map(Arc::new).map(Some).collect();
        Self { formulas, ..Self::assemble(structure, values) }
    }

    /// A model whose right-hand side is interpreted. If some states are `logarithms`, their
    /// exponentials may leave the range of `f64`.
    pub fn interpreted(blueprint: Blueprint, parameters: Vec<f64>, logarithms: bool) -> Self {
        Self::assemble(Structure::interpreted(blueprint, logarithms), parameters)
    }

    /// The model for the logarithms of its positive states from time 0, and which states those are.
    pub fn in_logarithms(&self) -> Result<(Self, Vec<bool>), crate::SolveError> {
        let start = self.start_state(0.0);
        let chosen = crate::solve::choose_logarithms(self, &self.history_at(0.0), &start)?;
        let (plain, marks) = (self.clone(), chosen.clone());
        let transform = move |i: usize, x: f64| if marks[i] { x.ln() } else { x };
        let structure = crate::solve::in_logarithms(&self.structure, &chosen);
        let initial = start.iter().enumerate().map(|(i, &x)| Some(transform(i, x))).collect();
        let history = History::new(move |i, t| transform(i, plain.history_at(t)[i]));
        let model = Self::assemble(structure, self.parameters.clone()).with_history(history);
        Ok((Self { initial, ..model }, chosen))
    }

    pub fn structure(&self) -> &Structure {
        &self.structure
    }

    pub fn with_index(&self, index: usize, value: f64) -> Self {
        let mut model = self.clone();
        (model.parameters[index], model.formulas[index]) = (value, None);
        model
    }

    /// This model with one parameter given by an expression in numbers alone.
    pub fn with_formula(&self, name: &str, formula: &Formula) -> Result<Self, ModelError> {
        let mut model = self.with(name, formula.evaluate(&[]))?;
        model.formulas[self.parameter_index(name)?] = Some(Arc::new(formula.clone()));
        Ok(model)
    }

    /// The parameters as they were written, in another number type.
    pub fn parameters_as<T: Real>(&self) -> Vec<T> {
        let written = self.formulas.iter().zip(&self.parameters);
        written
            .map(|(formula, &x)| formula.as_ref().map_or(T::number(x), |f| f.evaluate(&[])))
            .collect()
    }

    pub fn quantity_program(&self) -> Program {
        let quantities = &self.structure.blueprint.quantities;
        self.structure.program(&Vec::from_iter(quantities.iter().map(|(_, id)| *id)))
    }

    /// The state at the time `start`, after any jump from the history.
    pub fn start_state(&self, start: f64) -> Vec<f64> {
        let mut state = self.history_at(start);
        for (i, value) in state.iter_mut().enumerate() {
            let declared = self.structure.blueprint.initial[i].filter(|_| self.declared_initial);
            let evaluate =
                |id| self.structure.program(&[id]).at_rest(start, &self.parameters, &[])[0];
            *value = self.initial[i].or_else(|| declared.map(evaluate)).unwrap_or(*value);
        }
        state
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

fn finite(name: &str, value: f64) -> Result<f64, ModelError> {
    if value.is_finite() { Ok(value) } else { Err(ModelError::NotFinite(name.into())) }
}

fn find(kind: &'static str, name: &str, known: &[String]) -> Result<usize, ModelError> {
    known.iter().position(|other| other == name).ok_or_else(|| ModelError::Unknown {
        kind,
        name: name.into(),
        advice: match closest_name(name, known.iter().map(String::as_str)) {
            Some(close) => format!("did you mean `{close}`?"),
            None if known.is_empty() => "the model has none".into(),
            None => format!("the model has {}", known.join(", ")),
        },
    })
}
