//! The stability chart of a forced periodic solution, from its Floquet multipliers on a grid.
//!
//! The stability boundary is the contour `|μ| = 1` of the leading multiplier `μ`, and is drawn by
//! marching squares. Root finding locates it on each edge of the grid whose ends differ in
//! stability, and the crossings on the sides of each cell are joined in pairs.

use super::{Chart, ChartCurve, ChartPoint, CurveKind, Rectangle};
use crate::orbit::{ForcedSolution, GridContinuation};
use crate::{DynamicsError, Orbit};
use dde_core::Model;
use dde_math::find_root;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The amount by which a multiplier's modulus must exceed 1 to count as unstable. Without damping,
/// the multipliers lie on the unit circle throughout a stable region.
const MARGIN: f64 = 1e-6;

/// The error of a multiplier's modulus, within which a point counts as lying on the boundary.
const RESOLUTION: f64 = 1e-7;

/// An edge of the grid: its lower end as `[column, row]`, and the axis that it runs along.
type Edge = ([usize; 2], usize);

/// Returns `|μ| − 1` for the leading multiplier `μ`.
fn excess(solution: &ForcedSolution) -> f64 {
    solution.leading_multiplier().norm() - 1.0
}

impl Rectangle<'_> {
    /// Computes the chart of the periodic solution that `Orbit::periodic` finds from `guess` at the
    /// model's own parameter values.
    pub(super) fn periodic_chart(
        &self,
        model: &Model,
        guess: Option<&[f64]>,
        resolution: usize,
    ) -> Result<Chart, DynamicsError> {
        stability::internal::require(model, dde_core::internal::Task::Orbit)?;
        let (continuation, start) =
            GridContinuation::new(model, self.parameters, Orbit::periodic(model, guess)?);
        // The declared period is checked at another value of each parameter, as it may hold at the
        // start by chance.
        for axis in 0..2 {
            let mut values = start.values;
            values[axis] =
                self.values(axis, 5)[if values[axis] < self.values(axis, 3)[1] { 3 } else { 1 }];
            continuation.check(values)?;
        }
        let axes = [0, 1].map(|axis| self.values(axis, resolution));
        let solutions = continuation.grid(&start, &axes);
        let solution = |[column, row]: [usize; 2]| solutions.get(row)?.get(column)?.as_ref();

        let corners =
            (0..resolution).flat_map(|row| (0..resolution).map(move |column| [column, row]));
        let edges: Vec<Edge> = corners.flat_map(|corner| [(corner, 0), (corner, 1)]).collect();
        let crossing = |&edge: &Edge| {
            Some((
                edge,
                boundary_crossing(&continuation, [solution(edge.0)?, solution(far_end(edge))?])?,
            ))
        };
        let crossings: BTreeMap<Edge, ForcedSolution> =
            edges.par_iter().filter_map(crossing).collect();

        let count = |solution: &ForcedSolution| {
            solution
                .orbit
                .nontrivial_multipliers()
                .iter()
                .filter(|m| m.norm() > 1.0 + MARGIN)
                .count()
        };
        let unstable: Vec<Vec<Option<usize>>> = solutions
            .iter()
            .map(|row| row.iter().map(|solution| solution.as_ref().map(count)).collect())
            .collect();
        let missing = unstable.iter().flatten().filter(|count| count.is_none()).count();
        let gap = format!(
            "the periodic solution could not be followed to {missing} grid points; its branch may \
             fold before reaching them"
        );
        Ok(Chart {
            curves: polylines(&crossings).iter().flat_map(|polyline| curves(polyline)).collect(),
            landmarks: Vec::new(),
            gaps: Vec::from_iter((missing > 0).then_some(gap)),
            axes,
            unstable,
        })
    }
}

/// Returns the upper end of an edge, as `[column, row]`.
fn far_end((mut corner, axis): Edge) -> [usize; 2] {
    corner[axis] += 1;
    corner
}

