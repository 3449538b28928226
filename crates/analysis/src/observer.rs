//! Callbacks through which an analysis reports its progress and warnings while it runs.

/// A receiver of the progress and the warnings of an analysis. Each method does nothing by default.
pub trait Observer: Sync {
    /// Reports that a stage of unknown length begins. `work` describes the stage.
    fn stage(&self, _work: &'static str) {}
    /// Reports that a stage with a known number of parts begins.
    fn counted_stage(&self, _work: &'static str, _parts: usize) {}
    /// Reports that `parts` more parts of the current stage are done.
    fn advance(&self, _parts: usize) {}
    /// Reports that work on the named part begins. Several parts may be in progress at once.
    fn begin_part(&self, _name: &str) {}
    /// Reports that work on the named part ends.
    fn end_part(&self, _name: &str) {}
    /// Reports a warning as soon as it arises. The result also holds the warning, but an analysis
    /// that fails has no result, and the warning may explain the failure.
    fn warn(&self, _warning: &str) {}
    /// Delivers the beginning of the result's text before the slow stages start.
    fn preview(&self, _text: &str) {}
    /// Returns the processes that are to do the jobs of a sweep, an ensemble or a fit.
    #[doc(hidden)]
    fn workers(&self) -> Option<&dyn crate::jobs::Workers> {
        None
    }
}

/// The observer that ignores every report.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Observer for Silent {}
