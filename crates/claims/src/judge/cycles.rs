//! Claims about periodic orbits, judged by their Floquet multipliers.

use super::hopf::{describe_points, resolved_branch};
use super::measure::stateless;
use super::test::Test;
use super::{Behaviour, Inquiry, Judgement, Verdict};
use crate::ComputeError;
use crate::observation::Observation;
use crate::printed::tuple;
use crate::setup::Setup;
use analysis::periodic_families;
use analysis::text::rounded;
use dynamics::{BranchEnd, Continuation, CycleBifurcation, Family, Orbit, OrbitBranch};
use stability::{Branch, Region, Survey, Vary};

pub(super) fn describe(orbit: &Orbit) -> String {
    let leading = orbit
        .nontrivial_multipliers()
        .first()
        .map_or("too small to compute".into(), |multiplier| rounded(multiplier.norm(), 6));
    let besides = if orbit.is_forced() { "" } else { " besides 1" };
    format!(
        "The orbit has period {}, and its largest multiplier{besides} has modulus {leading}.",
        rounded(orbit.period(), 7)
    )
}

fn branches(equilibria: &Branch) -> Result<Vec<OrbitBranch>, ComputeError> {
    let (vary, points) = (equilibria.vary(), equilibria.hopf_points());
    Continuation::new()
        .from_each(&equilibria.model_at(vary.low()), vary, points)
        .into_iter()
        .map(|(_, branch)| Ok(branch?))
        .collect()
}

fn is_complete(branch: &OrbitBranch) -> bool {
    matches!(branch.end(), BranchEnd::Range | BranchEnd::Hopf)
}

pub(super) fn by_multipliers(orbits: &[&Orbit], stable: Option<bool>) -> Judgement {
    let Some(stable) = stable else {
        return Judgement::whether(true, "exists").noting(describe(orbits[0]));
    };
    let is_as_claimed =
        |orbit: &&&Orbit| if stable { orbit.is_stable() } else { orbit.unstable_multipliers() > 0 };
    let (matching, orbit) = (
        orbits.iter().find(is_as_claimed),
        orbits.iter().find(is_as_claimed).unwrap_or(&orbits[0]),
    );
    match (orbit.is_stable(), orbit.unstable_multipliers()) {
        (false, 0) => Judgement::new(Verdict::Inconclusive, "marginal").undecided(describe(orbit)),
        (is_stable, _) => {
            Judgement::whether(matching.is_some(), if is_stable { "stable" } else { "unstable" })
                .noting(describe(orbit))
        }
    }
}

/// With a range, the orbits are those on the branches from its Hopf points; without, the one
/// that a simulation finds.
pub(super) fn judge_orbit(
    inquiry: Inquiry<'_>,
    stable: Option<bool>,
    vary: Option<&Vary>,
) -> Result<Judgement, ComputeError> {
    let Inquiry { setup, cache, .. } = inquiry;
    let Some(vary) = vary else {
        return match &*cache.observation(setup, None)? {
            Observation::Periodic(orbit, _) => Ok(by_multipliers(&[orbit], stable)),
            _ if stable == Some(true) => Behaviour::Periodic(None).judge(inquiry, None),
            _ => Err(ComputeError::NoAnswer(
                "simulation cannot find an unstable orbit; give `vary`, to start from a Hopf point"
                    .into(),
            )),
        };
    };
    let value = setup.model.parameter(vary.name())?;
    if !(vary.low()..=vary.high()).contains(&value) {
        return Err(ComputeError::NoAnswer(format!(
            "{} = {value} lies outside the range",
            vary.name()
        )));
    }
    let equilibria = resolved_branch(setup, cache, vary)?;
    let branches = branches(&equilibria)?;
    let orbits: Vec<Vec<Orbit>> =
        branches.iter().map(|branch| branch.orbits_at(value)).collect::<Result<_, _>>()?;
    let orbits: Vec<&Orbit> = orbits.iter().flatten().collect();
    if !orbits.is_empty() {
        return Ok(by_multipliers(&orbits, stable));
    }
    let absent = Judgement::whether(false, "no such orbit")
        .noting(describe_points(&equilibria))
        .noting("No branch from them reaches this value.");
    let absent = match orbit_elsewhere(setup, &equilibria, value, stable) {
        Some(evidence) if setup.near.is_some() => absent.noting(evidence),
        Some(evidence) => return Ok(absent.undecided(evidence)),
        None => absent,
    };
    if let Some(cut) = branches.iter().find(|branch| !is_complete(branch)) {
        let start = rounded(cut.start().value, 7);
        return Ok(absent.undecided(format!(
            "An orbit may still exist, as the branch from {start} {}.",
            cut.end()
        )));
    }
    // A stable orbit that the equilibrium did not give rise to could still be found by simulation.
    let simulated = Behaviour::Periodic(None).judge(inquiry, None)?;
    Ok(match simulated.verdict {
        Verdict::Refuted => absent.noting(simulated.detail),
        _ => absent.undecided("An orbit may still exist, as a simulation does not rule one out."),
    })
}

/// Describes an orbit as claimed that grows out of another equilibrium, if there is one.
fn orbit_elsewhere(
    setup: &Setup,
    own: &Branch,
    value: f64,
    stable: Option<bool>,
) -> Option<String> {
    let model = &setup.model;
    let vary = Vary::new(own.vary().name(), own.vary().low(), value);
    let survey = Survey::new(model, &vary, &Region::over(model, &vary).ok()?).ok()?;
    survey.branches.iter().find_map(|other| {
        let cycles = branches(other).ok()?;
        cycles.iter().find_map(|cycles| {
            let orbits = cycles.orbits_at(value).ok()?;
            let orbit = orbits
                .iter()
                .find(|orbit| stable.is_none_or(|stable| orbit.is_stable() == stable))?;
            let origin = tuple(&cycles.start().state);
            Some(format!(
                "Such a cycle does grow out of another equilibrium, {origin}. {}",
                describe(orbit)
            ))
        })
    })
}

pub(super) fn judge_event(
    Inquiry { setup, cache, .. }: Inquiry<'_>,
    vary: &Vary,
    kind: CycleBifurcation,
    index: usize,
    test: &Test,
) -> Result<Judgement, ComputeError> {
    let families = match setup.model.period() {
        Some(_) => {
            periodic_families(&Continuation::new(), &setup.model, vary, setup.guess().as_deref())?
        }
        None => branches(&*resolved_branch(setup, cache, vary)?)?
            .iter()
            .map(|branch| branch.family().clone())
            .collect(),
    };
    let mut events: Vec<_> =
        families.iter().flat_map(Family::events).filter(|event| event.kind == kind).collect();
    events.sort_by(|a, b| a.value.total_cmp(&b.value));
    let event = events.get(index).ok_or_else(|| {
        ComputeError::NoAnswer(format!(
            "the branches of orbits have only {} such points",
            events.len()
        ))
    })?;
    let mut reading = stateless(&setup.at(vary.index(&setup.model)?, event.value))
        .and(&[(event.orbit.period(), 0.0)]);
    reading.proved = Err("periodic orbits are not enclosed".into());
    let judgement = test.judge(&reading).noting(describe(&event.orbit));
    Ok(if event.orbit.is_forced() {
        super::periodic::doubting(judgement, setup, &event.orbit)
    } else {
        judgement
    })
}
