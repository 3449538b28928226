//! Runs work away from the interpreter, which stays free for other threads and for Ctrl-C.

use analysis::Observer;
use dde_math::interrupt::Signal;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use report::ReportError;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

pyo3::import_exception!(dde_repro._errors, InputError);
pyo3::import_exception!(dde_repro._errors, ComputationError);

/// How often the interpreter is asked whether Ctrl-C was pressed.
const POLL: Duration = Duration::from_millis(40);
/// That of a main thread on Linux.
const STACK: usize = 8 << 20;

pub(crate) fn exception(error: impl Into<ReportError>) -> PyErr {
    let error = error.into();
    match error.is_bad_input() {
        true => InputError::new_err(error.to_string()),
        false => ComputationError::new_err(error.to_string()),
    }
}

/// Keeps the warnings until the interpreter can be told.
#[derive(Default)]
struct Warnings(Mutex<Vec<String>>);

impl Observer for Warnings {
    fn warn(&self, warning: &str) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(warning.into());
    }
}

/// Does `work` on so many threads, or on all cores for 0, and passes its warnings on.
///
/// Each call has its own threads. A pool that outlived it would hang in a forked process.
pub(crate) fn perform<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&dyn Observer) -> Result<T, ReportError> + Send,
) -> PyResult<T> {
    let signal = Signal::default();
    let watched = signal.clone();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK)
        .start_handler(move |_| watched.watch_on_this_thread())
        .build()
        .map_err(|error| PyOSError::new_err(error.to_string()))?;
    let warnings = Warnings::default();
    let outcome = py.detach(|| {
        let (sender, receiver) = channel();
        let observer = &warnings;
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(observer)))))
            });
            wait(&receiver).inspect_err(|_| signal.raise())
        })
    })?;
    let warnings = warnings.0.into_inner().unwrap_or_else(PoisonError::into_inner);
    if !warnings.is_empty() {
        py.import("dde_repro._errors")?.call_method1("warn", (warnings,))?;
    }
    outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(exception)
}

/// What arrives, or the exception that a signal handler raises first.
fn wait<T>(receiver: &Receiver<T>) -> PyResult<T> {
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
            Err(error) => return Err(PyOSError::new_err(error.to_string())),
        }
    }
}
