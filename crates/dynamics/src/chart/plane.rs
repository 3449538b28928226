//! The chart of an equilibrium.
//!
//! It is followed along the rows and some columns of a grid, which gives the counts of unstable
//! roots. Every crossing on them that lies on no known curve starts a new one.

use super::curves::{Boundary, Seed};
use super::{Chart, CurveKind, Frame, Landmark, LandmarkKind};
use crate::DynamicsError;
use dde_core::Model;
use rayon::prelude::*;
use stability::internal::CurvePoint;
use stability::{Branch, Ending, Linearization};

/// How many columns are followed, to link the rows and to catch curves that run along them.
const COLUMNS: usize = 9;

/// A branch along one parameter, with the other held at `held`.
struct Line {
    along: usize,
    held: f64,
    branch: Branch,
}

struct Plane<'a> {
    model: &'a Model,
    frame: Frame<'a>,
    /// Which states are populations across the rectangle.
    positive: Vec<bool>,
}

impl Frame<'_> {
    /// The chart of the equilibrium nearest to `guess` at the model's own values.
    pub(super) fn equilibrium_chart(
        self,
        model: &Model,
        guess: &[f64],
        resolution: usize,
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
    fn cross(&self, lines: &[Line], along: usize, held: f64) -> Option<Result<Line, String>> {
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
                "{place} the essential spectrum reaches the imaginary axis, and there is no count where it does"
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

    fn seeds(lines: &[Line]) -> Vec<Seed> {
        let mut seeds = Vec::new();
        for Line { along, held, branch } in lines {
            let z = |state: &[f64], value: f64| {
                [state, &if *along == 0 { [value, *held] } else { [*held, value] }].concat()
            };
            let hopf = branch.hopf_points().iter();
            seeds.extend(hopf.map(|hopf| {
                let z = [z(&hopf.state, hopf.value), vec![hopf.omega.powi(2)]].concat();
                Seed { kind: CurveKind::Hopf, mode: hopf.mode.unwrap_or(0), z }
            }));
            for zero in branch.zero_roots().iter().chain(branch.turing_points()) {
                let kind = match zero.mode {
                    Some(_) => CurveKind::Turing,
                    None if zero.is_fold => CurveKind::Fold,
                    None => CurveKind::ZeroRoot,
                };
                seeds.push(Seed {
                    kind,
                    mode: zero.mode.unwrap_or(0),
                    z: z(&zero.state, zero.value),
                });
            }
            let ends = [branch.points().first(), branch.points().last()]
                .into_iter()
                .flatten()
                .zip(branch.endings());
            let exits = ends.filter(|(end, ending)| {
                matches!(ending, Ending::LeavesPositive(_)) && end.count.on_axis == 1
            });
            seeds.extend(exits.map(|(end, _)| Seed {
                kind: CurveKind::ZeroRoot,
                mode: 0,
                z: z(&end.state, end.value),
            }));
        }
        seeds
    }

    fn draw(&self, lines: &[Line], chart: &mut Chart) {
        let mut traced: Vec<(Boundary<'a>, Vec<CurvePoint>)> = Vec::new();
        let (mut seeds, mut lost) =
            (std::collections::VecDeque::from(Self::seeds(lines)), Vec::new());
        let is_known = |traced: &[(Boundary<'a>, Vec<CurvePoint>)], seed: &Seed| {
            traced
                .iter()
                .any(|(curve, points)| curve.mode == seed.mode && curve.passes(points, &seed.z))
        };
        while let Some(seed) = seeds.pop_front() {
            if is_known(&traced, &seed) {
                continue;
            }
            let boundary = Boundary::new(self.model, self.frame, &seed);
            let Some((points, complete)) = boundary
                .trace(&seed.z, &self.positive)
                .filter(|traced| traced.0.len() > 1 || traced.1)
            else {
                lost.push(seed);
                continue;
            };
            let points = boundary.refined(points, self.frame.logarithmic);
            let (curve, landmarks) = boundary.describe(&points, complete);
            // A Hopf curve too short to cross a line still starts at its Bogdanov-Takens point.
            let origins =
                landmarks.iter().filter(|landmark| landmark.kind == LandmarkKind::BogdanovTakens);
            seeds.extend(origins.map(|origin| Seed {
                kind: CurveKind::Hopf,
                mode: seed.mode,
                z: [&origin.state[..], &origin.values, &[0.0]].concat(),
            }));
            chart.curves.extend((points.len() > 1).then_some(curve));
            chart.landmarks.extend(landmarks);
            traced.push((boundary, points));
        }
        let n = self.model.state_names().len();
        for Seed { kind, z, .. } in lost.iter().filter(|lost| !is_known(&traced, lost)) {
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
        for landmark in found {
            let is_same = |old: &Landmark| {
                let is_near = |k: usize| {
                    (old.values[k] - landmark.values[k]).abs()
                        < 1e-6 * (self.frame.ranges[k].high() - self.frame.ranges[k].low())
                };
                old.kind == landmark.kind && old.modes == landmark.modes && is_near(0) && is_near(1)
            };
            if !chart.landmarks.iter().any(is_same) {
                chart.landmarks.push(landmark);
            }
        }
    }
}
