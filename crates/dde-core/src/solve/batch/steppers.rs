//! The explicit Runge-Kutta and Taylor methods behind one interface, for the loop of a SIMD batch.
//!
//! Times and lengths are in the scaled time that the lanes share, unless stated otherwise. A
//! *scaled error* is an estimated error divided by its tolerance, so a step passes at 1 or below.

use super::lanes::Batch;
use crate::routine::Evaluator;
use crate::runge_kutta::Tableau;
use crate::solve::dense_output::{DenseOutput, StepSpan, TAYLOR_CENTRE};
use crate::solve::explicit::{ExplicitStepper, TimeScaling};
use crate::solve::step_control::{Controller, Tolerance};
use crate::solve::taylor::{self, StepGrid, TaylorStepper};
use dde_math::{Lanes, vectorized, widest};
use std::marker::PhantomData;
use std::sync::Arc;

/// The ratio of the step that the error allows to the shortest delay, above which Runge-Kutta steps
/// are faster in a batch. Unlike Taylor steps, they may be longer than a delay.
const MAX_IDEAL_STEP_IN_DELAYS: f64 = 5.0;

/// The current state, tolerances and dense output of all lanes.
pub(super) struct BatchState {
    pub(super) state: Vec<Lanes>,
    pub(super) tolerance: Tolerance<Lanes>,
    pub(super) past: DenseOutput<Lanes>,
    pub(super) scaling: TimeScaling<Lanes>,
}

/// A method with its step-size controller, applied to all lanes at once.
pub(super) trait BatchStepper {
    /// Returns the order of the method.
    fn order(&self) -> usize;
    /// Returns an empty dense output for the method's polynomials and this number of `states`.
    fn empty_past(&self, states: usize) -> DenseOutput<Lanes>;
    /// Returns the next step from `s` and its end, which does not pass `limit`.
    fn plan(&mut self, s: f64, limit: f64, time_tolerance: f64) -> (StepSpan, f64);
    /// Returns the step length that the controller proposes next.
    fn proposal(&self) -> f64;
    /// Attempts the step `span`, and returns the scaled error in each lane.
    fn attempt(&mut self, batch: &mut Batch<'_>, current: &mut BatchState, span: StepSpan)
    -> Lanes;
    /// Advances `current` by the step just attempted, whose largest scaled error was `error`.
    fn accept(&mut self, current: &mut BatchState, span: StepSpan, error: f64);
    /// Shortens the next attempt after a step whose largest scaled error was `error`.
    fn reject(&mut self, span: StepSpan, error: f64);
    /// Returns whether stability limited the last step in `lane`. `length` is the step's length in
    /// the lane's own time.
    fn looks_stiff(&self, current: &BatchState, lane: usize, length: f64) -> bool;
    /// Returns whether the shortest delay keeps the steps far shorter than the error would allow.
    fn is_limited_by_delay(&self) -> bool {
        false
    }
    /// Returns the number of evaluations of the right-hand side so far, and the number of accepted
    /// Taylor steps.
    fn work(&self) -> (u64, u64);
}

/// Steps of the explicit Runge-Kutta pair `T` for a batch.
pub(super) struct RungeKuttaBatchStepper<T> {
    explicit: ExplicitStepper<Lanes>,
    evaluator: Arc<dyn Evaluator<Lanes>>,
    controller: Controller,
    shortest_lag: f64,
    longest_step: f64,
    /// The length of the last accepted step; 0 before the first.
    last_length: f64,
    tableau: PhantomData<T>,
}

impl<T: Tableau> RungeKuttaBatchStepper<T> {
    /// Returns the stepper for `batch`, whose delayed terms have the delays `lags`.
    pub(super) fn new(batch: &Batch<'_>, lags: &[f64]) -> Self {
        let lead = &batch.lanes[0].run;
        let code = &lead.system.code;
        let mut explicit = ExplicitStepper::new::<T>(lead.state.len(), code.input_count());
        explicit.set_template(&batch.pack_all(|run| &run.system.input_template));
        explicit.set_lags(&code.delayed_terms, lags);
        explicit
            .first_slope_mut()
            .copy_from_slice(&batch.pack_all(|run| run.explicit.first_slope()));
        Self {
            explicit,
            evaluator: code.evaluators.lanes.clone(),
            controller: Controller::new(batch.first_step()),
            shortest_lag: lags
                .iter()
                .copied()
                .filter(|&lag| lag > 0.0)
                .fold(f64::INFINITY, f64::min),
            longest_step: batch.longest_step(),
            last_length: 0.0,
            tableau: PhantomData,
        }
    }
}

impl<T: Tableau> BatchStepper for RungeKuttaBatchStepper<T> {
    fn order(&self) -> usize {
        T::ORDER
    }

    fn empty_past(&self, states: usize) -> DenseOutput<Lanes> {
        DenseOutput::new(states, T::DEGREE + 1)
    }

