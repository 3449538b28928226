//! One module for each command.

pub(crate) mod analyze;
pub(crate) mod bless;
pub(crate) mod branch;
pub(crate) mod chart;
pub(crate) mod equilibria;
pub(crate) mod hopf;
pub(crate) mod list;
pub(crate) mod lyapunov;
pub(crate) mod new;
pub(crate) mod orbit;
pub(crate) mod roots;
pub(crate) mod run;
pub(crate) mod simulate;
pub(crate) mod sweep;

use dde_core::Model;

fn all_states(model: &Model) -> Vec<usize> {
    (0..model.state_names().len()).collect()
}

/// The first state against the last, if they are two.
fn phase_plane(model: &Model) -> Option<[usize; 2]> {
    Some([0, model.state_names().len() - 1]).filter(|[first, last]| first != last)
}
