//! How a command fails, and with which exit status.

use crate::output::terminal::{complain, printable};
use dde_core::{ModelError, SolveError};
use dynamics::DynamicsError;
use miette::{GraphicalReportHandler, LabeledSpan, MietteDiagnostic, NamedSource, Report};
use model_file::FileError;
use stability::StabilityError;
use std::process::ExitCode;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    /// Bad arguments.
    #[error("{0}")]
    Input(String),
    /// A bad file.
    #[error(transparent)]
    File(#[from] FileError),
    /// A check or a computation failed.
    #[error("{0}")]
    Failed(String),
}

/// Longer lines are not quoted in messages.
const LONGEST_QUOTE: usize = 400;

impl Failure {
    pub(crate) fn input(cause: impl ToString) -> Self {
        Self::Input(cause.to_string())
    }

    pub(crate) fn failed(cause: impl ToString) -> Self {
        Self::Failed(cause.to_string())
    }

    pub(crate) fn report(&self) -> ExitCode {
        let quoted = if let Self::File(error) = self { quote(error) } else { None };
        complain(&quoted.unwrap_or_else(|| format!("error: {}", printable(&self.to_string()))));
        ExitCode::from(if matches!(self, Self::Failed(_)) { 1 } else { 2 })
    }
}

/// The error with its line of the file underlined.
fn quote(error: &FileError) -> Option<String> {
    let ((text, span), (line, _)) = (error.place()?, error.line_and_column()?);
    // The lines before and after it are shown too.
    let mut shown = text.lines().take(line + 1).skip(line.saturating_sub(2));
    if !shown.all(|line| line.len() < LONGEST_QUOTE && line == printable(line)) {
        return None;
    }
    let line = text.lines().nth(line - 1)?;
    let length = span.len().min(text[span.start..].find('\n').unwrap_or(line.len()));
    let mut diagnostic = MietteDiagnostic::new(printable(error.message()))
        .with_label(LabeledSpan::underline((span.start, length)));
    diagnostic.help = error.help().map(printable);
    let report =
        Report::new(diagnostic).with_source_code(NamedSource::new(error.file(), text.to_string()));
    let mut rendered = String::new();
    GraphicalReportHandler::new()
        .with_context_lines(1)
        .with_wrap_lines(false)
        .render_report(&mut rendered, report.as_ref())
        .ok()?;
    let (line, column) = error.line_and_column()?;
    Some(format!(
        "error in {}, line {line}, column {column}:\n{}",
        printable(error.file()),
        rendered.trim_end()
    ))
}

impl From<ModelError> for Failure {
    fn from(error: ModelError) -> Self {
        Self::input(error)
    }
}

impl From<SolveError> for Failure {
    fn from(error: SolveError) -> Self {
        if matches!(error, SolveError::Input(_)) { Self::input(error) } else { Self::failed(error) }
    }
}

impl From<StabilityError> for Failure {
    fn from(error: StabilityError) -> Self {
        match error {
            StabilityError::Model(_)
            | StabilityError::Unsupported(_)
            | StabilityError::Input(_) => Self::input(error),
            _ => Self::failed(error),
        }
    }
}

impl From<DynamicsError> for Failure {
    fn from(error: DynamicsError) -> Self {
        match error {
            DynamicsError::Stability(error) => error.into(),
            DynamicsError::Solve(error) => error.into(),
            _ => Self::failed(error),
        }
    }
}

impl From<claims::ComputeError> for Failure {
    fn from(error: claims::ComputeError) -> Self {
        Self::failed(error)
    }
}
