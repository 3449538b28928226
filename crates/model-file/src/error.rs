//! Errors that carry their position in the source text, and a suggested fix.

use std::fmt;
use std::ops::Range;

/// A diagnostic for a piece of text, such as one expression: a message, a byte range and an
/// optional suggestion. A [`FileError`] adds the file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// The description of the mistake.
    pub message: String,
    /// A suggested fix, if there is one.
    pub help: Option<String>,
    /// The byte range of the mistake in the text.
    pub span: Range<usize>,
}

impl Fault {
    /// Creates a fault for the bytes `span`, with no suggested fix.
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, span }
    }

    /// Returns this fault with its byte range replaced by `span`.
    pub fn at(self, span: Range<usize>) -> Self {
        Self { span, ..self }
    }

    /// Returns this fault with `help` as its suggested fix, in place of any earlier one.
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(out, "; {help}"))
    }
}

/// An error in reading a file or a single expression, with its position.
///
/// The error is displayed as `file:line:column: message; help`. The position is left out if the
/// error concerns the whole file, and the help if there is none.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct FileError(Box<LocatedFault>);

/// The contents of a [`FileError`], which are boxed to keep results small.
#[derive(Clone, Debug, PartialEq)]
struct LocatedFault {
    file: String,
    /// The text that the fault's span refers to. It is empty if the fault concerns the whole file.
    text: String,
    fault: Fault,
}

impl FileError {
    /// Creates the error for a `fault` in `text`. The span is widened to whole characters.
    pub(crate) fn new(file: &str, text: &str, mut fault: Fault) -> Self {
        fault.span =
            text.floor_char_boundary(fault.span.start)..text.ceil_char_boundary(fault.span.end);
        Self(Box::new(LocatedFault { file: file.into(), text: text.into(), fault }))
    }

    /// Creates an error that concerns the whole file, and so has no position.
    pub(crate) fn whole(file: &str, message: impl Into<String>) -> Self {
        Self::new(file, "", Fault::new(0..0, message))
    }

    /// Returns the name of the file. For an expression given to [`tie`](crate::tie),
    /// [`with_history`](crate::with_history) or [`with_initial`](crate::with_initial), returns the
    /// name of the parameter or state.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// Returns the description of the mistake.
    pub fn message(&self) -> &str {
        &self.0.fault.message
    }

    /// Returns the suggested fix, if there is one.
    pub fn help(&self) -> Option<&str> {
        self.0.fault.help.as_deref()
    }

    /// Returns the source text and the byte range of the mistake in it, or `None` if the error has
    /// no position.
    ///
    /// The text is the file as it was written, but in UTF-8 and with `\n` at the ends of lines.
    pub fn place(&self) -> Option<(&str, Range<usize>)> {
        (!self.0.text.is_empty()).then(|| (self.0.text.as_str(), self.0.fault.span.clone()))
    }

    /// Returns the line and the column at which the mistake starts, or `None` if the error has no
    /// position. Both count from 1, and the column counts characters in the text of
    /// [`place`](Self::place).
    pub fn line_and_column(&self) -> Option<(usize, usize)> {
        let (text, span) = self.place()?;
        let lines = text[..span.start].split('\n');
        Some((lines.clone().count(), lines.clone().next_back()?.chars().count() + 1))
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line_and_column() {
            Some((line, column)) => {
                write!(out, "{}:{line}:{column}: {}", self.file(), self.0.fault)
            }
            None => write!(out, "{}: {}", self.file(), self.0.fault),
        }
    }
}

/// Returns the help for an unknown `name`: the closest of the `known` names if one is close, and
/// otherwise a list of up to 40 of them.
pub fn suggestion(name: &str, known: &[&str]) -> String {
    match dde_math::closest_name(name, known.iter().copied()) {
        _ if let Some(advice) = dde_math::array_advice(name, known) => advice,
        Some(close) => format!("did you mean `{close}`?"),
        None if known.is_empty() => "none is defined".into(),
        None if known.len() > 40 => format!("the choices start with {}", known[..40].join(", ")),
        None => format!("the choices are {}", known.join(", ")),
    }
}
