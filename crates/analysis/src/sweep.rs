//! The `sweep` command: simulations at evenly spaced values of a parameter, whose extrema form a
//! bifurcation diagram.
//!
//! Each run starts from the model's history, and its extrema are taken after a transient.
//! [`SweepPlan`] delivers the runs in batches, so that a long sweep needs bounded memory.

use crate::diagnostics::Diagnostics;
use crate::error::{AnalysisError, Result};
use crate::jobs::{self, Message, Workers};
use crate::observer::Observer;
use crate::outcome::{Provenance, SweepSettings, impl_outcome};
use crate::sweep_run::{Extremes, SweepRun, summarized_warnings};
use crate::table::Table;
use crate::text::rounded;
use crate::values::State;
use dde_core::{Model, SolveError, Solver};
use dde_math::LANES;
use ndarray::{Array1, Array2};
use serde::Serialize;
use stability::Vary;
use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;

/// The maximum number of parameter values.
const MAX_POINTS: usize = 1_000_000_000;
/// The maximum number of peaks kept for each state of a run.
const MAX_PEAKS: usize = 1000;
/// The maximum number of warnings, as each batch may repeat those of the last.
const MAX_WARNINGS: usize = 6;
/// The number of runs that are delivered at a time.
const CHUNK: usize = dynamics::Sweep::CHUNK_POINTS;
/// The number of chunks that workers compute at a time.
const CHUNKS_FOR_WORKERS: usize = 64;
/// The approximate number of runs that the text of a sweep shows.
const ROWS_SHOWN: usize = 25;

/// The options of [`sweep`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweepOptions {
    /// The parameter to vary, and its range.
    pub vary: Vary,
    /// The number of evenly spaced parameter values.
    pub points: usize,
    /// The time at which each run ends; by default 600 times the model's time scale.
    pub to: Option<f64>,
    /// The end of the transient, after which extrema are taken; by default two thirds of the run.
    pub after: Option<f64>,
    /// The number of each state's last peaks and troughs (local maxima and minima) to keep.
    pub peaks: usize,
    /// The pair `(i, n)`, which splits the sweep into `n` parts and computes part `i`. Parts count
    /// from 1, and 0 also means the last part.
    pub shard: (usize, usize),
    /// The method and the tolerances of the integration.
    pub solver: Solver,
}

impl SweepOptions {
    /// Returns the default options: the whole range at 200 values, with 32 peaks kept.
    pub fn new(vary: Vary) -> Self {
        Self {
            vary,
            points: 200,
            to: None,
            after: None,
            peaks: 32,
            shard: (1, 1),
            solver: Solver::new(),
        }
    }
}

/// The extrema of simulations over a range of a parameter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The name of the varied parameter.
    pub parameter: String,
    /// The time after which extrema were taken.
    pub after: f64,
    /// The time at which each run ended.
    pub to: f64,
    /// The runs, in increasing order of the parameter.
    pub points: Vec<SweepRun>,
    /// The number of runs that failed.
    pub failed: usize,
    /// The warnings that were raised while the result was computed.
    pub warnings: Vec<String>,
    /// The indices of this shard's runs in the whole sweep, including runs that `points` omits.
    #[serde(skip)]
    indices: Range<usize>,
    #[serde(skip)]
    model: Model,
    #[serde(skip)]
    provenance: Provenance,
}

/// Simulates a model over a range of a parameter, and keeps the extrema of every run. [`SweepPlan`]
/// does the same in bounded memory.
///
/// A run that fails is recorded in its [`SweepRun`], and is no error.
///
/// # Errors
///
/// Any error of [`SweepPlan::new`].
pub fn sweep(model: &Model, options: &SweepOptions, observer: &dyn Observer) -> Result<Sweep> {
    let mut points = Vec::new();
    let summary = SweepPlan::new(model, options)?.run(observer, |batch| {
        points.extend(batch.points);
        Ok::<_, AnalysisError>(())
    })?;
    Ok(Sweep { points, ..summary })
}

/// A sweep whose options have been validated, ready to be run in batches.
#[derive(Clone, Debug)]
pub struct SweepPlan {
    sweep: dynamics::Sweep,
    empty: Sweep,
}

