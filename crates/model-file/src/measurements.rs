//! Measured time series, from a CSV file or from arrays.

use crate::document::{Column, Spreadsheet, loose_title};
use crate::error::FileError;
use std::path::Path;

/// Measured time series: a list of times, and titled columns with a value for each time.
///
/// The times may be in any order, and may repeat. NaN marks a missing value.
///
/// ```
/// let data = model_file::Measurements::new([0.0, 1.0, 2.0]).with("x", [1.0, f64::NAN, 0.4]);
/// assert_eq!(data.titles().collect::<Vec<_>>(), ["x"]);
/// ```
#[derive(Clone, Debug)]
pub struct Measurements {
    times: Vec<f64>,
    /// The title and the values of each column. A column that holds text is an error only if it is
    /// used.
    columns: Vec<(String, Result<Vec<f64>, FileError>)>,
}

impl Measurements {
    /// Creates measurements at these `times`, with no column yet.
    pub fn new(times: impl IntoIterator<Item = f64>) -> Self {
        Self { times: times.into_iter().collect(), columns: Vec::new() }
    }

    /// Adds a column, with one value for each time.
    #[must_use]
    pub fn with(mut self, title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.columns.push((title.into(), Ok(values.into_iter().collect())));
        self
    }

    /// Reads a CSV file whose first column is the time. An empty cell is a missing value.
    ///
    /// # Errors
    ///
    /// Returns a [`FileError`] if the file cannot be read, exceeds the limits of a CSV file, has no
    /// header, or has a row of values without a time.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let sheet = Spreadsheet::load(path.as_ref())?;
        let is_time = |title: &str| ["t", "time"].contains(&loose_title(title).as_str());
        let columns = sheet.columns(is_time)?.0;
        let (time, others) = (&columns[0], &columns[1..]);
        if time.name().is_empty() {
            return Err(time.cells[0].error_with_help(
                "the file has no header",
                "add a first row with `t` and the names of the measured states, as in t,x,y",
            ));
        }
        if let Some(later) = others.iter().find(|own| is_time(own.name()) && own.name() != "T")
            && !is_time(time.name())
        {
            return Err(later.title.error("the time must be the first column"));
        }
        let mut rows = Vec::new();
        for (row, cell) in time.cells.iter().enumerate() {
            let has_value = |column: &Column<'_>| column.cells[row].measurement() != Ok(None);
            match cell.measurement()? {
                Some(t) => rows.push((row, t)),
                None if others.iter().any(has_value) => {
                    return Err(cell.error("the time is missing"));
                }
                None => {}
            }
        }
        let values = |column: &Column<'_>| {
            let cells = rows.iter().map(|&(row, _)| column.cells[row].measurement());
            (column.name().into(), cells.map(|cell| Ok(cell?.unwrap_or(f64::NAN))).collect())
        };
        let columns = others.iter().map(values).collect();
        Ok(Self { times: rows.iter().map(|row| row.1).collect(), columns })
    }

    /// Returns the times.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Iterates over the titles of the columns.
    pub fn titles(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.0.as_str())
    }

    /// Iterates over the values of the columns. An item is an error if a cell is not a number.
    pub fn values(&self) -> impl Iterator<Item = Result<&[f64], FileError>> {
        self.columns.iter().map(|column| column.1.as_deref().map_err(FileError::clone))
    }
}
