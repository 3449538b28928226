//! The Python binding for `simulate`, which covers single trajectories, overlays, equations with
//! diffusion and stochastic ensembles.

use crate::analyses::full_data;
use crate::executor::{Received, Sent, do_job};
use crate::model::Model;
use crate::options::{CallOptions, SolverOptions, input_error};
use crate::result_data::ResultData;
use crate::trajectory;
use crate::worker::{run_here, to_exception};
use analysis::{Ensemble, Field, Outcome, Overlay, RunKind, SimulateOptions};
use pyo3::prelude::*;
use report::ReportError;

/// The arguments that are specific to a simulation; see [`SimulateOptions`].
#[derive(FromPyObject)]
pub(crate) struct SimulationArgs {
    start: f64,
    end: f64,
    at: Vec<f64>,
    points: Option<usize>,
    columns: Vec<String>,
    sensitivity: Vec<String>,
    cells: Option<usize>,
    runs: Option<usize>,
    seed: Option<u64>,
    step: Option<f64>,
    paths: Option<usize>,
}

impl SimulationArgs {
    fn options(self) -> SimulateOptions {
        let mut options = SimulateOptions::new(self.end);
        options.from = self.start;
        options.at = self.at;
        options.points = self.points;
        options.columns = self.columns;
        options.sensitivity = self.sensitivity;
        options.cells = self.cells;
        options.runs = self.runs;
        options.seed = self.seed;
        options.step = self.step;
        options.paths = self.paths;
        options
    }
}

/// Simulates `model` with the method that its features call for. With `overlay`, a parameter and
/// its values, there is one simulation for each value.
#[pyfunction]
pub(crate) fn simulate(
    py: Python<'_>,
    model: &Model,
    mut call: CallOptions,
    args: SimulationArgs,
    overlay: Option<(String, Vec<f64>)>,
    solver: SolverOptions,
) -> PyResult<ResultData> {
    let model = &model.0;
    let mut options = args.options();
    options.solver = solver.solver()?;
    if call.dispatcher.is_some()
        && (overlay.is_some() || options.kind(model) != Ok(RunKind::Ensemble))
    {
        let cause = "`simulate` takes an executor only for runs with noise, without `overlay`";
        options.kind(model).map_err(to_exception)?;
        return Err(input_error(cause.into()));
    }
    if let Some((parameter, values)) = overlay {
        return call.run_and_save(
            py,
            |observer| analysis::overlay(model, &parameter, &values, &options, observer),
            overlay_data,
        );
    }
    let kind = options.kind(model).map_err(to_exception)?;
    // Only an ensemble runs in parallel, so other kinds need not start more threads.
    if kind != RunKind::Ensemble {
        call.threads = 1;
    }
    match kind {
        RunKind::Field => {
            call.run_and_save(py, |observer| analysis::field(model, &options, observer), field_data)
        }
        RunKind::Ensemble => call.run_and_save(
            py,
            |observer| analysis::ensemble(model, &options, observer),
            ensemble_data,
        ),
        _ if call.out.is_some() => call.run_and_save(
            py,
            |observer| analysis::simulate(model, &options, observer),
            trajectory::data,
        ),
        _ => run_here(py, |observer| {
            trajectory::data(analysis::internal::simulate_without_populations(
                model, &options, observer,
            )?)
        }),
    }
}

/// Does a job of [`simulate`] for a model with noise.
#[pyfunction]
pub(crate) fn ensemble_job<'py>(
    py: Python<'py>,
    model: &Model,
    job: Received<'py>,
    args: SimulationArgs,
    solver: SolverOptions,
) -> PyResult<Sent<'py>> {
    let mut options = args.options();
    options.solver = solver.solver()?;
    do_job(py, job, |job| analysis::internal::ensemble_job(&model.0, &options, job))
}

fn overlay_data(overlay: Overlay) -> Result<ResultData, ReportError> {
    let mut data = ResultData::new(&overlay)?;
    data.kind = Some("overlay");
    data.table = overlay.table();
    data.failure = overlay.failure();
    Ok(data)
}

fn field_data(field: Field) -> Result<ResultData, ReportError> {
    let mut data = full_data(&field)?;
    data.kind = Some("field");
    data.failure = field.error.map(|error| error.to_string());
    Ok(data)
}

fn ensemble_data(ensemble: Ensemble) -> Result<ResultData, ReportError> {
    let mut data = full_data(&ensemble)?;
    data.kind = Some("ensemble");
    Ok(data)
}
