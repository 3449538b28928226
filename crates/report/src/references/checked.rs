//! A paper's results after the comparison with its references.

use super::results::Reproduction;
use analysis::Table;
use claims::{Judgement, Verdict};

const VERDICTS: [Verdict; 4] =
    [Verdict::Confirmed, Verdict::Close, Verdict::Refuted, Verdict::Inconclusive];

/// A paper's results, held against its references.
pub(crate) struct Checked {
    pub(crate) results: Reproduction,
    /// For each of its sheets, why it does not match.
    pub(crate) mismatches: Vec<Option<String>>,
    /// Whether references were looked at.
    pub(crate) compared: bool,
    /// The SVG of each figure.
    pub(crate) drawings: Vec<String>,
}

impl Checked {
    pub(crate) fn id(&self) -> &str {
        self.results.entry.paper.id()
    }

    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.results.judgements.iter().filter(|judgement| judgement.verdict == verdict).count()
    }

    pub(crate) fn proved(&self) -> usize {
        self.results.judgements.iter().filter(|judgement| judgement.certificate.is_ok()).count()
    }

    /// Each sheet's id, and why it does not match.
    pub(crate) fn comparisons(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.results
            .sheets()
            .zip(&self.mismatches)
            .map(|(sheet, mismatch)| (sheet.id.as_str(), mismatch.as_deref()))
    }

    /// Each mismatch, with the paper and the sheet.
    pub(crate) fn mismatch_lines(&self) -> impl Iterator<Item = String> {
        self.comparisons()
            .filter_map(|(id, mismatch)| Some(format!("{} {id}: {}", self.id(), mismatch?)))
    }

    fn reference_status(&self) -> String {
        let (all, failing) = (self.mismatches.len(), self.mismatches.iter().flatten().count());
        if self.compared {
            format!("{} of {all} match", all - failing)
        } else {
            "not compared".into()
        }
    }
}

/// What a verdict rests on, in a word.
pub(crate) fn basis(judgement: &Judgement) -> &'static str {
    match (&judgement.certificate, judgement.verdict) {
        (Ok(()), _) => "proved",
        (Err(_), Verdict::Inconclusive) => "",
        (Err(_), _) => "numerical",
    }
}

/// One row for each paper.
pub(crate) fn overview(papers: &[Checked]) -> Table {
    let table = Table::new().with_text("paper", papers.iter().map(Checked::id));
    let counted = |table: Table, verdict: Verdict| {
        table.with_numbers(
            &verdict.to_string(),
            papers.iter().map(|paper| paper.count(verdict) as f64),
        )
    };
    (VERDICTS.into_iter().fold(table, counted))
        .with_numbers("proved", papers.iter().map(|paper| paper.proved() as f64))
        .with_text("references", papers.iter().map(Checked::reference_status))
}
