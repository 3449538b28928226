//! Equations recorded as data, so that any number type can run through them later.

mod graph;
mod program;
mod symbol;

pub use graph::{Graph, Id, Node};
pub use program::{Formula, Inputs, Program, Source};
pub use symbol::Symbol;
