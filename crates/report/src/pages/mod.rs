//! Reports for people and for CI.

mod analysis;
mod claim_rows;
mod findings;
mod hopf;
mod html;
pub(crate) mod junit;
pub(crate) mod latex;
pub(crate) mod markdown;
mod overview;
pub(crate) mod papers;

pub use analysis::AnalysisPage;
