//! The mathematics that the crates of this workspace share: number types, intervals, expression
//! graphs and small dense algebra. None of it knows of delay equations.
//!
//! It is not meant for other programs, and may change in any release. What they need of it is
//! re-exported and stays: `dde_core::Real` and `certify::Interval`.

mod band;
mod complex;
mod determinant;
mod expression;
mod gauss;
pub mod interrupt;
mod interval;
mod linear;
mod listing;
mod number;
mod samples;
mod search;

pub use band::BandLu;
pub use complex::{Complex, Measured};
pub use determinant::Determinant;
pub use expression::{
    BadIntegral, Formula, Graph, Id, Inputs, Motion, NeedsCurvature, Node, Partition, Printer,
    Program, Resolution, Resolver, Source, Symbol, Term, Variable, multiply_out,
};
pub use gauss::{Gauss, PANEL, PANEL_NODES};
pub use interval::{Bounds, Interval, Krawczyk, Zero, is_within, points};
pub use linear::{CompressedLu, Lu, Pivot};
pub use listing::{Instruction, Listing, Register};
pub use number::{
    Arithmetic, Dual, Function, LANES, Lanes, Packed, Real, Residue, Wide, has_fma,
    is_exact_decimal, scrambled_fraction, vectorized,
};
pub use samples::{Lookup, Samples};
pub use search::{closest_name, find_root, mean_value, spaced};
