//! Keeps the relative accuracy of populations in their troughs, or warns that it was lost.
//!
//! A *population* is a state that is never negative, and a *trough* is a deep minimum of one. The
//! time at which a population recovers from 10⁻³⁰ depends on the leading digits of that tiny value,
//! which a fixed absolute tolerance does not protect. So each population x is monitored:
//!
//! 1. Once x falls below 10⁻³ of its peak, it is *tracked*: after each step its absolute tolerance
//!    becomes min(atol₀, 10⁻³ · rtol · x), where atol₀ is the tolerance at the start.
//! 2. Once x decays below atol₀, the run is asked to integrate ln x in place of the *plain* value
//!    x.
//! 3. If the settings forbid this, or x cannot be tracked any further, the run gets a warning.
//!
//! The monitor also detects a population that becomes negative although its equations are proved
//! not to allow that.

use super::step_control::Tolerance;
use super::{Solver, Warning};
use crate::Model;

/// The fraction of its peak below which a state is in a trough.
const TROUGH_FRACTION: f64 = 1e-3;
/// The multiple of the absolute tolerance above which a value is clearly not an error. Only such a
/// value counts as a peak.
const RESOLVED: f64 = 1e3;
/// The absolute tolerance of a tracked state x, as a fraction of rtol · x.
const ATOL_FRACTION: f64 = 1e-3;
/// The largest factor by which a state may fall in one step and still count as decaying. A larger
/// fall is an abrupt cut, which does not call for a logarithm.
const MAX_DECAY_FACTOR: f64 = 100.0;
/// The number of tolerances by which the error of a step may take a population below zero.
const MAX_OVERSHOOT: f64 = 10.0;
/// The smallest plain value that is tracked. Below it the tolerance is too close to underflow.
const MIN_TRACKED: f64 = 1e-280;

/// The way in which a run treats a population in a trough.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TroughPolicy {
    /// Keep the tolerance and the variables, and warn if the population falls below `atol`.
    Warn,
    /// Shrink the absolute tolerance with the population, and then switch to its logarithm.
    Track,
}

/// The phase of the monitoring of one state.
#[derive(Clone, Copy, PartialEq)]
enum TroughPhase {
    /// The state is not in a trough.
    Normal,
    /// The state is in a trough, and its absolute tolerance shrinks with it.
    Tracked,
    /// The state is in a trough with a fixed absolute tolerance, and gets a warning if it falls
    /// below that tolerance.
    Unprotected,
    /// The state has fallen to the rounding error of its source terms, and gets a warning if it
    /// recovers.
    InRounding,
    /// The state is not monitored: it is not a population, already has a warning, or is integrated
    /// as a logarithm.
    Ignored,
}

/// The monitor's record of one state.
#[derive(Clone)]
struct MonitoredState {
    phase: TroughPhase,
    /// The value below which the state needs attention in its current phase. It is +∞ for a tracked
    /// state, which needs attention after every step.
    threshold: f64,
    /// The greatest value of the state in its latest normal phase.
    peak: f64,
    /// The greatest magnitude of the integrated variable so far.
    max_magnitude: f64,
    /// The value of `max_magnitude` when the state was last switched to its logarithm.
    plain_max_magnitude: f64,
    /// The absolute tolerance of the state at the start of the run.
    atol: f64,
    /// The least absolute tolerance that the rounding error of the state's source terms allows.
    min_atol: f64,
    /// Whether the equations can amplify the state after it has decayed; `None` until this is
    /// needed.
    can_amplify: Option<bool>,
    /// The value after the previous step, while the state is tracked.
    last: f64,
    /// Whether the state may be switched to its logarithm.
    has_logarithm: bool,
}

impl MonitoredState {
    /// Returns a negative value so large that the errors of the run cannot explain it.
    fn far_below_zero(&self) -> f64 {
        -(TROUGH_FRACTION * self.max_magnitude).max(RESOLVED * self.atol)
    }
}

