//! Pieces of a self-contained HTML page.

use analysis::Table;
use analysis::text::printable;

/// Text that stays text in HTML and XML, between tags or in an attribute.
pub(crate) fn escape(text: &str) -> String {
    html_escape::encode_quoted_attribute(&printable(text)).into()
}

pub(crate) fn page(title: &str, body: &str) -> String {
    let (title, style) = (escape(title), include_str!("style.css"));
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}</body>\n</html>\n"
    )
}

pub(crate) fn paragraph(class: &str, text: &str) -> String {
    format!("<p class=\"{class}\">{}</p>\n", escape(text))
}

/// A table whose rows are already HTML.
pub(crate) fn table_of(class: &str, heads: &[&str], rows: &str) -> String {
    let heads: String = heads.iter().map(|head| format!("<th>{}</th>", escape(head))).collect();
    format!(
        "<div class=\"scroll\"><table class=\"{class}\">\n<thead><tr>{heads}</tr></thead>\n\
         <tbody>\n{rows}</tbody></table></div>\n"
    )
}

pub(crate) fn table(table: &Table) -> String {
    let row = |row: usize| {
        let cells: String = table
            .columns()
            .iter()
            .map(|column| format!("<td>{}</td>", escape(&column.1.cell(row, 8))))
            .collect();
        format!("<tr>{cells}</tr>\n")
    };
    table_of(
        "plain",
        &Vec::from_iter(table.columns().iter().map(|column| column.0.as_str())),
        &String::from_iter((0..table.rows()).map(row)),
    )
}

/// A drawing with a caption that is already HTML.
pub(crate) fn figure(svg: &str, caption: &str) -> String {
    format!("<figure>\n{svg}<figcaption>{caption}</figcaption>\n</figure>\n")
}
