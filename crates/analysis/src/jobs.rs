//! Jobs for other processes: the parts of a sweep, an ensemble or a fit.
//!
//! An analysis whose [`Observer`](crate::Observer) has [`Workers`] sends them its jobs. A worker has
//! the same model and options, and passes each job to the function for that analysis. The result is
//! the same, bit for bit, as without workers on such a processor.

use crate::error::{AnalysisError, Result};
use std::ops::Range;

/// The number of jobs into which work is split, unless they would be too small.
const JOBS: usize = 256;

/// A job, or the reply to one.
#[derive(Clone, Debug, Default)]
pub struct Message {
    /// The numbers. A count or an index is a whole number.
    pub numbers: Vec<f64>,
    /// The texts.
    pub texts: Vec<String>,
}

/// Other processes that do jobs.
pub trait Workers: Sync {
    /// Returns the reply to each of `jobs`, in order.
    fn run(&self, jobs: Vec<Message>) -> Result<Vec<Message>>;
}

/// Splits `range` into parts for jobs, whose lengths are multiples of `unit` but for the last.
pub(crate) fn split(range: Range<usize>, unit: usize) -> Vec<Range<usize>> {
    let length = range.len().div_ceil(JOBS).next_multiple_of(unit).max(unit);
    range.clone().step_by(length).map(|first| first..range.end.min(first + length)).collect()
}

/// Returns the error for a message that does not have the expected form.
fn malformed() -> AnalysisError {
    AnalysisError::NoAnswer("a worker's message is malformed; workers need the same release".into())
}

impl Message {
    /// Creates a message of these numbers.
    pub(crate) fn of(numbers: impl IntoIterator<Item = f64>) -> Self {
        Self { numbers: numbers.into_iter().collect(), texts: Vec::new() }
    }

    /// Appends a list of numbers, after its length.
    pub(crate) fn push_list(&mut self, list: &[f64]) {
        self.numbers.push(list.len() as f64);
        self.numbers.extend(list);
    }

    /// Returns a reader at the start of the message.
    pub(crate) fn reader(&self) -> Reader<'_> {
        Reader { numbers: &self.numbers, texts: &self.texts }
    }
}

/// The unread part of a message.
pub(crate) struct Reader<'a> {
    numbers: &'a [f64],
    texts: &'a [String],
}

impl<'a> Reader<'a> {
    /// Reads `count` numbers.
    pub(crate) fn slice(&mut self, count: usize) -> Result<&'a [f64]> {
        self.numbers.split_off(..count).ok_or_else(malformed)
    }

    pub(crate) fn number(&mut self) -> Result<f64> {
        Ok(self.slice(1)?[0])
    }

    pub(crate) fn count(&mut self) -> Result<usize> {
        Ok(self.number()? as usize)
    }

    /// Reads a list that [`Message::push_list`] wrote.
    pub(crate) fn list(&mut self) -> Result<&'a [f64]> {
        let count = self.count()?;
        self.slice(count)
    }

    pub(crate) fn text(&mut self) -> Result<String> {
        self.texts.split_off_first().cloned().ok_or_else(malformed)
    }
}