impl SweepPlan {
    /// Validates the options, without running the sweep.
    ///
    /// # Errors
    ///
    /// - [`AnalysisError::Input`] if `points` exceeds 10⁹, `peaks` exceeds 1,000, or the shard does
    ///   not exist.
    /// - [`AnalysisError::Dynamics`] if the range is invalid or names no parameter, `points` is
    ///   zero, or the transient does not end within the run.
    /// - [`AnalysisError::Solve`] if the solver refuses its settings or the model at an end of the
    ///   range.
    pub fn new(model: &Model, options: &SweepOptions) -> Result<Self> {
        let SweepOptions { vary, points, peaks, shard: (part, parts), .. } = options;
        let refuse = |cause: String| Err(AnalysisError::Input(cause));
        if *points > MAX_POINTS {
            return refuse(format!("--points exceeds the limit of {MAX_POINTS}"));
        }
        if *peaks > MAX_PEAKS {
            return refuse(format!("--peaks exceeds the limit of {MAX_PEAKS}"));
        }
        if *parts == 0 || part > parts {
            return refuse("a shard must be i/n, with n at least 1 and i at most n".into());
        }
        let solver = options.solver.clone().extrema_kept(*peaks);
        let index = part.checked_sub(1).unwrap_or(parts - 1);
        let mut sweep = dynamics::Sweep::new(&model.without_noise(), vary)?
            .points(*points)
            .solver(solver.clone())
            .shard(index, *parts);
        if let Some(end) = options.to {
            sweep = sweep.end(end);
        }
        if let Some(after) = options.after {
            sweep = sweep.transient(after);
        }
        let indices = sweep.indices()?;
        let (after, to) = sweep.window();
        // A trial with no steps refuses bad settings before any output. They would otherwise be
        // reported as a failure of every run.
        for value in [vary.low(), vary.high()] {
            let trial =
                solver.clone().max_steps(0).observe(&model.with(vary.name(), value)?, to, |_| {});
            if let Err(error @ SolveError::Input(_)) = trial {
                return Err(error.into());
            }
        }
        let parameter = vary.name().to_string();
        let mut provenance = Provenance::new(model, Some(&solver));
        provenance.sweep = Some(SweepSettings {
            parameter: parameter.clone(),
            low: vary.low(),
            high: vary.high(),
            points: *points,
            after,
            to,
        });
        let empty = Sweep {
            parameter,
            after,
            to,
            points: Vec::new(),
            failed: 0,
            warnings: Vec::new(),
            indices,
            model: model.clone(),
            provenance,
        };
        Ok(Self { sweep, empty })
    }

    /// Returns the result with its settings but no runs.
    pub fn empty(&self) -> &Sweep {
        &self.empty
    }

    /// Runs the sweep, and passes each batch of runs to `take`. Returns a summary that has the
    /// warnings, the number of failures and only those runs that its text shows.
    ///
    /// # Errors
    ///
    /// The first error that `take` returns, which ends the sweep.
    pub fn run<E: From<AnalysisError>>(
        &self,
        observer: &dyn Observer,
        mut take: impl FnMut(Sweep) -> std::result::Result<(), E>,
    ) -> std::result::Result<Sweep, E> {
        let mut summary = self.empty.clone();
        let mut diagnostics =
            Diagnostics::new(&summary.model, dde_core::internal::Task::Run, observer);
        observer.counted_stage("simulating", summary.indices.len());
        let mut pending = VecDeque::new();
        for first in summary.indices.clone().step_by(CHUNK) {
            if pending.is_empty() {
                pending = self.runs_from(first, observer.workers())?.into();
            }
            let points = Vec::from_iter(pending.drain(..pending.len().min(CHUNK)));
            let room = MAX_WARNINGS.saturating_sub(diagnostics.warnings.len());
            diagnostics
                .warn_all(summarized_warnings(&summary.parameter, &points).into_iter().take(room));
            observer.advance(points.len());
            let failed = points.iter().filter(|run| run.error.is_some()).count();
            summary.failed += failed;
            summary.points.extend(points.iter().filter(|run| self.empty.shows(run)).cloned());
            take(Sweep { points, failed, ..self.empty.clone() })?;
        }
        Ok(Sweep { warnings: diagnostics.warnings, ..summary })
    }

