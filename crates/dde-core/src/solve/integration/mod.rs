//! One run, advanced a step at a time.

mod crossings;
mod ending;
mod events;
mod forms;
mod jumps;
mod memory;
mod progress;
mod pulses;
mod series;
mod setup;
mod stiffness;

pub(super) use memory::LARGEST_PAST;
pub(super) use stiffness::{STIFFNESS_PATIENCE, STIFFNESS_PERIOD};

use super::breakpoints::{Breakpoint, Breakpoints};
use super::control::{Controller, Tolerance};
use super::damping::Damping;
use super::explicit::{Clock, Explicit};
use super::guards::{Crossing, Guards};
use super::past::{Moment, Past, Span};
use super::system::System;
use super::troughs::Troughs;
use super::{Failure, Method, SolveError, Solver, Stats, Step, Warning};
use crate::Model;
use crate::model::{Kernels, RunCode};
use crate::runge_kutta::Tableau;
use events::Events;
use progress::Progress;
use series::Series;
use std::sync::Arc;
use stiffness::Stiffness;

/// An explicit method, compiled for the number of states.
#[derive(Clone, Copy)]
pub(super) struct Scheme {
    attempt: fn(&mut Integration) -> f64,
    pub(super) order: usize,
    /// The length of its polynomials.
    terms: usize,
    end_stage: usize,
    twin_stage: usize,
}

/// A run in progress.
pub struct Integration {
    model: Model,
    solver: Solver,
    /// The equations without logarithms.
    pub(super) plain: Arc<RunCode>,
    pub(super) system: System,
    kernels: Kernels,
    past: Past<f64>,
    scheme: Scheme,
    pub(super) explicit: Explicit<f64>,
    /// The Taylor method, while it is in use.
    series: Option<Series>,
    /// Whether that has met stiffness, a singularity, or a delay far shorter than a step could be.
    wants_other_steps: bool,
    stiffness: Stiffness,
    pub(super) tolerance: Tolerance<f64>,
    pub(super) controller: Controller,
    breakpoints: Breakpoints,
    guards: Option<Guards>,
    /// The breakpoints already passed, which variable delays and changed delays may yet meet.
    passed: Vec<Breakpoint>,
    /// The jumps of the states so far, if the run also gives their derivatives by parameters.
    jumps: jumps::Jumps,
    progress: Progress,
    /// Whether the history has switches or narrow features within reach of the delays.
    pub(super) has_features_in_history: bool,
    t: f64,
    end: f64,
    pub(super) state: Vec<f64>,
    /// Whether the derivative must be evaluated anew, because it may have jumped.
    stale: bool,
    /// The order of the discontinuity at the start.
    pub(super) start_order: usize,
    last_length: f64,
    /// How far back variable delays have reached; infinite once the whole past must be kept.
    longest_variable_lag: f64,
    /// How many crossings in a row took no time.
    chatter: usize,
    singularity: Option<Warning>,
    pub(super) troughs: Troughs,
    /// The states whose logarithm was taken on the way, and when.
    logarithms_taken: Vec<(usize, f64)>,
    damping: Damping,
    /// What there is to say of the start and the end of the run.
    remarks: Vec<Warning>,
    events: Events,
    stats: Stats,
}

impl Integration {
    /// The time that has been reached.
    pub fn time(&self) -> f64 {
        self.t
    }

    /// The order of the explicit method.
    pub(super) fn order(&self) -> usize {
        self.scheme.order
    }

