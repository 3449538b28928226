//! Options that several analyses share. Each struct mirrors a named tuple in `_options.py`.

use crate::executor::Dispatcher;
use crate::worker::to_exception;
use analysis::{AnalysisError, METHODS, Search};
use dde_core::Solver;
use model_file::canonical_name;
use pyo3::prelude::*;
use report::FileKind;
use report::plot::View;
use stability::Vary;
use std::path::PathBuf;

/// Parses a range such as `tau=0:3`, or raises `InputError`.
pub(crate) fn range(text: &str) -> PyResult<Vary> {
    analysis::parse_range(text)
        .map_err(|fault| input_error(format!("in the range {text}: {fault}")))
}

/// Creates an `InputError` with the message `cause`.
pub(crate) fn input_error(cause: String) -> PyErr {
    to_exception(AnalysisError::Input(cause))
}

/// The options of a call that concern its threads, its output file and its plots.
#[derive(FromPyObject)]
pub(crate) struct CallOptions {
    /// The number of threads, or 0 for all cores.
    pub(crate) threads: usize,
    /// The file or folder to write, if any.
    pub(crate) out: Option<PathBuf>,
    phase: Vec<String>,
    log_axes: Vec<String>,
    formats: Vec<String>,
    /// The receiver of the analysis's jobs, if an executor is to do them.
    pub(crate) dispatcher: Option<Dispatcher>,
}

impl CallOptions {
    /// Returns the plot options: the phase portrait and the logarithmic axes.
    pub(crate) fn view(&self) -> View {
        let mut view = View::default();
        view.phase.clone_from(&self.phase);
        view.log_axes.clone_from(&self.log_axes);
        view
    }

    /// Parses the picture formats, or raises `InputError` for an unknown one.
    pub(crate) fn formats(&self) -> PyResult<Vec<FileKind>> {
        self.formats.iter().map(|name| FileKind::picture(name).map_err(to_exception)).collect()
    }
}

/// The selection of equilibria: a guess for each state, or ranges in which to search.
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

/// The settings of the integrator.
#[derive(FromPyObject)]
pub(crate) struct SolverOptions {
    rtol: f64,
    atol: Option<f64>,
    method: String,
    log: bool,
    max_step: f64,
}

impl SolverOptions {
    /// Builds the solver, or raises `InputError` for an unknown method.
    pub(crate) fn solver(self) -> PyResult<Solver> {
        let Some(&(_, method)) = METHODS.iter().find(|(name, _)| *name == self.method) else {
            let names: Vec<&str> = METHODS.iter().map(|(name, _)| *name).collect();
            return Err(input_error(format!(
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
