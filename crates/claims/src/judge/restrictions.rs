//! Keeps a refutation from resting on a restriction that the claim did not ask for: the default
//! region, an assumed sign, an imposed simplex, or a period that is not proved.

use super::{Inquiry, Judgement, Place, Question};
use crate::Verdict;
use crate::printed::tuple;
use crate::setup::Setup;
use crate::subject::Subject;
use analysis::{doubts_at, is_on_boundary};
use dde_core::{Model, Transformation};
use stability::Ending;

/// A claim is tried at so many of the equilibria outside the region.
const MAX_EXCLUDED: usize = 8;

impl Question {
    /// The judgement without a refutation that rests on such a restriction. `subject` is the
    /// equilibrium that it is about, if there is one.
    pub(super) fn doubting_restrictions(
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
        if judgement.verdict != Verdict::Refuted {
            return judgement;
        }
        let doubt = self
            .doubt_of_simplex(inquiry, subject)
            .or_else(|| self.doubt_of_region(inquiry, subject?))
            .or_else(|| self.doubt_of_range(inquiry, subject?))
            .or_else(|| self.doubt_of_period(&inquiry.setup.model));
        match doubt {
            Some(doubt) => judgement.undecided(doubt),
            None => judgement,
        }
    }

    fn holds_in(&self, setup: &Setup, inquiry: Inquiry<'_>) -> bool {
        let judgement = self.judge_plainly(Inquiry { setup, thorough: false, ..inquiry });
        matches!(judgement.verdict, Verdict::Confirmed | Verdict::Close)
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
        self.holds_in(&free, inquiry).then(|| {
            format!(
                "That is within the simplex {simplex}, on which the history lies. With \
                 disturbances off it, the claim holds."
            )
        })
    }

    fn doubt_of_region(&self, inquiry: Inquiry<'_>, subject: &Subject) -> Option<String> {
        let start = self.start(inquiry.setup).filter(|start| start.near.is_none())?;
        let excluded = inquiry.cache.excluded(&start).ok()?;
        let mut others =
            excluded.iter().filter(|state| **state != subject.state).take(MAX_EXCLUDED);
        let other = others.find(|state| self.holds_in(&inquiry.setup.pinned(state), inquiry))?;
        Some(format!(
            "The claim holds at the equilibrium {}, which lies outside the region that is searched \
             by default; say which is meant with `near`, or with `positive` in the model.",
            tuple(other)
        ))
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
