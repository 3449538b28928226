//! The jumps of the sensitivities s = ∂x/∂p at discontinuities whose time depends on a parameter p.
//!
//! If the right-hand side jumps from f⁻ to f⁺ at a time t*, the sensitivities jump by
//!
//! ```text
//! s⁺ − s⁻ = (f⁻ − f⁺) · dt*/dp
//! ```
//!
//! The derivatives dt*/dp, one for each parameter, are the *shifts* of the discontinuity. For a
//! switch or an event, the sensitivity equations supply an expression for them. The right-hand side
//! also jumps at a *passage*, where a delayed argument t − τ passes an earlier jump of the state at
//! the time ξ. Differentiating t* − τ = ξ gives
//!
//! ```text
//! dt*/dp = (dξ/dp + ∂τ/∂p) / (1 − dτ/dt)
//! ```
//!
//! The state vector holds the n original states, followed by n sensitivities for each parameter.
//!
//! Reference, for equations without delays: S. Galán, W. F. Feehery and P. I. Barton, "Parametric
//! sensitivity functions for hybrid discrete/continuous systems", Applied Numerical Mathematics 31
//! (1999), 17–47.

use super::Integration;
use crate::solve::dense_output::SidedTime;
use crate::solve::event_location::{ZeroCrossing, ZeroKind};
use dde_math::Id;
use std::collections::HashSet;

/// The relative difference up to which the shifts of two discontinuities count as equal.
const SHIFT_TOLERANCE: f64 = 1e-6;

/// The distance, as a fraction of the step, within which event location leaves a delayed argument
/// of the breakpoint that it crossed.
const LOCATION_TOLERANCE: f64 = 1e-6;

/// The discontinuities so far in a run that integrates sensitivities.
#[derive(Default)]
pub(super) struct Discontinuities {
    /// The times at which the original states may jump, in order: the switches of the history, the
    /// start, and the resets by events.
    state_jumps: Vec<Discontinuity>,
    /// The latest discontinuity of any kind.
    last: Option<Discontinuity>,
    /// The passages of constant delays that have been handled: the slot of the delayed term, and
    /// the index in `state_jumps`.
    handled_passages: HashSet<(usize, usize)>,
    /// The first time at which two discontinuities with different shifts coincided.
    pub(super) coincidence: Option<f64>,
}

/// A discontinuity in time.
struct Discontinuity {
    time: f64,
    /// The derivative of `time` with respect to each parameter.
    shifts: Vec<f64>,
}

/// The right-hand side f⁻ just before a switch flips or an event fires, with the shifts of that
/// discontinuity.
pub(super) struct BeforeJump {
    rhs: Vec<f64>,
    state: Vec<f64>,
    shifts: Vec<f64>,
}

/// A delayed term whose argument passes a jump of its state at the current time.
struct Passage {
    /// The index of the term among the model's delayed terms.
    slot: usize,
    /// The value of the term before and after the passage.
    values: [f64; 2],
    /// The index of the jump in [`Discontinuities::state_jumps`].
    source: usize,
}

impl Integration {
    /// Evaluates the expressions `ids` at the current time and state.
    fn evaluate(&mut self, ids: &[Id]) -> Vec<f64> {
        let (program, mut values) = (self.system.code.program(ids), Vec::new());
        self.system.evaluate(&program, &self.past, self.t, &self.state, &mut values);
        values
    }

    /// Evaluates the right-hand side at the current time and state, on the locked branches.
    fn current_rhs(&mut self) -> Vec<f64> {
        let (code, mut rhs) = (self.system.code.clone(), Vec::new());
        self.system.integrals.clear_cache();
        self.system.evaluate(&code.rhs, &self.past, self.t, &self.state, &mut rhs);
        rhs
    }

    /// Records the right-hand side before a discontinuity with these `shifts`.
    pub(super) fn before_jump(&mut self, shifts: Vec<f64>) -> BeforeJump {
        BeforeJump { shifts, rhs: self.current_rhs(), state: self.state.clone() }
    }

