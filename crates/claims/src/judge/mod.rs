//! Verdicts on claims.

mod alternatives;
mod behaviour;
mod count;
mod cycles;
mod ensemble;
mod hopf;
mod measure;
mod periodic;
mod restrictions;
mod sampling;
mod scaling;
mod second_methods;
mod special;
mod stability;
mod test;
mod trajectory;
mod transition;
mod turing;

pub(crate) use behaviour::{Behaviour, PeakCount};
pub(crate) use count::Counted;
pub(crate) use cycles::Occurrence;
pub(crate) use ensemble::{Sample, Statistic};
pub(crate) use hopf::Crossing;
pub(crate) use measure::Measure;
pub(crate) use sampling::{Draw, Hypothesis, Sampling};
pub(crate) use scaling::Scaling;
pub(crate) use special::Special;
pub(crate) use stability::Span;
pub(crate) use test::{Check, Test};
pub(crate) use trajectory::Probe;

use crate::cache::Cache;
use crate::printed::Printed;
use crate::setup::Setup;
use crate::subject::Subject;
use crate::{ComputeError, Verdict};
use ::stability::Vary;
use analysis::text::rounded;
use certify::Interval;
use dde_core::Feature;
use std::sync::Arc;

/// A verdict and its grounds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Judgement {
    /// The verdict.
    pub verdict: Verdict,
    /// The computed value, where the claim is one real number and there is one.
    pub value: Option<f64>,
    /// What was found, in a few words or as that number.
    pub found: String,
    /// The evidence: second methods, a counterexample, or why it is inconclusive.
    pub detail: String,
    /// The part of that evidence which says why it is inconclusive.
    #[doc(hidden)]
    pub reason: Option<String>,
    /// Why a number is only close, where the paper's own rounding reproduces it.
    pub cause: Option<String>,
    /// The state that it was judged at: the equilibrium, for a range the one at its start or at the
    /// Hopf point, or the end of a trajectory. `None` where no one state is meant.
    pub state: Option<Vec<f64>>,
    /// A proved enclosure of the value.
    pub enclosure: Option<Interval>,
    /// `Ok` if interval arithmetic alone decides the verdict, and otherwise why it does not.
    pub certificate: Result<(), String>,
    /// The keys that would state the reading under which the claim fits, such as `point = 2`, where
    /// that is not the default reading.
    pub settled_by: Option<String>,
    /// Whether it is confirmed only in that random trials found no counterexample.
    pub is_sampled: bool,
    /// The judgement under the default reading, where another reading has taken its place.
    pub(crate) by_default: Option<Box<Judgement>>,
    /// The other readings, until they are weighed.
    alternatives: Vec<alternatives::Alternative>,
    /// Whether the claim is about nothing in this reading, as there is no such point or equilibrium.
    has_no_object: bool,
}

impl Judgement {
    fn new(verdict: Verdict, found: impl Into<String>) -> Self {
        let certificate = Err("it rests on numerical evidence".into());
        Self {
            verdict,
            value: None,
            found: found.into(),
            detail: String::new(),
            reason: None,
            cause: None,
            state: None,
            enclosure: None,
            certificate,
            settled_by: None,
            is_sampled: false,
            by_default: None,
            alternatives: Vec::new(),
            has_no_object: false,
        }
    }

    /// The verdict in words for a reader. A theorem that survived its trials is not called confirmed.
    pub fn label(&self) -> String {
        match self.is_sampled {
            true => "no counterexample".into(),
            false => self.verdict.to_string(),
        }
    }

    /// The same evidence with another verdict, and whether that is proved.
    pub(crate) fn overruled(self, verdict: Verdict, certificate: Result<(), String>) -> Self {
        Self { verdict, certificate, ..self }
    }

    fn whether(holds: bool, found: impl Into<String>) -> Self {
        Self::new(if holds { Verdict::Confirmed } else { Verdict::Refuted }, found)
    }

    fn of_number(verdict: Verdict, value: f64) -> Self {
        Self { value: Some(value), ..Self::new(verdict, rounded(value, 11)) }
    }

    fn at(self, state: &[f64]) -> Self {
        Self { state: Some(state.to_vec()), ..self }
    }

