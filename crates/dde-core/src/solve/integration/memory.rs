//! Keeps as much of the past as the delays reach.

use super::Integration;
use crate::solve::{Failure, SolveError};

/// The most memory that the stored past may take.
pub(crate) const LARGEST_PAST: usize = 4 << 30;

impl Integration {
    /// The earliest time that a delay is expected to reach again.
    #[inline]
    pub(super) fn horizon(&self) -> f64 {
        let reach = self.breakpoints.longest_lag().max(4.0 * self.longest_variable_lag);
        self.t - reach.max(self.system.integrals.reach()) - 4.0 * self.system.span.blur
    }

    /// Drops what lies before the horizon.
    #[inline]
    pub(super) fn forget(&mut self) -> Result<(), SolveError> {
        let horizon = self.horizon();
        self.past.forget_before(horizon);
        if self.passed.len() > 64 && self.passed[self.passed.len() / 2].time < horizon {
            self.passed.drain(..self.passed.len() / 2);
        }
        let overflows = |(&u, &log): (&f64, &bool)| log && u > f64::MAX.ln();
        if self.system.reads_future.get() {
            Err(self.failure(Failure::AdvancedArgument))
        } else if self.past.bytes() > LARGEST_PAST {
            Err(self.failure(Failure::OutOfMemory))
        } else if (self.solver.logarithmic || !self.logarithms_taken.is_empty())
            && self.state.iter().zip(&self.system.prehistory.logarithms).any(overflows)
        {
            Err(self.failure(Failure::BlowUp))
        } else {
            Ok(())
        }
    }

    /// A delay has reached further back than expected. Runs again to the same point, this time
    /// keeping the whole past.
    #[cold]
    pub(super) fn replay(&mut self) -> Result<(), SolveError> {
        let mut again = Self::new(&self.model, &self.solver, self.end)?;
        if self.longest_variable_lag.is_infinite() {
            return Err(self.failure(Failure::AdvancedArgument));
        }
        again.longest_variable_lag = f64::INFINITY;
        while again.t < self.t && again.step()? {}
        *self = again;
        Ok(())
    }
}
