//! Pieces of a self-contained HTML page.

use crate::markup::escape;
use crate::math::Equation;
use analysis::Table;

/// An entry of a page's navigation.
pub(super) struct Link {
    pub(super) anchor: String,
    pub(super) text: String,
    /// Whether it is a part of the entry before it.
    pub(super) is_minor: bool,
}

pub(super) fn page(title: &str, links: &[Link], body: &str) -> String {
    let (title, style) = (escape(title), include_str!("style.css"));
    let link = |link: &Link| {
        let class = if link.is_minor { "minor" } else { "major" };
        format!(
            "<a class=\"{class}\" href=\"#{}\">{}</a>\n",
            escape(&link.anchor),
            escape(&link.text)
        )
    };
    let links = String::from_iter(links.iter().map(link));
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n\
         <nav aria-label=\"Contents\">\n{links}</nav>\n<main>\n<h1>{title}</h1>\n{body}</main>\n</body>\n</html>\n"
    )
}

pub(super) fn heading(level: u8, anchor: &str, text: &str) -> String {
    format!("<h{level} id=\"{}\">{}</h{level}>\n", escape(anchor), escape(text))
}

pub(super) fn link(anchor: &str, text: &str) -> String {
    format!("<a href=\"#{}\">{}</a>", escape(anchor), escape(text))
}

/// A paragraph, or nothing if there is no text.
pub(super) fn paragraph(class: &str, text: &str) -> String {
    if text.is_empty() {
        String::new()
    } else {
        format!("<p class=\"{class}\">{}</p>\n", escape(text))
    }
}

/// A line of small print, or nothing if there is no text.
pub(super) fn small(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("<small>{}</small>", escape(text)) }
}

/// A coloured word of our own, or nothing if there is none.
pub(super) fn badge(word: impl ToString) -> String {
    let word = word.to_string();
    if word.is_empty() {
        word
    } else {
        format!("<span class=\"badge {}\">{word}</span> ", word.replace(' ', "-"))
    }
}

/// HTML that is folded away under a summary.
pub(super) fn folded(class: &str, is_open: bool, summary: &str, content: &str) -> String {
    let open = if is_open { " open" } else { "" };
    format!(
        "<details class=\"{class}\"{open}><summary>{}</summary>\n{content}</details>\n",
        escape(summary)
    )
}

/// A table whose rows are already HTML.
pub(super) fn table_of(class: &str, heads: &[&str], rows: &str) -> String {
    let heads: String = heads.iter().map(|head| format!("<th>{}</th>", escape(head))).collect();
    format!(
        "<div class=\"scroll\"><table class=\"{class}\">\n<thead><tr>{heads}</tr></thead>\n\
         <tbody>\n{rows}</tbody></table></div>\n"
    )
}

pub(super) fn table(table: &Table) -> String {
    const DIGITS: usize = 8;
    let row = |row: usize| {
        let cells = table.columns().iter().map(|(_, column)| escape(&column.cell(row, DIGITS)));
        format!("<tr>{}</tr>\n", String::from_iter(cells.map(|cell| format!("<td>{cell}</td>"))))
    };
    let heads: Vec<&str> = table.columns().iter().map(|(name, _)| name.as_str()).collect();
    table_of("plain", &heads, &String::from_iter((0..table.rows()).map(row)))
}

/// Equations, one under the other if the class is `equations`, and side by side if it is `values`.
pub(super) fn formulas(class: &str, equations: &[Equation]) -> String {
    let lines = equations.iter().map(|equation| format!("<div>{}</div>\n", equation.mathml()));
    format!("<div class=\"{class}\">\n{}</div>\n", String::from_iter(lines))
}

/// Drawings with a caption that is already HTML. Each can be shown again by [`drawing_again`].
pub(super) fn figure(anchor: &str, drawings: &[String], caption: &str) -> String {
    let anchor = escape(anchor);
    let named = |(place, svg): (usize, &String)| {
        svg.replacen("<svg ", &format!("<svg id=\"{anchor}:{place}\" role=\"img\" "), 1)
    };
    let drawings = String::from_iter(drawings.iter().enumerate().map(named));
    format!(
        "<figure id=\"{anchor}\">\n<div class=\"panels\">{drawings}</div>\
         <figcaption>{caption}</figcaption>\n</figure>\n"
    )
}

pub(super) fn drawing_again(anchor: &str, place: usize) -> String {
    let (width, height) = crate::plot::PANEL_SIZE;
    format!(
        "<svg viewBox=\"0 0 {width} {height}\" role=\"img\"><use href=\"#{}:{place}\"/></svg>",
        escape(anchor)
    )
}
