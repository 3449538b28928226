//! Python bindings for the analyses of a model. Each function converts its arguments to the options
//! of its namesake in the crate `analysis`, and returns the result as [`ResultData`]. Ranges arrive
//! as text of the form `tau=0:3`.

use crate::executor::{Received, Sent, do_job};
use crate::model::Model;
use crate::options::{CallOptions, SearchOptions, SolverOptions, range};
use crate::result_data::ResultData;
use crate::worker::{run_in_pool, to_exception};
use analysis::internal::Workers;
use analysis::{
    AnalysisError, BranchOptions, ChartOptions, EquilibriaOptions, HopfOptions, LyapunovOptions,
    Observer, OrbitOptions, Outcome, RootsOptions, SweepOptions,
};

use pyo3::prelude::*;
use report::plot::Plotted;
use report::{AnalysisPage, FileKind, ReportError};

/// An observer of warnings that also has the workers of a call.
struct WithWorkers<'a>(&'a dyn Observer, Option<&'a dyn Workers>);

impl Observer for WithWorkers<'_> {
    fn warn(&self, warning: &str) {
        self.0.warn(warning);
    }

    fn workers(&self) -> Option<&dyn Workers> {
        self.1
    }
}

impl CallOptions {
    /// Runs `analysis` in a thread pool, saves the result to `self.out` if that is set, and
    /// converts the result with `convert`.
    pub(crate) fn run_and_save<T: Outcome + Plotted>(
        &self,
        py: Python<'_>,
        analysis: impl FnOnce(&dyn Observer) -> Result<T, AnalysisError> + Send,
        convert: fn(T) -> Result<ResultData, ReportError>,
    ) -> PyResult<ResultData> {
        // An unknown file extension is rejected before the computation starts.
        self.out.as_deref().map(FileKind::of).transpose().map_err(to_exception)?;
        run_in_pool(py, self.threads, |observer| {
            let workers = self.dispatcher.as_ref().map(|own| own as &dyn Workers);
            let result = analysis(&WithWorkers(observer, workers))?;
            if let Some(path) = &self.out {
                self.view().save(&result, path)?;
            }
            convert(result)
        })
    }
}

/// Converts a result to its JSON, text, table and plots.
pub(crate) fn full_data(result: &(impl Outcome + Plotted)) -> Result<ResultData, ReportError> {
    let mut data = ResultData::new(result)?;
    data.table = result.table();
    data.plots = result.plots();
    Ok(data)
}

/// Converts an owned result with [`full_data`], for use in [`CallOptions::run_and_save`].
fn default_data(result: impl Outcome + Plotted) -> Result<ResultData, ReportError> {
    full_data(&result)
}

/// Finds the equilibria and counts their unstable roots.
#[pyfunction]
pub(crate) fn equilibria(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    search: SearchOptions,
    certify: bool,
) -> PyResult<ResultData> {
    let mut options = EquilibriaOptions::default();
    options.search = search.search()?;
    options.certify = certify;
    call.run_and_save(
        py,
        |observer| analysis::equilibria(&model.0, &options, observer),
        default_data,
    )
}

/// Computes the `count` rightmost characteristic roots at an equilibrium.
#[pyfunction]
pub(crate) fn roots(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    search: SearchOptions,
    count: usize,
    certify: bool,
) -> PyResult<ResultData> {
    let mut options = RootsOptions::default();
    options.search = search.search()?;
    options.count = count;
    options.certify = certify;
    call.run_and_save(py, |observer| analysis::roots(&model.0, &options, observer), default_data)
}

/// Builds the options that `hopf` and `analyze` share.
fn hopf_options(
    vary: &str,
    search: SearchOptions,
    certify: bool,
    sensitivity: Vec<String>,
) -> PyResult<HopfOptions> {
    let mut options = HopfOptions::new(range(vary)?);
    options.search = search.search()?;
    options.certify = certify;
    options.sensitivity = sensitivity;
    Ok(options)
}

/// Finds the Hopf points in the range `vary`.
#[pyfunction]
pub(crate) fn hopf(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    vary: &str,
    search: SearchOptions,
    certify: bool,
    sensitivity: Vec<String>,
) -> PyResult<ResultData> {
    let options = hopf_options(vary, search, certify, sensitivity)?;
    call.run_and_save(py, |observer| analysis::hopf(&model.0, &options, observer), default_data)
}

/// Runs the full bifurcation analysis and renders its HTML report. `call.out` is a folder for the
/// report, or a `.tex` file for the derivations.
#[pyfunction]
pub(crate) fn analyze(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    vary: &str,
    search: SearchOptions,
    certify: bool,
    sensitivity: Vec<String>,
) -> PyResult<ResultData> {
    let options = hopf_options(vary, search, certify, sensitivity)?;
    let formats = call.formats()?;
    run_in_pool(py, call.threads, |observer| {
        let mut analysis = analysis::analyze(&model.0, &options, observer)?;
        let page = AnalysisPage::new(&analysis)?;
        match &call.out {
            Some(file) if FileKind::of(file) == Ok(FileKind::Latex) => {
                report::save(&analysis, file)?
            }
            Some(folder) => {
                analysis.report = Some(page.write(folder, &formats)?.display().to_string())
            }
            None => {}
        }
        let mut data = full_data(&analysis)?;
        data.html = Some(page.html().into());
        Ok(data)
    })
}

