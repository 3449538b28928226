//! What a simulation with diffusion does in the long run.

use crate::ComputeError;
use crate::long_run::FIRST_HORIZON;
use crate::observation::{Observation, Oscillation};
use crate::setup::Setup;
use std::mem::discriminant;

/// The cells of two grids, which must show the same.
const GRIDS: [usize; 2] = [32, 50];
/// A state that differs by less than this fraction of its size over space is flat.
const FLAT: f64 = 1e-4;

pub(crate) fn observe(setup: &Setup, horizon: Option<f64>) -> Result<Observation, ComputeError> {
    // The time scale of a grid is that of its finest mode.
    let horizon = horizon.or(Some(FIRST_HORIZON * dynamics::time_scale(&setup.model)));
    let [coarse, fine] = GRIDS.map(|cells| on_grid(setup, horizon, cells));
    let (coarse, fine) = (coarse?, fine?);
    match discriminant(&coarse) == discriminant(&fine) {
        true => Ok(fine),
        false => Err(ComputeError::NoAnswer("what the run does changes with the grid".into())),
    }
}

fn on_grid(setup: &Setup, horizon: Option<f64>, cells: usize) -> Result<Observation, ComputeError> {
    let grid = Setup { model: setup.model.on_grid(cells)?, near: None, ..setup.clone() };
    let n = setup.model.state_names().len();
    let over_space = |values: &[f64], of: fn(f64, f64) -> f64| {
        Vec::from_iter((0..n).map(|i| values[i..].iter().step_by(n).copied().fold(f64::NAN, of)))
    };
    Ok(match Observation::without_orbits(&grid, horizon)? {
        Observation::Converges(state) => {
            let (least, most) = (over_space(&state, f64::min), over_space(&state, f64::max));
            let scales = setup.model.scales_at(&most);
            match (0..n).all(|i| most[i] - least[i] < FLAT * scales[i]) {
                true => Observation::Converges(least),
                false => Observation::Pattern(least),
            }
        }
        Observation::Oscillates(Oscillation { least, order }) => {
            Observation::Oscillates(Oscillation { least: over_space(&least, f64::min), order })
        }
        other => other,
    })
}
