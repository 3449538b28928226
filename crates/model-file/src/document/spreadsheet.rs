//! Reads a CSV file as people save it, and keeps the position of each cell.
//!
//! The separator is the first of a tab, a semicolon and a comma that splits at least half of the
//! lines, or else runs of spaces. Empty rows and empty trailing columns are dropped.
//!
//! A comma between digits is a decimal comma. But `1,234` and `1.234` may also be whole numbers with
//! a thousands separator. Unless the rest of the file decides that, reading such a cell is an error.

use super::{Content, Document, Value, decode_within_limit, read_bytes};
use crate::FileError;
use std::ops::Range;
use std::path::Path;

/// The separators of cells, in the order in which they are tried.
const SEPARATORS: [u8; 3] = *b"\t;,";
/// Limit on the number of cells, with short rows filled up.
const MAX_CELLS: usize = 2_000_000;

#[derive(Clone, Debug)]
struct Cell {
    text: String,
    /// The position in the file.
    span: Range<usize>,
    /// Whether the cell is a number that can be read in two ways.
    is_ambiguous: bool,
}

impl Cell {
    fn new(text: &str, span: Range<usize>) -> Self {
        Self { text: text.into(), span, is_ambiguous: false }
    }

    fn is_filled(&self) -> bool {
        !self.text.is_empty()
    }
}

/// The cells of a CSV file, as text.
#[derive(Clone, Debug)]
pub struct Spreadsheet {
    document: Document,
    /// The rows, each as long as it is written.
    rows: Vec<Vec<Cell>>,
    /// The number of columns, up to the last one that has a filled cell.
    width: usize,
}

impl Spreadsheet {
    /// Reads the file at `path`. Fails if it cannot be read or decoded, exceeds 8 MiB or 2,000,000
    /// cells, or has no cell.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        let name = path.display().to_string();
        Self::new(&name, &read_bytes(&name, path)?)
    }

    /// Reads the contents of the file called `name`, and fails as [`Self::load`] does.
    pub fn new(name: &str, bytes: &[u8]) -> Result<Self, FileError> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(FileError::whole(name, "this is a workbook; save the sheet as CSV"));
        }
        let text = decode_within_limit(name, bytes)?;
        let too_large = || FileError::whole(name, "the file exceeds the limit of 2,000,000 cells");
        if text.bytes().filter(|byte| b"\t;\n".contains(byte)).count() > MAX_CELLS {
            return Err(too_large());
        }
        let (separator, mut rows) = split_best(&text);
        // Excel may name the separator in a first line.
        rows.retain(|row| row.iter().any(Cell::is_filled) && !row[0].text.starts_with("sep="));
        let last_filled = |row: &Vec<Cell>| row.iter().rposition(Cell::is_filled);
        let width = rows.iter().filter_map(last_filled).max().map(|last| last + 1);
        let width = width.ok_or_else(|| FileError::whole(name, "the file has no cells"))?;
        if width.saturating_mul(rows.len()) > MAX_CELLS {
            return Err(too_large());
        }
        resolve_decimal_marks(&mut rows, separator);
        Ok(Self { document: Document::unchanged(name, text), rows, width })
    }

    /// Returns the cells row by row, each as a value under `key`. All rows have the same length.
    /// Titles are left out, which are the rows of one cell above the first row of several.
    pub fn rows<'a>(&'a self, key: &'a str) -> Vec<Vec<Value<'a>>> {
        let filled = |row: &Vec<Cell>| row.iter().filter(|cell| cell.is_filled()).count();
        let is_title =
            |row: &&Vec<Cell>| filled(row) == 1 && row[0].text.contains(char::is_alphabetic);
        let has_wide_row = self.rows.iter().any(|row| filled(row) > 1);
        let titles = self.rows.iter().take_while(|row| has_wide_row && is_title(row)).count();
        self.all_rows(key).split_off(titles)
    }

    /// Returns the rows as [`Self::rows`] does, titles included.
    pub(super) fn all_rows<'a>(&'a self, key: &'a str) -> Vec<Vec<Value<'a>>> {
        let value = |content, span: Range<usize>| Value {
            document: &self.document,
            key,
            key_span: span.clone(),
            content,
            span,
            element: None,
        };
        let row = |row: &'a Vec<Cell>| {
            let end = row.last().map_or(0, |cell| cell.span.end);
            let cell = |k: usize| match row.get(k) {
                Some(cell) if cell.is_ambiguous => value(Content::Ambiguous, cell.span.clone()),
                Some(cell) => value(Content::Text(&cell.text), cell.span.clone()),
                None => value(Content::Text(""), end..end),
            };
            (0..self.width).map(cell).collect()
        };
        self.rows.iter().map(row).collect()
    }

    /// Returns the number of cells that are written in a row, empty ones included.
    pub(super) fn written_length(&self, row: usize) -> usize {
        self.rows[row].len()
    }
}

/// Returns whether `text` is a number in decimal notation, with a point if it has a decimal mark.
pub(super) fn is_decimal(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit()) && text.replace('−', "-").parse::<f64>().is_ok()
}

