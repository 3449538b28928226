//! The transformations that derive one [form](super::forms) of the equations from another.
//!
//! Each module rewrites the expression graph in one way, and records a
//! [`Transformation`](crate::Transformation) in the result. Tied parameters are substituted in
//! [`ties`](super::ties), and conservation laws are imposed in [`structural`](super::structural).

mod gamma_kernels;
mod grid;
mod linear_chains;
mod logarithmic;
mod parameter_states;
mod quadrature;
mod sensitivity;
mod simplex;
mod zero_delay;
mod zero_forcing;

pub(super) use logarithmic::clear_initial_data;
pub(super) use quadrature::FitPoints;
pub(super) use sensitivity::SensitivityCache;
pub use sensitivity::SensitivityRequest;
