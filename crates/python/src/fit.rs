//! The Python binding for `fit`.

use crate::analyses::full_data;
use crate::executor::{Received, Sent, do_job};
use crate::model::Model;
use crate::options::{CallOptions, SolverOptions, range};
use crate::result_data::ResultData;
use crate::worker::to_exception;
use analysis::{AnalysisError, FitOptions, Uncertainty};
use model_file::Measurements;
use pyo3::prelude::*;
use std::path::PathBuf;

/// The measurements: the path of a CSV file, or the times and the titled columns.
#[derive(FromPyObject)]
pub(crate) enum Data {
    Arrays(Vec<f64>, Vec<(String, Vec<f64>)>),
    File(PathBuf),
}

impl Data {
    fn measurements(self) -> PyResult<Measurements> {
        match self {
            Self::File(path) => {
                Measurements::load(path).map_err(|error| to_exception(AnalysisError::from(error)))
            }
            Self::Arrays(times, columns) => Ok(columns
                .into_iter()
                .fold(Measurements::new(times), |data, (title, values)| data.with(&title, values))),
        }
    }
}

/// The arguments that are specific to a fit; see [`FitOptions`].
#[derive(FromPyObject)]
pub(crate) struct FitArgs {
    estimate: Vec<String>,
    columns: Vec<(String, String)>,
    errors: Vec<(String, String)>,
    logarithmic: bool,
    start: f64,
    starts: Option<usize>,
    seed: u64,
    level: f64,
}

impl FitArgs {
    fn options(self, solver: SolverOptions) -> PyResult<FitOptions> {
        let ranges: PyResult<Vec<_>> = self.estimate.iter().map(|text| range(text)).collect();
        let mut options = FitOptions::new(ranges?);
        for (name, text) in self.errors {
            options.errors.push((name, text.parse::<Uncertainty>().map_err(to_exception)?));
        }
        options.columns = self.columns;
        options.logarithmic = self.logarithmic;
        options.solver = solver.solver()?.logarithmic(false);
        (options.from, options.level) = (self.start, self.level);
        (options.starts, options.seed) = (self.starts, self.seed);
        Ok(options)
    }
}

/// Fits `model` to measurements by least squares.
#[pyfunction]
pub(crate) fn fit(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    data: Data,
    args: FitArgs,
    solver: SolverOptions,
) -> PyResult<ResultData> {
    let (data, options) = (data.measurements()?, args.options(solver)?);
    call.run_and_save(
        py,
        |observer| analysis::fit(&model.0, &data, &options, observer),
        |fit| full_data(&fit),
    )
}

/// Does a job of [`fit`].
#[pyfunction]
pub(crate) fn fit_job<'py>(
    py: Python<'py>,
    model: &Model,
    job: Received<'py>,
    data: Data,
    args: FitArgs,
    solver: SolverOptions,
) -> PyResult<Sent<'py>> {
    let (data, options) = (data.measurements()?, args.options(solver)?);
    do_job(py, job, |job| analysis::internal::fit_job(&model.0, &data, &options, job))
}

/// The times of measurements, and the title and the values of each column.
type Columns = (Vec<f64>, Vec<(String, Vec<f64>)>);

/// Returns the times and the columns of numbers in `data`, for workers that may lack its file.
#[pyfunction]
pub(crate) fn columns_of(data: Data) -> PyResult<Columns> {
    let data = data.measurements()?;
    let columns = data.titles().zip(data.values());
    let columns = columns.filter_map(|(title, values)| Some((title.into(), values.ok()?.to_vec())));
    Ok((data.times().to_vec(), columns.collect()))
}
