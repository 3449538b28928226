//! The analyses of a model.

use crate::answer::Answer;
use crate::model::Model;
use crate::options::{Call, SearchOptions, SolverOptions, range};
use crate::worker::{exception, perform};
use analysis::{
    AnalysisError, BranchOptions, ChartOptions, EquilibriaOptions, HopfOptions, LyapunovOptions,
    Observer, OrbitOptions, Outcome, RootsOptions, SweepOptions,
};

use pyo3::prelude::*;
use report::plot::Plotted;
use report::{AnalysisPage, FileKind, ReportError};

impl Call {
    /// Runs an analysis, saves its result if asked to, and turns it into an answer with `describe`.
    pub(crate) fn deliver<T: Outcome + Plotted>(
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

pub(crate) fn in_all_forms(result: &(impl Outcome + Plotted)) -> Result<Answer, ReportError> {
    let mut answer = Answer::new(result)?;
    answer.table = result.table();
    answer.plots = result.plots();
    Ok(answer)
}

fn usual(result: impl Outcome + Plotted) -> Result<Answer, ReportError> {
    in_all_forms(&result)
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

#[pyfunction]
pub(crate) fn hopf(
    py: Python<'_>,
    model: &Model,
    call: Call,
    vary: &str,
    search: SearchOptions,
    certify: bool,
    sensitivity: Vec<String>,
) -> PyResult<Answer> {
    let options = hopf_options(vary, search, certify, sensitivity)?;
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
    sensitivity: Vec<String>,
) -> PyResult<Answer> {
    let options = hopf_options(vary, search, certify, sensitivity)?;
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

/// How branches are followed.
#[derive(FromPyObject)]
pub(crate) struct Steps {
    step: f64,
    max_orbits: usize,
    switch: Option<usize>,
}

#[pyfunction]
pub(crate) fn branch(
    py: Python<'_>,
    model: &Model,
    call: Call,
    vary: &str,
    search: SearchOptions,
    steps: Steps,
) -> PyResult<Answer> {
    let mut options = BranchOptions::new(range(vary)?);
    options.search = search.search()?;
    options.continuation =
        options.continuation.longest_step(steps.step).most_orbits(steps.max_orbits);
    options.switch = steps.switch;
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
    cycles: bool,
) -> PyResult<Answer> {
    let mut options = ChartOptions::new([range(&vary[0])?, range(&vary[1])?]);
    options.search = search.search()?;
    options.points = points;
    options.cycles = cycles;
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
