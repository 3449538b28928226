//! Claims and comparisons as a run lists them.

use crate::references::{Checked, basis};
use analysis::{Certificate, Column, Enclosure, State, Table};
use claims::{Claim, Judgement, Reading, Verdict};
use serde::{Serialize, Serializer};
use std::fmt::Display;

/// A claim and its verdict.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ClaimRecord {
    /// The id of the paper.
    pub paper: String,
    /// The id of the claim.
    pub id: String,
    /// Its place in the paper.
    #[serde(rename = "where")]
    pub place: String,
    /// What it says.
    pub says: String,
    /// What is printed.
    pub published: String,
    /// What the equations give.
    pub computed: Computed,
    /// The verdict.
    #[serde(serialize_with = "as_word")]
    pub verdict: Verdict,
    /// Whether it is confirmed only in that random trials found no counterexample.
    pub sampled: bool,
    /// The keys that would state the reading under which it fits, where that is not the default.
    pub settled_by: Option<String>,
    /// Whether the claim is the paper's, or a repair.
    #[serde(serialize_with = "as_word")]
    pub reading: Reading,
    /// The id of the claim that it repairs.
    pub repairs: Option<String>,
    /// Why a number is only close, where the paper's own rounding reproduces it.
    pub cause: Option<String>,
    /// Whether interval arithmetic alone decides it.
    #[serde(flatten)]
    pub certificate: Certificate,
    /// A proved enclosure of the value.
    pub enclosure: Option<Enclosure>,
    /// The evidence.
    pub detail: String,
    /// What had to be assumed where the paper is silent.
    pub assumptions: Vec<String>,
    /// The state that it was judged at.
    pub state: Option<State>,
    /// `computed` in a few words or digits.
    #[serde(skip)]
    pub(super) found: String,
    #[serde(skip)]
    pub(super) reason: Option<String>,
    #[serde(skip)]
    pub(super) label: String,
    #[serde(skip)]
    pub(super) basis: &'static str,
}

pub(super) fn as_word<S: Serializer>(
    word: &impl Display,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_str(word)
}

/// What the equations give for a claim.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Computed {
    /// A number, where the claim is one.
    Number(f64),
    /// Otherwise a few words.
    Words(String),
}

/// A result held against its stored reference.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The id of the paper.
    pub paper: String,
    /// The id of the figure, or `claims`.
    pub id: String,
    /// Whether they match; `None` if they were not compared.
    pub matches_reference: Option<bool>,
    /// If not, why.
    pub difference: Option<String>,
}

impl ClaimRecord {
    pub(super) fn new(paper: &str, claim: &Claim, judgement: &Judgement) -> Self {
        Self {
            paper: paper.into(),
            id: claim.id().into(),
            place: claim.place().into(),
            says: claim.statement().into(),
            published: claim.published().into(),
            computed: judgement
                .value
                .map_or(Computed::Words(judgement.found.clone()), Computed::Number),
            verdict: judgement.verdict,
            sampled: judgement.is_sampled,
            settled_by: judgement.settled_by.clone(),
            label: judgement.label(),
            reason: judgement.reason.clone(),
            reading: claim.reading(),
            repairs: claim.repairs().map(String::from),
            cause: judgement.cause.clone(),
            certificate: judgement.certificate.clone().into(),
            enclosure: judgement.enclosure.map(Enclosure),
            detail: judgement.detail.clone(),
            assumptions: claim.assumptions().to_vec(),
            state: judgement.state.as_ref().map(|state| State::steady(claim.model(), state)),
            found: judgement.found.clone(),
            basis: basis(judgement),
        }
    }

    fn number(&self) -> Option<f64> {
        match self.computed {
            Computed::Number(value) => Some(value),
            Computed::Words(_) => None,
        }
    }
}

impl Comparison {
    pub(super) fn all(paper: &Checked) -> impl Iterator<Item = Self> {
        paper.comparisons().map(|(id, mismatch)| Self {
            paper: paper.id().into(),
            id: id.into(),
            matches_reference: (paper.compared || mismatch.is_some()).then_some(mismatch.is_none()),
            difference: mismatch.map(String::from),
        })
    }
}

/// The rows of `claims.parquet`.
pub(super) fn claims_table(claims: &[ClaimRecord]) -> Table {
    let all = || claims.iter();
    let proved: Vec<bool> = all().map(|claim| claim.certificate.certified).collect();
    let sampled = all().map(|claim| claim.sampled).collect();
    let states = all().map(|claim| claim.state.as_ref().map(State::to_string).unwrap_or_default());
    Table::new()
        .with_text("paper", all().map(|claim| &claim.paper))
        .with_text("id", all().map(|claim| &claim.id))
        .with_text("where", all().map(|claim| &claim.place))
        .with_text("says", all().map(|claim| &claim.says))
        .with_text("published", all().map(|claim| &claim.published))
        .with_optional("computed", all().map(ClaimRecord::number))
        .with_text("found", all().map(|claim| &claim.found))
        .with_text("verdict", all().map(|claim| claim.verdict))
        .with_text("certified", &proved)
        .with_optional("enclosure_low", all().map(|claim| Some(claim.enclosure?.0.low())))
        .with_optional("enclosure_high", all().map(|claim| Some(claim.enclosure?.0.high())))
        .with_text("detail", all().map(|claim| &claim.detail))
        .with("proved", Column::Flags(proved))
        .with_text("state", states)
        .with_text("reading", all().map(|claim| claim.reading))
        .with_text("assumptions", all().map(|claim| claim.assumptions.join(" ")))
        .with("sampled", Column::Flags(sampled))
        .with_text("settled_by", all().map(|claim| claim.settled_by.clone().unwrap_or_default()))
}
