//! Notices steps that have collapsed. It lifts the cause where that is rounding error in the source
//! of a small population, and otherwise ends a run that cannot reach its end.

use super::Integration;
use crate::solve::past::Moment;
use crate::solve::{Failure, SolveError};
use dde_math::{Inputs, Interval};

/// Rounding error is looked for after this many attempts at a step, and less often while none is found.
const FIRST_NOISE_PERIOD: u64 = 32;
/// It is looked for only if the steps are shorter than this fraction of the longest so far.
const SHORT: f64 = 0.05;
/// It limits the steps if it causes this fraction of the tolerance in one.
const LIMITING: f64 = 0.01;
/// An absolute tolerance is kept at this many times the rounding error of the longest step.
const NOISE_MARGIN: f64 = 30.0;
/// Progress is measured over this many attempts.
const WINDOW: u64 = 50_000;
/// Steps have collapsed if a window covers less than this fraction of the time so far.
const COLLAPSED: f64 = 1e-3;
/// A run is given up only if it needs more attempts than this at its present pace.
const HOPELESS: f64 = 1e8;

/// What a run has achieved lately.
pub(super) struct Progress {
    /// The time at the start of the window, and the attempts before it.
    window: (f64, u64),
    /// The attempts in the window that gave NaN or infinity.
    pub(super) undefined: u64,
    longest_step: f64,
    /// The number of attempts at which rounding error is next looked for, and the wait before that.
    next_look: (u64, u64),
}

impl Progress {
    pub(super) fn new(start: f64) -> Self {
        let next_look = (FIRST_NOISE_PERIOD, FIRST_NOISE_PERIOD);
        Self { window: (start, 0), undefined: 0, longest_step: 0.0, next_look }
    }
}

impl Integration {
    /// To be called between steps, with the length of the last.
    #[inline]
    pub(super) fn watch_progress(&mut self, length: f64) -> Result<(), SolveError> {
        let attempts = self.stats.steps + self.stats.rejected;
        if self.solver.max_work < u64::MAX && self.work() > self.solver.max_work {
            return Err(self.failure(Failure::TooManySteps));
        }
        self.progress.longest_step = self.progress.longest_step.max(length);
        if attempts >= self.progress.next_look.0 && length < SHORT * self.progress.longest_step {
            let period = match self.allow_for_rounding(length)? {
                true => FIRST_NOISE_PERIOD,
                false => (2 * self.progress.next_look.1).min(WINDOW / 16),
            };
            self.progress.next_look = (attempts + period, period);
        }
        if attempts >= self.progress.window.1 + WINDOW {
            self.review_window(attempts)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn review_window(&mut self, attempts: u64) -> Result<(), SolveError> {
        let (began, _) = std::mem::replace(&mut self.progress.window, (self.t, attempts));
        let is_undefined = std::mem::take(&mut self.progress.undefined) > WINDOW / 10;
        let covered = self.t - began;
        let is_hopeless = (self.end - self.t) * WINDOW as f64
            > HOPELESS.max(self.solver.max_steps as f64) * covered;
        match is_hopeless {
            true if is_undefined => Err(self.failure(Failure::NotFinite)),
            true if covered < COLLAPSED * (self.t - self.solver.start) => {
                Err(self.failure(self.diagnosis(Failure::Stalled)))
            }
            _ => Ok(()),
        }
    }

    /// Keeps the tolerance of each small population above the rounding error of its source, as
    /// where `1 - a - c` cancels. Returns whether that error has limited the steps.
    #[cold]
    fn allow_for_rounding(&mut self, length: f64) -> Result<bool, SolveError> {
        let (plain, before) = (self.plain_state(), self.system.prehistory.logarithms.clone());
        let (mut marks, mut is_limited) = (before.clone(), false);
        for state in 0..plain.len() {
            if !(before[state] || self.troughs.peak_of_followed(state).is_some()) {
                continue;
            }
            let noise = self.rounding_in_source(state, &plain);
            let absolute = if before[state] { 0.0 } else { self.tolerance.absolute[state] };
            if noise > 1e-290
                && noise * length > LIMITING * (absolute + self.solver.rtol * plain[state])
            {
                if before[state] {
                    self.leave_logarithm(state, true);
                    marks[state] = false;
                }
                let floor = NOISE_MARGIN * noise * self.progress.longest_step;
                is_limited |=
                    self.troughs.limit_tolerance(state, floor, &mut self.tolerance.absolute[state]);
            }
        }
        if marks != before {
            self.end_series();
            self.change_form(marks)?;
        }
        Ok(is_limited)
    }

    /// A bound on the rounding error in the derivative of a state, if that state were zero.
    fn rounding_in_source(&self, state: usize, plain: &[f64]) -> f64 {
        let rounded =
            |x: f64| Interval::point(x) * Interval::new(1.0 - f64::EPSILON, 1.0 + f64::EPSILON);
        let mut present: Vec<Interval> = plain.iter().copied().map(rounded).collect();
        present[state] = Interval::point(0.0);
        let parameters: Vec<Interval> =
            self.system.parameters.iter().copied().map(Interval::point).collect();
        let read = |_, own: usize, lag: Interval| {
            let time = self.t - lag.middle();
            let value = self.system.value(&self.past, own, false, Moment { time, side: time });
            rounded(if self.system.prehistory.logarithms[own] { value.exp() } else { value })
        };
        let mut inputs = Inputs {
            time: Interval::point(self.t),
            state: &present,
            parameters: &parameters,
            read,
        };
        let program = self.plain.program(&[self.plain.form.rates[state]]);
        let width = program.run(&mut inputs, &mut Vec::new()).map(Interval::width).sum();
        // This estimate is no part of the solution, and must not make the run repeat itself.
        self.system.lost.set(false);
        width
    }
}
