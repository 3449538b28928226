//! Sets up a run: checks the input, and chooses the method, the tolerances and the first step.
//!
//! The first step is about rtol^(1/p) · ‖x‖/‖x′‖ for a method of order p, in the maximum norm
//! weighted by the tolerances. It is rounded down to a power of two, and is at most 1/64 of the
//! run.

use super::{Events, ExplicitScheme, Integration, Progress, Stiffness};
use crate::model::{Task, choose_logarithms, logarithmic_code};
use crate::runge_kutta::{DormandPrince, Tableau, Verner6, Verner9};
use crate::solve::breakpoints::{Breakpoint, Breakpoints};
use crate::solve::damping::DampingMonitor;
use crate::solve::dense_output::DenseOutput;
use crate::solve::event_location::EventLocator;
use crate::solve::explicit::ExplicitStepper;
use crate::solve::history::RunHistory;
use crate::solve::step_control::logarithmic_tolerance;
use crate::solve::step_control::{Controller, Tolerance};
use crate::solve::system::System;
use crate::solve::taylor;
use crate::solve::troughs::TroughMonitor;
use crate::solve::{Method, SolveError, Solver, Stats, Warning};
use crate::{Feature, Model};
use dde_math::Packed;
use std::sync::Arc;

/// The relative tolerance below which Verner's pair of order 9 is faster than that of order 6.
const ORDER_9_RTOL: f64 = 5e-8;

/// The default absolute tolerance, as a fraction of `rtol` times the state's scale at the start.
const DEFAULT_ATOL: f64 = 1e-3;

impl Integration {
    /// Sets up a run of `model` to the time `end`, with the settings of `solver`.
    ///
    /// # Errors
    ///
    /// - [`SolveError::Input`] if a setting, a starting value, a delay or the time of an event is
    ///   invalid, or the method or the logarithmic form does not apply to the model.
    /// - [`SolveError::Stopped`] if the right-hand side or an event is not finite at the start.
    pub fn new(model: &Model, solver: &Solver, end: f64) -> Result<Self, SolveError> {
        solver.check(end)?;
        if let Some(feature) = model.refused_feature(Task::Run) {
            return Err(SolveError::Input(format!(
                "the solver does not cover equations with {feature}, unless they are discretised \
                 on a grid"
            )));
        }
        let lacks_derivative =
            model.history_function.as_ref().is_some_and(|function| function.rate.is_none());
        if lacks_derivative && model.has(Feature::Neutral) {
            return Err(SolveError::Input("a neutral equation needs `History::rate`".into()));
        }
        if solver.method == Method::Taylor
            && let Some(feature) = taylor::unsupported_feature(model)
        {
            return Err(SolveError::Input(format!(
                "the Taylor method needs smooth equations with constant delays, and cannot take \
                 {feature}"
            )));
        }
        match solver.method {
            Method::Taylor => Self::with::<Verner6>(model, solver, end),
            Method::DormandPrince => Self::with::<DormandPrince>(model, solver, end),
            Method::Verner6 | Method::Radau5 => Self::with::<Verner6>(model, solver, end),
            Method::Automatic if solver.rtol >= ORDER_9_RTOL => {
                Self::with::<Verner6>(model, solver, end)
            }
            _ => Self::with::<Verner9>(model, solver, end),
        }
    }

