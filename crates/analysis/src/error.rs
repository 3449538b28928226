//! Why an analysis gave no answer.

use dde_core::{ModelError, SolveError};
use dynamics::DynamicsError;
use model_file::FileError;
use stability::StabilityError;

/// Why an analysis gave no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AnalysisError {
    /// An option that cannot be used.
    #[error("{0}")]
    Input(String),
    /// A file that cannot be read.
    #[error(transparent)]
    File(#[from] FileError),
    /// A name or a value that does not fit the model.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// A simulation failed.
    #[error(transparent)]
    Solve(#[from] SolveError),
    /// The work on an equilibrium failed.
    #[error(transparent)]
    Stability(#[from] StabilityError),
    /// The work on an orbit, a chart or an exponent failed.
    #[error(transparent)]
    Dynamics(#[from] DynamicsError),
    /// What was asked for was not found, or is not decided.
    #[error("{0}")]
    NoAnswer(String),
}

impl AnalysisError {
    /// Whether the input is at fault, and not a computation.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Input(_) | Self::File(_) | Self::Model(_) => true,
            Self::Solve(error) | Self::Dynamics(DynamicsError::Solve(error)) => {
                matches!(error, SolveError::Input(_))
            }
            Self::Stability(error) | Self::Dynamics(DynamicsError::Stability(error)) => matches!(
                error,
                StabilityError::Model(_)
                    | StabilityError::Unsupported(_)
                    | StabilityError::Input(_)
            ),
            Self::Dynamics(_) | Self::NoAnswer(_) => false,
        }
    }
}

pub(crate) type Result<T> = std::result::Result<T, AnalysisError>;
