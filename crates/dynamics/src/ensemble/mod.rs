//! Monte Carlo ensembles of stochastic delay equations, and their statistics.
//!
//! The equations are `dxᵢ = fᵢ dt + gᵢ dWᵢ` in Itô's sense, with an independent Wiener process for
//! each state. The drift `f` and the noise coefficient `g` may depend on the time and the past.
//!
//! | Module | Holds |
//! |---|---|
//! | `system` | The equations, prepared for stepping |
//! | `noise`, `batch` | One step of the noise, and one whole step of a block of runs |
//! | `forcing` | The averaging of the drift over steps in which the forcing is not smooth |
//! | `normals`, `paths` | The random numbers, and whole runs on a fixed grid |
//! | `step_size` | The choice of the step, from trial runs |
//! | `statistics` | Moments and quantiles in bounded memory |
//!
//! The runs are computed in parallel, a chunk at a time, and enter the statistics in the order of
//! their numbers. So no result depends on the number of threads.

mod batch;
mod forcing;
mod noise;
mod normals;
mod paths;
mod statistics;
mod step_size;
mod system;

use crate::{DynamicsError, bad_input};
use dde_core::internal::Task;
use dde_core::{Feature, Model};
use forcing::ForcingBreakpoints;
use paths::{BLOCK, Outputs, TimeGrid};
use rayon::prelude::*;
use stability::internal::require;
use statistics::RunningStatistics;
use std::ops::Range;
use system::StochasticSystem;

/// The number of runs that are computed, and held in memory, at a time. Each thread takes that many
/// if their outputs fit within [`MAX_VALUES`].
const RUNS_IN_CHUNK: usize = 4 * BLOCK;

/// The most output values that may be in memory at a time, over all stored runs.
const MAX_VALUES: usize = 50_000_000;

/// The settings of an ensemble: many runs of a model with noise.
///
/// A run depends only on the seed, its own number and the step. No result depends on the number of
/// threads.
#[derive(Clone, Debug, PartialEq)]
pub struct Ensemble {
    runs: usize,
    seed: u64,
    start: f64,
    step: Option<f64>,
    max_step: f64,
    max_steps_of_run: f64,
    paths: usize,
    quantities: Vec<String>,
}

/// A table with a row for each state and then each quantity, and a column for each output time.
type ValueTable = Vec<Vec<f64>>;

/// A function that has the runs in a range simulated elsewhere, with a given step. It returns the
/// parts of the range in order, each with what [`Ensemble::outputs`] gives for it.
type Elsewhere<'a, E> = &'a dyn Fn(f64, Range<usize>) -> Result<Vec<(Range<usize>, Vec<f64>)>, E>;

/// The statistics of an ensemble. Each table has a row for each state and then each quantity, and a
/// column for each output time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The sample mean.
    pub mean: ValueTable,
    /// The unbiased sample variance; NaN for one run.
    pub variance: ValueTable,
    /// The standard error of the sample variance.
    pub variance_error: ValueTable,
    /// One table of quantiles for each of [`Ensemble::LEVELS`]. Above 256 runs they are
    /// interpolated from a histogram.
    pub quantiles: Vec<ValueTable>,
    /// One table for each of the first runs, as many as [`Ensemble::paths`] asks for.
    pub paths: Vec<ValueTable>,
    /// The time step that was used.
    pub step: f64,
    /// An estimate of the weak error: the change of the mean or the standard deviation in trial
    /// runs when the step is doubled. It is relative to their largest values, and leaves out what
    /// sampling error can explain.
    pub step_error: f64,
    /// Whether the step passes the tests of an automatic step: `step_error` is at most 0.001,
    /// single paths change little when the step is doubled, and narrow features in time are
    /// resolved.
    pub is_resolved: bool,
    /// Whether steps may pass over switches in time. That is so if the noise itself switches, or if
    /// the switches of the drift could not all be located, as when the run without noise fails.
    pub may_miss_switches: bool,
    /// Other warnings about the result.
    pub warnings: Vec<dde_core::Warning>,
    /// The transformations that were applied to the equations as written.
    pub transformations: Vec<dde_core::Transformation>,
}

impl Ensemble {
    /// The probabilities at which quantiles are taken.
    pub const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