    /// Records a discontinuity at the current time, and detects whether it coincides with one that
    /// has other shifts.
    fn record_discontinuity(&mut self, shifts: &[f64]) {
        let differs = |(a, b): (&f64, &f64)| (a - b).abs() > SHIFT_TOLERANCE * a.abs().max(b.abs());
        let last = self.jumps.last.replace(Discontinuity { time: self.t, shifts: shifts.into() });
        let is_now = |last: &Discontinuity| {
            self.t - last.time <= 1e3 * self.breakpoints.time_tolerance(self.t)
        };
        if last.filter(is_now).is_some_and(|last| last.shifts.iter().zip(shifts).any(differs)) {
            self.jumps.coincidence.get_or_insert(self.t);
        }
    }

    /// Records the jumps of the history at `times`, and the start of the run, whose time depends on
    /// no parameter. Does nothing without sensitivities.
    pub(super) fn record_initial_jumps(&mut self, times: &[f64]) {
        let form = &self.system.code.form;
        let Some(tangents) = &form.sensitivities else { return };
        let zero_shifts = vec![0.0; self.state.len() / tangents.original_states - 1];
        let programs: Vec<_> = tangents.history.iter().map(|ids| form.graph.program(ids)).collect();
        for &time in times {
            let switches = programs
                .iter()
                .map(|program| program.at_constant_state(time, &self.system.parameters, &[]));
            let flipping = switches
                .filter(|values| values[0].abs() <= 1e3 * self.breakpoints.time_tolerance(time));
            let shifts = flipping
                .map(|values| values[1..].to_vec())
                .next()
                .unwrap_or_else(|| zero_shifts.clone());
            self.jumps.state_jumps.push(Discontinuity { time, shifts });
        }
        self.record_discontinuity(&zero_shifts);
        self.jumps.state_jumps.push(Discontinuity { time: self.t, shifts: zero_shifts });
    }

    /// Returns the shifts of the zero of the event function with the index `function`. Returns
    /// `None` unless that function belongs to a switch and the run has sensitivities.
    pub(super) fn shifts_of_flip(&mut self, function: usize) -> Option<Vec<f64>> {
        let code = self.system.code.clone();
        let (tangents, locator) = code.form.sensitivities.as_ref().zip(self.locator.as_ref())?;
        let (ZeroKind::Switch(slot) | ZeroKind::Floor(slot, _)) = locator.functions[function].kind
        else {
            return None;
        };
        Some(self.evaluate(tangents.switches.get(&code.slots.switches[slot])?))
    }

    /// Returns a crossing for the switches whose event functions have risen to exactly zero at the
    /// end of a step, or `None` if there are none or the run has no sensitivities.
    ///
    /// Without sensitivities such a switch simply flips at the next restart. With them it needs a
    /// crossing, as it has shifts of its own.
    pub(super) fn switches_at_zero(&mut self) -> Option<ZeroCrossing> {
        self.system.code.form.sensitivities.as_ref()?;
        let values = self.event_values();
        let all = &self.locator.as_ref()?.functions;
        let is_at_zero = |&index: &usize| {
            let function = &all[index];
            matches!(function.kind, ZeroKind::Switch(_) | ZeroKind::Floor(..))
                && function.sign < 0.0
                && function.residual == 0.0
                && values[index].value == 0.0
        };
        let functions: Vec<usize> = (0..all.len()).filter(is_at_zero).collect();
        (!functions.is_empty()).then_some(ZeroCrossing { time: self.t, functions })
    }

    /// Records the discontinuity of the event `index`, which is about to fire, and returns the
    /// right-hand side before it. Returns `None` without sensitivities.
    pub(super) fn before_event(&mut self, index: usize) -> Option<BeforeJump> {
        let code = self.system.code.clone();
        let shifts = self.evaluate(&code.form.sensitivities.as_ref()?.events[index]);
        self.record_discontinuity(&shifts);
        if !code.form.events[index].states.is_empty() {
            self.jumps.state_jumps.push(Discontinuity { time: self.t, shifts: shifts.clone() });
        }
        Some(self.before_jump(shifts))
    }

