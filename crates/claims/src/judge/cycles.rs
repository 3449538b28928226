//! Claims about periodic orbits, judged by their Floquet multipliers.

use super::alternatives::Choice;
use super::hopf::{describe_points, resolved_branch};
use super::measure::stateless;
use super::test::Test;
use super::{Behaviour, Inquiry, Judgement, Verdict};
use crate::ComputeError;
use crate::observation::Observation;
use crate::printed::tuple;
use crate::setup::Setup;

use analysis::text::rounded;
use dynamics::{Continuation, CycleBifurcation, Orbit, OrbitBranch};
use stability::{Branch, Region, Survey, Vary};

/// Without `point` and `switch`, so many generations of branches are followed before a refutation.
const GENERATIONS: usize = 3;

pub(super) fn describe(orbit: &Orbit) -> String {
    if !orbit.has_multipliers() {
        return format!(
            "The orbit has period {}, and its multipliers have lost their accuracy.",
            rounded(orbit.period(), 7)
        );
    }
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
    branch.end().is_natural()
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
    if let Some(unknown) =
        orbits.iter().find(|orbit| matching.is_none() && !orbit.has_multipliers())
    {
        return Judgement::new(Verdict::Inconclusive, "not known").undecided(describe(unknown));
    }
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
            Observation::Periodic(orbit, _) => Ok(by_multipliers(&[orbit], stable).or_open(
                "A simulation finds only stable orbits; give `vary`, to start from a Hopf point.",
            )),
            Observation::Converges(_) if stable == Some(true) => {
                Ok(Behaviour::Periodic(None).judge(inquiry, None)?.or_open(
                    "A stable orbit may attract other histories; give `vary`, to start from a Hopf \
                     point, or claim the `behaviour` of this history.",
                ))
            }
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
        Some(evidence) => return Ok(absent.or_open(evidence)),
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
    let simulated = Behaviour::Periodic(None).judge(inquiry, None)?.settled(None);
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

/// Which bifurcation of the orbits in a range is meant.
#[derive(Clone, Debug)]
pub(crate) struct Occurrence {
    pub(crate) vary: Vary,
    /// `None` for a homoclinic orbit.
    pub(crate) kind: Option<CycleBifurcation>,
    /// Its place among those of the kind, by rising parameter, if the file names one.
    pub(crate) point: Option<usize>,
    pub(crate) switch: Option<usize>,
}

impl Occurrence {
    pub(super) fn judge(
        &self,
        inquiry: Inquiry<'_>,
        test: &Test,
    ) -> Result<Judgement, ComputeError> {
        let (Inquiry { setup, cache, .. }, vary) = (inquiry, &self.vary);
        let equilibria = setup
            .model
            .period()
            .is_none()
            .then(|| resolved_branch(setup, cache, vary))
            .transpose()?;
        let (lineages, warnings) = setup.lineages(
            vary,
            self.switch,
            equilibria.as_deref().map_or(&[], std::slice::from_ref),
        )?;
        // Each with its value, the error of that, and its orbit.
        let mut found: Vec<(f64, f64, &Orbit)> = Vec::new();
        for family in lineages.iter().map(|lineage| &lineage.family) {
            let events = family.events().iter().filter(|event| Some(event.kind) == self.kind);
            found.extend(events.map(|event| (event.value, 0.0, &event.orbit)));
            let end =
                family.connection().filter(|_| self.kind.is_none()).zip(family.orbits().last());
            found.extend(
                end.map(|(connection, (_, orbit))| (connection.value, connection.error, orbit)),
            );
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let parameter = vary.index(&setup.model)?;
        let judge_point = |index: usize| {
            let &(value, error, orbit) = found.get(index)?;
            let judge_at = |value: f64| {
                let period = if self.kind.is_some() { orbit.period() } else { f64::NAN };
                let mut reading = stateless(&setup.at(parameter, value)).and(&[(period, 0.0)]);
                reading.proved = Err("periodic orbits are not enclosed".into());
                test.judge(&reading)
            };
            let judgement = judge_at(value).noting(describe(orbit));
            let differs = |end: f64| judge_at(end).verdict != judgement.verdict;
            Some(if [value - error, value + error].into_iter().any(differs) {
                judgement.undecided(format!("The value is known only within {error:.0e}."))
            } else if orbit.is_forced() {
                super::periodic::doubting(judgement, setup, orbit)
            } else {
                judgement
            })
        };
        let judgement = judge_point(self.point.unwrap_or(0)).ok_or_else(|| {
            let warnings: String =
                warnings.iter().map(|warning| format!(", and {warning}")).collect();
            ComputeError::NoAnswer(format!(
                "the branches of orbits have only {} such points{warnings}",
                found.len()
            ))
        })?;
        let judgement =
            judgement.or_at_other_points("such point", (self.point, found.len()), judge_point);
        let spawns = |event: &dynamics::CycleEvent| {
            matches!(event.kind, CycleBifurcation::PeriodDoubling | CycleBifurcation::BranchPoint)
        };
        let has_unfollowed = self.point.is_none()
            && self.switch.is_none()
            && lineages.iter().any(|lineage| lineage.family.events().iter().any(spawns));
        Ok(match warnings.first() {
            _ if judgement.verdict != Verdict::Refuted || judgement.has_fitting_alternative() => {
                judgement
            }
            _ if has_unfollowed => {
                let deeper = Self { switch: Some(GENERATIONS), ..self.clone() };
                let phrase = "with the branches that are born from others";
                let choice = Choice::new(phrase, format!("switch = {GENERATIONS}"));
                match deeper.judge(inquiry, test) {
                    Ok(other) => judgement.or_under(choice, other),
                    Err(error) => {
                        judgement.or_open(format!("A later branch may be meant, but {error}."))
                    }
                }
            }
            Some(warning) => {
                judgement.or_open(format!("Another point may be meant, as {warning}."))
            }
            None => judgement,
        })
    }
}