    /// Adds a sentence of evidence.
    pub(crate) fn noting(mut self, evidence: impl AsRef<str>) -> Self {
        self.detail = format!("{} {}", self.detail, evidence.as_ref()).trim().into();
        self
    }

    pub(crate) fn undecided(self, reason: impl AsRef<str>) -> Self {
        Self {
            verdict: Verdict::Inconclusive,
            reason: Some(reason.as_ref().into()),
            is_sampled: false,
            certificate: Err("there is no verdict to prove".into()),
            ..self
        }
        .noting(reason)
    }

    /// Records the verdict that a proof gives. If floating point gave another, neither stands.
    fn proved(self, verdict: Result<Verdict, String>) -> Self {
        match verdict {
            Ok(verdict) if verdict != self.verdict => self.undecided(format!(
                "Interval arithmetic says {verdict}, and floating point does not."
            )),
            verdict => Self { certificate: verdict.map(drop), ..self },
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Question {
    /// Something is measured, and a number or a condition is tested on it.
    Measured(Measure, Test),
    /// Whether the equilibrium is stable, stretch by stretch.
    Stability(Span, Vec<bool>),
    /// What a simulation does, with the time at which to look first.
    Behaviour(Behaviour, Option<f64>),
    /// Whether there is a cycle, of this stability or of any.
    Orbit { stable: Option<bool>, vary: Option<Vary> },
    /// The value at which one behaviour gives way to another.
    Transition { vary: Vary, sides: [Behaviour; 2], printed: Printed, horizon: Option<f64> },
}

/// What a question is asked of.
#[derive(Clone, Copy)]
pub(crate) struct Inquiry<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) cache: &'a Cache,
    /// Whether to seek proofs and second methods, which the trials of a theorem go without.
    pub(crate) thorough: bool,
}

/// Where the equilibrium that a question is about is chosen.
enum Place<'a> {
    Here,
    /// Where the parameter with this index is zero.
    WithoutDelay(usize),
    StartOf(&'a Vary),
}

impl Inquiry<'_> {
    fn equilibrium(self) -> Result<Vec<f64>, ComputeError> {
        Ok(self.cache.subject(self.setup)?.state.clone())
    }
}

impl Question {
    /// What it measures, or for any other question the equilibrium.
    pub(crate) fn measure(&self) -> &Measure {
        static AT_EQUILIBRIUM: Measure = Measure::Equilibrium { counts_zero_roots: None };
        if let Self::Measured(measure, _) = self { measure } else { &AT_EQUILIBRIUM }
    }

    pub(crate) fn judge(&self, inquiry: Inquiry<'_>) -> Judgement {
        if !inquiry.setup.model.has(Feature::Noise)
            || matches!(self.measure(), Measure::Ensemble(_))
        {
            return self.judge_as_written(inquiry);
        }
        let setup = &Setup { model: inquiry.setup.model.without_noise(), ..inquiry.setup.clone() };
        let judgement = self.judge_as_written(Inquiry { setup, ..inquiry });
        match self {
            Self::Measured(measure, _) if !matches!(measure, Measure::Trajectory(_)) => {
                judgement.noting("The noise is left out.")
            }
            _ => judgement.undecided(
                "That is without the noise, which may change it; write noise = \
            false if that is meant.",
            ),
        }
    }

    fn judge_as_written(&self, inquiry: Inquiry<'_>) -> Judgement {
        let judgement = self.judge_plainly(inquiry);
        let printed = match self {
            Self::Measured(_, test) => test.printed(),
            Self::Transition { printed, .. } => Some(printed),
            _ => None,
        };
        self.without_restrictions(inquiry, self.subject(inquiry).as_deref(), judgement)
            .settled(printed)
    }

