//! The values of one run at its output times.

use super::SimulateOptions;
use crate::error::Result;
use crate::observer::Observer;
use dde_core::internal::{Readout, is_same_time};
use dde_core::{Model, SolveError, Step, Summary};
use ndarray::{Array2, Axis};
use std::time::Instant;

/// Progress is counted in this many parts of the run.
const PARTS: usize = 1000;
/// A run, as far as it got.
pub(super) struct Recording {
    /// The output times that were reached.
    pub(super) times: Vec<f64>,
    /// The states and then the definitions, with a column for each time.
    pub(super) values: Array2<f64>,
    pub(super) run: std::result::Result<Summary, SolveError>,
    pub(super) seconds: f64,
    /// If sensitivities are asked for, the least and the greatest value of each state at the ends of
    /// the steps.
    pub(super) extremes: Vec<[f64; 2]>,
}

impl Recording {
    /// Runs a model, and takes its states and the definitions `columns`.
    pub(super) fn new(
        model: &Model,
        options: &SimulateOptions,
        columns: &[String],
        observer: &dyn Observer,
    ) -> Result<Self> {
        let SimulateOptions { from, to, .. } = *options;
        let width = model.state_names().len() + columns.len();
        let mut recorder =
            Recorder::new(Readout::new(model, columns, from)?, options.times(width)?, width);
        observer.counted_stage("simulating", PARTS);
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
        let doubts = recorder.readout.warnings();
        let (times, values) = recorder.finish(end, last_state, options.at.is_empty());
        run.iter_mut().for_each(|summary| summary.warnings.extend(doubts.clone()));
        Ok(Self { times, values, run, seconds, extremes })
    }

    /// For each state and definition, whether it falls below zero by more than the error of a run.
    pub(super) fn negative_rows(&self) -> Vec<bool> {
        const CLEARLY: f64 = 1e-6;
        let is_negative = |row: ndarray::ArrayView1<'_, f64>| {
            let size = row.fold(0.0, |most: f64, x| most.max(x.abs()));
            row.iter().any(|&x| x < -CLEARLY * size)
        };
        self.values.rows().into_iter().map(is_negative).collect()
    }

    /// What there is to say against the run.
    pub(super) fn warnings(&self, options: &SimulateOptions) -> Vec<String> {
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
