//! Errors that point at their place in a file.

use std::fmt;
use std::ops::Range;

/// A mistake in a piece of text.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: Option<String>,
    /// The bytes of the text that it concerns.
    pub span: Range<usize>,
}

impl Fault {
    /// A fault with no advice.
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, span }
    }

    /// The same fault at another place.
    pub fn at(self, span: Range<usize>) -> Self {
        Self { span, ..self }
    }

    /// Adds advice.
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

/// Why a file could not be read.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct FileError(Box<Located>);

#[derive(Clone, Debug, PartialEq)]
struct Located {
    file: String,
    /// Empty when the fault concerns the file as a whole.
    text: String,
    fault: Fault,
}

impl FileError {
    pub(crate) fn new(file: &str, text: &str, mut fault: Fault) -> Self {
        fault.span =
            text.floor_char_boundary(fault.span.start)..text.ceil_char_boundary(fault.span.end);
        Self(Box::new(Located { file: file.into(), text: text.into(), fault }))
    }

    pub(crate) fn whole(file: &str, message: impl Into<String>) -> Self {
        Self::new(file, "", Fault::new(0..0, message))
    }

    /// The name of the file.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.fault.message
    }

    /// How to mend it.
    pub fn help(&self) -> Option<&str> {
        self.0.fault.help.as_deref()
    }

    /// The text of the file as it was understood, and the bytes of it that are at fault.
    pub fn place(&self) -> Option<(&str, Range<usize>)> {
        (!self.0.text.is_empty()).then(|| (self.0.text.as_str(), self.0.fault.span.clone()))
    }

    /// The line and column at fault, counted from 1.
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

/// Advice on a name that is not one of `known`.
pub(crate) fn suggestion(name: &str, known: &[&str]) -> String {
    match dde_math::closest_name(name, known.iter().copied()) {
        Some(close) => format!("did you mean `{close}`?"),
        None if known.is_empty() => "none is defined".into(),
        None if known.len() > 40 => format!("the choices start with {}", known[..40].join(", ")),
        None => format!("the choices are {}", known.join(", ")),
    }
}
