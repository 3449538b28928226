//! A result as plain Python data.

use analysis::{AnalysisError, Column, Table};
use numpy::IntoPyArray;
use numpy::ndarray::{Array2, ArrayD};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use report::ReportError;
use report::plot::{Axis, Plot, Series};
use serde::Serialize;
use std::fmt::Display;

/// A result in each of its forms.
#[derive(Default)]
pub(crate) struct Answer {
    json: String,
    /// What kind of run it is, if that is not a plain one.
    pub(crate) kind: Option<&'static str>,
    pub(crate) text: String,
    pub(crate) table: Table,
    pub(crate) plots: Vec<Plot>,
    pub(crate) html: Option<String>,
    /// Arrays by name, which cross without a copy.
    pub(crate) arrays: Vec<(&'static str, ArrayD<f64>)>,
    /// Why it fails as a check, or ended early.
    pub(crate) failure: Option<String>,
}

impl Answer {
    /// Its JSON and its text.
    pub(crate) fn new(result: &(impl Serialize + Display)) -> Result<Self, ReportError> {
        let json = serde_json::to_string(result)
            .map_err(|error| AnalysisError::NoAnswer(error.to_string()))?;
        Ok(Self { json, text: result.to_string(), ..Self::default() })
    }
}

impl<'py> IntoPyObject<'py> for Answer {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let table = PyDict::new(py);
        for (name, column) in self.table.into_columns() {
            table.set_item(name, values(py, column)?)?;
        }
        let arrays = PyDict::new(py);
        for (name, array) in self.arrays {
            arrays.set_item(name, array.into_pyarray(py))?;
        }
        let plots = self.plots.into_iter().map(|plot| drawing(py, plot));
        let answer = PyDict::new(py);
        answer.set_item("json", self.json)?;
        answer.set_item("kind", self.kind)?;
        answer.set_item("text", self.text)?;
        answer.set_item("table", table)?;
        answer.set_item("arrays", arrays)?;
        answer.set_item("plots", plots.collect::<PyResult<Vec<_>>>()?)?;
        answer.set_item("html", self.html)?;
        answer.set_item("failure", self.failure)?;
        Ok(answer)
    }
}

fn values(py: Python<'_>, column: Column) -> PyResult<Bound<'_, PyAny>> {
    match column {
        Column::Numbers(values) => Ok(values.into_pyarray(py).into_any()),
        Column::Flags(values) => Ok(values.into_pyarray(py).into_any()),
        Column::Text(values) => values.into_bound_py_any(py),
        _ => Ok(py.None().into_bound(py)),
    }
}

fn drawing(py: Python<'_>, plot: Plot) -> PyResult<Bound<'_, PyDict>> {
    let layers = plot.series.into_iter().map(|series| layer(py, series));
    let drawing = PyDict::new(py);
    drawing.set_item("title", plot.title)?;
    let axes = plot.axes.into_iter().map(|own| axis(py, own));
    drawing.set_item("axes", axes.collect::<PyResult<Vec<_>>>()?)?;
    drawing.set_item("series", layers.collect::<PyResult<Vec<_>>>()?)?;
    Ok(drawing)
}

fn axis(py: Python<'_>, axis: Axis) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("label", axis.label)?;
    fields.set_item("quantities", axis.quantities)?;
    fields.set_item("range", axis.range)?;
    fields.set_item("zero_line", axis.has_zero_line)?;
    Ok(fields)
}

/// The name of a state or a parameter as a plot shows it.
#[pyfunction]
pub(crate) fn label(name: &str) -> String {
    report::plot::label(name)
}

fn layer(py: Python<'_>, series: Series) -> PyResult<Bound<'_, PyDict>> {
    let points: Vec<[f64; 2]> = series.points.into_iter().map(Into::into).collect();
    let [red, green, blue] = series.ink.rgb();
    let layer = PyDict::new(py);
    layer.set_item("label", series.label)?;
    layer.set_item("tag", series.tag)?;
    layer.set_item("mark", format!("{:?}", series.mark))?;
    layer.set_item("colour", format!("#{red:02x}{green:02x}{blue:02x}"))?;
    layer.set_item("points", Array2::from(points).into_pyarray(py))?;
    Ok(layer)
}
