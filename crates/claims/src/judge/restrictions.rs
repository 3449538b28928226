//! The readings of a claim without a restriction that it did not ask for: the default equilibrium
//! and region, an assumed sign, an imposed simplex, or a period that is not proved.

use super::alternatives::Choice;
use super::{Inquiry, Judgement, Place, Question};
use crate::Verdict;
use crate::printed::tuple;
use crate::setup::Setup;
use crate::subject::{JUST_INSIDE, Subject};
use analysis::text::rounded;
use analysis::{doubts_at, is_on_boundary};
use dde_core::{Model, Transformation};
use stability::{Branch, Ending};
use std::sync::Arc;

/// A claim is tried at so many other equilibria.
const MAX_OTHERS: usize = 16;
/// The equilibria of a range are looked for at these fractions of it.
const RANGE_PROBES: [f64; 4] = [JUST_INSIDE, 0.35, 0.7, 1.0];

impl Question {
    /// The judgement with those readings as its alternatives. `subject` is the
    /// equilibrium that it is about, if there is one.
    pub(super) fn without_restrictions(
        &self,
        inquiry: Inquiry<'_>,
        subject: Option<&Subject>,
        judgement: Judgement,
    ) -> Judgement {
        let judgement = match subject.zip(self.start(inquiry.setup)) {
            Some((subject, start)) if inquiry.thorough => {
                noting_doubts(judgement, &start.model, subject)
            }
            _ => judgement,
        };
        if matches!(judgement.verdict, Verdict::Confirmed | Verdict::Close)
            || judgement.has_fitting_alternative()
        {
            return judgement;
        }
        let judgement = self.or_at_other_equilibria(inquiry, subject, judgement);
        if judgement.verdict != Verdict::Refuted {
            return judgement;
        }
        let doubt = self
            .doubt_of_simplex(inquiry, subject)
            .or_else(|| self.doubt_of_range(inquiry, subject?))
            .or_else(|| self.doubt_of_period(&inquiry.setup.model));
        doubt.into_iter().fold(judgement, Judgement::or_open)
    }

    fn judge_in(&self, setup: &Setup, inquiry: Inquiry<'_>) -> Judgement {
        self.judge_plainly(Inquiry { setup, thorough: false, ..inquiry })
    }

    fn doubt_of_simplex(&self, inquiry: Inquiry<'_>, subject: Option<&Subject>) -> Option<String> {
        let transformations = inquiry.setup.model.transformations().ok()?;
        let simplex = transformations.into_iter().find_map(|one| match one {
            Transformation::Simplex(equation) => Some(equation),
            _ => None,
        })?;
        let free =
            Setup { model: inquiry.setup.model.without_simplices(), ..inquiry.setup.clone() };
        let free = subject.map(|subject| free.pinned(&subject.state)).unwrap_or(free);
        let off_it = self.judge_in(&free, inquiry);
        let holds = matches!(off_it.verdict, Verdict::Confirmed | Verdict::Close);
        (holds || off_it.has_fitting_alternative()).then(|| {
            format!(
                "That is within the simplex {simplex}, on which the history lies. With \
                 disturbances off it, the claim holds."
            )
        })
    }

    /// Adds the judgement at each other equilibrium, unless `near` names one. A theorem has its own
    /// rule for that, and a claim about an orbit looks at the other equilibria itself.
    fn or_at_other_equilibria(
        &self,
        inquiry: Inquiry<'_>,
        subject: Option<&Subject>,
        mut judgement: Judgement,
    ) -> Judgement {
        let Inquiry { setup, cache, thorough } = inquiry;
        let is_open = setup.near.is_none() && !matches!(self, Self::Orbit { .. });
        let Some(start) = self.start(setup).filter(|_| is_open && thorough) else {
            return judgement;
        };
        let range = match self.place(setup) {
            Some(Place::StartOf(vary)) => vary.index(&setup.model).ok().map(|index| (vary, index)),
            _ => None,
        };
        let places = range.map_or(vec![start.clone()], |(vary, index)| {
            let at = |fraction| setup.at(index, vary.low() + fraction * (vary.high() - vary.low()));
            RANGE_PROBES.map(at).into()
        });
        let mut followed: Vec<Arc<Branch>> =
            Vec::from_iter(range.and_then(|(vary, _)| cache.branch(setup, vary).ok()));
        let mut tried = 0;
        for place in &places {
            let value = range.map(|(_, index)| place.model.parameters()[index]);
            let found = cache.equilibria(place).map(|found| found.states.clone());
            let excluded = cache.excluded(place).map(|states| states.to_vec());
            // The trials of a theorem have covered the default region.
            let found = found.ok().filter(|_| !setup.is_drawn);
            for state in [found.unwrap_or_default(), excluded.unwrap_or_default()].concat() {
                let known = match value {
                    Some(value) => followed.iter().flat_map(|own| own.states_at(value)).collect(),
                    None => Vec::from_iter(
                        subject.filter(|own| own.doubt.is_none()).map(|own| own.state.clone()),
                    ),
                };
                if known.iter().any(|known| is_same_state(&place.model, known, &state)) {
                    continue;
                }
                tried += 1;
                if tried > MAX_OTHERS {
                    return judgement.or_open(
                        "It may be meant of an equilibrium that was not tried; name one with \
                         `near`.",
                    );
                }
                let pinned = if range.is_some() { place } else { setup }.pinned(&state);
                followed.extend(range.and_then(|(vary, _)| cache.branch(&pinned, vary).ok()));
                let choice =
                    choice_of(&place.model, &state, range.map(|own| own.0.name()).zip(value));
                judgement = judgement.or_under(choice, self.judge_in(&pinned, inquiry));
            }
        }
        judgement
    }