    /// Creates an ensemble of `runs` runs from time 0 with the seed 0, which keeps the paths of the
    /// first five.
    pub fn new(runs: usize) -> Self {
        Self {
            runs,
            seed: 0,
            start: 0.0,
            step: None,
            max_step: f64::INFINITY,
            max_steps_of_run: f64::INFINITY,
            paths: 5,
            quantities: Vec::new(),
        }
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the time at which the runs start.
    pub fn start(self, start: f64) -> Self {
        Self { start, ..self }
    }

    /// Fixes the time step. By default the step is halved until trial runs hardly change.
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// Sets an upper limit on the automatically chosen step.
    pub fn max_step(self, max_step: f64) -> Self {
        Self { max_step, ..self }
    }

    /// Sets the most steps that one run may take. An ensemble that needs more is refused.
    #[doc(hidden)]
    pub fn max_steps_of_run(self, max_steps_of_run: f64) -> Self {
        Self { max_steps_of_run, ..self }
    }

    /// Sets how many of the first runs are kept.
    pub fn paths(self, paths: usize) -> Self {
        Self { paths, ..self }
    }

    /// Sets the named quantities of the model that are reported after the states.
    pub fn quantities(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { quantities: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Fails unless the model, the settings and the output `times` are valid. `width` is the number
    /// of states and quantities.
    fn check(&self, model: &Model, times: &[f64], width: usize) -> Result<(), DynamicsError> {
        require(model, Task::Ensemble)?;
        let stored_runs = self.runs.min(RUNS_IN_CHUNK).saturating_add(self.paths.min(self.runs));
        let cause = if !model.has(Feature::Noise) {
            "the model has no [noise], so all its runs are the same".into()
        } else if self.runs == 0 {
            "an ensemble needs at least one run".into()
        } else if times.is_empty() || !times.iter().all(|t| (self.start..f64::INFINITY).contains(t))
        {
            format!("the output times must be finite, and not before the start at {}", self.start)
        } else if !(self.step.is_none_or(|step| step > 0.0 && step.is_finite())
            && self.max_step > 0.0)
        {
            "a step must be positive".into()
        } else if stored_runs.saturating_mul(width).saturating_mul(times.len()) > MAX_VALUES {
            format!(
                "the output would hold more than {MAX_VALUES} numbers at once; ask for fewer times \
                 or paths"
            )
        } else {
            return Ok(());
        };
        Err(bad_input(cause))
    }

    /// Simulates the ensemble, and returns its statistics at `times`, which may be in any order.
    /// `progress` is called with the number of runs that have finished since its last call.
    ///
    /// # Errors
    ///
    /// - [`DynamicsError::Stability`] if the model has no noise or is of a kind that ensembles do
    ///   not cover, a quantity is unknown, a constant delay is negative or not finite, or the
    ///   kernel of an integral to infinity does not decay. Also if there are no runs or no times, a
    ///   time is before the start or not finite, a step is not positive, or the runs would take too
    ///   many steps or too much memory.
    /// - [`DynamicsError::RunFailed`] if the state of a run stops being finite.
    pub fn run(
        &self,
        model: &Model,
        times: &[f64],
        progress: impl Fn(usize),
    ) -> Result<Moments, DynamicsError> {
        self.run_elsewhere(model, times, progress, None)
    }

    /// Checks the input, and prepares the equations. Also returns the output times in order.
    fn prepare(
        &self,
        model: &Model,
        times: &[f64],
    ) -> Result<(StochasticSystem, Vec<f64>), DynamicsError> {
        self.check(model, times, model.state_names().len() + self.quantities.len())?;
        let mut sorted = times.to_vec();
        sorted.sort_by(f64::total_cmp);
        let breakpoints =
            ForcingBreakpoints::new(model, self.start, sorted[times.len() - 1], self.max_step);
        Ok((
            StochasticSystem::new(model, &self.quantities, self.start, breakpoints, self.seed)?,
            sorted,
        ))
    }

    /// Simulates the `runs` with this `step`, and returns their values cell by cell.
    #[doc(hidden)]
    pub fn outputs(
        &self,
        model: &Model,
        times: &[f64],
        step: f64,
        runs: Range<usize>,
    ) -> Result<Vec<f64>, DynamicsError> {
        let (system, sorted) = self.prepare(model, times)?;
        let [blocks] = system.run(runs, [TimeGrid { step, parts: 1 }], &sorted)?;
        let cells = 0..blocks.first().map_or(0, Outputs::cells);
        Ok(cells
            .flat_map(|cell| blocks.iter().flat_map(move |block| block.cell(cell)))
            .copied()
            .collect())
    }

    /// Does the work of [`run`](Self::run), and has the runs simulated `elsewhere` if that is given.
    #[doc(hidden)]
    pub fn run_elsewhere<E: From<DynamicsError>>(
        &self,
        model: &Model,
        times: &[f64],
        progress: impl Fn(usize),
        elsewhere: Option<Elsewhere<'_, E>>,
    ) -> Result<Moments, E> {
        let (system, sorted) = self.prepare(model, times)?;
        let (width, end) =
            (model.state_names().len() + self.quantities.len(), sorted[times.len() - 1]);
        let choice = step_size::choose(&system, self.step, self.max_step, end)?;
        let steps = (end - self.start) / choice.step;
        if steps > self.max_steps_of_run {
            return Err(bad_input(format!(
                "each run would take {steps:.0} steps, but with this many runs the budget is {:.0} \
                 steps for each",
                self.max_steps_of_run
            ))
            .into());
        }
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));

        let grid = TimeGrid { step: choice.step, parts: 1 };

        // A cell is one state or quantity at one time, at the index `time * width + row`.
        let mut statistics = vec![RunningStatistics::default(); width * times.len()];
        let mut paths: Vec<Vec<f64>> = Vec::new();
        let fitting = MAX_VALUES / (RUNS_IN_CHUNK * statistics.len());
        let processors =
            if elsewhere.is_some() { usize::MAX } else { rayon::current_num_threads() };
        let chunk = RUNS_IN_CHUNK * fitting.clamp(1, processors);
        for first in (0..self.runs).step_by(chunk) {
            let count = (self.runs - first).min(chunk);
            let parts = match elsewhere {
                Some(simulate) => simulate(choice.step, first..first + count)?,
                None => vec![(first..first + count, Vec::new())],
            };
            let mut blocks = Vec::new();
            for (runs, values) in parts {
                match values.len() == runs.len() * statistics.len() {
                    true => blocks.push(Outputs::new(runs.len(), values)),
                    false => {
                        blocks.extend(system.run(runs, [grid], &sorted)?.into_iter().flatten())
                    }
                }
            }
            statistics.par_iter_mut().enumerate().for_each(|(cell, own)| {
                blocks.iter().for_each(|block| own.add(block.cell(cell)));
            });
            let runs = blocks
                .iter()
                .flat_map(|block| (0..block.cell(0).len()).map(move |run| (block, run)));
            let kept = runs.take(self.paths.saturating_sub(first));
            paths.extend(kept.map(|(block, run)| {
                (0..block.cells()).map(|cell| block.cell(cell)[run]).collect()
            }));
            progress(count);
        }

        let table = |of_cell: &dyn Fn(usize) -> f64| {
            let mut rows = vec![vec![f64::NAN; times.len()]; width];
            for (cell, &index) in (0..).step_by(width).zip(&order) {
                (0..width).for_each(|i| rows[i][index] = of_cell(cell + i));
            }
            rows
        };
        Ok(Moments {
            mean: table(&|cell| statistics[cell].mean()),
            variance: table(&|cell| statistics[cell].variance()),
            variance_error: table(&|cell| statistics[cell].variance_error()),
            quantiles: Self::LEVELS
                .iter()
                .map(|&level| table(&|cell| statistics[cell].quantile(level)))
                .collect(),
            paths: paths.iter().map(|path| table(&|cell| path[cell])).collect(),
            step: choice.step,
            step_error: choice.error,
            is_resolved: choice.is_resolved,
            may_miss_switches: !system.breakpoints.are_complete || system.has_timed_noise(),
            warnings: model.sample_range_warnings(self.start, end),
            transformations: system.structure.form.transformations.clone(),
        })
    }
}
