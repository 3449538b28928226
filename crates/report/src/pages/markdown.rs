//! A run as Markdown, for the summary page of a CI job.

use crate::references::{Checked, basis, overview};
use analysis::Table;

/// Text in which no sign can start markup.
fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '#' | '@' => format!("\\{c}"),
        _ => c.to_string(),
    };
    analysis::text::printable(text).chars().map(escaped).collect()
}

fn table(table: &Table) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let head = line(table.columns().iter().map(|column| escape(&column.0)).collect())
        + &line(vec!["---".into(); table.columns().len()]);
    let rows = (0..table.rows()).map(|row| {
        line(table.columns().iter().map(|column| escape(&column.1.cell(row, 10))).collect())
    });
    head + &String::from_iter(rows)
}

pub(crate) fn summary(papers: &[Checked]) -> String {
    let mut text = format!("# Published claims, recomputed\n\n{}", table(&overview(papers)));
    for paper in papers {
        text += &format!("\n## {}\n\n", escape(paper.results.entry.paper.title()));
        text.extend(
            paper
                .comparisons()
                .filter_map(|(id, mismatch)| Some(format!("**{id}**: {}\n\n", escape(mismatch?)))),
        );
        let verdicts = || paper.results.verdicts();
        text += &table(
            &(Table::new().with_text("claim", verdicts().map(|pair| pair.0.id())))
                .with_text("where", verdicts().map(|pair| pair.0.place()))
                .with_text("printed", verdicts().map(|pair| pair.0.published()))
                .with_text("computed", verdicts().map(|pair| &pair.1.found))
                .with_text("verdict", verdicts().map(|pair| pair.1.verdict))
                .with_text("basis", verdicts().map(|pair| basis(pair.1))),
        );
    }
    text
}
