//! The simulation of a model with noise: sample paths, and statistics over many runs.
//!
//! `dynamics::Ensemble` integrates the stochastic equations. This module applies the options, warns
//! about an inadequate time step, and names the rows of the result.

use super::{SimulateOptions, max_rows};
use crate::diagnostics::Diagnostics;
use crate::error::{AnalysisError, Result};
use crate::jobs::{self, Message, Workers};
use crate::observer::Observer;
use crate::outcome::{Provenance, impl_outcome};
use crate::table::Table;
use crate::text::rounded;
use crate::trajectory::{Series, Trajectory};
use crate::values::Named;
use dde_core::Model;
use dde_core::internal::Task;
use ndarray::Array2;
use serde::Serialize;
use std::fmt;
use std::ops::Range;

/// Sample paths of a model with noise, and their statistics at each output time.
///
/// The statistics and `paths` have a row for each state, and then one for each requested definition
/// (a named expression of the model).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Ensemble {
    /// The states along the first run.
    #[serde(flatten)]
    pub trajectory: Trajectory,
    /// The requested definitions along the first run.
    pub columns: Series,
    /// The mean over all runs.
    pub mean: Series,
    /// The unbiased sample variance over all runs; NaN if there is only one.
    pub variance: Series,
    /// The standard error of `variance`.
    pub variance_error: Series,
    /// The quantiles over all runs, named by the probabilities `0.05`, `0.25`, `0.5`, `0.75` and
    /// `0.95`.
    pub quantiles: Named<Series>,
    /// The sample paths of the first few runs.
    pub paths: Vec<Series>,
    /// The number of runs.
    pub runs: usize,
    /// The seed of the random numbers.
    pub seed: u64,
    /// The time step.
    pub step: f64,
    /// The relative change in the mean or the standard deviation when the step is doubled.
    pub step_error: f64,
    /// The transformations that were applied to the equations as written.
    pub transformations: Vec<crate::TransformationRecord>,
    /// The warnings that were raised while the result was computed.
    pub warnings: Vec<String>,
    #[serde(skip)]
    provenance: Provenance,
}

/// Integrates a model with noise, once or many times.
///
/// # Errors
///
/// [`AnalysisError::Input`] if the time interval or the output times are invalid.
/// [`AnalysisError::Dynamics`] if the method does not cover the model, another option is invalid,
/// or a run blows up.
pub fn ensemble(
    model: &Model,
    options: &SimulateOptions,
    observer: &dyn Observer,
) -> Result<Ensemble> {
    let SimulateOptions { from, to, .. } = *options;
    let mut diagnostics = Diagnostics::new(model, Task::Ensemble, observer);
    if !(from < to && (to - from).is_finite()) {
        return Err(AnalysisError::Input(format!(
            "the run must end after its start, but goes from {from} to {to}"
        )));
    }
    let (runs, seed, columns) =
        (options.runs.unwrap_or(1), options.seed.unwrap_or(0), options.canonical_columns(model));
    let (declared, state_count) = (model.declared_states(), model.state_names().len());
    let times = options.times(state_count + columns.len())?;
    observer.counted_stage("simulating", runs);
    let (settings, progress) = (settings(options, &columns), |count| observer.advance(count));
    let found = match observer.workers() {
        Some(workers) => settings.run_elsewhere(
            model,
            &times,
            progress,
            Some(&|step, runs| on_workers(workers, step, runs)),
        )?,
        None => settings.run(model, &times, progress)?,
    };
    diagnostics.warn_all(&found.warnings);
    if !found.is_resolved {
        diagnostics.warn(format!(
            "the step {} may be too long: either it passes over a brief feature of the noise or \
             the history, or doubling it changes single paths by over 1% or the moments by over \
             0.1% (the moments change by {:.1e}); give a shorter --step",
            rounded(found.step, 4),
            found.step_error
        ));
    }

    if found.may_miss_switches {
        diagnostics.warn(format!(
            "steps of {} may pass over a switch in time; give a --step that divides the times at \
             which the equations switch",
            rounded(found.step, 4)
        ));
    }
    // The computed rows are the declared states, the auxiliary states and then the definitions.
    // `series` skips the auxiliary states; `first` is 0, or `declared.len()` for the definitions.
    let series = |names: &[String], first: usize, rows: &[Vec<f64>]| {
        let row = |i: usize| {
            if first + i < declared.len() { i } else { first + i + state_count - declared.len() }
        };
        Series {
            names: names.to_vec(),
            values: Array2::from_shape_fn((names.len(), times.len()), |(i, time)| {
                rows[row(i)][time]
            }),
        }
    };
    let names = [declared, &columns].concat();
    let all_rows = |rows: &Vec<Vec<f64>>| series(&names, 0, rows);
    Ok(Ensemble {
        trajectory: Trajectory {
            t: times.clone().into(),
            states: series(declared, 0, &found.paths[0]),
        },
        columns: series(&columns, declared.len(), &found.paths[0]),
        mean: all_rows(&found.mean),
        variance: all_rows(&found.variance),
        variance_error: all_rows(&found.variance_error),
        quantiles: Named::new(&dynamics::Ensemble::LEVELS, found.quantiles.iter().map(all_rows)),
        paths: found.paths.iter().map(all_rows).collect(),
        runs,
        seed,
        step: found.step,
        step_error: found.step_error,
        transformations: crate::TransformationRecord::from_all(&found.transformations),
        warnings: diagnostics.warnings,
        provenance: Provenance::of_ensemble(model, runs, seed, found.step),
    })
}

