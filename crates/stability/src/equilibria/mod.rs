//! Constant solutions.

mod newton;
mod search;

pub(crate) use newton::snap_zeros;
pub use search::{Equilibria, Region};

use crate::{StabilityError, require_autonomous};
use dde_core::Model;

/// The size of each state: that of `state`, or else of the history, or else of the other states.
pub fn state_scales(model: &Model, state: &[f64]) -> Vec<f64> {
    let usable = |x: f64| if x.is_finite() { x.abs() } else { 0.0 };
    let own: Vec<f64> = state
        .iter()
        .zip(model.start_state(0.0))
        .map(|(&x, start)| usable(x).max(usable(start)))
        .collect();
    let shared = own.iter().copied().filter(|&size| size > 0.0).reduce(f64::max).unwrap_or(1.0);
    own.into_iter().map(|size| if size > 0.0 { size } else { shared }).collect()
}

/// The equilibrium nearest to a rough guess.
///
/// Newton's method is tried first. If it fails or moves far, the nearest equilibrium of a wider
/// search is taken.
pub fn equilibrium_near(model: &Model, guess: &[f64]) -> Result<Vec<f64>, StabilityError> {
    require_autonomous(model)?;
    model.check_state(guess)?;
    let scales = state_scales(model, guess);
    let distance = |state: &Vec<f64>| {
        let sizes =
            guess.iter().zip(&scales).map(|(x, scale)| if *x == 0.0 { *scale } else { x.abs() });
        state
            .iter()
            .zip(guess)
            .zip(sizes)
            .map(|((a, b), size)| ((a - b) / size).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    let direct = newton::converge(model, guess, &scales).map(|found| found.state);
    if let Some(state) = direct.clone().filter(|state| distance(state) < 0.3) {
        return Ok(state);
    }
    let searched = Region::around(&model.with_constant_history(guess)?).search(model)?.states;
    let nearest =
        direct.into_iter().chain(searched).min_by(|a, b| distance(a).total_cmp(&distance(b)));
    nearest.ok_or_else(|| StabilityError::NoEquilibrium(guess.to_vec()))
}
