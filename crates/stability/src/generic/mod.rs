//! The algebra at an equilibrium, over any number type. Floats give results, and intervals run
//! through the same code to give proofs.

mod held;
mod normal_form;
mod shape;
mod smoothness;
mod steady;
mod terms;

pub use held::{HeldRow, Windowed};
pub use normal_form::{NormalForm, Pivots};
pub use shape::Shape;
pub use steady::Steady;
pub(crate) use terms::Entry;
pub use terms::Terms;
