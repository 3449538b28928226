//! The plot of a stability chart.

use super::description::{Ink, Mark, Plot, Point};
use super::results::Plotted;
use analysis::{Grid, Outcome, StabilityChart};
use dynamics::{CurveKind, LandmarkKind};
use std::collections::BTreeMap;

/// So many counts of unstable roots are in the legend, and the highest.
const LABELLED_COUNTS: usize = 5;

const LANDMARKS: [(LandmarkKind, &str, Mark, Ink); 5] = [
    (LandmarkKind::TuringHopf, "Turing-Hopf", Mark::Crosses, Ink::Series(3)),
    (LandmarkKind::DoubleTuring, "double Turing", Mark::Rings, Ink::Series(3)),
    (LandmarkKind::GeneralisedHopf, "generalised Hopf", Mark::Rings, Ink::Series(2)),
    (LandmarkKind::DoubleHopf, "double Hopf", Mark::Rings, Ink::Series(0)),
    (LandmarkKind::BogdanovTakens, "Bogdanov-Takens", Mark::Crosses, Ink::Series(0)),
];

impl Plotted for StabilityChart {
    fn plots(&self) -> Vec<Plot> {
        let title = format!("{}: number of unstable {}", self.provenance().model(), self.counted());
        let mut plot = Plot::of(&title, &self.parameters[0], &self.parameters[1]);
        for (axis, values) in plot.axes.iter_mut().zip(&self.grid.axes) {
            axis.range = values.first().copied().zip(values.last().copied());
        }
        let cells = cells(&self.grid);
        let highest = cells.keys().max().copied().unwrap_or(0);
        for (rank, (count, corners)) in cells.into_iter().enumerate() {
            let is_labelled = rank < LABELLED_COUNTS || count == highest;
            let label = if is_labelled { count.to_string() } else { String::new() };
            let shade = Ink::Shade(count as f64 / highest.max(1) as f64);
            plot = plot.with(&label, Mark::Cells, shade, corners);
        }
        for curve in &self.curves {
            let (name, mark, ink) = style(curve.kind);
            let (label, ink) = match curve.mode {
                Some(mode) => (
                    format!("{name}, mode {mode}"),
                    if mode == 0 { ink } else { Ink::Series(mode - 1) },
                ),
                None => (name.into(), ink),
            };
            plot =
                plot.with(&label, mark, ink, curve.points.iter().map(|point| point.values.into()));
        }
        for (kind, label, mark, ink) in LANDMARKS {
            let points = self.points.iter().filter(|point| point.kind == kind);
            plot = plot.with(label, mark, ink, points.map(|point| point.values.into()));
        }
        vec![plot]
    }
}

fn style(kind: CurveKind) -> (&'static str, Mark, Ink) {
    match kind {
        CurveKind::Hopf => ("Hopf", Mark::Line, Ink::Black),
        CurveKind::Fold => ("fold", Mark::Dashes, Ink::Black),
        CurveKind::Turing => ("Turing", Mark::Dashes, Ink::Black),
        CurveKind::BranchPoint => ("multiplier 1", Mark::Dashes, Ink::Black),
        CurveKind::PeriodDoubling => ("period doubling", Mark::Line, Ink::Series(0)),
        CurveKind::Torus => ("torus", Mark::Line, Ink::Series(2)),
        _ => ("zero root", Mark::Dashes, Ink::Black),
    }
}

/// For each count, the corners of the runs of grid cells that have it.
fn cells(grid: &Grid) -> BTreeMap<usize, Vec<Point>> {
    // The edge between the grid points before and at `k`.
    let edge = |axis: usize, k: usize| {
        let values = &grid.axes[axis];
        0.5 * (values[k.saturating_sub(1)] + values[k.min(values.len() - 1)])
    };
    let mut cells: BTreeMap<usize, Vec<Point>> = BTreeMap::new();
    for (row, counts) in grid.unstable.rows().into_iter().enumerate() {
        let mut start = 0;
        for run in counts.to_vec().chunk_by(|a, b| a == b) {
            let end = start + run.len();
            if let Some(count) = run[0] {
                let corners = [(edge(0, start), edge(1, row)), (edge(0, end), edge(1, row + 1))];
                cells.entry(count).or_default().extend(corners);
            }
            start = end;
        }
    }
    cells
}
