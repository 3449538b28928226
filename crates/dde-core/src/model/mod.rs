//! A model: equations, parameter values and a history.

mod anatomy;
mod blueprint;
mod distributed;
mod equations;
mod event;
mod grid;
mod history;
mod kernel;
pub(crate) mod logarithmic;
mod native;
mod registry;
mod sensitivity;
mod start;
mod structure;
mod ties;

pub(crate) use anatomy::on_simplices;
pub use anatomy::{Conserved, Law, LawKind, Sizes, Span};
pub use blueprint::{Blueprint, EventRule, Sampled, Space};
pub use distributed::QuadratureNode;
pub use equations::{Context, Declaration, Equations};
pub(crate) use event::Trigger;
pub use event::{Direction, Event};
pub use grid::Domain;
pub use history::History;
pub(crate) use kernel::Kernels;
pub use registry::{Registration, registered_model, registered_names};
pub(crate) use structure::Layout;
pub use structure::{Read, Structure};

use crate::Real;

use anatomy::{Findings, Held};
use dde_math::{Formula, closest_name};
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
    /// Sampled data that cannot be interpolated.
    #[error("the samples of `{name}` cannot be used: {cause}")]
    #[non_exhaustive]
    Samples {
        /// What they are for.
        name: String,
        /// What is wrong with them.
        cause: String,
    },
    /// These parameters are tied to each other in a circle.
    #[error("the value of {0} depends on itself; give it a number")]
    CircularTie(String),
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
    /// An integral over the past.
    Distributed,
    /// Diffusion on an interval.
    Diffusion,
    /// The coordinate in a right-hand side.
    Heterogeneous,
    /// Noise.
    Noise,
    /// A declared period in time.
    Periodic,
}

impl fmt::Display for Feature {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Neutral => "neutral terms",
            Self::StateDependentDelay => "state-dependent delays",
            Self::TimeDependentDelay => "time-dependent delays",
            Self::Forced => "forced terms (an explicit t)",
            Self::Switching => "switches (if, abs, sign, min, max, floor, mod or heaviside)",
            Self::Events => "events",
            Self::Distributed => "distributed delays",
            Self::Diffusion => "diffusion",
            Self::Heterogeneous => "coefficients that vary in space",
            Self::Noise => "noise",
            Self::Periodic => "periodic coefficients",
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
    /// Each after those that it names.
    ties: Vec<ties::Tie>,
    held: Option<Arc<Held>>,
    findings: Arc<Findings>,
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
            .field("ties", &self.ties)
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
        let values: Vec<f64> = declared.parameters.iter().map(|(_, value)| *value).collect();
        Ok(Self::assemble(native::record(equations, &declared, &values)?, values))
    }

    fn assemble(structure: Structure, parameters: Vec<f64>) -> Self {
        let states = structure.blueprint.states.len();
        Self {
            structure: Arc::new(structure),
            formulas: vec![None; parameters.len()],
            ties: Vec::new(),
            held: None,
            findings: Arc::default(),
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

    /// The names of the declared states, which every state vector starts with.
    pub fn declared_states(&self) -> &[String] {
        let Blueprint { states, written, .. } = &self.structure.blueprint;
        &states[..written.as_ref().map_or(states.len(), |written| written.rates.len())]
    }

    /// The names of the states, in the order of every state vector. After the declared ones come
    /// the memories that stand for endless integrals, whose history follows from the others'.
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
        find("state", name, self.declared_states())
    }

    /// The place of a parameter.
    pub fn parameter_index(&self, name: &str) -> Result<usize, ModelError> {
        find("parameter", name, self.parameter_names())
    }

    /// The value of a parameter.
    pub fn parameter(&self, name: &str) -> Result<f64, ModelError> {
        Ok(self.parameters[self.parameter_index(name)?])
    }

    /// This model with one parameter changed. Parameters that are tied to it follow, and if it is
    /// tied to others, it no longer is.
    pub fn with(&self, name: &str, value: f64) -> Result<Self, ModelError> {
        Ok(self.with_index(self.parameter_index(name)?, finite(name, value)?))
    }

    /// A copy that has forgotten what was worked out from the parameters and the history.
    fn unexamined(&self) -> Self {
        Self { held: None, findings: Arc::default(), ..self.clone() }
    }

    /// Places where the text that the model was read from may not mean what was intended.
    pub fn cautions(&self) -> &[String] {
        &self.structure.blueprint.cautions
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
            Feature::Distributed => self.structure.has_windows() || !blueprint.memories.is_empty(),
            Feature::Diffusion => blueprint.space.is_some(),
            Feature::Heterogeneous => blueprint.rates.iter().any(|&rate| graph.uses_position(rate)),
            Feature::Noise => !blueprint.noise.is_empty(),
            Feature::Periodic => blueprint.period.is_some(),
        }
    }

    /// The period with which the equations are declared to repeat in time.
    pub fn period(&self) -> Option<f64> {
        let blueprint = &self.structure.blueprint;
        Some(blueprint.value(blueprint.period?, &self.parameters))
    }

    /// The same model without its noise.
    pub fn without_noise(&self) -> Self {
        if !self.has(Feature::Noise) {
            return self.clone();
        }
        let mut structure = Structure::clone(&self.structure);
        structure.blueprint.remove_noise();
        Self { structure: Arc::new(structure), ..self.clone() }
    }

    /// The model's named quantities, where the state has always been `state`. One that depends on
    /// the time has no single value, and is NaN.
    pub fn quantities(&self, state: &[f64]) -> Result<Vec<(&str, f64)>, ModelError> {
        self.check_state(state)?;
        let names = self.structure.blueprint.quantities.iter().map(|(name, _)| name.as_str());
        Ok(names.zip(self.quantities_at_rest(&self.parameters, state)).collect())
    }

    /// The names of the quantities, which a model file calls definitions.
    pub fn quantity_names(&self) -> Vec<String> {
        self.structure.blueprint.quantities.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The place of a named quantity.
    pub fn quantity_index(&self, name: &str) -> Result<usize, ModelError> {
        find("definition", name, &self.quantity_names())
    }
}

