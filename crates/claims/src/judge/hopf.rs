//! Claims about a Hopf point.

use super::measure::reason;
use super::scaling::{Scaling, some_length_may_fit};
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

/// The proof along the branch, or why there is none.
pub(super) fn proof(inquiry: Inquiry<'_>, vary: &Vary) -> Result<Arc<BranchProof>, String> {
    inquiry.cache.proof(inquiry.setup, vary).map_err(|error| error.to_string())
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

/// The values of [`NAMES`] with their errors. By default `l1` is in Kuznetsov's convention, and the
/// other coefficients are in Hassard's.
fn measured(
    point: &HopfPoint,
    next: Option<&HopfPoint>,
    scaling: Option<Scaling>,
) -> [(f64, f64); NAMES.len()] {
    let (own_l1, slope) = (point.l1.unwrap_or(f64::NAN), point.root_slope);
    let [l1, c1_re, c1_im, mu2, beta2, t2] = match (scaling, point.hassard) {
        (Some(scaling), _) => scaling.coefficients(point).unwrap_or([f64::NAN; 6]),
        (None, Some(form)) => [own_l1, form.c1.re, form.c1.im, form.mu2, form.beta2, form.t2],
        (None, None) => [own_l1, f64::NAN, f64::NAN, f64::NAN, f64::NAN, f64::NAN],
    };
    let exact = |value: f64| (value, 0.0);
    // These are multiples of l1, and share its relative error.
    let with_l1 = |value: f64| {
        (value, if own_l1 == 0.0 { 0.0 } else { (value / own_l1).abs() * point.l1_error })
    };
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

/// Which Hopf point is meant, and in which convention.
#[derive(Clone, Debug)]
pub(crate) struct Crossing {
    pub(crate) vary: Vary,
    /// Its place by rising parameter, if the file names one.
    pub(crate) point: Option<usize>,
    /// The spatial mode among whose points it is counted.
    pub(crate) mode: Option<usize>,
    pub(crate) scaling: Option<Scaling>,
}

/// One test on the Hopf points of one branch.
struct Trial<'a> {
    inquiry: Inquiry<'a>,
    test: &'a Test,
    crossing: &'a Crossing,
    branch: &'a Branch,
    /// The places among all its points of those that are counted.
    counted: Vec<usize>,
    /// The place of the varied parameter.
    parameter: usize,
    /// The places among [`NAMES`] of the coefficients that the test cites.
    coefficients: Vec<usize>,
}

impl Crossing {
    pub(super) fn judge(
        &self,
        inquiry: Inquiry<'_>,
        test: &Test,
    ) -> Result<Judgement, ComputeError> {
        let Inquiry { setup, cache, thorough } = inquiry;
        let branch = &*resolved(cache.branch(setup, &self.vary)?)?;
        let points = branch.hopf_points();
        let is_counted = |&index: &usize| self.mode.is_none() || points[index].mode == self.mode;
        let own = setup.names().len();
        let measured = test.variables().into_iter().filter_map(|name| name.checked_sub(own));
        let measured =
            measured.filter(|&name| name < 2 * NAMES.len()).map(|name| name % NAMES.len());
        let trial = Trial {
            counted: (0..points.len()).filter(is_counted).collect(),
            parameter: self.vary.index(&setup.model)?,
            coefficients: measured.filter(|&name| name >= NORMAL_FORM).collect(),
            crossing: self,
            inquiry,
            test,
            branch,
        };
        if trial.cites_eigenvectors() && self.scaling.is_some_and(|own| !own.is_that_of_working()) {
            let why = "the eigenvectors and the g's are given in Hassard's convention only";
            return Err(ComputeError::NoAnswer(why.into()));
        }
        let place = self.point.unwrap_or(0);
        if place >= trial.counted.len() {
            return trial.absent();
        }
        let judgement = trial.in_each_convention(place)?.or_at_other_points(
            "Hopf point",
            (self.point, trial.counted.len()),
            |place| trial.in_each_convention(place).ok(),
        );
        if !thorough || judgement.has_fitting_alternative() {
            return Ok(judgement);
        }
        let backed = trial.backed(place, self.scaling)?;
        Ok(Judgement { alternatives: judgement.alternatives, ..backed })
    }
}

impl Trial<'_> {
    fn point(&self, place: usize) -> Option<&HopfPoint> {
        self.counted.get(place).map(|&index| &self.branch.hopf_points()[index])
    }

    fn cites_eigenvectors(&self) -> bool {
        !self.test.cited.iter().all(|name| is_property(name) || is_linear(name))
    }

    /// The printed number, if it is the critical value.
    fn threshold(&self) -> Option<f64> {
        match &self.test.check {
            Check::Equals(formula, printed) if formula.as_variable() == Some(self.parameter) => {
                Some(printed.value)
            }
            _ => None,
        }
    }

    /// The judgement where the range has too few points.
    fn absent(&self) -> Result<Judgement, ComputeError> {
        let (Inquiry { setup, cache, thorough }, vary) = (self.inquiry, &self.crossing.vary);
        whole_branch(setup, cache, vary)?;
        let absent = Judgement::whether(false, "no such Hopf point");
        let absent =
            Judgement { has_no_object: true, ..absent.noting(describe_points(self.branch)) };
        // Only a printed value inside the range says that the point should have been found.
        let is_inside = |&printed: &f64| vary.low() < printed && printed < vary.high() && thorough;
        let Some(printed) = self.threshold().filter(is_inside) else {
            return Ok(absent.undecided("It may lie outside that range."));
        };
        if self.crossing.mode.is_some() {
            return Ok(absent.noting("Too few of them are in that mode."));
        }
        let count = proof(self.inquiry, vary).and_then(|proof| proved_count(&proof, vary));
        Ok(check_threshold(
            absent.proved(count.map(|_| Verdict::Refuted)),
            self.branch,
            None,
            printed,
        ))
    }

    /// The values of the test's names at a point, which must exist.
    fn reading(&self, place: usize, scaling: Option<Scaling>) -> Result<Reading, ComputeError> {
        let (setup, point) = (self.inquiry.setup, &self.branch.hopf_points()[self.counted[place]]);
        let mut reading = Reading::at(&setup.at(self.parameter, point.value), &point.state)
            .and(&measured(point, self.point(place + 1), scaling));
        reading.blurred[self.parameter] = super::test::blur(point.value, 0.0);
        Ok(reading.citing(&intermediates(setup, self.branch, point, &self.test.cited)?))
    }

    /// The plain judgement at a point, with the conventions that are open as its alternatives.
    fn in_each_convention(&self, place: usize) -> Result<Judgement, ComputeError> {
        let (test, stated) = (self.test, self.crossing.scaling);
        let point = &self.branch.hopf_points()[self.counted[place]];
        let reading = self.reading(place, stated)?;
        let mut judgement = test.judge(&reading).at(&point.state);
        if !judgement.invites_alternatives() {
            // Only the default point is backed later.
            let is_later = self.inquiry.thorough && place != self.crossing.point.unwrap_or(0);
            return if is_later { self.backed(place, stated) } else { Ok(judgement) };
        }
        let is_number = test.printed().is_some();
        // A formula in the working's own values is stated in the working's convention.
        let is_scaled = !self.coefficients.is_empty() && !self.cites_eigenvectors();
        for scaling in Scaling::USUAL.into_iter().filter(|_| stated.is_none() && is_scaled) {
            if scaling.coefficients(point).is_some() {
                let other = test.judge(&self.reading(place, Some(scaling))?).at(&point.state);
                judgement = judgement.or_under(scaling.choice(), other);
            }
        }
        let has_free_size = is_scaled
            && some_length_may_fit(|factor| {
                test.failed_margins(&reading, &self.scaled(&reading, factor))
            })
            || is_number && self.cites_eigenvectors();
        Ok(match (has_free_size, point.mode, stated) {
            (true, Some(_), _) => judgement.or_open(
                "With diffusion this number depends on how the eigenfunction is scaled in space, \
                 which here is q·cos(kπx/L); claim its sign instead.",
            ),
            (true, None, None) => judgement.or_open(
                "This depends on how the eigenvector and the time are scaled, and no usual \
                 convention gives it; state the paper's with `convention`.",
            ),
            _ => judgement,
        })
    }

    /// The values of a reading with the coefficients multiplied by a factor. One that is zero within
    /// rounding stays zero.
    fn scaled(&self, reading: &Reading, factor: f64) -> Vec<f64> {
        let (mut values, first) = (reading.floats.clone(), self.inquiry.setup.names().len());
        for name in
            self.coefficients.iter().flat_map(|name| [first + name, first + NAMES.len() + name])
        {
            values[name] *= if reading.blurred[name].contains(0.0) { 0.0 } else { factor };
        }
        values
    }

    /// The judgement at a point with a proof where there is one, and with second methods.
    fn backed(&self, place: usize, scaling: Option<Scaling>) -> Result<Judgement, ComputeError> {
        let (index, test) = (self.counted[place], self.test);
        let point = &self.branch.hopf_points()[index];
        let mut reading = self.reading(place, scaling)?;
        let [own, default] = [scaling, None].map(|scaling| measured(point, None, scaling));
        let is_default =
            |&name: &usize| (own[name].0 - default[name].0).abs() <= 1e-12 * own[name].0.abs();
        if !self.coefficients.iter().all(is_default) {
            reading.proved =
                Err("the coefficients are enclosed in the default convention only".into());
        } else if test.cited.is_empty() {
            let critical = self.inquiry.setup.at(self.parameter, point.value);
            reading.proved = proof(self.inquiry, &self.crossing.vary)
                .and_then(|proof| enclosed(&critical, self.parameter, &proof, index));
        }
        let judgement = test.judge(&reading).at(&point.state);
        let cites_normal_form =
            !self.coefficients.is_empty() || test.cited.iter().any(|name| name.starts_with("g21"));
        Ok(match self.threshold() {
            Some(printed) if judgement.verdict != Verdict::Confirmed => {
                check_threshold(judgement, self.branch, Some(point), printed)
            }
            _ if cites_normal_form => check_normal_form(judgement, self.branch, point),
            _ => judgement,
        })
    }
}
