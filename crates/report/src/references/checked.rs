//! A paper's results after the comparison with its references.

use super::results::Reproduction;
use crate::plot::Plot;
use analysis::Table;
use claims::{
    Claim, Conclusion, Diagnosis, Finding, Judgement, Reading, Review, Standing, Verdict,
};

/// The words that a reader sees for the verdicts.
const LABELS: [&str; 5] = ["confirmed", "no counterexample", "close", "refuted", "inconclusive"];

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

    /// How many of the claims as printed have a verdict with this label.
    pub(crate) fn count(&self, label: &str) -> usize {
        self.printed().filter(|judgement| judgement.label() == label).count()
    }

    /// The labels that its claims as printed have, each with their number.
    pub(crate) fn counts(&self) -> impl Iterator<Item = (&'static str, usize)> {
        LABELS.into_iter().map(|label| (label, self.count(label))).filter(|pair| pair.1 > 0)
    }

    /// How many of its figures could be computed, of how many.
    pub(crate) fn regenerated(&self) -> String {
        let figures = &self.results.figures;
        format!(
            "{} of {}",
            figures.iter().filter(|sheet| sheet.table.is_ok()).count(),
            figures.len()
        )
    }

    /// The standing of a conclusion for a reader. One that rests on random trials is not said to hold.
    pub(crate) fn standing(&self, conclusion: &Conclusion, standing: Standing) -> String {
        let is_sampled = self.claims_at(conclusion.claims()).any(|(_, own)| own.is_sampled);
        match standing {
            Standing::Holds if is_sampled => "no counterexample".into(),
            Standing::HoldsRepaired if is_sampled => "no counterexample once repaired".into(),
            _ => standing.to_string(),
        }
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
                " Conclusions that pass the checks as printed: {} of {}",
                with(Standing::Holds),
                conclusions.len()
            );
            text += &match with(Standing::HoldsRepaired) {
                0 => ".".into(),
                more => format!(", and {more} more once repaired."),
            };
        }
        match self.count("inconclusive") {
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

    pub(crate) fn reference_status(&self) -> String {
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
        .with_text("figures", papers.iter().map(Checked::regenerated))
        .with_text("references", papers.iter().map(Checked::reference_status));
    for label in LABELS {
        table = table.with_numbers(label, counts(&|paper| paper.count(label)));
    }
    let proved = |paper: &Checked| paper.printed().filter(|one| one.certificate.is_ok()).count();
    let repairs = |paper: &Checked| paper.results.judgements.len() - paper.printed().count();
    table
        .with_numbers("proved", counts(&proved))
        .with_numbers("repairs", counts(&repairs))
        .with_numbers("findings", counts(&|paper| paper.findings().count()))
}
