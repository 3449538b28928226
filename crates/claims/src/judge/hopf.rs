//! Claims about a Hopf point.

use super::measure::reason;
use super::second_methods::{check_normal_form, check_threshold};
use super::test::{Check, Reading, Test};
use super::{Inquiry, Judgement, Verdict};
use crate::ComputeError;
use crate::cache::Cache;
use crate::setup::Setup;
use analysis::text::rounded;
use analysis::working::Working;
use certify::{BranchProof, Interval};
use stability::{Branch, Ending, HopfPoint, Vary};
use std::f64::consts::TAU;
use std::sync::Arc;

/// Those from [`NORMAL_FORM`] on belong to the normal form.
pub(super) const NAMES: [&str; 11] = [
    "omega",
    "period",
    "spacing",
    "lambda_re",
    "lambda_im",
    "l1",
    "c1_re",
    "c1_im",
    "mu2",
    "beta2",
    "T2",
];
const NORMAL_FORM: usize = 5;
/// The relative error that an intermediate is allowed. It has been through several linear systems.
const WORKING_ERROR: f64 = 1e-9;

/// The branch, if it was not cut short by its budget.
pub(super) fn whole_branch(
    setup: &Setup,
    cache: &Cache,
    vary: &Vary,
) -> Result<Arc<Branch>, ComputeError> {
    let branch = cache.branch(setup, vary)?;
    match branch.endings().contains(&Ending::Budget) {
        true => Err(ComputeError::NoAnswer(
            "too many roots cross the axis to be followed; narrow the range".into(),
        )),
        false => Ok(branch),
    }
}

/// The whole branch, if every change of stability on it is accounted for.
pub(super) fn resolved_branch(
    setup: &Setup,
    cache: &Cache,
    vary: &Vary,
) -> Result<Arc<Branch>, ComputeError> {
    resolved(whole_branch(setup, cache, vary)?)
}

fn resolved(branch: Arc<Branch>) -> Result<Arc<Branch>, ComputeError> {
    let vary = branch.vary();
    match (branch.unresolved(), branch.endings().contains(&Ending::Stuck)) {
        ([], false) => Ok(branch),
        ([value, ..], _) => Err(ComputeError::NoAnswer(format!(
            "stability changes in a degenerate way at {} = {value}",
            vary.name()
        ))),
        _ => Err(ComputeError::NoAnswer(
            "the equilibrium could not be followed through the range".into(),
        )),
    }
}

pub(super) fn describe_points(branch: &Branch) -> String {
    let (vary, points) = (branch.vary(), branch.hopf_points());
    let values = points
        .iter()
        .take(6)
        .map(|point| rounded(point.value, 7))
        .chain((points.len() > 6).then(|| "…".into()));
    let listed =
        if points.is_empty() { "none".into() } else { values.collect::<Vec<_>>().join(", ") };
    let cuts = branch.negative_delays().into_iter().flatten();
    let cuts: String = cuts
        .map(|read| format!(" In part of the range the delay of {read} is negative."))
        .collect();
    format!(
        "Hopf points for {} from {} to {}: {listed}.{cuts}",
        vary.name(),
        vary.low(),
        vary.high()
    )
}

/// The number of Hopf points in the range, if it is proved.
pub(super) fn proved_count(proof: &BranchProof, vary: &Vary) -> Result<usize, String> {
    proof.obstacle().cloned().map_or(Ok(()), Err).map_err(reason)?;
    let count = proof.hopf_points().len();
    for index in 0..count {
        let value = proof.hopf_in_order(index).map_err(reason)?.value;
        let [start, end] = vary.ends();
        if !(start.high() < value.low() && value.high() < end.low()) {
            return Err("a Hopf point may lie on either side of an end of the range".into());
        }
    }
    Ok(count)
}

fn measured(point: &HopfPoint, next: Option<&HopfPoint>) -> [(f64, f64); NAMES.len()] {
    let (l1, slope) = (point.l1.unwrap_or(f64::NAN), point.root_slope);
    let [c1_re, c1_im, mu2, beta2, t2] = point
        .hassard
        .map_or([f64::NAN; 5], |form| [form.c1.re, form.c1.im, form.mu2, form.beta2, form.t2]);
    let exact = |value: f64| (value, 0.0);
    // These are multiples of l1, and share its relative error.
    let with_l1 =
        |value: f64| (value, if l1 == 0.0 { 0.0 } else { (value / l1).abs() * point.l1_error });
    let spacing = next.map_or(f64::NAN, |next| next.value - point.value);
    let [omega, period, spacing, re, im] =
        [point.omega, TAU / point.omega, spacing, slope.re, slope.im].map(exact);
    [
        omega,
        period,
        spacing,
        re,
        im,
        with_l1(l1),
        with_l1(c1_re),
        exact(c1_im),
        with_l1(mu2),
        with_l1(beta2),
        exact(t2),
    ]
}

/// Whether a name is `mode`, or has the form `sensitivity_p`.
pub(super) fn is_property(name: &str) -> bool {
    name == "mode" || name.starts_with("sensitivity_")
}

/// Whether an intermediate of this name comes before the eigenvectors.
fn is_linear(name: &str) -> bool {
    !name.starts_with(['q', 'D', 'g', 'E', 'W'])
}

fn property(
    setup: &Setup,
    branch: &Branch,
    point: &HopfPoint,
    name: &str,
) -> Result<(f64, f64), ComputeError> {
    let Some(parameter) = name.strip_prefix("sensitivity_") else {
        return Ok((point.mode.unwrap_or(0) as f64, 0.0));
    };
    let slope = branch.hopf_sensitivity(&setup.model, point, parameter)?.value;
    Ok((slope, WORKING_ERROR * slope.abs()))
}