/// Returns the separator of `text`, and its rows. NumPy's `#` before a header is dropped.
fn split_best(text: &str) -> (u8, Vec<Vec<Cell>>) {
    let splits_most = |separator: u8| {
        let rows = text.contains(char::from(separator)).then(|| split(text, separator))?;
        let wide = rows.iter().filter(|row| row.len() > 1).count();
        (2 * wide >= rows.len()).then_some((separator, rows))
    };
    let by_spaces = || {
        let rows = split_at_spaces(text);
        let is_numbers =
            |row: &&Vec<Cell>| row.len() > 1 && row.iter().all(|c| is_decimal(&c.text));
        (2 * rows.iter().filter(is_numbers).count() >= rows.len()).then_some((b' ', rows))
    };
    let best = SEPARATORS.into_iter().find_map(splits_most).or_else(by_spaces);
    let (separator, mut rows) = best.unwrap_or_else(|| (b',', split(text, b',')));
    if let Some(header) = rows.iter_mut().take_while(|row| row[0].text.starts_with('#')).last() {
        header[0].text = header[0].text[1..].trim().into();
        if separator == b' ' && header.len() > 1 && !header[0].is_filled() {
            header.remove(0);
        }
    }
    (separator, rows)
}

/// Splits `text` into rows of trimmed cells.
fn split(text: &str, separator: u8) -> Vec<Vec<Cell>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true);
    let row = |record: csv::StringRecord| {
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let mut line = text[start..].trim_start_matches('\n');
        let mut end = text.len() - line.len();
        line = line.split('\n').next().unwrap_or_default();
        let cell = |cell: &str| {
            // A cell with doubled quotes is not found as it stands, and gets an empty span.
            let cell = cell.trim();
            let near = &line[..line.floor_char_boundary(cell.len() + 200)];
            let (skipped, length) = near.find(cell).map_or((0, 0), |at| (at, cell.len()));
            (line, end) = (&line[skipped + length..], end + skipped + length);
            // The quotes of a cell count only directly after the separator.
            let unquoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            Cell::new(unquoted.unwrap_or(cell), end - length..end)
        };
        record.iter().take(MAX_CELLS + 1).map(cell).collect()
    };
    builder.from_reader(text.as_bytes()).into_records().flatten().map(row).collect()
}

/// Splits `text` into rows of the words between spaces.
fn split_at_spaces(text: &str) -> Vec<Vec<Cell>> {
    let cell = |word: &str| {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        Cell::new(word.trim_matches('"'), start..start + word.len())
    };
    let rows = text.lines().map(|line| Vec::from_iter(line.split_whitespace().map(cell)));
    rows.filter(|row| !row.is_empty()).collect()
}

/// Replaces decimal commas by points, and marks the numbers whose `mark` may separate thousands.
fn resolve_decimal_marks(rows: &mut [Vec<Cell>], separator: u8) {
    let has_mark =
        |text: &str, mark: char| text.contains(mark) && is_decimal(&text.replace(mark, "."));
    let may_be_thousands = |text: &str, mark: char| {
        let parts = text.trim_start_matches(['-', '−', '+']).split_once(mark);
        parts.is_some_and(|(whole, rest)| {
            let are_digits = whole.bytes().chain(rest.bytes()).all(|byte| byte.is_ascii_digit());
            are_digits
                && (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && rest.len() == 3
        })
    };
    let cells = || rows.iter().flatten().map(|cell| cell.text.as_str());
    let [has_points, has_commas] = ['.', ','].map(|mark| cells().any(|text| has_mark(text, mark)));
    let [has_decimal_points, has_decimal_commas] = ['.', ',']
        .map(|mark| cells().any(|text| has_mark(text, mark) && !may_be_thousands(text, mark)));
    // Programs choose semicolons because the comma is their decimal mark.
    let comma_is_decimal =
        has_decimal_commas && !has_decimal_points || separator == b';' && !has_points;
    // Among whole numbers of three digits, 1.234 in such a file may well be a whole number too.
    let is_hundreds =
        |text: &str| text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_digit());
    let may_be_counts = separator == b';' && cells().any(is_hundreds);
    let point_is_decimal =
        !has_commas && !may_be_counts || has_decimal_points && !has_decimal_commas;
    for cell in rows.iter_mut().flatten() {
        cell.is_ambiguous = !comma_is_decimal && may_be_thousands(&cell.text, ',')
            || !point_is_decimal && may_be_thousands(&cell.text, '.');
        if separator != b',' && !cell.text.contains(['.', '(', '[']) || has_mark(&cell.text, ',') {
            cell.text = with_decimal_points(&cell.text);
        }
    }
}

/// Replaces each comma between two digits by a point.
fn with_decimal_points(cell: &str) -> String {
    let is_digit = |at: Option<usize>| {
        at.and_then(|at| cell.as_bytes().get(at)).is_some_and(u8::is_ascii_digit)
    };
    let converted = |(at, c): (usize, char)| {
        if c == ',' && is_digit(at.checked_sub(1)) && is_digit(Some(at + 1)) { '.' } else { c }
    };
    cell.char_indices().map(converted).collect()
}
