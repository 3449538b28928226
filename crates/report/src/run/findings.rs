//! Findings and conclusions as a run lists them.

use super::records::as_word;
use crate::references::Checked;
use claims::{CauseStatus, Certainty, Standing};
use serde::Serialize;

/// Claims that fail for one cause.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FindingRecord {
    /// The id of the paper.
    pub paper: String,
    /// The id of the finding.
    pub id: String,
    /// What is wrong, in a line.
    pub title: String,
    /// Where in the paper it starts.
    #[serde(rename = "where")]
    pub place: String,
    /// The ids of its claims.
    pub claims: Vec<String>,
    /// How sure it is that those claims fail.
    #[serde(serialize_with = "as_word")]
    pub certainty: Certainty,
    /// Its cause, or `not explained`.
    pub cause: String,
    /// Whether the claims come out as printed with the slip put in.
    pub cause_verified: bool,
    /// How far the cause is established.
    #[serde(serialize_with = "as_word")]
    pub cause_status: CauseStatus,
    /// What came out with the slip put in.
    pub evidence: String,
    /// The number of the figure that shows it.
    pub figure: Option<usize>,
}

/// One of a paper's main results, and whether it still holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ConclusionRecord {
    /// The id of the paper.
    pub paper: String,
    /// What it says.
    pub says: String,
    /// The ids of the claims that it rests on.
    pub claims: Vec<String>,
    /// Whether it holds.
    #[serde(serialize_with = "as_word")]
    pub standing: Standing,
}

fn ids(paper: &Checked, places: &[usize]) -> Vec<String> {
    paper.claims_at(places).map(|(claim, _)| claim.id().into()).collect()
}

impl FindingRecord {
    pub(super) fn all(paper: &Checked) -> impl Iterator<Item = Self> {
        paper.findings().map(|(finding, diagnosis)| Self {
            paper: paper.id().into(),
            id: finding.id().into(),
            title: finding.title().into(),
            place: finding.place().into(),
            claims: ids(paper, finding.claims()),
            cause: finding.cause().map_or_else(|| diagnosis.status.to_string(), String::from),
            cause_verified: diagnosis.status == CauseStatus::Verified,
            cause_status: diagnosis.status,
            certainty: diagnosis.certainty,
            evidence: diagnosis.evidence.clone(),
            figure: finding.figure(),
        })
    }
}

impl ConclusionRecord {
    pub(super) fn all(paper: &Checked) -> impl Iterator<Item = Self> {
        paper.review.conclusions.iter().map(|(conclusion, standing)| Self {
            paper: paper.id().into(),
            says: conclusion.statement().into(),
            claims: ids(paper, conclusion.claims()),
            standing: *standing,
        })
    }
}
