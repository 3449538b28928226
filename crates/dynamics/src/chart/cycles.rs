//! The curves of folds of cycles, period doublings and torus points in a chart.
//!
//! The orbits are followed from the Hopf points on a few lines across the rectangle, and on lines
//! that pass close to a special point. Each bifurcation that lies on no known curve starts a new one.

use super::plane::{Line, Plane};
use super::{Chart, ChartCurve, ChartPoint, CurveKind, LandmarkKind};
use crate::orbit::{Locus, Mark, lies_on};
use crate::{BranchEnd, Continuation, CycleBifurcation, DynamicsError};
use rayon::prelude::*;
use stability::HopfPoint;

/// So many lines run along each axis, the edges included.
const LINES: usize = 3;
/// Lines pass a special point at this fraction of the range, and their Hopf points within the second
/// fraction are followed.
const BESIDE: f64 = 0.02;
const NEARBY: f64 = 0.15;
/// Branches take steps of up to this length and have up to so many orbits, or beside a special point the last.
const LONGEST_STEP: f64 = 0.1;
const MOST_ORBITS: usize = 100;
const FEW_ORBITS: usize = 16;
const MOST_WORK: u64 = 2_000_000_000;
const MOST_HOPF_POINTS: usize = 6;

/// A line on which bifurcations are looked for, near a value or throughout.
struct Probe {
    along: usize,
    held: f64,
    near: Option<f64>,
}

impl<'a> Plane<'a> {
    fn probes(&self, chart: &Chart) -> Vec<Probe> {
        let mut probes = Vec::new();
        let starts_curves = |kind| {
            matches!(
                kind,
                LandmarkKind::GeneralisedHopf | LandmarkKind::DoubleHopf | LandmarkKind::ZeroHopf
            )
        };
        for along in 0..2 {
            let across = self.frame.ranges[1 - along];
            probes.extend(self.frame.values(1 - along, LINES).into_iter().map(|held| Probe {
                along,
                held,
                near: None,
            }));
            for landmark in chart.landmarks.iter().filter(|landmark| starts_curves(landmark.kind)) {
                let sides = [-BESIDE, BESIDE]
                    .map(|side| landmark.values[1 - along] + side * (across.high() - across.low()));
                let inside =
                    sides.into_iter().filter(|held| (across.low()..across.high()).contains(held));
                probes.extend(inside.map(|held| Probe {
                    along,
                    held,
                    near: Some(landmark.values[along]),
                }));
            }
        }
        probes
    }

    /// The curves through the bifurcations on one line, and whether all its branches reach an end.
    fn loci(
        &self,
        lines: &[Line],
        &Probe { along, held, near }: &Probe,
    ) -> Result<(Vec<Locus<'a>>, bool), DynamicsError> {
        let Some(Ok(line)) = self.cross(lines, along, held) else { return Ok((Vec::new(), true)) };
        let vary = self.frame.ranges[along];
        let is_near = |hopf: &&HopfPoint| {
            near.is_none_or(|near| (hopf.value - near).abs() < NEARBY * (vary.high() - vary.low()))
        };
        let mut points: Vec<HopfPoint> =
            line.branch.hopf_points().iter().filter(is_near).cloned().collect();
        let mut is_whole = points.len() <= MOST_HOPF_POINTS;
        points.truncate(MOST_HOPF_POINTS);
        let continuation = Continuation::new().most_work(MOST_WORK);
        let continuation = match near {
            Some(_) => continuation.most_orbits(FEW_ORBITS),
            None => continuation.longest_step(LONGEST_STEP).most_orbits(MOST_ORBITS),
        };
        let mut loci = Vec::new();
        for (_, branch) in continuation.from_each(&line.branch.model_at(vary.low()), vary, &points)
        {
            let branch = match branch {
                Err(error @ DynamicsError::Stability(_)) => return Err(error),
                branch => branch.ok(),
            };
            is_whole &= branch.as_ref().is_some_and(|branch| {
                branch.end().is_natural() || branch.end() == BranchEnd::LongPeriod
            });
            for family in branch.iter().map(|branch| branch.family()) {
                let events = family
                    .events()
                    .iter()
                    .filter(|event| event.kind != CycleBifurcation::BranchPoint);
                loci.extend(events.map(|event| {
                    Locus::new(self.frame.ranges, self.frame.parameters, along, family, event)
                }));
            }
        }
        Ok((loci, is_whole || near.is_some()))
    }

    pub(super) fn add_cycles(
        &self,
        lines: &[Line],
        chart: &mut Chart,
    ) -> Result<(), DynamicsError> {
        crate::require_smooth(self.model, &[])?;
        let probes = self.probes(chart);
        let found: Vec<_> = probes
            .par_iter()
            .with_max_len(1)
            .map(|probe| self.loci(lines, probe))
            .collect::<Result<_, _>>()?;
        if let Some((probe, _)) = probes.iter().zip(&found).find(|(_, found)| !found.1) {
            let line = format!("{} = {}", self.frame.ranges[1 - probe.along].name(), probe.held);
            chart.gaps.push(format!("along {line} not all cycles are followed to their ends, so curves of cycles may be missing"));
        }
        let mut traced: Vec<(CycleBifurcation, Vec<Mark>)> = Vec::new();
        for locus in found.iter().flat_map(|found| &found.0) {
            let start = locus.place(locus.start());
            let passes = |marks: &[Mark]| {
                marks
                    .windows(2)
                    .any(|ends| lies_on(start, [0, 1].map(|end| locus.place(&ends[end]))))
            };
            let is_at_end = |marks: &[Mark]| {
                let is_close = |mark: &Mark| {
                    locus.place(mark).iter().zip(start).all(|(a, b)| (a - b).abs() < 1e-3)
                };
                marks.iter().any(is_close)
            };
            if !traced
                .iter()
                .any(|(kind, marks)| *kind == locus.kind && (passes(marks) || is_at_end(marks)))
            {
                let (marks, complete) = locus.trace();
                chart.curves.push(curve(locus.kind, &marks, complete));
                traced.push((locus.kind, marks));
            }
        }
        Ok(())
    }
}

fn curve(kind: CycleBifurcation, marks: &[Mark], complete: bool) -> ChartCurve {
    let point = |mark: &Mark| ChartPoint {
        values: mark.values,
        state: mark.orbit.at(0.0),
        period: Some(mark.orbit.period()),
        omega: mark.multiplier.arg().abs() / mark.orbit.period(),
        l1: None,
    };
    let kind = match kind {
        CycleBifurcation::Fold => CurveKind::FoldOfCycles,
        CycleBifurcation::PeriodDoubling => CurveKind::PeriodDoubling,
        _ => CurveKind::Torus,
    };
    ChartCurve::new(kind, marks.iter().map(point).collect(), complete)
}
