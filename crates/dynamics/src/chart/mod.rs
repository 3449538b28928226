//! Stability charts in two parameters.
//!
//! The equilibrium is followed along the rows and some columns of a grid, which gives the counts
//! of unstable roots. Every crossing on them that lies on no known curve starts a new one.

mod curves;

use crate::{DynamicsError, bad_input};
use curves::Boundary;
use dde_core::Model;
use dde_math::spaced;
use rayon::prelude::*;
use stability::internal::CurvePoint;
use stability::{Branch, Ending, Linearization, Vary};
use std::fmt;

/// How many columns are followed, to link the rows and to catch curves that run along them.
const COLUMNS: usize = 9;

/// What happens on a curve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CurveKind {
    /// A pair of roots is on the imaginary axis.
    Hopf,
    /// Two equilibria merge.
    Fold,
    /// A root is zero and the equilibrium goes on, as where two branches cross.
    ZeroRoot,
}

impl fmt::Display for CurveKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Hopf => "hopf",
            Self::Fold => "fold",
            Self::ZeroRoot => "zero-root",
        })
    }
}

/// A point of a curve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChartPoint {
    /// The two parameters.
    pub values: [f64; 2],
    /// The equilibrium.
    pub state: Vec<f64>,
    /// The frequency; zero off Hopf curves.
    pub omega: f64,
    /// The first Lyapunov coefficient, where its sign is clear.
    pub l1: Option<f64>,
}

/// A curve on which the number of unstable roots changes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChartCurve {
    /// Its kind.
    pub kind: CurveKind,
    /// Its points, in order.
    pub points: Vec<ChartPoint>,
    /// Whether it was followed to its ends.
    pub complete: bool,
}

/// A kind of point of codimension two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LandmarkKind {
    /// `l1` changes sign.
    GeneralisedHopf,
    /// Two pairs of roots are on the axis.
    DoubleHopf,
    /// Zero is a double root.
    BogdanovTakens,
}

impl fmt::Display for LandmarkKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::GeneralisedHopf => "generalised-hopf",
            Self::DoubleHopf => "double-hopf",
            Self::BogdanovTakens => "bogdanov-takens",
        })
    }
}

/// A point of codimension two.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Landmark {
    /// Its kind.
    pub kind: LandmarkKind,
    /// The two parameters.
    pub values: [f64; 2],
    /// The equilibrium.
    pub state: Vec<f64>,
    /// The frequencies on the axis, rising.
    pub omegas: Vec<f64>,
}

/// The stability of one equilibrium over a rectangle of two parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chart {
    /// The Hopf and fold curves.
    pub curves: Vec<ChartCurve>,
    /// The points of codimension two.
    pub landmarks: Vec<Landmark>,
    /// The grid's values of the first and of the second parameter.
    pub axes: [Vec<f64>; 2],
    /// The number of unstable roots for each value of the second parameter, then of the first.
    /// It is the least over the sheets of a folded equilibrium, and `None` where there is none.
    pub unstable: Vec<Vec<Option<usize>>>,
    /// What could not be computed.
    pub gaps: Vec<String>,
}

/// A branch along one parameter, with the other held at `held`.
struct Line {
    along: usize,
    held: f64,
    branch: Branch,
}

struct Plane<'a> {
    model: &'a Model,
    ranges: [&'a Vary; 2],
    parameters: [usize; 2],
    /// Which states are populations across the rectangle.
    positive: Vec<bool>,
    /// Which of the two parameters are resolved evenly in their logarithm.
    logarithmic: [bool; 2],
}

impl Chart {
    /// The chart of the equilibrium nearest to `guess` at the parameter values `at`, on a grid
    /// of `resolution` points a side.
    pub fn new(
        model: &Model,
        ranges: [&Vary; 2],
        at: [f64; 2],
        guess: &[f64],
        resolution: usize,
    ) -> Result<Self, DynamicsError> {
        Self::with_spacing(model, ranges, at, guess, resolution, [false; 2])
    }

