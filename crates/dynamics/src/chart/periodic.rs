//! The stability chart of a periodic solution, from its multipliers on a grid.
//!
//! The border of stability is located on each edge of the grid that it crosses, and the crossings
//! of each cell are joined.

use super::{Chart, ChartCurve, ChartPoint, CurveKind, Frame};
use crate::orbit::{Site, Surveyor};
use crate::{DynamicsError, Orbit};
use dde_core::Model;
use dde_math::find_root;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// A multiplier is outside the unit circle once its modulus exceeds 1 by this. Without damping
/// they lie on the circle throughout a stable region.
const MARGIN: f64 = 1e-6;

/// An edge of the grid: its lower end as `[column, row]`, and the axis that it runs along.
type Edge = ([usize; 2], usize);

fn excess(site: &Site) -> f64 {
    site.leading().norm() - 1.0
}

impl Frame<'_> {
    pub(super) fn periodic_chart(
        &self,
        model: &Model,
        guess: Option<&[f64]>,
        resolution: usize,
    ) -> Result<Chart, DynamicsError> {
        let (surveyor, start) =
            Surveyor::new(model, self.parameters, Orbit::periodic(model, guess)?);
        for axis in 0..2 {
            let mut values = start.values;
            values[axis] =
                self.values(axis, 5)[if values[axis] < self.values(axis, 3)[1] { 3 } else { 1 }];
            surveyor.check(values)?;
        }
        let axes = [0, 1].map(|axis| self.values(axis, resolution));
        let sites = surveyor.grid(&start, &axes);
        let site = |[column, row]: [usize; 2]| sites.get(row)?.get(column)?.as_ref();

        let corners =
            (0..resolution).flat_map(|row| (0..resolution).map(move |column| [column, row]));
        let edges: Vec<Edge> = corners.flat_map(|corner| [(corner, 0), (corner, 1)]).collect();
        let crossing =
            |&edge: &Edge| Some((edge, border(&surveyor, [site(edge.0)?, site(far_end(edge))?])?));
        let crossings: BTreeMap<Edge, Site> = edges.par_iter().filter_map(crossing).collect();

        let count = |site: &Site| {
            site.orbit.nontrivial_multipliers().iter().filter(|m| m.norm() > 1.0 + MARGIN).count()
        };
        let unstable: Vec<Vec<Option<usize>>> = sites
            .iter()
            .map(|row| row.iter().map(|site| site.as_ref().map(count)).collect())
            .collect();
        let missing = unstable.iter().flatten().filter(|count| count.is_none()).count();
        let gap = format!(
            "the periodic solution could not be followed to {missing} grid points; it may fold before them"
        );
        Ok(Chart {
            curves: chains(&crossings).iter().flat_map(|chain| curves(chain)).collect(),
            landmarks: Vec::new(),
            gaps: Vec::from_iter((missing > 0).then_some(gap)),
            axes,
            unstable,
        })
    }
}

fn far_end((mut corner, axis): Edge) -> [usize; 2] {
    corner[axis] += 1;
    corner
}

/// Where stability changes between two sites, if it does.
fn border(surveyor: &Surveyor, mut ends: [&Site; 2]) -> Option<Site> {
    ends.sort_by(|a, b| excess(a).total_cmp(&excess(b)));
    let [inside, outside] = ends;
    (excess(inside) <= MARGIN && excess(outside) > MARGIN).then_some(())?;
    let level = if excess(inside) < -MARGIN { 0.0 } else { MARGIN };
    let at = |u: f64| {
        surveyor.next(
            outside,
            [0, 1].map(|axis| (1.0 - u) * inside.values[axis] + u * outside.values[axis]),
            false,
        )
    };
    let test = |u: f64| at(u).map_or(0.0, |site| excess(&site) - level);
    let u = find_root(test, (0.0, excess(inside) - level), (1.0, excess(outside) - level), 1e-7);
    // At a fold or a branch point Newton's method may fail on the border itself.
    [u, u + 1e-5, 1.0].into_iter().find_map(at)
}

/// The crossings in order along each piece of the border.
fn chains(crossings: &BTreeMap<Edge, Site>) -> Vec<Vec<&Site>> {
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
    // Open pieces are walked from an end, and what remains are loops.
    let mut starts: Vec<Edge> = neighbours.keys().copied().collect();
    starts.sort_by_key(|edge| neighbours[edge].len());
    let mut found = Vec::new();
    for mut edge in starts {
        let mut chain = vec![&crossings[&edge]];
        while let Some(next) = neighbours.get_mut(&edge).and_then(Vec::pop) {
            neighbours.entry(next).or_default().retain(|&other| other != edge);
            chain.push(&crossings[&next]);
            edge = next;
        }
        found.extend((chain.len() > 1).then_some(chain));
    }
    found
}

/// A piece of the border, cut where the kind of its multiplier changes.
fn curves(chain: &[&Site]) -> Vec<ChartCurve> {
    let kind = |site: &Site| match site.leading() {
        multiplier if multiplier.im.abs() > 1e-4 => CurveKind::Torus,
        multiplier if multiplier.re < 0.0 => CurveKind::PeriodDoubling,
        _ => CurveKind::BranchPoint,
    };
    let point = |site: &&Site| ChartPoint {
        values: site.values,
        state: site.orbit.at(0.0),
        omega: site.leading().arg().abs() / site.orbit.period(),
        l1: None,
        period: Some(site.orbit.period()),
    };
    let curve =
        |sites: &[&Site]| ChartCurve::new(kind(sites[0]), sites.iter().map(point).collect(), true);
    chain.chunk_by(|a, b| kind(a) == kind(b)).filter(|sites| sites.len() > 1).map(curve).collect()
}
