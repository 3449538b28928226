//! Reads the keys of a `fit` claim.

use crate::judge::FitQuery;
use analysis::{FitOptions, parse_range};
use model_file::internal::{Table, Value};
use model_file::{FileError, Measurements};
use std::path::Path;
use std::sync::Arc;

/// The keys that are specific to a `fit` claim.
pub(super) const KEYS: [&str; 7] =
    ["data", "estimate", "measured", "errors", "logarithms", "from", "level"];

/// Reads the query of a `fit` claim. The path of the data is relative to `folder`.
pub(super) fn query(table: &Table<'_>, folder: &Path) -> Result<FitQuery, FileError> {
    let file = table.require("data", "data = \"measurements.csv\"")?;
    let path = folder.join(file.text()?.trim().replace('\\', "/"));
    if !path.is_file() {
        let message = format!("there is no file `{}`", path.display());
        return Err(file.error_with_help(message, "give the path from the paper file's folder"));
    }
    let range = |item: &Value<'_>| parse_range(item.text()?).map_err(|fault| item.locate(fault));
    let ranges = table.require("estimate", "estimate = [\"k=0.1:10\", \"tau=1:5\"]")?.items();
    let mut options = FitOptions::new(ranges.iter().map(range).collect::<Result<Vec<_>, _>>()?);
    for column in table.section("measured")? {
        options.columns.push((column.name(), column.text()?.trim().into()));
    }
    for entry in table.section("errors")? {
        let read = entry.text()?.parse::<analysis::Uncertainty>();
        options.errors.push((entry.name(), read.map_err(|error| entry.error(error.to_string()))?));
    }
    options.logarithmic = table.optional("logarithms", Value::flag)?.unwrap_or(false);
    options.from = table.optional("from", Value::number)?.unwrap_or(options.from);
    options.level = table.optional("level", Value::number)?.unwrap_or(options.level);
    Ok(FitQuery { data: Arc::new(Measurements::load(path)?), options })
}
