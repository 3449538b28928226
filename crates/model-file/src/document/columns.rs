//! The numbers of a [`Spreadsheet`], as named columns or as a matrix.

use super::spreadsheet::{Spreadsheet, is_decimal};
use super::{FileError, Value};
use crate::error::suggestion;
use crate::syntax::canonical_name;

/// The texts, in lower case, with which programs mark a missing value.
const MISSING: [&str; 8] = ["", "na", "nan", "n/a", "#n/a", "null", "-", "."];

/// A column of a spreadsheet.
pub(crate) struct Column<'a> {
    /// The cell of the header, which is empty if the file has no header.
    pub(crate) title: Value<'a>,
    /// The cells below the header.
    pub(crate) cells: Vec<Value<'a>>,
}

/// The columns of a spreadsheet, which all have the same length.
pub(crate) struct Columns<'a>(pub(crate) Vec<Column<'a>>);

/// Returns `title` in a form in which letter case and spaces do not count.
pub fn loose_title(title: &str) -> String {
    canonical_name(title).to_lowercase().split_whitespace().collect()
}

/// Returns the text of a cell, which is empty if the cell is ambiguous.
fn text_of<'a>(cell: &Value<'a>) -> &'a str {
    cell.text().unwrap_or_default()
}

/// Returns whether a cell holds a number, which may be ambiguous.
fn is_numeric(cell: &Value<'_>) -> bool {
    cell.text().map_or(true, is_decimal)
}

impl Value<'_> {
    /// Returns the number in a cell, or `None` if the cell marks a missing value. Fails for any
    /// other text. An expression is refused too, since the date 2020-01-01 would be one.
    pub(crate) fn measurement(&self) -> Result<Option<f64>, FileError> {
        match self.text()? {
            text if MISSING.contains(&text.to_lowercase().as_str()) => Ok(None),
            text if is_decimal(text) => self.number().map(Some),
            text => Err(self.error_with_help(
                format!("`{text}` is not a number"),
                "write plain numbers, without units, dates or thousands separators",
            )),
        }
    }
}

impl Spreadsheet {
    /// Returns the columns below the header, which is the first row that has a title for which
    /// `is_wanted` holds. Failing that, it is the last row without numbers above the first one that
    /// starts with a number. Leading columns without a title, which hold row numbers, are left out.
    ///
    /// # Errors
    ///
    /// Fails if there is no row of data, or one has more cells than the header.
    pub(crate) fn columns(
        &self,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Columns<'_>, FileError> {
        let rows = self.all_rows("cell");
        let first_data = rows.iter().position(|row| is_numeric(&row[0]));
        let above_data = &rows[..first_data.unwrap_or(rows.len())];
        let named = above_data.iter().position(|row| row.iter().any(|c| is_wanted(text_of(c))));
        let of_text = || above_data.iter().rposition(|row| !row.iter().any(is_numeric));
        let header = named
            .or_else(|| first_data.and_then(|_| of_text()))
            .or(first_data.unwrap_or(1).checked_sub(1));
        let data = &rows[header.map_or(0, |header| header + 1)..];
        if data.is_empty() {
            return Err(rows[rows.len() - 1][0].error("the file has no row of numbers"));
        }
        let width = header.map_or(rows[0].len(), |header| self.written_length(header));
        let mut surplus = data.iter().flat_map(|row| row.iter().skip(width));
        if let Some(cell) = surplus.find(|cell| cell.text() != Ok("")) {
            return Err(cell.error_with_help(
                format!("this row has more cells than the header, which has {width}"),
                "give every column a title; with decimal commas, separate the cells by semicolons",
            ));
        }
        let column = |k: usize| Column {
            title: header.map_or_else(|| rows[0][k].with_text(""), |row| rows[row][k].clone()),
            cells: data.iter().map(|row| row[k].clone()).collect(),
        };
        let mut columns = Vec::from_iter((0..width.min(rows[0].len())).map(column));
        columns.drain(..columns.iter().position(|own| own.name() != "").unwrap_or(0));
        Ok(Columns(columns))
    }

    /// Returns the rows of the matrix in the file, without titles and labels of rows or columns.
    ///
    /// # Errors
    ///
    /// Fails if the file has no number, or if a cell of the matrix is not a number.
    pub(crate) fn matrix(&self) -> Result<Vec<Vec<Value<'_>>>, FileError> {
        let mut rows = self.all_rows("cell");
        let no_number = rows[0][0].error("the file has no row of numbers");
        let is_data = |row: &Vec<Value<'_>>| row.iter().any(is_numeric);
        let mut first = rows.iter().position(is_data).ok_or(no_number)?;
        // pandas and R leave the corner empty where they label both the rows and the columns.
        let has_corner = |row: &Vec<Value<'_>>| row.len() > 1 && row[0].text() == Ok("");
        // Numbers are labels only if they count from 0 or 1, or are the same for the rows and the
        // columns. Otherwise the corner is a missing entry.
        if has_corner(&rows[first]) && first + 1 < rows.len() {
            let top = Vec::from_iter(rows[first][1..].iter().map(text_of));
            let side = Vec::from_iter(rows[first + 1..].iter().map(|row| text_of(&row[0])));
            let counts = |labels: &[&str]| {
                let from =
                    |start: usize| (start..).zip(labels).all(|(k, label)| k.to_string() == *label);
                from(0) || from(1)
            };
            let has_names = !rows[first + 1..].iter().any(|row| is_numeric(&row[0]));
            first += usize::from(top == side || counts(&top) && (counts(&side) || has_names));
        }
        let has_labels = first > 0 && has_corner(&rows[first - 1])
            || rows[0].len() > 1 && !rows[first..].iter().any(|row| is_numeric(&row[0]));
        rows.drain(..first);
        let filled = |row: &Vec<Value<'_>>| row.iter().rposition(|cell| cell.text() != Ok(""));
        let width = rows.iter().filter_map(filled).max().map_or(0, |last| last + 1);
        for row in &mut rows {
            row.truncate(width.max(1 + usize::from(has_labels)));
            row.drain(..usize::from(has_labels));
            for cell in row.iter() {
                cell.measurement()?.ok_or_else(|| {
                    cell.error_with_help("an entry of the array is missing", "write 0 for no link")
                })?;
            }
        }
        Ok(rows)
    }
}

impl<'a> Column<'a> {
    /// Returns the column's title.
    pub(crate) fn name(&self) -> &'a str {
        text_of(&self.title)
    }
}

impl<'a> Columns<'a> {
    /// Returns the column with the title `wanted`. If no title is spelt exactly so, letter case and
    /// spaces are ignored.
    ///
    /// # Errors
    ///
    /// Fails at `place` if there is no such column, and at a title if there are several.
    pub(crate) fn find(&self, wanted: &str, place: &Value<'_>) -> Result<&Column<'a>, FileError> {
        let with = |form: fn(&str) -> String| {
            Vec::from_iter(self.0.iter().filter(|column| form(column.name()) == form(wanted)))
        };
        let exact = with(canonical_name);
        match (if exact.is_empty() { with(loose_title) } else { exact })[..] {
            [only] => Ok(only),
            [] => {
                let titles = self.0.iter().map(Column::name).filter(|title| !title.is_empty());
                let help = suggestion(wanted, &Vec::from_iter(titles));
                Err(place.error_with_help(format!("the file has no column `{wanted}`"), help))
            }
            [_, second, ..] => Err(second
                .title
                .error_with_help(format!("two columns are called `{wanted}`"), "rename one")),
        }
    }
}
