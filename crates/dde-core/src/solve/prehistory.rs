//! The states before the start of a run.

use super::past::Moment;
use crate::expression::{Program, Source};
use crate::number::Dual;
use crate::search::{find_root, spaced};
use crate::{Model, Real};

/// How many points of each stretch of the history are examined for switches.
const JUMP_SAMPLES: usize = 4096;

pub(super) struct Prehistory {
    model: Model,
    /// The value of each state whose history is constant.
    constants: Vec<Option<f64>>,
    /// Which states the run takes logarithms of.
    pub(super) logarithms: Vec<bool>,
}

impl Prehistory {
    pub(super) fn new(model: &Model, start: f64, logarithms: Vec<bool>) -> Self {
        let blueprint = &model.structure().blueprint;
        let is_constant = |i: usize| {
            model.constant_history[i].is_some()
                || model.history_function.is_none()
                    && blueprint.graph.is_fixed(blueprint.history[i])
        };
        let values = model.history_at(start).into_iter().enumerate();
        let constants = values.map(|(i, x)| is_constant(i).then_some(x)).collect();
        Self { model: model.clone(), constants, logarithms }
    }

    /// A state in the run's variables, or its derivative if `rate`.
    pub(super) fn value(&self, state: usize, rate: bool, moment: Moment) -> f64 {
        match (self.logarithms[state], rate) {
            (false, _) => self.plain(state, rate, moment),
            (true, false) => self.plain(state, false, moment).ln(),
            (true, true) => self.plain(state, true, moment) / self.plain(state, false, moment),
        }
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
        let program = &self.model.structure().history[state];
        let modes = match program.outputs().len() {
            1 => Vec::new(),
            _ => program.at_rest(moment.side, self.model.parameters(), &[]).split_off(1),
        };
        let at = |time: f64| match rate {
            false => self.evaluate(program, time, &modes),
            true => self.evaluate(program, Dual::seeded(time, true), &modes).slope,
        };
        Some(at(moment.time)).filter(|x| x.is_finite()).unwrap_or_else(|| at(moment.side))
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
            let programs = self.model.structure().history.iter().zip(&self.constants);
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
                if (before < 0.0) != (after < 0.0) && !(before + after).is_nan() {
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