/// Returns the settings of the ensemble that `options` describe, with the definitions `columns`.
fn settings(options: &SimulateOptions, columns: &[String]) -> dynamics::Ensemble {
    let mut settings = dynamics::Ensemble::new(options.runs.unwrap_or(1))
        .seed(options.seed.unwrap_or(0))
        .start(options.from)
        .max_step(options.solver.longest_step())
        .quantities(columns);
    if let Some(step) = options.step {
        settings = settings.step(step);
    }
    if let Some(paths) = options.paths {
        settings = settings.paths(paths.max(1));
    }
    settings
}

/// Has `workers` simulate `runs` with this `step`. Returns the runs of each job with their outputs.
fn on_workers(
    workers: &dyn Workers,
    step: f64,
    runs: Range<usize>,
) -> Result<Vec<(Range<usize>, Vec<f64>)>> {
    /// The fewest runs that are worth a job.
    const RUNS_IN_JOB: usize = 256;
    let parts = jobs::split(runs, RUNS_IN_JOB);
    let job = |part: &Range<usize>| Message::of([step, part.start as f64, part.end as f64]);
    let replies = workers.run(parts.iter().map(job).collect())?;
    Ok(parts.into_iter().zip(replies.into_iter().map(|reply| reply.numbers)).collect())
}

/// Does a job of [`ensemble`]. If a run fails the reply is empty, and the sender repeats the job to
/// learn the cause.
pub fn ensemble_job(model: &Model, options: &SimulateOptions, job: &Message) -> Result<Message> {
    let (columns, mut job) = (options.canonical_columns(model), job.reader());
    let times = options.times(model.state_names().len() + columns.len())?;
    let (step, runs) = (job.number()?, job.count()?..job.count()?);
    Ok(Message::of(
        settings(options, &columns).outputs(model, &times, step, runs).unwrap_or_default(),
    ))
}

/// Returns a table with the time and the first run of each state and definition. With several runs,
/// each is followed by its mean, variance and quantiles.
fn table(ensemble: &Ensemble) -> Table {
    let mut table = Table::new().with_numbers("t", ensemble.trajectory.t.iter().copied());
    for (row, name) in ensemble.mean.names.iter().enumerate() {
        table = table.with_numbers(name, ensemble.paths[0].values.row(row).to_vec());
        let levels = dynamics::Ensemble::LEVELS.map(|level| format!("q{:02.0}", 100.0 * level));
        let moments =
            [("mean".to_string(), &ensemble.mean), ("variance".into(), &ensemble.variance)];
        for (suffix, series) in moments
            .into_iter()
            .chain(levels.into_iter().zip(ensemble.quantiles.values()))
            .filter(|_| ensemble.runs > 1)
        {
            table =
                table.with_numbers(&format!("{name}_{suffix}"), series.values.row(row).to_vec());
        }
    }
    table
}

impl_outcome!(Ensemble, table);

/// Writes a few evenly spaced rows, or with `{:#}` all rows.
impl fmt::Display for Ensemble {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = Table::new().with_numbers("t", self.trajectory.t.iter().copied());
        for (row, name) in self.mean.names.iter().enumerate() {
            let column = |series: &Series| series.values.row(row).to_vec();
            shown = match self.runs {
                1 => shown.with_numbers(name, column(&self.mean)),
                _ => shown
                    .with_numbers(&format!("{name}_mean"), column(&self.mean))
                    .with_numbers(&format!("{name}_variance"), column(&self.variance)),
            };
        }
        write!(out, "{}", shown.aligned(max_rows(out)))?;
        let (seed, step) = (self.seed, rounded(self.step, 6));
        match self.runs {
            1 => writeln!(
                out,
                "One run with the seed {seed} and steps of {step}; --runs gives the statistics of \
                 many."
            ),
            runs => writeln!(
                out,
                "{runs} runs with the seed {seed} and steps of {step}; --json and --out also give \
                 quantiles and paths."
            ),
        }
    }
}