    /// Sets up a run whose explicit steps use the tableau `T`. The tableau also fixes the degree of
    /// the dense output and the number of Radau stages.
    fn with<T: Tableau>(model: &Model, solver: &Solver, end: f64) -> Result<Self, SolveError> {
        let start = solver.start;
        let (before, plain) = (model.history_at(start), model.start_state(start));
        let equations =
            model.code_for_run(start).map_err(|error| SolveError::Input(error.to_string()))?;
        if let Some(i) = plain.iter().position(|x| !x.is_finite()) {
            let (name, value) = (&model.state_names()[i], plain[i]);
            return Err(SolveError::Input(format!(
                "`{name}` is {value} at the start, t = {start}"
            )));
        }
        let logarithms = match solver.logarithmic {
            true => choose_logarithms(model, &before, &plain),
            false => vec![false; plain.len()],
        };
        let has_logarithms = logarithms.contains(&true);
        if solver.logarithmic
            && !has_logarithms
            && !model.populations().quasi_positive.contains(&true)
        {
            return Err(SolveError::no_logarithms());
        }

        let code = match has_logarithms {
            true => Arc::new(logarithmic_code(&equations.form, &logarithms)),
            false => equations.clone(),
        };
        let n = plain.len();
        let state: Vec<f64> =
            (0..n).map(|i| if logarithms[i] { plain[i].ln() } else { plain[i] }).collect();
        let mut tolerance = plain_tolerance(model, solver, &plain);
        let mut troughs =
            TroughMonitor::new(model, solver.trough_policy(), solver, &plain, &tolerance.absolute);
        for state in (0..n).filter(|&state| logarithms[state]) {
            tolerance.set(state, logarithmic_tolerance(solver.rtol));
            troughs.mark_logarithmic(state);
        }
        let history = RunHistory::new(model, start, logarithms);
        let system = System::new(code.clone(), history, model.parameters(), solver, &state)?;
        let has_tangents = code.form.sensitivities.is_some();
        let mut other_warnings = model.sample_range_warnings(start, end);
        other_warnings.extend(model.has(Feature::Noise).then_some(Warning::NoiseLeftOut));
        let attempt = match n {
            1 if T::ORDER > 5 => Self::attempt_explicit::<T, 1>,
            2 if T::ORDER > 5 => Self::attempt_explicit::<T, 2>,
            3 if T::ORDER > 5 => Self::attempt_explicit::<T, 3>,
            _ => Self::attempt_explicit::<T, 0>,
        };
        let mut run = Self {
            model: model.clone(),
            solver: solver.clone(),
            plain_code: equations,
            logarithms_taken: Vec::new(),
            damping: DampingMonitor::default(),
            other_warnings,
            jumps: Default::default(),
            progress: Progress::new(start),
            has_features_in_history: false,
            evaluators: code.evaluators.clone(),
            past: DenseOutput::new(n, T::DEGREE + 1),
            taylor: None,
            wants_runge_kutta: false,
            scheme: ExplicitScheme {
                attempt,
                order: T::ORDER,
                terms: T::DEGREE + 1,
                end_stage: T::END,
                twin_stage: T::TWIN,
            },
            explicit: ExplicitStepper::new::<T>(n, code.input_count()),
            controller: Controller::new((end - start) / 16.0),
            breakpoints: Breakpoints::new(&code.delayed_terms, &system.lags, start, T::ORDER),
            locator: EventLocator::new(&system),
            past_breakpoints: Vec::new(),
            t: start,
            is_slope_stale: true,
            // A sensitivity is one order less smooth than the solution.
            start_order: usize::from(before == plain && !has_tangents),
            last_length: 0.0,
            longest_variable_lag: 0.0,
            chatter_count: 0,
            singularity: None,
            stats: Stats::default(),
            events: Events::new(model, &code),
            stiffness: Stiffness::default(),
            end,
            state,
            system,
            tolerance,
            troughs,
        };
        run.prepare()?;
        Ok(run)
    }

