//! Simulates sample paths on a uniform time grid, and evaluates them at the output times.
//!
//! Each run has two random streams, seeded by its number. One gives the Wiener increments of the
//! grid steps. The other serves output times between grid points, so these do not change the path
//! on the grid.
//!
//! Such an output comes from a partial step. Given the increment `W(a)` up to the fraction `a` of a
//! step of length `h`, and `W(1)` over the whole step, the increment up to the fraction `b` is
//! drawn from the Brownian bridge with a standard normal `Z`:
//!
//! ```text
//! W(b) = W(a) + c (W(1) − W(a)) + √(c (1 − b) h) Z,    c = (b − a)/(1 − a)
//! ```

use super::batch::{Batch, ON_GRID};
use super::noise::NoiseKind;
use super::normals::NormalStreams;
use super::system::StochasticSystem;
use crate::{DynamicsError, bad_input};
use dde_math::{Row, widest};
use rayon::prelude::*;
use std::ops::Range;

/// The most steps of one run.
const MAX_STEPS: f64 = 1e9;

/// The most past values that one run may store for its delays.
const MAX_STORED_VALUES: usize = 1 << 24;

/// The number of runs that are stepped together. A few runs, or runs that store a long past, form
/// blocks of [`SMALL_BLOCK`].
pub(super) const BLOCK: usize = 64;
const SMALL_BLOCK: usize = 8;

/// The outputs of some runs. A *cell* is one state or quantity at one time, with the index
/// `time * width + row`.
pub(super) struct Outputs {
    /// The number of runs.
    runs: usize,
    /// The number of values that are stored for each cell.
    stride: usize,
    values: Vec<f64>,
}

impl Outputs {
    /// Wraps the `values` of this number of `runs`, which are in the order of their cells.
    pub(super) fn new(runs: usize, values: Vec<f64>) -> Self {
        Self { runs, stride: runs, values }
    }

    /// Returns the value of each run in a cell.
    pub(super) fn cell(&self, cell: usize) -> &[f64] {
        &self.values[cell * self.stride..][..self.runs]
    }

    /// Returns the number of cells.
    pub(super) fn cells(&self) -> usize {
        self.values.len() / self.stride
    }
}

/// The uniform time grid of a run.
#[derive(Clone, Copy)]
pub(super) struct TimeGrid {
    /// The length of a step.
    pub(super) step: f64,
    /// The number of random increments that are summed for one step. A run with `k` parts follows
    /// the same Brownian path as one with `1/k` of the step and one part.
    pub(super) parts: usize,
}

impl StochasticSystem {
    /// Simulates the runs with the numbers `runs` on each of `grids`, in parallel, and returns the
    /// outputs at the increasing `times` block by block for each grid. Fails if a run needs too many
    /// steps or too much memory, or a state stops being finite.
    pub(super) fn run<const GRIDS: usize>(
        &self,
        runs: Range<usize>,
        grids: [TimeGrid; GRIDS],
        times: &[f64],
    ) -> Result<[Vec<Outputs>; GRIDS], DynamicsError> {
        let grid = grids[0];
        let steps = ((times[times.len() - 1] - self.start) / grid.step).ceil();
        let rows = (self.max_delay / grid.step).min(steps) + 3.0;
        if steps > MAX_STEPS || rows * self.initial_state.len() as f64 > MAX_STORED_VALUES as f64 {
            return Err(bad_input(format!(
                "a step of {:e} is too short for the length of the run or of its delays; use a \
                 longer step or a shorter run",
                grid.step
            )));
        }
        let stored = rows * (self.initial_state.len() * BLOCK) as f64;
        let is_small = runs.len() <= 2 * SMALL_BLOCK || stored > MAX_STORED_VALUES as f64;
        let size = if is_small { SMALL_BLOCK } else { BLOCK };
        let blocks = runs.len().div_ceil(size);
        let run = |job: usize| {
            let first = runs.start + job / GRIDS * size;
            let own = first..runs.end.min(first + size);
            match is_small {
                true => {
                    self.run_block::<SMALL_BLOCK>(own, grids[job % GRIDS], rows as usize, times)
                }
                false => self.run_block::<BLOCK>(own, grids[job % GRIDS], rows as usize, times),
            }
        };
        let found: Vec<_> = (0..blocks * GRIDS).into_par_iter().with_max_len(1).map(run).collect();
        let mut outputs = std::array::from_fn(|_| Vec::new());
        for (job, block) in found.into_iter().enumerate() {
            outputs[job % GRIDS].push(block?);
        }
        Ok(outputs)
    }

