//! Cooperative cancellation of long computations from another thread.
//!
//! A worker thread registers a [`Signal`], and its long loops call [`checkpoint`]. Once another
//! thread has raised the signal, the next checkpoint unwinds the stack to the code that started the
//! work. Work on the caller's own thread can be [`polled`] instead. On a thread with neither, a
//! checkpoint does nothing.

use std::cell::{Cell, OnceCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    /// The signal that cancels the work on this thread, if one was registered.
    static WATCHED: OnceCell<Signal> = const { OnceCell::new() };
    /// The function that says whether the work on this thread is to stop, within [`polled`].
    static POLL: Cell<Option<fn() -> bool>> = const { Cell::new(None) };
}

/// A cancellation flag. Clones share the same flag.
#[derive(Clone, Debug, Default)]
pub struct Signal(Arc<AtomicBool>);

impl Signal {
    /// Registers this signal for the checkpoints of the current thread. Only the first signal that
    /// a thread registers takes effect.
    pub fn watch_on_this_thread(&self) {
        WATCHED.with(|watched| drop(watched.set(self.clone())));
    }

    /// Asks every thread that watches this signal to stop at its next checkpoint.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Runs `work` on this thread, and calls `should_stop` at each of its checkpoints. Returns the
/// payload of the unwinding if `work` was stopped or panicked.
pub fn polled<T>(should_stop: fn() -> bool, work: impl FnOnce() -> T) -> std::thread::Result<T> {
    let outer = POLL.replace(Some(should_stop));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    POLL.set(outer);
    outcome
}

/// Unwinds the stack if the work on the current thread is to stop. No panic message is printed.
pub fn checkpoint() {
    let is_raised = |signal: &Signal| signal.0.load(Ordering::Relaxed);
    if WATCHED.with(|watched| watched.get().is_some_and(is_raised))
        || POLL.get().is_some_and(|should_stop| should_stop())
    {
        std::panic::resume_unwind(Box::new("interrupted"));
    }
}