/// The monitor of the troughs of all states in a run.
#[derive(Clone)]
pub(super) struct TroughMonitor {
    model: Model,
    policy: TroughPolicy,
    rtol: f64,
    /// The record of each state.
    states: Vec<MonitoredState>,
    /// The index of each state that lost its accuracy, with the time.
    accuracy_losses: Vec<(usize, f64)>,
    /// Whether a population is decaying below its initial absolute tolerance, so that the run
    /// should switch to its logarithm.
    pub(super) wants_logarithms: bool,
    /// Whether the model's proofs of non-negativity apply to this run. They assume a start at t =
    /// 0, which does not matter for a constant history.
    has_proofs: bool,
    /// The first state that fell far below zero although it is proved non-negative, with the time.
    pub(super) negative: Option<(usize, f64)>,
}

impl TroughMonitor {
    /// Returns a monitor for a run from the plain state `start`, with the absolute tolerances
    /// `atols`.
    pub(super) fn new(
        model: &Model,
        policy: TroughPolicy,
        solver: &Solver,
        start: &[f64],
        atols: &[f64],
    ) -> Self {
        let entry = |(&x, &atol): (&f64, &f64)| MonitoredState {
            phase: TroughPhase::Normal,
            threshold: if x > 0.0 { (TROUGH_FRACTION * x).max(atol) } else { f64::NEG_INFINITY },
            peak: x,
            max_magnitude: x.abs(),
            plain_max_magnitude: x.abs(),
            atol,
            min_atol: 0.0,
            can_amplify: None,
            last: x,
            has_logarithm: true,
        };
        let mut states: Vec<MonitoredState> = start.iter().zip(atols).map(entry).collect();
        // An event could reset a state to zero, or to a value that a float cannot hold, so such a
        // state is never switched to its logarithm.
        for event in &model.code.form.events {
            event.states.iter().for_each(|set| states[set.0].has_logarithm = false);
        }
        Self {
            model: model.clone(),
            policy,
            rtol: solver.rtol,
            states,
            accuracy_losses: Vec::new(),
            wants_logarithms: false,
            has_proofs: solver.start == 0.0
                || (0..start.len()).all(|i| model.has_constant_history(i)),
            negative: None,
        }
    }

    /// Returns whether `state` is proved to stay non-negative in this run.
    fn is_proved(&self, state: usize) -> bool {
        // Sensitivities are declared as signed. The proof does not cover the jumps that a run adds
        // to them.
        let is_signed = self.model.code.form.positive.as_ref().is_some_and(|all| !all[state]);
        self.has_proofs && !is_signed && self.model.populations().proved[state]
    }

    /// Returns whether a step from the value `from` to the value `to` takes a provably non-negative
    /// state further below zero than its error can. Such a step has passed over a pole.
    #[inline]
    pub(super) fn overshoots_zero(
        &self,
        state: usize,
        [from, to]: [f64; 2],
        tolerance: &Tolerance<f64>,
    ) -> bool {
        to < 0.0
            && from >= 0.0
            && -to * tolerance.weight(state, from) > MAX_OVERSHOOT
            && self.is_proved(state)
    }

    /// Records the `state` at the time `t` after a step, and adapts the absolute tolerances `atols`
    /// to it. Returns whether any state was below its threshold, so that a tolerance may have
    /// changed.
    #[inline]
    pub(super) fn record(
        &mut self,
        t: f64,
        state: impl Iterator<Item = f64>,
        atols: &mut [f64],
    ) -> bool {
        let mut any_low = false;
        for (i, x) in state.enumerate() {
            let entry = &mut self.states[i];
            entry.max_magnitude =
                if x.abs() > entry.max_magnitude { x.abs() } else { entry.max_magnitude };
            if x < entry.threshold {
                self.handle_low_value(i, t, x, &mut atols[i]);
                any_low = true;
            } else if x > entry.peak && x > RESOLVED * entry.atol {
                if entry.phase == TroughPhase::Normal {
                    entry.peak = x;
                    entry.threshold = TROUGH_FRACTION * x;
                } else if entry.phase == TroughPhase::InRounding {
                    self.stop_tracking(i, t, &mut atols[i]);
                }
            }
        }
        any_low
    }

