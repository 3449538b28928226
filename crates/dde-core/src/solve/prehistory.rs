//! The states before the start of a run.

use super::Warning;
use super::past::{Moment, Past};
use crate::model::Sampled;
use crate::{Model, Real};
use dde_math::{Dual, Program, Source};

pub(super) struct Prehistory {
    pub(super) model: Model,
    /// The value of each state whose history is constant.
    constants: Vec<Option<f64>>,
    /// Which states the run takes logarithms of.
    pub(super) logarithms: Vec<bool>,
    /// The steps from before each change of variables, oldest first, with their logarithms.
    earlier: Vec<(Past<f64>, Vec<bool>)>,
}

impl Prehistory {
    pub(super) fn new(model: &Model, start: f64, logarithms: Vec<bool>) -> Self {
        let values = model.history_at(start).into_iter().enumerate();
        let constants = values.map(|(i, x)| model.has_constant_history(i).then_some(x)).collect();
        Self { model: model.clone(), constants, logarithms, earlier: Vec::new() }
    }

    /// The history of a run that goes on after `steps` with other logarithms. Nothing will be read
    /// before the time `horizon`.
    pub(super) fn continued(
        &mut self,
        steps: Past<f64>,
        horizon: f64,
        logarithms: Vec<bool>,
    ) -> Self {
        let mut earlier = std::mem::take(&mut self.earlier);
        earlier.push((steps, self.logarithms.clone()));
        let needed = earlier.iter().rposition(|(steps, _)| steps.start_of(0) < horizon);
        earlier.drain(..needed.unwrap_or(0));
        Self { model: self.model.clone(), constants: self.constants.clone(), logarithms, earlier }
    }

    /// A state in the run's variables, or its derivative if `rate`, if a step in other variables
    /// holds it.
    pub(super) fn earlier_step(&self, state: usize, rate: bool, moment: Moment) -> Option<f64> {
        let (steps, logarithms) = self.earlier.iter().rfind(|e| e.0.start_of(0) <= moment.side)?;
        let stored = |rate| steps.value(steps.locate(moment.side), state, rate, moment.time);
        Some(match (logarithms[state], self.logarithms[state]) {
            (false, true) => as_logarithm(rate, stored),
            (true, false) if rate => stored(true) * stored(false).exp(),
            (true, false) => stored(false).exp(),
            _ => stored(rate),
        })
    }

    /// The start of the step in other variables that holds a time, if one does.
    pub(super) fn earlier_start(&self, time: f64) -> Option<f64> {
        let (steps, _) = self.earlier.iter().rfind(|earlier| earlier.0.start_of(0) <= time)?;
        Some(steps.start_of(steps.locate(time)))
    }

    /// A state in the run's variables, or its derivative if `rate`.
    pub(super) fn value(&self, state: usize, rate: bool, moment: Moment) -> f64 {
        let plain = |rate| self.plain(state, rate, moment);
        if self.logarithms[state] { as_logarithm(rate, plain) } else { plain(rate) }
    }

    fn plain(&self, state: usize, rate: bool, moment: Moment) -> f64 {
        if let Some(constant) = self.constants[state] {
            return if rate { 0.0 } else { constant };
        }
        if let Some(history) = &self.model.history_function {
            return match (rate, &history.rate) {
                (false, _) => (history.value)(state, moment.side),
                (true, Some(rate)) => rate(state, moment.side),
                (true, None) => 0.0,
            };
        }
        let program = &self.model.code.history[state];
        let modes = self.modes(state, moment.side);
        let at = |time: f64| match rate {
            false => self.evaluate(program, time, &modes),
            true => self.evaluate(program, Dual::seeded(time, true), &modes).slope,
        };
        Some(at(moment.time)).filter(|x| x.is_finite()).unwrap_or_else(|| at(moment.side))
    }

    /// Applies a linear map of the state to the earlier steps.
    pub(super) fn transform(&mut self, map: &mut impl FnMut(&mut [f64])) {
        self.earlier.iter_mut().for_each(|(steps, _)| steps.transform(map));
    }

    pub(super) fn is_constant(&self, state: usize) -> bool {
        self.constants[state].is_some()
    }

    /// What picks the smooth piece of a history that holds this time.
    pub(super) fn modes(&self, state: usize, time: f64) -> Vec<f64> {
        let program = &self.model.code.history[state];
        match program.outputs().len() {
            1 => Vec::new(),
            _ => program.at_rest(time, self.model.parameters(), &[]).split_off(1),
        }
    }

    /// One piece of a history that is an expression, in the run's variables.
    pub(super) fn on_piece<T: Real>(&self, state: usize, time: T, modes: &[f64]) -> T {
        let plain = self.evaluate(&self.model.code.history[state], time, modes);
        if self.logarithms[state] { plain.ln() } else { plain }
    }

    fn evaluate<T: Real>(&self, program: &Program, time: T, modes: &[f64]) -> T {
        let mut source = OnePiece { time, parameters: self.model.parameters(), modes };
        program.run(&mut source, &mut Vec::new()).next().unwrap_or(time)
    }
}

impl Model {
    /// The sampled data that a run between these times needs beyond their own.
    #[doc(hidden)]
    pub fn beyond_samples(&self, start: f64, end: f64) -> Vec<Warning> {
        let reach = |state: usize| {
            let structure = self.structure();
            let lags = structure.lags.at_rest(start, self.parameters(), &self.start_state(start));
            let own = structure.reads.iter().zip(lags).filter(|(read, _)| read.state == state);
            own.map(|(_, lag)| lag).fold(0.0, f64::max)
        };
        let is_replaced = |state: usize| {
            self.constant_history[state].is_some() || self.history_function.is_some()
        };
        let mut warnings = Vec::new();
        for Sampled { name, history_of, times: [first, last] } in self.code.form.sampled.clone() {
            let [from, to] = match history_of {
                Some(state) if is_replaced(state) => continue,
                Some(state) => [start - reach(state), start],
                None => [start, end],
            };
            let slack = 1e-9 * (last - first);
            if from < first - slack || to > last + slack {
                warnings.push(Warning::BeyondSamples { name, first, last });
            }
        }
        warnings
    }
}

/// The logarithm of a population, or its derivative if `rate`, given `plain(rate)`. The logarithm
/// of none is minus infinity, whose exponential is zero again.
fn as_logarithm(rate: bool, plain: impl Fn(bool) -> f64) -> f64 {
    let x = plain(false);
    match (rate, x <= 0.0) {
        (false, false) => x.ln(),
        (false, true) => f64::NEG_INFINITY,
        (true, false) => plain(true) / x,
        (true, true) => 0.0,
    }
}

/// Evaluates one smooth piece of a history, also beyond its ends.
struct OnePiece<'a, T> {
    time: T,
    parameters: &'a [f64],
    modes: &'a [f64],
}

impl<T: Real> Source<T> for OnePiece<'_, T> {
    fn time(&self) -> T {
        self.time
    }
    fn state(&self, _: usize) -> T {
        T::number(f64::NAN)
    }
    fn parameter(&self, index: usize) -> T {
        T::number(self.parameters[index])
    }
    fn read(&mut self, _: usize, _: usize, _: T) -> T {
        T::number(f64::NAN)
    }
    fn switch(&mut self, slot: usize, _: T) -> T {
        T::number(self.modes[slot])
    }
}
