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
mod observation;
mod printed;
mod setup;
mod subject;
mod verdict;

pub use analysis::{AnalysisError as ComputeError, Column, Layout, Table};
pub use figure::{Figure, Panel};
pub use judge::{Claim, Judgement};
pub use verdict::Verdict;

use model_file::FileError;
use model_file::internal::Document;
use std::path::Path;

/// The newest version of the `paper.toml` format that this crate reads.
pub const FORMAT: u32 = 1;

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
