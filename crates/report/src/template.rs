//! A folder with a working model and paper, to start from.

use crate::error::{ReportError, Result};
use crate::files::write_text;
use serde::Serialize;
use std::fmt;
use std::path::Path;

const MODEL: &str = include_str!("../templates/model.toml");
const PAPER: &str = include_str!("../templates/paper.toml");
/// The id in the template, which the folder's name replaces.
const DEFAULT_ID: &str = "my-paper";
const LONGEST_ID: usize = 25;

/// The files that [`new_manuscript`] wrote.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NewFiles {
    /// The model file and the paper file.
    pub files: [String; 2],
    /// There are none; every result has this field.
    pub warnings: Vec<String>,
    #[serde(skip)]
    folder: String,
}

/// Writes a commented `model.toml` and `paper.toml` into a folder that has neither.
pub fn new_manuscript(folder: &Path) -> Result<NewFiles> {
    let paths = ["model.toml", "paper.toml"].map(|name| folder.join(name));
    if let Some(taken) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        return Err(ReportError::input(format!(
            "{} exists already, and is left as it is",
            taken.display()
        )));
    }
    write_text(&paths[0], MODEL)?;
    write_text(&paths[1], &PAPER.replace(DEFAULT_ID, &id_of(folder)))?;
    Ok(NewFiles {
        files: paths.map(|path| path.display().to_string()),
        warnings: Vec::new(),
        folder: folder.display().to_string(),
    })
}

fn id_of(folder: &Path) -> String {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let mended = |c: char| if c.is_alphanumeric() { c } else { '-' };
    let id: String = name.chars().take(LONGEST_ID).map(mended).collect();
    match id.trim_matches('-') {
        "" => DEFAULT_ID.into(),
        id => id.into(),
    }
}

impl fmt::Display for NewFiles {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { files: [model, paper], folder, .. } = self;
        writeln!(out, "Wrote {model} and {paper}. Next:")?;
        writeln!(out, "  repro analyze {model} --vary tau=0:4")?;
        writeln!(out, "  repro bless {folder}    stores today's results as references")?;
        writeln!(
            out,
            "  repro run {folder}      judges the claims, and compares with the references"
        )
    }
}