    /// Adds a jump to the sensitivities for each switch that rises through zero exactly at the start,
    /// and that a larger parameter would move into the run.
    pub(super) fn handle_switches_at_start(&mut self) {
        self.update_locks();
        let (now, ahead) =
            (self.event_values(), self.event_values_after(1e-9 * (self.end - self.t)));
        for index in (0..now.len()).filter(|&k| now[k].value == 0.0 && ahead[k].value > 0.0) {
            let (slot, drop) = match self.locator.as_ref().map(|own| own.functions[index].kind) {
                Some(ZeroKind::Switch(slot)) => (slot, 2.0),
                Some(ZeroKind::Floor(slot, false)) => (slot, 1.0),
                _ => continue,
            };
            let shifts = Vec::from_iter(
                self.shifts_of_flip(index).into_iter().flatten().map(|own| own.max(0.0)),
            );
            if shifts.iter().any(|&shift| shift > 0.0) {
                self.system.branches_mut()[slot] -= drop;
                let before = self.before_jump(shifts);
                self.system.branches_mut()[slot] += drop;
                self.add_jump_since(before);
            }
        }
    }

    /// Adds the jumps that an event causes to the sensitivities.
    pub(super) fn after_event(&mut self, mut before: BeforeJump) {
        let previous = std::mem::take(&mut before.state);
        self.after_change(before);
        self.handle_passages_at_zero_delay(&previous);
    }

    /// Adds the passages of delays that are zero to the sensitivities, after a jump of the state
    /// from `previous`. As a parameter makes those delays positive, the slowest to grow is the
    /// first to pass the jump.
    pub(super) fn handle_passages_at_zero_delay(&mut self, previous: &[f64]) {
        let code = self.system.code.clone();
        let Some(tangents) = &code.form.sensitivities else { return };
        let n = tangents.original_states;
        // Each entry has the slot of a term, its value before the jump, and its delay's derivatives.
        let mut passing = Vec::new();
        for (slot, term) in code.delayed_terms.iter().enumerate() {
            let is_undelayed = !term.has_variable_lag && self.system.lags[slot] == 0.0;
            let jumps = term.state < n && previous[term.state] != self.state[term.state];
            if let Some(ids) = tangents.lags.get(&term.lag).filter(|_| is_undelayed && jumps) {
                passing.push((slot, previous[term.state], self.evaluate(ids)));
            }
        }
        if !passing.is_empty() {
            self.update_locks();
        }
        for k in 0..self.state.len() / n - 1 {
            passing.sort_by(|a, b| a.2[k].abs().total_cmp(&b.2[k].abs()));
            let overrides = Vec::from_iter(passing.iter().map(|term| (term.0, term.1)));
            for (index, (.., shifts)) in passing.iter().enumerate() {
                let [before, after] = [index, index + 1].map(|passed| {
                    let (system, pending) = (&self.system, &overrides[passed..]);
                    system.evaluate_with(&code.rhs, &self.past, self.t, &self.state, pending)
                });
                for i in (0..n).filter(|&i| before[i] != after[i]) {
                    self.state[(k + 1) * n + i] += (before[i] - after[i]) * shifts[k];
                }
            }
        }
    }

    /// Updates the locked branches after a flip or an event, and adds the resulting jump to the
    /// sensitivities.
    pub(super) fn after_change(&mut self, before: BeforeJump) {
        self.update_locks();
        self.add_jump_since(before);
    }

    /// Adds the jump of the right-hand side since `before` to the sensitivities. The locked
    /// branches are left alone, so that several switches can be flipped one by one at the same
    /// time.
    pub(super) fn add_jump_since(&mut self, before: BeforeJump) {
        let after = self.current_rhs();
        self.add_jump(&before.rhs, &after, &before.shifts);
    }

    /// Adds (f⁻ − f⁺) · dt*/dp to the sensitivities, where f⁻ is `before` and f⁺ is `after`.
    fn add_jump(&mut self, before: &[f64], after: &[f64], shifts: &[f64]) {
        let n = self.state.len() / (1 + shifts.len());
        if before[..n] != after[..n] {
            self.record_discontinuity(shifts);
        }
        for (derivatives, shift) in self.state.chunks_exact_mut(n).skip(1).zip(shifts) {
            for i in (0..n).filter(|&i| before[i] != after[i]) {
                derivatives[i] += (before[i] - after[i]) * shift;
            }
        }
        self.is_slope_stale = true;
    }

