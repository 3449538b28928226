//! Saving a result to one file, in the format that the file's extension selects.

use crate::error::{ReportError, Result};
use crate::files::{FileKind, TableWriter, write_picture, write_text};
use crate::pages::latex;
use crate::plot::{self, Plotted, View};
use analysis::Outcome;
use std::path::Path;

/// Saves a result in the format that the extension of `path` selects.
///
/// Parquet and CSV files hold the result's table, and SVG, PNG and PDF files hold its plots. A
/// `.tex` file holds the equations and the derivation of the Hopf points.
///
/// # Errors
///
/// - [`ReportError::Analysis`] if the extension is unknown, or is `.tex` for a result of an
///   analysis other than `hopf` and `analyze`.
/// - [`ReportError::Draw`] if the plots cannot be rendered.
/// - [`ReportError::Write`] if the file cannot be written.
pub fn save(result: &(impl Outcome + Plotted), path: &Path) -> Result<()> {
    View::default().save(result, path)
}

/// Saves a model as a model file, such as the result of a fit.
///
/// # Errors
///
/// [`ReportError::Analysis`] if [`model_file::to_text`] fails, and [`ReportError::Write`] if the
/// file cannot be written.
pub fn save_model(model: &dde_core::Model, path: &Path) -> Result<()> {
    write_text(path, &model_file::to_text(model).map_err(analysis::AnalysisError::from)?)
}

impl View {
    /// Saves a result as [`save`] does, and applies this view to the plots.
    ///
    /// # Errors
    ///
    /// Fails as [`save`] does, and for a picture also as [`View::plots`] does.
    pub fn save(&self, result: &(impl Outcome + Plotted), path: &Path) -> Result<()> {
        match FileKind::of(path)? {
            FileKind::Parquet | FileKind::Csv => {
                TableWriter::write_whole(path, &result.table(), &result.provenance())
            }
            FileKind::Latex => {
                let (vary, points) = result.hopf_points().ok_or_else(ReportError::no_derivation)?;
                write_text(path, &latex::document(&result.provenance(), vary, points))
            }
            _ => write_picture(path, &plot::render(&self.plots(result)?)?),
        }
    }
}
