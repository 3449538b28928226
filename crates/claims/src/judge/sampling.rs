//! Theorems, tried on seeded random parameters.

use super::measure::stateless;
use super::test::{Reading, Test};
use super::{Inquiry, Judgement, Question, Verdict};
use crate::cache::Cache;
use crate::printed::tuple;
use crate::setup::Setup;
use crate::subject::{candidates, carried, changes_sign};
use analysis::is_on_boundary;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rayon::prelude::*;

/// At most this many draws are made for each trial that is asked for.
const DRAWS_PER_TRIAL: usize = 50;

/// A parameter, or a state's constant history, that is drawn from a range.
#[derive(Clone, Debug)]
pub(crate) struct Draw {
    pub(crate) name: String,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Hypothesis {
    pub(crate) text: String,
    pub(crate) test: Test,
}

#[derive(Clone, Debug)]
pub(crate) struct Sampling {
    pub(crate) draws: Vec<Draw>,
    pub(crate) given: Vec<Hypothesis>,
    pub(crate) trials: usize,
    pub(crate) seed: u64,
}

enum Outcome {
    /// The hypothesis with this index fails, or there is no equilibrium to test it at.
    Outside(usize),
    /// The verdict, and what it is about.
    Judged(Box<(Judgement, Setup)>),
    /// It fails only at an equilibrium that may not be meant, as a state is negative there.
    FailsWhereNegative(Box<Setup>),
}

impl Outcome {
    /// The outcome at an equilibrium that may not be meant, where a failure decides nothing.
    fn where_negative(self) -> Self {
        match self {
            Self::Judged(trial) => match trial.0.verdict {
                Verdict::Confirmed => Self::Judged(trial),
                Verdict::Inconclusive => Self::Outside(0),
                _ => Self::FailsWhereNegative(Box::new(trial.1)),
            },
            other => other,
        }
    }
    /// Of the outcomes at several equilibria, the one of the highest rank counts.
    fn rank(&self) -> (usize, usize) {
        match self {
            Self::Outside(index) => (0, *index),
            Self::Judged(trial) => match trial.0.verdict {
                Verdict::Confirmed => (1, 0),
                Verdict::Inconclusive => (2, 0),
                _ => (4, 0),
            },
            Self::FailsWhereNegative(_) => (3, 0),
        }
    }
}

/// The trials so far, none of which failed.
#[derive(Default)]
struct Tally {
    passed: usize,
    undecided: usize,
    /// The last hypothesis that any draw got to.
    furthest: usize,
    last_doubt: String,
    /// Whether a trial was at an equilibrium that `near` names.
    has_named_state: bool,
    /// The first draw that fails at a negative equilibrium, and its setup.
    negative_failure: Option<(usize, Box<Setup>)>,
}

impl Draw {
    /// Values have four digits, so that a counterexample can be typed exactly.
    fn value(&self, fraction: f64) -> f64 {
        let Self { low, high, .. } = *self;
        let value = if low > 0.0 {
            low * (high / low).powf(fraction)
        } else {
            low + (high - low) * fraction
        };
        format!("{value:.3e}").parse().unwrap_or(value).clamp(low, high)
    }
}

impl Hypothesis {
    /// Whether it cites what the claim measures, such as the frequency of a Hopf point.
    fn is_measured(&self, setup: &Setup) -> bool {
        let own = setup.names().len();
        self.test.variables().into_iter().any(|name| name >= own)
    }

    fn needs_state(&self, setup: &Setup) -> bool {
        !self.is_measured(setup)
            && self.test.variables().into_iter().any(|name| setup.needs_state(name))
    }
}

impl Sampling {
    /// The setup of one draw, and its values. Each draw has its own stream, so that threads do
    /// not matter.
    fn draw(&self, base: &Setup, number: usize) -> (Setup, String) {
        let mut random = Pcg64::seed_from_u64(self.seed << 32 | number as u64);
        let mut setup = Setup { is_drawn: true, ..base.clone() };
        let mut values = Vec::new();
        for draw in &self.draws {
            let (name, value) = (&draw.name, draw.value(random.random()));
            let model = setup
                .model
                .with(name, value)
                .or_else(|_| setup.model.with_state_history(name, value));
            setup.model = model.unwrap_or(setup.model);
            values.push(format!("{name}={value}"));
        }
        (setup, values.join(", "))
    }

    fn try_once(&self, base: &Setup, setup: &Setup, question: &Question) -> Outcome {
        let cache = &Cache::default();
        let is_plain = |given: &&Hypothesis| !given.needs_state(setup) && !given.is_measured(setup);
        let reading = stateless(setup);
        if let Some(index) =
            self.given.iter().take_while(is_plain).position(|given| !given.test.is_met(&reading))
        {
            return Outcome::Outside(index);
        }
        let needs_state = self.given.iter().any(|given| given.needs_state(setup));
        let start = question.start(setup);
        // The equilibria are those of the draw where the hypotheses cite one, and else those that
        // the question starts from.
        let anchor = if needs_state { Some(setup) } else { start.as_ref() };
        let found =
            anchor.filter(|_| setup.near.is_none()).and_then(|at| cache.equilibria(at).ok());
        let states = found.map_or(Vec::new(), |found| candidates(&setup.model, &found));
        let (Some(anchor), 2..) = (anchor, states.len()) else {
            let subject = needs_state.then(|| cache.subject(setup).ok()).flatten();
            let state = subject
                .filter(|subject| subject.doubt.is_none())
                .map(|subject| subject.state.clone());
            return self.try_at(base, setup, state.as_deref(), question, cache);
        };
        let at_each = states.iter().map(|state| {
            let pinned = match &start {
                Some(start) => carried(anchor, state, start).map(|state| setup.pinned(&state)),
                None => Some(setup.clone()),
            };
            let outcome = pinned.map_or(Outcome::Outside(0), |pinned| {
                self.try_at(base, &pinned, Some(state), question, cache)
            });
            let counts = setup.model.declares_populations() || !changes_sign(&setup.model, state);
            if counts { outcome } else { outcome.where_negative() }
        });
        at_each.max_by_key(Outcome::rank).unwrap_or(Outcome::Outside(0))
    }