    /// Adds a jump to the sensitivities for each passage at the current time, one after another.
    /// `crossing` is the zero crossing that ended the step, if any. Returns whether there were
    /// passages.
    pub(super) fn handle_passages(&mut self, crossing: Option<&ZeroCrossing>) -> bool {
        let slots = 0..self.system.code.delayed_terms.len();
        let passages: Vec<Passage> =
            slots.filter_map(|slot| self.passage(slot, crossing)).collect();
        let mut overrides: Vec<(usize, f64)> =
            passages.iter().map(|one| (one.slot, one.values[0])).collect();
        // A state-dependent delay changes at the speed that it has before any of the jumps.
        let shifts: Vec<Vec<f64>> =
            passages.iter().map(|one| self.shifts_of_passage(one, &overrides)).collect();
        let code = self.system.code.clone();
        for (index, (passage, shifts)) in passages.iter().zip(shifts).enumerate() {
            self.system.integrals.clear_cache();
            let before =
                self.system.evaluate_with(&code.rhs, &self.past, self.t, &self.state, &overrides);
            overrides[index].1 = passage.values[1];
            let after =
                self.system.evaluate_with(&code.rhs, &self.past, self.t, &self.state, &overrides);
            self.add_jump(&before, &after, &shifts);
        }
        !passages.is_empty()
    }

    /// Returns the shifts of a passage. `overrides` has the slot and the earlier value of every
    /// term that has a passage at the current time.
    fn shifts_of_passage(&self, passage: &Passage, overrides: &[(usize, f64)]) -> Vec<f64> {
        let code = &self.system.code;
        let lag = code.delayed_terms[passage.slot].lag;
        let derivatives =
            code.form.sensitivities.as_ref().map_or(&[][..], |tangents| &tangents.lags[&lag]);
        let mut derivatives = self.system.evaluate_with(
            &code.program(derivatives),
            &self.past,
            self.t,
            &self.state,
            overrides,
        );
        let argument_speed = 1.0 - derivatives.pop().unwrap_or(0.0);
        let sources = self.jumps.state_jumps[passage.source].shifts.iter();
        sources.zip(derivatives).map(|(source, lag)| (source + lag) / argument_speed).collect()
    }

    /// Returns the passage of the delayed term in `slot` at the current time, or `None` if it has
    /// none that is still to be handled.
    fn passage(&mut self, slot: usize, crossing: Option<&ZeroCrossing>) -> Option<Passage> {
        let code = self.system.code.clone();
        let (term, tangents) = (code.delayed_terms[slot], code.form.sensitivities.as_ref()?);
        tangents
            .lags
            .get(&term.lag)
            .filter(|_| !term.is_derivative && term.state < tangents.original_states)?;
        let time_tolerance = 4.0 * self.breakpoints.time_tolerance(self.t);
        let (time, is_forward) = if term.has_variable_lag {
            let locator = self.locator.as_ref()?;
            let later = crossing?.functions.iter().find_map(|&index| {
                match locator.functions[index].kind {
                    ZeroKind::DelayedArgument(own, later) if own == slot => Some(later),
                    _ => None,
                }
            })?;
            // The term is already locked on its new smooth interval.
            let (low, high) = self.system.smooth_intervals[slot];
            let edge = if later { low } else { high };
            // A delay that itself jumps takes the argument across the breakpoint without a passage.
            let lag = self.system.current_lags(&self.past, self.t, &self.state)[slot];
            let gap = (self.t - lag - edge).abs();
            (gap <= LOCATION_TOLERANCE * self.system.span.length + 1e3 * time_tolerance)
                .then_some((edge, later))?
        } else {
            (self.t - self.system.lags[slot], true)
        };
        let jumps = &self.jumps.state_jumps;
        let source =
            jumps.partition_point(|jump| jump.time <= time + time_tolerance).checked_sub(1)?;
        (jumps[source].time >= time - time_tolerance && time < self.t - time_tolerance)
            .then_some(())?;

        // A crossing may follow a breakpoint at the same time, and must not count the jump again.
        (term.has_variable_lag || self.jumps.handled_passages.insert((slot, source)))
            .then_some(())?;

        let mut values = [time - time_tolerance, time + time_tolerance]
            .map(|side| self.system.value(&self.past, term.state, false, SidedTime { time, side }));
        if !is_forward {
            values.reverse();
        }
        Some(Passage { slot, values, source })
    }
}
