//! The algebra at an equilibrium, over any number type. Floats give results, and intervals run
//! through the same code to give proofs.

mod complex;
mod normal_form;
mod steady;

pub use complex::{Complex, Measured};
pub use normal_form::{NormalForm, Pivots};
pub use steady::{Steady, Terms};