/// Returns the solution on the stability boundary between two neighbouring solutions. Returns
/// `None` if both are stable or both unstable, or no solution between them can be computed.
fn boundary_crossing(
    continuation: &GridContinuation,
    mut ends: [&ForcedSolution; 2],
) -> Option<ForcedSolution> {
    ends.sort_by(|a, b| excess(a).total_cmp(&excess(b)));
    let [stable, unstable] = ends;
    (excess(stable) <= MARGIN && excess(unstable) > MARGIN).then_some(())?;
    // If the stable end is only neutrally stable, `excess` has no change of sign to locate.
    let level = if excess(stable) < -MARGIN { 0.0 } else { MARGIN };
    let at = |u: f64| {
        continuation.step_to(
            unstable,
            [0, 1].map(|axis| (1.0 - u) * stable.values[axis] + u * unstable.values[axis]),
            false,
        )
    };
    let mut on_boundary = None;
    let test = |u: f64| match at(u) {
        Some(solution) if (excess(&solution) - level).abs() > RESOLUTION => {
            excess(&solution) - level
        }
        solution => {
            on_boundary = solution;
            0.0
        }
    };
    let u = find_root(test, (0.0, excess(stable) - level), (1.0, excess(unstable) - level), 1e-7);
    // At a fold or a branch point Newton's method may fail on the boundary itself.
    on_boundary.or_else(|| [u, u + 1e-5, 1.0].into_iter().find_map(at))
}

/// Joins the `crossings` that share a cell, and returns them in order along each connected part of
/// the boundary.
fn polylines(crossings: &BTreeMap<Edge, ForcedSolution>) -> Vec<Vec<&ForcedSolution>> {
    let mut neighbours: BTreeMap<Edge, Vec<Edge>> = BTreeMap::new();
    let mut cells: Vec<[usize; 2]> = Vec::new();
    for &(corner, axis) in crossings.keys() {
        let mut before = corner;
        before[1 - axis] = corner[1 - axis].saturating_sub(1);
        cells.extend([corner, before]);
    }
    cells.sort_unstable();
    cells.dedup();
    for [column, row] in cells {
        let sides = [
            ([column, row], 0),
            ([column + 1, row], 1),
            ([column, row + 1], 0),
            ([column, row], 1),
        ];
        let crossed: Vec<Edge> =
            sides.into_iter().filter(|side| crossings.contains_key(side)).collect();
        for pair in crossed.chunks_exact(2) {
            neighbours.entry(pair[0]).or_default().push(pair[1]);
            neighbours.entry(pair[1]).or_default().push(pair[0]);
        }
    }
    // Open polylines are walked first, each from one of its ends. The rest are closed loops.
    let mut starts: Vec<Edge> = neighbours.keys().copied().collect();
    starts.sort_by_key(|edge| neighbours[edge].len());
    let mut found = Vec::new();
    for mut edge in starts {
        let mut polyline = vec![&crossings[&edge]];
        while let Some(next) = neighbours.get_mut(&edge).and_then(Vec::pop) {
            neighbours.entry(next).or_default().retain(|&other| other != edge);
            polyline.push(&crossings[&next]);
            edge = next;
        }
        found.extend((polyline.len() > 1).then_some(polyline));
    }
    found
}

/// Converts a part of the boundary to curves of the chart, cut wherever the kind of bifurcation
/// changes.
fn curves(polyline: &[&ForcedSolution]) -> Vec<ChartCurve> {
    let kind = |solution: &ForcedSolution| match solution.leading_multiplier() {
        multiplier if multiplier.im.abs() > 1e-4 => CurveKind::Torus,
        multiplier if multiplier.re < 0.0 => CurveKind::PeriodDoubling,
        _ => CurveKind::BranchPoint,
    };
    let point = |solution: &&ForcedSolution| ChartPoint {
        values: solution.values,
        state: solution.orbit.at(0.0),
        omega: solution.leading_multiplier().arg().abs() / solution.orbit.period(),
        l1: None,
        period: Some(solution.orbit.period()),
    };
    let curve = |solutions: &[&ForcedSolution]| {
        ChartCurve::new(kind(solutions[0]), solutions.iter().map(point).collect(), true)
    };
    polyline
        .chunk_by(|a, b| kind(a) == kind(b))
        .filter(|solutions| solutions.len() > 1)
        .map(curve)
        .collect()
}
