//! Integrates a model with events until its solution repeats.

use super::recording::Recorder;
use super::{SAMPLES, sample_time};
use crate::orbit::profile::Profile;
use crate::{DynamicsError, time_scale};
use dde_core::internal::Integration;
use dde_core::{Failure, Model, SolveError, Solver};
use std::collections::VecDeque;

const RTOL: f64 = 1e-12;
/// The relative change in one period below which the solution has settled.
const SETTLED: f64 = 1e-12;
/// The relative change below which the solution has settled once that change no longer falls.
const NEARLY_SETTLED: f64 = 1e-9;
const MAX_PERIODS: usize = 200_000;
const MAX_WORK: u64 = 10_000_000_000;
/// The longest multiple of the period that is recognised, to explain a failure.
const MAX_MULTIPLE: usize = 16;
/// The fraction of its largest value so far below which a falling state counts as extinct. Its
/// changes are then measured against that fraction.
const EXTINCT: f64 = 1e-6;

/// The number of periods after which a solution that still changes by [`RESTLESS`] is given up.
const PATIENCE: usize = 4096;
const RESTLESS: f64 = 1e-2;

/// A run that has become periodic.
pub(super) struct SettledRun {
    pub(super) period: f64,
    /// The number of periods before the one in `profile`.
    pub(super) periods: usize,
    pub(super) profile: Profile,
    /// The relative change of the solution in the last period.
    pub(super) last_change: f64,
    /// The magnitude against which each state is measured. It is infinite for an accumulator.
    pub(super) scales: Vec<f64>,
    /// The magnitude against which each parameter is measured, as events may set it.
    pub(super) parameter_scales: Vec<f64>,
}

/// The samples of the latest periods. Each sample holds the states and then the parameters, which
/// events may set.
struct Samples {
    /// The samples of each period, the latest first.
    periods: VecDeque<Vec<Vec<f64>>>,
    /// The largest magnitude of each entry so far, which is infinite for an accumulator.
    largest: Vec<f64>,
}

impl Samples {
    fn push(&mut self, period: Vec<Vec<f64>>) {
        for sample in &period {
            self.largest.iter_mut().zip(sample).for_each(|(most, x)| *most = most.max(x.abs()));
        }
        self.periods.push_front(period);
        self.periods.truncate(MAX_MULTIPLE + 1);
    }

    /// Returns the largest magnitude of the entry `i`, `age` periods before the latest.
    fn magnitude(&self, age: usize, i: usize) -> f64 {
        self.periods[age].iter().fold(0.0, |most, sample| most.max(sample[i].abs()))
    }

    /// Returns the magnitude against which the entry `i` is measured.
    fn scale(&self, i: usize) -> f64 {
        self.magnitude(0, i).max(EXTINCT * self.largest[i]).max(f64::MIN_POSITIVE)
    }

    /// Returns the largest relative change since `age` periods before the latest.
    fn change(&self, age: usize) -> f64 {
        self.largest_change(age).1
    }

    /// Returns the entry that has changed most since `age` periods before the latest, and its
    /// relative change.
    fn largest_change(&self, age: usize) -> (usize, f64) {
        let Some(earlier) = self.periods.get(age) else { return (0, f64::INFINITY) };
        let of_entry = |i: usize| {
            let (now, before) = (self.magnitude(0, i), self.magnitude(age, i));
            let pairs = self.periods[0].iter().zip(earlier);
            let change = pairs.fold(0.0, |most: f64, (a, b)| most.max((a[i] - b[i]).abs()));
            // A tiny population that grows steadily will come back.
            let grows = now > before && self.periods.iter().flatten().all(|own| own[i] > 0.0);
            change / if grows && self.largest[i].is_finite() { now } else { self.scale(i) }
        };
        let changes = (0..self.largest.len()).map(of_entry).enumerate();
        changes.fold((0, 0.0), |most, own| if own.1 > most.1 { own } else { most })
    }

