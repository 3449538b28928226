//! Searches for the global minimum by descents from many starting points.
//!
//! The first start is the model's own values, and the others form a Latin hypercube. Oscillating
//! data have a local minimum wherever the model is out of step by whole periods. Every second start
//! therefore fits the earliest data first, and takes in the later ones in stages.

use super::descent::Descent;
use super::problem::Problem;
use crate::error::Result;
use ndarray::Array1;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// The descent from a start. Its result is refined only if it is the best.
const DESCENT: Descent = Descent { tolerance: 1e-4, max_iterations: 80, fixed: None };
/// The descent in an early stage.
const STAGE: Descent = Descent { tolerance: 1e-1, max_iterations: 8, fixed: None };
/// The number of stages before the whole data are fitted. Each has half the data of the next.
const STAGES: u32 = 4;
/// The number of decades below a bound in which starts are drawn if the other bound is zero.
const DECADES_TO_ZERO: f64 = 4.0;

/// A starting point.
#[derive(Clone, Debug)]
pub(super) struct Start {
    pub(super) point: Array1<f64>,
    /// Whether the data are taken in stages.
    pub(super) is_staged: bool,
}

/// The end of a descent.
#[derive(Clone, Debug)]
pub(super) struct End {
    pub(super) point: Array1<f64>,
    /// The sum of squares.
    pub(super) sum: f64,
}

impl Start {
    /// Returns `count` starts, which depend only on `seed` and on the number of the `batch`.
    pub(super) fn batch(problem: &Problem, count: usize, seed: u64, batch: usize) -> Vec<Self> {
        let mut random = Pcg64::seed_from_u64(seed ^ (batch as u64) << 56);
        let own = problem.own_point();
        let mut starts =
            Vec::from_iter((0..count).map(|k| Self { point: own.clone(), is_staged: k % 2 == 1 }));
        // The first batch begins with the model's own values, without and with stages.
        let drawn = &mut starts[if batch == 0 { count.min(2) } else { 0 }..];
        for (k, unknown) in problem.unknowns.iter().enumerate() {
            let mut strata = Vec::from_iter(0..drawn.len());
            strata.shuffle(&mut random);
            for (index, (start, &stratum)) in drawn.iter_mut().zip(&strata).enumerate() {
                let u = (stratum as f64 + random.random::<f64>()) / strata.len() as f64;
                // A bound of zero says nothing about the magnitude, so half the starts spread over
                // several decades.
                start.point[k] = match unknown.bounds {
                    [0.0, _] if index % 4 >= 2 => 10_f64.powf(-DECADES_TO_ZERO * u),
                    [_, 0.0] if index % 4 >= 2 => 1.0 - 10_f64.powf(-DECADES_TO_ZERO * u),
                    _ => u,
                };
            }
        }
        starts
    }

    /// Descends from this start. Fails if the model cannot be run there, nor nearer to its own
    /// values.
    pub(super) fn descend(&self, problem: &Problem) -> Result<End> {
        let mut point = self.point.clone();
        let observations = &problem.observations.all;
        for halvings in (1..=STAGES).rev().filter(|_| self.is_staged) {
            let count = observations.len() >> halvings;
            if count > problem.unknowns.len() && observations[count - 1].time > problem.run.from {
                let early = problem.with_first(count);
                let found = early.evaluate(point.clone()).and_then(|at| STAGE.run(&early, at));
                point = found.map_or(point, |minimum| minimum.at.point);
            }
        }
        let own = problem.own_point();
        let attempt = |point: Array1<f64>| DESCENT.run(problem, problem.evaluate(point)?);
        let nearer = |fraction: f64| &own + &(fraction * (&self.point - &own));
        let found = attempt(point).or_else(|error| {
            [0.5, 0.25].into_iter().find_map(|fraction| attempt(nearer(fraction)).ok()).ok_or(error)
        })?;
        Ok(End { point: found.at.point, sum: found.at.sum })
    }
}
