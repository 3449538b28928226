//! Judges claims about one periodic solution: `cycle` claims on its period, Floquet multiplier and
//! extrema, and stability claims in a model with periodic coefficients.
//!
//! If the model declares a period, the solution is the one with that period. Otherwise it is
//! continued from a Hopf point if the claim has a range, or is the orbit that a simulation converges
//! to.

use super::alternatives::ReadingChoice;
use super::floquet::{describe_orbit, judge_by_multipliers, with_orbit_proof};
use super::orbit_search::ContinuedOrbits;
use super::predicate::Predicate;
use super::valuation::Valuation;
use super::{JudgeContext, Judgement};
use crate::Obstacle;
use crate::long_run::Observation;
use crate::setup::Setup;
use certify::Interval;
use dde_core::internal::Task;
use dynamics::Orbit;
use stability::Vary;

/// The names of the measured values: the largest modulus of a non-trivial Floquet multiplier, and
/// the period.
pub(super) const NAMES: [&str; 2] = ["multiplier", "period"];

/// Returns whether a name has the form `min_x` or `max_x`.
pub(super) fn is_extreme(name: &str) -> bool {
    name.starts_with("min_") || name.starts_with("max_")
}

/// Keeps a refutation from standing if another periodic solution may be meant. `orbit` is taken to
/// be the intended one if `near` names it, or if it is the zero solution of a model without
/// populations (states that are never negative).
pub(super) fn with_other_solutions_open(
    judgement: Judgement,
    setup: &Setup,
    orbit: &Orbit,
) -> Judgement {
    let is_zero = |values: Vec<f64>| {
        values.iter().zip(&setup.model.scales().states).all(|(x, size)| x.abs() < 1e-9 * size)
    };
    let is_trivial = is_zero(orbit.min())
        && is_zero(orbit.max())
        && !stability::populations(&setup.model).contains(&true);
    match setup.near.is_none() && !is_trivial {
        true => judgement.with_open_reading(
            "Another periodic solution may be meant; name this one with `near`.",
        ),
        false => judgement,
    }
}

/// Judges the claim that the solution with the model's declared period has the stability `stable`,
/// or with `None` that it exists.
pub(super) fn judge_stability(setup: &Setup, stable: Option<bool>) -> Result<Judgement, Obstacle> {
    let orbit = Orbit::periodic(&setup.model, setup.guess().as_deref())?;
    Ok(with_other_solutions_open(judge_by_multipliers(&[&orbit], stable), setup, &orbit))
}

/// Finds the periodic solution of a `cycle` claim, and judges `predicate` on it. With `vary`, the
/// orbits that are continued from its Hopf points come first, and `point` is the index of one.
pub(super) fn judge(
    context: JudgeContext<'_>,
    vary: Option<&Vary>,
    point: Option<usize>,
    predicate: &Predicate,
) -> Result<Judgement, Obstacle> {
    let JudgeContext { setup, cache, .. } = context;
    if let Some(vary) = vary {
        let ContinuedOrbits { mut orbits, cut, .. } = ContinuedOrbits::new(context, vary)?;
        orbits.sort_by(|a, b| a.period().total_cmp(&b.period()));
        let judge_at = |index: usize| judge_on(context, &orbits[index], predicate);
        let index = point.unwrap_or(0);
        if index < orbits.len() {
            let mut judgement =
                judge_at(index)?.with_other_points("orbit", (point, orbits.len()), |index| {
                    judge_at(index).ok()
                });
            // The orbit of a simulation may lie on another branch, as after a period doubling.
            if point.is_none()
                && judgement.needs_alternatives()
                && let Ok(simulated) = judge(context, None, None, predicate)
            {
                let choice = ReadingChoice::new(
                    "for the orbit on which a simulation settles",
                    "vary = false",
                );
                judgement = judgement.with_alternative(choice, simulated);
            }
            return Ok(cut.into_iter().fold(judgement, Judgement::with_open_reading));
        }
        let too_few = Obstacle::TooFewPoints {
            found: orbits.len(),
            description: "orbits that are continued from a Hopf point in the range".into(),
        };
        let simulated = judge(context, None, None, predicate).ok().filter(|_| point.is_none());
        return Ok(simulated.ok_or(too_few)?.with_note(
            "No branch from a Hopf point reaches this orbit, which a simulation found.",
        ));
    }
    if setup.model.period_with_events()?.is_some() {
        let orbit = Orbit::periodic(&setup.model, setup.guess().as_deref())?;
        return Ok(with_other_solutions_open(judge_on(context, &orbit, predicate)?, setup, &orbit));
    }
    match &*cache.observation(setup, None)? {
        Observation::Periodic(orbit, _) => judge_on(context, orbit, predicate),
        Observation::Oscillates(_)
            if let Some(feature) = setup.model.refused_feature(Task::Orbit) =>
        {
            Err(Obstacle::other(format!("periodic orbits do not cover equations with {feature}")))
        }
        _ => Err(Obstacle::other("the simulation settles on no periodic orbit".into())),
    }
}

/// Judges `predicate` on the period, the leading multiplier and the extrema of `orbit`.
fn judge_on(
    context: JudgeContext<'_>,
    orbit: &Orbit,
    predicate: &Predicate,
) -> Result<Judgement, Obstacle> {
    let setup = context.setup;
    let fallback = if orbit.has_multipliers() { 0.0 } else { f64::NAN };
    let leading =
        orbit.nontrivial_multipliers().first().map_or(fallback, |multiplier| multiplier.norm());
    // Each cited extreme is a state, and whether its minimum is meant.
    let parse = |name: &String| {
        let (side, state) = name.split_once('_').unwrap_or_default();
        Ok::<_, Obstacle>((setup.model.state_index(state)?, side == "min"))
    };
    let extremes: Vec<(usize, bool)> =
        predicate.cited.iter().map(parse).collect::<Result<_, _>>()?;
    let values = extremes
        .iter()
        .map(|&(state, is_min)| if is_min { orbit.min() } else { orbit.max() }[state]);
    let cited = Vec::from_iter(values.map(|value| (value, orbit.error() * value.abs())));
    let measured =
        [(leading, orbit.multiplier_error()), (orbit.period(), orbit.error() * orbit.period())];
    let mut valuation = Valuation::without_state(setup).with_measured(&measured).with_cited(&cited);
    let (evidence, proof) = with_orbit_proof(
        Judgement::from_bool(true, "").with_note(describe_orbit(orbit)),
        context,
        orbit,
    );
    let first_measured = setup.names().len();
    let cites_multiplier = [first_measured, first_measured + NAMES.len()]
        .iter()
        .any(|index| predicate.variables().contains(index));
    valuation.enclosures = match proof {
        _ if cites_multiplier => Err("the multipliers of an orbit are not enclosed".into()),
        Ok(proof) => {
            let cited = extremes
                .iter()
                .map(|&(state, is_min)| if is_min { proof.min[state] } else { proof.max[state] });
            let measured = [Interval::point(f64::NAN), proof.period].repeat(2);
            Ok(Valuation::without_state(setup)
                .error_bounds
                .into_iter()
                .chain(measured)
                .chain(cited)
                .collect())
        }
        Err(why) => Err(why),
    };
    Ok(predicate.judge(&valuation).with_note(evidence.detail))
}
