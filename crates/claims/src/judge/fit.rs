//! Judges `fit` claims: the least-squares estimates of a model from measurements.
//!
//! A published estimate also depends on choices that a paper may not state, such as the weights, and
//! no search proves that its minimum is the global one. So a claim is refuted only if the fit gives
//! no warning, and the claim fails throughout the confidence intervals.

use super::predicate::Predicate;
use super::valuation::Valuation;
use super::{JudgeContext, Judgement, Verdict};
use crate::Obstacle;
use crate::setup::Setup;
use analysis::{Estimate, Fit, FitOptions, Silent};
use dde_math::Interval;
use model_file::Measurements;
use std::sync::Arc;

/// The names of the values that are always measured.
pub(super) const NAMES: [&str; 1] = ["sum_of_squares"];

/// A function that reads one number from an estimate.
type Reader = fn(&Estimate) -> Option<f64>;

/// The prefixes of the names that cite a number of an estimate, as in `se_tau`.
const PREFIXES: [(&str, Reader); 4] = [
    ("estimate_", |estimate| Some(estimate.value)),
    ("se_", |estimate| estimate.standard_error),
    ("low_", |estimate| estimate.interval[0]),
    ("high_", |estimate| estimate.interval[1]),
];

/// Returns whether `name` has the form of a number of an estimate.
pub(super) fn is_of_estimate(name: &str) -> bool {
    PREFIXES.iter().any(|(prefix, _)| name.starts_with(prefix))
}

/// The measurements and the options of the fit that a claim is about.
#[derive(Clone, Debug)]
pub(crate) struct FitQuery {
    pub(crate) data: Arc<Measurements>,
    pub(crate) options: FitOptions,
}

impl FitQuery {
    /// Fits the model, and judges `predicate` with each unknown standing for its estimate.
    pub(super) fn judge(
        &self,
        JudgeContext { setup, cache, .. }: JudgeContext<'_>,
        predicate: &Predicate,
    ) -> Result<Judgement, Obstacle> {
        let mut options = self.options.clone();
        options.solver = setup.solver.clone();
        let compute = || Ok(analysis::fit(&setup.model, &self.data, &options, &Silent)?);
        let fit = cache.fit(setup, format!("{self:?}"), compute)?;
        let fitted = Setup { model: fit.model().clone(), ..setup.clone() };
        let cited = predicate.cited.iter().map(|name| Ok((cited_value(&fit, name)?.0, 0.0)));
        let valuation = Valuation::without_state(&fitted)
            .with_measured(&[(fit.sum_of_squares, 0.0)])
            .with_cited(&cited.collect::<Result<Vec<_>, Obstacle>>()?);
        let judgement = predicate.judge(&valuation).with_note(format!(
            "{} of {} starts reached the least sum of squares.",
            fit.starts.agreeing, fit.starts.count
        ));
        let judgement =
            Judgement { certificate: Err("it rests on a numerical fit".into()), ..judgement };
        if judgement.verdict != Verdict::Refuted {
            return Ok(judgement);
        }
        if let Some(warning) = fit.warnings.first() {
            return Ok(judgement.inconclusive(format!("The fit gives a warning: {warning}.")));
        }
        let enclosures = Ok(confidence_box(&fit, &fitted, predicate)?);
        Ok(match predicate.judge(&Valuation { enclosures, ..valuation }).certificate {
            Ok(()) => judgement,
            Err(_) => judgement.inconclusive(
                "The data do not rule the claim out, and another method of fitting may give it.",
            ),
        })
    }
}

/// Returns the confidence interval of an estimate.
fn interval(estimate: &Estimate) -> Interval {
    let [low, high] = estimate.interval;
    Interval::new(low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
}

/// Returns the number that `name` cites, and the range that another method of fitting may give.
fn cited_value(fit: &Fit, name: &str) -> Result<(f64, Interval), Obstacle> {
    let read = |&(prefix, read): &(&str, Reader)| {
        let unknown = name.strip_prefix(prefix)?;
        let estimate =
            fit.estimates.get(unknown).or(fit.estimates.get(&format!("{unknown}(0)")))?;
        let range = match prefix {
            "estimate_" => interval(estimate),
            _ => Interval::new(f64::NEG_INFINITY, f64::INFINITY),
        };
        Some((read(estimate).unwrap_or(f64::NAN), range))
    };
    let unknown = || Obstacle::other(format!("`{name}` names none of the estimated unknowns"));
    PREFIXES.iter().find_map(read).ok_or_else(unknown)
}

/// Returns the range of each variable of `predicate` over the confidence intervals of `fit`.
fn confidence_box(
    fit: &Fit,
    fitted: &Setup,
    predicate: &Predicate,
) -> Result<Vec<Interval>, Obstacle> {
    let model = &fitted.model;
    let mut parameters: Vec<Interval> = model.parameters_as();
    for (name, range) in model.parameter_names().iter().zip(&mut parameters) {
        *range = fit.estimates.get(name).map_or(*range, interval);
    }
    let unknown = Interval::new(f64::NEG_INFINITY, f64::INFINITY);
    let mut ranges = fitted.values(parameters, &vec![unknown; model.state_names().len()]);
    ranges.extend([unknown; 2 * NAMES.len()]);
    for name in &predicate.cited {
        ranges.push(cited_value(fit, name)?.1);
    }
    Ok(ranges)
}
