//! The extension module `dde_repro._native`. It hands plain data to the Python package, so that
//! results pickle.

mod analyses;
mod answer;
mod model;
mod options;
mod papers;
mod runs;
mod worker;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::analyses::{
        analyze, branch, chart, equilibria, hopf, lyapunov, orbit, roots, sweep,
    };
    #[pymodule_export]
    use super::answer::label;
    #[pymodule_export]
    use super::command;
    #[pymodule_export]
    use super::model::{Model, registered_names};
    #[pymodule_export]
    use super::papers::{bless, catalogue, new, run};

    #[pymodule_export]
    use super::runs::simulate;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// Runs the `repro` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| repro::main(arguments))
}
