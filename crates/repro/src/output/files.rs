//! Text and tables as files.

use super::draft::Draft;
use super::{has_extension, parquet};
use crate::failure::{Failure, Outcome};
use claims::{Column, Table};
use serde_json::Value;
use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
fn cannot_write(path: &Path, cause: impl Display) -> Failure {
    Failure::failed(format!("cannot write {}: {cause}", path.display()))
}

pub(crate) fn write_text(path: &Path, text: &str) -> Outcome {
    let write = || {
        let draft = Draft::new(path)?;
        draft.file()?.write_all(text.as_bytes())?;
        draft.commit()
    };
    write().map_err(|error| cannot_write(path, error))
}

enum Format {
    Parquet(Box<parquet::Writer>),
    Csv(Box<csv::Writer<File>>),
}

/// Writes a table in parts, as CSV or Parquet by the file's extension.
pub(crate) struct TableWriter {
    path: PathBuf,
    draft: Draft,
    format: Format,
}

/// Keeps a spreadsheet from taking text for a formula.
fn inert(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

impl TableWriter {
    /// A file with the columns of `shape`, and no rows yet.
    pub(crate) fn new(path: &Path, shape: &Table, settings: &Value) -> Outcome<Self> {
        let draft = Draft::new(path).map_err(|error| cannot_write(path, error))?;
        let file = draft.file().map_err(|error| cannot_write(path, error))?;
        let format = if has_extension(path, "csv") {
            let mut writer = csv::Writer::from_writer(file);
            writer
                .write_record(shape.columns().iter().map(|column| inert(&column.0)))
                .map_err(|error| cannot_write(path, error))?;
            Format::Csv(Box::new(writer))
        } else {
            Format::Parquet(Box::new(
                parquet::Writer::new(file, shape, settings)
                    .map_err(|error| cannot_write(path, error))?,
            ))
        };
        Ok(Self { path: path.into(), draft, format })
    }

    pub(crate) fn append(&mut self, table: &Table) -> Outcome {
        let field = |column: &Column, row: usize| match column {
            Column::Numbers(values) if !values[row].is_nan() => format!("{:?}", values[row]),
            Column::Text(values) => inert(&values[row]),
            Column::Flags(values) => values[row].to_string(),
            _ => String::new(),
        };
        let path = &self.path;
        match &mut self.format {
            Format::Parquet(writer) => {
                writer.append(table).map_err(|error| cannot_write(path, error))
            }
            Format::Csv(writer) => (0..table.rows())
                .try_for_each(|row| {
                    writer.write_record(table.columns().iter().map(|column| field(&column.1, row)))
                })
                .map_err(|error| cannot_write(path, error)),
        }
    }

    pub(crate) fn finish(self) -> Outcome {
        match self.format {
            Format::Parquet(writer) => {
                writer.finish().map_err(|error| cannot_write(&self.path, error))?
            }
            Format::Csv(mut writer) => {
                writer.flush().map_err(|error| cannot_write(&self.path, error))?
            }
        }
        self.draft.commit().map_err(|error| cannot_write(&self.path, error))
    }

    pub(crate) fn write_whole(path: &Path, table: &Table, settings: &Value) -> Outcome {
        let mut writer = Self::new(path, table, settings)?;
        writer.append(table)?;
        writer.finish()
    }
}
