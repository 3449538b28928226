//! A run as text.

use super::{ClaimRecord, Run};
use crate::references::{Checked, overview};
use analysis::Table;
use analysis::text::printable;
use claims::{Reading, Verdict};
use std::fmt::{self, Formatter};

/// With more claims than this, the text leaves out the confirmed ones and the reasons.
const SHORT_LIST: usize = 40;

const WIDEST_CELL: usize = 44;

impl fmt::Display for Run {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for paper in &self.papers {
            write_review(out, paper)?;
        }
        self.write_claims(out)?;
        write!(out, "\n{}", overview(&self.papers))?;
        match &self.options.out {
            Some(folder) => writeln!(out, "\nReport: {}", folder.join("index.html").display()),
            None => Ok(()),
        }
    }
}

fn write_review(out: &mut Formatter<'_>, paper: &Checked) -> fmt::Result {
    writeln!(out, "{}: {}", paper.id(), paper.headline())?;
    for (number, (finding, diagnosis)) in (1..).zip(paper.findings()) {
        writeln!(out, "  {number}. {} (cause: {})", printable(finding.title()), diagnosis.status)?;
    }
    for (conclusion, standing) in &paper.review.conclusions {
        writeln!(out, "  {standing}: {}", printable(conclusion.statement()))?;
    }
    writeln!(out)
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(WIDEST_CELL) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

fn marked_verdict(claim: &ClaimRecord) -> String {
    let repaired = if claim.reading == Reading::Repaired { " (repaired)" } else { "" };
    format!("{}{repaired}{}", claim.verdict, if claim.assumptions.is_empty() { "" } else { " *" })
}

impl Run {
    fn write_claims(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let is_short = self.claims.len() <= SHORT_LIST;
        let rows =
            || self.claims.iter().filter(|claim| is_short || claim.verdict != Verdict::Confirmed);
        let table = Table::new()
            .with_text("paper", rows().map(|claim| &claim.paper))
            .with_text("claim", rows().map(|claim| &claim.id))
            .with_text("printed", rows().map(|claim| &claim.published))
            .with_text("computed", rows().map(|claim| shortened(&claim.found)))
            .with_text("verdict", rows().map(marked_verdict))
            .with_text("basis", rows().map(|claim| claim.basis));
        write!(out, "{table}")?;
        if !is_short {
            return writeln!(
                out,
                "(* rests on an assumption; those, the confirmed claims and the evidence are in the report)"
            );
        }
        for claim in rows() {
            let needs_reason =
                claim.verdict == Verdict::Inconclusive || claim.found == "counterexample";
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
