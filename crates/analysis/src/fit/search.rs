//! The course of a fit: the starts, the refinement of the best end, and the profiles.

use super::descent::{Descent, Minimum};
use super::options::FitOptions;
use super::problem::{Evaluation, Problem};
use super::profile::{Profile, ProfileEnd};
use super::starts::{End, Start};
use super::statistics::{Covariance, two_sided_quantile};
use super::tasks::run_all;
use crate::error::{AnalysisError, Result};
use crate::observer::Observer;

/// The descent that refines the best end.
const REFINEMENT: Descent = Descent { tolerance: 1e-11, max_iterations: 300, fixed: None };
/// The default number of starts in a batch is this for each unknown, and at least [`MIN_STARTS`].
const STARTS_PER_UNKNOWN: usize = 8;
const MIN_STARTS: usize = 24;
/// The largest number of batches of starts, unless the number of starts is given.
const MAX_BATCHES: usize = 4;
/// The number of starts that must reach the best minimum for the search to end early.
const MIN_AGREEING: usize = 3;
/// The difference of two sums of squares, in units of the variance, up to which they are the same.
const SAME_SUM: f64 = 0.02;
/// The number of times that a profile may replace the minimum by a better one.
const MAX_RESTARTS: usize = 4;
/// A run may take this many times the work of the run at the model's own values, and at least
/// [`MIN_WORK`]. Without a limit, one start in a stiff corner of the bounds could take hours.
const WORK_FACTOR: u64 = 200;
const MIN_WORK: u64 = 20_000_000;

/// The best minimum of a problem, with its statistics.
pub(super) struct Solution {
    pub(super) best: Minimum,
    pub(super) covariance: Covariance,
    /// The number of observations less the rank of the Jacobian.
    pub(super) freedom: usize,
    /// The variance of the residuals. It is 1 with given errors, and NaN if it cannot be estimated.
    pub(super) variance: f64,
    /// The rise of the sum of squares that bounds the intervals.
    pub(super) threshold: f64,
    /// The lower and the upper end of the profile of each unknown.
    pub(super) intervals: Vec<[ProfileEnd; 2]>,
}

/// The outcomes of all starts.
#[derive(Default)]
pub(super) struct Outcomes {
    /// The ends of the descents, with the least sum of squares first.
    pub(super) ends: Vec<End>,
    /// The cause of each start that failed.
    pub(super) failures: Vec<AnalysisError>,
}

/// Returns whether the sum of squares `sum` is as good as `least`.
pub(super) fn is_as_good(problem: &Problem, sum: f64, least: f64) -> bool {
    sum <= least + SAME_SUM * problem.variance(least) + problem.resolution(least)
}

/// Returns the index of a series whose residuals follow each other too closely to be independent.
pub(super) fn series_with_trend(problem: &Problem, at: &Evaluation) -> Option<usize> {
    (0..problem.observations.names.len()).find(|&series| {
        let own = problem.observations.all.iter().zip(&at.residuals);
        let residuals = Vec::from_iter(own.filter(|own| own.0.series == series).map(|own| *own.1));
        let sum: f64 = residuals.iter().map(|r| r * r).sum();
        let products: f64 = residuals.windows(2).map(|pair| pair[0] * pair[1]).sum();
        // The autocorrelation of n independent values has the standard deviation 1/√n.
        let limit = (3.0 / (residuals.len() as f64).sqrt()).max(0.5);
        sum > residuals.len() as f64 * problem.floor && products > limit * sum
    })
}

impl Problem {
    /// Returns the problem with a limit on the work of each run.
    pub(super) fn with_limited_work(mut self) -> Self {
        self.max_work = WORK_FACTOR * MIN_WORK;
        let own = self.evaluate(self.own_point()).ok().and_then(|at| at.recording.run.ok());
        self.max_work = MIN_WORK.max(WORK_FACTOR * own.map_or(0, |summary| summary.work));
        self
    }
}

