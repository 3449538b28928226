//! The options of a fit.

use crate::error::{AnalysisError, Result};
use dde_core::Solver;
use model_file::internal::number;
use stability::Vary;
use std::str::FromStr;

/// The largest number of starting points that can be asked for.
const MAX_STARTS: usize = 100_000;

/// The standard deviation of the measurements in one column. It is parsed from `0.05` or `10%`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Uncertainty {
    /// A standard deviation in the units of the measurements.
    Absolute(f64),
    /// A standard deviation as a fraction of each measured value.
    Relative(f64),
}

impl FromStr for Uncertainty {
    type Err = AnalysisError;

    fn from_str(text: &str) -> Result<Self> {
        let read = match text.trim().strip_suffix('%') {
            Some(percent) => number(percent).map(|percent| Self::Relative(percent / 100.0)),
            None => number(text).map(Self::Absolute),
        };
        read.map_err(|_| {
            AnalysisError::Input(format!(
                "`{text}` is neither a number nor a percentage such as 10%"
            ))
        })
    }
}

/// The options of [`fit`](super::fit()).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitOptions {
    /// The unknowns, each with its bounds. An unknown is a parameter, a state `x` for its starting
    /// value together with a constant history, or `x(0)` for the starting value alone.
    pub estimate: Vec<Vary>,
    /// The columns to fit, each as the name of a state or a definition and the column's title. If
    /// the list is empty, every column is fitted, and its title is the name.
    pub columns: Vec<(String, String)>,
    /// The standard deviations of the measurements, by the name of the state or definition. They
    /// replace any that the data give.
    pub errors: Vec<(String, Uncertainty)>,
    /// Whether the residuals are differences of logarithms.
    pub logarithmic: bool,
    /// The time at which the runs start; 0 by default.
    pub from: f64,
    /// The number of starting points, of which the first is the model's own values. By default
    /// there are 8 for each unknown and at least 24, and up to four times as many if they disagree.
    pub starts: Option<usize>,
    /// The seed of the starting points; 0 by default.
    pub seed: u64,
    /// The confidence level of the intervals; 0.95 by default.
    pub level: f64,
    /// The method and the tolerances of the integration.
    pub solver: Solver,
}

impl FitOptions {
    /// Returns the default options for these unknowns.
    pub fn new(estimate: impl IntoIterator<Item = Vary>) -> Self {
        Self {
            estimate: estimate.into_iter().collect(),
            columns: Vec::new(),
            errors: Vec::new(),
            logarithmic: false,
            from: 0.0,
            starts: None,
            seed: 0,
            level: 0.95,
            solver: Solver::new(),
        }
    }

    /// Fails if a setting is out of range.
    pub(super) fn check(&self) -> Result<()> {
        let cause = if self.estimate.is_empty() {
            "a fit needs something to estimate, with bounds, as in k=0.1:10".into()
        } else if self.starts.is_some_and(|starts| !(1..=MAX_STARTS).contains(&starts)) {
            format!("the number of starts must be from 1 to {MAX_STARTS}")
        } else if !(0.5..=0.9999).contains(&self.level) {
            "the confidence level must be from 0.5 to 0.9999, such as 0.95".into()
        } else if !self.from.is_finite() {
            "the start time must be finite".into()
        } else {
            return Ok(());
        };
        Err(AnalysisError::Input(cause))
    }
}
