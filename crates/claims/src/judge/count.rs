//! Claims about how many equilibria, unstable roots or Hopf points there are.

use super::measure::{reason, stateless};
use super::test::{Reading, Test};
use super::{Inquiry, Judgement, Verdict, hopf};
use crate::ComputeError;
use crate::printed::tuple;
use crate::setup::Setup;
use certify::{EquilibriumProof, Interval};
use dde_core::Model;
use stability::{Equilibria, Linearization, Region, Vary};

/// A verdict on an incomplete search must survive these numbers of further equilibria.
const UNSEEN: [usize; 5] = [1, 2, 3, 10, 1000];

#[derive(Clone, Debug)]
pub(crate) enum Counted {
    Equilibria,
    InteriorEquilibria,
    UnstableRoots,
    HopfPoints(Vary),
}

fn not_sought<T>() -> Result<T, String> {
    Err("it rests on numerical evidence".into())
}

/// Tests a count that floating point found. One that is proved takes its place.
fn judge_count(
    setup: &Setup,
    test: &Test,
    found: usize,
    proved: Result<usize, String>,
) -> Judgement {
    let count = *proved.as_ref().unwrap_or(&found);
    let enclosures =
        |count: usize| [stateless(setup).blurred, vec![Interval::point(count as f64); 2]].concat();
    let reading =
        Reading { proved: proved.map(enclosures), ..stateless(setup).and(&[(count as f64, 0.0)]) };
    let judgement = test.judge(&reading);
    match count == found {
        true => judgement,
        false => {
            judgement.noting(format!("Floating point counts {found}, and gives way to the proof."))
        }
    }
}

impl Counted {
    pub(super) fn judge(
        &self,
        inquiry: Inquiry<'_>,
        test: &Test,
    ) -> Result<Judgement, ComputeError> {
        let Inquiry { setup, cache, thorough } = inquiry;
        match self {
            Self::Equilibria => judge_equilibria(setup, test, None),
            Self::InteriorEquilibria => {
                let counts = setup.model.counting_states();
                let states = Vec::from_iter((0..counts.len()).filter(|&state| !counts[state]));
                judge_equilibria(setup, test, Some(&states))
            }
            Self::UnstableRoots => {
                let state = inquiry.equilibrium()?;
                let found = Linearization::new(&setup.model, &state)?.count_roots()?;
                let prove = || EquilibriumProof::near(&setup.model, &state)?.unstable_roots();
                let proved = if thorough { prove().map_err(reason) } else { not_sought() };
                let is_in_doubt = proved.is_err() && found.on_axis > 0;
                let judgement = judge_count(setup, test, found.unstable, proved);
                Ok(match is_in_doubt && judgement.verdict == Verdict::Refuted {
                    true => {
                        judgement.undecided("A root lies within rounding of the imaginary axis.")
                    }
                    false => judgement,
                })
            }
            Self::HopfPoints(vary) => {
                let branch = hopf::resolved_branch(setup, cache, vary)?;
                let proved = if thorough {
                    hopf::proof(inquiry, vary).and_then(|proof| hopf::proved_count(&proof, vary))
                } else {
                    not_sought()
                };
                let judgement = judge_count(setup, test, branch.hopf_points().len(), proved);
                Ok(judgement.noting(hopf::describe_points(&branch)))
            }
        }
    }
}

/// Counts the equilibria; with `positive`, those in which these states are above zero.
fn judge_equilibria(
    setup: &Setup,
    test: &Test,
    positive: Option<&[usize]>,
) -> Result<Judgement, ComputeError> {
    let model = &setup.model;
    let found = Region::around(model).search(model)?;
    let judgement = judge_found(setup, test, positive, &found)?;
    if judgement.verdict != Verdict::Refuted {
        return Ok(judgement);
    }
    // No refutation may rest on the edge of the default region.
    let wide = found.region().widest().search(model)?;
    let counted = |found: &Equilibria| {
        found.states.iter().filter(|state| is_counted(positive, state)).count()
    };
    if wide.is_exhaustive(positive.is_some()) && counted(&wide) > counted(&found) {
        return judge_found(setup, test, positive, &wide);
    }
    let could_hold = |more: &usize| {
        judge_count(setup, test, counted(&found) + more, not_sought()).verdict != Verdict::Refuted
    };
    Ok(match !wide.is_exhaustive(positive.is_some()) && UNSEEN.iter().any(could_hold) {
        true => judgement.or_open("Further equilibria beyond that region could not be ruled out."),
        false => judgement,
    })
}

fn is_counted(positive: Option<&[usize]>, state: &[f64]) -> bool {
    positive.unwrap_or_default().iter().all(|&i| state[i] > 0.0)
}

/// Judges the count that one search gives.
fn judge_found(
    setup: &Setup,
    test: &Test,
    positive: Option<&[usize]>,
    found: &Equilibria,
) -> Result<Judgement, ComputeError> {
    let model = &setup.model;
    let is_exhaustive = found.is_exhaustive(positive.is_some());
    if found.truncated && !is_exhaustive {
        return Err(ComputeError::NoAnswer(
            "the equilibria are too many to count, or form a continuum".into(),
        ));
    }

    let listed: Vec<String> = found
        .states
        .iter()
        .filter(|state| is_counted(positive, state))
        .map(|state| tuple(state))
        .collect();
    let obstacle =
        found.obstacle().unwrap_or("a state that is zero to rounding may have either sign");
    let proved = found.proved_count(positive).ok_or_else(|| obstacle.to_string());
    let evidence = format!(
        "The search finds {} in the region {}.",
        if listed.is_empty() { "none".into() } else { listed.join(", ") },
        analysis::describe_region(model, found.region())
    );
    let judgement = judge_count(setup, test, listed.len(), proved).noting(evidence);

    let verdict_of = |count: usize| judge_count(setup, test, count, not_sought()).verdict;
    if !is_exhaustive
        && UNSEEN.iter().any(|more| verdict_of(listed.len() + more) != judgement.verdict)
    {
        return Ok(judgement.undecided(format!("It is not complete, as {obstacle}.")));
    }
    if judgement.verdict == Verdict::Refuted && positive.is_none() {
        let readings = other_readings(model, found)?;
        if let Some((_, how)) =
            readings.iter().find(|reading| verdict_of(reading.0) == Verdict::Confirmed)
        {
            return Ok(judgement.or_open(format!("The claim holds if {how}.")));
        }
    }
    Ok(judgement)
}

/// What the number of equilibria would be by other conventions that the model leaves open.
fn other_readings(
    model: &Model,
    found: &Equilibria,
) -> Result<Vec<(usize, &'static str)>, ComputeError> {
    let mut readings = Vec::new();
    if found.has_undefined_face() {
        readings.push((
            found.states.len() + 1,
            "a boundary state at which the equations have no value counts too",
        ));
    }
    if model.declares_populations() {
        return Ok(readings);
    }
    let not_negative = found.states.iter().filter(|state| state.iter().all(|&x| x >= 0.0));
    readings.push((
        not_negative.count(),
        "negative states do not count; say so with `positive` in the model",
    ));
    let mut region = found.region().clone();
    for (state, &(low, high)) in region.bounds().to_vec().iter().enumerate() {
        region = if low == 0.0 { region.with(state, -high, high)? } else { region };
    }
    let signed = region.search(model)?.states.len();
    readings.push((signed, "negative states count too; say so with `positive` in the model"));
    Ok(readings)
}
