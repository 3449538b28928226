//! Keeps a claim from being refuted by a restriction that the analysis, and not the claim, imposed.
//!
//! | Restriction | Treatment of a claim that fails |
//! |---|---|
//! | The default equilibrium and search region | It is also judged at the other equilibria. |
//! | An invariant simplex | It is inconclusive if it holds without that constraint. |
//! | A state assumed to be non-negative | It is inconclusive if the branch was cut off at zero. |
//! | A declared period that is not proved | It is inconclusive, unless it is about a simulation. |

use super::{EquilibriumSource, Question};
use crate::Verdict;
use crate::equilibrium::{ChosenEquilibrium, START_OFFSET};
use crate::judge::alternatives::ReadingChoice;
use crate::judge::{JudgeContext, Judgement, Measure};
use crate::printed::format_state;
use crate::setup::Setup;
use analysis::text::rounded;
use analysis::{equilibrium_warnings, is_on_boundary};
use dde_core::{Model, Transformation};
use stability::{Branch, Ending};
use std::sync::Arc;

/// Largest number of other equilibria at which a claim is judged. If there are more, the claim
/// cannot be refuted.
const MAX_OTHER_EQUILIBRIA: usize = 16;
/// The fractions of a parameter range at which other equilibria are searched for.
const RANGE_PROBES: [f64; 4] = [START_OFFSET, 0.35, 0.7, 1.0];

impl Question {
    /// Adds to `judgement` the warnings about the `chosen` equilibrium and, if the claim fails, the
    /// readings without each restriction.
    pub(super) fn with_unrestricted_readings(
        &self,
        context: JudgeContext<'_>,
        chosen: Option<&ChosenEquilibrium>,
        judgement: Judgement,
    ) -> Judgement {
        let judgement = match chosen.zip(self.start_setup(context.setup)) {
            Some((chosen, start)) if context.thorough => {
                with_equilibrium_warnings(judgement, &start.model, chosen)
            }
            _ => judgement,
        };
        if matches!(judgement.verdict, Verdict::Confirmed | Verdict::Close)
            || judgement.has_confirmed_alternative()
        {
            return judgement;
        }
        let judgement = self.with_other_equilibria(context, chosen, judgement);
        if judgement.verdict != Verdict::Refuted {
            return judgement;
        }
        let caveat = self
            .simplex_caveat(context, chosen)
            .or_else(|| self.range_caveat(context, chosen?))
            .or_else(|| self.period_caveat(&context.setup.model));
        caveat.into_iter().fold(judgement, Judgement::with_open_reading)
    }

    /// Judges the question for another `setup`, without proofs or cross-checks.
    fn judge_in(&self, setup: &Setup, context: JudgeContext<'_>) -> Judgement {
        self.judge_default_reading(JudgeContext { setup, thorough: false, ..context })
    }

    /// Returns a caveat if the analysis is constrained to an invariant simplex, and the claim holds
    /// without that constraint.
    fn simplex_caveat(
        &self,
        context: JudgeContext<'_>,
        chosen: Option<&ChosenEquilibrium>,
    ) -> Option<String> {
        let transformations = context.setup.model.transformations().ok()?;
        let simplex = transformations.into_iter().find_map(|one| match one {
            Transformation::Simplex(equation) => Some(equation),
            _ => None,
        })?;
        let free =
            Setup { model: context.setup.model.without_simplices(), ..context.setup.clone() };
        let free = chosen.map(|chosen| free.with_near(&chosen.state)).unwrap_or(free);
        let unconstrained = self.judge_in(&free, context);
        let holds = matches!(unconstrained.verdict, Verdict::Confirmed | Verdict::Close);
        (holds || unconstrained.has_confirmed_alternative()).then(|| {
            format!(
                "The claim fails within the simplex {simplex}, on which the history lies, but \
                 holds if perturbations off the simplex are allowed."
            )
        })
    }

    /// Adds the judgement at each other equilibrium as an alternative, unless `near` names one. An
    /// `orbit` claim is skipped, as it examines the other equilibria itself.
    fn with_other_equilibria(
        &self,
        context: JudgeContext<'_>,
        chosen: Option<&ChosenEquilibrium>,
        mut judgement: Judgement,
    ) -> Judgement {
        let JudgeContext { setup, cache, thorough } = context;
        let is_open = setup.near.is_none() && !matches!(self, Self::Orbit { .. });
        let Some(start) = self.start_setup(setup).filter(|_| is_open && thorough) else {
            return judgement;
        };
        let range = match self.equilibrium_source(setup) {
            Some(EquilibriumSource::StartOf(vary)) => {
                vary.index(&setup.model).ok().map(|index| (vary, index))
            }
            _ => None,
        };
        let probes = range.map_or(vec![start.clone()], |(vary, index)| {
            let at = |fraction| {
                setup.with_parameter(index, vary.low() + fraction * (vary.high() - vary.low()))
            };
            RANGE_PROBES.map(at).into()
        });
        let mut followed: Vec<Arc<Branch>> =
            Vec::from_iter(range.and_then(|(vary, _)| cache.branch(setup, vary).ok()));
        let mut tried = 0;
        for probe in &probes {
            let value = range.map(|(_, index)| probe.model.parameters()[index]);
            let found = cache.equilibria(probe).map(|found| found.states.clone());
            let excluded = cache.excluded_equilibria(probe).map(|states| states.to_vec());
            // The trials of a theorem have already covered the default search region.
            let found = found.ok().filter(|_| !setup.is_random_draw);
            for state in [found.unwrap_or_default(), excluded.unwrap_or_default()].concat() {
                let known = match value {
                    Some(value) => followed.iter().flat_map(|own| own.states_at(value)).collect(),
                    None => Vec::from_iter(
                        chosen.filter(|own| own.warning.is_none()).map(|own| own.state.clone()),
                    ),
                };
                if known.iter().any(|known| is_same_state(&probe.model, known, &state)) {
                    continue;
                }
                tried += 1;
                if tried > MAX_OTHER_EQUILIBRIA {
                    return judgement.with_open_reading(
                        "The claim may be about an equilibrium that was not tested; name one with \
                         `near`.",
                    );
                }
                let pinned = if range.is_some() { probe } else { setup }.with_near(&state);
                followed.extend(range.and_then(|(vary, _)| cache.branch(&pinned, vary).ok()));
                let choice = equilibrium_choice(
                    &probe.model,
                    &state,
                    range.map(|own| own.0.name()).zip(value),
                );
                judgement = judgement.with_alternative(choice, self.judge_in(&pinned, context));
            }
        }
        judgement
    }

