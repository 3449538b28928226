//! A periodic orbit in a result.

use crate::table::Table;
use crate::text::rounded;
use crate::values::{ComplexNumber, State};
use dde_core::Model;
use dynamics::Orbit;
use serde::Serialize;
use std::fmt;

/// A periodic orbit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cycle {
    /// The period.
    pub period: f64,
    /// The least value of each state.
    pub min: State,
    /// The greatest.
    pub max: State,
    /// The leading Floquet multipliers, the trivial one included.
    pub multipliers: Vec<ComplexNumber>,
    /// Whether all others lie inside the unit circle; `None` if they have lost their accuracy.
    pub stable: Option<bool>,
    /// How many lie outside it.
    pub unstable: Option<usize>,
    /// An estimate of the relative error.
    pub error: f64,
    /// An estimate of the error of the multipliers.
    pub multiplier_error: f64,
}

impl Cycle {
    pub(crate) fn new(model: &Model, orbit: &Orbit) -> Self {
        Self {
            period: orbit.period(),
            min: State::steady(model, &orbit.min()),
            max: State::steady(model, &orbit.max()),
            multipliers: orbit.multipliers().into_iter().map(Into::into).collect(),
            stable: orbit.has_multipliers().then(|| orbit.is_stable()),
            unstable: orbit.has_multipliers().then(|| orbit.unstable_multipliers()),
            error: orbit.error(),
            multiplier_error: orbit.multiplier_error(),
        }
    }

    /// `stable`, `marginal`, `unstable` or `of unknown stability`.
    pub fn stability(&self) -> &'static str {
        match (self.stable, self.unstable) {
            (None, _) => "of unknown stability",
            (Some(true), _) => "stable",
            (_, Some(0)) => "marginal",
            _ => "unstable",
        }
    }
}

impl fmt::Display for Cycle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let period = rounded(self.period, 11);
        writeln!(
            out,
            "Period {period}, {}, relative error below {:.0e}",
            self.stability(),
            self.error
        )?;
        let extremes = Table::new()
            .with_text("state", self.min.iter().map(|(name, _)| name))
            .with_numbers("min", self.min.values().copied())
            .with_numbers("max", self.max.values().copied());
        let multipliers: Vec<String> = self.multipliers.iter().map(ToString::to_string).collect();
        match self.stable {
            Some(_) => writeln!(out, "{extremes}Multipliers: {}", multipliers.join(", ")),
            None => writeln!(
                out,
                "{extremes}The multipliers have lost their accuracy, as happens close to a saddle."
            ),
        }
    }
}
