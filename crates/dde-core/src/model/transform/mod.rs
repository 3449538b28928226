//! The transformations of a model's equations, one to a file. Those of integrals are in
//! [`distributed`](super::distributed), and ties and conservation laws have their own modules.

mod grid;
mod logarithmic;
mod parameter_states;
mod sensitivity;
mod simplex;
mod switched_off;
mod zero_delay;

pub use grid::Domain;
pub(crate) use logarithmic::{choose_logarithms, in_logarithms};
pub(crate) use sensitivity::Tangents;
pub(crate) use simplex::{Invariance, Simplex};
