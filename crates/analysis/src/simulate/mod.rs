//! The `simulate` command: the solution of a model in time.
//!
//! [`simulate`] handles deterministic models without diffusion, [`field()`] those with diffusion,
//! and [`ensemble()`] those with noise. [`SimulateOptions::kind`] says which applies.

mod ensemble;
mod field;
mod options;
pub(crate) mod recording;
pub(crate) mod sensitivities;

pub use ensemble::{Ensemble, ensemble, ensemble_job};
pub use field::{Field, Profiles, field};
pub use options::{RunKind, SimulateOptions};

use crate::anatomy::{TransformationRecord, assumed_populations, marked_names, write_populations};
use crate::diagnostics::Diagnostics;
use crate::error::Result;
use crate::input::sensitivity_parameters;
use crate::observer::Observer;
use crate::outcome::{Provenance, impl_outcome};
use crate::table::Table;
use crate::text::rounded;
use crate::trajectory::{Series, Trajectory};
use crate::values::{Named, State};
use dde_core::internal::Task;
use dde_core::{Model, SolveError, Summary};
use ndarray::Axis;
use recording::Recording;
use serde::{Serialize, Serializer};
use std::fmt;

/// The maximum number of rows in the text of a run, unless it is formatted with `{:#}`.
const ROWS_SHOWN: usize = 21;
/// The maximum number of events that the text lists.
const EVENTS_SHOWN: usize = 20;
/// The maximum number of changes to logarithmic form that the text lists.
const LOGARITHMS_SHOWN: usize = 5;

/// A solution in time, or as much of it as could be computed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The states at the output times that were reached.
    #[serde(flatten)]
    pub trajectory: Trajectory,
    /// The events that fired.
    pub events: Vec<FiredEvent>,
    /// The values of the requested definitions (named expressions of the model).
    pub columns: Series,
    /// For each requested parameter, the derivatives of the states, and then of the columns, with
    /// respect to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sensitivities: Option<Named<Series>>,
    /// The names of the populations, which are the states treated as never negative.
    pub populations: Vec<String>,
    /// The populations that are neither declared nor proved to stay non-negative.
    pub assumed_populations: Vec<String>,
    /// The summary of the integration; `None` if it failed.
    #[serde(flatten)]
    pub completion: Option<Completion>,
    /// The reason why the simulation failed, if it did.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_message")]
    pub error: Option<SolveError>,
    /// The warnings that were raised while the result was computed.
    pub warnings: Vec<String>,
    #[serde(skip)]
    declares_populations: bool,
    #[serde(skip)]
    provenance: Provenance,
}

/// Returns the maximum number of rows in the text of a run, which is unlimited with `{:#}`.
fn max_rows(out: &fmt::Formatter<'_>) -> usize {
    if out.alternate() { usize::MAX } else { ROWS_SHOWN }
}

/// Serialises an error as its message.
fn as_message<S: Serializer>(
    error: &Option<SolveError>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    error.as_ref().map(ToString::to_string).serialize(serializer)
}

/// An event that fired.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FiredEvent {
    /// The time at which the event fired.
    pub t: f64,
    /// The number of the event in the model, from 1.
    pub event: usize,
    /// The state at the time of the event.
    pub state: State,
}

/// The summary of an integration that did not fail.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Completion {
    /// Whether an event stopped the integration.
    pub stopped: bool,
    /// The populations whose logarithm was integrated, to keep their relative accuracy near zero.
    pub logarithms: Vec<LogarithmTaken>,
    /// The transformations that were applied to the equations as written.
    pub transformations: Vec<TransformationRecord>,
    /// The cost of the integration.
    pub stats: Statistics,
}

/// The change from integrating a population to integrating its logarithm.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LogarithmTaken {
    /// The name of the population.
    pub state: String,
    /// The time of the change.
    pub from: f64,
}

/// The cost of an integration.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of accepted steps.
    pub steps: u64,
    /// The number of rejected steps.
    pub rejected: u64,
    /// The number of accepted steps of an implicit method.
    pub implicit_steps: u64,
    /// The number of accepted steps of the Taylor method.
    pub taylor_steps: u64,
    /// The number of evaluations of the right-hand side.
    pub rhs_evals: u64,
    /// The number of evaluations of the Jacobian.
    pub jacobians: u64,
    /// The elapsed wall-clock time.
    pub seconds: f64,
}

/// Integrates a model, ignoring any noise.
///
/// A run that stops early still returns what it computed, with its [`error`](Simulation::error).
///
/// # Errors
///
/// - `AnalysisError::Input` if the output times are invalid, or a parameter in `sensitivity` is
///   repeated.
/// - `AnalysisError::Model` if a parameter in `sensitivity` is unknown, or sensitivities do not
///   cover the model.
/// - `AnalysisError::Solve` if the solver refuses its settings, the time interval, a requested
///   definition or the model, as it does one with diffusion.
pub fn simulate(
    model: &Model,
    options: &SimulateOptions,
    observer: &dyn Observer,
) -> Result<Simulation> {
    simulate_without_populations(model, options, observer).map(Simulation::with_populations)
}

