//! The unknowns of a fit, and their coordinates.
//!
//! Each unknown has a coordinate u that runs from 0 at its lower bound to 1 at its upper bound. The
//! coordinate is linear in the logarithm of the unknown if both bounds have the same sign, and
//! otherwise in the unknown itself. So the search does not depend on the units.

use crate::error::{AnalysisError, Result};
use dde_core::Model;
use model_file::canonical_name;
use stability::Vary;

/// The largest number of unknowns.
const MAX_UNKNOWNS: usize = 200;

/// The part of the model that an unknown stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    /// The parameter with this index.
    Parameter(usize),
    /// The constant history of the state with this index, which is also its starting value.
    History(usize),
    /// The starting value of the state with this index.
    Start(usize),
}

/// A quantity that a fit estimates.
#[derive(Clone, Debug)]
pub(super) struct Unknown {
    /// The name, as the result shows it.
    pub(super) name: String,
    pub(super) bounds: [f64; 2],
    role: Role,
}

impl Unknown {
    /// Returns the unknowns that `ranges` name in `model`, with one for each element of an array.
    pub(super) fn all(model: &Model, ranges: &[Vary]) -> Result<Vec<Self>> {
        let refuse = |cause: String| Err(AnalysisError::Input(cause));
        let mut all: Vec<Self> = Vec::new();
        for range in ranges {
            let (name, bounds) = (canonical_name(range.name()), [range.low(), range.high()]);
            if !(bounds[0] < bounds[1] && (bounds[1] - bounds[0]).is_finite()) {
                return refuse(format!(
                    "the bounds of `{name}` must be finite and rising, as the starts lie between them"
                ));
            }
            for (name, role) in roles(model, &name)? {
                let is_same = |other: &Self| match (other.role, role) {
                    (Role::History(a), Role::Start(b)) | (Role::Start(a), Role::History(b)) => {
                        a == b
                    }
                    (a, b) => a == b,
                };
                if all.iter().any(is_same) {
                    return refuse(format!("`{name}` is estimated twice"));
                }
                if all.len() == MAX_UNKNOWNS {
                    return refuse(format!("a fit has at most {MAX_UNKNOWNS} unknowns"));
                }
                all.push(Self { name, bounds, role });
            }
        }
        Ok(all)
    }

    /// Returns `model` with a parameter for this unknown, and the index of that parameter. A new
    /// parameter has the value of its state at the time `start`.
    pub(super) fn as_parameter(&self, model: &Model, start: f64) -> Result<(Model, usize)> {
        let added = model.parameters().len();
        Ok(match self.role {
            Role::Parameter(index) => (model.with_index(index, model.parameters()[index]), index),
            Role::History(state) => (model.with_start_as_parameter(state, start, true)?, added),
            Role::Start(state) => (model.with_start_as_parameter(state, start, false)?, added),
        })
    }

    /// Returns the original `model` with this unknown set to `value`.
    pub(super) fn assigned(&self, model: &Model, value: f64) -> Result<Model> {
        let states = model.declared_states();
        Ok(match self.role {
            Role::Parameter(index) => model.with_index(index, value),
            Role::History(state) => model.with_state_history(&states[state], value)?,
            Role::Start(state) => model.with_initial(&states[state], value)?,
        })
    }

    /// Returns the word for the part of the model that this unknown stands for.
    pub(super) fn kind(&self) -> &'static str {
        match self.role {
            Role::Parameter(_) => "parameter",
            Role::History(_) => "history",
            Role::Start(_) => "initial",
        }
    }

    /// Returns the logarithm of the ratio of the bounds, if the coordinate is logarithmic.
    fn log_ratio(&self) -> Option<f64> {
        let [low, high] = self.bounds;
        (low > 0.0 || high < 0.0).then(|| high.abs().ln() - low.abs().ln())
    }

    /// Returns the value at the coordinate `u`.
    pub(super) fn value(&self, u: f64) -> f64 {
        let [low, high] = self.bounds;
        match self.log_ratio() {
            _ if u <= 0.0 => low,
            _ if u >= 1.0 => high,
            Some(ratio) => (low.signum() * (low.abs().ln() + u * ratio).exp()).clamp(low, high),
            None => low + u * (high - low),
        }
    }

    /// Returns the derivative of the value with respect to the coordinate `u`.
    pub(super) fn slope(&self, u: f64) -> f64 {
        self.log_ratio().map_or(self.bounds[1] - self.bounds[0], |ratio| ratio * self.value(u))
    }

    /// Returns the coordinate of `value`, or that of the middle if it is not within the bounds.
    pub(super) fn coordinate(&self, value: f64) -> f64 {
        let [low, high] = self.bounds;
        match self.log_ratio() {
            _ if !(low..=high).contains(&value) => 0.5,
            Some(ratio) => (value.abs().ln() - low.abs().ln()) / ratio,
            None => (value - low) / (high - low),
        }
    }
}

/// Returns the name and the role of each unknown that `name` stands for.
fn roles(model: &Model, name: &str) -> Result<Vec<(String, Role)>> {
    let states = model.declared_states();
    if let Some(state) = name.strip_suffix("(0)") {
        let start = |state: usize| (format!("{}(0)", states[state]), Role::Start(state));
        return Ok(model.state_indices(state.trim())?.into_iter().map(start).collect());
    }
    if let Ok(indices) = model.state_indices(name) {
        let role = |state: usize| {
            let jumps = model.initial_formulas(state).is_some_and(|own| own.1.is_some());
            let is_history = model.has_constant_history(state) && !jumps;
            (
                states[state].clone(),
                if is_history { Role::History(state) } else { Role::Start(state) },
            )
        };
        return Ok(indices.into_iter().map(role).collect());
    }
    if model.quantity_index(name).is_ok() {
        return Err(AnalysisError::Input(format!(
            "`{name}` is a definition; only parameters and starting values can be estimated"
        )));
    }
    let parameter = |index: usize| {
        let name = &model.parameter_names()[index];
        Ok((name.clone(), Role::Parameter(model.parameter_index(name)?)))
    };
    model.parameter_indices(name)?.into_iter().map(parameter).collect()
}
