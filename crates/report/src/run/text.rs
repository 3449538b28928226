//! A run as text.

use super::{ClaimRecord, Run};
use crate::references::{Checked, overview};
use analysis::Table;
use analysis::text::printable;
use claims::{Reading, Verdict};
use std::fmt::{self, Formatter};

/// With more claims than this, the text lists only the inconclusive ones, unless it is verbose.
const SHORT_LIST: usize = 40;

const WIDEST_CELL: usize = 44;

impl fmt::Display for Run {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let is_full = self.options.verbose || self.claims.len() <= SHORT_LIST;
        write!(out, "{}", overview(&self.papers))?;
        for paper in &self.papers {
            write_review(out, paper, is_full)?;
        }
        if is_full {
            self.write_claims(out)?
        } else {
            self.write_undecided(out)?
        }
        match &self.options.out {
            Some(folder) => writeln!(out, "\nReport: {}", folder.join("index.html").display()),
            None => Ok(()),
        }
    }
}

fn write_review(out: &mut Formatter<'_>, paper: &Checked, is_full: bool) -> fmt::Result {
    writeln!(out, "\n{}: {}", paper.id(), paper.headline())?;
    for (number, (finding, diagnosis)) in (1..).zip(paper.findings()) {
        let (title, cause) = (printable(finding.title()), diagnosis.status.label());
        writeln!(out, "  {number}. {title} ({}; {cause})", diagnosis.certainty)?;
    }
    for (conclusion, standing) in paper.review.conclusions.iter().filter(|_| is_full) {
        let standing = paper.standing(conclusion, *standing);
        writeln!(out, "  {standing}: {}", printable(conclusion.statement()))?;
    }
    Ok(())
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(WIDEST_CELL) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

fn marked_verdict(claim: &ClaimRecord) -> String {
    let repaired = if claim.reading == Reading::Repaired { " (repaired)" } else { "" };
    format!("{}{repaired}{}", claim.label, if claim.assumptions.is_empty() { "" } else { " *" })
}

impl Run {
    fn write_undecided(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let undecided = self.claims.iter().filter(|claim| claim.verdict == Verdict::Inconclusive);
        for (place, claim) in undecided.enumerate() {
            let heading = if place == 0 { "\nInconclusive:\n" } else { "" };
            let reason = printable(claim.reason.as_ref().unwrap_or(&claim.detail));
            writeln!(out, "{heading}  {} {}: {reason}", claim.paper, claim.id)?;
        }
        writeln!(
            out,
            "\n--verbose prints the conclusions and every claim, and --claim ID one claim."
        )
    }

    fn write_claims(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let rows = || self.claims.iter();
        let table = Table::new()
            .with_text("paper", rows().map(|claim| &claim.paper))
            .with_text("claim", rows().map(|claim| &claim.id))
            .with_text("printed", rows().map(|claim| &claim.published))
            .with_text("computed", rows().map(|claim| shortened(&claim.found)))
            .with_text("verdict", rows().map(marked_verdict))
            .with_text("basis", rows().map(|claim| claim.basis));
        if !self.claims.is_empty() {
            write!(out, "\n{table}")?;
        }
        let is_verbose = self.options.verbose || !self.options.claims.is_empty();
        for claim in rows() {
            let needs_reason = claim.verdict == Verdict::Inconclusive
                || claim.found == "counterexample"
                || claim.settled_by.is_some()
                || is_verbose && !claim.detail.is_empty();
            let is_cut =
                claim.verdict != Verdict::Confirmed && shortened(&claim.found) != claim.found;
            let reason = needs_reason.then_some(&claim.detail).or(claim.cause.as_ref());
            if let Some(reason) = reason.or(is_cut.then_some(&claim.found)) {
                writeln!(out, "{}: {}", claim.id, printable(reason))?;
            }
            if !claim.assumptions.is_empty() {
                writeln!(
                    out,
                    "* {} assumes: {}",
                    claim.id,
                    printable(&claim.assumptions.join(" "))
                )?;
            }
        }
        Ok(())
    }
}
