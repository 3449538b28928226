//! The analyses of a model.

use crate::answer::Answer;
use crate::model::Model;
use crate::options::{Call, SearchOptions, SolverOptions, range};
use crate::worker::{exception, perform};
use analysis::{
    AnalysisError, BranchOptions, ChartOptions, EquilibriaOptions, HopfOptions, LyapunovOptions,
    Observer, OrbitOptions, Outcome, RootsOptions, SimulateOptions, SweepOptions,
};
use numpy::ndarray::Array2;
use pyo3::prelude::*;
use report::plot::Plotted;
use report::{AnalysisPage, FileKind, ReportError};
use std::mem::take;

impl Call {
    /// Runs an analysis, saves its result if asked to, and turns it into an answer with `describe`.
    fn deliver<T: Outcome + Plotted>(
        &self,
        py: Python<'_>,
        analysis: impl FnOnce(&dyn Observer) -> Result<T, AnalysisError> + Send,
        describe: fn(T) -> Result<Answer, ReportError>,
    ) -> PyResult<Answer> {
        // A name that cannot be written is refused before the work.
        self.out.as_deref().map(FileKind::of).transpose().map_err(exception)?;
        perform(py, self.threads, |observer| {
            let result = analysis(observer)?;
            if let Some(path) = &self.out {
                self.view().save(&result, path)?;
            }
            describe(result)
        })
    }
}

fn in_all_forms(result: &(impl Outcome + Plotted)) -> Result<Answer, ReportError> {
    let mut answer = Answer::new(result)?;
    answer.table = result.table();
    answer.plots = result.plots();
    Ok(answer)
}

fn usual(result: impl Outcome + Plotted) -> Result<Answer, ReportError> {
    in_all_forms(&result)
}

/// The times of a run.
#[derive(FromPyObject)]
pub(crate) struct Times {
    start: f64,
    end: f64,
    at: Vec<f64>,
    points: Option<usize>,
}

#[pyfunction]
pub(crate) fn simulate(
    py: Python<'_>,
    model: &Model,
    call: Call,
    times: Times,
    columns: Vec<String>,
    overlay: Option<(String, Vec<f64>)>,
    solver: SolverOptions,
) -> PyResult<Answer> {
    let mut options = SimulateOptions::new(times.end);
    options.from = times.start;
    options.at = times.at;
    options.points = times.points;
    options.columns = columns;
    options.solver = solver.solver()?;
    let Some((parameter, values)) = overlay else {
        return call.deliver(
            py,
            |observer| analysis::simulate(&model.0, &options, observer),
            moved_out,
        );
    };
    call.deliver(
        py,
        |observer| analysis::overlay(&model.0, &parameter, &values, &options, observer),
        of_overlay,
    )
}

fn of_overlay(overlay: analysis::Overlay) -> Result<Answer, ReportError> {
    let mut answer = Answer::new(&overlay)?;
    answer.table = overlay.table();
    answer.failure = overlay.failure();
    Ok(answer)
}

/// A run whose numbers, which may be many, are moved into arrays and left out of its JSON.
fn moved_out(mut run: analysis::Simulation) -> Result<Answer, ReportError> {
    let text = run.to_string();
    let emptied = |values: &mut Array2<f64>| {
        std::mem::replace(values, Array2::zeros((values.nrows(), 0))).into_dyn()
    };
    let arrays = vec![
        ("t", take(&mut run.trajectory.t).into_dyn()),
        ("states", emptied(&mut run.trajectory.states.values)),
        ("columns", emptied(&mut run.columns.values)),
    ];
    let mut answer = Answer::new(&run)?;
    answer.text = text;
    answer.arrays = arrays;
    answer.failure = run.error.map(|error| error.to_string());
    Ok(answer)
}

#[pyfunction]
pub(crate) fn equilibria(
    py: Python<'_>,
    model: &Model,
    call: Call,
    search: SearchOptions,
    certify: bool,
) -> PyResult<Answer> {
    let mut options = EquilibriaOptions::default();
    options.search = search.search()?;
    options.certify = certify;
    call.deliver(py, |observer| analysis::equilibria(&model.0, &options, observer), usual)
}

#[pyfunction]
pub(crate) fn roots(
    py: Python<'_>,
    model: &Model,
    call: Call,
    search: SearchOptions,
    count: usize,
    certify: bool,
) -> PyResult<Answer> {
    let mut options = RootsOptions::default();
    options.search = search.search()?;
    options.count = count;
    options.certify = certify;
    call.deliver(py, |observer| analysis::roots(&model.0, &options, observer), usual)
}