    /// Takes one step, and returns it; `None` at the end.
    #[inline]
    pub fn advance(&mut self) -> Result<Option<Step<'_>>, SolveError> {
        if !self.step()? {
            return Ok(None);
        }
        let step =
            Step::new(&self.past, self.past.last(), self.t, &self.system.prehistory.logarithms);
        Ok(Some(Step { parameters: &self.events.step_parameters, ..step }))
    }

    /// A state at a time no further back than the longest delay, and not before the start.
    pub fn value(&self, state: usize, t: f64) -> f64 {
        self.system.value(&self.past, state, false, Moment { time: t, side: t })
    }

    /// Applies a linear map to the state and its past. The equations must commute with it, their
    /// form must not have changed, and the delays must no longer reach the history.
    pub fn transform(&mut self, mut map: impl FnMut(&mut [f64])) {
        self.past.transform(&mut map);
        self.system.prehistory.transform(&mut map);
        map(&mut self.state);
        map(self.explicit.slope());
    }

    /// Takes all steps that remain, and shows each to `observer`.
    pub(super) fn finish(&mut self, observer: &mut dyn FnMut(&Step<'_>)) -> Result<(), SolveError> {
        self.steps_by_series(u64::MAX, observer)?;
        while let Some(step) = self.advance()? {
            observer(&step);
        }
        Ok(())
    }

    #[inline]
    fn step(&mut self) -> Result<bool, SolveError> {
        let has_stepped = self.series.is_some() && self.steps_by_series(1, &mut |_| {})? > 0;
        Ok(has_stepped || self.step_by_stages()?)
    }

    fn step_by_stages(&mut self) -> Result<bool, SolveError> {
        let mut tried_implicit = self.stiffness.is_implicit;
        while self.t < self.end && !self.events.stopped {
            if self.stats.steps + self.stats.rejected >= self.solver.max_steps {
                return Err(self.failure(Failure::TooManySteps));
            }
            self.watch_progress(self.last_length)?;
            if self.troughs.wants_logarithms {
                self.take_logarithms()?;
            }
            let end = self.plan();
            if self.stale {
                self.refresh()?;
                continue;
            }
            let mut error = self.attempt();
            if self.system.lost.get() {
                self.replay()?;
                continue;
            }
            let mut crossing = None;
            if error <= 1.0 && self.system.code.peaks.is_some() && self.passes_over_peak(end) {
                error = pulses::PASSED_OVER;
            } else if error <= 1.0 && self.guards.is_some() {
                crossing = self.find_crossing(end, error)?;
            }
            let kept = crossing.as_ref().map_or(end, |crossing| crossing.time);
            if error <= 1.0 && self.overshoots_zero(kept) {
                error = pulses::PASSED_OVER;
            }
            if error <= 1.0 {
                let advanced = self.accept(end, error, crossing)?;
                self.set_frozen();
                if advanced {
                    return Ok(true);
                }
            } else {
                self.set_frozen();
                self.reject(error, &mut tried_implicit)?;
            }
        }
        Ok(false)
    }

    /// The time `next`, or the end of the run if that comes first or differs only by rounding.
    #[inline]
    fn or_end(&self, next: f64) -> f64 {
        if next < self.end - self.breakpoints.blur(self.end) { next } else { self.end }
    }

    /// Sets the span of the next attempt, and returns its end.
    #[inline]
    fn plan(&mut self) -> f64 {
        let (t, blur) = (self.t, self.breakpoints.blur(self.t));
        let next = self.breakpoints.limit(t + self.controller.proposal);
        let limit = self.or_end(next.min(self.events.timetable.next()));
        let cheap_length = if self.stiffness.is_implicit {
            f64::INFINITY
        } else {
            self.breakpoints.shortest_lag()
        };
        let end = self.controller.next_end(t, limit, cheap_length, self.solver.max_step);
        let end = if self.plain.has_pulses() { self.short_of_pulses(end) } else { end };
        let end = if end > t { end } else { t.next_up() };
        self.system.span = Span { start: t, length: end - t, blur };
        end
    }

    /// Settles the switches and pieces at the current time, and evaluates the derivative there.
    pub(super) fn refresh(&mut self) -> Result<(), SolveError> {
        let span = self.system.span;
        self.past.set_line(span, span.length, &self.state, self.explicit.slope());
        self.system.integrals.forget();
        self.settle();
        for unfrozen in [false, true] {
            self.system.unfrozen = unfrozen;
            self.system.rates(&self.past, self.t, &self.state, self.explicit.slope());
            self.system.unfrozen = false;
            if self.explicit.slope().iter().all(|rate| rate.is_finite()) {
                (self.stale, self.last_length) = (false, 0.0);
                return Ok(());
            }
        }
        if self.relax()? {
            return Ok(());
        }
        Err(self.failure(self.diagnosis(Failure::NotFinite)))
    }

    #[inline]
    fn attempt(&mut self) -> f64 {
        let error = self.attempt_once();
        if error.is_finite() || self.guards.is_none() {
            return error;
        }
        self.system.unfrozen = true;
        self.attempt_once()
    }

    #[inline]
    fn attempt_once(&mut self) -> f64 {
        let span = self.system.span;
        self.past.drop_trial();
        let reads_itself = self.stiffness.is_implicit
            || self.guards.is_some()
            || !self.system.integrals.is_empty()
            || span.overlaps(self.breakpoints.shortest_lag());
        if reads_itself {
            self.system.integrals.forget();
            self.system.forget_inside_reads();
            // The last polynomial is a good first guess only a short way past its end.
            if span.length > 2.0 * self.last_length {
                let h = if self.stiffness.is_implicit { 0.0 } else { span.length };
                self.past.set_line(span, h, &self.state, self.explicit.slope());
            }
        }
        match self.stiffness.active() {
            Some(radau) => {
                radau.attempt(&mut self.system, &mut self.past, &self.state, &self.tolerance)
            }
            None => (self.scheme.attempt)(self),
        }
    }

    fn attempt_explicit<T: Tableau, const N: usize>(&mut self) -> f64 {
        let span = self.system.span;
        let Self { explicit, kernels, system, past, state, tolerance, .. } = self;
        explicit.attempt::<T, N>(
            &*kernels.single,
            system,
            past,
            span,
            Clock::PLAIN,
            state,
            tolerance,
        )
    }

    #[inline]
    fn set_frozen(&mut self) {
        if std::mem::take(&mut self.system.unfrozen) {
            self.explicit.set_template(&self.system.template);
        }
    }

    fn reject(&mut self, error: f64, tried_implicit: &mut bool) -> Result<(), SolveError> {
        self.stats.rejected += 1;
        self.progress.undefined += u64::from(!error.is_finite());
        self.past.drop_trial();
        let order = self.estimate_order();
        self.controller.reject(self.system.span.length, error, order);
        if self.controller.proposal > (4.0 * f64::EPSILON * self.t.abs()).max(1e-290) {
            return Ok(());
        }
        if self.relax()? {
            self.controller = Controller::new(1e-6 * (self.end - self.t));
            return Ok(());
        }
        if self.solver.method == Method::Automatic && !std::mem::replace(tried_implicit, true) {
            self.change_method();
            self.controller = Controller::new(1e-6 * (self.end - self.t));
            return Ok(());
        }
        let symptom = if error.is_finite() { Failure::StepUnderflow } else { Failure::NotFinite };
        Err(self.failure(self.diagnosis(symptom)))
    }

    /// Keeps the trial segment up to its first crossing; `false` if that is at its very start.
    #[inline]
    fn accept(
        &mut self,
        end: f64,
        error: f64,
        crossing: Option<Crossing>,
    ) -> Result<bool, SolveError> {
        let length = self.system.span.length;
        let advanced = crossing.as_ref().is_none_or(|crossing| crossing.time > self.t);
        if advanced {
            if self.stiffness.is_implicit {
                let (elapsed, is_last) = (self.t - self.solver.start, end == self.end);
                self.damping.note(&mut self.system, &self.past, &self.state, elapsed, is_last);
            }
            if !self.events.fired.is_empty() {
                self.events.step_parameters.clone_from(&self.system.parameters);
            }
            let order = self.estimate_order();
            self.controller.accept(length, error, order);
            self.choose_method(length);
            self.past.accept();
            self.last_length = length;
            self.t = crossing.as_ref().map_or(end, |crossing| crossing.time);
            if self.t < end {
                for (i, x) in self.state.iter_mut().enumerate() {
                    *x = self.past.value(self.past.last(), i, false, self.t);
                }
            }
            self.troughs.note(self.t, self.state.iter().copied(), &mut self.tolerance.absolute);
        }
        let mut order = self.breakpoints.reach(self.t);
        match &crossing {
            Some(crossing) => order = self.cross(crossing)?.into_iter().chain(order).min(),
            None => self.chatter = 0,
        }
        let is_due = self.events.timetable.next() <= self.t + self.breakpoints.blur(self.t);
        if (is_due || order.is_some())
            && let Some(resting) = self.switches_on_their_zero()
        {
            order = self.cross(&resting)?.into_iter().chain(order).min();
        }
        if is_due {
            order = self.fire_due()?.into_iter().chain(order).min();
        }
        if self.t == self.end && !self.events.stopped {
            self.fire_at_end()?;
        }
        if self.system.code.form.tangents.is_some()
            && (order.is_some() || crossing.is_some())
            && self.pass_jumps(crossing.as_ref())
        {
            order = Some(0);
        }
        if let Some(order) = order {
            self.pass(Breakpoint { time: self.t, order });
            self.stale |= order <= 1 || self.guards.is_some();
        }
        self.past.drop_trial();
        self.forget()?;
        Ok(advanced)
    }
}
