//! The algebra at an equilibrium, over any number type. Floats give results, and intervals run
//! through the same code to give proofs.

mod held;
mod normal_form;
mod smoothness;
mod steady;

pub use held::{HeldRow, Windowed};
pub use normal_form::{NormalForm, Pivots};
pub use steady::{Steady, Terms};
