//! The residuals of a fit and their Jacobian, as functions of the coordinates of the unknowns.
//!
//! For a measured value y with the standard deviation σ, and the model's value x, the residual is
//!
//! ```text
//! r = (y − x) / σ,    or in logarithms    r = (ln y − ln x) / (σ / y).
//! ```
//!
//! Without given errors the divisor is 1. The Jacobian comes from forward sensitivities.

use super::observations::{Observation, Observations};
use super::options::FitOptions;
use super::unknowns::Unknown;
use crate::diagnostics::Diagnostics;
use crate::error::{AnalysisError, Result};
use crate::observer::Silent;
use crate::simulate::recording::Recording;
use crate::simulate::{SimulateOptions, sensitivities};
use dde_core::Model;
use dde_core::internal::SensitivityRequest;
use ndarray::{Array1, Array2};

/// The assumed error of a run, as a multiple of its relative tolerance.
const ERROR_PER_TOLERANCE: f64 = 10.0;

/// The multiple of a measurement's error up to which the error of a run scales with the largest
/// measurement. Beyond it, small values are resolved by integrating logarithms.
const WIDE_RANGE: f64 = 1e3;

/// A least-squares problem.
#[derive(Clone)]
pub(super) struct Problem {
    /// The model, in which every unknown is a parameter.
    model: Model,
    pub(super) unknowns: Vec<Unknown>,
    /// The index of each unknown among the parameters of `model`.
    parameters: Vec<usize>,
    pub(super) observations: Observations,
    pub(super) is_logarithmic: bool,
    /// The options of a run, with the distinct times of the observations and the measured
    /// definitions.
    pub(super) run: SimulateOptions,
    /// The limit on the work of a run without sensitivities.
    pub(super) max_work: u64,
    /// The sum of squares that the error of the integration alone may cause.
    pub(super) floor: f64,
}

/// A run of the model at one point, with its residuals.
pub(super) struct Evaluation {
    /// The coordinates of the unknowns.
    pub(super) point: Array1<f64>,
    pub(super) residuals: Array1<f64>,
    /// The sum of the squares of the residuals.
    pub(super) sum: f64,
    /// The model's value for each observation.
    pub(super) fitted: Vec<f64>,
    pub(super) model: Model,
    pub(super) recording: Recording,
}

impl Problem {
    /// Sets up the problem. Fails if sensitivities do not cover the model.
    pub(super) fn new(
        model: &Model,
        unknowns: Vec<Unknown>,
        observations: Observations,
        options: &FitOptions,
    ) -> Result<Self> {
        let (mut model, mut parameters) = (model.without_noise(), Vec::new());
        for unknown in &unknowns {
            let index;
            (model, index) = unknown.as_parameter(&model, options.from)?;
            parameters.push(index);
        }
        let mut run = SimulateOptions::new(options.from);
        run.from = options.from;
        run.solver = options.solver.clone();
        // Logarithms, or errors far below the largest value, need the relative accuracy of small values.
        let largest = observations.largest();
        let is_precise = |own: &Observation| {
            own.error.is_some_and(|error| WIDE_RANGE * error < largest[own.series])
        };
        if (options.logarithmic || observations.all.iter().any(is_precise))
            && model.logarithms_at_start().contains(&true)
        {
            run.solver = run.solver.logarithmic(true);
        }
        run.columns.clone_from(&observations.names);
        run.columns.retain(|name| !model.declared_states().contains(name));
        run.sensitivity = parameters.iter().map(|&k| model.parameter_names()[k].clone()).collect();
        model.with_sensitivities(&SensitivityRequest {
            parameters: parameters.clone(),
            quantities: run.columns.clone(),
            logarithms: vec![false; model.state_names().len()],
        })?;
        let (count, is_logarithmic) = (observations.all.len(), options.logarithmic);
        let (max_work, floor) = (u64::MAX, 0.0);
        let problem = Self {
            model,
            unknowns,
            parameters,
            observations,
            is_logarithmic,
            run,
            max_work,
            floor,
        };
        Ok(problem.with_first(count))
    }

    /// Returns the problem for the first `count` observations.
    pub(super) fn with_first(&self, count: usize) -> Self {
        let mut problem = self.clone();
        problem.observations.all.truncate(count);
        let all = &problem.observations.all;
        problem.run.at = all.iter().map(|observation| observation.time).collect();
        problem.run.at.dedup();
        problem.run.to = problem.run.at.last().copied().unwrap_or(self.run.from);
        let largest = problem.observations.largest();
        let error = |own: &Observation| {
            let magnitude = match own.error {
                _ if self.is_logarithmic => 1.0,
                Some(error) => largest[own.series].min(WIDE_RANGE * error).max(own.value.abs()),
                None => largest[own.series],
            };
            ERROR_PER_TOLERANCE * self.run.solver.settings().0 * magnitude * self.weight(own)
        };
        problem.floor = all.iter().map(|own| error(own).powi(2)).sum::<f64>().max(1e-300);
        problem
    }

    /// Returns the factor of an observation's residual.
    fn weight(&self, observation: &Observation) -> f64 {
        let unit = if self.is_logarithmic { observation.value } else { 1.0 };
        observation.error.map_or(1.0, |error| unit / error)
    }