    /// Updates the phase and the absolute tolerance `atol` of a state whose value `x` at the time
    /// `t` is below its threshold.
    #[cold]
    fn handle_low_value(&mut self, state: usize, t: f64, x: f64, atol: &mut f64) {
        if x < self.states[state].far_below_zero() && self.is_proved(state) {
            self.negative.get_or_insert((state, t));
            return self.enter(state, TroughPhase::Ignored);
        }
        if self.states[state].phase == TroughPhase::Normal {
            let phase = self.phase_in_trough(state);
            if phase == TroughPhase::Tracked {
                self.states[state].has_logarithm &= self.model.populations().has_logarithm[state];
            }
            self.enter(state, phase);
        }
        let entry = &mut self.states[state];
        // A negative value in the stored steps has no logarithm.
        entry.has_logarithm &= x >= -entry.atol;
        match entry.phase {
            TroughPhase::Unprotected if x < entry.atol => self.stop_tracking(state, t, atol),
            // The state has really reached zero, and may rise again.
            TroughPhase::Tracked if x <= 0.0 => {
                *atol = entry.atol;
                self.enter(state, TroughPhase::Normal);
            }
            TroughPhase::Tracked if x < MIN_TRACKED => self.stop_tracking(state, t, atol),
            TroughPhase::Tracked if x < entry.min_atol => {
                *atol = entry.atol;
                self.enter(state, TroughPhase::InRounding);
            }
            TroughPhase::Tracked => {
                *atol = entry.atol.min((ATOL_FRACTION * self.rtol * x).max(entry.min_atol));
                let is_decaying = x < entry.last && entry.last < MAX_DECAY_FACTOR * x;
                self.wants_logarithms |= x < entry.atol && is_decaying && entry.has_logarithm;
                entry.last = x;
            }
            _ => {}
        }
    }

    /// Returns the phase that a state enters when it falls into a trough. Only a state whose
    /// derivative is non-negative at zero for any history is tracked.
    fn phase_in_trough(&self, state: usize) -> TroughPhase {
        let declared = self.model.code.form.positive.as_ref().map(|all| all[state]);
        let is_strict = declared != Some(false) && self.model.populations().quasi_positive[state];
        match self.policy {
            TroughPolicy::Track if is_strict => TroughPhase::Tracked,
            _ if is_strict || declared == Some(true) => TroughPhase::Unprotected,
            _ => TroughPhase::Ignored,
        }
    }

    /// Moves a state into `phase`, and sets the threshold of that phase.
    fn enter(&mut self, state: usize, phase: TroughPhase) {
        let is_watched = phase == TroughPhase::Normal && self.is_proved(state);
        let entry = &mut self.states[state];
        entry.phase = phase;
        entry.threshold = match phase {
            TroughPhase::Tracked => f64::INFINITY,
            TroughPhase::Unprotected => entry.atol,
            TroughPhase::Normal if is_watched => entry.far_below_zero(),
            TroughPhase::Normal | TroughPhase::InRounding | TroughPhase::Ignored => {
                f64::NEG_INFINITY
            }
        };
        if matches!(phase, TroughPhase::Normal | TroughPhase::InRounding) {
            (entry.peak, entry.min_atol) = (0.0, 0.0);
        }
    }

    /// Restores the initial absolute tolerance of a state, and records that the state lost its
    /// accuracy at the time `t`, unless the loss is harmless.
    fn stop_tracking(&mut self, state: usize, t: f64, atol: &mut f64) {
        let entry = &mut self.states[state];
        *atol = entry.atol;
        // Lost digits do not matter if nothing amplifies them, as with a drug that washes out
        // between doses.
        if self.policy == TroughPolicy::Track
            && !*entry.can_amplify.get_or_insert_with(|| self.model.can_amplify(state))
        {
            return self.enter(state, TroughPhase::Normal);
        }
        self.accuracy_losses.push((state, t));
        self.enter(state, TroughPhase::Ignored);
    }

