//! A paper's findings and conclusions as parts of a page.

use super::claim_rows;
use super::html::{self, badge};
use crate::markup::escape;
use crate::references::Checked;
use claims::{Diagnosis, Finding};

/// So many plots of a figure stand beside a finding, and so many of its claims are unfolded.
const PLOTS_BESIDE: usize = 2;
const CLAIMS_SHOWN: usize = 5;

pub(super) fn anchor(paper: &Checked, finding: &Finding) -> String {
    format!("{}:finding:{}", paper.id(), finding.id())
}

pub(super) fn figure_anchor(paper: &Checked, number: usize) -> String {
    format!("{}:figure:{number}", paper.id())
}

/// The list of what still holds.
pub(super) fn conclusions(paper: &Checked) -> String {
    let items = paper.review.conclusions.iter().map(|(conclusion, standing)| {
        let claims = paper.claims_at(conclusion.claims());
        let grounds = String::from_iter(
            claims.map(|(claim, judgement)| claim_rows::brief(paper, claim, judgement)),
        );
        let grounds = html::folded(
            "grounds",
            false,
            "claims",
            &format!("<ul class=\"brief\">{grounds}</ul>"),
        );
        format!(
            "<li><span>{}</span><div>{}{grounds}</div></li>\n",
            badge(paper.standing(conclusion, *standing)),
            escape(conclusion.statement())
        )
    });
    format!("<ul class=\"conclusions\">\n{}</ul>\n", String::from_iter(items))
}

/// A finding beside its figure.
pub(super) fn card(paper: &Checked, finding: &Finding, diagnosis: &Diagnosis) -> String {
    let mut text = html::heading(4, &anchor(paper, finding), finding.title());
    text += &format!(
        "<p class=\"note\">{}{}</p>\n",
        badge(diagnosis.certainty),
        escape(finding.place())
    );
    let cause = escape(finding.cause().unwrap_or_default());
    text += &format!(
        "<p>{}{cause}{}</p>\n",
        badge(diagnosis.status.label()),
        html::small(&diagnosis.evidence)
    );
    let claims = paper.claims_at(finding.claims());
    let claims: Vec<String> =
        claims.map(|(claim, judgement)| claim_rows::brief(paper, claim, judgement)).collect();
    let list = |items: &[String]| format!("<ul class=\"brief\">\n{}</ul>\n", items.concat());
    let (shown, more) = claims.split_at(claims.len().min(CLAIMS_SHOWN));
    text += &list(shown);
    if !more.is_empty() {
        text += &html::folded("more", false, &format!("{} more", more.len()), &list(more));
    }
    let figure =
        finding.figure().and_then(|number| figure_beside(paper, number)).unwrap_or_default();
    format!("<article class=\"finding\">\n<div>\n{text}</div>\n{figure}</article>\n")
}

fn figure_beside(paper: &Checked, number: usize) -> Option<String> {
    let mut figures = paper.results.entry.paper.figures().iter().zip(&paper.plots);
    let (figure, plots) = figures.find(|(figure, _)| figure.number() == number)?;
    let anchor = figure_anchor(paper, number);
    // The first and the last, which are the two ways of a figure that compares.
    let places = (0..plots.len())
        .filter(|&place| plots.len() <= PLOTS_BESIDE || place == 0 || place + 1 == plots.len());
    let drawings: String = places.map(|place| html::drawing_again(&anchor, place)).collect();
    let link = html::link(&anchor, &format!("Figure {number}."));
    let part = if plots.len() > PLOTS_BESIDE { " Its first and last plot are shown." } else { "" };
    Some(format!(
        "<figure>{drawings}<figcaption>{link} {}{part}</figcaption></figure>\n",
        escape(figure.caption())
    ))
}
