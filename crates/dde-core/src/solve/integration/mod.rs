//! One run, advanced a step at a time.

mod crossings;
mod events;
mod forms;
mod setup;

use super::breakpoints::{Breakpoint, Breakpoints};
use super::control::{Controller, Tolerance};
use super::damping::Damping;
use super::explicit::{Clock, Explicit, Tableau};
use super::guards::Guards;
use super::past::{Past, Span};
use super::radau::Radau;
use super::system::System;
use super::timetable::Timetable;
use super::troughs::Troughs;
use super::{Failure, Method, Occurrence, SolveError, Solver, Stats, Step, Summary, Warning};
use crate::Model;
use crate::model::{Kernels, Structure};
use events::Rhythm;
use std::sync::Arc;

/// Stiffness is looked for once in this many steps.
pub(super) const STIFFNESS_PERIOD: u64 = 16;
/// How many looks in a row must show it before the method changes.
pub(super) const STIFFNESS_PATIENCE: u32 = 8;
/// The most memory that the stored past may take.
pub(super) const LARGEST_PAST: usize = 4 << 30;

/// An explicit method, compiled for the number of states.
#[derive(Clone, Copy)]
pub(super) struct Scheme {
    attempt: fn(&mut Integration) -> f64,
    pub(super) order: usize,
    end_stage: usize,
    twin_stage: usize,
}

