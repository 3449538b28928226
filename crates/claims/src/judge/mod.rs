//! Judges claims: computes what a claim is about, and returns a verdict with its evidence.
//!
//! A [`Question`] dispatches to one module for each kind of claim. That module judges the claim
//! under its default *reading*, which is one choice of point, equilibrium and convention, and
//! attaches the other readings that the paper file leaves open. [`alternatives`] then combines them
//! into one verdict. This file holds the two types that all those modules share: the
//! [`JudgeContext`] that they take and the [`Judgement`] that they return.

mod alternatives;
mod behaviour;
mod branch;
mod codimension_two;
mod count;
mod counterexample;
mod cycle_bifurcation;
mod ensemble;
mod fate;
mod fit;
mod floquet;
mod hopf;
mod measure;
mod orbit;
mod orbit_search;
mod periodic;
mod predicate;
mod proofs;
mod question;
mod sampling;
mod stability;
mod switch_function;
mod threshold;
mod trajectory;
mod transition;
mod turing;
mod valuation;
mod value;

pub(crate) use behaviour::{Behaviour, PeakConvention};
pub(crate) use codimension_two::CodimensionTwoQuery;
pub(crate) use count::Counted;
pub(crate) use counterexample::Hypothesis;
pub(crate) use cycle_bifurcation::CycleBifurcationQuery;
pub(crate) use ensemble::{EnsembleQuery, Statistic};
pub(crate) use fate::Fate;
pub(crate) use fit::FitQuery;
pub(crate) use hopf::{HopfQuery, Scaling};
pub(crate) use measure::Measure;
pub(crate) use predicate::{Check, Component, Part, Predicate};
pub(crate) use question::Question;
pub(crate) use sampling::{SampledRange, Sampling};
pub(crate) use stability::StabilityScope;
pub(crate) use threshold::ThresholdQuery;
pub(crate) use trajectory::TrajectoryQuery;
pub(crate) use value::EquilibriumQuery;

use crate::cache::Cache;
use crate::setup::Setup;
use crate::{Obstacle, Verdict};
use analysis::text::rounded;
use certify::Interval;

/// The verdict on a claim, with the computed result and the evidence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Judgement {
    /// The verdict on the claim.
    pub verdict: Verdict,
    /// The computed value, if the claim is one real number and it could be computed.
    pub value: Option<f64>,
    /// The computed result as text: a number or a few words.
    pub found: String,
    /// The evidence in sentences: cross-checks, a counterexample, or why there is no verdict.
    pub detail: String,
    /// The part of `detail` that says why the verdict is inconclusive.
    #[doc(hidden)]
    pub reason: Option<String>,
    /// The explanation of a `close` verdict, if the paper's own rounding reproduces its number.
    pub cause: Option<String>,
    /// The state at which the claim was judged: the equilibrium (for a range, at its start or at
    /// the bifurcation point), or the end of a trajectory. `None` if no single state applies.
    pub state: Option<Vec<f64>>,
    /// An interval that is proved to contain the computed value. For a condition, it encloses the
    /// left side of the first comparison that fails, or of the first one if all hold.
    pub enclosure: Option<Interval>,
    /// `Ok` if interval arithmetic alone proves the verdict, and otherwise the reason why it does
    /// not.
    pub certificate: Result<(), String>,
    /// The keys, such as `point = 2`, that would select the reading which the evidence names.
    /// `None` if the verdict is that of the default reading.
    pub settled_by: Option<String>,
    /// Whether the claim is confirmed only in the sense that random trials found no counterexample.
    pub is_sampled: bool,
    /// Whether the paper file leaves the claim's `published` value empty. The verdict is then
    /// inconclusive, and `found` is the computed result.
    pub is_unfilled: bool,
    /// The computed real numbers, in the order in which they are printed: one for a number, two for
    /// a complex number, and those of each member for a tuple. Empty for any other claim.
    pub components: Vec<f64>,
    /// Why the quantity that the claim is about could not be computed, if that is so.
    pub obstacle: Option<Obstacle>,
    /// The judgement under the default reading, if another reading has changed the verdict.
    pub(crate) default_reading: Option<Box<Judgement>>,
    /// The other readings of the claim, until [`Self::weigh_readings`] consumes them.
    alternatives: Vec<alternatives::Alternative>,
    /// Whether the point or equilibrium of this reading does not exist or could not be computed.
    target_is_missing: bool,
}

