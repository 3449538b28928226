//! The equations as a step evaluates them, with the current parameters and locked discontinuities.
//!
//! A Runge-Kutta step needs a smooth right-hand side, so the discontinuities are *locked* during a
//! step. Each switch (an `if` or a `floor`) keeps its branch. Each term with a variable delay keeps
//! to one *smooth interval* of the past, between two breakpoints, and extrapolates beyond its ends.
//! Event location then finds the first time at which a lock is wrong, and the step is cut there.
//!
//! The right-hand side is evaluated on an *input vector*:
//!
//! ```text
//! [ t | states | delayed terms | branches of switches | constants | integrals ]
//! ```
//!
//! Delayed terms, switches and integrals are each numbered by a *slot*. The inputs that may depend
//! on the state of a stage are called *dynamic*: terms with variable delays, integrals, and
//! switches while they are unlocked.
//!
//! An *overlap value* is a delayed value whose time lies within the step being attempted. It comes
//! from the step's own polynomial, so the step is iterated until such values converge.

mod integrals;
mod sources;

pub(super) use sources::RhsArgument;

use super::dense_output::{DenseOutput, SidedTime, StepSpan};
use super::explicit::StepContext;
use super::history::RunHistory;
use super::{SolveError, Solver};
use crate::model::{InputLayout, IntegrationCode};
use dde_math::{Packed, Program, WideFloat};
use integrals::Integrals;
use sources::{OverrideSource, RunSource};
use std::cell::{Cell, RefCell};
use std::sync::Arc;

/// A value that a variable delay or an integral took from within the step being attempted.
struct OverlapValue {
    state: usize,
    /// Whether the value is the derivative of the state.
    derivative: bool,
    when: SidedTime,
    value: f64,
}

/// The equations of a single run, with the parameters and locks that apply to the current step.
pub(super) struct System {
    /// The equations in the run's current variables, which may be logarithms.
    pub(super) code: Arc<IntegrationCode>,
    /// The solution before the first step of the dense output.
    pub(super) history: RunHistory,
    /// The current values of the parameters, which events may change.
    pub(super) parameters: Vec<f64>,
    /// The delay of each delayed term. For a variable delay it is only an estimate, made when the
    /// parameters were last applied.
    pub(super) lags: Vec<f64>,
    /// An input vector in which only the constants and the locked branches are filled in.
    pub(super) input_template: Vec<f64>,
    /// For each delayed term, the ends of the smooth interval to which its argument is locked. Only
    /// terms with variable delays use theirs.
    pub(super) smooth_intervals: Vec<(f64, f64)>,
    /// The step being attempted.
    pub(super) span: StepSpan,
    /// Whether switches and variable delays ignore their locks and follow their arguments.
    /// Unlocking rescues a step in which a branch is undefined beyond its switch, as the square
    /// root is in `if(x > 0, sqrt(x), 0)`.
    pub(super) unlocked: bool,
    /// Whether a delayed value was needed from a part of the solution that has been discarded.
    pub(super) needs_discarded_step: Cell<bool>,
    /// Whether an integral has extended into the future.
    pub(super) has_advanced_argument: Cell<bool>,
    /// The distributed delays that are evaluated by quadrature.
    pub(super) integrals: Integrals,
    /// Whether a quadrature failed to converge before `integrals` was last rebuilt.
    pub(super) has_failed_integral: bool,
    /// The slots of the delayed terms whose delay depends on the time or the state.
    pub(super) variable_slots: Vec<usize>,
    /// The number of calls of [`rhs`](Self::rhs). Explicit stages are counted separately.
    pub(super) evaluations: u64,
    /// The number of times that an integral has looked up a state at the nodes of a quadrature
    /// panel.
    pub(super) panel_lookups: Cell<u64>,
    /// The start time of the run.
    start: f64,
    rtol: f64,
    /// The offsets of the parts of the input vector.
    layout: InputLayout,
    /// The program for the dynamic inputs: the terms with variable delays, then the integrals, then
    /// the tests of the switches.
    dynamic_program: Program,
    /// The overlap values that the dynamic inputs used in the current iteration of the step.
    overlap_values: RefCell<Vec<OverlapValue>>,
    /// Scratch space for running programs.
    registers: Vec<f64>,
    /// Scratch space for the input vector.
    inputs: Vec<f64>,
}