/// A run in progress.
pub struct Integration {
    model: Model,
    /// The model with the ties that no event has undone.
    ties: Model,
    solver: Solver,
    /// The equations without logarithms.
    pub(super) plain: Arc<Structure>,
    pub(super) system: System,
    kernels: Kernels,
    past: Past<f64>,
    scheme: Scheme,
    pub(super) explicit: Explicit<f64>,
    radau: Option<Radau>,
    implicit: bool,
    pub(super) tolerance: Tolerance<f64>,
    pub(super) controller: Controller,
    breakpoints: Breakpoints,
    guards: Option<Guards>,
    /// The breakpoints already passed, which variable delays and changed delays may yet meet.
    passed: Vec<Breakpoint>,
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
    /// How many looks in a row favoured the other kind of method, and how many are needed.
    evidence: (u32, u32),
    /// How many crossings in a row took no time.
    chatter: usize,
    rhythms: Vec<Rhythm>,
    singularity: Option<Warning>,
    stopped: bool,
    timetable: Timetable,
    pub(super) troughs: Troughs,
    /// The states whose logarithm was taken on the way, and when.
    logarithms_taken: Vec<(usize, f64)>,
    damping: Damping,
    /// What there is to say of events at the ends of the run.
    remarks: Vec<Warning>,
    /// The parameters during the last step, which an event at its end may have changed since.
    step_parameters: Vec<f64>,
    stats: Stats,
    events: Vec<Occurrence>,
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
        Ok(Some(Step { parameters: &self.step_parameters, ..step }))
    }

    /// A state at a time no further back than the longest delay, and not before the start.
    pub fn value(&self, state: usize, t: f64) -> f64 {
        self.past.value(self.past.locate(t), state, false, t)
    }

    /// Applies a linear map to the state and its past. The equations must commute with it, and
    /// the delays must no longer reach the history.
    pub fn transform(&mut self, mut map: impl FnMut(&mut [f64])) {
        self.past.transform(&mut map);
        map(&mut self.state);
        map(self.explicit.slope());
    }

    fn step(&mut self) -> Result<bool, SolveError> {
        let mut tried_implicit = self.implicit;
        while self.t < self.end && !self.stopped {
            if self.stats.steps + self.stats.rejected >= self.solver.max_steps {
                return Err(self.failure(Failure::TooManySteps));
            }
            if self.troughs.wants_logarithms {
                self.take_logarithms()?;
            }
            let end = self.plan();
            if self.stale {
                self.refresh()?;
                continue;
            }
            let error = self.attempt();
            if self.system.lost.get() {
                self.replay()?;
            } else if error <= 1.0 {
                let advanced = self.accept(end, error)?;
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

    /// Sets the span of the next attempt, and returns its end.
    #[inline]
    fn plan(&mut self) -> f64 {
        let (t, blur) = (self.t, self.breakpoints.blur(self.t));
        let next = self.breakpoints.next().min(self.timetable.next());
        let limit = if next < self.end - self.breakpoints.blur(self.end) { next } else { self.end };
        let cheap_length =
            if self.implicit { f64::INFINITY } else { self.breakpoints.shortest_lag() };
        let end = self.controller.next_end(t, limit, cheap_length, self.solver.max_step);
        let end = if end > t { end } else { t.next_up() };
        self.system.span = Span { start: t, length: end - t, blur };
        end
    }

    /// Settles the switches and pieces at the current time, and evaluates the derivative there.
    pub(super) fn refresh(&mut self) -> Result<(), SolveError> {
        let span = self.system.span;
        self.past.set_line(span, span.length, &self.state, self.explicit.slope());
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
        let reads_itself = self.implicit
            || self.guards.is_some()
            || span.overlaps(self.breakpoints.shortest_lag());
        if reads_itself {
            self.system.forget_inside_reads();
            // The last polynomial is a good first guess only a short way past its end.
            if span.length > 2.0 * self.last_length {
                let h = if self.implicit { 0.0 } else { span.length };
                self.past.set_line(span, h, &self.state, self.explicit.slope());
            }
        }
        match &mut self.radau {
            Some(radau) if self.implicit => {
                radau.attempt(&mut self.system, &mut self.past, &self.state, &self.tolerance)
            }
            _ => (self.scheme.attempt)(self),
        }
    }

    fn attempt_explicit<T: Tableau, const N: usize>(&mut self) -> f64 {
        let (span, clock) = (self.system.span, Clock { origin: -0.0, unit: 1.0, live: 1.0 });
        let Self { explicit, kernels, system, past, state, tolerance, .. } = self;
        let kernels = (&*kernels.single, kernels.whole_step.as_deref());
        explicit.attempt::<T, N>(kernels, system, past, span, clock, state, tolerance)
    }

    #[inline]
    fn set_frozen(&mut self) {
        if std::mem::take(&mut self.system.unfrozen) {
            self.explicit.set_template(&self.system.template);
        }
    }

    fn estimate_order(&self) -> usize {
        self.radau
            .as_ref()
            .filter(|_| self.implicit)
            .map_or(self.scheme.order, Radau::estimate_order)
    }

    fn reject(&mut self, error: f64, tried_implicit: &mut bool) -> Result<(), SolveError> {
        self.stats.rejected += 1;
        self.past.drop_trial();
        self.controller.reject(self.system.span.length, error, self.estimate_order());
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
    fn accept(&mut self, end: f64, error: f64) -> Result<bool, SolveError> {
        let length = self.system.span.length;
        let crossing = if self.guards.is_some() { self.find_crossing(end, error)? } else { None };
        let advanced = crossing.as_ref().is_none_or(|crossing| crossing.time > self.t);
        if advanced {
            if self.implicit {
                let (elapsed, is_last) = (self.t - self.solver.start, end == self.end);
                self.damping.note(&mut self.system, &self.past, &self.state, elapsed, is_last);
            }
            if !self.events.is_empty() {
                self.step_parameters.clone_from(&self.system.parameters);
            }
            self.controller.accept(length, error, self.estimate_order());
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
        match crossing {
            Some(crossing) => order = self.cross(&crossing)?.into_iter().chain(order).min(),
            None => self.chatter = 0,
        }
        if self.timetable.next() <= self.t + self.breakpoints.blur(self.t) {
            order = self.fire_due()?.into_iter().chain(order).min();
        }
        if self.t == self.end && !self.stopped {
            self.fire_at_end()?;
        }
        if let Some(order) = order {
            self.pass(Breakpoint { time: self.t, order });
            self.stale |= order <= 1 || self.guards.is_some();
        }
        self.past.drop_trial();
        self.forget()?;
        Ok(advanced)
    }

    /// Moves the state to the end of the step, and changes between explicit and implicit steps
    /// when the evidence for the other kind has built up.
    #[inline]
    fn choose_method(&mut self, length: f64) {
        self.stats.steps += 1;
        let favours_other = match &self.radau {
            Some(radau) if self.implicit => {
                self.stats.implicit_steps += 1;
                radau.accept(&mut self.state);
                let proposal = &mut self.controller.proposal;
                *proposal = radau
                    .reusable_length()
                    .filter(|h| (1.0..1.5).contains(&(*proposal / h)))
                    .unwrap_or(*proposal);
                length * radau.fastest_rate < 3.0
            }
            _ => {
                let Scheme { end_stage, twin_stage, .. } = self.scheme;
                self.explicit.accept(end_stage, &mut self.state);
                if !self.stats.steps.is_multiple_of(STIFFNESS_PERIOD) {
                    return;
                }
                self.explicit.looks_stiff([end_stage, twin_stage], length, |x| x)
            }
        };
        let (seen, needed) = &mut self.evidence;
        *seen = if favours_other { *seen + 1 } else { seen.saturating_sub(2) };
        if self.solver.method == Method::Automatic
            && *seen >= if self.implicit { 24 } else { *needed }
        {
            // Each return to explicit steps makes the next change harder, so they cannot alternate.
            *needed = if self.implicit { (*needed * 2).min(256) } else { *needed };
            self.change_method();
        }
    }

    fn change_method(&mut self) {
        let stages = if self.scheme.order > 6 { 5 } else { 3 };
        self.radau.get_or_insert_with(|| Radau::new(stages));
        (self.implicit, self.stale, self.evidence.0) = (!self.implicit, true, 0);
    }

    /// The earliest time that a delay is expected to reach again.
    #[inline]
    fn horizon(&self) -> f64 {
        let reach = self.breakpoints.longest_lag().max(4.0 * self.longest_variable_lag);
        self.t - reach - 4.0 * self.system.span.blur
    }

    /// Drops what lies before the horizon.
    #[inline]
    fn forget(&mut self) -> Result<(), SolveError> {
        let horizon = self.horizon();
        self.past.forget_before(horizon);
        if self.passed.len() > 64 && self.passed[self.passed.len() / 2].time < horizon {
            self.passed.drain(..self.passed.len() / 2);
        }
        let overflows = |(&u, &log): (&f64, &bool)| log && u > f64::MAX.ln();
        if self.past.bytes() > LARGEST_PAST {
            Err(self.failure(Failure::OutOfMemory))
        } else if (self.solver.logarithmic || !self.logarithms_taken.is_empty())
            && self.state.iter().zip(&self.system.prehistory.logarithms).any(overflows)
        {
            Err(self.failure(Failure::BlowUp))
        } else {
            Ok(())
        }
    }

    /// A delay has reached further back than expected. Runs again to the same point, this time
    /// keeping the whole past.
    #[cold]
    fn replay(&mut self) -> Result<(), SolveError> {
        let mut again = Self::new(&self.model, &self.solver, self.end)?;
        if self.longest_variable_lag.is_infinite() {
            return Err(self.failure(Failure::AdvancedArgument));
        }
        again.longest_variable_lag = f64::INFINITY;
        while again.t < self.t && again.step()? {}
        *self = again;
        Ok(())
    }

    fn plain_state(&self) -> Vec<f64> {
        let logarithms = self.state.iter().zip(&self.system.prehistory.logarithms);
        logarithms.map(|(&u, &log)| if log { u.exp() } else { u }).collect()
    }

    /// Blow-up if the state has grown enormously, and otherwise the symptom itself.
    fn diagnosis(&self, symptom: Failure) -> Failure {
        let size = |state: &[f64]| state.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let start = size(&self.model.start_state(self.solver.start));
        let growth = if symptom == Failure::NotFinite { 1e50 } else { 1e4 };
        let has_grown = size(&self.plain_state()) > growth * if start > 0.0 { start } else { 1.0 };
        if has_grown { Failure::BlowUp } else { symptom }
    }

    fn failure(&self, reason: Failure) -> SolveError {
        SolveError::Stopped { reason, time: self.t, state: self.plain_state() }
    }

    /// What the run has come to.
    pub fn summary(&self) -> Summary {
        let mut stats = self.stats;
        stats.rhs_evals = self.explicit.evaluations + self.system.evaluations;
        stats.jacobians = self.radau.as_ref().map_or(0, |radau| radau.jacobians);
        Summary {
            time: self.t,
            state: self.plain_state(),
            stopped: self.stopped,
            events: self.events.clone(),
            warnings: self.warnings(),
            logarithms_taken: self.logarithms_taken.clone(),
            stats,
        }
    }

    pub(super) fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.troughs.warnings(&self.system.prehistory.logarithms);
        let others = self.singularity.iter().chain(&self.damping.warning).chain(&self.remarks);
        warnings.extend(others.cloned());
        warnings
    }
}