/// The values of these names at the point or in its working, with their errors.
fn intermediates(
    setup: &Setup,
    branch: &Branch,
    point: &HopfPoint,
    names: &[String],
) -> Result<Vec<(f64, f64)>, ComputeError> {
    let Some(working) = names.first().and_then(|_| Working::new(branch, point)) else {
        return Ok(Vec::new());
    };
    let moving = working.critical_delays.as_ref().filter(|delays| delays.coefficients_move);
    let is_not_critical = |name: &str| {
        let index = name.strip_prefix("tau_").and_then(|index| index.parse::<usize>().ok());
        index.zip(moving).is_some_and(|(index, delays)| index != delays.index)
    };
    let value = |name: &String| match working.cited(name) {
        _ if is_property(name) => property(setup, branch, point, name),
        Some(_) if is_not_critical(name) => Err(ComputeError::NoAnswer(format!(
            "the coefficients move with the delay, so `{name}` of this point is no critical delay; \
             name another Hopf point with `point`"
        ))),
        Some((value, size)) => Ok((value, WORKING_ERROR * size)),
        None => {
            let reasons =
                working.omitted.iter().map(|reason| format!(". {}", reason.trim_end_matches('.')));
            Err(ComputeError::NoAnswer(format!(
                "the working has no `{name}`{}",
                String::from_iter(reasons)
            )))
        }
    };
    names.iter().map(value).collect()
}

fn enclosed(
    setup: &Setup,
    parameter: usize,
    proof: &BranchProof,
    index: usize,
) -> Result<Vec<Interval>, String> {
    let (hopf, missing) = (proof.hopf_in_order(index).map_err(reason)?, Interval::point(f64::NAN));
    let mut parameters = setup.model.parameters_as();
    parameters[parameter] = hopf.value;
    let spacing = proof.hopf_in_order(index + 1).map_or(missing, |next| next.value - hopf.value);
    let form = hopf
        .hassard
        .map_or([missing; 5], |form| [form.c1[0], form.c1[1], form.mu2, form.beta2, form.t2]);
    let own = [
        &[hopf.omega, Interval::new(TAU, TAU.next_up()) / hopf.omega, spacing][..],
        &hopf.root_slope,
        &[hopf.l1],
        &form,
    ]
    .concat();
    Ok([setup.values(parameters, &hopf.state), own.repeat(2)].concat())
}

pub(super) fn judge(
    Inquiry { setup, cache, thorough }: Inquiry<'_>,
    vary: &Vary,
    (place, mode): (usize, Option<usize>),
    test: &Test,
) -> Result<Judgement, ComputeError> {
    let (branch, parameter) = (resolved(cache.branch(setup, vary)?)?, vary.index(&setup.model)?);
    let threshold = match &test.check {
        Check::Equals(formula, printed) if formula.as_variable() == Some(parameter) => {
            Some(printed.value)
        }
        _ => None,
    };
    let mut counted = branch
        .hopf_points()
        .iter()
        .enumerate()
        .filter(|(_, point)| mode.is_none() || point.mode == mode);
    let Some((index, point)) = counted.nth(place) else {
        whole_branch(setup, cache, vary)?;
        let absent =
            Judgement::whether(false, "no such Hopf point").noting(describe_points(&branch));
        // Only a printed value inside the range says that the point should have been found.
        let Some(printed) =
            threshold.filter(|&printed| vary.low() < printed && printed < vary.high() && thorough)
        else {
            return Ok(absent.undecided("It may lie outside that range."));
        };
        if mode.is_some() {
            return Ok(absent.noting("Too few of them are in that mode."));
        }
        let proved = proved_count(&*cache.proof(setup, vary)?, vary).map(|_| Verdict::Refuted);
        return Ok(check_threshold(absent.proved(proved), &branch, None, printed));
    };
    let critical = setup.at(parameter, point.value);
    let mut reading = Reading::at(&critical, &point.state)
        .and(&measured(point, counted.next().map(|(_, next)| next)));
    reading.blurred[parameter] = super::test::blur(point.value, 0.0);
    if thorough && test.cited.is_empty() {
        reading.proved = enclosed(&critical, parameter, &*cache.proof(setup, vary)?, index);
    }
    let reading = reading.citing(&intermediates(setup, &branch, point, &test.cited)?);
    let judgement = test.judge(&reading).at(&point.state);
    if !thorough {
        return Ok(judgement);
    }
    let own = setup.names().len();
    let measured = test.variables().into_iter().filter_map(|name| name.checked_sub(own));
    let cites_coefficient = measured
        .filter(|&name| name < 2 * NAMES.len())
        .any(|name| name % NAMES.len() >= NORMAL_FORM);
    let cites_normal_form =
        cites_coefficient || test.cited.iter().any(|name| name.starts_with("g21"));
    let has_scale =
        cites_coefficient || !test.cited.iter().all(|name| is_property(name) || is_linear(name));
    if point.mode.is_some()
        && has_scale
        && matches!(test.check, Check::Equals(..))
        && judgement.verdict == Verdict::Refuted
    {
        return Ok(judgement.undecided(
            "With diffusion this number depends on how the \
            eigenfunction is scaled in space, which here is q·cos(kπx/L); claim its sign \
            instead.",
        ));
    }
    Ok(match threshold {
        Some(printed) if judgement.verdict != Verdict::Confirmed => {
            check_threshold(judgement, &branch, Some(point), printed)
        }
        _ if cites_normal_form => check_normal_form(judgement, &branch, point),
        _ => judgement,
    })
}
