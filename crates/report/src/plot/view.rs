//! Choices of how a result is drawn.

use super::description::Plot;
use super::results::Plotted;
use crate::error::{ReportError, Result};
use model_file::canonical_name;

/// Choices of how a result is drawn.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct View {
    /// Two states or three for the phase portrait of a run or an orbit.
    pub phase: Vec<String>,
    /// The states, parameters or `t` whose axes are logarithmic.
    pub log_axes: Vec<String>,
}

impl View {
    /// The plots of a result.
    pub fn plots(&self, result: &impl Plotted) -> Result<Vec<Plot>> {
        let mut plots = match self.phase.len() {
            0 => result.plots(),
            2 | 3 => result.plots_with_portrait(&canonical(&self.phase))?,
            _ => return Err(ReportError::input("--phase names two states or three")),
        };
        let names = canonical(&self.log_axes);
        let axes = plots.iter().flat_map(|plot| &plot.axes);
        let mut shown: Vec<&str> =
            axes.flat_map(|axis| &axis.quantities).map(String::as_str).collect();
        shown.sort_unstable();
        shown.dedup();
        if let Some(name) = names.iter().find(|name| !shown.contains(&name.as_str())) {
            let shown = shown.join(", ");
            return Err(ReportError::input(format!("no axis shows `{name}`; they show {shown}")));
        }
        plots.iter_mut().for_each(|plot| plot.take_logarithms(&names));
        Ok(plots)
    }
}

fn canonical(names: &[String]) -> Vec<String> {
    names.iter().map(|name| canonical_name(name)).collect()
}
