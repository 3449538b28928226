//! The table that opens the page of a run: what was regenerated of each paper, and how it fared.

use super::findings::figure_anchor;
use super::html::{self, badge};
use crate::markup::escape;
use crate::references::Checked;

/// A row for each paper, with a small picture of each figure under it.
pub(super) fn table(papers: &[Checked]) -> String {
    let heads = ["Paper", "Figures regenerated", "References", "Claims"];
    html::table_of("overview", &heads, &String::from_iter(papers.iter().map(rows)))
}

fn rows(paper: &Checked) -> String {
    let counts = paper
        .counts()
        .map(|(label, count)| format!("<span class=\"count\">{count} {}</span>", badge(label)));
    let mismatched =
        if paper.mismatch_lines().next().is_some() { " class=\"warning\"" } else { "" };
    format!(
        "<tr><td>{}{}</td><td data-label=\"Figures regenerated\">{}</td>\
         <td data-label=\"References\"{mismatched}>{}</td><td>{}</td></tr>\n\
         <tr class=\"pictures\"><td colspan=\"4\"><div>{}</div></td></tr>\n",
        html::link(paper.id(), paper.id()),
        html::small(paper.results.entry.paper.title()),
        paper.regenerated(),
        paper.reference_status(),
        String::from_iter(counts),
        thumbnails(paper),
    )
}

/// The first plot of each figure, as a link to it.
fn thumbnails(paper: &Checked) -> String {
    let figures = paper.results.entry.paper.figures().iter().zip(&paper.plots);
    let drawn = figures.filter(|(_, plots)| !plots.is_empty());
    let thumbnail = |(figure, _): (&claims::Figure, _)| {
        let anchor = figure_anchor(paper, figure.number());
        format!(
            "<a href=\"#{}\" title=\"{}\">{}Figure {}</a>",
            escape(&anchor),
            escape(figure.caption()),
            html::drawing_again(&anchor, 0),
            figure.number()
        )
    };
    drawn.map(thumbnail).collect()
}
