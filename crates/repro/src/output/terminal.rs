//! Text for people.

use super::progress;
use claims::internal::rounded;
use claims::{Column, Table};
use dde_core::Model;
use stability::Complex64;
use std::collections::BTreeSet;
use std::io::{self, Write};
use std::sync::{Mutex, PoisonError};

/// Text without the control characters that a terminal would obey and XML does not allow.
pub(crate) fn printable(text: &str) -> String {
    let mended = |c: char| match c {
        '\n' | '\t' => ' ',
        '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(mended).collect()
}

/// Writes to standard output. A reader that has seen enough, such as `head`, is no error.
pub(crate) fn print(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    progress::aside(|| out.write_all(text.as_bytes()).and_then(|()| out.flush())).or_else(|error| {
        if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) }
    })
}

/// Writes a line to standard error, past which there is nowhere to report a failure.
pub(crate) fn complain(line: &str) {
    progress::aside(|| writeln!(io::stderr(), "{line}").ok());
}

/// Shows the warnings that have not been shown yet.
pub(crate) fn warn(warnings: &[String]) {
    static SHOWN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner);
    for warning in warnings.iter().filter(|&warning| shown.insert(warning.clone())) {
        complain(&format!(
            "warning: {}",
            printable(warning).replace("in logarithmic form", "in logarithmic form (--log)")
        ));
    }
}

/// An equilibrium, without the states that only count.
pub(crate) fn state_text(model: &Model, state: &[f64]) -> String {
    let named = model.state_names().iter().zip(state).zip(model.counting_states());
    let named = named.filter(|(_, counts)| !counts).take(12);
    let mut parts: Vec<String> =
        named.map(|((name, &x), _)| format!("{name} = {}", rounded(x, 7))).collect();
    parts.extend((state.len() > 12).then(|| "…".into()));
    format!("({})", parts.join(", "))
}

pub(crate) fn complex_text(z: Complex64, digits: usize) -> String {
    match z.im {
        0.0 => rounded(z.re, digits),
        im => format!(
            "{} {} {}i",
            rounded(z.re, digits),
            if im < 0.0 { '-' } else { '+' },
            rounded(im.abs(), digits)
        ),
    }
}

/// One cell as text; empty if it is missing.
pub(crate) fn cell(column: &Column, row: usize, digits: usize) -> String {
    match column {
        Column::Numbers(values) if !values[row].is_nan() => rounded(values[row], digits),
        Column::Text(values) => printable(&values[row]),
        _ => String::new(),
    }
}

/// A table in aligned columns. A longer one than `most_rows` is thinned evenly, and says so.
pub(crate) fn aligned(table: &Table, most_rows: usize) -> String {
    let (all, shown) = (table.rows(), table.rows().min(most_rows));
    let rows: Vec<usize> = (0..shown).map(|k| k * (all - 1) / (shown - 1).max(1)).collect();
    let cells = |(name, column): &(String, Column)| {
        Vec::from_iter(
            [printable(name)].into_iter().chain(rows.iter().map(|&row| cell(column, row, 10))),
        )
    };
    let columns: Vec<Vec<String>> = table.columns().iter().map(cells).collect();
    let widths: Vec<usize> = columns
        .iter()
        .map(|cells| cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0))
        .collect();
    let line = |row: usize| {
        let cells: Vec<String> = columns
            .iter()
            .zip(&widths)
            .map(|(cells, &width)| format!("{:width$}", cells[row]))
            .collect();
        cells.join("  ").trim_end().to_string() + "\n"
    };
    let note =
        (shown < all).then(|| format!("({shown} of {all} rows; --json and --out give all)\n"));
    (0..=shown).map(line).chain(note).collect()
}