    fn plan(&mut self, s: f64, limit: f64, time_tolerance: f64) -> (StepSpan, f64) {
        let end = self.controller.next_end(s, limit, self.shortest_lag, self.longest_step);
        (StepSpan { start: s, length: end - s, time_tolerance }, end)
    }

    fn proposal(&self) -> f64 {
        self.controller.proposal
    }

    fn attempt(
        &mut self,
        batch: &mut Batch<'_>,
        current: &mut BatchState,
        span: StepSpan,
    ) -> Lanes {
        let BatchState { state, tolerance, past, scaling } = current;
        past.drop_trial();
        // The last polynomial is a good first guess only a short way past its end.
        if span.length > 2.0 * self.last_length {
            past.set_linear_trial(
                span,
                scaling.unit * span.length,
                state,
                self.explicit.first_slope_mut(),
            );
        }
        vectorized(
            #[inline(always)]
            || {
                self.explicit.attempt::<T, 0>(
                    &*self.evaluator,
                    batch,
                    past,
                    span,
                    *scaling,
                    state,
                    tolerance,
                )
            },
        )
    }

    fn accept(&mut self, current: &mut BatchState, span: StepSpan, error: f64) {
        self.controller.accept(span.length, error, T::ORDER);
        self.explicit.accept(T::END, &mut current.state);
        current.past.accept();
        self.last_length = span.length;
    }

    fn reject(&mut self, span: StepSpan, error: f64) {
        self.controller.reject(span.length, error, T::ORDER);
    }

    fn looks_stiff(&self, _: &BatchState, lane: usize, length: f64) -> bool {
        self.explicit.looks_stiff([T::END, T::TWIN], length, |x| x.0[lane])
    }

    fn work(&self) -> (u64, u64) {
        (self.explicit.evaluations, 0)
    }
}

/// Steps of the Taylor method for a batch.
pub(super) struct TaylorBatchStepper {
    taylor: TaylorStepper<Lanes>,
    grid: StepGrid,
    order: usize,
    attempts: u64,
    steps: u64,
}

impl TaylorBatchStepper {
    /// Returns the stepper for `batch`, whose delayed terms have the delays `lags`. Returns `None`
    /// if the history of a delayed state is not constant, or the lanes' constants select different
    /// branches of the equations.
    pub(super) fn new(batch: &Batch<'_>, lags: &[f64]) -> Option<Self> {
        let order = taylor::order_for(batch.solver.rtol);
        let systems = || batch.lanes.iter().map(|lane| &lane.run.system);
        let code = &systems().next()?.code;
        let delayed_terms = &code.delayed_terms;
        let are_constant = systems()
            .all(|system| delayed_terms.iter().all(|term| system.history.is_constant(term.state)));
        let templates = systems().map(|system| &system.input_template[..]);
        let (expansion, shape) = taylor::expansion(code, templates, lags, order)?;
        let mut distinct = Vec::from_iter(lags.iter().copied().filter(|&lag| lag > 0.0));
        distinct.sort_by(f64::total_cmp);
        let template = batch.pack_all(|run| &run.system.input_template);
        are_constant.then(|| Self {
            taylor: TaylorStepper::new(expansion, shape, code, lags, &template, batch.solver.rtol),
            grid: StepGrid::new(0.0, &distinct, order, batch.first_step(), batch.longest_step()),
            order,
            attempts: 0,
            steps: 0,
        })
    }
}

impl BatchStepper for TaylorBatchStepper {
    fn order(&self) -> usize {
        self.order
    }

    fn empty_past(&self, states: usize) -> DenseOutput<Lanes> {
        DenseOutput::with_centre(TAYLOR_CENTRE, states, self.order + 1)
    }

    fn plan(&mut self, s: f64, limit: f64, time_tolerance: f64) -> (StepSpan, f64) {
        self.grid.next(s, limit, time_tolerance)
    }

    fn proposal(&self) -> f64 {
        self.grid.length
    }

    fn attempt(
        &mut self,
        batch: &mut Batch<'_>,
        current: &mut BatchState,
        span: StepSpan,
    ) -> Lanes {
        let BatchState { state, tolerance, past, scaling } = current;
        self.attempts += 1;
        widest(
            #[inline(always)]
            || self.taylor.attempt(batch, past, span, *scaling, state, tolerance),
        )
    }

    fn accept(&mut self, current: &mut BatchState, span: StepSpan, error: f64) {
        self.steps += 1;
        self.grid.accept(span, error);
        self.taylor.accept(&mut current.past, span, &mut current.state);
    }

    fn reject(&mut self, span: StepSpan, error: f64) {
        self.grid.reject(span, error);
    }

    fn looks_stiff(&self, current: &BatchState, lane: usize, _: f64) -> bool {
        self.grid.is_limited_by_error()
            && self.taylor.is_nearly_linear(&current.past, &current.tolerance, |x| x.0[lane])
    }

    fn is_limited_by_delay(&self) -> bool {
        self.grid.ideal_step_in_delays > MAX_IDEAL_STEP_IN_DELAYS
    }

    fn work(&self) -> (u64, u64) {
        (2 * self.attempts, self.steps)
    }
}
