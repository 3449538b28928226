//! Stability charts in two parameters.

mod crossing;
mod curves;
mod cycles;
mod landmarks;
mod periodic;
mod plane;

use crate::{DynamicsError, bad_input};
use dde_core::{Feature, Model};
use dde_math::spaced;
use stability::Vary;
use std::fmt;

/// What happens on a curve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CurveKind {
    /// A pair of roots is on the imaginary axis.
    Hopf,
    /// Two equilibria merge.
    Fold,
    /// A root is zero and the equilibrium goes on, as on a transcritical or a pitchfork curve.
    ZeroRoot,
    /// A root of a spatial mode above 0 is zero.
    Turing,
    /// A multiplier of a periodic solution is 1.
    BranchPoint,
    /// Two cycles merge.
    FoldOfCycles,
    /// A multiplier is -1.
    PeriodDoubling,
    /// A complex pair of them is on the unit circle.
    Torus,
}

impl fmt::Display for CurveKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Hopf => "hopf",
            Self::Fold => "fold",
            Self::ZeroRoot => "zero-root",
            Self::Turing => "turing",
            Self::BranchPoint => "branch-point",
            Self::FoldOfCycles => "fold-of-cycles",
            Self::PeriodDoubling => "period-doubling",
            Self::Torus => "torus",
        })
    }
}

/// A point of a curve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChartPoint {
    /// The two parameters.
    pub values: [f64; 2],
    /// The equilibrium, or a periodic solution at time 0.
    pub state: Vec<f64>,
    /// The period of that solution.
    pub period: Option<f64>,
    /// The frequency of the roots on the axis, or the angle of a multiplier over the period.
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
    /// With diffusion, the spatial mode of its roots.
    pub mode: Option<usize>,
    /// On a curve of zero roots, whether their normal form starts with a cubic term and not a quadratic one.
    pub is_pitchfork: Option<bool>,
}

impl ChartCurve {
    fn new(kind: CurveKind, points: Vec<ChartPoint>, complete: bool) -> Self {
        Self { kind, points, complete, mode: None, is_pitchfork: None }
    }

    /// Its kind as text, or for a simple zero root `transcritical` or `pitchfork`.
    pub fn name(&self) -> String {
        match self.is_pitchfork {
            Some(true) => "pitchfork".into(),
            Some(false) => "transcritical".into(),
            None => self.kind.to_string(),
        }
    }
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
    /// A zero root and a pair are on the axis.
    ZeroHopf,
    /// Two fold curves meet, and end.
    Cusp,
    /// A Turing curve meets a Hopf curve.
    TuringHopf,
    /// Two Turing curves meet.
    DoubleTuring,
}

impl fmt::Display for LandmarkKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::GeneralisedHopf => "generalised-hopf",
            Self::DoubleHopf => "double-hopf",
            Self::BogdanovTakens => "bogdanov-takens",
            Self::ZeroHopf => "zero-hopf",
            Self::Cusp => "cusp",
            Self::TuringHopf => "turing-hopf",
            Self::DoubleTuring => "double-turing",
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
    /// With diffusion, the modes of its roots by rising frequency, those at zero first.
    pub modes: Vec<usize>,
    /// The coefficients of its normal form, by name; none if that is not computed.
    pub coefficients: Vec<(&'static str, f64)>,
    /// A sentence on what they imply within the center manifold, or on why there are none.
    pub meaning: String,
}

/// The stability of one equilibrium over a rectangle of two parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chart {
    /// The curves.
    pub curves: Vec<ChartCurve>,
    /// The points of codimension two.
    pub landmarks: Vec<Landmark>,
    /// The grid's values of the first and of the second parameter.
    pub axes: [Vec<f64>; 2],
    /// The number of unstable roots, or multipliers, for each value of the second parameter, then of the first.
    /// It is the least over the sheets of a folded equilibrium, and `None` where there is none.
    pub unstable: Vec<Vec<Option<usize>>>,
    /// What could not be computed.
    pub gaps: Vec<String>,
}

/// How a chart is made.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChartSettings {
    /// The points on each side of the grid.
    pub resolution: usize,
    /// Which of the two parameters are spaced evenly in their logarithm.
    pub logarithmic: [bool; 2],
    /// Whether to add the curves of folds of cycles, period doublings and torus points.
    pub cycles: bool,
}

impl ChartSettings {
    /// An even grid of so many points a side, without the curves of cycles.
    pub fn new(resolution: usize) -> Self {
        Self { resolution, logarithmic: [false; 2], cycles: false }
    }
}

/// The rectangle of a chart.
#[derive(Clone, Copy)]
struct Frame<'a> {
    ranges: [&'a Vary; 2],
    parameters: [usize; 2],
    /// Which of the two parameters are resolved evenly in their logarithm.
    logarithmic: [bool; 2],
}

impl Chart {
    /// The chart of the equilibrium nearest to `guess` at the parameter values `at`, on a grid
    /// of `resolution` points a side. With a declared period it is that of the periodic solution.
    pub fn new(
        model: &Model,
        ranges: [&Vary; 2],
        at: [f64; 2],
        guess: &[f64],
        resolution: usize,
    ) -> Result<Self, DynamicsError> {
        Self::with_settings(model, ranges, at, Some(guess), ChartSettings::new(resolution))
    }

    /// The same with further settings. Without a guess, it starts from the history.
    pub fn with_settings(
        model: &Model,
        ranges: [&Vary; 2],
        at: [f64; 2],
        guess: Option<&[f64]>,
        settings: ChartSettings,
    ) -> Result<Self, DynamicsError> {
        let ChartSettings { resolution, logarithmic, cycles } = settings;
        if let Some(axis) = (0..2).find(|&axis| logarithmic[axis] && ranges[axis].low() <= 0.0) {
            let name = ranges[axis].name();
            return Err(bad_input(format!("on a logarithmic axis `{name}` must start above 0")));
        }
        let spans = [ranges[0].span(model)?, ranges[1].span(model)?];
        let parameters = spans.map(|span| span.index);
        if parameters[0] == parameters[1] || !(2..=1000).contains(&resolution) {
            return Err(bad_input(
                "a chart needs two different parameters, and from 2 to 1000 points a side",
            ));
        }
        let model = &model.with_index(parameters[0], at[0]).with_index(parameters[1], at[1]);
        let model = &model.holding_over(&spans)?;
        stability::internal::require(model, dde_core::internal::Task::Chart)?;
        let frame = Frame { ranges, parameters, logarithmic };
        match model.has(Feature::Periodic) {
            true if cycles => Err(bad_input(
                "with a declared period the curves are already those of the periodic solution; \
                 leave out --cycles",
            )),
            true => frame.periodic_chart(model, guess, resolution),
            false => {
                frame.equilibrium_chart(model, guess.unwrap_or(&model.start_state(0.0)), settings)
            }
        }
    }
}

impl Frame<'_> {
    /// So many values of one parameter, from end to end.
    fn values(&self, axis: usize, count: usize) -> Vec<f64> {
        let (low, high) = (self.ranges[axis].low(), self.ranges[axis].high());
        let value = |k: usize| match self.logarithmic[axis] && 0 < k && k + 1 < count {
            true => spaced(low.ln(), high.ln(), k, count).exp(),
            false => spaced(low, high, k, count),
        };
        (0..count).map(value).collect()
    }
}
