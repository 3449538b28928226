//! The page of a run: for each paper what holds and what does not, then all the evidence.

use super::html::{self, Link, badge, paragraph, small};
use super::{claim_rows, findings, overview};
use crate::error::Result;
use crate::markup::escape;
use crate::math;
use crate::plot;
use crate::references::{Checked, Sheet, is_repair};
use claims::{Claim, Figure, Judgement, Verdict};
use rayon::prelude::*;

const LEGEND: &str = include_str!("legend.html");
/// With more claims than this, the confirmed ones are folded away.
const SHORT_LIST: usize = 20;

/// The parts of a paper's section, each with the end of its anchor and its heading.
type Parts = Vec<(&'static str, &'static str, String)>;

pub(crate) fn page(papers: &[Checked]) -> Result<String> {
    let major = |anchor: &str, text: &str| Link {
        anchor: anchor.into(),
        text: text.into(),
        is_minor: false,
    };
    let mismatches = papers.iter().flat_map(Checked::mismatch_lines);
    let mut body: String = mismatches.map(|line| paragraph("warning", &line)).collect();
    let mut links = vec![major(":overview", "Reproduction")];
    body += &html::heading(2, ":overview", "Reproduction");
    body += &overview::table(papers);
    if papers.len() > 1 {
        links.push(major(":findings", "All findings"));
        body += &html::heading(2, ":findings", "All findings");
        body.extend(papers.iter().map(list_of_findings));
    }
    let sections: Vec<Parts> = papers.par_iter().map(parts).collect::<Result<_>>()?;
    for (checked, parts) in papers.iter().zip(sections) {
        let paper = &checked.results.entry.paper;
        links.push(major(paper.id(), paper.id()));
        body +=
            &format!("<section class=\"paper\">\n{}", html::heading(2, paper.id(), paper.title()));
        body += &paragraph("note", paper.citation());
        for (name, heading, content) in parts {
            let anchor = format!("{}:{name}", paper.id());
            body += &html::heading(3, &anchor, heading);
            body += &content;
            links.push(Link { anchor, text: heading.into(), is_minor: true });
        }
        body += "</section>\n";
    }
    links.push(major(":counts", "Counts and terms"));
    body += &html::heading(2, ":counts", "Counts and terms");
    body += &html::table(&crate::references::overview(papers));
    Ok(html::page("Published claims, recomputed", &links, &(body + LEGEND)))
}

fn list_of_findings(paper: &Checked) -> String {
    let items = paper.findings().map(|(finding, diagnosis)| {
        let link = html::link(&findings::anchor(paper, finding), finding.title());
        let cause = diagnosis.status.label();
        format!(
            "<li>{link} {}<span class=\"note\">{cause}</span></li>\n",
            badge(diagnosis.certainty)
        )
    });
    let name = html::link(paper.id(), paper.id());
    let items = String::from_iter(items);
    format!(
        "<h3>{name}</h3>\n{}<ul class=\"index\">\n{items}</ul>\n",
        paragraph("note", &paper.headline())
    )
}

fn parts(paper: &Checked) -> Result<Parts> {
    let mut parts = Parts::new();
    if !paper.review.conclusions.is_empty() {
        parts.push(("conclusions", "What holds", findings::conclusions(paper)));
    }
    let has_claims = !paper.results.judgements.is_empty();
    if has_claims {
        let cards =
            paper.findings().map(|(finding, diagnosis)| findings::card(paper, finding, diagnosis));
        parts.push((
            "findings",
            "Findings",
            paragraph("note", &paper.headline()) + &String::from_iter(cards),
        ));
    }
    parts.push(("model", "Equations", models(paper)));
    if !paper.plots.is_empty() {
        parts.push(("figures", "Figures", figures(paper)?));
    }
    if has_claims {
        parts.push(("claims", "Claims", claims(paper)));
    }
    let repairs =
        claim_rows::full(paper, paper.results.verdicts().filter(|(claim, _)| is_repair(claim)));
    if !repairs.is_empty() {
        let note = "These statements are ours. They count neither for the paper nor against it.";
        parts.push(("repairs", "Our repairs", paragraph("note", note) + &repairs));
    }
    Ok(parts)
}

fn models(paper: &Checked) -> String {
    let show = |model: &dde_core::Model| {
        let title = if model.description().is_empty() { model.name() } else { model.description() };
        paragraph("note", title) + &html::formulas("equations", &math::equations(model))
    };
    paper.results.entry.paper.models().into_iter().map(show).collect()
}

fn claims(paper: &Checked) -> String {
    let with = |verdict: Verdict| {
        let is_wanted = move |(claim, judgement): &(&Claim, &Judgement)| {
            !is_repair(claim) && judgement.verdict == verdict
        };
        paper.results.verdicts().filter(is_wanted)
    };
    let doubted =
        [Verdict::Refuted, Verdict::Close, Verdict::Inconclusive].into_iter().flat_map(with);
    let confirmed = claim_rows::full(paper, with(Verdict::Confirmed));
    let summary = match [paper.count("confirmed"), paper.count("no counterexample")] {
        [confirmed, 0] => format!("{confirmed} confirmed"),
        [confirmed, sampled] => {
            format!("{confirmed} confirmed, and {sampled} with no counterexample")
        }
    };
    let is_open = paper.results.judgements.len() <= SHORT_LIST;
    claim_rows::full(paper, doubted) + &html::folded("more", is_open, &summary, &confirmed)
}

fn figures(paper: &Checked) -> Result<String> {
    let figures = paper.results.entry.paper.figures().par_iter();
    let all = figures.zip(&paper.results.figures).zip(&paper.plots);
    all.map(|((figure, sheet), plots)| {
        let anchor = findings::figure_anchor(paper, figure.number());
        Ok(html::figure(&anchor, &plot::render_each(plots)?, &caption(figure, sheet)))
    })
    .collect()
}

fn caption(figure: &Figure, sheet: &Sheet) -> String {
    let mut notes: Vec<String> = sheet.table.as_ref().err().cloned().into_iter().collect();
    for panel in &sheet.panels {
        let subject = if panel.title.is_empty() { "Warning" } else { &panel.title };
        let warnings = panel.warnings.iter().map(|warning| format!("{subject}: {warning}."));
        for note in panel.assumptions.iter().cloned().chain(warnings) {
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
    }
    let notes: String = notes.iter().map(|note| small(note)).collect();
    format!("<b>Figure {}.</b> {}{notes}", figure.number(), escape(figure.caption()))
}