    /// The same, with the parameters that are marked `logarithmic` spaced evenly in their logarithm.
    #[doc(hidden)]
    pub fn with_spacing(
        model: &Model,
        ranges: [&Vary; 2],
        at: [f64; 2],
        guess: &[f64],
        resolution: usize,
        logarithmic: [bool; 2],
    ) -> Result<Self, DynamicsError> {
        if let Some(axis) = (0..2).find(|&axis| logarithmic[axis] && ranges[axis].low() <= 0.0) {
            let name = ranges[axis].name();
            return Err(bad_input(format!("on a logarithmic axis `{name}` must start above 0")));
        }
        let parameters = [ranges[0].index(model)?, ranges[1].index(model)?];
        let model = &model.with_index(parameters[0], at[0]).with_index(parameters[1], at[1]);
        let model = &model.holding(&parameters)?;
        let [first, second] =
            [ranges[0].positive_states(model)?, ranges[1].positive_states(model)?];
        let positive = first.iter().zip(second).map(|(first, second)| *first && second).collect();
        let plane = Plane { model, ranges, parameters, positive, logarithmic };
        if plane.parameters[0] == plane.parameters[1] || !(2..=1000).contains(&resolution) {
            return Err(bad_input(
                "a chart needs two different parameters, and from 2 to 1000 points a side",
            ));
        }
        let axes = [0, 1].map(|axis| plane.values(axis, resolution));
        let mut lines =
            vec![plane.line(0, at[1], at[0], guess)?, plane.line(1, at[0], at[1], guess)?];
        let mut failures = Vec::new();
        // A second round reaches the lines that the first could not enter.
        for (along, held) in
            [(1, plane.values(0, COLUMNS)), (0, axes[1].clone())].iter().cycle().take(4)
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
        let mut chart = Self {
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
    /// So many values of one parameter, from end to end.
    fn values(&self, axis: usize, count: usize) -> Vec<f64> {
        let (low, high) = (self.ranges[axis].low(), self.ranges[axis].high());
        let value = |k: usize| match self.logarithmic[axis] && 0 < k && k + 1 < count {
            true => spaced(low.ln(), high.ln(), k, count).exp(),
            false => spaced(low, high, k, count),
        };
        (0..count).map(value).collect()
    }
    fn line(
        &self,
        along: usize,
        held: f64,
        value: f64,
        guess: &[f64],
    ) -> Result<Line, DynamicsError> {
        let model = self.model.with_index(self.parameters[1 - along], held);
        Ok(Line { along, held, branch: Branch::through(&model, self.ranges[along], value, guess)? })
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
        Some(
            self.line(along, held, value, &state).map_err(|error| {
                format!("along {} = {held}: {error}", self.ranges[1 - along].name())
            }),
        )
    }

    /// Why a line stops although the equilibrium goes on.
    fn shortfall(&self, line: &Line) -> Option<String> {
        let place = format!("along {} = {}", self.ranges[1 - line.along].name(), line.held);
        if line.branch.endings().contains(&Ending::Budget) {
            return Some(format!("{place} too many roots cross to be followed; narrow the ranges"));
        }
        let read = line.branch.negative_delays().into_iter().flatten().next()?;
        Some(format!(
            "{place} the delay of {read} turns negative, and nothing is charted where it is"
        ))
    }

    fn seeds(lines: &[Line]) -> Vec<(CurveKind, Vec<f64>)> {
        let mut seeds = Vec::new();
        for Line { along, held, branch } in lines {
            let z = |state: &[f64], value: f64| {
                [state, &if *along == 0 { [value, *held] } else { [*held, value] }].concat()
            };
            let hopf = branch.hopf_points().iter();
            seeds.extend(hopf.map(|hopf| {
                (CurveKind::Hopf, [z(&hopf.state, hopf.value), vec![hopf.omega.powi(2)]].concat())
            }));
            let kind = |is_fold| if is_fold { CurveKind::Fold } else { CurveKind::ZeroRoot };
            seeds.extend(
                branch
                    .zero_roots()
                    .iter()
                    .map(|zero| (kind(zero.is_fold), z(&zero.state, zero.value))),
            );
            let ends = [branch.points().first(), branch.points().last()]
                .into_iter()
                .flatten()
                .zip(branch.endings());
            let exits = ends.filter(|(end, ending)| {
                matches!(ending, Ending::LeavesPositive(_)) && end.count.on_axis == 1
            });
            seeds.extend(exits.map(|(end, _)| (CurveKind::ZeroRoot, z(&end.state, end.value))));
        }
        seeds
    }

    fn draw(&self, lines: &[Line], chart: &mut Chart) {
        let mut traced: Vec<(Boundary<'a>, Vec<CurvePoint>)> = Vec::new();
        let (mut seeds, mut lost) =
            (std::collections::VecDeque::from(Self::seeds(lines)), Vec::new());
        let is_known = |traced: &[(Boundary<'a>, Vec<CurvePoint>)], z: &[f64]| {
            traced.iter().any(|(curve, points)| curve.passes(points, z))
        };
        while let Some((kind, z)) = seeds.pop_front() {
            if is_known(&traced, &z) {
                continue;
            }
            let boundary = Boundary::new(self.model, self.ranges, self.parameters, kind, &z);
            let Some((points, complete)) =
                boundary.trace(&z, &self.positive).filter(|traced| traced.0.len() > 1 || traced.1)
            else {
                lost.push((kind, z));
                continue;
            };
            let points = boundary.refined(points, self.logarithmic);
            let (curve, landmarks) = boundary.describe(&points, complete);
            // A Hopf curve too short to cross a line still starts at its Bogdanov-Takens point.
            let origins =
                landmarks.iter().filter(|landmark| landmark.kind == LandmarkKind::BogdanovTakens);
            seeds.extend(origins.map(|origin| {
                (CurveKind::Hopf, [&origin.state[..], &origin.values, &[0.0]].concat())
            }));
            chart.curves.extend((points.len() > 1).then_some(curve));
            chart.landmarks.extend(landmarks);
            traced.push((boundary, points));
        }
        let n = self.model.state_names().len();
        for (kind, z) in lost.iter().filter(|lost| !is_known(&traced, &lost.1)) {
            chart.gaps.push(format!(
                "the {kind} curve through ({}, {}) could not be followed",
                z[n],
                z[n + 1]
            ));
        }
        let hopf = traced.iter().filter(|(curve, _)| curve.kind == CurveKind::Hopf);
        let steps: Vec<_> = hopf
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
                        < 1e-6 * (self.ranges[k].high() - self.ranges[k].low())
                };
                old.kind == landmark.kind && is_near(0) && is_near(1)
            };
            if !chart.landmarks.iter().any(is_same) {
                chart.landmarks.push(landmark);
            }
        }
    }
}
