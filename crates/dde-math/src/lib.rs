//! The mathematics that the crates of this workspace share: number types, intervals, expression
//! graphs and small dense algebra. None of it knows of delay equations.
//!
//! It is not meant for other programs, and may change in any release. What they need of it is
//! re-exported and stays: `dde_core::Real` and `certify::Interval`.

mod complex;
mod expression;
pub mod interrupt;
mod interval;
mod linear;
mod number;
mod samples;
mod search;

pub use complex::{Complex, Measured};
pub use expression::{
    Formula, Graph, Id, Inputs, Node, Printer, Program, Source, Symbol, Term, multiply_out,
};
pub use interval::{Bounds, Interval, Krawczyk, Zero, is_within, points};
pub use linear::{Lu, Pivot};
pub use number::{
    Arithmetic, Dual, Function, LANES, Lanes, Packed, Real, Residue, Wide, is_exact_decimal,
    scrambled_fraction, vectorized,
};
pub use samples::{Lookup, Samples};
pub use search::{closest_name, find_root, mean_value, spaced};
