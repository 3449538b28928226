//! Passes the jobs of an analysis to a `concurrent.futures.Executor`, and does a job in a worker.
//! The other half is in `_executor.py`.

use crate::worker::run_in_pool;
use analysis::AnalysisError;
use analysis::internal::{Message, Workers};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

/// A job or a reply as Python passes it on: its numbers and its texts.
#[derive(FromPyObject)]
pub(crate) struct Received<'py>(PyReadonlyArray1<'py, f64>, Vec<String>);

/// A job or a reply for Python.
pub(crate) type Sent<'py> = (Bound<'py, PyArray1<f64>>, Vec<String>);

impl Received<'_> {
    fn message(self) -> Message {
        Message { numbers: self.0.as_array().to_vec(), texts: self.1 }
    }
}

fn sent(py: Python<'_>, message: Message) -> Sent<'_> {
    (message.numbers.into_pyarray(py), message.texts)
}

/// An instance of the Python class `Dispatcher`.
#[derive(FromPyObject)]
pub(crate) struct Dispatcher(Py<PyAny>);

impl Workers for Dispatcher {
    fn run(&self, jobs: Vec<Message>) -> Result<Vec<Message>, AnalysisError> {
        // The dispatcher keeps the exception, and raises it in place of this error.
        let failed =
            |error: PyErr| AnalysisError::NoAnswer(format!("the executor failed: {error}"));
        Python::attach(|py| {
            let jobs = Vec::from_iter(jobs.into_iter().map(|job| sent(py, job)));
            self.0.call_method1(py, "submit", (jobs,)).map(drop)
        })
        .map_err(failed)?;
        loop {
            dde_math::interrupt::checkpoint();
            let replies = Python::attach(|py| {
                let replies: Option<Vec<Received<'_>>> =
                    self.0.bind(py).call_method0("poll")?.extract()?;
                Ok(replies.map(|replies| replies.into_iter().map(Received::message).collect()))
            });
            if let Some(replies) = replies.map_err(failed)? {
                return Ok(replies);
            }
        }
    }
}

/// Applies `work` to `job` on one thread, as the executor runs several jobs at once.
pub(crate) fn do_job<'py>(
    py: Python<'py>,
    job: Received<'py>,
    work: impl FnOnce(&Message) -> Result<Message, AnalysisError> + Send,
) -> PyResult<Sent<'py>> {
    let job = job.message();
    Ok(sent(py, run_in_pool(py, 1, |_| Ok(work(&job)?))?))
}
