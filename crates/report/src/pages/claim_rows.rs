//! Claims and their verdicts as rows of a page.

use super::html::{self, badge, small};
use crate::markup::escape;
use crate::references::{Checked, basis, is_repair};
use analysis::State;
use claims::{Claim, Judgement};

pub(super) fn anchor(paper: &Checked, claim: &Claim) -> String {
    format!("{}:claim:{}", paper.id(), claim.id())
}

/// A table of claims with all their evidence.
pub(super) fn full<'a>(
    paper: &Checked,
    claims: impl Iterator<Item = (&'a Claim, &'a Judgement)>,
) -> String {
    let rows: String = claims.map(|(claim, judgement)| full_row(paper, claim, judgement)).collect();
    if rows.is_empty() {
        rows
    } else {
        html::table_of("claims", &["Verdict", "Claim", "Printed", "Computed"], &rows)
    }
}

fn full_row(paper: &Checked, claim: &Claim, judgement: &Judgement) -> String {
    let source = [claim.place(), claim.id()].join(" · ");
    let notes = [source.trim_start_matches(" · "), &judgement.detail].map(small).concat();
    format!(
        "<tr id=\"{}\"><td>{}{}</td><td>{}{notes}{}</td><td data-label=\"Printed\">{}</td>\
         <td data-label=\"Computed\">{}{}</td></tr>\n",
        escape(&anchor(paper, claim)),
        verdict(claim, judgement),
        badge(basis(judgement)),
        escape(claim.statement()),
        assumptions(claim),
        escape(claim.published()),
        escape(&judgement.found),
        grounds(claim, judgement),
    )
}

fn verdict(claim: &Claim, judgement: &Judgement) -> String {
    let reading = if is_repair(claim) { badge(claim.reading()) } else { String::new() };
    format!("{}{reading}", badge(judgement.label()))
}

fn assumptions(claim: &Claim) -> String {
    match claim.assumptions() {
        [] => String::new(),
        all => {
            format!("<small class=\"assumed\"><b>Assumed:</b> {}</small>", escape(&all.join(" ")))
        }
    }
}

/// The state and the enclosure, folded away.
fn grounds(claim: &Claim, judgement: &Judgement) -> String {
    let state = judgement
        .state
        .as_ref()
        .map(|state| format!("Judged at {}.", State::steady(claim.model(), state)));
    let enclosure = judgement.enclosure.map(|enclosure| format!("Proved to lie in {enclosure}."));
    let obstacle = judgement.certificate.as_ref().err().filter(|_| enclosure.is_some());
    let obstacle = obstacle.map(|why| format!("The verdict is not certified: {why}."));
    let summary = if enclosure.is_some() { "enclosure" } else { "state" };
    let lines: String =
        [enclosure, obstacle, state].iter().flatten().map(|line| small(line)).collect();
    if lines.is_empty() { lines } else { html::folded("grounds", false, summary, &lines) }
}

/// A claim in a line or two, with a link to its full row.
pub(super) fn brief(paper: &Checked, claim: &Claim, judgement: &Judgement) -> String {
    let text = if claim.statement().is_empty() { claim.id() } else { claim.statement() };
    let outcome = match judgement.found.as_str() {
        "counterexample" => judgement.detail.clone(),
        found => format!("Printed: {}. Computed: {found}.", claim.published()),
    };
    let link = html::link(&anchor(paper, claim), text);
    format!(
        "<li>{}{link}{}{}</li>\n",
        verdict(claim, judgement),
        small(&outcome),
        assumptions(claim)
    )
}
