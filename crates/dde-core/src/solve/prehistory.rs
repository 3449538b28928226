//! The states before the start of a run.

use super::past::{Moment, Past};
use crate::{Model, Real};
use dde_math::{Dual, Function, Node, Program, Source, find_root, spaced};

/// How many points of each stretch of the history are examined for switches.
const JUMP_SAMPLES: usize = 4096;

/// A history's jumps beyond so many are left to the error control.
const MOST_JUMPS: usize = 2_000_000;

pub(super) struct Prehistory {
    model: Model,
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
        let program = &self.model.structure.history[state];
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
        let program = &self.model.structure.history[state];
        match program.outputs().len() {
            1 => Vec::new(),
            _ => program.at_rest(time, self.model.parameters(), &[]).split_off(1),
        }
    }

    /// One piece of a history that is an expression, in the run's variables.
    pub(super) fn on_piece<T: Real>(&self, state: usize, time: T, modes: &[f64]) -> T {
        let plain = self.evaluate(&self.model.structure.history[state], time, modes);
        if self.logarithms[state] { plain.ln() } else { plain }
    }

    fn evaluate<T: Real>(&self, program: &Program, time: T, modes: &[f64]) -> T {
        let mut source = OnePiece { time, parameters: self.model.parameters(), modes };
        program.run(&mut source, &mut Vec::new()).next().unwrap_or(time)
    }

    /// The times before `start` at which the history switches, looking back by each of `reaches`.
    pub(super) fn jumps(&self, start: f64, reaches: &[f64]) -> Vec<f64> {
        let mut jumps = Vec::new();
        if let Some(history) = &self.model.history_function {
            jumps.extend(&history.jumps);
        } else {
            let programs = self.model.structure.history.iter().zip(&self.constants);
            for (program, _) in programs.filter(|(code, x)| x.is_none() && code.outputs().len() > 1)
            {
                let mut upper = start;
                for &reach in reaches {
                    self.find_switches(program, start - reach, upper, &mut jumps);
                    upper = start - reach;
                }
            }
        }
        jumps.retain(|&time| time < start);
        jumps.sort_by(f64::total_cmp);
        jumps.dedup_by(|a, b| *a - *b <= 32.0 * f64::EPSILON * a.abs());
        jumps
    }

    fn find_switches(&self, program: &Program, low: f64, high: f64, found: &mut Vec<f64>) {
        let tests = |time: f64| program.at_rest(time, self.model.parameters(), &[]);
        let mut last = (low, tests(low));
        for index in 1..JUMP_SAMPLES {
            let time = spaced(low, high, index, JUMP_SAMPLES);
            let next = (time, tests(time));
            for (i, (&before, &after)) in last.1.iter().zip(&next.1).enumerate().skip(1) {
                let node = program.code()[program.outputs()[i].index()];
                if matches!(node, Node::Apply(Function::Floor, _)) {
                    find_stairs(&|t| tests(t)[i], (last.0, before), (time, after), found);
                } else if (before < 0.0) != (after < 0.0) && !(before + after).is_nan() {
                    found.push(match before == 0.0 {
                        true => last.0,
                        false => find_root(|t| tests(t)[i], (last.0, before), (time, after), 0.0),
                    });
                }
            }
            last = next;
        }
    }
}

/// Adds the times at which a staircase jumps between two of its points.
fn find_stairs(
    stair: &impl Fn(f64) -> f64,
    low: (f64, f64),
    high: (f64, f64),
    found: &mut Vec<f64>,
) {
    let has_jump = (low.1 - high.1).abs() > 0.5;
    if !has_jump || found.len() >= MOST_JUMPS {
        return;
    }
    let middle = low.0.midpoint(high.0);
    if middle <= low.0 || middle >= high.0 {
        found.push(high.0);
        return;
    }
    let middle = (middle, stair(middle));
    find_stairs(stair, low, middle, found);
    find_stairs(stair, middle, high, found);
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
