//! The result of a fit, with its text and its table.

use crate::outcome::{Provenance, impl_outcome};
use crate::table::Table;
use crate::text::rounded;
use crate::trajectory::Series;
use crate::values::Named;
use dde_core::Model;
use serde::Serialize;
use std::fmt;

/// A least-squares fit of a model to measurements.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The estimate of each unknown.
    pub estimates: Named<Estimate>,
    /// The sum of the squares of the [residuals](FittedSeries::residuals).
    pub sum_of_squares: f64,
    /// The number of measured values.
    pub measurements: usize,
    /// The number of measured values less the number of independent unknowns.
    pub degrees_of_freedom: usize,
    /// The confidence level of the intervals.
    pub level: f64,
    /// Whether the residuals are divided by given errors.
    pub weighted: bool,
    /// Whether the residuals are differences of logarithms.
    pub logarithmic: bool,
    /// The correlation of each pair of estimates in the linearised model, or `None` if one of them
    /// has no standard error.
    pub correlations: Named<Named<Option<f64>>>,
    /// The numbers of starting points, by their outcome.
    pub starts: StartCounts,
    /// The best few of the other points at which starts ended, the best first.
    pub other_minima: Vec<LocalMinimum>,
    /// The measurements and the fitted values of each measured state or definition.
    pub series: Named<FittedSeries>,
    /// The times of `curves`.
    #[serde(skip)]
    pub curve_times: Vec<f64>,
    /// The measured states and definitions of the fitted model, at closely spaced times.
    #[serde(skip)]
    pub curves: Series,
    /// The warnings that were raised while the result was computed.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(super) provenance: Provenance,
}

/// The estimate of one unknown.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// What the unknown is: a `parameter`, a constant `history`, or an `initial` value.
    pub kind: &'static str,
    /// The value at the best minimum.
    pub value: f64,
    /// The standard error in the linearised model, or `None` if it has none, because other unknowns
    /// can make up for a change of this one.
    pub standard_error: Option<f64>,
    /// The ends of the profile-likelihood interval, which stops at the bounds. An end is `None` if
    /// it could not be computed.
    pub interval: [Option<f64>; 2],
    /// The bounds of the search.
    pub bounds: [f64; 2],
    /// Whether there is a standard error, and the interval has both ends inside the bounds.
    pub determined: bool,
}

/// The numbers of starting points of a fit.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct StartCounts {
    /// The number of all starts.
    pub count: usize,
    /// The number of starts that reached the best minimum.
    pub agreeing: usize,
    /// The number of starts at which the model could not be run.
    pub failed: usize,
}

/// A point other than the best minimum at which descents ended.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LocalMinimum {
    /// The value of each unknown.
    pub values: Named<f64>,
    /// The sum of squares.
    pub sum_of_squares: f64,
    /// The number of starts that ended with this sum of squares.
    pub starts: usize,
    /// Whether the point fits the data at the confidence level, though it is outside an interval.
    #[serde(rename = "compatible")]
    pub is_compatible: bool,
}

/// The measurements of one state or definition, with the model's values.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct FittedSeries {
    /// The times, in ascending order.
    pub t: Vec<f64>,
    /// The measured values.
    pub measured: Vec<f64>,
    /// The given standard deviations; empty if none are given.
    pub errors: Vec<f64>,
    /// The values of the fitted model.
    pub fitted: Vec<f64>,
    /// The measured less the fitted values, or the differences of their logarithms, divided by any
    /// given errors.
    pub residuals: Vec<f64>,
}

impl Fit {
    /// Returns the model with the estimated values. [`model_file::to_text`] writes it as a file.
    pub fn model(&self) -> &Model {
        self.provenance.equations()
    }
}

/// Returns a table with a row for each unknown.
fn table(fit: &Fit) -> Table {
    let estimates = || fit.estimates.values();
    Table::new()
        .with_text("name", fit.estimates.iter().map(|(name, _)| name))
        .with_numbers("value", estimates().map(|own| own.value))
        .with_optional("standard_error", estimates().map(|own| own.standard_error))
        .with_optional("low", estimates().map(|own| own.interval[0]))
        .with_optional("high", estimates().map(|own| own.interval[1]))
}

impl_outcome!(Fit, table);

impl Estimate {
    /// Returns the interval as text, which marks an end that is a bound.
    fn interval_text(&self) -> String {
        let [low, high] = [0, 1].map(|side| match self.interval[side] {
            Some(end) if end == self.bounds[side] => format!("{} (bound)", rounded(end, 7)),
            Some(end) => rounded(end, self.digits()),
            None => "unknown".into(),
        });
        format!("{low} to {high}")
    }

    /// Returns the number of significant digits that shows the value to three digits of its error.
    fn digits(&self) -> usize {
        let ratio = self.standard_error.map_or(1.0, |error| self.value.abs() / error);
        (ratio.log10().ceil() + 3.0).clamp(5.0, 12.0) as usize
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let estimates = || self.estimates.values();
        let error = |own: &Estimate| own.standard_error.map_or("none".into(), |e| rounded(e, 4));
        let heading = format!("{}% interval", rounded(100.0 * self.level, 6));
        let table = Table::new()
            .with_text("name", self.estimates.iter().map(|(name, _)| name))
            .with_text("value", estimates().map(|own| rounded(own.value, own.digits())))
            .with_text("standard error", estimates().map(error))
            .with_text(&heading, estimates().map(Estimate::interval_text));
        let kind = match (self.weighted, self.logarithmic) {
            (false, false) => "Sum of squares",
            (false, true) => "Sum of squares in logarithms",
            (true, false) => "Weighted sum of squares",
            (true, true) => "Weighted sum of squares in logarithms",
        };
        writeln!(
            out,
            "{table}{kind}: {}, for {} measurements and {} degrees of freedom",
            rounded(self.sum_of_squares, 6),
            self.measurements,
            self.degrees_of_freedom
        )?;
        let StartCounts { count, agreeing, failed } = self.starts;
        write!(out, "{agreeing} of {count} starts reached this minimum")?;
        if failed > 0 {
            write!(out, ", and {failed} failed")?;
        }
        match self.other_minima.first() {
            Some(LocalMinimum { values, sum_of_squares, .. }) => {
                writeln!(out, ". The next best is {}, at {values}.", rounded(*sum_of_squares, 6))
            }
            None => writeln!(out, "."),
        }
    }
}
