//! Stores today's results as references.

use crate::error::Result;
use crate::files::TableWriter;
use crate::references::{Selection, reproduce};
use analysis::{AnalysisError, Observer, Table};
use serde::Serialize;
use std::fmt;

/// The references that [`bless`] stored.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Blessing {
    /// One for each figure, and one for each paper's claims.
    pub references: Vec<StoredReference>,
    /// There are none; every result has this field.
    pub warnings: Vec<String>,
}

/// A reference that was stored.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StoredReference {
    /// The id of the paper.
    pub paper: String,
    /// The id of the figure, or `claims`.
    pub id: String,
    /// The file.
    pub path: String,
    /// How it differs from the one that it replaced.
    pub change: String,
}

/// Stores today's results as the papers' references. If one cannot be computed, none is changed.
pub fn bless(selection: &Selection, observer: &dyn Observer) -> Result<Blessing> {
    let papers = reproduce(selection.load()?, observer);
    let mut computed = Vec::new();
    for paper in &papers {
        for sheet in paper.sheets() {
            let table = sheet.table.as_ref().map_err(|cause| {
                let paper = paper.entry.paper.id();
                AnalysisError::NoAnswer(format!(
                    "{paper} {}: {cause}. No reference was changed",
                    sheet.id
                ))
            })?;
            computed.push((&paper.entry, sheet, table));
        }
    }
    let mut references = Vec::new();
    for (entry, sheet, table) in computed {
        let change = match (sheet.stored(entry), sheet.mismatch(entry)) {
            (Ok(None), _) => "new".into(),
            (_, Some(difference)) => format!("changed: {difference}"),
            (_, None) => "unchanged within the tolerance".into(),
        };
        let path = entry.path_of(&sheet.id);
        TableWriter::write_whole(&path, table, &sheet.settings)?;
        references.push(StoredReference {
            paper: entry.paper.id().into(),
            id: sheet.id.clone(),
            path: path.display().to_string(),
            change,
        });
    }
    Ok(Blessing { references, warnings: Vec::new() })
}

impl fmt::Display for Blessing {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let table = Table::new()
            .with_text("reference", self.references.iter().map(|stored| &stored.path))
            .with_text("change", self.references.iter().map(|stored| &stored.change));
        write!(out, "{table}")
    }
}