impl Judgement {
    /// Creates an unproved judgement with the result `found` and no evidence.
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
            is_unfilled: false,
            components: Vec::new(),
            obstacle: None,
            default_reading: None,
            alternatives: Vec::new(),
            target_is_missing: false,
        }
    }

    /// Returns the verdict in words for a reader. A theorem that passed its random trials is
    /// labelled "no counterexample" and not "confirmed".
    pub fn label(&self) -> String {
        match self.is_sampled {
            _ if self.is_unfilled => "not filled in".into(),
            true => "no counterexample".into(),
            false => self.verdict.to_string(),
        }
    }

    /// Replaces the verdict and its certificate, and keeps the evidence.
    pub(crate) fn with_verdict(self, verdict: Verdict, certificate: Result<(), String>) -> Self {
        Self { verdict, certificate, ..self }
    }

    /// Creates a judgement that is confirmed if the claim `holds`, and otherwise refuted.
    fn from_bool(holds: bool, found: impl Into<String>) -> Self {
        Self::new(if holds { Verdict::Confirmed } else { Verdict::Refuted }, found)
    }

    /// Creates a judgement whose result is the computed number `value`.
    fn from_number(verdict: Verdict, value: f64) -> Self {
        Self {
            value: Some(value),
            components: vec![value],
            ..Self::new(verdict, rounded(value, 11))
        }
    }

    /// Records the state at which the claim was judged.
    fn with_state(self, state: &[f64]) -> Self {
        Self { state: Some(state.to_vec()), ..self }
    }

    /// Appends a sentence to the evidence.
    pub(crate) fn with_note(mut self, evidence: impl AsRef<str>) -> Self {
        self.detail = format!("{} {}", self.detail, evidence.as_ref()).trim().into();
        self
    }

    /// Makes the verdict inconclusive, and appends the sentence `reason` to the evidence.
    pub(crate) fn inconclusive(self, reason: impl AsRef<str>) -> Self {
        Self {
            verdict: Verdict::Inconclusive,
            reason: Some(reason.as_ref().into()),
            is_sampled: false,
            certificate: Err("there is no verdict to prove".into()),
            ..self
        }
        .with_note(reason)
    }

    /// Returns the judgement on a claim without a published value, which keeps only the result of
    /// the default reading.
    pub(crate) fn unfilled(mut self) -> Self {
        let computed = self.default_reading.take().map_or(self, |default| *default);
        let Self { value, components, found, state, obstacle, reason, .. } = computed;
        let bare = Self::new(Verdict::Inconclusive, found);
        Self { value, components, state, obstacle, is_unfilled: true, ..bare }
            .inconclusive("The published value is not filled in.")
            .with_note(reason.unwrap_or_default())
    }

    /// Records the verdict of an interval proof, or the reason why there is no proof. If the proof
    /// contradicts the floating-point verdict, the result is inconclusive.
    fn with_proof(self, verdict: Result<Verdict, String>) -> Self {
        match verdict {
            Ok(verdict) if verdict != self.verdict => self.inconclusive(format!(
                "Interval arithmetic gives the verdict \"{verdict}\", but floating point gives \
                 another."
            )),
            verdict => Self { certificate: verdict.map(drop), ..self },
        }
    }
}

/// The setup, the cache and the level of effort with which a question is judged.
#[derive(Clone, Copy)]
pub(crate) struct JudgeContext<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) cache: &'a Cache,
    /// Whether to attempt interval proofs, cross-checks and other equilibria. The random trials of
    /// a theorem and the tests of an explanation go without them.
    pub(crate) thorough: bool,
}

impl JudgeContext<'_> {
    /// Returns the state of the equilibrium that is chosen for the setup.
    fn equilibrium(self) -> Result<Vec<f64>, Obstacle> {
        Ok(self.cache.chosen_equilibrium(self.setup)?.state.clone())
    }
}
