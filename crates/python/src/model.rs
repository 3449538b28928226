//! The native model class, which the Python class `Model` wraps.
//!
//! A pickled model stores its modifications as the names and arguments of the `with_…` and
//! `without` methods here, and replays them when it is loaded. Those methods must therefore keep
//! their names, and each takes a name and one value.

use crate::worker::to_exception;
use analysis::AnalysisError;
use model_file::canonical_name;
use pyo3::prelude::*;

/// An immutable model: equations with parameter values and a history.
#[pyclass(frozen)]
pub(crate) struct Model(pub(crate) dde_core::Model);

/// Wraps a model for Python, or converts its error to an exception.
fn wrap(model: Result<dde_core::Model, impl Into<AnalysisError>>) -> PyResult<Model> {
    model.map(Model).map_err(|error| to_exception(error.into()))
}

#[pymethods]
impl Model {
    /// Loads a registered model, a model file, or the `model.toml` of a folder.
    #[staticmethod]
    fn load(name_or_path: &str) -> PyResult<Self> {
        wrap(analysis::load_model(name_or_path))
    }

    /// Parses the `contents` of a model file. `name` stands for the file in error messages.
    #[staticmethod]
    fn parse(py: Python<'_>, name: &str, contents: &[u8]) -> PyResult<Self> {
        wrap(py.detach(|| model_file::parse(name, contents)))
    }

    /// Returns a copy with the parameter `name` set to `value`.
    fn with_parameter(&self, name: &str, value: f64) -> PyResult<Self> {
        wrap(self.0.with(&canonical_name(name), value))
    }

    /// Returns a copy with these values of parameters, or `None` unless each name is spelt as that of
    /// one parameter which is no size.
    fn with_numbers(&self, numbers: Vec<(String, f64)>) -> Option<Self> {
        let mut model = self.0.clone();
        for (name, value) in numbers {
            let index = model.parameter_names().iter().position(|own| *own == name)?;
            (value.is_finite() && model.parameter_index(&name).is_ok()).then_some(())?;
            model = model.with_index(index, value);
        }
        Some(Self(model))
    }

    /// Returns a copy with the elements of the array `name` set to `values`, row by row.
    fn with_array(&self, name: &str, values: Vec<f64>) -> PyResult<Self> {
        wrap(self.0.with_array(&canonical_name(name), &values))
    }

    /// Returns whether setting the parameter `name` resizes the model.
    fn is_resized_by(&self, name: &str) -> bool {
        self.0.is_resized_by(&canonical_name(name))
    }

    /// Returns the text of an equivalent model file.
    fn text(&self) -> PyResult<String> {
        model_file::to_text(&self.0).map_err(|error| to_exception(AnalysisError::File(error)))
    }

    /// Returns that text if the model's file names CSV files, and otherwise `None`.
    fn text_with_data(&self) -> PyResult<Option<String>> {
        model_file::internal::text_with_data(&self.0)
            .map_err(|error| to_exception(AnalysisError::File(error)))
    }

    fn duration(&self) -> Option<f64> {
        self.0.duration()
    }

    /// Returns a copy with the parameter `name` tied to an expression in other parameters.
    fn with_expression(&self, name: &str, expression: &str) -> PyResult<Self> {
        wrap(model_file::tie(&self.0, &canonical_name(name), expression))
    }

    /// Returns a copy with a constant history for the state `name`.
    fn with_history(&self, name: &str, value: f64) -> PyResult<Self> {
        wrap(self.0.with_state_history(&canonical_name(name), value))
    }

    /// Returns a copy in which the history of the state `name` interpolates (times, values).
    fn with_sampled_history(&self, name: &str, samples: (Vec<f64>, Vec<f64>)) -> PyResult<Self> {
        wrap(self.0.with_sampled_history(&canonical_name(name), &samples.0, &samples.1))
    }

    /// Returns a copy in which the state `name` jumps to `value` at the start.
    fn with_initial(&self, name: &str, value: f64) -> PyResult<Self> {
        wrap(self.0.with_initial(&canonical_name(name), value))
    }

    /// Returns a copy in which the history of the state `name` is an expression.
    fn with_history_expression(&self, name: &str, expression: &str) -> PyResult<Self> {
        wrap(model_file::with_history(&self.0, &canonical_name(name), expression))
    }

    /// Returns a copy in which the state `name` jumps to the value of an expression at the start.
    fn with_initial_expression(&self, name: &str, expression: &str) -> PyResult<Self> {
        wrap(model_file::with_initial(&self.0, &canonical_name(name), expression))
    }

    /// Returns a copy without noise if `part` is `noise`, and otherwise without diffusion. `_value`
    /// only gives the method the same shape as the other modifications.
    fn without(&self, part: &str, _value: Option<bool>) -> PyResult<Self> {
        match part {
            "noise" => Ok(Self(self.0.without_noise())),
            _ => wrap(self.0.without_space()),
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

/// Returns the names of the models that come with the package.
#[pyfunction]
pub(crate) fn registered_names() -> Vec<&'static str> {
    dde_core::registered_names()
}
