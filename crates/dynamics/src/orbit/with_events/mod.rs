//! The periodic solution of a model with events, such as the steady state of repeated doses.
//!
//! Collocation needs a continuous solution, so this one is found by integrating until the solution
//! repeats ([`settling`]). The next period is stored as a profile ([`recording`]), and its Floquet
//! [`multipliers`] come from the variational equation. Only an attracting solution can be found.

mod multipliers;
mod recording;
mod settling;

use super::cycle::Cycle;
use super::forced::checked_period;
use super::{MIN_MULTIPLIER, Orbit};
use crate::{DynamicsError, bad_input};
use dde_core::internal::Task;
use dde_core::{Feature, Model};
use settling::SettledRun;
use stability::StabilityError;
use stability::internal::require;

/// The number of phases at which successive periods are compared.
const SAMPLES: usize = 8;

/// Returns the time of the sample with this `index`, counted through all periods. The irrational
/// offset keeps the samples away from events at round times.
fn sample_time(period: f64, index: usize) -> f64 {
    period * (index as f64 + 0.381_966_011_250_105) / SAMPLES as f64
}

impl Orbit {
    /// Finds the periodic solution on which a simulation of a model with events settles.
    pub(super) fn with_events(model: &Model, near: Option<&[f64]>) -> Result<Self, DynamicsError> {
        if model.refused_feature(Task::OrbitWithEvents).is_some_and(|own| own != Feature::Forced) {
            require(model, Task::OrbitWithEvents)?;
        }
        let Some(period) = model.period_with_events()? else {
            return Err(StabilityError::Unsupported(Feature::Events).into());
        };
        if near.is_some() {
            return Err(bad_input(
                "with events the periodic solution is found by a simulation, so its start is set \
                 by the history, and not by `near`",
            ));
        }
        if model.period().is_some() {
            checked_period(model)?;
        }
        let model = &model.without_noise();
        let run = SettledRun::new(model, period)?;
        let spectrum = multipliers::along(model, &run);
        // The distance to the limit is the sum of a geometric series. A multiplier of 1 belongs to a
        // conserved quantity, which does not move.
        let moduli = spectrum.iter().flat_map(|own| &own.multipliers).map(|own| own.norm());
        let ratio = moduli.filter(|&modulus| modulus < 1.0 - 1e-7).fold(0.0, f64::max);
        let deviation = spectrum.as_ref().map_or(0.0, |own| own.deviation);
        let error = (run.last_change / (1.0 - ratio)).max(deviation).max(recording::TOLERANCE);
        let range = |(state, scale): (usize, &f64)| match run.profile.extremes(state) {
            [min, max] if scale.is_finite() => (min.1, max.1),
            _ => (f64::NAN, f64::NAN),
        };
        Ok(Self {
            ranges: run.scales.iter().enumerate().map(range).collect(),
            cycle: Cycle { profile: run.profile, period, value: 0.0 },
            phase_origin: 0.0,
            multiplier_defect: spectrum.as_ref().map_or(f64::INFINITY, |own| own.error),
            nontrivial: (spectrum.into_iter().flat_map(|own| own.multipliers))
                .filter(|multiplier| multiplier.norm() > MIN_MULTIPLIER)
                .collect(),
            trivial: None,
            error,
            logarithms: Vec::new(),
        })
    }
}