fn hopf_options(vary: &str, search: SearchOptions, certify: bool) -> PyResult<HopfOptions> {
    let mut options = HopfOptions::new(range(vary)?);
    options.search = search.search()?;
    options.certify = certify;
    Ok(options)
}

#[pyfunction]
pub(crate) fn hopf(
    py: Python<'_>,
    model: &Model,
    call: Call,
    vary: &str,
    search: SearchOptions,
    certify: bool,
) -> PyResult<Answer> {
    let options = hopf_options(vary, search, certify)?;
    call.deliver(py, |observer| analysis::hopf(&model.0, &options, observer), usual)
}

#[pyfunction]
pub(crate) fn analyze(
    py: Python<'_>,
    model: &Model,
    call: Call,
    vary: &str,
    search: SearchOptions,
    certify: bool,
) -> PyResult<Answer> {
    let options = hopf_options(vary, search, certify)?;
    let formats = call.formats()?;
    perform(py, call.threads, |observer| {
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
        let mut answer = in_all_forms(&analysis)?;
        answer.html = Some(page.html().into());
        Ok(answer)
    })
}

/// The runs of a sweep.
#[derive(FromPyObject)]
pub(crate) struct Runs {
    points: usize,
    to: Option<f64>,
    after: Option<f64>,
    peaks: usize,
    shard: (usize, usize),
}

#[pyfunction]
pub(crate) fn sweep(
    py: Python<'_>,
    model: &Model,
    call: Call,
    vary: &str,
    runs: Runs,
    solver: SolverOptions,
) -> PyResult<Answer> {
    let mut options = SweepOptions::new(range(vary)?);
    options.points = runs.points;
    options.to = runs.to;
    options.after = runs.after;
    options.peaks = runs.peaks;
    options.shard = runs.shard;
    options.solver = solver.solver()?;
    call.deliver(py, |observer| analysis::sweep(&model.0, &options, observer), with_extremes)
}

fn with_extremes(sweep: analysis::Sweep) -> Result<Answer, ReportError> {
    let mut answer = in_all_forms(&sweep)?;
    answer.arrays = vec![
        ("values", sweep.values().into_dyn()),
        ("min", sweep.min().into_dyn()),
        ("max", sweep.max().into_dyn()),
    ];
    answer.failure = sweep.has_failed().then(|| "every run failed".into());
    Ok(answer)
}

#[pyfunction]
pub(crate) fn orbit(
    py: Python<'_>,
    model: &Model,
    call: Call,
    vary: Option<&str>,
    search: SearchOptions,
) -> PyResult<Answer> {
    let mut options = OrbitOptions::default();
    options.vary = vary.map(range).transpose()?;
    options.search = search.search()?;
    call.deliver(py, |observer| analysis::orbit(&model.0, &options, observer), usual)
}

#[pyfunction]
pub(crate) fn branch(
    py: Python<'_>,
    model: &Model,
    call: Call,
    vary: &str,
    search: SearchOptions,
    step: f64,
    max_orbits: usize,
) -> PyResult<Answer> {
    let mut options = BranchOptions::new(range(vary)?);
    options.search = search.search()?;
    options.continuation = options.continuation.longest_step(step).most_orbits(max_orbits);
    call.deliver(py, |observer| analysis::branch(&model.0, &options, observer), usual)
}

#[pyfunction]
pub(crate) fn chart(
    py: Python<'_>,
    model: &Model,
    call: Call,
    vary: [String; 2],
    search: SearchOptions,
    points: usize,
) -> PyResult<Answer> {
    let mut options = ChartOptions::new([range(&vary[0])?, range(&vary[1])?]);
    options.search = search.search()?;
    options.points = points;
    options.log_axes = call.view().log_axes;
    call.deliver(py, |observer| analysis::chart(&model.0, &options, observer), usual)
}

#[pyfunction]
pub(crate) fn lyapunov(
    py: Python<'_>,
    model: &Model,
    call: Call,
    to: f64,
    count: usize,
    solver: SolverOptions,
) -> PyResult<Answer> {
    let mut options = LyapunovOptions::new(to);
    options.count = count;
    options.solver = solver.solver()?;
    call.deliver(py, |observer| analysis::lyapunov(&model.0, &options, observer), usual)
}
