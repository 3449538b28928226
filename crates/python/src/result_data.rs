//! Conversion of results to plain Python data: dictionaries, strings and NumPy arrays.
//!
//! Pickled results contain these dictionaries, so their keys must not change.

use crate::worker::to_exception;
use analysis::{AnalysisError, Column, Table};
use numpy::IntoPyArray;
use numpy::ndarray::{Array2, ArrayD};
use pyo3::IntoPyObjectExt;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use report::ReportError;
use report::plot::{Axis, Plot, Series};
use serde::Serialize;
use std::fmt::Display;

/// A function that makes the JSON and the text of a result.
#[pyclass(frozen, module = "dde_repro._native")]
pub(crate) struct PendingViews(
    pub(crate) Box<dyn Fn() -> Result<ResultData, ReportError> + Send + Sync>,
);

#[pymethods]
impl PendingViews {
    /// Returns the JSON and the text of the result.
    fn json_and_text(&self) -> PyResult<(String, String)> {
        let data = self.0().map_err(to_exception)?;
        Ok((data.json, data.text))
    }
}

/// All the representations of a result that the Python classes need. It becomes a Python dictionary
/// with the same keys.
#[derive(Default)]
pub(crate) struct ResultData {
    /// The JSON that the command prints with `--json`.
    pub(crate) json: String,
    /// For a single trajectory, the names of the rows of its arrays: its states, its columns, the
    /// parameters of its sensitivities, and the states and columns that have sensitivities.
    pub(crate) names: Option<[Vec<String>; 4]>,
    /// The source of the JSON and the text, if those have not been made. The dictionary then lacks
    /// their keys.
    pub(crate) pending: Option<PendingViews>,
    /// For a simulation, `field`, `ensemble` or `overlay`; `None` for a single trajectory and for
    /// other results. It selects the Python class.
    pub(crate) kind: Option<&'static str>,
    /// The text that the command prints.
    pub(crate) text: String,
    pub(crate) table: Table,
    pub(crate) plots: Vec<Plot>,
    /// The HTML report, for `analyze` and `run`.
    pub(crate) html: Option<String>,
    /// Named arrays, which are moved to NumPy without a copy.
    pub(crate) arrays: Vec<(&'static str, ArrayD<f64>)>,
    /// The reason why a check failed or a computation ended early. Python raises it as a
    /// `ComputationError` with the result attached.
    pub(crate) failure: Option<String>,
}

impl ResultData {
    /// Returns the JSON and the text of `result`, with the other representations empty.
    pub(crate) fn new(result: &(impl Serialize + Display)) -> Result<Self, ReportError> {
        let json = serde_json::to_string(result)
            .map_err(|error| AnalysisError::NoAnswer(error.to_string()))?;
        Ok(Self { json, text: result.to_string(), ..Self::default() })
    }
}

impl<'py> IntoPyObject<'py> for ResultData {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let table = PyDict::new(py);
        for (name, column) in self.table.into_columns() {
            table.set_item(name, column_to_python(py, column)?)?;
        }
        let arrays = PyDict::new(py);
        for (name, array) in self.arrays {
            arrays.set_item(name, array.into_pyarray(py))?;
        }
        let plots = self.plots.into_iter().map(|plot| plot_to_dict(py, plot));
        let data = PyDict::new(py);
        match self.pending {
            Some(pending) => data.set_item(intern!(py, "pending"), pending)?,
            None => {
                data.set_item("json", self.json)?;
                data.set_item("text", self.text)?;
            }
        }
        data.set_item(intern!(py, "names"), self.names)?;
        data.set_item(intern!(py, "kind"), self.kind)?;
        data.set_item(intern!(py, "table"), table)?;
        data.set_item(intern!(py, "arrays"), arrays)?;
        data.set_item(intern!(py, "plots"), plots.collect::<PyResult<Vec<_>>>()?)?;
        data.set_item(intern!(py, "html"), self.html)?;
        data.set_item(intern!(py, "failure"), self.failure)?;
        Ok(data)
    }
}

/// Converts a table column to a NumPy array, or to a list if it holds text.
fn column_to_python(py: Python<'_>, column: Column) -> PyResult<Bound<'_, PyAny>> {
    match column {
        Column::Numbers(values) => Ok(values.into_pyarray(py).into_any()),
        Column::Flags(values) => Ok(values.into_pyarray(py).into_any()),
        Column::Text(values) => values.into_bound_py_any(py),
        _ => Ok(py.None().into_bound(py)),
    }
}

/// Converts a plot to a dictionary with its title, axes and series.
fn plot_to_dict(py: Python<'_>, plot: Plot) -> PyResult<Bound<'_, PyDict>> {
    let series = plot.series.into_iter().map(|series| series_to_dict(py, series));
    let fields = PyDict::new(py);
    fields.set_item("title", plot.title)?;
    let axes = plot.axes.into_iter().map(|axis| axis_to_dict(py, axis));
    fields.set_item("axes", axes.collect::<PyResult<Vec<_>>>()?)?;
    fields.set_item("series", series.collect::<PyResult<Vec<_>>>()?)?;
    Ok(fields)
}

fn axis_to_dict(py: Python<'_>, axis: Axis) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("label", axis.label)?;
    fields.set_item("quantities", axis.quantities)?;
    fields.set_item("range", axis.range)?;
    fields.set_item("logarithmic", axis.is_logarithmic)?;
    fields.set_item("zero_line", axis.has_zero_line)?;
    Ok(fields)
}

/// Formats the name of a state or a parameter for a plot, so that `tau1` becomes τ₁.
#[pyfunction]
pub(crate) fn label(name: &str) -> String {
    report::plot::label(name)
}

/// Converts a series to a dictionary, with its points as an n × 2 array.
fn series_to_dict(py: Python<'_>, series: Series) -> PyResult<Bound<'_, PyDict>> {
    let points: Vec<[f64; 2]> = series.points.into_iter().map(Into::into).collect();
    let [red, green, blue] = series.ink.rgb();
    let fields = PyDict::new(py);
    fields.set_item("label", series.label)?;
    fields.set_item("tag", series.tag)?;
    fields.set_item("mark", format!("{:?}", series.mark))?;
    fields.set_item("colour", format!("#{red:02x}{green:02x}{blue:02x}"))?;
    fields.set_item("points", Array2::from(points).into_pyarray(py))?;
    Ok(fields)
}
