//! Delay equations read from text.
//!
//! A model file gives the same [`Model`] as equations written in Rust, with the same exact
//! derivatives. Linking this crate also lets every model's kernels be compiled to machine code.
//!
//! ```
//! let model = model_file::parse("logistic", r#"
//!     [equations]
//!     x = "x*(1 - x(t - 1))"
//!
//!     [history]
//!     x = 1.2
//! "#)?;
//! let solution = dde_core::Solver::new().solve(&model, 5.0)?;
//! assert!((solution.summary().state[0] - 1.02944733).abs() < 1e-7);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod document;
mod error;
mod formula;
mod jit;
mod lower;
mod parameters;
mod sections;
mod start;
mod syntax;
mod worksheet;

pub use error::{Fault, FileError};
pub use parameters::tie;
pub use start::{with_history, with_initial};
pub use syntax::canonical_name;

use dde_core::Model;
use document::Document;
use std::path::Path;

/// The newest version of the model file format that this crate reads.
pub const FORMAT: u32 = 1;

/// Reads the model file at `path`.
pub fn load(path: impl AsRef<Path>) -> Result<Model, FileError> {
    sections::read_model(&Document::load(path.as_ref())?)
}

/// Reads a model from the contents of a file. `name` stands for the file in messages.
pub fn parse(name: &str, contents: impl AsRef<[u8]>) -> Result<Model, FileError> {
    sections::read_model(&Document::new(name, contents.as_ref())?)
}

/// What the crates of this workspace share with each other. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::document::{Document, Table, Value};
    pub use crate::formula::{Comparison, Statement, constant, in_parameters, number};
    pub use crate::syntax::Relation;
    pub use crate::worksheet::Worksheet;
}
