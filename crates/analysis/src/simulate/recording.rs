//! The recording of one integration at its output times, from the dense output of each step.

use super::SimulateOptions;
use crate::error::Result;
use crate::observer::Observer;
use dde_core::internal::{QuantitySampler, is_same_time};
use dde_core::{Model, SolveError, Step, Summary};
use ndarray::{Array2, Axis};
use std::time::Instant;

/// The number of equal parts of the time interval in which progress is reported.
const PROGRESS_PARTS: usize = 1000;

/// The output of one integration, up to the time that it reached.
pub(crate) struct Recording {
    /// The output times that were reached.
    pub(crate) times: Vec<f64>,
    /// The values, with a row for each state and then each definition, and a column for each time.
    pub(crate) values: Array2<f64>,
    /// The solver's summary, or the error that stopped the integration.
    pub(crate) run: std::result::Result<Summary, SolveError>,
    /// The elapsed wall-clock time.
    pub(crate) seconds: f64,
    /// The minimum and maximum of each state at the ends of the steps; empty unless sensitivities
    /// are requested.
    pub(crate) extremes: Vec<[f64; 2]>,
}

impl Recording {
    /// Integrates a model, and records its states and the definitions named in `columns`. Fails
    /// only if the integration cannot start; a later failure is stored in `run`.
    pub(crate) fn new(
        model: &Model,
        options: &SimulateOptions,
        columns: &[String],
        observer: &dyn Observer,
    ) -> Result<Self> {
        let SimulateOptions { from, to, .. } = *options;
        let width = model.state_names().len() + columns.len();
        let mut recorder = Recorder::new(
            QuantitySampler::new(model, columns, from)?,
            options.times(width)?,
            width,
        );
        observer.counted_stage("simulating", PROGRESS_PARTS);
        let mut parts_done = 0;
        let watched = if options.sensitivity.is_empty() { 0 } else { model.state_names().len() };
        let mut extremes = vec![[f64::INFINITY, f64::NEG_INFINITY]; watched];
        let started = Instant::now();
        let mut run = options.solver.clone().start(from).observe(model, to, |step| {
            recorder.add(step);
            if watched > 0 {
                for ([least, greatest], x) in extremes.iter_mut().zip(step.at(step.end())) {
                    (*least, *greatest) = (least.min(x), greatest.max(x));
                }
            }
            let parts = (PROGRESS_PARTS as f64 * (step.end() - from) / (to - from)) as usize;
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
        let readout_warnings = recorder.readout.warnings();
        let (times, values) = recorder.finish(end, last_state, options.at.is_empty());
        run.iter_mut().for_each(|summary| summary.warnings.extend(readout_warnings.clone()));
        Ok(Self { times, values, run, seconds, extremes })
    }

    /// Returns the solver's warnings, and one more if an event stopped the run before a requested
    /// output time. A failed run has none.
    pub(crate) fn warnings(&self, options: &SimulateOptions) -> Vec<String> {
        let Ok(summary) = &self.run else { return Vec::new() };
        let stop =
            format!("an event stops the run at t = {}, so later times are left out", summary.time);
        summary
            .warnings
            .iter()
            .map(ToString::to_string)
            .chain((self.times.len() < options.at.len()).then_some(stop))
            .collect()
    }
}

/// A collector of the output while the solver steps. The output times may be in any order.
struct Recorder {
    /// The evaluator of the requested definitions.
    readout: QuantitySampler,
    times: Vec<f64>,
    /// The indices of the output times that have not been reached, latest time first.
    pending: Vec<usize>,
    /// The values, with a row for each state and then each definition, and a column for each time.
    values: Array2<f64>,
}

impl Recorder {
    fn new(readout: QuantitySampler, times: Vec<f64>, width: usize) -> Self {
        let mut pending: Vec<usize> = (0..times.len()).collect();
        pending.sort_by(|&a, &b| times[b].total_cmp(&times[a]));
        Self { readout, pending, values: Array2::zeros((width, times.len())), times }
    }

    /// Stores the state and the definitions at time `t` in the column `index`.
    fn store(&mut self, index: usize, t: f64, state: &[f64]) {
        let values = state.iter().copied().chain(self.readout.at(t, state));
        self.values.column_mut(index).iter_mut().zip(values).for_each(|(stored, x)| *stored = x);
    }

    /// Records the output times that lie within an accepted step.
    fn add(&mut self, step: &Step<'_>) {
        self.readout.add(step);
        while let Some(index) = self.pending.pop_if(|index| step.ends_after(self.times[*index])) {
            let t = self.times[index];
            self.store(index, t, &step.at(t));
        }
    }

    /// Records the final `state` at the time `end`, and returns the times that were reached and
    /// their values. With `includes_end`, the next pending time is moved to `end`, so that the
    /// output of a run that stopped early ends where it stopped.
    fn finish(mut self, end: f64, state: &[f64], includes_end: bool) -> (Vec<f64>, Array2<f64>) {
        if let Some(&next) = self.pending.last().filter(|_| includes_end) {
            self.times[next] = end;
        }
        while let Some(index) = self.pending.pop_if(|index| is_same_time(self.times[*index], end)) {
            self.store(index, end, state);
        }
        if self.pending.is_empty() {
            return (self.times, self.values);
        }
        self.pending.sort_unstable();
        let is_reached = |index: &usize| self.pending.binary_search(index).is_err();
        let reached: Vec<usize> = (0..self.times.len()).filter(is_reached).collect();
        (
            reached.iter().map(|&index| self.times[index]).collect(),
            self.values.select(Axis(1), &reached),
        )
    }
}
