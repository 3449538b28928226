//! The `fit` command: bounded least squares for parameters, delays and starting values.
//!
//! [`observations`] and [`unknowns`] check the input, and [`problem`] turns it into residuals.
//! [`search`] runs a [`descent`] from many [`starts`], and follows the [`profile`] of each unknown
//! from the best minimum. This file assembles the [`result`] and its [`warnings`].

mod descent;
mod observations;
mod options;
mod problem;
mod profile;
mod result;
mod search;
mod starts;
mod statistics;
mod tasks;
mod unknowns;
mod warnings;

pub use options::{FitOptions, Uncertainty};
pub use result::{Estimate, Fit, FittedSeries, LocalMinimum, StartCounts};

use crate::diagnostics::Diagnostics;
use crate::error::{AnalysisError, Result};
use crate::jobs::Message;
use crate::observer::{Observer, Silent};
use crate::outcome::Provenance;
use crate::simulate::recording::Recording;
use crate::trajectory::Series;
use crate::values::Named;
use dde_core::Model;
use dde_core::internal::Task;
use model_file::Measurements;
use ndarray::Axis;
use observations::Observations;
use problem::Problem;
use profile::ProfileEnd;
use search::{Outcomes, Solution, is_as_good};
use unknowns::Unknown;

/// The number of other minima that a result lists.
const MINIMA_LISTED: usize = 5;

/// Fits a model to measurements by least squares, ignoring any noise.
///
/// The search starts from many points within the bounds, in parallel. Its result does not depend on
/// the number of threads. No search of this kind can prove that its minimum is the global one.
///
/// # Example
///
/// The solution of x′(t) = −k x(t − 1) with the history 1 is 1 − kt up to t = 1.
///
/// ```
/// use analysis::{FitOptions, Silent};
///
/// let text = "parameters.k = 1\nequations.x = '-k*x(t - 1)'\nhistory.x = 1";
/// let model = model_file::parse("decay", text)?;
/// let data = model_file::Measurements::new([0.5, 0.5, 1.0]).with("x", [0.81, 0.79, 0.6]);
/// let options = FitOptions::new([stability::Vary::new("k", 0.01, 10.0)]);
/// let fit = analysis::fit(&model, &data, &options, &Silent)?;
/// assert!((fit.model().parameter("k")? - 0.4).abs() < 1e-7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// - `AnalysisError::Input` if an option or a measurement is invalid, a column has no counterpart in
///   the model, or there are fewer measurements than unknowns.
/// - `AnalysisError::File` if a cell of a fitted column is not a number.
/// - `AnalysisError::Model` if an unknown is not in the model, or sensitivities do not cover it.
/// - `AnalysisError::Solve` if the solver refuses its settings or the model at every start.
/// - `AnalysisError::NoAnswer` if the run fails at every start.
pub fn fit(
    model: &Model,
    data: &Measurements,
    options: &FitOptions,
    observer: &dyn Observer,
) -> Result<Fit> {
    let mut diagnostics = Diagnostics::new(model, Task::Sensitivity, observer);
    let problem = set_up(model, data, options)?;
    diagnostics.warn_all(warnings::about_start_time(&problem));
    let problem = problem.with_limited_work();
    let outcomes = Outcomes::new(&problem, options, observer)?;
    let solution = Solution::new(&problem, &outcomes.ends[0], options.level, observer)?;

    // The warnings of the runs matter only at the minimum.
    let at = &solution.best.at;
    let mut of_runs =
        Diagnostics { observer: &Silent, warnings: at.recording.warnings(&problem.run) };
    problem.jacobian(at, &mut of_runs)?;
    diagnostics.warn_all(of_runs.warnings);

    let mut fit = assemble(model, &problem, &solution, &outcomes, options)?;
    diagnostics.warn_all(warnings::about_search(&fit, &solution, &outcomes));
    diagnostics.warn_all(warnings::about_unknowns(&fit, &solution));
    diagnostics.warn_all(warnings::about_residuals(&fit, &problem, &solution));
    fit.warnings = diagnostics.warnings;
    Ok(fit)
}

/// Does a job of [`fit`].
pub fn fit_job(
    model: &Model,
    data: &Measurements,
    options: &FitOptions,
    job: &Message,
) -> Result<Message> {
    tasks::run_job(set_up(model, data, options)?, job)
}

/// Checks the input, and returns its least-squares problem.
fn set_up(model: &Model, data: &Measurements, options: &FitOptions) -> Result<Problem> {
    options.check()?;
    let unknowns = Unknown::all(model, &options.estimate)?;
    let observations = Observations::new(model, data, options)?;
    if observations.all.len() < unknowns.len() {
        return Err(AnalysisError::Input(format!(
            "{} measurements cannot determine {} unknowns",
            observations.all.len(),
            unknowns.len()
        )));
    }
    Problem::new(model, unknowns, observations, options)
}