    fn doubt_of_range(
        &self,
        Inquiry { setup, cache, .. }: Inquiry<'_>,
        subject: &Subject,
    ) -> Option<String> {
        let Place::StartOf(vary) = self.place(setup)? else { return None };
        let branch = cache.branch(setup, vary).ok()?;
        let is_boundary =
            |point: &stability::BranchPoint| is_on_boundary(&setup.model, &point.state);
        if setup.near.is_none()
            && is_on_boundary(&setup.model, &subject.state)
            && branch.points().iter().all(is_boundary)
        {
            return Some(format!(
                "That is at the boundary equilibrium {}. An interior one may exist in a part of the \
                 range that was not searched; name the one that is meant with `near`.",
                tuple(&subject.state)
            ));
        }
        let proved = setup.model.proved_non_negative(&[vary.span(&setup.model).ok()?]);
        branch.endings().iter().find_map(|ending| match *ending {
            Ending::LeavesPositive(state) if !(proved[state] || setup.model.declares_populations()) => Some(format!(
                "The equilibrium is followed only until `{}` reaches zero, and that state is only \
                 assumed to be a population; say whether it is with `positive` in the model.",
                setup.model.state_names()[state]
            )),
            _ => None,
        })
    }

    fn doubt_of_period(&self, model: &Model) -> Option<String> {
        let is_a_run = matches!(self, Self::Behaviour(..) | Self::Transition { .. })
            || matches!(
                self.measure(),
                super::Measure::Trajectory(_) | super::Measure::Ensemble(_)
            );
        (model.period().is_some() && !is_a_run && !model.has_proved_period())
            .then(|| "The equations could not be proved to repeat with the declared period.".into())
    }
}

fn is_same_state(model: &Model, first: &[f64], second: &[f64]) -> bool {
    let sizes = &model.sizes().states;
    let is_near =
        |i: usize| (first[i] - second[i]).abs() <= 1e-6 * first[i].abs() + 1e-12 * sizes[i];
    (0..first.len()).all(is_near)
}

/// The choice of an equilibrium, which in a range lies `at` one value of the parameter.
fn choice_of(model: &Model, state: &[f64], at: Option<(&str, f64)>) -> Choice {
    let entry = |(name, &x): (&String, &f64)| format!("{name} = {}", rounded(x, 6));
    let entries = Vec::from_iter(model.declared_states().iter().zip(state).map(entry));
    let near = format!("near = {{ {} }}", entries.join(", "));
    match at.map(|(name, value)| format!("{name} = {}", rounded(value, 6))) {
        None => Choice::new(format!("at the equilibrium {}", tuple(state)), near),
        Some(at) => Choice::new(
            format!("for the equilibrium that is {} at {at}", tuple(state)),
            format!("{near}, set = {{ {at} }}"),
        ),
    }
}

/// Adds what there is to say against the equilibrium. An inexact quadrature leaves no verdict.
fn noting_doubts(judgement: Judgement, model: &Model, subject: &Subject) -> Judgement {
    let Some(model) = model.holding(&[]).ok().filter(|_| subject.value.is_none()) else {
        return judgement;
    };
    let is_inexact =
        model.quadrature_error(model.parameters(), &subject.state) > analysis::QUADRATURE_ERROR;
    doubts_at(&model, &subject.state).into_iter().fold(judgement, |judgement, doubt| {
        match is_inexact {
            true => judgement.undecided(format!("But {doubt}.")),
            false => judgement.noting(format!("The equilibrium {doubt}.")),
        }
    })
}