impl System {
    /// Returns the equations for a run with the settings of `solver`, whose current state is
    /// `state`. Fails as [`apply_parameters`](Self::apply_parameters) does.
    pub(super) fn new(
        code: Arc<IntegrationCode>,
        history: RunHistory,
        parameters: &[f64],
        solver: &Solver,
        state: &[f64],
    ) -> Result<Self, SolveError> {
        let Solver { start, rtol, .. } = *solver;
        let delayed_terms = &code.delayed_terms;
        let variable_slots: Vec<usize> =
            (0..delayed_terms.len()).filter(|&i| delayed_terms[i].has_variable_lag).collect();
        let variable = variable_slots.iter().map(|&slot| delayed_terms[slot].node);
        let dynamic: Vec<_> = variable
            .chain(code.slots.integrals.iter().chain(&code.slots.switches).copied())
            .collect();
        let mut system = Self {
            dynamic_program: if dynamic.is_empty() {
                Program::default()
            } else {
                code.program(&dynamic)
            },
            layout: code.layout(),
            input_template: vec![0.0; code.input_count()],
            smooth_intervals: vec![(f64::NEG_INFINITY, f64::INFINITY); delayed_terms.len()],
            span: StepSpan { start, length: f64::MIN_POSITIVE, time_tolerance: 0.0 },
            parameters: parameters.to_vec(),
            unlocked: false,
            needs_discarded_step: Cell::new(false),
            has_advanced_argument: Cell::new(false),
            integrals: Integrals::default(),
            has_failed_integral: false,
            rtol,
            overlap_values: RefCell::default(),
            evaluations: 0,
            panel_lookups: Cell::new(0),
            lags: Vec::new(),
            registers: Vec::new(),
            inputs: Vec::new(),
            variable_slots,
            history,
            code,
            start,
        };
        system.apply_parameters(start, state)?;
        Ok(system)
    }

    /// Recomputes the constants, the delays and the quadratures from the current parameters. Fails
    /// with [`SolveError::Input`] if a constant delay or the kernel of an integral is invalid.
    pub(super) fn apply_parameters(&mut self, t: f64, state: &[f64]) -> Result<(), SolveError> {
        let constants = self.code.constants.at_constant_state(t, &self.parameters, state);
        self.input_template[self.layout.constants..][..constants.len()].copy_from_slice(&constants);
        self.lags = self.code.lags.at_constant_state(t, &self.parameters, state);
        for (term, &lag) in self.code.delayed_terms.iter().zip(&self.lags) {
            let name = &self.code.form.states[term.state];
            if !(term.has_variable_lag || (0.0..f64::INFINITY).contains(&lag)) {
                return Err(SolveError::Input(format!(
                    "the delay of `{name}` is {lag}; a delay must be finite and not negative"
                )));
            }
            if !term.has_variable_lag && term.is_derivative && lag == 0.0 && !term.is_neutral {
                return Err(SolveError::Input(format!(
                    "the delay of `{name}` is 0, and sensitivities do not cover a delay of zero \
                     that events change"
                )));
            }
            if !term.has_variable_lag && term.is_derivative && lag == 0.0 {
                return Err(SolveError::Input(format!(
                    "the derivative of `{name}` appears on a right-hand side with no delay; solve \
                     the equation for that derivative"
                )));
            }
        }
        let decays = self.code.decays.at_constant_state(t, &self.parameters, &[]);
        if !decays.iter().all(|&decay| decay > 0.0) {
            return Err(SolveError::Input(crate::integral::KernelError::NoDecay.to_string()));
        }
        self.has_failed_integral |= self.integrals.has_failed();
        self.integrals =
            Integrals::new(&self.code, &self.history, &self.parameters, self.start, self.rtol)?;
        Ok(())
    }

    /// Returns the locked branch of every switch, for changing them.
    pub(super) fn branches_mut(&mut self) -> &mut [f64] {
        &mut self.input_template[self.layout.branches..self.layout.constants]
    }

