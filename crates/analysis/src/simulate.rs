//! One run in time.

use crate::anatomy::{marked, write_populations};
use crate::error::{AnalysisError, Result};
use crate::observer::{Journal, Observer};
use crate::outcome::{Provenance, outcome};
use crate::table::Table;
use crate::text::rounded;
use crate::trajectory::{Series, Trajectory};
use crate::values::State;
use dde_core::internal::{Readout, is_same_time};
use dde_core::{Model, SolveError, Solver, Step, Summary};
use dde_math::spaced;
use ndarray::{Array2, Axis};
use serde::{Serialize, Serializer};
use std::fmt;
use std::time::Instant;

/// The most numbers that one run may be asked for.
const MOST_VALUES: usize = 50_000_000;
const DEFAULT_POINTS: usize = 1001;
/// Progress is counted in this many parts of the run.
const PARTS: usize = 1000;
/// The text shows so many rows unless told otherwise, and so many events and logarithms.
const ROWS_SHOWN: usize = 21;
const EVENTS_SHOWN: usize = 20;
const LOGARITHMS_SHOWN: usize = 5;

/// The options of [`simulate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The time at which the run starts.
    pub from: f64,
    /// The time at which it ends.
    pub to: f64,
    /// The output times, in any order. If there are none, they are evenly spaced.
    pub at: Vec<f64>,
    /// How many evenly spaced times; 1,001 by default.
    pub points: Option<usize>,
    /// The definitions to give beside the states.
    pub columns: Vec<String>,
    /// The solver.
    pub solver: Solver,
}

impl SimulateOptions {
    /// A run from 0 to this time.
    pub fn new(to: f64) -> Self {
        Self {
            from: 0.0,
            to,
            at: Vec::new(),
            points: None,
            columns: Vec::new(),
            solver: Solver::new(),
        }
    }

    /// The output times, for so many values at each.
    fn times(&self, width: usize) -> Result<Vec<f64>> {
        let Self { from, to, .. } = *self;
        let refuse = |cause: String| Err(AnalysisError::Input(cause));
        let points = self.points.unwrap_or(DEFAULT_POINTS);
        if points < 2 || points.saturating_mul(width + 1) > MOST_VALUES {
            return refuse(format!(
                "--points must be at least 2, and give no more than the limit of {MOST_VALUES} numbers"
            ));
        }
        if self.at.is_empty() {
            return Ok((0..points).map(|k| spaced(from, to, k, points)).collect());
        }
        if self.points.is_some() {
            return refuse("give either `at` or `points`, not both".into());
        }
        // Three times 0.1 is meant as the end of a run to 0.3.
        let snapped =
            |&t: &f64| [from, to].into_iter().find(|&end| is_same_time(end, t)).unwrap_or(t);
        let times: Vec<f64> = self.at.iter().map(snapped).collect();
        match times.iter().find(|t| from < to && !(from..=to).contains(t)) {
            Some(outside) => {
                refuse(format!("--at {outside} lies outside the run, from {from} to {to}"))
            }
            None => Ok(times),
        }
    }
}

/// A run, or as much of it as could be computed.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// The states at the output times that were reached.
    #[serde(flatten)]
    pub trajectory: Trajectory,
    /// The events that fired.
    pub events: Vec<FiredEvent>,
    /// The definitions that were asked for.
    pub columns: Series,
    /// The states that are taken as never negative.
    pub populations: Vec<String>,
    /// How the run went, unless it failed.
    #[serde(flatten)]
    pub completion: Option<Completion>,
    /// Why it failed, if it did.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_message")]
    pub error: Option<SolveError>,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
    #[serde(skip)]
    declares_populations: bool,
    #[serde(skip)]
    provenance: Provenance,
}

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
    /// The time.
    pub t: f64,
    /// Its number in the model, from 1.
    pub event: usize,
    /// The state then.
    pub state: State,
}

/// How a run went.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Completion {
    /// Whether an event stopped it.
    pub stopped: bool,
    /// The populations that turned to their logarithms.
    pub logarithms: Vec<LogarithmTaken>,
    /// What it cost.
    pub stats: Statistics,
}

/// A population that turned to its logarithm.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LogarithmTaken {
    /// Its name.
    pub state: String,
    /// The time at which it did.
    pub from: f64,
}

/// What a run cost.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The steps that were accepted.
    pub steps: u64,
    /// Those that were rejected.
    pub rejected: u64,
    /// The accepted steps that were implicit.
    pub implicit_steps: u64,
    /// Those that were Taylor steps.
    pub taylor_steps: u64,
    /// The evaluations of the right-hand side.
    pub rhs_evals: u64,
    /// The Jacobians.
    pub jacobians: u64,
    /// The time that it took.
    pub seconds: f64,
}

/// Takes the output as the steps pass. The times may be in any order.
struct Recorder {
    readout: Readout,
    times: Vec<f64>,
    /// The places of the times that are still to come, latest first.
    pending: Vec<usize>,
    /// The states and then the definitions, with a column for each time.
    values: Array2<f64>,
}

