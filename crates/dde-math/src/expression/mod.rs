//! Equations recorded as data, so that any number type can run through them later.

mod cones;
mod graph;
mod integral;
mod partition;
mod periodicity;
mod program;
mod ranges;
mod shape;
mod symbol;
mod tangent;
mod terms;
mod text;

pub use cones::Variable;
pub use graph::{Graph, Id, Node};
pub use integral::BadIntegral;
pub use partition::{Partition, Resolution, Resolver};
pub use program::{Formula, Inputs, Program, Source};
pub use symbol::Symbol;
pub use tangent::{Motion, NeedsCurvature};
pub use terms::{Term, multiply_out};
pub use text::Printer;
