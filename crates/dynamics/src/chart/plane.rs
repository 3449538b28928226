//! The chart of an equilibrium.
//!
//! It is followed along the rows and some columns of a grid, which gives the counts of unstable
//! roots. Every crossing on them that lies on no known curve starts a new one.

use super::curves::{Boundary, Seed};
use super::{Chart, ChartSettings, CurveKind, Frame, Landmark, LandmarkKind};
use crate::DynamicsError;
use dde_core::Model;
use rayon::prelude::*;
use stability::internal::CurvePoint;
use stability::{Branch, Ending, Linearization};

/// How many columns are followed, to link the rows and to catch curves that run along them.
const COLUMNS: usize = 9;

/// A branch along one parameter, with the other held at `held`.
pub(super) struct Line {
    along: usize,
    held: f64,
    pub(super) branch: Branch,
}

pub(super) struct Plane<'a> {
    pub(super) model: &'a Model,
    pub(super) frame: Frame<'a>,
    /// Which states are populations across the rectangle.
    positive: Vec<bool>,
}

impl Frame<'_> {
    /// The chart of the equilibrium nearest to `guess` at the model's own values.
    pub(super) fn equilibrium_chart(
        self,
        model: &Model,
        guess: &[f64],
        ChartSettings { resolution, cycles, .. }: ChartSettings,
    ) -> Result<Chart, DynamicsError> {
        let (frame, at) = (self, self.parameters.map(|index| model.parameters()[index]));
        let [first, second] =
            [frame.ranges[0].positive_states(model)?, frame.ranges[1].positive_states(model)?];
        let positive = first.iter().zip(second).map(|(first, second)| *first && second).collect();
        let plane = Plane { model, frame, positive };
        let axes = [0, 1].map(|axis| frame.values(axis, resolution));
        let mut lines =
            vec![plane.line(0, at[1], at[0], guess)?, plane.line(1, at[0], at[1], guess)?];
        let mut failures = Vec::new();
        // A second round reaches the lines that the first could not enter.
        for (along, held) in
            [(1, frame.values(0, COLUMNS)), (0, axes[1].clone())].iter().cycle().take(4)
        {
            let is_open =
                |held: &&f64| !lines.iter().any(|line| line.along == *along && line.held == **held);
            let results: Vec<_> = held
                .par_iter()
                .filter(is_open)
                .filter_map(|&held| plane.cross(&lines, *along, held))
                .collect();
            failures.retain(|(failed, _)| failed != along);
            for result in results {
                match result {
                    Ok(line) => lines.push(line),
                    Err(gap) => failures.push((*along, gap)),
                }
            }
        }
        let row = |held: &f64| {
            let line = lines.iter().find(|line| line.along == 0 && line.held == *held);
            let stretches = line.map_or(Vec::new(), |line| line.branch.stretches());
            let count = |value: &f64| {
                stretches
                    .iter()
                    .filter(|s| (s.from..=s.to).contains(value))
                    .map(|s| s.count.unstable)
                    .min()
            };
            axes[0].iter().map(count).collect()
        };
        let unstable = axes[1].iter().map(row).collect();
        let mut chart = Chart {
            curves: Vec::new(),
            landmarks: Vec::new(),
            axes,
            unstable,
            gaps: failures.into_iter().map(|failure| failure.1).collect(),
        };
        chart.gaps.extend(lines.iter().find_map(|line| plane.shortfall(line)));
        plane.draw(&lines, &mut chart);
        if cycles {
            plane.add_cycles(&lines, &mut chart)?;
        }
        Ok(chart)
    }
}

impl<'a> Plane<'a> {
    fn line(
        &self,
        along: usize,
        held: f64,
        value: f64,
        guess: &[f64],
    ) -> Result<Line, DynamicsError> {
        let model = self.model.with_index(self.frame.parameters[1 - along], held);
        Ok(Line {
            along,
            held,
            branch: Branch::through(&model, self.frame.ranges[along], value, guess)?,
        })
    }

    /// A new line, entered where it crosses a known one at a regular equilibrium.
    pub(super) fn cross(
        &self,
        lines: &[Line],
        along: usize,
        held: f64,
    ) -> Option<Result<Line, String>> {
        let entries = lines.iter().filter(|line| line.along != along).flat_map(|line| {
            let is_regular = |state: &Vec<f64>| {
                let count = Linearization::new(&line.branch.model_at(held), state)
                    .and_then(|linear| linear.count_roots());
                count.is_ok_and(|count| count.on_axis.is_multiple_of(2))
            };
            line.branch.states_at(held).into_iter().find(is_regular).map(|state| (line.held, state))
        });
        let (value, state) = entries.into_iter().next()?;
        Some(self.line(along, held, value, &state).map_err(|error| {
            format!("along {} = {held}: {error}", self.frame.ranges[1 - along].name())
        }))
    }

