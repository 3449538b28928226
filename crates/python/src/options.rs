//! Options that several analyses share, as the Python package passes them.

use analysis::{AnalysisError, METHODS, Search};
use dde_core::Solver;
use model_file::canonical_name;
use pyo3::prelude::*;
use report::FileKind;
use report::plot::View;
use stability::Vary;
use std::path::PathBuf;

use crate::worker::exception;

/// A range, from text such as `tau=0:3`.
pub(crate) fn range(text: &str) -> PyResult<Vary> {
    analysis::parse_range(text).map_err(|fault| refusal(format!("in the range {text}: {fault}")))
}

pub(crate) fn refusal(cause: String) -> PyErr {
    exception(AnalysisError::Input(cause))
}

/// How a call is carried out.
#[derive(FromPyObject)]
pub(crate) struct Call {
    /// 0 stands for all cores.
    pub(crate) threads: usize,
    pub(crate) out: Option<PathBuf>,
    phase: Vec<String>,
    log_axes: Vec<String>,
    formats: Vec<String>,
}

impl Call {
    pub(crate) fn view(&self) -> View {
        let mut view = View::default();
        view.phase.clone_from(&self.phase);
        view.log_axes.clone_from(&self.log_axes);
        view
    }

    pub(crate) fn formats(&self) -> PyResult<Vec<FileKind>> {
        self.formats.iter().map(|name| FileKind::picture(name).map_err(exception)).collect()
    }
}

#[derive(FromPyObject)]
pub(crate) struct SearchOptions {
    near: Vec<(String, f64)>,
    region: Vec<String>,
}

impl SearchOptions {
    pub(crate) fn search(self) -> PyResult<Search> {
        let mut search = Search::default();
        search.near =
            self.near.into_iter().map(|(name, value)| (canonical_name(&name), value)).collect();
        search.region = self.region.iter().map(|side| range(side)).collect::<PyResult<_>>()?;
        Ok(search)
    }
}

#[derive(FromPyObject)]
pub(crate) struct SolverOptions {
    rtol: f64,
    atol: Option<f64>,
    method: String,
    log: bool,
    max_step: f64,
}

impl SolverOptions {
    pub(crate) fn solver(self) -> PyResult<Solver> {
        let Some(&(_, method)) = METHODS.iter().find(|(name, _)| *name == self.method) else {
            let names: Vec<&str> = METHODS.iter().map(|(name, _)| *name).collect();
            return Err(refusal(format!(
                "no method is named `{}`; the choices are {}",
                self.method,
                names.join(", ")
            )));
        };
        let solver = Solver::new()
            .rtol(self.rtol)
            .method(method)
            .logarithmic(self.log)
            .max_step(self.max_step);
        Ok(match self.atol {
            Some(atol) => solver.atol(atol),
            None => solver,
        })
    }
}
