//! A paper's results after the comparison with its references.

use super::results::Reproduction;
use crate::plot::Plot;
use analysis::Table;
use claims::{Claim, Diagnosis, Finding, Judgement, Reading, Review, Standing, Verdict};

const VERDICTS: [Verdict; 4] =
    [Verdict::Confirmed, Verdict::Close, Verdict::Refuted, Verdict::Inconclusive];

/// A paper's results, held against its references.
pub(crate) struct Checked {
    pub(crate) results: Reproduction,
    /// For each of its sheets, why it does not match.
    pub(crate) mismatches: Vec<Option<String>>,
    /// Whether references were looked at.
    pub(crate) compared: bool,
    /// The plots of each figure.
    pub(crate) plots: Vec<Vec<Plot>>,
    pub(crate) review: Review,
}

impl Checked {
    pub(crate) fn id(&self) -> &str {
        self.results.entry.paper.id()
    }

    /// The judgements of the claims as printed.
    fn printed(&self) -> impl Iterator<Item = &Judgement> {
        self.results
            .verdicts()
            .filter(|(claim, _)| !is_repair(claim))
            .map(|(_, judgement)| judgement)
    }

    /// How many of the claims as printed have this verdict.
    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.printed().filter(|judgement| judgement.verdict == verdict).count()
    }

    pub(crate) fn claims_at(&self, places: &[usize]) -> impl Iterator<Item = (&Claim, &Judgement)> {
        places
            .iter()
            .map(|&at| (&self.results.entry.paper.claims()[at], &self.results.judgements[at]))
    }

    /// The findings that stand.
    pub(crate) fn findings(&self) -> impl Iterator<Item = &(Finding, Diagnosis)> {
        self.review.findings.iter().filter(|(_, diagnosis)| diagnosis.stands)
    }

    /// The number of findings, and of the conclusions that hold.
    pub(crate) fn headline(&self) -> String {
        let mut text = match self.findings().count() {
            0 => "No finding.".to_string(),
            1 => "1 finding.".into(),
            count => format!("{count} findings."),
        };
        let conclusions = &self.review.conclusions;
        let with = |wanted: Standing| conclusions.iter().filter(|(_, own)| *own == wanted).count();
        if !conclusions.is_empty() {
            text += &format!(
                " Conclusions that hold as printed: {} of {}",
                with(Standing::Holds),
                conclusions.len()
            );
            text += &match with(Standing::HoldsRepaired) {
                0 => ".".into(),
                more => format!(", and {more} more once repaired."),
            };
        }
        match self.count(Verdict::Inconclusive) {
            0 => text,
            count => format!("{text} Claims not decided: {count}."),
        }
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

pub(crate) fn is_repair(claim: &Claim) -> bool {
    claim.reading() == Reading::Repaired
}

/// What a verdict rests on, in a word.
pub(crate) fn basis(judgement: &Judgement) -> &'static str {
    match (&judgement.certificate, judgement.verdict) {
        (Ok(()), _) => "proved",
        (Err(_), Verdict::Inconclusive) => "",
        (Err(_), _) => "numerical",
    }
}

/// One row for each paper. The verdicts are those of the claims as printed.
pub(crate) fn overview(papers: &[Checked]) -> Table {
    let counts = |count: &dyn Fn(&Checked) -> usize| {
        Vec::from_iter(papers.iter().map(|paper| count(paper) as f64))
    };
    let mut table = Table::new()
        .with_text("paper", papers.iter().map(Checked::id))
        .with_numbers("findings", counts(&|paper| paper.findings().count()));
    for verdict in VERDICTS {
        table = table.with_numbers(&verdict.to_string(), counts(&|paper| paper.count(verdict)));
    }
    let proved = |paper: &Checked| paper.printed().filter(|one| one.certificate.is_ok()).count();
    let repairs = |paper: &Checked| paper.results.judgements.len() - paper.printed().count();
    table
        .with_numbers("proved", counts(&proved))
        .with_numbers("repairs", counts(&repairs))
        .with_text("references", papers.iter().map(Checked::reference_status))
}
