//! Continues the periodic solution of a forced model over a grid of two parameters.
//!
//! This is natural-parameter continuation: each solution is the initial guess at the next grid
//! point, so it stops at folds. One column is followed from the start, and then all rows in
//! parallel.
//!
//! The multipliers may need a finer mesh than the solution, which is often zero. So the density of
//! the mesh is carried from point to point, and checked against a finer mesh at intervals.

use super::Orbit;
use super::cycle::Cycle;
use super::forced::checked_period;
use super::problem::{Demand, OrbitProblem};
use super::profile::uniform_mesh;
use crate::DynamicsError;
use dde_core::Model;
use num_complex::Complex64;
use rayon::prelude::*;

/// The error to which the solution and its multipliers are computed.
const TOLERANCE: f64 = 1e-7;

/// The number of grid points from one check of the mesh to the next. A fine grid has no more checks
/// along a line than [`CHECKS_ON_LINE`].
const CHECK_SPACING: usize = 6;
const CHECKS_ON_LINE: usize = 7;

/// The most times that a step between two grid points is halved.
const MAX_HALVINGS: usize = 4;

/// The periodic solution at one pair of parameter values.
#[derive(Clone)]
pub(crate) struct ForcedSolution {
    pub(crate) values: [f64; 2],
    pub(crate) orbit: Orbit,
    /// The number of mesh pieces per unit of time that was found to suffice.
    density: f64,
}

impl ForcedSolution {
    /// Returns the multiplier of the largest modulus, or 0 if there is none.
    pub(crate) fn leading_multiplier(&self) -> Complex64 {
        self.orbit.nontrivial.first().copied().unwrap_or_default()
    }
}

/// The continuation of a forced periodic solution through the plane of two parameters.
pub(crate) struct GridContinuation {
    problem: OrbitProblem,
    /// The indices of the two parameters in the model.
    parameters: [usize; 2],
}

impl GridContinuation {
    /// Creates the continuation of `orbit`, an orbit of `model`. Also returns that orbit as the
    /// solution at the model's own parameter values.
    pub(crate) fn new(
        model: &Model,
        parameters: [usize; 2],
        orbit: Orbit,
    ) -> (Self, ForcedSolution) {
        let values = parameters.map(|index| model.parameters()[index]);
        let problem = orbit.problem_in(model);
        let density = orbit.mesh_pieces() as f64 / orbit.period();
        (Self { problem, parameters }, ForcedSolution { values, orbit, density })
    }

    /// Fails if the equations do not repeat with the declared period at the parameter `values`.
    pub(crate) fn check(&self, values: [f64; 2]) -> Result<(), DynamicsError> {
        checked_period(&self.model_at(values)).map(drop)
    }

    fn model_at(&self, values: [f64; 2]) -> Model {
        self.problem
            .model
            .with_index(self.parameters[0], values[0])
            .with_index(self.parameters[1], values[1])
    }

    /// Computes the solution at the parameter `values` from the nearby solution `from`. If
    /// `checks_mesh` is set, the mesh is refined until the multipliers converge. Returns `None` if
    /// Newton's method fails or the period is not positive.
    pub(crate) fn step_to(
        &self,
        from: &ForcedSolution,
        values: [f64; 2],
        checks_mesh: bool,
    ) -> Option<ForcedSolution> {
        let demand = if checks_mesh { Demand::Leading } else { Demand::Count };
        let mut problem =
            OrbitProblem { model: self.model_at(values), demand, ..self.problem.clone() };
        problem.enlarge_scales(&from.orbit.cycle.profile);
        let period = problem.model.period().filter(|&period| period > 0.0)?;
        // A check starts from fewer pieces, so that the mesh can also shrink.
        let density = if checks_mesh { 0.7 * from.density } else { from.density };
        let pieces = (density * period.max(from.orbit.period())).ceil() as usize;
        let cycle = Cycle { period, ..from.orbit.cycle.clone() };
        // A constant profile has no error to adapt a mesh to.
        let is_flat = cycle.profile.error(&problem.scales) == 0.0;
        let mesh = match is_flat {
            true => {
                problem.with_breakpoints(&cycle, uniform_mesh(pieces.clamp(4, super::MAX_PIECES)))
            }
            false => problem.mesh_for(&cycle, TOLERANCE, pieces),
        };
        let guess = cycle.on(&mesh);
        let problem = problem.fitted_to(&guess);
        let orbit = Orbit::new(&problem, &problem.solve(&guess, None)?, TOLERANCE).ok()?;
        if !checks_mesh {
            return Some(ForcedSolution { values, orbit, density: pieces as f64 / period });
        }
        let breakpoints = mesh.len().saturating_sub(pieces + 1);
        let orbit = orbit.with_converged_multipliers(&problem, TOLERANCE)?;
        let enough = (orbit.mesh_pieces() * 2 / 3).saturating_sub(breakpoints).max(pieces);
        Some(ForcedSolution { values, density: enough as f64 / period, orbit })
    }

    /// Computes the solution at `values` as `step_to` does, but bisects a step that fails, down to
    /// the depth `halvings`.
    fn step_with_halving(
        &self,
        from: &ForcedSolution,
        values: [f64; 2],
        checks_mesh: bool,
        halvings: usize,
    ) -> Option<ForcedSolution> {
        self.step_to(from, values, checks_mesh).or_else(|| {
            let middle = [0, 1].map(|axis| from.values[axis].midpoint(values[axis]));
            let middle = self.step_with_halving(from, middle, true, halvings.checked_sub(1)?)?;
            self.step_with_halving(&middle, values, true, halvings - 1)
        })
    }

    /// Returns the solutions at the increasing `values` of the parameter of `axis`, followed
    /// outwards from `start` in both directions. Those beyond the first failure on each side are
    /// `None`.
    fn line(
        &self,
        start: &ForcedSolution,
        axis: usize,
        values: &[f64],
    ) -> Vec<Option<ForcedSolution>> {
        let mut solutions = vec![None; values.len()];
        let first_above = values.partition_point(|&value| value < start.values[axis]);
        for indices in
            [Vec::from_iter(first_above..values.len()), Vec::from_iter((0..first_above).rev())]
        {
            let mut last = start.clone();
            for (count, index) in indices.into_iter().enumerate() {
                let mut goal = start.values;
                goal[axis] = values[index];
                let Some(solution) = self.step_with_halving(
                    &last,
                    goal,
                    count % CHECK_SPACING.max(values.len() / CHECKS_ON_LINE) == 0,
                    MAX_HALVINGS,
                ) else {
                    break;
                };
                last = solutions[index].insert(solution).clone();
            }
        }
        solutions
    }

    /// Returns the solutions on the grid with the values `axes`, indexed by the second parameter
    /// and then by the first. A point that was not reached is `None`.
    pub(crate) fn grid(
        &self,
        start: &ForcedSolution,
        axes: &[Vec<f64>; 2],
    ) -> Vec<Vec<Option<ForcedSolution>>> {
        let row = |first: &Option<ForcedSolution>| {
            first.as_ref().map_or(vec![None; axes[0].len()], |first| self.line(first, 0, &axes[0]))
        };
        self.line(start, 1, &axes[1]).par_iter().with_max_len(1).map(row).collect()
    }
}
