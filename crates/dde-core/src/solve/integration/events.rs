//! Fires the model's events, and handles those that fall on the start or the end of the run.
//!
//! An event fires at given times, or when its condition changes sign. It may reset states, change
//! parameters or stop the run. A reset creates a breakpoint of order 0 (a jump in the state), and a
//! change of parameters one of order 1 (a jump in the derivative).

use super::Integration;
use crate::Direction;
use crate::model::{IntegrationCode, Model};
use crate::solve::breakpoints::Breakpoints;
use crate::solve::event_location::{EventFunction, EventValue, ZeroCrossing, ZeroKind};
use crate::solve::schedule::EventSchedule;
use crate::solve::{Failure, Occurrence, SolveError, Warning};

/// The intervals between one event's firings, for detecting that they accumulate at a finite time
/// (Zeno behaviour).
#[derive(Clone, Default)]
struct ZenoDetector {
    /// The time of the last firing.
    last: Option<f64>,
    /// The interval between the last two firings.
    gap: f64,
    /// The last interval before the intervals began to shrink, and the number of shrinking
    /// intervals since.
    shrinking: (f64, usize),
}

impl ZenoDetector {
    /// Records a firing at `time`. Returns whether the intervals have shrunk at least twice in a
    /// row, and by a factor of more than 10⁵ in all.
    fn accumulates_at(&mut self, time: f64) -> bool {
        let Some(last) = self.last.replace(time) else { return false };
        let gap = time - last;
        self.shrinking =
            if gap < self.gap { (self.shrinking.0, self.shrinking.1 + 1) } else { (gap, 0) };
        self.gap = gap;
        self.shrinking.1 >= 2 && gap < 1e-5 * self.shrinking.0
    }
}

/// The state of the model's events during a run.
pub(super) struct Events {
    /// The next firing times of the timed events.
    pub(super) schedule: EventSchedule,
    /// The firings so far.
    pub(super) fired: Vec<Occurrence>,
    /// Whether an event has stopped the run.
    pub(super) stopped: bool,
    /// The parameters during the last step, which an event at its end may have changed since.
    pub(super) step_parameters: Vec<f64>,
    /// A copy of the model that holds the ties still in force. A tie defines a parameter by others,
    /// until an event sets that parameter.
    ties: Model,
    /// The detector of accumulating firings for each event.
    zeno_detectors: Vec<ZenoDetector>,
}

impl Events {
    /// Returns the state before any event of `code` has fired.
    pub(super) fn new(model: &Model, code: &IntegrationCode) -> Self {
        Self {
            schedule: EventSchedule::new(code),
            fired: Vec::new(),
            stopped: false,
            step_parameters: model.parameters().to_vec(),
            ties: model.clone(),
            zeno_detectors: vec![ZenoDetector::default(); code.form.events.len()],
        }
    }
}

impl Integration {
    /// Fires the timed events that are due, and schedules their next firings. Returns the order of
    /// the breakpoint that they create, if any.
    #[cold]
    pub(super) fn fire_due(&mut self) -> Result<Option<usize>, SolveError> {
        let now = self.t + self.breakpoints.time_tolerance(self.t);
        let due = self.events.schedule.due(now);
        let before = self.event_values();
        let order = self.fire(&due, &before)?;
        self.events.schedule.schedule_from(&self.system.parameters, now.next_up())?;
        Ok(order)
    }

    /// Fires the events with the indices `fired` in order, and returns the order of the breakpoint
    /// that they create, if any. `before` has the values of the event functions before the firings.
    pub(super) fn fire(
        &mut self,
        fired: &[usize],
        before: &[EventValue],
    ) -> Result<Option<usize>, SolveError> {
        let mut order = None;
        for &index in fired {
            let before_event = self.before_event(index);
            order = self.apply(index)?.into_iter().chain(order).min();
            if let Some(before_event) = before_event {
                self.apply_parameters()?;
                self.after_event(before_event);
                order = Some(0);
            }
        }
        self.is_slope_stale = true;
        self.apply_parameters()?;
        // A reset that carries another condition across zero is not a crossing.
        let after = self.event_values();
        let functions = self.locator.iter_mut().flat_map(|locator| &mut locator.functions);
        for ((function, before), after) in functions.zip(before).zip(after) {
            if matches!(function.kind, ZeroKind::Condition(_)) && after.value != before.value {
                function.sign = 0.0;
            }
        }
        Ok(order)
    }

    /// Records a firing of the event `index`, and makes its assignments. Returns the order of the
    /// breakpoint that it creates, or `None` if it assigns nothing.
    fn apply(&mut self, index: usize) -> Result<Option<usize>, SolveError> {
        let code = self.system.code.clone();
        let event = &code.form.events[index];
        self.events.fired.push(Occurrence {
            event: index,
            time: self.t,
            state: self.plain_state(),
        });
        if event.condition().is_some() && self.events.zeno_detectors[index].accumulates_at(self.t) {
            return Err(self.failure(Failure::EventsAccumulate));
        }
        let program = code
            .slots
            .program_at_instant(&code.form.graph, &Vec::from_iter(event.values().copied()));
        let mut values = Vec::new();
        self.system.evaluate(&program, &self.past, self.t, &self.state, &mut values);
        if !values.iter().all(|value| value.is_finite()) {
            return Err(self.failure(Failure::NotFinite));
        }
        let (states, parameters) = values.split_at(event.states.len());
        for (&(state, _), &value) in event.states.iter().zip(states) {
            self.state[state] = value;
        }
        for (&(parameter, _), &value) in event.parameters.iter().zip(parameters) {
            self.system.parameters[parameter] = value;
            self.events.ties.untie(parameter);
        }
        self.events.ties.apply_ties(&mut self.system.parameters);
        self.events.stopped |= event.stop;
        Ok((!states.is_empty()).then_some(0).or((!parameters.is_empty()).then_some(1)))
    }

