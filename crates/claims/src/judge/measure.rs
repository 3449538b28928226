//! The measures: the computations whose results a claim's number or condition can cite.
//!
//! Each measure defines the names of its values, and dispatches to the module that computes them.

use super::predicate::Predicate;
use super::{
    CodimensionTwoQuery, Counted, CycleBifurcationQuery, EnsembleQuery, HopfQuery, JudgeContext,
    Judgement, TrajectoryQuery, hopf, periodic, switch_function, turing, value,
};
use super::{EquilibriumQuery, FitQuery, ThresholdQuery, fit};
use crate::Obstacle;
use crate::setup::Setup;
use analysis::working::Working;
use stability::Vary;

/// The computation behind a claim that states a number or a condition.
#[derive(Clone, Debug)]
pub(crate) enum Measure {
    /// An equilibrium, its linearisation and one of its characteristic roots (kind `value`).
    Equilibrium(EquilibriumQuery),
    /// A fold or a branch point of equilibria.
    Threshold(ThresholdQuery),
    /// A Hopf point and its normal form.
    Hopf(HopfQuery),
    /// A Turing point in the range `vary`.
    Turing {
        vary: Vary,
        /// The zero-based index of the point by increasing parameter, if the file names one.
        point: Option<usize>,
        /// The spatial mode among whose points `point` counts, or `None` for all modes.
        mode: Option<usize>,
    },
    /// A number of equilibria, unstable roots or Hopf points.
    Count(Counted),
    /// The state of a simulation at one time, and its extremes up to then.
    Trajectory(TrajectoryQuery),
    /// A statistic of noisy runs at one time.
    Ensemble(EnsembleQuery),
    /// The least-squares estimates from measurements.
    Fit(Box<FitQuery>),
    /// The period, leading Floquet multiplier and extrema of a periodic orbit.
    Cycle {
        /// The range from whose Hopf points the orbit is continued, if it is not found by simulation.
        vary: Option<Vary>,
        /// The zero-based index of the orbit among several, by increasing period, if the file names one.
        point: Option<usize>,
    },
    /// The function Sₙ(τ) of the geometric stability switch criterion.
    SwitchFunction { vary: Vary, n: usize },
    /// A bifurcation of periodic orbits.
    CycleBifurcation(CycleBifurcationQuery),
    /// A codimension-two bifurcation of equilibria.
    CodimensionTwo(Box<CodimensionTwoQuery>),
}

impl Measure {
    /// Returns a prefix that distinguishes the measured values from the model's names, and the
    /// names of the values that are always measured.
    pub(crate) fn names(&self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Equilibrium(_) => ("rightmost_", &value::NAMES),
            Self::Threshold(_) => ("threshold_", &[]),
            Self::Hopf(_) => ("hopf_", &hopf::NAMES),
            Self::Turing { .. } => ("turing_", &turing::NAMES),
            Self::Trajectory(_) => ("run_", &["t"]),
            Self::Ensemble(_) => ("", &[]),
            Self::Fit(_) => ("fit_", &fit::NAMES),
            Self::Cycle { .. } => ("cycle_", &periodic::NAMES),
            Self::Count(_) => ("found_", &["count"]),
            Self::SwitchFunction { .. } => ("switch_", &switch_function::NAMES),
            Self::CycleBifurcation(_) => ("cycle_", &["period"]),
            Self::CodimensionTwo(query) => ("point_", query.names()),
        }
    }

    /// Returns the parameter range over which the measure continues an equilibrium, if it does.
    pub(super) fn range(&self) -> Option<&Vary> {
        match self {
            Self::Hopf(HopfQuery { vary, .. })
            | Self::Turing { vary, .. }
            | Self::SwitchFunction { vary, .. }
            | Self::CycleBifurcation(CycleBifurcationQuery { vary, .. })
            | Self::Cycle { vary: Some(vary), .. }
            | Self::Count(
                Counted::HopfPoints(vary)
                | Counted::TuringPoints(vary, _)
                | Counted::CycleBifurcations(CycleBifurcationQuery { vary, .. }),
            ) => Some(vary),
            _ => None,
        }
    }

    /// Returns whether `name` may denote a further value that is computed only when it is cited.
    pub(crate) fn may_cite(&self, name: &str) -> bool {
        match self {
            Self::Hopf(_) => Working::is_citable(name) || hopf::is_property(name),
            Self::Equilibrium(_) | Self::Threshold(_) => value::is_of_linearization(name),
            Self::Cycle { .. } => periodic::is_extreme(name),
            Self::Trajectory(_) => super::trajectory::is_extreme(name),
            Self::Fit(_) => fit::is_of_estimate(name),
            Self::SwitchFunction { .. } => name == "switches",
            _ => false,
        }
    }

    /// Returns the index of the variable that a claim without `compute` is about: the critical
    /// parameter value or the count. Returns `None` if the measure has no default.
    pub(crate) fn default_variable(&self, setup: &Setup) -> Option<usize> {
        match self {
            Self::Hopf(HopfQuery { vary, .. })
            | Self::Turing { vary, .. }
            | Self::Threshold(ThresholdQuery { vary, .. })
            | Self::CycleBifurcation(CycleBifurcationQuery { vary, .. }) => {
                vary.index(&setup.model).ok()
            }
            Self::Trajectory(query) if query.until.is_some() => Some(setup.names().len()),
            Self::Count(_) => Some(setup.names().len()),
            _ => None,
        }
    }

    /// Returns the measure that counts the points at one of which this measure is taken, or `None` if
    /// it is not taken at a bifurcation point.
    pub(crate) fn count_of_points(&self) -> Option<Self> {
        Some(Self::Count(match self.clone() {
            Self::Hopf(HopfQuery { vary, mode: None, .. }) => Counted::HopfPoints(vary),
            Self::Turing { vary, mode, .. } => Counted::TuringPoints(vary, mode),
            Self::Threshold(query) => Counted::Thresholds(query),
            Self::CycleBifurcation(query) => Counted::CycleBifurcations(query),
            Self::CodimensionTwo(query) => Counted::CodimensionTwo(query),
            _ => return None,
        }))
    }

    /// Computes the measured values, and judges `predicate` on them.
    pub(super) fn judge(
        &self,
        context: JudgeContext<'_>,
        predicate: &Predicate,
    ) -> Result<Judgement, Obstacle> {
        let lacking = predicate
            .variables()
            .into_iter()
            .find_map(|index| context.setup.why_no_equilibrium_value(index));
        if let Some(why) =
            lacking.filter(|_| !matches!(self, Self::Trajectory(_) | Self::Ensemble(_)))
        {
            return Err(Obstacle::other(why));
        }
        match self {
            Self::Equilibrium(query) => query.judge(context, predicate),
            Self::Threshold(query) => query.judge(context, predicate),
            Self::Hopf(query) => query.judge(context, predicate),
            Self::Turing { vary, point, mode } => {
                turing::judge(context, vary, (*point, *mode), predicate)
            }
            Self::Trajectory(query) => query.judge(context.setup, predicate),
            Self::Ensemble(query) => query.judge(context.setup, predicate),
            Self::Fit(query) => query.judge(context, predicate),
            Self::Cycle { vary, point } => {
                periodic::judge(context, vary.as_ref(), *point, predicate)
            }
            Self::Count(counted) => counted.judge(context, predicate),
            Self::SwitchFunction { vary, n } => {
                switch_function::judge(context, vary, *n, predicate)
            }
            Self::CycleBifurcation(query) => query.judge(context, predicate),
            Self::CodimensionTwo(query) => query.judge(context, predicate),
        }
    }
}
