//! The extension module `dde_repro._native`, on which the Python package in `python/dde_repro` is
//! built.
//!
//! The package checks its arguments and passes them as named tuples, whose attributes the
//! `FromPyObject` structs here read by name. Results go back as dictionaries of plain data, so that
//! they can be pickled. `_native.pyi` declares this interface and must be kept in step with it.

mod analyses;
mod executor;
mod fit;
mod model;
mod options;
mod papers;
mod result_data;
mod simulate;
mod trajectory;
mod worker;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::analyses::{
        analyze, branch, chart, equilibria, hopf, lyapunov, orbit, roots, sweep, sweep_job,
    };
    #[pymodule_export]
    use super::command;
    #[pymodule_export]
    use super::fit::{columns_of, fit, fit_job};
    #[pymodule_export]
    use super::model::{Model, registered_names};
    #[pymodule_export]
    use super::papers::{bless, catalogue, new, run};
    #[pymodule_export]
    use super::result_data::label;

    #[pymodule_export]
    use super::simulate::{ensemble_job, simulate};
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// Runs the `repro` command with the given arguments, program name first, and returns its exit
/// status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| repro::main(arguments))
}