    /// Why a line stops although the equilibrium goes on.
    fn shortfall(&self, line: &Line) -> Option<String> {
        let place = format!("along {} = {}", self.frame.ranges[1 - line.along].name(), line.held);
        if line.branch.endings().contains(&Ending::Budget) {
            return Some(format!("{place} too many roots cross to be followed; narrow the ranges"));
        }
        if line.branch.endings().contains(&Ending::EssentialSpectrum) {
            return Some(format!(
                "{place} the essential spectrum reaches the imaginary axis, and there is no \
                 count where it does"
            ));
        }
        if let Some(obstacle) = line.branch.obstacle() {
            return Some(format!("{place} a part is left out: {obstacle}"));
        }
        let read = line.branch.negative_delays().into_iter().flatten().next()?;
        Some(format!(
            "{place} the delay of {read} turns negative, and nothing is charted where it is"
        ))
    }

    fn seeds(&self, lines: &[Line]) -> Vec<Seed> {
        let mut seeds = Vec::new();
        for Line { along, held, branch } in lines {
            let z = |state: &[f64], value: f64| {
                [state, &if *along == 0 { [value, *held] } else { [*held, value] }].concat()
            };
            let seed = |kind: CurveKind, mode: Option<usize>, z: Vec<f64>| Seed {
                kind,
                mode: mode.unwrap_or(0),
                is_multiple: false,
                along: *along,
                z,
            };
            seeds.extend(branch.hopf_points().iter().map(|hopf| {
                let z = [z(&hopf.state, hopf.value), vec![hopf.omega.powi(2)]].concat();
                Seed { is_multiple: hopf.multiplicity > 1, ..seed(CurveKind::Hopf, hopf.mode, z) }
            }));
            for zero in branch.zero_roots().iter().chain(branch.turing_points()) {
                let kind = match zero.mode {
                    Some(_) => CurveKind::Turing,
                    None if zero.is_fold => CurveKind::Fold,
                    None => CurveKind::ZeroRoot,
                };
                seeds.push(seed(kind, zero.mode, z(&zero.state, zero.value)));
            }
            // On the side branches of a pitchfork the root only touches zero, and the branch turns back.
            let turns = branch.points().windows(3).filter(|near| {
                (near[1].value - near[0].value) * (near[2].value - near[1].value) < 0.0
                    && near.iter().all(|point| point.count == near[0].count)
            });
            let rough =
                turns.map(|near| seed(CurveKind::ZeroRoot, None, z(&near[1].state, near[1].value)));
            seeds.extend(rough.filter_map(|seed| {
                Boundary::new(self.model, self.frame, &seed).crossing_near(seed)
            }));
            let ends = [branch.points().first(), branch.points().last()].into_iter().flatten();
            let exits = ends
                .zip(branch.endings())
                .filter(|(_, ending)| matches!(ending, Ending::LeavesPositive(_)));
            let exits = exits.filter(|(end, _)| end.count.on_axis == 1);
            seeds.extend(
                exits.map(|(end, _)| seed(CurveKind::ZeroRoot, None, z(&end.state, end.value))),
            );
        }
        // A root may be multiple at just one point of an ordinary curve, which should be followed first.
        seeds.sort_by_key(|seed| seed.is_multiple);
        seeds
    }

