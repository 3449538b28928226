//! Reads delay differential equations from TOML model files, and compiles models to machine code.
//!
//! A model file gives the same [`Model`] as equations written in Rust, with the same exact
//! derivatives. The keys and the expression language are described in `docs/model-files.md`. SBML
//! and XPPAUT files are translated into model files, as `docs/formats.md` describes.
//!
//! Linking this crate also registers a just-in-time compiler (Cranelift) with `dde-core`. The
//! compiler serves every model in the program, including those written in Rust, and changes no
//! result.
//!
//! # Main items
//!
//! | To | Use |
//! |---|---|
//! | Read a model | [`load`], [`parse`] |
//! | Write a model as a model file | [`to_text`] |
//! | Make a parameter follow others | [`tie`] |
//! | Set a history or a starting value to an expression | [`with_history`], [`with_initial`] |
//! | Normalise a name that a user typed | [`canonical_name`] |
//! | Report a mistake with its position | [`FileError`], [`Fault`] |
//!
//! # Examples
//!
//! Hutchinson's equation `x′(t) = x(t) (1 − x(t − 1))`, with the constant history 1.2:
//!
//! ```
//! let model = model_file::parse("logistic", r#"
//!     [equations]
//!     x = "x*(1 - x(t - 1))"
//!
//!     [history]
//!     x = 1.2
//! "#)?;
//! let solution = dde_core::Solver::new().rtol(1e-10).solve(&model, 2.0)?;
//!
//! // The method of steps gives x(t) = 1.2 exp(−0.2 t) up to t = 1, and from that x(2).
//! let exact = 1.2 * f64::exp(0.8 - 6.0 * (1.0 - f64::exp(-0.2)));
//! assert!((solution.summary().state[0] - exact).abs() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An error gives the position of the mistake, and usually suggests a fix:
//!
//! ```
//! let text = "[parameters]\ntau = 1\n[equations]\nx = '-x(t - tua)'\n[history]\nx = 1";
//! let error = model_file::parse("model.toml", text).unwrap_err();
//! assert_eq!(error.to_string(), "model.toml:4:13: unknown name `tua`; did you mean `tau`?");
//! ```

// A file passes through `import` (other formats to TOML), `document` (bytes to TOML), `syntax` (text
// to syntax trees), `indices` (arrays to their elements), `lower` (trees to an expression graph) and
// `sections` (the graph to a model).
mod data;
mod document;
mod error;
mod formula;
mod formula_reader;
mod history;
mod import;
mod indices;
mod jit;
mod lower;
mod measurements;
mod parameters;
mod sections;
mod source;
mod syntax;

pub use error::{Fault, FileError};
pub use history::{with_history, with_initial};
pub use measurements::Measurements;
pub use parameters::tie;
pub use source::to_text;
pub use syntax::canonical_name;

use dde_core::Model;
use std::path::Path;

/// The newest version of the model file format that this crate reads.
pub const FORMAT: u32 = 1;

/// Reads the model file, SBML file or XPPAUT file at `path`.
///
/// # Errors
///
/// Returns a [`FileError`] if the file cannot be opened or read, and in every case in which
/// [`parse`] does.
pub fn load(path: impl AsRef<Path>) -> Result<Model, FileError> {
    let name = path.as_ref().display().to_string();
    parse(&name, document::read_bytes(&name, path.as_ref())?)
}

/// Reads a model from the `contents` of a model file.
///
/// `name` stands for the file in messages. Without its directory and extension, it is also the
/// model's name, unless the file gives one. CSV files are looked for in its directory. Contents that
/// are XML are read as SBML, and a `name` that ends in `.ode` means an XPPAUT file.
///
/// # Errors
///
/// Returns a [`FileError`] for the first mistake found:
///
/// - The contents exceed 8 MiB, are neither UTF-8 nor UTF-16, or are not TOML.
/// - The file's `format` is newer than [`FORMAT`].
/// - A key is unknown or missing, or its value has the wrong type.
/// - An expression has a syntax error, an unknown name or a circular definition, or exceeds a limit
///   on size.
/// - A parameter is not finite, or a constant delay is negative at the file's parameter values.
/// - A CSV file that it names is missing, or does not hold the numbers.
/// - The file asks for an unsupported kind of equation, such as a fractional one.
pub fn parse(name: &str, contents: impl AsRef<[u8]>) -> Result<Model, FileError> {
    let (document, warnings) = import::document(name, contents.as_ref())?;
    source::read(&document, warnings)
}

/// Items shared between the crates of this workspace. They may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::document::{Document, Spreadsheet, Table, Value, loose_title};
    pub use crate::error::suggestion;
    pub use crate::formula::{Comparison, Statement, constant, in_parameters, number};
    pub use crate::formula_reader::{ComplexFormula, FormulaReader};
    pub use crate::indices::lines::spread;
    pub use crate::source::text_with_data;
    pub use crate::syntax::{Expression, ExpressionKind, Relation};
}