impl Outcomes {
    /// Descends from batches of starts until several agree on a minimum that follows the data.
    /// Fails if every start does.
    pub(super) fn new(
        problem: &Problem,
        options: &FitOptions,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let default = MIN_STARTS.max(STARTS_PER_UNKNOWN * problem.unknowns.len());
        let mut all = Self::default();
        for batch in 0..if options.starts.is_some() { 1 } else { MAX_BATCHES } {
            let starts =
                Start::batch(problem, options.starts.unwrap_or(default), options.seed, batch);
            for outcome in run_all(&starts, problem, observer)? {
                match outcome {
                    Ok(end) => all.ends.push(end),
                    Err(error) => all.failures.push(error),
                }
            }
            all.ends.sort_by(|a, b| a.sum.total_cmp(&b.sum));
            let Some(best) = all.ends.first() else { break };
            let agreeing = all.ends.iter().filter(|end| is_as_good(problem, end.sum, best.sum));
            let at = problem.evaluate(best.point.clone())?;
            if agreeing.count() >= MIN_AGREEING && series_with_trend(problem, &at).is_none() {
                break;
            }
        }
        match all.failures.first().filter(|_| all.ends.is_empty()) {
            Some(error) if error.is_bad_input() => Err(error.clone()),
            Some(error) => Err(AnalysisError::NoAnswer(format!(
                "the fit failed from every start; at the first, {error}"
            ))),
            None => Ok(all),
        }
    }
}

impl Solution {
    /// Refines `end`, and follows the profiles from there. If one leads to a better point, the work
    /// begins again from that point.
    pub(super) fn new(
        problem: &Problem,
        end: &End,
        level: f64,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let mut solution = Self::at(problem, end, level, observer)?;
        for _ in 0..MAX_RESTARTS {
            let better = solution.intervals.iter().flatten().filter_map(|end| match end {
                ProfileEnd::Better(end) => Some(end),
                _ => None,
            });
            let Some(end) = better.min_by(|a, b| a.sum.total_cmp(&b.sum)) else { break };
            solution = Self::at(problem, end, level, observer)?;
        }
        Ok(solution)
    }

    /// Refines `end`, and follows the profiles from there.
    fn at(problem: &Problem, end: &End, level: f64, observer: &dyn Observer) -> Result<Self> {
        let best = REFINEMENT.run(problem, problem.evaluate(end.point.clone())?)?;
        let covariance = Covariance::new(&best.jacobian);
        let freedom = problem.observations.all.len() - covariance.rank;
        let (variance, quantile) = match freedom {
            _ if problem.observations.have_errors() => (1.0, two_sided_quantile(level, None)),
            0 => (f64::NAN, f64::NAN),
            _ => (
                (best.at.sum / freedom as f64).max(problem.floor),
                two_sided_quantile(level, Some(freedom)),
            ),
        };
        let threshold = quantile * quantile * variance;
        let profile = |side: usize| Profile {
            unknown: side / 2,
            bound: (side % 2) as f64,
            centre: best.at.point.clone(),
            threshold,
            linear_distance: f64::INFINITY
                .min((threshold * covariance.matrix[(side / 2, side / 2)]).sqrt()),
        };
        let profiles = Vec::from_iter((0..2 * problem.unknowns.len()).map(profile));
        let intervals = run_all(&profiles, problem, observer)?.as_chunks().0.to_vec();
        Ok(Self { best, covariance, freedom, variance, threshold, intervals })
    }

    /// Returns whether `end` fits within the threshold of the best minimum, and yet lies outside an
    /// interval. The confidence region then has several parts.
    pub(super) fn has_rival(&self, end: &End) -> bool {
        let is_outside = |(u, ends): (&f64, &[ProfileEnd; 2])| {
            matches!(ends[0], ProfileEnd::At(low) if *u < low)
                || matches!(ends[1], ProfileEnd::At(high) if *u > high)
        };
        end.sum < self.best.at.sum + 0.98 * self.threshold
            && end.point.iter().zip(&self.intervals).any(is_outside)
    }
}
