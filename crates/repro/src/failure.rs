//! How a command fails, and with which exit status.

use analysis::AnalysisError;
use analysis::text::printable;
use miette::{GraphicalReportHandler, LabeledSpan, MietteDiagnostic, NamedSource, Report};
use model_file::FileError;
use report::ReportError;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

/// Longer lines are not quoted in messages.
const LONGEST_QUOTE: usize = 400;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Work(#[from] ReportError),
    #[error(transparent)]
    Output(#[from] std::io::Error),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    /// The work was done, and a check failed.
    #[error("{0}")]
    Failed(String),
}

impl Failure {
    pub(crate) fn input(cause: impl Into<String>) -> Self {
        AnalysisError::Input(cause.into()).into()
    }

    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::Work(error) if error.is_bad_input() => 2,
            _ => 1,
        }
    }

    pub(crate) fn message(&self) -> String {
        let quoted = match self {
            Self::Work(ReportError::Analysis(AnalysisError::File(error))) => quote(error),
            _ => None,
        };
        quoted.unwrap_or_else(|| format!("error: {}", printable(&self.to_string())))
    }
}

impl From<AnalysisError> for Failure {
    fn from(error: AnalysisError) -> Self {
        Self::Work(error.into())
    }
}

impl From<dde_core::ModelError> for Failure {
    fn from(error: dde_core::ModelError) -> Self {
        AnalysisError::from(error).into()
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