/// Returns the result of a fit of `model`, without its warnings.
fn assemble(
    model: &Model,
    problem: &Problem,
    solution: &Solution,
    outcomes: &Outcomes,
    options: &FitOptions,
) -> Result<Fit> {
    let (at, covariance) = (&solution.best.at, &solution.covariance.matrix);
    let names = Vec::from_iter(problem.unknowns.iter().map(|unknown| &unknown.name));
    let mut fitted = model.clone();
    for (unknown, value) in problem.unknowns.iter().zip(problem.values(&at.point)) {
        fitted = unknown.assigned(&fitted, value)?;
    }
    let correlations = |i: usize| {
        let with = |j: usize| covariance[(i, j)] / (covariance[(i, i)] * covariance[(j, j)]).sqrt();
        Named::new(&names, (0..names.len()).map(|j| Some(with(j)).filter(|own| own.is_finite())))
    };
    let mut series = vec![FittedSeries::default(); problem.observations.names.len()];
    for (i, observation) in problem.observations.all.iter().enumerate() {
        let own = &mut series[observation.series];
        own.t.push(observation.time);
        own.measured.push(observation.value);
        own.errors.extend(observation.error);
        own.fitted.push(at.fitted[i]);
        own.residuals.push(at.residuals[i]);
    }
    let mut closely = problem.run.clone();
    closely.at.clear();
    let curves = Recording::new(&at.model, &closely, &closely.columns, &Silent)?;
    let rows = problem.rows(at.model.state_names().len());
    let (starts, other_minima) = minima(problem, solution, outcomes);
    Ok(Fit {
        estimates: Named::new(&names, (0..names.len()).map(|k| estimate(problem, solution, k))),
        sum_of_squares: at.sum,
        measurements: at.residuals.len(),
        degrees_of_freedom: solution.freedom,
        level: options.level,
        weighted: problem.observations.have_errors(),
        logarithmic: options.logarithmic,
        correlations: Named::new(&names, (0..names.len()).map(correlations)),
        starts,
        other_minima,
        series: Named::new(&problem.observations.names, series),
        curves: Series {
            names: problem.observations.names.clone(),
            values: curves.values.select(Axis(0), &rows),
        },
        curve_times: curves.times,
        warnings: Vec::new(),
        provenance: Provenance::new(&fitted, Some(&problem.run.solver)),
    })
}

/// Returns the estimate of the unknown with the index `k`.
fn estimate(problem: &Problem, solution: &Solution, k: usize) -> Estimate {
    let (unknown, u) = (&problem.unknowns[k], solution.best.at.point[k]);
    let deviation = (solution.variance * solution.covariance.matrix[(k, k)]).sqrt();
    let standard_error = Some(deviation * unknown.slope(u).abs()).filter(|own| own.is_finite());
    let ends = &solution.intervals[k];
    let interval = [0, 1].map(|side| match ends[side] {
        ProfileEnd::At(u) => Some(unknown.value(u)),
        ProfileEnd::Bound => Some(unknown.bounds[side]),
        ProfileEnd::Better(_) | ProfileEnd::Unknown => None,
    });
    let is_closed = ends.iter().all(|end| matches!(end, ProfileEnd::At(_)));
    Estimate {
        kind: unknown.kind(),
        value: unknown.value(u),
        standard_error,
        interval,
        bounds: unknown.bounds,
        determined: is_closed && standard_error.is_some(),
    }
}

/// Counts the starts that reached the best minimum, and groups the others by their sum of squares.
fn minima(
    problem: &Problem,
    solution: &Solution,
    outcomes: &Outcomes,
) -> (StartCounts, Vec<LocalMinimum>) {
    let names = Vec::from_iter(problem.unknowns.iter().map(|unknown| &unknown.name));
    let (mut agreeing, mut others) = (0, Vec::<LocalMinimum>::new());
    // The best end counts as the minimum, since the refinement started from it.
    let least = outcomes.ends[0].sum;
    for end in &outcomes.ends {
        let is_compatible = solution.has_rival(end);
        let is_same = |known: &&mut LocalMinimum| {
            known.is_compatible == is_compatible
                && is_as_good(problem, end.sum, known.sum_of_squares)
        };
        if !is_compatible && is_as_good(problem, end.sum, least) {
            agreeing += 1;
        } else if let Some(known) = others.iter_mut().rev().find(is_same) {
            known.starts += 1;
        } else {
            let values = Named::new(&names, problem.values(&end.point));
            others.push(LocalMinimum { values, sum_of_squares: end.sum, starts: 1, is_compatible });
        }
    }
    // A minimum that the data do not rule out is listed first, so that it is never cut off.
    others.sort_by_key(|minimum| !minimum.is_compatible);
    others.truncate(MINIMA_LISTED);
    let failed = outcomes.failures.len();
    (StartCounts { count: outcomes.ends.len() + failed, agreeing, failed }, others)
}
