//! Runs in time, of every kind.

use crate::analyses::in_all_forms;
use crate::answer::Answer;
use crate::model::Model;
use crate::options::{Call, SolverOptions};
use crate::worker::exception;
use analysis::{Ensemble, Field, Outcome, Overlay, RunKind, SimulateOptions, Simulation};
use numpy::ndarray::Array2;
use pyo3::prelude::*;
use report::ReportError;
use std::mem::take;

/// What is asked of a run.
#[derive(FromPyObject)]
pub(crate) struct Request {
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

impl Request {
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

#[pyfunction]
pub(crate) fn simulate(
    py: Python<'_>,
    model: &Model,
    mut call: Call,
    request: Request,
    overlay: Option<(String, Vec<f64>)>,
    solver: SolverOptions,
) -> PyResult<Answer> {
    let model = &model.0;
    let mut options = request.options();
    options.solver = solver.solver()?;
    if let Some((parameter, values)) = overlay {
        return call.deliver(
            py,
            |observer| analysis::overlay(model, &parameter, &values, &options, observer),
            of_overlay,
        );
    }
    let kind = options.kind(model).map_err(exception)?;
    if kind != RunKind::Ensemble {
        call.threads = 1;
    }
    match kind {
        RunKind::Field => {
            call.deliver(py, |observer| analysis::field(model, &options, observer), of_field)
        }
        RunKind::Ensemble => {
            call.deliver(py, |observer| analysis::ensemble(model, &options, observer), of_ensemble)
        }
        _ => call.deliver(py, |observer| analysis::simulate(model, &options, observer), moved_out),
    }
}

fn of_overlay(overlay: Overlay) -> Result<Answer, ReportError> {
    let mut answer = Answer::new(&overlay)?;
    answer.kind = Some("overlay");
    answer.table = overlay.table();
    answer.failure = overlay.failure();
    Ok(answer)
}

fn of_field(field: Field) -> Result<Answer, ReportError> {
    let mut answer = in_all_forms(&field)?;
    answer.kind = Some("field");
    answer.failure = field.error.map(|error| error.to_string());
    Ok(answer)
}

fn of_ensemble(ensemble: Ensemble) -> Result<Answer, ReportError> {
    let mut answer = in_all_forms(&ensemble)?;
    answer.kind = Some("ensemble");
    Ok(answer)
}

/// A run whose numbers, which may be many, are moved into arrays and left out of its JSON.
fn moved_out(mut run: Simulation) -> Result<Answer, ReportError> {
    let text = run.to_string();
    let emptied = |values: &mut Array2<f64>| {
        std::mem::replace(values, Array2::zeros((values.nrows(), 0))).into_dyn()
    };
    let arrays = vec![
        ("t", take(&mut run.trajectory.t).into_dyn()),
        ("states", emptied(&mut run.trajectory.states.values)),
        ("columns", emptied(&mut run.columns.values)),
    ];
    let mut answer = Answer::new(&run)?;
    answer.text = text;
    answer.arrays = arrays;
    answer.failure = run.error.map(|error| error.to_string());
    Ok(answer)
}