    /// Records the breakpoints of the history and the start, fires the events that are due at the
    /// start, and chooses the length of the first step.
    fn prepare(&mut self) -> Result<(), SolveError> {
        let starts_with_taylor = self.starts_with_taylor();
        if starts_with_taylor {
            self.check_taylor_step_count()?;
            let (delayed_terms, lags) = (&self.system.code.delayed_terms, &self.system.lags);
            self.breakpoints = Breakpoints::new(
                delayed_terms,
                lags,
                self.t,
                taylor::order_for(self.solver.rtol).max(self.scheme.order),
            );
        }
        self.explicit.set_lags(&self.system.code.delayed_terms, &self.system.lags);
        self.explicit.set_template(&self.system.input_template);
        let longest =
            self.system.lags.iter().copied().filter(|lag| lag.is_finite()).fold(0.0, f64::max);
        let reach = match self.system.variable_slots.is_empty() {
            true => longest * (1.0 + 1e-9),
            false => 4.0 * longest + (self.end - self.t),
        };
        let partition = self.model.history_partition([self.t - reach, self.t]);
        self.other_warnings.extend((!partition.is_complete).then_some(Warning::RoughHistory));
        self.has_features_in_history = !partition.edges.is_empty();
        self.record_initial_jumps(&partition.switches);
        // A step also ends where a delay meets the edge of a narrow pulse in the history. Nothing
        // jumps there, so the edge gets an order that is propagated only once.
        let smooth = self.breakpoints.last_propagated_order();
        for time in partition.edges {
            let is_switch = partition.switches.binary_search_by(|own| own.total_cmp(&time)).is_ok();
            self.record_breakpoint(Breakpoint { time, order: if is_switch { 0 } else { smooth } });
        }
        self.record_breakpoint(Breakpoint { time: self.t, order: self.start_order });
        // These lock delayed terms between breakpoints, so the start must be one already.
        if self.system.code.form.sensitivities.is_some() {
            self.handle_switches_at_start();
            self.handle_passages_at_zero_delay(&self.model.history_at(self.t));
        }
        let time_tolerance = self.breakpoints.time_tolerance(self.t);
        self.events.schedule.schedule_from(&self.system.parameters, self.t - time_tolerance)?;
        if matches!(self.solver.method, Method::Radau5 | Method::Radau9) {
            self.toggle_implicit();
        }
        if self.events.schedule.next() <= self.t + time_tolerance {
            self.update_locks();
            if let Some(order) = self.fire_due()? {
                self.record_breakpoint(Breakpoint { time: self.t, order });
            }
        }
        self.plan_step();
        self.restart()?;
        self.warn_of_events_at_start();
        let weights: Vec<f64> =
            self.state.iter().enumerate().map(|(i, x)| self.tolerance.weight(i, x.abs())).collect();
        let norm = |vector: &[f64]| {
            vector.iter().zip(&weights).fold(0.0, |most, (x, w)| (x * w).abs().larger(most))
        };
        // The time in which the state would change by its own magnitude, shortened for the
        // tolerance.
        let size = norm(&self.state).max(1.0 / self.solver.rtol);
        let first_step = size / norm(self.explicit.first_slope())
            * self.solver.rtol.powf(1.0 / self.scheme.order as f64);
        // Round down to a power of two, so that differences in `powf` between machines do not show.
        let first_step = f64::from_bits(first_step.max(1e-200).to_bits() & (0x7ff << 52));
        self.controller = Controller::new(first_step.min((self.end - self.t) / 64.0));
        if starts_with_taylor {
            self.begin_taylor(2.0 * self.controller.proposal);
        }
        Ok(())
    }
}

/// Returns the tolerances for the states themselves, not their logarithms, in a run from the state
/// `start`.
fn plain_tolerance(model: &Model, solver: &Solver, start: &[f64]) -> Tolerance<f64> {
    let absolute = match solver.atol {
        Some(atol) => vec![atol; start.len()],
        None => start_scales(model, start).iter().map(|x| DEFAULT_ATOL * solver.rtol * x).collect(),
    };
    let absolute = absolute.into_iter().map(|atol: f64| atol.max(1e-300)).collect();
    Tolerance { absolute, relative: vec![solver.rtol; start.len()] }
}

/// Returns the scale of each state for the default absolute tolerance.
///
/// This is the model's preset scale if it has one, and otherwise |x| at the start. If some state
/// starts at zero, the scales come from the equations instead, multiplied by the smallest ratio (up
/// to 1) of a nonzero starting value to its scale, and none is below |x|.
fn start_scales(model: &Model, start: &[f64]) -> Vec<f64> {
    if let Some(given) = &model.preset_scales {
        return given.to_vec();
    }
    if !start.contains(&0.0) {
        return start.iter().map(|x| x.abs()).collect();
    }
    let scales = &model.scales().states;
    let fractions = start.iter().zip(scales).map(|(x, size)| x.abs() / size);
    let smallest = fractions.filter(|&fraction| fraction > 0.0).fold(1.0, f64::min);
    start.iter().zip(scales).map(|(x, size)| x.abs().max(smallest * size)).collect()
}
