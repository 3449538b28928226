//! The warnings of a fit: about the search, the unknowns and the residuals.

use super::problem::Problem;
use super::profile::ProfileEnd;
use super::result::Fit;
use super::search::{Outcomes, Solution, series_with_trend};
use crate::text::{abridged_list, rounded};

/// The ratio of the scatter of two series above which one variance does not describe both.
const SCATTER_RATIO: f64 = 10.0;
/// The number of standard deviations by which χ² must exceed its mean to count as too large.
const CHI_SQUARED_DEVIATIONS: f64 = 3.5;
/// The ratio of the time before the first measurement to their time span, above which the start
/// time is probably not the intended one.
const LATE_START: f64 = 5.0;

/// Returns a warning if the measurements begin long after the run does, as with calendar years.
pub(super) fn about_start_time(problem: &Problem) -> Option<String> {
    let (from, first, last) = (problem.run.from, *problem.run.at.first()?, problem.run.to);
    (first < last && first - from > LATE_START * (last - first)).then(|| {
        format!(
            "the run starts at t = {from}, long before the first measurement at t = {first}; \
             --from sets the start"
        )
    })
}

/// Returns the warnings about the search for the minimum.
pub(super) fn about_search(fit: &Fit, solution: &Solution, outcomes: &Outcomes) -> Vec<String> {
    let mut warnings = Vec::new();
    let (starts, finished) = (&fit.starts, outcomes.ends.len());
    let is_beaten =
        solution.intervals.iter().flatten().any(|end| matches!(end, ProfileEnd::Better(_)));
    if !solution.best.is_converged || is_beaten {
        warnings.push(
            "the fit did not converge, so the estimates may not be a minimum; the solution may be \
             chaotic, or may not depend smoothly on the unknowns"
                .into(),
        );
    }
    if 2 * starts.agreeing < finished {
        warnings.push(format!(
            "the starts disagree: only {} of {} reached the best minimum, so a better one may \
             exist; more starts or narrower bounds make that less likely",
            starts.agreeing, starts.count
        ));
    }
    if let Some(error) = outcomes.failures.first().filter(|_| starts.failed > finished) {
        warnings.push(format!(
            "{} of {} starts failed, so much of the bounds was not searched; at the first, {error}",
            starts.failed, starts.count
        ));
    }
    if let Some(rival) = fit.other_minima.iter().find(|minimum| minimum.is_compatible) {
        let values = &rival.values;
        warnings.push(format!(
            "the data do not rule out another minimum outside the intervals: {values} has the sum \
             of squares {}",
            rounded(rival.sum_of_squares, 6)
        ));
    }
    warnings
}

/// Returns the warnings about unknowns that the data do not determine.
pub(super) fn about_unknowns(fit: &Fit, solution: &Solution) -> Vec<String> {
    if solution.variance.is_nan() {
        return vec![
            "there are no more measurements than unknowns, so the data do not determine the \
             errors of the estimates"
                .into(),
        ];
    }
    let mut warnings = Vec::new();
    let mut dependent = Vec::new();
    for (k, (name, estimate)) in fit.estimates.iter().enumerate() {
        let has_effect = solution.best.jacobian.column(k).iter().any(|&entry| entry != 0.0);
        dependent
            .extend((has_effect && estimate.standard_error.is_none()).then(|| format!("`{name}`")));
        let [low, high] = estimate.bounds;
        warnings.extend(match &solution.intervals[k] {
            [ProfileEnd::Bound, ProfileEnd::Bound] if !has_effect => Some(format!(
                "the data do not determine `{name}`: it has no effect on the measured quantities"
            )),
            [ProfileEnd::Bound, ProfileEnd::Bound] => Some(format!(
                "the data do not determine `{name}`: every value from {low} to {high} fits them"
            )),
            _ if estimate.bounds.contains(&estimate.value) => Some(format!(
                "`{name}` lies on its bound {}, where the data do not determine it and its \
                 standard error does not apply; widen the bounds if they allow it",
                estimate.value
            )),
            [ProfileEnd::Bound, _] => Some(format!(
                "the data do not determine `{name}` from below: its interval reaches the bound {low}"
            )),
            [_, ProfileEnd::Bound] => Some(format!(
                "the data do not determine `{name}` from above: its interval reaches the bound {high}"
            )),
            _ => None,
        });
        if estimate.interval.contains(&None) {
            warnings.push(format!(
                "an end of the interval of `{name}` was not found, as the fit fails along its profile"
            ));
        }
    }
    if dependent.len() > 1 {
        warnings.push(format!(
            "the data do not determine {} separately, but only in combination; give one of them a \
             fixed value",
            abridged_list(dependent)
        ));
    }
    warnings
}

/// Returns the warnings about residuals that contradict the statistical assumptions.
pub(super) fn about_residuals(fit: &Fit, problem: &Problem, solution: &Solution) -> Vec<String> {
    let mut warnings = Vec::new();
    let (sum, freedom) = (fit.sum_of_squares, solution.freedom as f64);
    if solution.variance == problem.floor {
        return vec![
            "the model matches the data to the accuracy of the integration, so the standard \
             errors and the intervals reflect only its tolerance"
                .into(),
        ];
    }
    if let Some(series) = series_with_trend(problem, &solution.best.at) {
        warnings.push(format!(
            "the residuals of `{}` follow a pattern in time, so the model misses part of the data, \
             and the standard errors and the intervals are too small",
            problem.observations.names[series]
        ));
    }
    if problem.observations.have_errors() {
        // The cube root of χ²/ν is nearly normal (Wilson and Hilferty, 1931).
        let variance = 2.0 / (9.0 * freedom);
        if (sum / freedom).cbrt() > 1.0 - variance + CHI_SQUARED_DEVIATIONS * variance.sqrt() {
            warnings.push(format!(
                "the sum of squares is {} for {freedom} degrees of freedom, which the given errors \
                 do not explain; the standard errors and the intervals are too small",
                rounded(sum, 4)
            ));
        }
        return warnings;
    }
    let scatters =
        Vec::from_iter(fit.series.iter().filter(|own| own.1.t.len() > 3).map(|(name, own)| {
            let squares: f64 = own.residuals.iter().map(|r| r * r).sum();
            (name, (squares / own.t.len() as f64).sqrt())
        }));
    let by_scatter = |a: &&(&str, f64), b: &&(&str, f64)| a.1.total_cmp(&b.1);
    if let (Some(least), Some(most)) =
        (scatters.iter().min_by(by_scatter), scatters.iter().max_by(by_scatter))
        && most.1 > SCATTER_RATIO * least.1
    {
        warnings.push(format!(
            "the residuals of `{}` are {} times those of `{}`, but the fit weighs them alike; give \
             errors, or fit logarithms",
            most.0,
            rounded(most.1 / least.1, 2),
            least.0
        ));
    }
    warnings
}