    /// Returns the locked branch of the switch in `slot`: the sign of the test of an `if`, or the
    /// value of a `floor`.
    pub(super) fn branch(&self, slot: usize) -> f64 {
        self.input_template[self.layout.branches + slot]
    }

    /// Returns the delayed time t − `lag` of the term in `slot`. For a variable delay, its side
    /// lies in the locked smooth interval.
    pub(super) fn delayed_time(&self, slot: usize, t: f64, lag: f64) -> SidedTime {
        if !self.code.delayed_terms[slot].has_variable_lag {
            return self.span.delayed_time_at(t - self.span.start, lag);
        }
        let (time, (low, high)) = (t - lag, self.smooth_intervals[slot]);
        let margin = |end: f64| (4.0 * f64::EPSILON * (end.abs() + t.abs())).clamp(1e-300, 1e300);
        let side = match self.unlocked {
            true => time,
            false => time.min(high - margin(high)).max(low + margin(low)),
        };
        SidedTime { time, side }
    }

    /// Returns whether `time` lies outside the smooth interval of the term in `slot` by more than
    /// the error of event location.
    fn is_far_from_interval(&self, slot: usize, time: f64) -> bool {
        let (margin, (low, high)) =
            (1e-6 * self.span.length + 1e3 * self.span.time_tolerance, self.smooth_intervals[slot]);
        !(low - margin..=high + margin).contains(&time)
    }

    /// Evaluates a state, or its derivative, at any time up to the end of the step, from the dense
    /// output `past` or from the history.
    pub(super) fn value(
        &self,
        past: &DenseOutput<f64>,
        state: usize,
        derivative: bool,
        when: SidedTime,
    ) -> f64 {
        if when.side >= past.start_of(0) {
            // A time that rounding puts just before its segment is moved to the start, as
            // extrapolating backwards would make a population that starts from zero negative.
            let index = past.locate(when.side);
            let (start, time) = (past.start_of(index), when.time);
            let time =
                if start - time <= self.span.time_tolerance { time.max(start) } else { time };
            past.value(index, state, derivative, time)
        } else {
            self.history_value(state, derivative, when)
        }
    }

    /// Evaluates the delayed term in `slot` at the time `t`, where its delay is `lag`. A constant
    /// delay of zero gives the entry of `state`.
    fn delayed_value(
        &self,
        past: &DenseOutput<f64>,
        slot: usize,
        t: f64,
        lag: f64,
        state: &[f64],
    ) -> f64 {
        let term = self.code.delayed_terms[slot];
        if !term.has_variable_lag && lag == 0.0 {
            return state[term.state];
        }
        self.value(past, term.state, term.is_derivative, self.delayed_time(slot, t, lag))
    }

    /// Evaluates a `program` of this model at the time `t` and `state`, and stores its outputs in
    /// `out`.
    pub(super) fn evaluate(
        &mut self,
        program: &Program,
        past: &DenseOutput<f64>,
        t: f64,
        state: &[f64],
        out: &mut Vec<f64>,
    ) {
        let mut registers = std::mem::take(&mut self.registers);
        out.clear();
        let mut source = RunSource { system: self, past, t, state, records_overlap: false };
        out.extend(program.run(&mut source, &mut registers));
        self.registers = registers;
    }

    /// Evaluates the right-hand side into `out`, at `state` and any time `t` in the step.
    pub(super) fn rhs(&mut self, past: &DenseOutput<f64>, t: f64, state: &[f64], out: &mut [f64]) {
        let mut inputs = std::mem::take(&mut self.inputs);
        inputs.clone_from(&self.input_template);
        inputs[0] = t;
        inputs[1..self.layout.delayed_terms].copy_from_slice(state);
        for (slot, term) in self.code.delayed_terms.iter().enumerate() {
            if !term.has_variable_lag {
                inputs[self.layout.delayed_terms + slot] =
                    self.delayed_value(past, slot, t, self.lags[slot], state);
            }
        }
        if self.has_dynamic_inputs() {
            self.fill_dynamic_inputs(past, &mut inputs);
            self.clear_overlap_values();
        }
        self.code.evaluators.single.call(&inputs, out);
        self.evaluations += 1;
        self.inputs = inputs;
    }