    /// The judgement within the region, the signs and the simplices that the analyses choose.
    fn judge_plainly(&self, inquiry: Inquiry<'_>) -> Judgement {
        let is_periodic = inquiry.setup.model.period().is_some();
        let judged: Result<Judgement, ComputeError> = match self {
            Self::Stability(Span::Here, pattern) if is_periodic => {
                periodic::judge_stability(inquiry.setup, pattern.first().copied())
            }
            Self::Orbit { stable, .. } if is_periodic => {
                periodic::judge_stability(inquiry.setup, *stable)
            }
            Self::Measured(measure, test) => measure.judge(inquiry, test),
            Self::Stability(span, pattern) => span.judge(inquiry, pattern),
            Self::Behaviour(behaviour, horizon) => behaviour.judge(inquiry, *horizon),
            Self::Orbit { stable, vary } => cycles::judge_orbit(inquiry, *stable, vary.as_ref()),
            Self::Transition { vary, sides, printed, horizon } => {
                transition::judge(inquiry, vary, *sides, printed, *horizon)
            }
        };
        let judgement = judged.unwrap_or_else(|error| {
            let failed = Judgement::new(Verdict::Inconclusive, "not computed");
            Judgement { has_no_object: true, ..failed.undecided(format!("Not computed: {error}.")) }
        });
        let Some(subject) = self.subject(inquiry) else { return judgement };
        let state = judgement.state.clone().or_else(|| Some(subject.state.clone()));
        let mut judgement = Judgement { state, ..judgement };
        if inquiry.thorough {
            judgement = judgement.noting(held_quantities(&inquiry.setup.model));
        }
        match &subject.doubt {
            Some(doubt) => Judgement { alternatives: Vec::new(), ..judgement }.undecided(doubt),
            None => judgement,
        }
    }

    /// The equilibrium that it is asked of, if it is asked of one and that can be found.
    fn subject(&self, Inquiry { setup, cache, .. }: Inquiry<'_>) -> Option<Arc<Subject>> {
        match self.place(setup)? {
            Place::StartOf(vary) => cache.subject_over(setup, vary).ok(),
            _ => cache.subject(&self.start(setup)?).ok(),
        }
    }

    /// The place of the parameter that it runs through, if there is one.
    pub(crate) fn varied(&self, setup: &Setup) -> Option<usize> {
        match (self, self.place(setup)) {
            (Self::Transition { vary, .. }, _) | (_, Some(Place::StartOf(vary))) => {
                vary.index(&setup.model).ok()
            }
            (_, Some(Place::WithoutDelay(index))) => Some(index),
            _ => None,
        }
    }

    /// The setup at which its equilibrium is chosen, if it is asked of one.
    fn start(&self, setup: &Setup) -> Option<Setup> {
        Some(match self.place(setup)? {
            Place::Here => setup.clone(),
            Place::WithoutDelay(index) => setup.at(index, 0.0),
            Place::StartOf(vary) => setup.at(vary.index(&setup.model).ok()?, vary.low()),
        })
    }

    fn place(&self, setup: &Setup) -> Option<Place<'_>> {
        match self {
            Self::Measured(Measure::Equilibrium { .. }, test) => {
                let needs_state = test.variables().into_iter().any(|name| setup.needs_state(name));
                needs_state.then_some(Place::Here)
            }
            Self::Measured(Measure::Count(Counted::UnstableRoots), _)
            | Self::Stability(Span::Here, _) => Some(Place::Here),
            Self::Behaviour(Behaviour::Converges, _) if setup.near.is_some() => Some(Place::Here),
            Self::Stability(Span::EveryDelay(name), _) => {
                setup.model.parameter_index(name).ok().map(Place::WithoutDelay)
            }
            Self::Measured(measure, _) => measure.range().map(Place::StartOf),
            Self::Stability(Span::Range(vary), _) | Self::Orbit { vary: Some(vary), .. } => {
                Some(Place::StartOf(vary))
            }
            Self::Behaviour(..) | Self::Orbit { .. } | Self::Transition { .. } => None,
        }
    }
}

/// A sentence on the conserved quantities, or none.
fn held_quantities(model: &dde_core::Model) -> String {
    let held = model.conserved().unwrap_or_default().into_iter();
    let held: Vec<String> =
        held.map(|held| format!("{} = {}", held.quantity, rounded(held.value, 7))).collect();
    match held.is_empty() {
        true => String::new(),
        false => format!("Conserved, and held as in the history: {}.", held.join("; ")),
    }
}