/// The arguments that are specific to a sweep; see [`SweepOptions`].
#[derive(FromPyObject)]
pub(crate) struct SweepArgs {
    points: usize,
    to: Option<f64>,
    after: Option<f64>,
    peaks: usize,
    shard: (usize, usize),
}

/// Simulates at evenly spaced values of the range `vary`, and records the extrema.
#[pyfunction]
pub(crate) fn sweep(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    vary: &str,
    runs: SweepArgs,
    solver: SolverOptions,
) -> PyResult<ResultData> {
    let options = sweep_options(vary, runs, solver)?;
    call.run_and_save(py, |observer| analysis::sweep(&model.0, &options, observer), sweep_data)
}

/// Does a job of [`sweep`].
#[pyfunction]
pub(crate) fn sweep_job<'py>(
    py: Python<'py>,
    model: &Model,
    job: Received<'py>,
    vary: &str,
    runs: SweepArgs,
    solver: SolverOptions,
) -> PyResult<Sent<'py>> {
    let options = sweep_options(vary, runs, solver)?;
    do_job(py, job, |job| analysis::internal::sweep_job(&model.0, &options, job))
}

fn sweep_options(vary: &str, runs: SweepArgs, solver: SolverOptions) -> PyResult<SweepOptions> {
    let mut options = SweepOptions::new(range(vary)?);
    options.points = runs.points;
    options.to = runs.to;
    options.after = runs.after;
    options.peaks = runs.peaks;
    options.shard = runs.shard;
    options.solver = solver.solver()?;
    Ok(options)
}

/// Converts a sweep, and adds the arrays `values`, `min` and `max`.
fn sweep_data(sweep: analysis::Sweep) -> Result<ResultData, ReportError> {
    let mut data = full_data(&sweep)?;
    data.arrays = vec![
        ("values", sweep.values().into_dyn()),
        ("min", sweep.min().into_dyn()),
        ("max", sweep.max().into_dyn()),
    ];
    data.failure = sweep.has_failed().then(|| "every run failed".into());
    Ok(data)
}

/// Computes a periodic orbit, from a simulation or from the Hopf points in the range `vary`.
#[pyfunction]
pub(crate) fn orbit(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    vary: Option<&str>,
    search: SearchOptions,
    certify: bool,
) -> PyResult<ResultData> {
    let mut options = OrbitOptions::default();
    options.certify = certify;
    options.vary = vary.map(range).transpose()?;
    options.search = search.search()?;
    call.run_and_save(py, |observer| analysis::orbit(&model.0, &options, observer), default_data)
}

/// The arguments of the continuation of periodic orbits; see [`BranchOptions`].
#[derive(FromPyObject)]
pub(crate) struct ContinuationArgs {
    step: f64,
    max_orbits: usize,
    switch: Option<usize>,
}

/// Continues the periodic orbits from each Hopf point in the range `vary`.
#[pyfunction]
pub(crate) fn branch(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    vary: &str,
    search: SearchOptions,
    steps: ContinuationArgs,
) -> PyResult<ResultData> {
    let mut options = BranchOptions::new(range(vary)?);
    options.search = search.search()?;
    options.continuation =
        options.continuation.longest_step(steps.step).most_orbits(steps.max_orbits);
    options.switch = steps.switch;
    call.run_and_save(py, |observer| analysis::branch(&model.0, &options, observer), default_data)
}

/// Computes a stability chart over the two ranges in `vary`.
#[pyfunction]
pub(crate) fn chart(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    vary: [String; 2],
    search: SearchOptions,
    points: usize,
    cycles: bool,
) -> PyResult<ResultData> {
    let mut options = ChartOptions::new([range(&vary[0])?, range(&vary[1])?]);
    options.search = search.search()?;
    options.points = points;
    options.cycles = cycles;
    options.log_axes = call.view().log_axes;
    call.run_and_save(py, |observer| analysis::chart(&model.0, &options, observer), default_data)
}

/// Estimates the `count` largest Lyapunov exponents from a simulation up to the time `to`.
#[pyfunction]
pub(crate) fn lyapunov(
    py: Python<'_>,
    model: &Model,
    call: CallOptions,
    to: f64,
    count: usize,
    solver: SolverOptions,
) -> PyResult<ResultData> {
    let mut options = LyapunovOptions::new(to);
    options.count = count;
    options.solver = solver.solver()?;
    call.run_and_save(py, |observer| analysis::lyapunov(&model.0, &options, observer), default_data)
}
