//! What an analysis tells while it runs.

use dde_core::{Feature, Model, Warning};

/// Follows an analysis while it runs. Each method does nothing by default.
pub trait Observer: Sync {
    /// Work of unknown length begins.
    fn stage(&self, _work: &'static str) {}
    /// Work of so many parts begins.
    fn counted_stage(&self, _work: &'static str, _parts: usize) {}
    /// So many more of those parts are done.
    fn advance(&self, _parts: usize) {}
    /// A warning, as it arises. The result holds it too, but it may also explain a failure.
    fn warn(&self, _warning: &str) {}
    /// The start of the result's text, ahead of the slow steps.
    fn preview(&self, _text: &str) {}
}

/// The observer that takes no notice.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Observer for Silent {}

/// The warnings of one analysis, and its observer.
pub(crate) struct Journal<'a> {
    pub(crate) observer: &'a dyn Observer,
    pub(crate) warnings: Vec<String>,
}

impl<'a> Journal<'a> {
    /// Starts with the model's own cautions, and says so if it has noise, which is left out.
    pub(crate) fn new(model: &Model, observer: &'a dyn Observer) -> Self {
        let mut journal = Self { observer, warnings: Vec::new() };
        journal.warn_all(model.cautions());
        journal.warn_all(model.has(Feature::Noise).then_some(Warning::NoiseLeftOut));
        journal
    }

    pub(crate) fn warn(&mut self, warning: impl ToString) {
        let warning = warning.to_string();
        self.observer.warn(&warning);
        self.warnings.push(warning);
    }

    pub(crate) fn warn_all(&mut self, warnings: impl IntoIterator<Item = impl ToString>) {
        for warning in warnings {
            self.warn(warning);
        }
    }
}