    /// Evaluates a `program` with the switches unlocked and some delayed terms replaced. Each entry
    /// of `overrides` is a slot and the value to use for it.
    pub(super) fn evaluate_with(
        &self,
        program: &Program,
        past: &DenseOutput<f64>,
        t: f64,
        state: &[f64],
        overrides: &[(usize, f64)],
    ) -> Vec<f64> {
        let mut source = OverrideSource {
            inner: RunSource { system: self, past, t, state, records_overlap: false },
            overrides,
        };
        program.run(&mut source, &mut Vec::new()).collect()
    }

    /// Clears the recorded overlap values.
    pub(super) fn clear_overlap_values(&mut self) {
        self.overlap_values.get_mut().clear();
    }

    /// Returns one column of the Jacobian for each of `arguments`: the derivative of the right-hand
    /// side with respect to that argument, by forward automatic differentiation.
    pub(super) fn jacobian_columns(
        &self,
        past: &DenseOutput<f64>,
        t: f64,
        state: &[f64],
        arguments: impl IntoIterator<Item = RhsArgument>,
    ) -> Vec<Vec<f64>> {
        let source = RunSource { system: self, past, t, state, records_overlap: false };
        // The exponential of a logarithm may leave the range of `f64`, so it needs a wide exponent.
        if self.history.logarithms.contains(&true) {
            source.differentiate(arguments, WideFloat::to_f64)
        } else {
            source.differentiate(arguments, |x: f64| x)
        }
    }

    /// Returns the delay of every delayed term at the time `t` and `state`.
    pub(super) fn current_lags(
        &mut self,
        past: &DenseOutput<f64>,
        t: f64,
        state: &[f64],
    ) -> Vec<f64> {
        let mut lags = self.lags.clone();
        if !self.variable_slots.is_empty() {
            self.evaluate(&self.code.clone().lags, past, t, state, &mut lags);
        }
        lags
    }
}

impl StepContext<f64> for System {
    #[inline(never)]
    fn history_value(&self, state: usize, derivative: bool, when: SidedTime) -> f64 {
        if let Some(value) = self.history.earlier_value(state, derivative, when) {
            return value;
        }
        if when.side >= self.start {
            self.needs_discarded_step.set(true);
        }
        self.history.value(state, derivative, when)
    }

    #[inline(always)]
    fn has_dynamic_inputs(&self) -> bool {
        self.unlocked || !self.variable_slots.is_empty() || !self.integrals.is_empty()
    }

    #[inline(never)]
    fn fill_dynamic_inputs(&mut self, past: &DenseOutput<f64>, inputs: &mut [f64]) {
        let mut registers = std::mem::take(&mut self.registers);
        let (head, tail) = inputs.split_at_mut(self.layout.delayed_terms);
        let mut source =
            RunSource { system: self, past, t: head[0], state: &head[1..], records_overlap: true };
        let mut values = self.dynamic_program.run(&mut source, &mut registers);
        for (&slot, value) in self.variable_slots.iter().zip(&mut values) {
            tail[slot] = value;
        }
        let first_integral = tail.len() - self.code.slots.integrals.len();
        tail[first_integral..]
            .iter_mut()
            .zip(&mut values)
            .for_each(|(entry, value)| *entry = value);
        for (branch, test) in tail[self.code.delayed_terms.len()..].iter_mut().zip(values) {
            if self.unlocked {
                *branch = test;
            }
        }
        self.registers = registers;
    }

    fn overlap_change(&mut self, past: &DenseOutput<f64>, weights: &[f64]) -> Option<f64> {
        let scaled_change = |used: &OverlapValue| {
            let change = self.value(past, used.state, used.derivative, used.when) - used.value;
            change.abs()
                * weights[used.state]
                * if used.derivative { self.span.length } else { 1.0 }
        };
        let largest = self.overlap_values.borrow().iter().map(scaled_change).reduce(f64::max_error);
        self.clear_overlap_values();
        largest
    }
}