    /// Returns the coordinates of the model's own values.
    pub(super) fn own_point(&self) -> Array1<f64> {
        let values = self.parameters.iter().map(|&index| self.model.parameters()[index]);
        self.unknowns.iter().zip(values).map(|(unknown, value)| unknown.coordinate(value)).collect()
    }

    /// Returns the values of the unknowns at `point`.
    pub(super) fn values(&self, point: &Array1<f64>) -> Vec<f64> {
        self.unknowns.iter().zip(point).map(|(unknown, &u)| unknown.value(u)).collect()
    }

    /// Returns an estimate of the variance of the residuals from their sum of squares. It is never
    /// below what the integration can resolve.
    pub(super) fn variance(&self, sum: f64) -> f64 {
        let freedom = self.observations.all.len().saturating_sub(self.unknowns.len());
        (sum / freedom.max(1) as f64).max(self.floor)
    }

    /// Returns the amount by which the error of the integration may change the sum of squares `sum`.
    pub(super) fn resolution(&self, sum: f64) -> f64 {
        2.0 * (sum * self.floor).sqrt() + self.floor
    }

    /// Returns the row of each measured quantity in a table whose rows are `states` states and then
    /// the measured definitions.
    pub(super) fn rows(&self, states: usize) -> Vec<usize> {
        let row = |name: &String| {
            let column = self.run.columns.iter().position(|own| own == name);
            column.map_or_else(|| self.model.state_index(name).unwrap_or(0), |k| states + k)
        };
        self.observations.names.iter().map(row).collect()
    }

    /// Returns the row and the column of each observation in such a table.
    fn cells(&self, states: usize) -> Vec<(usize, usize)> {
        let rows = self.rows(states);
        let column = |time: f64| self.run.at.partition_point(|&t| t < time);
        self.observations.all.iter().map(|own| (rows[own.series], column(own.time))).collect()
    }

    /// Returns the options of a run whose work is limited to `factor` times that of a plain run.
    fn limited_run(&self, factor: usize) -> SimulateOptions {
        let solver = self.run.solver.clone().max_work(self.max_work.saturating_mul(factor as u64));
        SimulateOptions { solver, ..self.run.clone() }
    }

    /// Runs the model at `point`. Fails if the run fails, or a residual is not finite.
    pub(super) fn evaluate(&self, point: Array1<f64>) -> Result<Evaluation> {
        let values = self.parameters.iter().zip(self.values(&point));
        let model =
            values.fold(self.model.clone(), |model, (&k, value)| model.with_index(k, value));
        let recording = Recording::new(&model, &self.limited_run(1), &self.run.columns, &Silent)?;
        recording.run.as_ref().map_err(Clone::clone)?;
        if recording.times.len() < self.run.at.len() {
            let cause = "an event stops the run before the last measurement";
            return Err(AnalysisError::NoAnswer(cause.into()));
        }
        let cells = self.cells(model.state_names().len());
        let fitted = Vec::from_iter(cells.into_iter().map(|cell| recording.values[cell]));
        let mut residuals = Array1::zeros(fitted.len());
        for (i, (own, &x)) in self.observations.all.iter().zip(&fitted).enumerate() {
            let difference =
                if self.is_logarithmic { own.value.ln() - x.ln() } else { own.value - x };
            residuals[i] = difference * self.weight(own);
            if !(fitted.len() as f64 * residuals[i].powi(2)).is_finite() {
                let name = &self.observations.names[own.series];
                let lack = if self.is_logarithmic { ", which has no logarithm" } else { "" };
                let cause = format!("`{name}` is {x:e} at t = {}{lack}", own.time);
                return Err(AnalysisError::NoAnswer(cause));
            }
        }
        Ok(Evaluation {
            sum: residuals.dot(&residuals),
            point,
            residuals,
            fitted,
            model,
            recording,
        })
    }

    /// Returns the derivatives of the residuals with respect to the coordinates, with a row for
    /// each residual. Fails if one is not finite.
    pub(super) fn jacobian(
        &self,
        at: &Evaluation,
        diagnostics: &mut Diagnostics<'_>,
    ) -> Result<Array2<f64>> {
        let count = self.unknowns.len();
        let options = self.limited_run(4 * (1 + count));
        let found = sensitivities::of_run(
            &at.model,
            &options,
            &options.columns,
            &at.recording,
            diagnostics,
        )?;
        let cells = self.cells(at.model.declared_states().len());
        let mut jacobian = Array2::zeros((cells.len(), count));
        for (k, series) in found.values().enumerate() {
            let slope = self.unknowns[k].slope(at.point[k]);
            for (i, own) in self.observations.all.iter().enumerate() {
                let unit = if self.is_logarithmic { at.fitted[i] } else { 1.0 };
                jacobian[(i, k)] = -series.values[cells[i]] * slope / unit * self.weight(own);
            }
            if !jacobian.column(k).dot(&jacobian.column(k)).is_finite() {
                let name = &self.unknowns[k].name;
                let cause = format!("the derivative with respect to `{name}` is not finite");
                return Err(AnalysisError::NoAnswer(cause));
            }
        }
        Ok(jacobian)
    }
}