    /// Simulates at most `N` runs as one block, which stores the states at `points` grid points.
    fn run_block<const N: usize>(
        &self,
        runs: Range<usize>,
        grid: TimeGrid,
        points: usize,
        times: &[f64],
    ) -> Result<Outputs, DynamicsError> {
        // Spare places repeat the last run.
        let stream = |purpose: u64| {
            let number = |place: usize| (runs.start + place).min(runs.end - 1) as u64;
            NormalStreams::new(|place| self.first_seed.wrapping_add(2 * number(place) + purpose))
        };
        let (mut on_grid, mut between) = (stream(0), stream(1));
        let mut batch = Batch::<N>::new(self, grid.step, points);
        let mut increments = vec![Row::ZERO; self.noise_kinds.len()];
        let mut bridge = increments.clone();
        let mut pending = times.iter().map(|t| (t - self.start) / grid.step).peekable();
        let width = increments.len() + self.quantities.outputs().len();
        let mut values = Vec::with_capacity(times.len() * width * N);
        let advance = |batch: &mut Batch<'_, N>, fraction: f64, increments: &[Row<N>]| {
            let failed = batch.advance(fraction, increments).map(|run| runs.start + run + 1);
            failed.map_or(Ok(()), |run| {
                Err(DynamicsError::RunFailed { run, time: batch.past.time(0.0) })
            })
        };

        while pending.peek().is_some() {
            dde_math::interrupt::checkpoint();
            for part in 0..grid.parts {
                self.add_normals(
                    &mut increments,
                    &mut on_grid,
                    grid.step / grid.parts as f64,
                    part == 0,
                );
            }

            let (now, mut reached) = (batch.past.steps as f64, 0.0);
            while let Some(position) = pending.next_if(|position| *position < now + 1.0 - ON_GRID) {
                let fraction = if position - now > ON_GRID { position - now } else { 0.0 };
                // The partial increment is drawn from the Brownian bridge. Interpolation alone
                // would give it too little variance.
                let share = (fraction - reached) / (1.0 - reached);
                for (partial, whole) in bridge.iter_mut().zip(&increments) {
                    let earlier = if reached > 0.0 { *partial } else { Row::ZERO };
                    partial.set(|i| earlier[i] + (whole[i] - earlier[i]) * share);
                }
                self.add_normals(
                    &mut bridge,
                    &mut between,
                    share * (1.0 - fraction) * grid.step,
                    false,
                );
                reached = fraction;
                advance(&mut batch, fraction, &bridge)?;
                batch.append_output(fraction, &mut values);
            }
            if pending.peek().is_some() {
                advance(&mut batch, 1.0, &increments)?;
                batch.accept();
            }
        }
        Ok(Outputs { runs: runs.len(), stride: N, values })
    }

    /// Adds a normal variate of the given `variance` to the entry of `sums` of each state that has
    /// noise. The sums start from zero if `is_first`.
    fn add_normals<const N: usize>(
        &self,
        sums: &mut [Row<N>],
        streams: &mut NormalStreams<N>,
        variance: f64,
        is_first: bool,
    ) {
        let (deviation, mut normals) = (variance.sqrt(), Row::ZERO);
        for (sum, _) in
            sums.iter_mut().zip(&self.noise_kinds).filter(|(_, kind)| **kind != NoiseKind::None)
        {
            streams.draw(&mut normals);
            widest(
                #[inline(always)]
                || {
                    (0..N).for_each(|i| {
                        sum[i] = if is_first { 0.0 } else { sum[i] } + normals[i] * deviation
                    })
                },
            );
        }
    }
}
