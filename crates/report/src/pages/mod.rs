//! Reports for people and for CI.

mod analysis;
mod html;
pub(crate) mod junit;
pub(crate) mod markdown;
pub(crate) mod papers;

pub use analysis::AnalysisPage;
