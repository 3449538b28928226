//! Checks the input of a run and prepares its first step.

use super::{Integration, Rhythm, STIFFNESS_PATIENCE, Scheme, Watchfulness};
use crate::number::Packed;
use crate::solve::breakpoints::{Breakpoint, Breakpoints};
use crate::solve::control::{Controller, Tolerance};
use crate::solve::explicit::{DormandPrince, Explicit, Tableau, Verner6, Verner9};
use crate::solve::guards::Guards;
use crate::solve::logarithmic::{choose_logarithms, in_logarithms};
use crate::solve::past::Past;
use crate::solve::prehistory::Prehistory;
use crate::solve::system::System;
use crate::solve::{Method, SolveError, Solver, Stats};
use crate::{Feature, Model};
use std::sync::Arc;

/// Below this relative tolerance the method of order 9 is the faster one.
const TIGHT: f64 = 5e-8;
/// The default absolute tolerance, as a fraction of `rtol` times the state's size at the start.
const DEFAULT_ATOL: f64 = 1e-3;

impl Integration {
    /// Prepares a run to the time `end`.
    pub fn new(model: &Model, solver: &Solver, end: f64) -> Result<Self, SolveError> {
        solver.check(end)?;
        let lacks_rate =
            model.history_function.as_ref().is_some_and(|history| history.rate.is_none());
        if lacks_rate && model.has(Feature::Neutral) {
            return Err(SolveError::Input("a neutral equation needs `History::rate`".into()));
        }
        match solver.method {
            Method::DormandPrince => Self::with::<DormandPrince>(model, solver, end),
            Method::Verner6 | Method::Radau5 => Self::with::<Verner6>(model, solver, end),
            Method::Automatic if solver.rtol >= TIGHT => Self::with::<Verner6>(model, solver, end),
            _ => Self::with::<Verner9>(model, solver, end),
        }
    }

    fn with<T: Tableau>(model: &Model, solver: &Solver, end: f64) -> Result<Self, SolveError> {
        let start = solver.start;
        let (before, plain) = (model.history_at(start), model.start_state(start));
        if let Some(i) = plain.iter().position(|x| !x.is_finite()) {
            let (name, value) = (&model.state_names()[i], plain[i]);
            return Err(SolveError::Input(format!(
                "`{name}` is {value} at the start, t = {start}"
            )));
        }
        let logarithms = match solver.logarithmic {
            true => choose_logarithms(model, &before, &plain)?,
            false => vec![false; plain.len()],
        };
        let structure = match solver.logarithmic {
            true => Arc::new(in_logarithms(&model.structure, &logarithms)),
            false => model.structure.clone(),
        };
        let n = plain.len();
        let state: Vec<f64> =
            (0..n).map(|i| if logarithms[i] { plain[i].ln() } else { plain[i] }).collect();
        let tolerance = tolerance(solver, &plain, &logarithms);
        let is_watched = |i: usize| plain[i] > 0.0 && !logarithms[i];
        let floors =
            (0..n).map(|i| if is_watched(i) { tolerance.absolute[i] } else { f64::NEG_INFINITY });
        let watch = Watchfulness {
            peaks: state.iter().map(|x| x.abs()).collect(),
            floors: floors.collect(),
            sunk: Vec::new(),
        };
        let prehistory = Prehistory::new(model, start, logarithms);
        let system = System::new(structure.clone(), prehistory, model.parameters(), start, &state)?;
        let attempt = match n {
            1 if T::ORDER > 5 => Self::attempt_explicit::<T, 1>,
            2 if T::ORDER > 5 => Self::attempt_explicit::<T, 2>,
            3 if T::ORDER > 5 => Self::attempt_explicit::<T, 3>,
            _ => Self::attempt_explicit::<T, 0>,
        };
        let mut run = Self {
            model: model.clone(),
            solver: solver.clone(),
            kernels: structure.kernels.clone(),
            past: Past::new(n, T::DEGREE + 1),
            scheme: Scheme { attempt, order: T::ORDER, end_stage: T::END, twin_stage: T::TWIN },
            explicit: Explicit::new::<T>(n, structure.frame_width()),
            radau: None,
            implicit: false,
            controller: Controller::new((end - start) / 16.0),
            breakpoints: Breakpoints::new(&structure.reads, &system.lags, start, T::ORDER),
            guards: Guards::new(&system),
            passed: Vec::new(),
            t: start,
            stale: true,
            start_order: usize::from(before == plain),
            last_length: 0.0,
            longest_variable_lag: 0.0,
            evidence: (0, STIFFNESS_PATIENCE),
            chatter: 0,
            rhythms: vec![Rhythm::default(); structure.blueprint.events.len()],
            singularity: None,
            stopped: false,
            stats: Stats::default(),
            events: Vec::new(),
            end,
            state,
            system,
            tolerance,
            watch,
        };
        run.prepare()?;
        Ok(run)
    }

    fn prepare(&mut self) -> Result<(), SolveError> {
        self.explicit.set_lags(&self.system.structure.reads, &self.system.lags);
        self.explicit.set_template(&self.system.template);
        let longest =
            self.system.lags.iter().copied().filter(|lag| lag.is_finite()).fold(0.0, f64::max);
        let mut reaches = vec![longest * (1.0 + 1e-9)];
        if !self.system.variable_slots.is_empty() {
            reaches.push(4.0 * longest + (self.end - self.t));
        }
        for time in self.system.prehistory.jumps(self.t, &reaches) {
            self.pass(Breakpoint { time, order: 0 });
        }
        self.pass(Breakpoint { time: self.t, order: self.start_order });
        if matches!(self.solver.method, Method::Radau5 | Method::Radau9) {
            self.change_method();
        }
        self.plan();
        self.refresh()?;
        let weights: Vec<f64> =
            self.state.iter().enumerate().map(|(i, x)| self.tolerance.weight(i, x.abs())).collect();
        let norm = |vector: &[f64]| {
            vector.iter().zip(&weights).fold(0.0, |most, (x, w)| (x * w).abs().larger(most))
        };
        // The time in which the state would change by its own size, shortened for the tolerance.
        let size = norm(&self.state).max(1.0 / self.solver.rtol);
        let natural = size / norm(self.explicit.slope())
            * self.solver.rtol.powf(1.0 / self.scheme.order as f64);
        // A power of two, so that no difference between machines in `powf` shows.
        let natural = f64::from_bits(natural.max(1e-200).to_bits() & (0x7ff << 52));
        self.controller = Controller::new(natural.min((self.end - self.t) / 64.0));
        Ok(())
    }
}

fn tolerance(solver: &Solver, start: &[f64], logarithms: &[bool]) -> Tolerance<f64> {
    // A state that starts at zero has no size of its own, and borrows the smallest there is.
    let smallest =
        start.iter().map(|x| x.abs()).filter(|&x| x > 0.0).reduce(f64::min).unwrap_or(1.0);
    let of_state = |(&x, &log): (&f64, &bool)| {
        let default = DEFAULT_ATOL * solver.rtol * x.abs().max(smallest);
        match log {
            // An absolute error in a logarithm is a relative error in the state.
            true => (solver.rtol, 4.0 * f64::EPSILON),
            false => (solver.atol.unwrap_or(default).max(1e-300), solver.rtol),
        }
    };
    let (absolute, relative) = start.iter().zip(logarithms).map(of_state).unzip();
    Tolerance { absolute, relative }
}
