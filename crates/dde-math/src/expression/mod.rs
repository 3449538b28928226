//! Equations recorded as data, so that any number type can run through them later.

mod cones;
mod graph;
mod program;
mod shape;
mod symbol;
mod terms;
mod text;

pub use cones::Variable;
pub use graph::{Graph, Id, Node};
pub use program::{Formula, Inputs, Program, Source};
pub use symbol::Symbol;
pub use terms::{Term, multiply_out};
pub use text::Printer;