    /// Computes some whole chunks of runs from the index `first` on, by `workers` if there are any.
    fn runs_from(&self, first: usize, workers: Option<&dyn Workers>) -> Result<Vec<SweepRun>> {
        let Sweep { model, indices, .. } = &self.empty;
        let Some(workers) = workers else {
            return Ok(self.runs(first..indices.end.min(first + CHUNK)));
        };
        let parts = jobs::split(first..indices.end.min(first + CHUNKS_FOR_WORKERS * CHUNK), LANES);
        let job = |part: &Range<usize>| Message::of([part.start as f64, part.end as f64]);
        let mut runs = Vec::new();
        for (part, reply) in parts.iter().zip(workers.run(parts.iter().map(job).collect())?) {
            let mut reply = reply.reader();
            for _ in part.clone() {
                runs.push(SweepRun::read(model, &mut reply)?);
            }
        }
        Ok(runs)
    }

    /// Computes the runs with these `indices` here.
    fn runs(&self, indices: Range<usize>) -> Vec<SweepRun> {
        self.sweep
            .run_part(indices)
            .iter()
            .map(|point| SweepRun::new(&self.empty.model, point))
            .collect()
    }
}

/// Does a job of [`sweep`].
pub fn sweep_job(model: &Model, options: &SweepOptions, job: &Message) -> Result<Message> {
    let (mut job, mut reply) = (job.reader(), Message::default());
    SweepPlan::new(model, options)?
        .runs(job.count()?..job.count()?)
        .iter()
        .for_each(|run| run.write(&mut reply));
    Ok(reply)
}

impl Sweep {
    /// Returns the names of the states.
    pub fn state_names(&self) -> &[String] {
        self.model.declared_states()
    }

    /// Returns the value of the parameter in each run.
    pub fn values(&self) -> Array1<f64> {
        self.points.iter().map(|run| run.value).collect()
    }

    /// Returns the minima, with a row for each state and a column for each run; NaN for a failed
    /// run.
    pub fn min(&self) -> Array2<f64> {
        self.by_state(|extremes| &extremes.min)
    }

    /// Returns the maxima, with a row for each state and a column for each run; NaN for a failed
    /// run.
    pub fn max(&self) -> Array2<f64> {
        self.by_state(|extremes| &extremes.max)
    }

    fn by_state(&self, extreme: fn(&Extremes) -> &State) -> Array2<f64> {
        Array2::from_shape_fn((self.state_names().len(), self.points.len()), |(state, run)| {
            self.points[run]
                .extremes
                .as_ref()
                .map_or(f64::NAN, |extremes| extreme(extremes).at(state))
        })
    }

    /// Returns `true` if there was at least one run and every run failed.
    pub fn has_failed(&self) -> bool {
        self.failed > 0 && self.failed == self.indices.len()
    }

    /// Returns `true` if the text shows this run. It shows evenly spaced runs and the last.
    fn shows(&self, run: &SweepRun) -> bool {
        let spacing = self.indices.len().div_ceil(ROWS_SHOWN);
        (run.index - self.indices.start).is_multiple_of(spacing)
            || run.index + 1 == self.indices.end
    }
}

/// Returns the extrema of all runs in the layout [`Sweep`](crate::Layout::Sweep).
fn table(sweep: &Sweep) -> Table {
    Table::of_distinct_extrema(sweep.state_names(), &sweep.parameter, &sweep.points)
}

impl_outcome!(Sweep, table);

impl fmt::Display for Sweep {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points = self.points.iter().filter(|run| self.shows(run)).cloned().collect();
        let shown = Self { points, warnings: Vec::new(), ..self.clone() };
        let (min, max) = (shown.min(), shown.max());
        let mut table = Table::new().with_numbers(&self.parameter, shown.values());
        for (state, name) in self.state_names().iter().enumerate() {
            table = table.with_numbers(&format!("{name}_min"), min.row(state).to_vec());
            table = table.with_numbers(&format!("{name}_max"), max.row(state).to_vec());
        }
        writeln!(
            out,
            "{table}Minima and maxima for t from {} to {}; {} of {} runs are shown, and {} failed.",
            rounded(self.after, 6),
            rounded(self.to, 6),
            shown.points.len(),
            self.indices.len(),
            self.failed
        )
    }
}
