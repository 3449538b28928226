//! A model, and changes to its values.

use crate::worker::exception;
use analysis::AnalysisError;
use model_file::canonical_name;
use pyo3::prelude::*;

/// Equations with parameter values and a history.
#[pyclass(frozen)]
pub(crate) struct Model(pub(crate) dde_core::Model);

fn wrapped(model: Result<dde_core::Model, impl Into<AnalysisError>>) -> PyResult<Model> {
    model.map(Model).map_err(|error| exception(error.into()))
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(name_or_path: &str) -> PyResult<Self> {
        wrapped(analysis::load_model(name_or_path))
    }

    #[staticmethod]
    fn parse(py: Python<'_>, name: &str, contents: &[u8]) -> PyResult<Self> {
        wrapped(py.detach(|| model_file::parse(name, contents)))
    }

    fn with_parameter(&self, name: &str, value: f64) -> PyResult<Self> {
        wrapped(self.0.with(&canonical_name(name), value))
    }

    fn with_expression(&self, name: &str, expression: &str) -> PyResult<Self> {
        wrapped(model_file::tie(&self.0, &canonical_name(name), expression))
    }

    fn with_history(&self, name: &str, value: f64) -> PyResult<Self> {
        wrapped(self.0.with_state_history(&canonical_name(name), value))
    }

    fn with_sampled_history(&self, name: &str, samples: (Vec<f64>, Vec<f64>)) -> PyResult<Self> {
        wrapped(self.0.with_sampled_history(&canonical_name(name), &samples.0, &samples.1))
    }

    fn with_initial(&self, name: &str, value: f64) -> PyResult<Self> {
        wrapped(self.0.with_initial(&canonical_name(name), value))
    }

    fn with_history_expression(&self, name: &str, expression: &str) -> PyResult<Self> {
        wrapped(model_file::with_history(&self.0, &canonical_name(name), expression))
    }

    fn with_initial_expression(&self, name: &str, expression: &str) -> PyResult<Self> {
        wrapped(model_file::with_initial(&self.0, &canonical_name(name), expression))
    }

    fn without(&self, part: &str, _value: Option<bool>) -> PyResult<Self> {
        match part {
            "noise" => Ok(Self(self.0.without_noise())),
            _ => wrapped(self.0.without_space()),
        }
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn states(&self) -> &[String] {
        self.0.declared_states()
    }

    fn parameters(&self) -> Vec<(&String, &f64)> {
        self.0.parameter_names().iter().zip(self.0.parameters()).collect()
    }
}

/// The names of the models that come with the package.
#[pyfunction]
pub(crate) fn registered_names() -> Vec<&'static str> {
    dde_core::registered_names()
}
