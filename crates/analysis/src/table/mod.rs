//! Results as rows, and the layouts that plots rely on.

mod branches;
mod columns;
mod extrema;
mod switches;

pub use branches::BranchTable;
pub use columns::{Column, Table};

/// What the columns of a table are, and so how it is drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Layout {
    /// The time, then the states and any definitions. `phase` names two states to draw against each other.
    #[non_exhaustive]
    TimeSeries {
        /// Their places among the states.
        phase: Option<[usize; 2]>,
    },
    /// The parameter, `kind` (`min`, `max`, `peak`, `trough`, or `failed: …`), then the states.
    Sweep,
    /// The delay, `frequency` (its number), `omega`, `theta`, then `S0`, `S1` and so on.
    SwitchFunctions,
    /// The parameter, `curve`, `unstable`, `period`, then each state's least and greatest value.
    Branch,
}

impl Layout {
    /// The layout of a trajectory.
    pub fn time_series(phase: Option<[usize; 2]>) -> Self {
        Self::TimeSeries { phase }
    }
}
