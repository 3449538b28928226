//! A result as one file.

use crate::error::Result;
use crate::files::{FileKind, TableWriter, write_text};
use crate::plot::{self, Plotted};
use analysis::Outcome;
use std::path::Path;

/// Writes a result's table as Parquet or CSV, or its plots as SVG, by the file's extension.
pub fn save(result: &(impl Outcome + Plotted), path: &Path) -> Result<()> {
    match FileKind::of(path)? {
        FileKind::Svg => write_text(path, &plot::render(&result.plots())?),
        _ => TableWriter::write_whole(path, &result.table(), &result.provenance()),
    }
}