    /// Keeps the absolute tolerance `atol` of a tracked state at or above `min_atol`, which is
    /// capped at the initial tolerance, and rules out the state's logarithm. Returns whether `atol`
    /// was raised.
    pub(super) fn limit_tolerance(&mut self, state: usize, min_atol: f64, atol: &mut f64) -> bool {
        let entry = &mut self.states[state];
        (entry.min_atol, entry.has_logarithm) = (min_atol.min(entry.atol), false);
        std::mem::replace(atol, atol.max(entry.min_atol)) < entry.min_atol
    }

    /// Stops tracking the states that are below their initial absolute tolerance, for use when no
    /// step can meet the reduced tolerances. Returns whether there were any such states.
    pub(super) fn stop_tracking_below_atol(&mut self, t: f64, atols: &mut [f64]) -> bool {
        let mut has_any = false;
        for (state, atol) in atols.iter_mut().enumerate() {
            let entry = &mut self.states[state];
            if entry.phase == TroughPhase::Tracked && entry.last < entry.atol {
                (entry.has_logarithm, has_any) = (false, true);
                self.stop_tracking(state, t, atol);
            }
        }
        has_any
    }

    /// Returns whether `state` is tracked and may be switched to its logarithm.
    pub(super) fn can_take_logarithm(&self, state: usize) -> bool {
        self.states[state].phase == TroughPhase::Tracked && self.states[state].has_logarithm
    }

    /// Records that `state` is integrated as its logarithm from here on.
    pub(super) fn mark_logarithmic(&mut self, state: usize) {
        self.states[state].plain_max_magnitude = self.states[state].max_magnitude;
        self.enter(state, TroughPhase::Ignored);
    }

    /// Records that `state` is plain again, with the value `x`, and returns its initial absolute
    /// tolerance. If `stays_plain` is set, the state is never switched to its logarithm again.
    pub(super) fn mark_plain(&mut self, state: usize, x: f64, stays_plain: bool) -> f64 {
        self.enter(state, TroughPhase::Tracked);
        let entry = &mut self.states[state];
        (entry.last, entry.max_magnitude) = (x, entry.plain_max_magnitude);
        entry.has_logarithm = !stays_plain;
        entry.atol
    }

    /// Returns the peak before the current trough of `state`, or `None` if the state is not
    /// tracked.
    pub(super) fn tracked_peak(&self, state: usize) -> Option<f64> {
        Some(&self.states[state])
            .filter(|entry| entry.phase == TroughPhase::Tracked)
            .map(|entry| entry.peak)
    }

    /// Returns the warnings about states that lost their accuracy, stayed near the absolute
    /// tolerance or became negative. `logarithms` marks the states to which that tolerance does not
    /// apply.
    pub(super) fn warnings(&self, logarithms: &[bool]) -> Vec<Warning> {
        let name = |state: usize| self.model.state_names()[state].clone();
        let accuracy_losses =
            self.accuracy_losses.iter().map(|&(state, time)| Warning::BelowTolerance {
                state: name(state),
                time,
                atol: self.states[state].atol,
                has_logarithm: self.policy == TroughPolicy::Warn
                    && self.model.populations().quasi_positive[state],
            });
        let unresolved = self.states.iter().enumerate().filter_map(|(state, entry)| {
            let is_tiny = entry.max_magnitude > 0.0 && entry.max_magnitude < 10.0 * entry.atol;
            // A grid value or a sensitivity has a preset scale, and may rightly stay far below it.
            let is_derived = self.model.code.form.is_derived;
            (is_tiny && !logarithms[state] && !is_derived)
                .then(|| Warning::Unresolved { state: name(state), atol: entry.atol })
        });
        let negative =
            self.negative.map(|(state, time)| Warning::Negative { state: name(state), time });
        accuracy_losses.chain(unresolved).chain(negative).collect()
    }
}
