//! Whether a claim holds.

use std::fmt;

/// Whether a published claim holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The computed value rounds or truncates to the printed digits, or the statement holds.
    Confirmed,
    /// It does not, but the printed value is within 1% of it.
    Close,
    /// Neither.
    Refuted,
    /// The computation does not decide.
    Inconclusive,
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Confirmed => "confirmed",
            Self::Close => "close",
            Self::Refuted => "refuted",
            Self::Inconclusive => "inconclusive",
        })
    }
}
