//! A result as one file.

use crate::error::{ReportError, Result};
use crate::files::{FileKind, TableWriter, write_picture, write_text};
use crate::pages::latex;
use crate::plot::{self, Plotted, View};
use analysis::Outcome;
use std::path::Path;

/// Writes a result by the file's extension: its table as Parquet or CSV, its plots as SVG, PNG or
/// PDF, or the equations and the working of its Hopf points as LaTeX.
pub fn save(result: &(impl Outcome + Plotted), path: &Path) -> Result<()> {
    View::default().save(result, path)
}

impl View {
    /// The same as [`save`], with these choices for the plots.
    pub fn save(&self, result: &(impl Outcome + Plotted), path: &Path) -> Result<()> {
        match FileKind::of(path)? {
            FileKind::Parquet | FileKind::Csv => {
                TableWriter::write_whole(path, &result.table(), &result.provenance())
            }
            FileKind::Latex => {
                let (vary, points) = result.hopf_points().ok_or_else(ReportError::no_working)?;
                write_text(path, &latex::document(&result.provenance(), vary, points))
            }
            _ => write_picture(path, &plot::render(&self.plots(result)?)?),
        }
    }
}
