//! The page of a run: the verdicts first, then the figures.

use super::html::{self, escape, paragraph};
use crate::references::{Checked, basis, overview};
use analysis::State;
use claims::{Claim, Judgement, Verdict};

const LEGEND: &str = include_str!("legend.html");

pub(crate) fn page(papers: &[Checked]) -> String {
    let mut body = html::table(&overview(papers)) + LEGEND;
    body.extend(
        papers.iter().flat_map(Checked::mismatch_lines).map(|line| paragraph("warning", &line)),
    );
    body += "<h2>Verdicts</h2>\n";
    body.extend(papers.iter().filter(|paper| !paper.results.judgements.is_empty()).map(verdicts));
    body += "<h2>Figures</h2>\n";
    body.extend(papers.iter().filter(|paper| !paper.drawings.is_empty()).map(figures));
    html::page("Published claims, recomputed", &body)
}

fn small(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("<small>{}</small>", escape(text)) }
}

fn row((claim, judgement): (&Claim, &Judgement)) -> String {
    let badge = |word: &str| {
        if word.is_empty() {
            String::new()
        } else {
            format!("<span class=\"badge {word}\">{word}</span> ")
        }
    };
    let uncertified =
        judgement.certificate.as_ref().err().filter(|_| judgement.enclosure.is_some());
    let notes = [
        [claim.place(), claim.id()].join(" · ").trim_start_matches(" · ").into(),
        judgement.detail.clone(),
        judgement.state.as_ref().map_or(String::new(), |state| {
            format!("Judged at {}.", State::steady(claim.model(), state))
        }),
        uncertified.map_or(String::new(), |why| format!("Not certified: {why}.")),
        claim.assumptions().join(" "),
    ];
    format!(
        "<tr><td>{}{}</td><td>{}{}</td><td>{}</td><td>{}{}</td></tr>\n",
        badge(&judgement.verdict.to_string()),
        badge(basis(judgement)),
        escape(claim.statement()),
        String::from_iter(notes.iter().map(|note| small(note))),
        escape(claim.published()),
        escape(&judgement.found),
        small(&judgement.enclosure.map_or(String::new(), |enclosure| format!("in {enclosure}"))),
    )
}

fn verdicts(checked: &Checked) -> String {
    let (paper, id) = (&checked.results.entry.paper, escape(checked.id()));
    let table = |kinds: &[Verdict]| {
        let chosen = kinds.iter().flat_map(|&kind| {
            checked.results.verdicts().filter(move |pair| pair.1.verdict == kind)
        });
        let rows: String = chosen.map(row).collect();
        if rows.is_empty() {
            rows
        } else {
            html::table_of("claims", &["Verdict", "Claim", "Printed", "Computed"], &rows)
        }
    };
    let (doubted, confirmed) = (
        table(&[Verdict::Refuted, Verdict::Close, Verdict::Inconclusive]),
        table(&[Verdict::Confirmed]),
    );
    let open = if checked.results.judgements.len() <= 20 { " open" } else { "" };
    format!(
        "<h3 id=\"claims-{id}\">{id}: {}</h3>\n<p class=\"note\">{} <a \
         href=\"#figures-{id}\">Figures</a></p>\n{doubted}\
         <details{open}><summary>{} confirmed</summary>\n{confirmed}</details>\n",
        escape(paper.title()),
        escape(paper.citation()),
        checked.count(Verdict::Confirmed),
    )
}

fn figures(checked: &Checked) -> String {
    let id = escape(checked.id());
    let mut section = format!("<h3 id=\"figures-{id}\">{id}</h3>\n");
    for ((figure, sheet), svg) in checked
        .results
        .entry
        .paper
        .figures()
        .iter()
        .zip(&checked.results.figures)
        .zip(&checked.drawings)
    {
        let mut notes: Vec<String> = sheet.table.as_ref().err().cloned().into_iter().collect();
        for panel in &sheet.panels {
            let warnings = panel.warnings.iter().map(|warning| {
                format!(
                    "{}: {warning}.",
                    if panel.title.is_empty() { "Warning" } else { &panel.title }
                )
            });
            for note in panel.assumptions.iter().cloned().chain(warnings) {
                if !notes.contains(&note) {
                    notes.push(note);
                }
            }
        }
        let notes: String = notes.iter().map(|note| small(note)).collect();
        section += &html::figure(
            svg,
            &format!("<b>Figure {}.</b> {}{notes}", figure.number(), escape(figure.caption())),
        );
    }
    section
}
