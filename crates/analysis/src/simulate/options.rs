//! The options of a simulation, their validation, and the choice of the function that runs it.

use crate::error::{AnalysisError, Result};
use dde_core::internal::{Task, is_same_time};
use dde_core::{Feature, Model, Solver};
use dde_math::spaced;

/// The maximum number of output values of one run, which bounds its memory.
const MAX_VALUES: usize = 50_000_000;
/// The default number of evenly spaced output times.
const DEFAULT_POINTS: usize = 1001;

/// The kind of a simulation, which determines the function to call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunKind {
    /// A deterministic run without diffusion, for [`simulate`](super::simulate).
    Plain,
    /// A run with diffusion, for [`field`](super::field()).
    Field,
    /// Runs with noise, for [`ensemble`](super::ensemble()).
    Ensemble,
}

/// The options of a run of any [kind](RunKind).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The time at which the run starts.
    pub from: f64,
    /// The time at which the run ends.
    pub to: f64,
    /// The output times, in any order. If the list is empty, evenly spaced times are used.
    pub at: Vec<f64>,
    /// The number of evenly spaced output times; 1,001 by default. It cannot be combined with `at`.
    pub points: Option<usize>,
    /// The names of the definitions (named expressions of the model) to output beside the states. In a
    /// plain run, parameters can be named too.
    pub columns: Vec<String>,
    /// The method and the tolerances of the integration.
    pub solver: Solver,
    /// The parameters with respect to which the states and the columns are differentiated.
    pub sensitivity: Vec<String>,
    /// With diffusion, the number of grid cells; by default as many as the tolerance needs, up to
    /// 256.
    pub cells: Option<usize>,
    /// With noise, the number of runs; 1 by default.
    pub runs: Option<usize>,
    /// With noise, the seed of the random numbers; 0 by default.
    pub seed: Option<u64>,
    /// With noise, the time step; by default it is chosen by trial runs.
    pub step: Option<f64>,
    /// With noise, the number of sample paths to keep; 5 by default.
    pub paths: Option<usize>,
}

impl SimulateOptions {
    /// Returns the default options for a run from time 0 to `to`.
    pub fn new(to: f64) -> Self {
        Self {
            from: 0.0,
            to,
            at: Vec::new(),
            points: None,
            columns: Vec::new(),
            solver: Solver::new(),
            sensitivity: Vec::new(),
            cells: None,
            runs: None,
            seed: None,
            step: None,
            paths: None,
        }
    }

    /// Returns the kind of run that these options request of `model`. If sensitivities are
    /// requested, any noise is ignored and the run is [`RunKind::Plain`].
    ///
    /// # Errors
    ///
    /// [`AnalysisError::Input`] if an option for diffusion or noise is set for a model without it,
    /// sensitivities are combined with diffusion or with an option for noise, or the model has both
    /// diffusion and noise.
    pub fn kind(&self, model: &Model) -> Result<RunKind> {
        let asks_for_noise =
            self.runs.or(self.paths).is_some() || self.seed.is_some() || self.step.is_some();
        let (has_space, asks_for_sensitivities) =
            (model.has(Feature::Diffusion), !self.sensitivity.is_empty());
        let cause = match (has_space, model.has(Feature::Noise)) {
            (false, _) if self.cells.is_some() => "--cells is for a model with [space]",
            (_, false) if asks_for_noise => {
                "--runs, --seed, --step and --paths are for a model with [noise]"
            }
            (true, _)
                if let Some(feature) = model.refused_feature(if asks_for_sensitivities {
                    Task::Sensitivity
                } else {
                    Task::RunOnGrid
                }) =>
            {
                return Err(AnalysisError::Input(match asks_for_sensitivities {
                    true => format!("sensitivities of a run do not cover equations with {feature}"),
                    false => format!(
                        "a run does not cover equations with both diffusion and {feature}; \
                         --no-noise leaves the noise out"
                    ),
                }));
            }
            _ if asks_for_sensitivities && asks_for_noise => {
                "sensitivities do not cover runs with noise"
            }
            (true, _) => return Ok(RunKind::Field),
            (false, true) if !asks_for_sensitivities => return Ok(RunKind::Ensemble),
            (false, _) => return Ok(RunKind::Plain),
        };
        Err(AnalysisError::Input(cause.into()))
    }

    /// Returns the names in `columns` as `model` spells them, with arrays spelt out. States are left
    /// out, as they are always in the output.
    pub(super) fn canonical_columns(&self, model: &Model) -> Vec<String> {
        let names =
            Vec::from_iter(self.columns.iter().map(|name| model_file::canonical_name(name)));
        let mut names = model.with_arrays_spelt_out(&names);
        names.retain(|name| !model.declared_states().contains(name));
        names
    }

    /// Validates and returns the output times, for a run that stores `width` values at each.
    pub(super) fn times(&self, width: usize) -> Result<Vec<f64>> {
        let Self { from, to, .. } = *self;
        let refuse = |cause: String| Err(AnalysisError::Input(cause));
        let points = self.points.unwrap_or(DEFAULT_POINTS);
        if points < 2 || points.saturating_mul(width + 1) > MAX_VALUES {
            return refuse(format!(
                "--points must be at least 2, and give no more than the limit of {MAX_VALUES} \
                 numbers"
            ));
        }
        if self.at.is_empty() {
            return Ok((0..points).map(|k| spaced(from, to, k, points)).collect());
        }
        if self.points.is_some() {
            return refuse("give either `at` or `points`, not both".into());
        }
        // A time within rounding of an end is that end: 3 × 0.1 lies inside a run to 0.3.
        let snapped =
            |&t: &f64| [from, to].into_iter().find(|&end| is_same_time(end, t)).unwrap_or(t);
        let times: Vec<f64> = self.at.iter().map(snapped).collect();
        match times.iter().find(|t| from < to && !(from..=to).contains(t)) {
            Some(outside) => {
                refuse(format!("--at {outside} lies outside the run, from {from} to {to}"))
            }
            None => Ok(times),
        }
    }
}
