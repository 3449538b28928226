//! Integration in time.

mod breakpoints;
mod bundle;
mod control;
mod damping;
mod explicit;
mod extrema;
mod guards;
mod integrals;
mod integration;
mod outcome;
mod output;
mod past;
mod prehistory;
mod radau;
mod readout;
mod system;
mod taylor;
mod timetable;
mod troughs;

pub use extrema::{Extrema, Extremum};
pub use integration::Integration;
pub use outcome::{Failure, Occurrence, SolveError, Stats, Summary, Warning};
pub use output::is_same_time;
pub use output::{Samples, Solution, Step};
pub use radau::radau_nodes;
pub use readout::Readout;

use crate::Model;
use dde_math::LANES;
use extrema::Collector;
use output::Record;
use troughs::Care;

/// A method of integration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The Taylor method where it wins, and otherwise a Runge-Kutta method that suits the
    /// tolerance, with Radau IIA while the problem is stiff.
    #[default]
    Automatic,
    /// Verner's explicit pair of order 6, with dense output of order 6.
    Verner6,
    /// Verner's explicit pair of order 9, with dense output of order 9.
    Verner9,
    /// Dormand-Prince 5(4) with no control of its dense output, as in many other tools.
    DormandPrince,
    /// Radau IIA with three stages.
    Radau5,
    /// Radau IIA with five stages.
    Radau9,
    /// The Taylor method of steps, for smooth equations with constant delays. Its order follows
    /// from the tolerance, and no step is longer than the shortest delay.
    Taylor,
}

/// The settings of a run. The steps never depend on where output is asked for.
#[derive(Clone, Debug, PartialEq)]
pub struct Solver {
    start: f64,
    rtol: f64,
    atol: Option<f64>,
    method: Method,
    logarithmic: bool,
    max_step: f64,
    max_steps: u64,
    max_work: u64,
    extrema_kept: usize,
    quantities: Vec<String>,
    /// Whether the variables must stay as they are at the start.
    keeps_form: bool,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            start: 0.0,
            rtol: 1e-8,
            atol: None,
            method: Method::Automatic,
            logarithmic: false,
            max_step: f64::INFINITY,
            max_steps: 100_000_000,
            max_work: u64::MAX,
            extrema_kept: 256,
            quantities: Vec::new(),
            keeps_form: false,
        }
    }
}

impl Solver {
    /// A solver that starts at 0 with a relative tolerance of 1e-8.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the time at which the history ends and the run starts.
    pub fn start(self, start: f64) -> Self {
        Self { start, ..self }
    }

