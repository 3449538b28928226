//! Standard output and standard error. Progress shows only on a terminal, and only once the command
//! has run for a second.

use crate::failure::Outcome;
use analysis::Observer;
use analysis::text::printable;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde::Serialize;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(120);

pub(crate) struct Terminal {
    /// Whether results are printed as JSON.
    pub(crate) json: bool,
    bar: ProgressBar,
    warnings_shown: Mutex<BTreeSet<String>>,
    /// The parts that are at work, oldest first.
    parts: Mutex<Vec<String>>,
    /// The start of the result's text, if it was printed early.
    preview: OnceLock<String>,
}

impl Terminal {
    pub(crate) fn new(json: bool) -> Self {
        let bar = ProgressBar::hidden();
        if io::stderr().is_terminal() {
            let bar = bar.clone();
            std::thread::spawn(move || {
                std::thread::sleep(PATIENCE);
                if !bar.is_finished() {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(TICK);
                }
            });
        }
        let terminal = Self {
            json,
            bar,
            warnings_shown: Mutex::default(),
            parts: Mutex::default(),
            preview: OnceLock::new(),
        };
        terminal.stage("working");
        terminal
    }

    pub(crate) fn finish(&self) {
        self.bar.finish_and_clear();
    }

    /// Prints a result as JSON or as text.
    pub(crate) fn show(&self, result: &(impl Serialize + Display)) -> Outcome {
        if self.json {
            return self.print(&(serde_json::to_string(result)? + "\n"));
        }
        let text = result.to_string();
        let preview = self.preview.get().map_or("", String::as_str);
        self.print(text.strip_prefix(preview).unwrap_or(&text))
    }

    /// Writes to standard output. A reader that has seen enough, such as `head`, is no error.
    pub(crate) fn print(&self, text: &str) -> Outcome {
        let mut out = io::stdout().lock();
        match self.bar.suspend(|| out.write_all(text.as_bytes()).and_then(|()| out.flush())) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Writes a line to standard error, past which there is nowhere to report a failure.
    pub(crate) fn complain(&self, line: &str) {
        self.bar.suspend(|| writeln!(io::stderr(), "{line}").ok());
    }

    /// Changes the list of parts at work, and names the oldest, which is the one that may stall.
    fn update_parts(&self, change: impl FnOnce(&mut Vec<String>)) {
        let mut parts = self.parts.lock().unwrap_or_else(PoisonError::into_inner);
        change(&mut parts);
        self.bar.set_prefix(parts.first().map(|name| printable(name)).unwrap_or_default());
    }

    fn restyle(&self, template: &str, work: &'static str) {
        let style = ProgressStyle::with_template(template);
        self.bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        self.bar.set_message(work);
    }
}

impl Observer for Terminal {
    fn stage(&self, work: &'static str) {
        self.restyle("{spinner} {msg} {elapsed}", work);
    }

    fn counted_stage(&self, work: &'static str, parts: usize) {
        self.bar.set_position(0);
        self.bar.set_length(parts as u64);
        self.restyle("{msg} {wide_bar} {percent}% {elapsed} {prefix}", work);
    }

    fn advance(&self, parts: usize) {
        self.bar.inc(parts as u64);
    }

    fn begin_part(&self, name: &str) {
        self.update_parts(|parts| parts.push(name.into()));
    }

    fn end_part(&self, name: &str) {
        self.update_parts(|parts| parts.retain(|part| part != name));
    }

    fn warn(&self, warning: &str) {
        let mut shown = self.warnings_shown.lock().unwrap_or_else(PoisonError::into_inner);
        if shown.insert(warning.into()) {
            let warning =
                printable(warning).replace("in logarithmic form", "in logarithmic form (--log)");
            self.complain(&format!("warning: {warning}"));
        }
    }

    fn preview(&self, text: &str) {
        if !self.json && self.print(text).is_ok() {
            self.preview.set(text.into()).ok();
        }
    }
}
