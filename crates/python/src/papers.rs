//! The commands on papers.

use crate::answer::Answer;
use crate::options::{Call, refusal};
use crate::worker::perform;
use claims::Verdict;
use pyo3::prelude::*;
use report::{RunOptions, Selection};
use std::path::PathBuf;

/// Some papers, and where their references are.
#[derive(FromPyObject)]
pub(crate) struct Papers {
    names: Vec<String>,
    all: bool,
    references: Option<PathBuf>,
}

impl Papers {
    fn selection(self) -> Selection {
        let mut selection = Selection::of(self.names);
        selection.all = self.all;
        selection.references = self.references;
        selection
    }
}

/// What a run checks, and where it says so.
#[derive(FromPyObject)]
pub(crate) struct Checks {
    compare: bool,
    deny: Vec<String>,
    junit: Option<PathBuf>,
    markdown: Option<PathBuf>,
    claims: Vec<String>,
    verbose: bool,
}

fn denied_verdict(word: &str) -> PyResult<Verdict> {
    let deniable = [Verdict::Refuted, Verdict::Close, Verdict::Inconclusive];
    let named = deniable.into_iter().find(|verdict| verdict.to_string() == word);
    named.ok_or_else(|| {
        refusal(format!("`{word}` cannot be denied; the choices are refuted, close, inconclusive"))
    })
}

#[pyfunction]
pub(crate) fn run(py: Python<'_>, call: Call, papers: Papers, checks: Checks) -> PyResult<Answer> {
    let mut options = RunOptions::new(papers.selection());
    options.compare = checks.compare;
    options.deny = checks.deny.iter().map(|word| denied_verdict(word)).collect::<PyResult<_>>()?;
    options.formats = call.formats()?;
    options.out = call.out;
    options.junit = checks.junit;
    options.markdown = checks.markdown;
    options.claims = checks.claims;
    options.verbose = checks.verbose;
    perform(py, call.threads, |observer| {
        let run = report::run(&options, observer)?;
        run.mismatches().iter().for_each(|mismatch| observer.warn(mismatch));
        let mut answer = Answer::new(&run)?;
        answer.table = run.table();
        answer.html = Some(run.html()?);
        answer.failure = Some(run.denials().join("\n")).filter(|denials| !denials.is_empty());
        Ok(answer)
    })
}

#[pyfunction]
pub(crate) fn bless(py: Python<'_>, call: Call, papers: Papers) -> PyResult<Answer> {
    let selection = papers.selection();
    perform(py, call.threads, |observer| Answer::new(&report::bless(&selection, observer)?))
}

#[pyfunction]
pub(crate) fn catalogue(py: Python<'_>) -> PyResult<Answer> {
    perform(py, 1, |_| Answer::new(&report::list()?))
}

#[pyfunction]
pub(crate) fn new(py: Python<'_>, folder: PathBuf) -> PyResult<Answer> {
    perform(py, 1, |_| Answer::new(&report::new_manuscript(&folder)?))
}