    /// Sets the relative tolerance of a step, from 1e-15 to 0.1.
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol, ..self }
    }

    /// Sets the absolute tolerance. By default it follows each state's units: it is a thousandth
    /// of `rtol` times the state's size at the start, and a population that sinks below it is
    /// integrated as its logarithm from there on. With a tolerance or a Runge-Kutta method of your
    /// own it is not, and gets a warning.
    pub fn atol(self, atol: f64) -> Self {
        Self { atol: Some(atol), ..self }
    }

    /// Sets the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Integrates the logarithms of the positive states, which keeps their relative accuracy
    /// however small they get. `atol` does not apply to them.
    pub fn logarithmic(self, logarithmic: bool) -> Self {
        Self { logarithmic, ..self }
    }

    /// Limits the length of a step, so that a brief smooth pulse cannot be stepped over.
    pub fn max_step(self, max_step: f64) -> Self {
        Self { max_step, ..self }
    }

    /// Limits the number of steps; 100 million by default.
    pub fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    /// Limits the [work](Summary::work). A run that exceeds it fails as one with too many steps does.
    #[doc(hidden)]
    pub fn max_work(self, max_work: u64) -> Self {
        Self { max_work, ..self }
    }

    /// Sets how many of each state's last peaks and troughs are kept; 256 by default.
    pub fn extrema_kept(self, extrema_kept: usize) -> Self {
        Self { extrema_kept, ..self }
    }

    /// Lets [`sample`](Self::sample) give these named quantities of the model too.
    pub fn quantities(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { quantities: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Keeps the variables as they are at the start, and warns of a population that sinks.
    #[doc(hidden)]
    pub fn keeping_form(self) -> Self {
        Self { keeps_form: true, ..self }
    }

    /// Whether a population that sinks is left to the solver, and not to settings of the user's.
    #[doc(hidden)]
    pub fn chooses_form(&self) -> bool {
        self.atol.is_none() && self.method == Method::Automatic
    }

    /// The limit on the length of a step.
    #[doc(hidden)]
    pub fn longest_step(&self) -> f64 {
        self.max_step
    }

    fn care(&self) -> Care {
        let is_taylor = self.atol.is_none() && self.method == Method::Taylor;
        let follows = (self.chooses_form() || is_taylor || self.logarithmic) && !self.keeps_form;
        if follows { Care::Follow } else { Care::Warn }
    }

    /// The tolerances, the method, and whether the form is logarithmic.
    #[doc(hidden)]
    pub fn settings(&self) -> (f64, Option<f64>, Method, bool) {
        (self.rtol, self.atol, self.method, self.logarithmic)
    }

    fn check(&self, end: f64) -> Result<(), SolveError> {
        let Self { start, rtol, max_step, .. } = *self;
        let cause = if !(end > start && (end - start).is_finite()) {
            format!("the run must end after its start, but goes from {start} to {end}")
        } else if !(1e-15..=0.1).contains(&rtol) {
            format!("rtol is {rtol:e}, but must lie between 1e-15 and 0.1")
        } else if let Some(atol) = self.atol.filter(|atol| !(0.0..f64::INFINITY).contains(atol)) {
            format!("atol is {atol:e}, but must be finite and not negative")
        } else if max_step <= 0.0 || max_step.is_nan() {
            format!("the longest step is {max_step}, but must be positive")
        } else {
            return Ok(());
        };
        Err(SolveError::Input(cause))
    }

    /// Runs to the time `end` and keeps the whole solution.
    pub fn solve(&self, model: &Model, end: f64) -> Result<Solution, SolveError> {
        let mut run = Integration::new(model, self, end)?;
        let mut record = Record::default();
        while let Some(step) = run.advance()? {
            record.append(&step);
            if record.bytes() > integration::LARGEST_PAST {
                let Summary { time, state, .. } = run.summary();
                return Err(SolveError::Stopped { reason: Failure::OutOfMemory, time, state });
            }
        }
        Ok(Solution { record, summary: run.summary() })
    }

    /// Runs to the time `end` and shows each step to `observer`. Only as much of the past is
    /// kept as the delays need.
    pub fn observe(
        &self,
        model: &Model,
        end: f64,
        mut observer: impl FnMut(&Step<'_>),
    ) -> Result<Summary, SolveError> {
        let mut run = Integration::new(model, self, end)?;
        run.finish(&mut observer)?;
        Ok(run.summary())
    }

    /// Runs to the time `end` and returns the solution at `times`, which must not fall. At a
    /// reset it is the value just after. Times after a stopping event are left out.
    pub fn sample(&self, model: &Model, end: f64, times: &[f64]) -> Result<Samples, SolveError> {
        self.check(end)?;
        if let Some(outside) = times.iter().find(|t| !(self.start..=end).contains(t)) {
            let start = self.start;
            return Err(SolveError::Input(format!(
                "the time {outside} lies outside the run, from {start} to {end}"
            )));
        }
        if !times.is_sorted() {
            return Err(SolveError::Input("the output times must be in rising order".into()));
        }
        let mut readout = Readout::new(model, &self.quantities, self.start)?;
        let states = model.state_names().len();
        let mut columns = vec![Vec::new(); states + self.quantities.len()];
        let mut store = |readout: &Readout, t: f64, state: &[f64]| {
            let values = state.iter().copied().chain(readout.at(t, state));
            columns.iter_mut().zip(values).for_each(|(column, x)| column.push(x));
        };
        let mut taken = 0;
        let mut summary = self.observe(model, end, |step| {
            readout.add(step);
            while let Some(&t) = times.get(taken).filter(|&&t| step.outlasts(t)) {
                store(&readout, t, &step.at(t));
                taken += 1;
            }
        })?;
        while times.get(taken).is_some_and(|&t| is_same_time(t, summary.time)) {
            store(&readout, summary.time, &summary.state);
            taken += 1;
        }
        summary.warnings.extend(readout.warnings());
        let quantities = columns.split_off(states);
        Ok(Samples { times: times[..taken].to_vec(), states: columns, quantities, summary })
    }

    /// Runs to the time `end` and returns the extrema after the time `after`. If an event stops
    /// the run before then, the least and greatest values are NaN.
    pub fn extrema(&self, model: &Model, after: f64, end: f64) -> Result<Extrema, SolveError> {
        self.check(end)?;
        if after >= end || after.is_nan() {
            return Err(SolveError::Input(format!(
                "the transient, to {after}, must end before the run does, at {end}"
            )));
        }
        let mut collector = Collector::new(model.state_names().len(), after, self.extrema_kept);
        let summary = self.observe(model, end, |step| collector.add(step))?;
        Ok(collector.finish(summary))
    }

    /// [`extrema`](Self::extrema) for variants of one model, several at a time in SIMD lanes.
    /// Each run meets the tolerance, and one that fails does not affect the others.
    pub fn extrema_of_each(
        &self,
        models: &[Model],
        after: f64,
        end: f64,
    ) -> Vec<Result<Extrema, SolveError>> {
        let of_bundle = |models: &[Model]| -> Vec<_> {
            let together = if after < end {
                bundle::extrema(self, models, after, end)
            } else {
                vec![None; models.len()]
            };
            let or_alone = |(result, model): (Option<_>, _)| {
                result.map_or_else(|| self.extrema(model, after, end), Ok)
            };
            together.into_iter().zip(models).map(or_alone).collect()
        };
        models.chunks(LANES).flat_map(of_bundle).collect()
    }
}