impl Recorder {
    fn new(readout: Readout, times: Vec<f64>, width: usize) -> Self {
        let mut pending: Vec<usize> = (0..times.len()).collect();
        pending.sort_by(|&a, &b| times[b].total_cmp(&times[a]));
        Self { readout, pending, values: Array2::zeros((width, times.len())), times }
    }

    fn store(&mut self, place: usize, t: f64, state: &[f64]) {
        let values = state.iter().copied().chain(self.readout.at(t, state));
        self.values.column_mut(place).iter_mut().zip(values).for_each(|(stored, x)| *stored = x);
    }

    fn add(&mut self, step: &Step<'_>) {
        self.readout.add(step);
        while let Some(place) = self.pending.pop_if(|place| step.outlasts(self.times[*place])) {
            let t = self.times[place];
            self.store(place, t, &step.at(t));
        }
    }

    /// The times that were reached, and their values. With `includes_end`, the end is one of them.
    fn finish(mut self, end: f64, state: &[f64], includes_end: bool) -> (Vec<f64>, Array2<f64>) {
        if let Some(&next) = self.pending.last().filter(|_| includes_end) {
            self.times[next] = end;
        }
        while let Some(place) = self.pending.pop_if(|place| is_same_time(self.times[*place], end)) {
            self.store(place, end, state);
        }
        if self.pending.is_empty() {
            return (self.times, self.values);
        }
        self.pending.sort_unstable();
        let is_reached = |place: &usize| self.pending.binary_search(place).is_err();
        let reached: Vec<usize> = (0..self.times.len()).filter(is_reached).collect();
        (
            reached.iter().map(|&place| self.times[place]).collect(),
            self.values.select(Axis(1), &reached),
        )
    }
}

/// Integrates a model. A run that fails on the way still gives what it computed, with the
/// [`error`](Simulation::error).
pub fn simulate(
    model: &Model,
    options: &SimulateOptions,
    observer: &dyn Observer,
) -> Result<Simulation> {
    let SimulateOptions { from, to, .. } = *options;
    let mut journal = Journal::new(model, observer);
    let solver = options.solver.clone().start(from);
    let columns: Vec<String> =
        options.columns.iter().map(|name| model_file::canonical_name(name)).collect();
    let states = model.state_names().len();
    let width = states + columns.len();
    let mut recorder =
        Recorder::new(Readout::new(model, &columns, from)?, options.times(width)?, width);

    observer.counted_stage("simulating", PARTS);
    let mut parts_done = 0;
    let started = Instant::now();
    let run = solver.observe(model, to, |step| {
        recorder.add(step);
        let parts = (PARTS as f64 * (step.end() - from) / (to - from)) as usize;
        if parts > parts_done {
            observer.advance(parts - parts_done);
            parts_done = parts;
        }
    });
    let seconds = started.elapsed().as_secs_f64();

    let (end, last_state) = match &run {
        Ok(Summary { time, state, .. }) | Err(SolveError::Stopped { time, state, .. }) => {
            (*time, state)
        }
        Err(error) => return Err(error.clone().into()),
    };
    let (times, mut values) = recorder.finish(end, last_state, options.at.is_empty());
    if let Ok(summary) = &run {
        journal.warn_all(&summary.warnings);
        if times.len() < options.at.len() {
            journal
                .warn(format!("an event stops the run at t = {end}, so later times are left out"));
        }
    }
    let quantities = values.slice_axis(Axis(0), (states..).into()).to_owned();
    values.slice_axis_inplace(Axis(0), (..states).into());
    let fired = run.iter().flat_map(|summary| &summary.events).map(|event| FiredEvent {
        t: event.time,
        event: event.event + 1,
        state: State::of(model, &event.state),
    });
    Ok(Simulation {
        trajectory: Trajectory {
            t: times.into(),
            states: Series { names: model.state_names().to_vec(), values },
        },
        events: fired.collect(),
        columns: Series { names: columns, values: quantities },
        populations: marked(model, &model.positive_states()),
        completion: run.as_ref().ok().map(|summary| Completion::new(model, summary, seconds)),
        error: run.err(),
        warnings: journal.warnings,
        declares_populations: model.declares_populations(),
        provenance: Provenance::new(model, Some(&solver)),
    })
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
        writeln!(out, ", {} evaluations", self.stats.rhs_evals)
    }
}

fn table(run: &Simulation) -> Table {
    run.columns.add_to(run.trajectory.table())
}

outcome!(Simulation, table);

/// It shows a few evenly spread rows, and with `{:#}` all.
impl fmt::Display for Simulation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let most_rows = if out.alternate() { usize::MAX } else { ROWS_SHOWN };
        write!(out, "{}", table(self).aligned(most_rows))?;
        for event in self.events.iter().take(EVENTS_SHOWN) {
            writeln!(out, "Event {} at t = {}", event.event, rounded(event.t, 11))?;
        }
        if self.events.len() > EVENTS_SHOWN {
            writeln!(out, "({} events in all)", self.events.len())?;
        }
        if let Some(completion) = &self.completion {
            write!(out, "{completion}")?;
        }
        write_populations(out, &self.populations, self.declares_populations)
    }
}
