//! Text and tables as files.

mod draft;
pub(crate) mod parquet;

use crate::error::{ReportError, Result};
use crate::plot::{Plot, convert, render};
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
    /// The same as pixels.
    Png,
    /// The same as a page.
    Pdf,
    /// The equations, and the working of its Hopf points.
    Latex,
}

const EXTENSIONS: [(&str, FileKind); 6] = [
    ("parquet", FileKind::Parquet),
    ("csv", FileKind::Csv),
    ("svg", FileKind::Svg),
    ("png", FileKind::Png),
    ("pdf", FileKind::Pdf),
    ("tex", FileKind::Latex),
];

impl FileKind {
    /// The kind that a file's extension names.
    pub fn of(path: &Path) -> Result<Self> {
        let named = Self::named(&path.extension().unwrap_or_default().to_string_lossy());
        named.ok_or_else(|| {
            ReportError::input("the name must end in .parquet, .csv, .svg, .png, .pdf or .tex")
        })
    }

    /// The same for a result that has no working.
    pub fn of_table_or_picture(path: &Path) -> Result<Self> {
        Some(Self::of(path)?)
            .filter(|&kind| kind != Self::Latex)
            .ok_or_else(ReportError::no_working)
    }

    /// The kind of picture with this extension.
    pub fn picture(extension: &str) -> Result<Self> {
        Self::named(extension).filter(|kind| kind.is_picture()).ok_or_else(|| {
            ReportError::input(format!(
                "`{extension}` is no format of figures: use svg, png or pdf"
            ))
        })
    }

    fn named(extension: &str) -> Option<Self> {
        let named = EXTENSIONS.iter().find(|(own, _)| own.eq_ignore_ascii_case(extension));
        named.map(|&(_, kind)| kind)
    }

    /// Whether it holds plots.
    pub fn is_picture(self) -> bool {
        matches!(self, Self::Svg | Self::Png | Self::Pdf)
    }
}

/// Writes an SVG as the kind of picture that the path names.
pub(crate) fn write_picture(path: &Path, svg: &str) -> Result<()> {
    match FileKind::of(path)? {
        FileKind::Png => write_bytes(path, &convert::png(svg)?),
        FileKind::Pdf => write_bytes(path, &convert::pdf(svg)?),
        _ => write_text(path, svg),
    }
}

/// Writes plots to a folder under this name, as SVG and in each of the further formats.
pub(crate) fn write_pictures(
    folder: &Path,
    name: &str,
    plots: &[Plot],
    formats: &[FileKind],
) -> Result<()> {
    let svg = render(plots)?;
    let is_wanted = |kind: FileKind| kind == FileKind::Svg || formats.contains(&kind);
    let mut wanted = EXTENSIONS.iter().filter(|&&(_, kind)| kind.is_picture() && is_wanted(kind));
    wanted.try_for_each(|(extension, _)| {
        write_picture(&folder.join(format!("{name}.{extension}")), &svg)
    })
}

pub(crate) fn write_text(path: &Path, text: &str) -> Result<()> {
    write_bytes(path, text.as_bytes())
}

fn write_bytes(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let draft = Draft::new(path)?;
        draft.file()?.write_all(bytes)?;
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
        if !matches!(kind, FileKind::Parquet | FileKind::Csv) {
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
