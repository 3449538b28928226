//! The integrals over the past during a run.

use super::SolveError;
use super::past::{Moment, Past};
use super::prehistory::Prehistory;
use super::system::System;
use crate::integral::{Integral, Present, Recollection};
use crate::model::RunCode;
use dde_math::{Lanes, Program, Source};
use std::cell::RefCell;

/// An integral's error is this fraction of a step's, as far as rounding allows.
const SHARE: f64 = 0.01;
const TIGHTEST: f64 = 1e-14;
const VARYING_REACH: f64 = 16.0;

#[derive(Default)]
pub(super) struct Integrals {
    list: Vec<Integral>,
    /// The code for the arguments of each.
    arguments: Vec<Program>,
    /// The times at which the history is not smooth, and then the start.
    edges: Vec<f64>,
    /// For each integral, its part over the accepted steps at some times of the step being tried.
    /// That is the same in each pass of the step.
    settled: RefCell<Vec<Vec<(f64, f64)>>>,
    registers: RefCell<Vec<Lanes>>,
}

impl Integrals {
    pub(super) fn new(
        code: &RunCode,
        prehistory: &Prehistory,
        parameters: &[f64],
        start: f64,
        rtol: f64,
    ) -> Result<Self, SolveError> {
        if code.slots.integrals.is_empty() {
            return Ok(Self::default());
        }
        let mut graph = code.form.graph.clone();
        let state = code.form.typical_state(parameters);
        let integral =
            |&id| Integral::new(&mut graph, id, parameters, &state, (SHARE * rtol).max(TIGHTEST));
        let list: Result<Vec<Integral>, _> = code.slots.integrals.iter().map(integral).collect();
        let list = list.map_err(|cause| SolveError::Input(cause.to_string()))?;
        // Where the reach varies, the history is searched over a multiple of that at the start.
        let reach = |integral: &Integral| match integral.reach.is_finite() {
            true => integral.reach,
            false => VARYING_REACH * integral.first_reach,
        };
        let reach = list.iter().map(reach).fold(0.0, f64::max);
        let mut edges = prehistory.model.history_partition([start - reach, start]).edges;
        edges.push(start);
        let arguments = list.iter().map(|integral| code.program(&integral.arguments)).collect();
        let settled = vec![Vec::new(); list.len()].into();
        Ok(Self { settled, list, arguments, edges, ..Self::default() })
    }

    /// Whether a quadrature has failed to converge.
    pub(super) fn has_failed(&self) -> bool {
        self.list.iter().any(Integral::has_failed)
    }

    /// The parameters, followed by the arguments of the integral in `slot`.
    pub(super) fn with_arguments(
        &self,
        parameters: &[f64],
        slot: usize,
        source: &mut impl Source<f64>,
    ) -> Vec<f64> {
        let mut all = parameters.to_vec();
        all.extend(self.arguments[slot].run(source, &mut Vec::new()));
        all
    }

    pub(super) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// How far back they read.
    pub(super) fn reach(&self) -> f64 {
        self.list.iter().map(|integral| integral.reach).fold(0.0, f64::max)
    }

    /// To be called before each attempt at a step.
    pub(super) fn forget(&mut self) {
        self.settled.get_mut().iter_mut().for_each(Vec::clear);
    }
}

impl System {
    /// The integral in `slot` at a time of the step, for `parameters` that are followed by its
    /// arguments. `note` is told of each state that it reads inside the step, with the latest such time.
    pub(super) fn integral(
        &self,
        past: &Past<f64>,
        slot: usize,
        t: f64,
        state: &[f64],
        parameters: &[f64],
        mut note: impl FnMut(usize, bool, f64),
    ) -> f64 {
        let integral = &self.integrals.list[slot];
        let at = Present { time: t, state, parameters, past: &Recalled { system: self, past } };
        let registers = &mut *self.integrals.registers.borrow_mut();
        let extent = integral.extent(at, registers);
        let nearest = extent.offsets.iter().copied().fold(f64::INFINITY, f64::min);
        let (low, high) = (extent.from.min(extent.to), extent.from.max(extent.to));
        if low + nearest < -self.span.blur {
            self.reads_future.set(true);
        }
        let border = (t - self.span.start - nearest).max(low).min(high);
        if border > low {
            integral.reads.iter().for_each(|&(state, rate)| note(state, rate, t - low - nearest));
        }
        if integral.reads_present || integral.reach.is_infinite() || extent.to < extent.from {
            return integral.part(at, &extent, [extent.from, extent.to], registers);
        }
        let known = &mut self.integrals.settled.borrow_mut()[slot];
        let settled =
            known.iter().find(|part| part.0 == t).map(|part| part.1).unwrap_or_else(|| {
                let part = integral.part(at, &extent, [border, high], registers);
                known.push((t, part));
                part
            });
        settled + integral.part(at, &extent, [low, border], registers)
    }
}

struct Recalled<'a> {
    system: &'a System,
    past: &'a Past<f64>,
}

impl Recollection for Recalled<'_> {
    fn values(&self, state: usize, rate: bool, times: Lanes) -> Lanes {
        self.system.panel_reads.update(|count| count + 1);
        let middle = times.0[times.0.len() / 2];
        if middle < self.past.start_of(0) {
            return Lanes(times.0.map(|time| {
                self.system.value(self.past, state, rate, Moment { time, side: time })
            }));
        }
        let index = self.past.locate(middle);
        Lanes(times.0.map(|time| self.past.value(index, state, rate, time)))
    }

    fn edge_before(&self, time: f64) -> f64 {
        if time >= self.past.start_of(0) {
            return self.past.start_of(self.past.locate(time));
        }
        let edges = &self.system.integrals.edges;
        let in_history = || edges[..edges.partition_point(|&edge| edge <= time)].last().copied();
        self.system.prehistory.earlier_start(time).or_else(in_history).unwrap_or(f64::NEG_INFINITY)
    }
}
