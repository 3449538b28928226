//! Equations as data: an expression graph, and the algorithms that work on it.
//!
//! A [`Graph`] is built by the parser, or by running Rust equations on [`Symbol`]s. A [`Program`]
//! is the straight-line code for some of the graph's expressions, and evaluates them over any
//! number type.
//!
//! | Purpose | Modules |
//! |---|---|
//! | Building | `graph`, `symbol`, `integral` |
//! | Inspecting | `queries`, `terms`, `periodicity`, `text` |
//! | Transforming | `rewrite`, `tangent` |
//! | Evaluating | `program`, `source`, `dependents`, `formula` |
//! | Bounding | `ranges`, `features`, `partition` |

mod block;
mod dependents;
mod features;
mod formula;
mod graph;
mod integral;
mod partition;
mod periodicity;
mod program;
mod queries;
mod ranges;
mod rewrite;
mod source;
mod symbol;
mod tangent;
mod terms;
mod text;

pub use block::{BlockProgram, BlockSource, Row};
pub use dependents::Variable;
pub use features::{Partitioner, PartitionerAt};
pub use formula::Formula;
pub use graph::{Graph, Id, Node};
pub use integral::BadIntegral;
pub use partition::Partition;
pub use program::Program;
pub use source::{SliceSource, Source};
pub use symbol::Symbol;
pub use tangent::{NeedsSecondDerivative, Velocities};
pub use terms::{ExpandedTerm, multiply_out};
pub use text::Printer;