    /// The trial of a setup, whose equilibrium is `state` where that is known.
    fn try_at(
        &self,
        base: &Setup,
        setup: &Setup,
        state: Option<&[f64]>,
        question: &Question,
        cache: &Cache,
    ) -> Outcome {
        let inquiry = Inquiry { setup, cache, thorough: false };
        let reading = state.map_or_else(|| stateless(setup), |state| Reading::at(setup, state));
        let is_met = |given: &Hypothesis| match given.is_measured(setup) {
            true => {
                let measured = Question::Measured(question.measure().clone(), given.test.clone());
                measured.judge(inquiry).verdict == Verdict::Confirmed
            }
            false => given.test.is_met(&reading),
        };
        if let Some(index) = self.given.iter().position(|given| !is_met(given)) {
            return Outcome::Outside(index);
        }
        let mut trial = question.judge(inquiry);
        let is_on_edge =
            |state: &Vec<f64>| setup.near.is_none() && is_on_boundary(&setup.model, state);
        let has_lost_its_subject = trial.verdict != Verdict::Confirmed
            && trial.state.as_ref().is_some_and(is_on_edge)
            && cache.subject(base).is_ok_and(|own| !is_on_boundary(&base.model, &own.state));
        if has_lost_its_subject {
            trial = trial.undecided("The interior equilibrium does not exist for these values.");
        }
        Outcome::Judged(Box::new((trial, setup.clone())))
    }

    pub(crate) fn judge(&self, base: &Setup, question: &Question) -> Judgement {
        let most = self.trials * DRAWS_PER_TRIAL;
        // What a batch computes after the last trial that counts is wasted, so batches are small.
        let size = 2 * rayon::current_num_threads();
        let outcomes = (0..most).step_by(size).flat_map(|first| {
            let batch = (first..most.min(first + size)).into_par_iter();
            let attempt =
                |number| (number, self.try_once(base, &self.draw(base, number).0, question));
            batch.map(attempt).collect::<Vec<_>>()
        });
        let mut tally = Tally::default();
        for (number, outcome) in outcomes {
            match outcome {
                Outcome::Outside(index) => tally.furthest = tally.furthest.max(index),
                Outcome::FailsWhereNegative(setup) => {
                    tally.undecided += 1;
                    tally.negative_failure.get_or_insert((number, setup));
                }
                Outcome::Judged(trial) => match *trial {
                    (Judgement { verdict: Verdict::Confirmed, state, .. }, _) => {
                        tally.passed += 1;
                        tally.has_named_state |= state.is_some() && base.near.is_some();
                    }
                    (Judgement { verdict: Verdict::Inconclusive, detail, .. }, _) => {
                        tally.undecided += 1;
                        tally.last_doubt = detail;
                    }
                    (_, setup) => {
                        return counterexample(&setup, question, &self.draw(base, number).1);
                    }
                },
            }
            if tally.passed + tally.undecided == self.trials {
                break;
            }
        }
        match tally.negative_failure {
            Some((number, setup)) => counterexample(&setup, question, &self.draw(base, number).1)
                .undecided(
                    "It fails only where a state is negative; say with `positive` in the model \
                     whether such equilibria count.",
                ),
            None => self.without_counterexample(tally),
        }
    }

    fn without_counterexample(&self, tally: Tally) -> Judgement {
        let Tally { passed, undecided, .. } = tally;
        if passed + undecided == 0 {
            let draws = self.trials * DRAWS_PER_TRIAL;
            let culprit = self.given.get(tally.furthest).map_or("", |given| &given.text);
            return Judgement::new(Verdict::Inconclusive, "hypotheses never hold").undecided(format!(
                "In {draws} draws, `{culprit}` never held together with the hypotheses before it."
            ));
        }
        let mut judgement =
            Judgement::whether(true, format!("no counterexample in {passed} trials"));
        judgement.certificate = Err("it rests on random trials".into());
        judgement.is_sampled = true;
        if undecided > passed {
            let last = tally.last_doubt;
            return judgement
                .undecided(format!("{undecided} trials could not be judged. The last: {last}"));
        }
        let others = if undecided > 0 {
            format!("; {undecided} more could not be judged")
        } else {
            String::new()
        };
        let scope = if tally.has_named_state {
            "It is tried at the one equilibrium that `near` names."
        } else {
            ""
        };
        judgement
            .noting(format!(
                "No counterexample in {passed} seeded random trials, which is evidence and not \
                 proof{others}."
            ))
            .noting(scope)
    }
}

/// The failed trial, judged again with second methods.
fn counterexample(setup: &Setup, question: &Question, values: &str) -> Judgement {
    let trial = question.judge(Inquiry { setup, cache: &Cache::default(), thorough: true });
    let place =
        trial.state.as_ref().map(|state| format!(" at {}", tuple(state))).unwrap_or_default();
    let mut judgement = Judgement::whether(false, "counterexample")
        .noting(format!(
            "At {values} the hypotheses hold, and the result{place} is: {}.",
            trial.found
        ))
        .noting(&trial.detail);
    judgement.state = trial.state;
    judgement.certificate =
        Err("the hypotheses at the counterexample are checked in floating point".into());
    match trial.verdict {
        Verdict::Inconclusive | Verdict::Confirmed => {
            judgement.undecided("A closer look did not bear it out.")
        }
        _ => judgement,
    }
}
