//! Runs computations, on this thread or in a pool, with the GIL released, so that other Python
//! threads keep running and Ctrl-C can interrupt. Also converts errors and warnings to their Python
//! forms.

use analysis::Observer;
use dde_math::interrupt::{Signal, polled};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use report::ReportError;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

pyo3::import_exception!(dde_repro._errors, InputError);
pyo3::import_exception!(dde_repro._errors, ComputationError);

/// The interval between checks for a pending signal, such as Ctrl-C.
const POLL_INTERVAL: Duration = Duration::from_millis(40);
/// The stack size of a worker thread in bytes, equal to that of a main thread on Linux.
const STACK_SIZE: usize = 8 << 20;

/// Converts an error to `InputError` if the input is at fault, and otherwise to `ComputationError`.
pub(crate) fn to_exception(error: impl Into<ReportError>) -> PyErr {
    let error = error.into();
    match error.is_bad_input() {
        true => InputError::new_err(error.to_string()),
        false => ComputationError::new_err(error.to_string()),
    }
}

/// An observer that collects warnings, to be issued in Python when the computation ends.
#[derive(Default)]
struct WarningCollector(Mutex<Vec<String>>);

impl Observer for WarningCollector {
    fn warn(&self, warning: &str) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(warning.into());
    }
}

impl WarningCollector {
    /// Issues the warnings in Python.
    fn issue(self, py: Python<'_>) -> PyResult<()> {
        let warnings = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        if !warnings.is_empty() {
            py.import("dde_repro._errors")?.call_method1("warn", (warnings,))?;
        }
        Ok(())
    }
}

/// A pool of threads that one call uses at a time, so that stopping it affects no other call.
struct ReusablePool {
    pool: rayon::ThreadPool,
    signal: Signal,
    /// The number of threads that was asked for, and the id of the process that started them.
    key: (usize, u32),
}

/// The pool of the latest call that has finished. It is locked only while the GIL is held, so never
/// during a fork.
static IDLE: Mutex<Option<ReusablePool>> = Mutex::new(None);

impl ReusablePool {
    /// Returns the idle pool if it has `threads` threads (0 for all cores), or else a new one.
    fn take(threads: usize) -> PyResult<Self> {
        let key = (threads, std::process::id());
        match IDLE.lock().unwrap_or_else(PoisonError::into_inner).take() {
            Some(idle) if idle.key == key => return Ok(idle),
            // A forked process inherits the pool without its threads, and must not touch it.
            Some(idle) if idle.key.1 != key.1 => std::mem::forget(idle),
            _ => {}
        }
        let signal = Signal::default();
        let watched = signal.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(STACK_SIZE)
            .start_handler(move |_| watched.watch_on_this_thread())
            .build()
            .map_err(|error| PyOSError::new_err(error.to_string()))?;
        Ok(Self { pool, signal, key })
    }
}

thread_local! {
    /// The time at which [`run_here`] last ran Python's signal handlers on this thread.
    static LAST_POLL: Cell<Option<Instant>> = const { Cell::new(None) };
    /// The exception that a signal handler raised during [`run_here`].
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Runs `work`, which must not use rayon, on this thread, and then issues its warnings in Python.
/// That saves the time of waking a pool. An exception of a signal handler stops the work.
pub(crate) fn run_here<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&dyn Observer) -> Result<T, ReportError> + Send,
) -> PyResult<T> {
    fn should_stop() -> bool {
        if LAST_POLL.get().is_some_and(|last| last.elapsed() < POLL_INTERVAL) {
            return false;
        }
        let raised = Python::attach(|py| py.check_signals()).err();
        LAST_POLL.set(Some(Instant::now()));
        raised.map(|error| RAISED.set(Some(error))).is_some()
    }
    let warnings = WarningCollector::default();
    LAST_POLL.set(Some(Instant::now()));
    let outcome = py.detach(|| polled(should_stop, || work(&warnings)));
    RAISED.take().map_or(Ok(()), Err)?;
    warnings.issue(py)?;
    outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(to_exception)
}

/// Runs `work` in a pool of `threads` threads (0 for all cores), and then issues its warnings in
/// Python.
///
/// If a signal handler raises an exception, the workers are told to stop and that exception is
/// returned. Their pool is then not used again.
pub(crate) fn run_in_pool<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&dyn Observer) -> Result<T, ReportError> + Send,
) -> PyResult<T> {
    let reusable = ReusablePool::take(threads)?;
    let ReusablePool { pool, signal, .. } = &reusable;
    let warnings = WarningCollector::default();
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
    *IDLE.lock().unwrap_or_else(PoisonError::into_inner) = Some(reusable);
    warnings.issue(py)?;
    outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(to_exception)
}

/// Waits for a value from `receiver`, and runs Python's signal handlers meanwhile. Returns their
/// exception if one raises first.
fn wait<T>(receiver: &Receiver<T>) -> PyResult<T> {
    loop {
        match receiver.recv_timeout(POLL_INTERVAL) {
            Ok(outcome) => return Ok(outcome),
            Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
            Err(error) => return Err(PyOSError::new_err(error.to_string())),
        }
    }
}
