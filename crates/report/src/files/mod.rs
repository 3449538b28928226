//! Text and tables as files.

mod draft;
pub(crate) mod parquet;

use crate::error::{ReportError, Result};
use analysis::{Column, Table};
use draft::Draft;
use serde::Serialize;
use std::error::Error;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

/// A kind of file that a result can be saved as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// Its table, with what it was computed from.
    Parquet,
    /// Its table alone.
    Csv,
    /// Its plots.
    Svg,
}

impl FileKind {
    /// The kind that a file's extension names.
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("parquet") => Ok(Self::Parquet),
            Some("csv") => Ok(Self::Csv),
            Some("svg") => Ok(Self::Svg),
            _ => Err(ReportError::input("the name must end in .parquet, .csv or .svg")),
        }
    }
}

pub(crate) fn write_text(path: &Path, text: &str) -> Result<()> {
    let write = || {
        let draft = Draft::new(path)?;
        draft.file()?.write_all(text.as_bytes())?;
        draft.commit()
    };
    write().map_err(|error| ReportError::write(path, error))
}

enum Encoder {
    Parquet(Box<parquet::Writer>),
    Csv(Box<csv::Writer<File>>),
}

type Encoded<T> = std::result::Result<T, Box<dyn Error>>;

impl Encoder {
    fn new(kind: FileKind, file: File, shape: &Table, metadata: &impl Serialize) -> Encoded<Self> {
        if kind == FileKind::Csv {
            let mut writer = csv::Writer::from_writer(file);
            writer.write_record(shape.columns().iter().map(|(name, _)| inert(name)))?;
            return Ok(Self::Csv(Box::new(writer)));
        }
        let writer = parquet::Writer::new(file, shape, &serde_json::to_value(metadata)?)?;
        Ok(Self::Parquet(Box::new(writer)))
    }

    fn append(&mut self, table: &Table) -> Encoded<()> {
        match self {
            Self::Parquet(writer) => writer.append(table)?,
            Self::Csv(writer) => {
                for row in 0..table.rows() {
                    writer.write_record(
                        table.columns().iter().map(|(_, column)| field(column, row)),
                    )?;
                }
            }
        }
        Ok(())
    }

    fn finish(self) -> Encoded<()> {
        match self {
            Self::Parquet(writer) => Ok(writer.finish()?),
            Self::Csv(mut writer) => Ok(writer.flush()?),
        }
    }
}

/// A cell of a CSV file, a number with all its digits.
fn field(column: &Column, row: usize) -> String {
    match column {
        Column::Numbers(values) if !values[row].is_nan() => format!("{:?}", values[row]),
        Column::Text(values) => inert(&values[row]),
        Column::Flags(values) => values[row].to_string(),
        _ => String::new(),
    }
}

/// Keeps a spreadsheet from taking text for a formula.
fn inert(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// Writes a table in parts, as CSV or Parquet by the file's extension. The file appears when it is
/// finished.
pub struct TableWriter {
    path: PathBuf,
    draft: Draft,
    encoder: Encoder,
}

impl TableWriter {
    /// A file with the columns of `shape`, and no rows yet. In Parquet, each field of `metadata`
    /// becomes a key with a JSON value.
    pub fn new(path: &Path, shape: &Table, metadata: &impl Serialize) -> Result<Self> {
        let kind = FileKind::of(path)?;
        if kind == FileKind::Svg {
            return Err(ReportError::input("a table is written as .parquet or .csv"));
        }
        let open = || -> Encoded<Self> {
            let draft = Draft::new(path)?;
            let encoder = Encoder::new(kind, draft.file()?, shape, metadata)?;
            Ok(Self { path: path.into(), draft, encoder })
        };
        open().map_err(|error| ReportError::write(path, error))
    }

    /// Adds rows.
    pub fn append(&mut self, table: &Table) -> Result<()> {
        self.encoder.append(table).map_err(|error| ReportError::write(&self.path, error))
    }

    /// Puts the file in its place.
    pub fn finish(self) -> Result<()> {
        self.encoder.finish().map_err(|error| ReportError::write(&self.path, error))?;
        self.draft.commit().map_err(|error| ReportError::write(&self.path, error))
    }

    pub(crate) fn write_whole(path: &Path, table: &Table, metadata: &impl Serialize) -> Result<()> {
        let mut writer = Self::new(path, table, metadata)?;
        writer.append(table)?;
        writer.finish()
    }
}
