//! Why a report could not be made.

use analysis::AnalysisError;
use std::path::{Path, PathBuf};

/// Why a report could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ReportError {
    /// Bad input, or a computation that failed.
    #[error(transparent)]
    Analysis(#[from] AnalysisError),
    /// A file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// Why not.
        cause: String,
    },
    /// A plot could not be drawn.
    #[error("cannot draw the plot: {0}")]
    Draw(String),
}

impl ReportError {
    /// Whether the input is at fault.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Analysis(error) if error.is_bad_input())
    }

    pub(crate) fn input(cause: impl Into<String>) -> Self {
        AnalysisError::Input(cause.into()).into()
    }

    pub(crate) fn no_working() -> Self {
        Self::input("only `hopf` and `analyze` write a .tex file")
    }

    pub(crate) fn write(path: &Path, cause: impl ToString) -> Self {
        Self::Write { path: path.into(), cause: cause.to_string() }
    }
}

impl From<model_file::FileError> for ReportError {
    fn from(error: model_file::FileError) -> Self {
        Self::Analysis(error.into())
    }
}

pub(crate) type Result<T> = std::result::Result<T, ReportError>;
