//! Stops long work from another thread.
//!
//! Loops that can run for long call [`checkpoint`]. On a thread that watches a raised [`Signal`], it
//! unwinds to whoever started the work. On any other thread it does nothing.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static WATCHED: OnceCell<Signal> = const { OnceCell::new() };
}

/// A request to stop. Its copies share it.
#[derive(Clone, Debug, Default)]
pub struct Signal(Arc<AtomicBool>);

impl Signal {
    /// Makes the work on this thread stop once the signal is raised. A thread watches one signal.
    pub fn watch_on_this_thread(&self) {
        WATCHED.with(|watched| drop(watched.set(self.clone())));
    }

    /// Asks the work to stop.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Unwinds, without the message of a panic, if this thread has been asked to stop.
pub fn checkpoint() {
    let is_raised = |signal: &Signal| signal.0.load(Ordering::Relaxed);
    if WATCHED.with(|watched| watched.get().is_some_and(is_raised)) {
        std::panic::resume_unwind(Box::new("interrupted"));
    }
}