    /// The curve through a seed. Whether a zero root belongs to a fold or a crossing, and whether it is
    /// multiple, shows only when its curve is followed: a branch also turns back at a pitchfork.
    fn follow(&self, seed: &Seed) -> Option<(Boundary<'a>, Vec<CurvePoint>, bool)> {
        let forms = match seed.kind {
            CurveKind::Fold | CurveKind::ZeroRoot => vec![
                (CurveKind::ZeroRoot, false),
                (CurveKind::Fold, false),
                (CurveKind::ZeroRoot, true),
            ],
            kind => vec![(kind, seed.is_multiple)],
        };
        let attempt = |(kind, is_multiple)| {
            let seed = Seed { kind, is_multiple, ..seed.clone() };
            let boundary = Boundary::new(self.model, self.frame, &seed);
            let (points, complete) = boundary.trace(&seed, &self.positive)?;
            let is_at_edge = |&(i, low, high): &(usize, f64, f64)| [low, high].contains(&seed.z[i]);
            // A curve may only touch a corner of the rectangle.
            let touches = complete
                && (kind != CurveKind::ZeroRoot || boundary.tracer.bounds.iter().all(is_at_edge));
            (points.len() > 1 || touches).then_some((boundary, points, complete))
        };
        let mut partial = Vec::new();
        for traced in forms.into_iter().filter_map(attempt) {
            if traced.2 {
                return Some(traced);
            }
            partial.push(traced);
        }
        partial.into_iter().max_by_key(|traced| traced.1.len())
    }

    fn draw(&self, lines: &[Line], chart: &mut Chart) {
        let mut traced: Vec<(Boundary<'a>, Vec<CurvePoint>)> = Vec::new();
        let (mut seeds, mut lost) =
            (std::collections::VecDeque::from(self.seeds(lines)), Vec::new());
        let is_known = |traced: &[(Boundary<'a>, Vec<CurvePoint>)], seed: &Seed| {
            traced.iter().any(|(curve, points)| {
                let is_close = |point: &CurvePoint| {
                    point.z.len() == seed.z.len() && curve.tracer.distance(&point.z, &seed.z) < 1e-4
                };
                curve.mode == seed.mode
                    && (curve.passes(points, &seed.z)
                        || seed.is_multiple && points.iter().any(is_close))
            })
        };
        while let Some(seed) = seeds.pop_front() {
            if is_known(&traced, &seed) {
                continue;
            }
            let Some((boundary, points, complete)) = self.follow(&seed) else {
                lost.push(seed);
                continue;
            };
            let points = boundary.refined(points, self.frame.logarithmic);
            let curve = boundary.describe(&points, complete);
            let landmarks = boundary.landmarks(&points, &curve);
            // A Hopf curve too short to cross a line still starts at its Bogdanov-Takens point.
            let origins =
                landmarks.iter().filter(|landmark| landmark.kind == LandmarkKind::BogdanovTakens);
            seeds.extend(origins.map(|origin| Seed {
                kind: CurveKind::Hopf,
                z: [&origin.state[..], &origin.values, &[0.0]].concat(),
                ..seed
            }));
            chart.curves.extend((points.len() > 1).then_some(curve));
            chart.landmarks.extend(landmarks);
            traced.push((boundary, points));
        }
        let n = self.model.state_names().len();
        lost.retain(|lost| !is_known(&traced, lost));
        for alike in [CurveKind::Hopf, CurveKind::Fold, CurveKind::ZeroRoot, CurveKind::Turing] {
            let Some(Seed { kind, z, .. }) = lost.iter().find(|lost| lost.kind == alike) else {
                continue;
            };
            chart.gaps.push(format!(
                "the {kind} curve through ({}, {}) could not be followed",
                z[n],
                z[n + 1]
            ));
        }
        let crossing = traced
            .iter()
            .filter(|(curve, _)| matches!(curve.kind, CurveKind::Hopf | CurveKind::Turing));
        let steps: Vec<_> = crossing
            .flat_map(|(curve, points)| points.windows(2).map(move |ends| (curve, ends)))
            .collect();
        let meetings = (0..steps.len()).into_par_iter().flat_map_iter(|i| {
            let (curve, ends) = steps[i];
            steps
                .iter()
                .skip(i + 2)
                .filter_map(move |(other, other_ends)| curve.meeting(ends, other, other_ends))
        });
        let found: Vec<Landmark> = std::mem::take(&mut chart.landmarks)
            .into_iter()
            .chain(meetings.collect::<Vec<_>>())
            .collect();
        for mut landmark in found {
            let is_same = |old: &Landmark| {
                let is_near = |k: usize| {
                    (old.values[k] - landmark.values[k]).abs()
                        < 1e-6 * (self.frame.ranges[k].high() - self.frame.ranges[k].low())
                };
                old.kind == landmark.kind && old.modes == landmark.modes && is_near(0) && is_near(1)
            };
            if !chart.landmarks.iter().any(is_same) {
                traced.iter().for_each(|(curve, points)| curve.settle(points, &mut landmark));
                traced[0].0.unfold(&mut landmark);
                chart.landmarks.push(landmark);
            }
        }
    }
}