/// Does the work of [`simulate`], but leaves the lists of populations empty, as finding those can
/// take longer than a short run.
pub fn simulate_without_populations(
    model: &Model,
    options: &SimulateOptions,
    observer: &dyn Observer,
) -> Result<Simulation> {
    let mut diagnostics = Diagnostics::new(model, Task::Run, observer);
    let (model, columns) = (&model.without_noise(), options.canonical_columns(model));
    let (_, indices) = sensitivity_parameters(model, &options.sensitivity)?;
    let recording = Recording::new(model, options, &columns, observer)?;
    diagnostics.warn_all(recording.warnings(options));
    let sensitivities = (!options.sensitivity.is_empty()).then(|| {
        let covered = sensitivities::covered_columns(model, &indices, &columns, &mut diagnostics);
        sensitivities::of_run(model, options, &covered, &recording, &mut diagnostics)
    });

    let Recording { times, mut values, run, seconds, .. } = recording;
    let quantities = values.slice_axis(Axis(0), (model.state_names().len()..).into()).to_owned();
    values.slice_axis_inplace(Axis(0), (..model.declared_states().len()).into());
    let fired = run.iter().flat_map(|summary| &summary.events).map(|event| FiredEvent {
        t: event.time,
        event: event.event + 1,
        state: State::of(model, &event.state),
    });
    Ok(Simulation {
        trajectory: Trajectory {
            t: times.into(),
            states: Series { names: model.declared_states().to_vec(), values },
        },
        events: fired.collect(),
        sensitivities: sensitivities.transpose()?,
        columns: Series { names: columns, values: quantities },
        populations: Vec::new(),
        assumed_populations: Vec::new(),
        completion: run.as_ref().ok().map(|summary| Completion::new(model, summary, seconds)),
        error: run.err(),
        warnings: diagnostics.warnings,
        declares_populations: model.declares_populations(),
        provenance: Provenance::new(model, Some(&options.solver)),
    })
}

impl Simulation {
    /// Returns this run with its lists of populations filled in.
    #[doc(hidden)]
    #[must_use]
    pub fn with_populations(mut self) -> Self {
        /// The fraction of a state's largest magnitude that is attributed to integration error.
        const RELATIVE_ERROR: f64 = 1e-6;
        let model = self.provenance.equations();
        let mut positive = model.positive_states();
        // A state that is only assumed to be a population is not reported as one if it turned negative.
        let rows = self.trajectory.states.values.rows().into_iter().zip(model.assumed_states());
        for (is_positive, (row, _)) in positive.iter_mut().zip(rows).filter(|own| own.1.1) {
            let magnitude = row.fold(0.0, |most: f64, x| most.max(x.abs()));
            *is_positive = !row.iter().any(|&x| x < -RELATIVE_ERROR * magnitude);
        }
        self.populations = marked_names(model, &positive);
        self.assumed_populations = assumed_populations(model, &positive, &[]);
        self
    }
}

impl Completion {
    fn new(model: &Model, summary: &Summary, seconds: f64) -> Self {
        let taken = |&(state, from): &(usize, f64)| LogarithmTaken {
            state: model.state_names()[state].clone(),
            from,
        };
        let dde_core::Stats {
            steps,
            rejected,
            implicit_steps,
            taylor_steps,
            rhs_evals,
            jacobians,
            ..
        } = summary.stats;
        Self {
            stopped: summary.stopped,
            transformations: TransformationRecord::from_all(&summary.transformations),
            logarithms: summary.logarithms_taken.iter().map(taken).collect(),
            stats: Statistics {
                steps,
                rejected,
                implicit_steps,
                taylor_steps,
                rhs_evals,
                jacobians,
                seconds,
            },
        }
    }
}

impl fmt::Display for Completion {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for LogarithmTaken { state, from } in self.logarithms.iter().take(LOGARITHMS_SHOWN) {
            writeln!(out, "{state} is integrated as its logarithm from t = {}", rounded(*from, 6))?;
        }
        TransformationRecord::write_shown(out, &self.transformations)?;
        if self.stopped {
            write!(out, "An event stopped the run. ")?;
        }
        write!(out, "{} steps", self.stats.steps)?;
        if self.stats.taylor_steps > 0 {
            write!(out, " ({} Taylor)", self.stats.taylor_steps)?;
        }
        if self.stats.implicit_steps > 0 {
            write!(out, " ({} implicit)", self.stats.implicit_steps)?;
        }
        writeln!(out, ", {} evaluations of the right-hand side", self.stats.rhs_evals)
    }
}

/// Returns a table with the time, the states, the definitions, the sensitivities of the states, and
/// those of the definitions.
fn table(run: &Simulation) -> Table {
    let mut table = run.columns.add_to(run.trajectory.table());
    let states = run.trajectory.states.names.len();
    for of_states in [true, false] {
        for (parameter, series) in run.sensitivities.iter().flat_map(Named::iter) {
            let rows = if of_states { 0..states } else { states..series.names.len() };
            let names = series.names[rows.clone()].iter();
            let names = Vec::from_iter(names.map(|name| format!("d{name}/d{parameter}")));
            table = table.with_each(&names, |row| series.values.row(rows.start + row).to_vec());
        }
    }
    table
}

impl_outcome!(Simulation, table);

/// Writes a few evenly spaced rows, or with `{:#}` all rows.
impl fmt::Display for Simulation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", table(self).aligned(max_rows(out)))?;
        for event in self.events.iter().take(EVENTS_SHOWN) {
            writeln!(out, "Event {} at t = {}", event.event, rounded(event.t, 11))?;
        }
        if self.events.len() > EVENTS_SHOWN {
            writeln!(out, "({} events in all)", self.events.len())?;
        }
        if let Some(completion) = &self.completion {
            write!(out, "{completion}")?;
        }
        write_populations(
            out,
            &self.populations,
            &self.assumed_populations,
            self.declares_populations,
        )
    }
}
