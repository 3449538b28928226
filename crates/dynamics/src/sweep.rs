//! Parameter sweeps: the extrema of one simulation for each of many values of a parameter.
//!
//! Neighbouring values form a SIMD batch of `LANES` runs, which share their time steps, and the
//! batches are spread over all cores. A run's last digits depend on the other runs of its batch, so
//! the batches are the same however the work is divided.

use crate::{DynamicsError, bad_input, time_scale};
use dde_core::{Extrema, Model, SolveError, Solver};
use dde_math::{LANES, spaced};
use rayon::prelude::*;
use stability::Vary;

/// The default length of a run, in units of [`time_scale`].
const DEFAULT_DURATION: f64 = 600.0;

/// The outcome of one run of a sweep.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The index of the point in the whole sweep, counted over all shards.
    pub index: usize,
    /// The value of the parameter.
    pub value: f64,
    /// The extrema after the transient, or why the run failed.
    pub extrema: Result<Extrema, SolveError>,
}

/// A parameter sweep, which gives the data of a bifurcation diagram by simulation.
///
/// Every run starts afresh from the model's history at time 0. The results do not depend on the
/// number of threads or shards.
#[derive(Clone, Debug)]
pub struct Sweep {
    model: Model,
    vary: Vary,
    /// The index of the varied parameter in `model`.
    parameter: usize,
    points: usize,
    solver: Solver,
    end: f64,
    transient: Option<f64>,
    /// The index of the part to compute, and the number of parts.
    shard: (usize, usize),
}

impl Sweep {
    /// Creates a sweep of 200 points over the range of `vary`. Each run lasts 600 times the larger
    /// [`time_scale`] of the two ends of the range.
    ///
    /// # Errors
    ///
    /// [`DynamicsError::Stability`] if `model` has no such parameter, or the range is not finite
    /// and increasing.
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
            end: DEFAULT_DURATION * scale[0].max(scale[1]),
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

    /// Sets the end of the transient, before which extrema are ignored. The default is two thirds
    /// of the run.
    pub fn transient(self, transient: f64) -> Self {
        Self { transient: Some(transient), ..self }
    }

    /// Restricts the sweep to part `index` of `count` parts, counted from zero. Concatenated in
    /// order, the parts make the whole sweep.
    pub fn shard(self, index: usize, count: usize) -> Self {
        Self { shard: (index, count), ..self }
    }

    /// Returns the time interval in which extrema are recorded: the end of the transient, and the
    /// end of the run.
    pub fn window(&self) -> (f64, f64) {
        (self.transient.unwrap_or(2.0 * self.end / 3.0), self.end)
    }

    /// Returns the indices that this shard's points have in the whole sweep.
    ///
    /// # Errors
    ///
    /// [`DynamicsError::Stability`] if the sweep has no points, the shard's index is not below the
    /// number of shards, or the transient does not end within the run.
    pub fn indices(&self) -> Result<std::ops::Range<usize>, DynamicsError> {
        let ((index, count), (after, end)) = (self.shard, self.window());
        if self.points == 0 || index >= count {
            return Err(bad_input(
                "a sweep needs at least one point, and the shard must be one of the parts into \
                 which the sweep is split",
            ));
        }
        if !(0.0..end).contains(&after) {
            return Err(bad_input(format!(
                "the transient, to {after}, must end within the run, from 0 to {end}"
            )));
        }
        // Shards hold whole SIMD batches, so that a run shares its batch with the same runs in any
        // split.
        let first_batch = |part: usize| {
            (self.points.div_ceil(LANES) as u128 * part as u128 / count as u128) as usize
        };
        let first = |part: usize| first_batch(part).saturating_mul(LANES).min(self.points);
        Ok(first(index)..first(index + 1))
    }

    /// Returns this shard's points in order, in chunks that are computed as the iterator advances.
    ///
    /// # Errors
    ///
    /// Fails as [`indices`](Self::indices) does. A run that fails is reported in its own
    /// [`SweepPoint::extrema`].
    pub fn batches(&self) -> Result<impl Iterator<Item = Vec<SweepPoint>>, DynamicsError> {
        let indices = self.indices()?;
        let end = indices.end;
        let chunk = move |first: usize| self.run_part(first..end.min(first + Self::CHUNK_POINTS));
        Ok(indices.step_by(Self::CHUNK_POINTS).map(chunk))
    }

    /// The number of points that are computed, and held in memory, at a time.
    #[doc(hidden)]
    pub const CHUNK_POINTS: usize = 256 * LANES;

    /// Computes the points with these `indices`, of which the first must begin a SIMD batch.
    #[doc(hidden)]
    pub fn run_part(&self, indices: std::ops::Range<usize>) -> Vec<SweepPoint> {
        let indices = Vec::from_iter(indices);
        indices
            .par_chunks(LANES)
            .with_max_len(1)
            .flat_map_iter(|batch| self.run_batch(batch))
            .collect()
    }

    /// Computes all points of this shard.
    ///
    /// # Errors
    ///
    /// Fails as [`indices`](Self::indices) does. A run that fails is reported in its own
    /// [`SweepPoint::extrema`].
    pub fn run(&self) -> Result<Vec<SweepPoint>, DynamicsError> {
        Ok(self.batches()?.flatten().collect())
    }

    /// Simulates the points with the given indices as one SIMD batch.
    fn run_batch(&self, indices: &[usize]) -> Vec<SweepPoint> {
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