    /// Applies `map` to the parameters, as an event would. Fails if the new values are invalid.
    pub fn transform_parameters(&mut self, map: impl FnOnce(&mut [f64])) -> Result<(), SolveError> {
        map(&mut self.system.parameters);
        self.is_slope_stale = true;
        self.apply_parameters()
    }

    /// Updates the constants, the delays, the future breakpoints and the schedule after events have
    /// changed parameters.
    fn apply_parameters(&mut self) -> Result<(), SolveError> {
        let code = self.system.code.clone();
        let old_lags = self.system.lags.clone();
        self.system.apply_parameters(self.t, &self.state)?;
        self.explicit.set_template(&self.system.input_template);
        let mut lags = code.delayed_terms.iter().zip(old_lags.iter().zip(&self.system.lags));
        if lags.any(|(term, (old, new))| !term.has_variable_lag && old != new) {
            let (start, order) = (self.solver.start, self.scheme.order);
            self.explicit.set_lags(&code.delayed_terms, &self.system.lags);
            self.breakpoints =
                Breakpoints::new(&code.delayed_terms, &self.system.lags, start, order);
            self.past_breakpoints
                .iter()
                .for_each(|&source| self.breakpoints.propagate(source, self.t));
        }
        let time_tolerance = self.breakpoints.time_tolerance(self.t);
        if self.events.schedule.next() > self.t + time_tolerance {
            self.events
                .schedule
                .schedule_from(&self.system.parameters, (self.t + time_tolerance).next_up())?;
        }
        Ok(())
    }

    /// Evaluates every event function at the time t + `offset`, with the state extrapolated by an
    /// Euler step.
    pub(super) fn event_values_after(&mut self, offset: f64) -> Vec<EventValue> {
        let mut rhs = vec![0.0; self.state.len()];
        self.system.rhs(&self.past, self.t, &self.state, &mut rhs);
        let moved = self.state.iter().zip(rhs).map(|(x, slope)| x + offset * slope);
        let (system, state) = (&mut self.system, Vec::from_iter(moved));
        let values = self
            .locator
            .as_mut()
            .map(|locator| locator.values(system, &self.past, self.t + offset, &state));
        values.unwrap_or_default()
    }

    /// Returns, for each event with a condition, the index of its event function, the index of the
    /// event, and the known sign of the function.
    fn condition_functions(&self) -> Vec<(usize, usize, f64)> {
        let functions = self.locator.iter().flat_map(|locator| &locator.functions).enumerate();
        let of_event = |(index, function): (usize, &EventFunction)| match function.kind {
            ZeroKind::Condition(event) => Some((index, event, function.sign)),
            _ => None,
        };
        functions.filter_map(of_event).collect()
    }

    /// Returns whether `event` would fire and have an effect if its condition crossed zero in the
    /// direction of `change`.
    fn would_act(&self, event: usize, change: f64) -> bool {
        let event = &self.system.code.form.events[event];
        let matches_direction = match event.direction {
            Direction::Rising => change >= 0.0,
            Direction::Falling => change <= 0.0,
            Direction::Both => true,
        };
        matches_direction && (event.stop || event.values().next().is_some())
    }

    /// Warns of each event whose condition is zero at the start. Without a change of sign it does
    /// not fire, though the user may expect it to.
    pub(super) fn warn_of_events_at_start(&mut self) {
        let events = self.condition_functions();
        if events.is_empty() {
            return;
        }
        let time_tolerance = self.breakpoints.time_tolerance(self.t);
        let [now, before, after] =
            [0.0, -time_tolerance, time_tolerance].map(|offset| self.event_values_after(offset));
        let ahead = self.event_values_after(1e-6 * self.system.span.length);
        for (index, event, _) in events {
            let is_zero = now[index].value.abs() <= now[index].noise
                || before[index].value * after[index].value < 0.0;
            if is_zero && self.would_act(event, ahead[index].value - now[index].value) {
                self.other_warnings.push(Warning::EventAtStart { event });
            }
        }
    }

    /// Fires the events whose condition reaches zero at the end time, and warns of those whose
    /// condition may do so within the error of the solution.
    #[cold]
    pub(super) fn fire_at_end(&mut self) -> Result<(), SolveError> {
        let events = self.condition_functions();
        if events.is_empty() {
            return Ok(());
        }
        let exact = self.event_values_after(self.breakpoints.time_tolerance(self.t));
        let within_error =
            self.event_values_after(10.0 * self.solver.rtol * (self.t - self.solver.start));
        let mut functions = Vec::new();
        for (index, event, sign) in events.into_iter().filter(|entry| entry.2 != 0.0) {
            let has_crossed = |g: EventValue| sign * g.value <= g.noise;
            if has_crossed(exact[index]) {
                functions.push(index);
            } else if has_crossed(within_error[index]) && self.would_act(event, -sign) {
                self.other_warnings.push(Warning::EventAtEnd { event });
            }
        }
        if !functions.is_empty() {
            self.handle_crossing(&ZeroCrossing { time: self.t, functions })?;
        }
        Ok(())
    }
}