    /// Returns a caveat for a claim over a range if the whole branch lies on the boundary (where a
    /// population is zero), or if it ends where a state that is only assumed non-negative reaches
    /// zero.
    fn range_caveat(
        &self,
        JudgeContext { setup, cache, .. }: JudgeContext<'_>,
        chosen: &ChosenEquilibrium,
    ) -> Option<String> {
        let EquilibriumSource::StartOf(vary) = self.equilibrium_source(setup)? else { return None };
        let branch = cache.branch(setup, vary).ok()?;
        let is_boundary =
            |point: &stability::BranchPoint| is_on_boundary(&setup.model, &point.state);
        if setup.near.is_none()
            && is_on_boundary(&setup.model, &chosen.state)
            && branch.points().iter().all(is_boundary)
        {
            return Some(format!(
                "The claim fails at the boundary equilibrium {}. An interior one may exist in a \
                 part of the range that was not searched; name the one that is meant with `near`.",
                format_state(&chosen.state)
            ));
        }
        let proved = setup.model.proved_non_negative(&[vary.parameter_range(&setup.model).ok()?]);
        branch.endings().iter().find_map(|ending| match *ending {
            Ending::LeavesPositive(state)
                if !(proved[state] || setup.model.declares_populations()) =>
            {
                Some(format!(
                    "The equilibrium is continued only until `{}` reaches zero, but that state is \
                     only assumed to be non-negative; declare the non-negative states with \
                     `positive` in the model.",
                    setup.model.state_names()[state]
                ))
            }
            _ => None,
        })
    }

    /// Returns a caveat if the result relies on a declared period of the equations that is not
    /// proved.
    fn period_caveat(&self, model: &Model) -> Option<String> {
        let is_a_run =
            matches!(self, Self::Behaviour(..) | Self::Fate(_) | Self::Transition { .. })
                || matches!(
                    self.measure(),
                    Measure::Trajectory(_) | Measure::Ensemble(_) | Measure::Fit(_)
                );
        (model.period().is_some() && !is_a_run && !model.has_proved_period())
            .then(|| "The equations could not be proved to repeat with the declared period.".into())
    }
}

/// Returns whether two equilibria agree to about six digits in every state.
fn is_same_state(model: &Model, first: &[f64], second: &[f64]) -> bool {
    let scales = &model.scales().states;
    let is_near =
        |i: usize| (first[i] - second[i]).abs() <= 1e-6 * first[i].abs() + 1e-12 * scales[i];
    (0..first.len()).all(is_near)
}

/// Describes the reading that selects the equilibrium `state`. For a claim over a range, `at` has
/// the name of the varied parameter and its value at that equilibrium.
fn equilibrium_choice(model: &Model, state: &[f64], at: Option<(&str, f64)>) -> ReadingChoice {
    let entry = |(name, &x): (&String, &f64)| format!("{name} = {}", rounded(x, 6));
    let entries = Vec::from_iter(model.declared_states().iter().zip(state).map(entry));
    let near = format!("near = {{ {} }}", entries.join(", "));
    match at.map(|(name, value)| format!("{name} = {}", rounded(value, 6))) {
        None => ReadingChoice::new(format!("at the equilibrium {}", format_state(state)), near),
        Some(at) => ReadingChoice::new(
            format!("for the equilibrium that is {} at {at}", format_state(state)),
            format!("{near}, set = {{ {at} }}"),
        ),
    }
}

/// Adds the analysis's warnings about the equilibrium to the evidence. If the quadrature of a
/// distributed delay is inaccurate there, the verdict becomes inconclusive.
fn with_equilibrium_warnings(
    judgement: Judgement,
    model: &Model,
    chosen: &ChosenEquilibrium,
) -> Judgement {
    let Some(model) = model.constrained(&[]).ok().filter(|_| chosen.value.is_none()) else {
        return judgement;
    };
    let is_inexact = model.quadrature_error(model.parameters(), &chosen.state)
        > analysis::ACCEPTABLE_QUADRATURE_ERROR;
    equilibrium_warnings(&model, &chosen.state).into_iter().fold(judgement, |judgement, warning| {
        match is_inexact {
            true => judgement.inconclusive(format!("The result is unreliable: {warning}.")),
            false => judgement.with_note(format!("The equilibrium {warning}.")),
        }
    })
}
