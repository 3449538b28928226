//! Theorems, tried on seeded random parameters.

use super::measure::stateless;
use super::test::{Reading, holds};
use super::{Inquiry, Judgement, Question, Verdict};
use crate::cache::Cache;
use crate::setup::Setup;
use analysis::is_on_boundary;
use model_file::internal::Comparison;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rayon::prelude::*;

/// At most this many draws are made for each trial that is asked for.
const DRAWS_PER_TRIAL: usize = 50;
const BATCH: usize = 32;

/// A parameter, or a state's constant history, that is drawn from a range.
#[derive(Clone, Debug)]
pub(crate) struct Draw {
    pub(crate) name: String,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Sampling {
    pub(crate) draws: Vec<Draw>,
    /// The hypotheses, each with its text.
    pub(crate) given: Vec<(String, Vec<Comparison>)>,
    pub(crate) trials: usize,
    pub(crate) seed: u64,
}

enum Outcome {
    /// The hypothesis with this index fails; past the last, there is no equilibrium to test it at.
    Outside(usize),
    Judged(Judgement),
}

impl Sampling {
    /// The setup of one draw, and its values. Each draw has its own stream, so that threads do
    /// not matter, and values have four digits, so that a counterexample can be typed exactly.
    fn draw(&self, base: &Setup, number: usize) -> (Setup, String) {
        let (mut random, mut setup) = (
            Pcg64::seed_from_u64(self.seed << 32 | number as u64),
            Setup { is_drawn: true, ..base.clone() },
        );
        let mut values = Vec::new();
        for Draw { name, low, high } in &self.draws {
            let fraction: f64 = random.random();
            let value = if *low > 0.0 {
                low * (high / low).powf(fraction)
            } else {
                low + (high - low) * fraction
            };
            let value = format!("{value:.3e}").parse().unwrap_or(value).clamp(*low, *high);
            setup.model = setup
                .model
                .with(name, value)
                .or_else(|_| setup.model.with_state_history(name, value))
                .unwrap_or(setup.model);
            values.push(format!("{name}={value}"));
        }
        (setup, values.join(", "))
    }

    fn try_once(&self, base: &Setup, setup: &Setup, question: &Question) -> Outcome {
        let cache = &Cache::default();
        let (mut reading, mut has_state) = (stateless(setup), false);
        for (index, (_, comparisons)) in self.given.iter().enumerate() {
            if !has_state
                && comparisons
                    .iter()
                    .flat_map(Comparison::variables)
                    .any(|name| setup.needs_state(name))
            {
                let Some(subject) =
                    cache.subject(setup).ok().filter(|subject| subject.doubt.is_none())
                else {
                    return Outcome::Outside(self.given.len());
                };
                (reading, has_state) = (Reading::at(setup, &subject.state), true);
            }
            if !comparisons.iter().all(|comparison| holds(comparison, &reading) == Some(true)) {
                return Outcome::Outside(index);
            }
        }
        let trial = question.judge(Inquiry { setup, cache, thorough: false });
        let is_on_edge =
            |state: &Vec<f64>| setup.near.is_none() && is_on_boundary(&setup.model, state);
        let has_lost_its_subject = trial.verdict != Verdict::Confirmed
            && trial.state.as_ref().is_some_and(is_on_edge)
            && cache.subject(base).is_ok_and(|own| !is_on_boundary(&base.model, &own.state));
        Outcome::Judged(match has_lost_its_subject {
            true => trial.undecided("The interior equilibrium does not exist for these values."),
            false => trial,
        })
    }

    pub(super) fn judge(&self, base: &Setup, question: &Question) -> Judgement {
        let (mut passed, mut undecided, mut furthest, mut last_doubt) = (0, 0, 0, String::new());
        let most = self.trials * DRAWS_PER_TRIAL;
        let outcomes = (0..most).step_by(BATCH).flat_map(|first| {
            let batch = (first..most.min(first + BATCH)).into_par_iter();
            batch
                .map(|number| (number, self.try_once(base, &self.draw(base, number).0, question)))
                .collect::<Vec<_>>()
        });
        for (number, outcome) in outcomes {
            match outcome {
                Outcome::Outside(index) => furthest = furthest.max(index % self.given.len().max(1)),
                Outcome::Judged(trial) if trial.verdict == Verdict::Confirmed => passed += 1,
                Outcome::Judged(trial) if trial.verdict == Verdict::Inconclusive => {
                    (undecided, last_doubt) = (undecided + 1, trial.detail)
                }
                Outcome::Judged(_) => return self.counterexample(base, question, number),
            }
            if passed + undecided == self.trials {
                break;
            }
        }
        let found = Judgement::whether(true, format!("no counterexample in {passed} trials"));
        let judgement = Judgement { certificate: Err("it rests on random trials".into()), ..found };
        match (passed, undecided) {
            (0, 0) => {
                let culprit = self.given.get(furthest).map_or("", |given| &given.0);
                Judgement::new(Verdict::Inconclusive, "hypotheses never hold").undecided(format!(
                    "In {most} draws, \
                     `{culprit}` never held together with the hypotheses before it."
                ))
            }
            _ if undecided > passed => judgement.undecided(format!(
                "{undecided} trials could not be judged. The last: {last_doubt}"
            )),
            (_, 0) => judgement.noting(format!(
                "No counterexample in {passed} seeded random trials, which is evidence and \
                 not proof."
            )),
            _ => judgement.noting(format!(
                "No counterexample in {passed} seeded random trials, which is evidence and \
                 not proof; {undecided} more could not be judged."
            )),
        }
    }

    /// The failed draw, judged again with second methods.
    fn counterexample(&self, base: &Setup, question: &Question, number: usize) -> Judgement {
        let (setup, values) = self.draw(base, number);
        let trial =
            question.judge(Inquiry { setup: &setup, cache: &Cache::default(), thorough: true });
        let judgement =
            Judgement { state: trial.state.clone(), ..Judgement::whether(false, "counterexample") }
                .noting(format!(
                    "At {values} the hypotheses hold, and the result is: {}.",
                    trial.found
                ))
                .noting(&trial.detail);
        match trial.verdict {
            Verdict::Inconclusive => judgement.undecided("A closer look did not bear it out."),
            _ => Judgement {
                certificate: Err(
                    "the hypotheses at the counterexample are checked in floating point".into(),
                ),
                ..judgement
            },
        }
    }
}