    /// Returns the error for a run of `model` that has not settled after `periods` periods.
    fn unsettled(&self, model: &Model, periods: usize, period: f64) -> DynamicsError {
        let (entry, change) = self.largest_change(1);
        let mut names = model.state_names().iter().chain(model.parameter_names());
        DynamicsError::NoOrbit(format!(
            "the solution does not repeat within {periods} periods of {period}; `{}` still changes \
             by {change:.0e} of its size in a period",
            names.nth(entry).map_or("", String::as_str)
        ))
    }
}

impl SettledRun {
    /// Integrates `model` until it repeats with `period`, and records one more period.
    pub(super) fn new(model: &Model, period: f64) -> Result<Self, DynamicsError> {
        let no_orbit = |cause: String| Err(DynamicsError::NoOrbit(cause));
        let accumulators = model.accumulators_with_events().into_iter();
        let initial = accumulators.map(|is_one| if is_one { f64::INFINITY } else { 0.0 });
        let largest = initial.chain(model.parameters().iter().map(|_| 0.0)).collect();
        let mut samples = Samples { periods: VecDeque::new(), largest };
        // The solution must keep still for as long as a delay can hide a change.
        let still_periods = (time_scale(model) / period).ceil().clamp(2.0, 1e4) as usize;
        let last_change = model.last_change_after(period).unwrap_or(period);

        let solver = Solver::new().rtol(RTOL).max_work(MAX_WORK);
        let mut run = Integration::new(model, &solver, (MAX_PERIODS + 2) as f64 * period)?;
        let (mut current, mut taken) = (Vec::new(), 0);
        let (mut still, mut earlier_change) = (0, f64::INFINITY);
        let mut settled: Option<(usize, f64, Recorder)> = None;
        loop {
            let step = match run.advance() {
                Ok(Some(step)) if taken < MAX_PERIODS * SAMPLES || settled.is_some() => step,
                Ok(None) => {
                    return no_orbit(format!("an event stops the run at t = {}", run.time()));
                }
                Ok(Some(_)) | Err(SolveError::Stopped { reason: Failure::TooManySteps, .. }) => {
                    return Err(samples.unsettled(model, taken / SAMPLES, period));
                }
                Err(error) => return Err(error.into()),
            };
            while settled.is_none() && sample_time(period, taken) < step.end() {
                current.push([&step.at(sample_time(period, taken)), step.parameters()].concat());
                taken += 1;
                if current.len() < SAMPLES {
                    continue;
                }
                samples.push(std::mem::take(&mut current));
                let (periods, change) = (taken / SAMPLES, samples.change(1));
                let is_late = (periods as f64 - 2.0) * period > last_change;
                let has_stalled = change < NEARLY_SETTLED && change > 0.5 * earlier_change;
                still = if is_late && change < SETTLED { still + 1 } else { 0 };
                // The change is compared with that of half as many periods.
                let is_checkpoint =
                    is_late && periods.is_power_of_two() && periods > 2 * still_periods;
                if still >= still_periods || is_checkpoint && has_stalled {
                    settled =
                        Some((periods, change, Recorder::new(periods as f64 * period, period)));
                } else if is_checkpoint
                    && periods >= PATIENCE
                    && change.min(earlier_change) > RESTLESS
                {
                    return Err(samples.unsettled(model, periods, period));
                } else if is_checkpoint {
                    earlier_change = change;
                    let repeats =
                        |&age: &usize| change > 1e-4 && samples.change(age) < NEARLY_SETTLED;
                    if let Some(multiple) = (2..=MAX_MULTIPLE).find(repeats) {
                        return no_orbit(format!(
                            "the solution repeats only after {multiple} periods of {period}; \
                             declare `period = {}`",
                            multiple as f64 * period
                        ));
                    }
                }
            }
            if let Some((periods, last_change, recorder)) = &mut settled
                && let Some(profile) = recorder.add(&step)
            {
                let mut scales =
                    Vec::from_iter((0..samples.largest.len()).map(|i| samples.scale(i)));
                let parameter_scales = scales.split_off(profile.states);
                return Ok(Self {
                    period,
                    periods: *periods,
                    profile,
                    last_change: *last_change,
                    parameter_scales,
                    scales,
                });
            }
        }
    }
}
