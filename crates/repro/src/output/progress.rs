//! What a command is doing, on standard error. It shows only on a terminal, and only once the
//! command has run for a second.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::IsTerminal;
use std::sync::LazyLock;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(120);

static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);

pub(crate) fn start() {
    stage("working");
    if std::io::stderr().is_terminal() {
        std::thread::spawn(|| {
            std::thread::sleep(PATIENCE);
            if !BAR.is_finished() {
                BAR.set_draw_target(ProgressDrawTarget::stderr());
                BAR.enable_steady_tick(TICK);
            }
        });
    }
}

pub(crate) fn finish() {
    BAR.finish_and_clear();
}

fn show(template: &str, work: &'static str) {
    BAR.set_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner()),
    );
    BAR.set_message(work);
}

/// Names work whose length is not known.
pub(crate) fn stage(work: &'static str) {
    show("{spinner} {msg} {elapsed}", work);
}

/// Names work of `length` parts, and returns the bar that counts them.
pub(crate) fn counted(work: &'static str, length: usize) -> &'static ProgressBar {
    BAR.set_position(0);
    BAR.set_length(length as u64);
    show("{msg} {wide_bar} {percent}% {elapsed}", work);
    &BAR
}

/// Keeps the display out of the way while `write` runs.
pub(super) fn aside<R>(write: impl FnOnce() -> R) -> R {
    BAR.suspend(write)
}
