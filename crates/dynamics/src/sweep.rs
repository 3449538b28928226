//! Simulations over a range of one parameter, on all cores and in SIMD lanes.

use crate::{DynamicsError, bad_input, time_scale};
use dde_core::{Extrema, Model, SolveError, Solver};
use dde_math::{LANES, spaced};
use rayon::prelude::*;
use stability::Vary;

/// How many points are computed, and held in memory, at a time.
const BATCH: usize = 256 * LANES;
/// The default length of a run, in units of [`time_scale`].
const HORIZON: f64 = 600.0;

/// The outcome of one run of a sweep.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The place of the point in the whole sweep.
    pub index: usize,
    /// The value of the parameter.
    pub value: f64,
    /// The extrema after the transient, or why the run failed.
    pub extrema: Result<Extrema, SolveError>,
}

/// The data of a bifurcation diagram. Every run starts afresh from the model's history at time 0.
/// The results do not depend on the number of threads or shards.
#[derive(Clone, Debug)]
pub struct Sweep {
    model: Model,
    vary: Vary,
    parameter: usize,
    points: usize,
    solver: Solver,
    end: f64,
    transient: Option<f64>,
    shard: (usize, usize),
}

impl Sweep {
    /// 200 runs, each 600 times as long as the model's [`time_scale`].
    pub fn new(model: &Model, vary: &Vary) -> Result<Self, DynamicsError> {
        let parameter = vary.index(model)?;
        let scale =
            [vary.low(), vary.high()].map(|value| time_scale(&model.with_index(parameter, value)));
        Ok(Self {
            model: model.clone(),
            vary: vary.clone(),
            parameter,
            points: 200,
            solver: Solver::new().extrema_kept(32),
            end: HORIZON * scale[0].max(scale[1]),
            transient: None,
            shard: (0, 1),
        })
    }

    /// Sets the number of evenly spaced values, the ends included.
    pub fn points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// Sets the solver.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Sets the time at which each run ends.
    pub fn end(self, end: f64) -> Self {
        Self { end, ..self }
    }

    /// Sets the time after which extrema count; two thirds of the run by default.
    pub fn transient(self, transient: f64) -> Self {
        Self { transient: Some(transient), ..self }
    }

    /// Computes only part `index` of `count`, counted from zero. The parts in order make the whole.
    pub fn shard(self, index: usize, count: usize) -> Self {
        Self { shard: (index, count), ..self }
    }

    /// The times between which extrema count.
    pub fn window(&self) -> (f64, f64) {
        (self.transient.unwrap_or(2.0 * self.end / 3.0), self.end)
    }

    /// The places of this shard's points in the whole sweep.
    pub fn indices(&self) -> Result<std::ops::Range<usize>, DynamicsError> {
        let ((index, count), (after, end)) = (self.shard, self.window());
        if self.points == 0 || index >= count {
            return Err(bad_input(
                "a sweep needs at least one point, and a shard that is one of its parts",
            ));
        }
        if !(0.0..end).contains(&after) {
            return Err(bad_input(format!(
                "the transient, to {after}, must end within the run, from 0 to {end}"
            )));
        }
        // Cuts fall between bundles, so that each run has the same companions in any split.
        let cut = |part: usize| {
            (self.points.div_ceil(LANES) as u128 * part as u128 / count as u128) as usize
        };
        let first = |part: usize| cut(part).saturating_mul(LANES).min(self.points);
        Ok(first(index)..first(index + 1))
    }

    /// The points in order, computed a batch at a time as the iterator is advanced.
    pub fn batches(&self) -> Result<impl Iterator<Item = Vec<SweepPoint>>, DynamicsError> {
        let indices = self.indices()?;
        Ok(indices.clone().step_by(BATCH).map(move |first| {
            let batch: Vec<usize> = (first..indices.end.min(first + BATCH)).collect();
            batch
                .par_chunks(LANES)
                .with_max_len(1)
                .flat_map_iter(|bundle| self.run_bundle(bundle))
                .collect()
        }))
    }

    /// All points at once.
    pub fn run(&self) -> Result<Vec<SweepPoint>, DynamicsError> {
        Ok(self.batches()?.flatten().collect())
    }

    fn run_bundle(&self, indices: &[usize]) -> Vec<SweepPoint> {
        let value = |index: usize| spaced(self.vary.low(), self.vary.high(), index, self.points);
        let models: Vec<Model> = indices
            .iter()
            .map(|&index| self.model.with_index(self.parameter, value(index)))
            .collect();
        let (after, end) = self.window();
        let results = self.solver.extrema_of_each(&models, after, end).into_iter().zip(indices);
        results
            .map(|(extrema, &index)| SweepPoint { index, value: value(index), extrema })
            .collect()
    }
}
