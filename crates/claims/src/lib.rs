//! A paper as data: its figures and claims are read from `paper.toml`, computed, and judged.
//!
//! ```no_run
//! let paper = claims::Paper::load("manuscript/paper.toml")?;
//! for claim in paper.claims() {
//!     let judgement = paper.judge(claim);
//!     println!("{}: {} ({})", claim.id(), judgement.verdict, judgement.detail);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cache;
mod figure;
mod file;
mod judge;
mod printed;
mod setup;
mod subject;
mod table;

pub use figure::{Figure, Layout, Panel};
pub use judge::{Claim, Judgement, Verdict};
pub use table::{Column, Table};

use dde_core::SolveError;
use dynamics::DynamicsError;
use model_file::FileError;
use model_file::internal::Document;
use stability::StabilityError;
use std::path::Path;

/// The newest version of the `paper.toml` format that this crate reads.
pub const FORMAT: u32 = 1;

/// Why a figure or a claim could not be computed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct ComputeError(String);

macro_rules! caused_by {
    ($($cause:ty),*) => {$(
        impl From<$cause> for ComputeError {
            fn from(cause: $cause) -> Self {
                Self(cause.to_string())
            }
        }
    )*};
}

caused_by!(dde_core::ModelError, SolveError, StabilityError, DynamicsError);

/// A paper's figures and claims.
#[derive(Debug)]
pub struct Paper {
    id: String,
    title: String,
    citation: String,
    figures: Vec<Figure>,
    claims: Vec<Claim>,
    cache: cache::Cache,
}

impl Paper {
    /// Reads a `paper.toml`. The model files that it names lie relative to it.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        file::read_paper(&Document::load(path)?, path.parent().unwrap_or(Path::new("")))
    }

    /// Reads the contents of a `paper.toml`, as if it lay at `path`.
    pub fn parse(path: &str, contents: impl AsRef<[u8]>) -> Result<Self, FileError> {
        file::read_paper(
            &Document::new(path, contents.as_ref())?,
            Path::new(path).parent().unwrap_or(Path::new("")),
        )
    }

    /// Its id, which is safe to use as the name of a folder.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its title.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Where it was published; empty if that is not given.
    pub fn citation(&self) -> &str {
        &self.citation
    }

    /// Its figures.
    pub fn figures(&self) -> &[Figure] {
        &self.figures
    }

    /// Its claims.
    pub fn claims(&self) -> &[Claim] {
        &self.claims
    }

    /// Places where the text of its models may not mean what was intended.
    pub fn cautions(&self) -> Vec<&str> {
        let panels = self.figures.iter().flat_map(|figure| &figure.panels);
        let setups =
            panels.map(|panel| &panel.setup).chain(self.claims.iter().map(|claim| &claim.setup));
        let mut cautions: Vec<&str> =
            setups.flat_map(|setup| setup.model.cautions()).map(String::as_str).collect();
        cautions.sort_unstable();
        cautions.dedup();
        cautions
    }

    /// Judges a claim. What cannot be computed is inconclusive, with the reason. Work that claims
    /// share is done once, also across threads.
    pub fn judge(&self, claim: &Claim) -> Judgement {
        claim.judge(&self.cache)
    }
}

/// What the crates of this workspace share with each other. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::figure::tables::{
        BranchTable, orbit_table, sweep_table, sweep_warnings, switch_table, trajectory_table,
        with_quantities,
    };
    pub use crate::judge::{departure, measured_normal_form};
    pub use crate::printed::rounded;
    pub use crate::setup::{METHODS, parse_range};
    pub use crate::subject::{departure_from_guess, main_equilibrium};
}
