//! Numerical building blocks that the crates of this workspace share.
//!
//! | Area | Contents |
//! |---|---|
//! | Number types | The trait [`Real`], dual numbers, SIMD lanes, modular residues |
//! | Intervals | [`Interval`] to prove existence, [`Bounds`] to exclude, [`Krawczyk`]'s test |
//! | Expressions | The expression [`Graph`], and the [`Program`] that evaluates it |
//! | Code generation | A tape of [`Instruction`]s for the compiler |
//! | Linear algebra | Dense and banded LU factorisation, sparse determinants |
//! | Scalar methods | Root finding, quadrature, interpolation of [`Samples`] |
//!
//! The crate is internal and may change in any release. Other programs should use its two stable
//! re-exports, `dde_core::Real` and `certify::Interval`.

mod band;
mod complex;
mod determinant;
mod elements;
mod expression;
pub mod interrupt;
mod interval;
mod linear;
mod number;
mod quadrature;
mod root;
mod samples;
mod spacing;
mod spelling;
mod tape;

pub use band::BandLu;
pub use complex::{Complex, MinMagnitude};
pub use determinant::SparseDeterminant;
pub use elements::{array_advice, element_name, elements_of, split_element};
pub use expression::{
    BadIntegral, BlockProgram, BlockSource, ExpandedTerm, Formula, Graph, Id,
    NeedsSecondDerivative, Node, Partition, Partitioner, PartitionerAt, Printer, Program, Row,
    SliceSource, Source, Symbol, Variable, Velocities, multiply_out,
};
pub use interval::{Bounds, Interval, Krawczyk, VerifiedZero, is_within, point_box};
pub use linear::{CompressedLu, Lu, Pivot};
pub use number::{
    Arithmetic, Dual, Function, LANES, Lanes, Packed, Real, Residue, WideFloat, exp_each, has_fma,
    hashed_fraction, is_exact_decimal, vectorized, widest,
};
pub use quadrature::{GaussRule, PANEL, PANEL_NODES, mean_value};
pub use root::find_root;
pub use samples::{Lookup, Samples};
pub use spacing::spaced;
pub use spelling::closest_name;
pub use tape::{Instruction, Register, Tape};