/// For the other crates of the workspace.
#[doc(hidden)]
impl Model {
    /// The model of a blueprint, with its parameters as they were written.
    pub fn with_formulas(blueprint: Blueprint, parameters: Vec<Formula>) -> Self {
        let values: Vec<f64> = parameters.iter().map(|formula| formula.evaluate(&[])).collect();
        let structure = Structure::of_blueprint(blueprint.without_integrals(&values), false);
        let formulas = parameters.into_iter().map(Arc::new).map(Some).collect();
        Self { formulas, ..Self::assemble(structure, values) }
    }

    /// The model of a blueprint that is only to be run. If some states are `logarithms`, their
    /// exponentials may leave the range of `f64`.
    pub fn of_blueprint(blueprint: Blueprint, parameters: Vec<f64>, logarithms: bool) -> Self {
        Self::assemble(
            Structure::of_blueprint(blueprint.with_rough_windows(), logarithms),
            parameters,
        )
    }

    /// This model as the analyses take it, while the parameters at the places `varied` change: with
    /// ties written out and conserved quantities held. Changing anything else undoes that.
    pub fn holding(&self, varied: &[usize]) -> Result<Self, ModelError> {
        self.holding_over(&Vec::from_iter(
            varied.iter().map(|&index| self.span_at(index, self.parameters[index])),
        ))
    }

    fn span_at(&self, index: usize, value: f64) -> Span {
        Span { index, low: value, high: value }
    }

    /// The same with the ranges of those parameters, to which any quadrature is fitted.
    pub fn holding_over(&self, varied: &[Span]) -> Result<Self, ModelError> {
        if self.held.as_ref().is_some_and(|held| varied.iter().all(|&span| held.covers(span))) {
            return Ok(self.clone());
        }
        let mut model = Self { held: None, ..self.clone() };
        varied.iter().for_each(|span| model.untie(span.index));
        let hold = || Held::new(&model, varied).map(Arc::new);
        let held = match self.findings.held.get() {
            Some(known) if varied.is_empty() => known.clone()?,
            None if varied.is_empty() => self.findings.held.get_or_init(hold).clone()?,
            _ => hold()?,
        };
        if !held.structure.blueprint.laws.is_empty() {
            model.findings = Arc::default();
        }
        Ok(Self { held: Some(held), ..model })
    }

    /// The same, in which also a simulation leaves the states that only count at their start.
    pub fn without_counting(&self) -> Result<Self, ModelError> {
        let mut model = self.holding(&[])?;
        let blueprint = &model.structure().blueprint;
        if blueprint.laws.iter().any(|law| law.kind == LawKind::Counter) {
            let rates = blueprint.given_rates.clone();
            let still = Blueprint { rates, laws: Vec::new(), ..blueprint.clone() };
            model.structure = Arc::new(Structure::of_blueprint(still, false));
        }
        Ok(model)
    }

    /// The equations, in the form that [`holding`](Self::holding) gave them if it was called.
    pub fn structure(&self) -> &Structure {
        self.held.as_ref().map_or(&self.structure, |held| &held.structure)
    }

    /// The equations as they were given.
    pub fn as_written(&self) -> Blueprint {
        let mut blueprint = self.structure.blueprint.clone();
        if let Some(written) = blueprint.written.take() {
            blueprint.states.truncate(written.rates.len());
            blueprint.set_expressions(written);
        }
        blueprint
    }

    pub fn with_index(&self, index: usize, value: f64) -> Self {
        let mut model = self.unexamined();
        model.held = self.held.clone().filter(|held| held.covers(self.span_at(index, value)));
        model.parameters[index] = value;
        model.formulas[index] = None;
        model.untie(index);
        model.with_ties_applied()
    }

    /// The parameters as they were written, in another number type.
    pub fn parameters_as<T: Real>(&self) -> Vec<T> {
        let written = self.formulas.iter().zip(&self.parameters);
        let mut parameters: Vec<T> = written
            .map(|(formula, &x)| formula.as_ref().map_or(T::number(x), |f| f.evaluate(&[])))
            .collect();
        self.apply_ties(&mut parameters);
        parameters
    }

    /// The named quantities at a constant state. Those that depend on the time are undefined.
    pub fn quantities_at_rest<T: Real>(&self, parameters: &[T], state: &[T]) -> Vec<T> {
        let fitted = (!self.structure.blueprint.windows.is_empty())
            .then(|| self.holding(&[]).ok())
            .flatten();
        let structure = fitted.as_ref().map_or(&*self.structure, Self::structure);
        structure.quantities().at_rest(T::number(f64::NAN), parameters, state)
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
