//! What a run has come to, and why it failed.

use super::Integration;
use crate::solve::{Failure, SolveError, Summary, Warning};

impl Integration {
    pub(super) fn plain_state(&self) -> Vec<f64> {
        let logarithms = self.state.iter().zip(&self.system.prehistory.logarithms);
        logarithms.map(|(&u, &log)| if log { u.exp() } else { u }).collect()
    }

    /// Blow-up if the state has grown enormously, and otherwise the symptom itself.
    pub(super) fn diagnosis(&self, symptom: Failure) -> Failure {
        let size = |state: &[f64]| state.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let start = size(&self.model.start_state(self.solver.start));
        let growth = if symptom == Failure::NotFinite { 1e50 } else { 1e4 };
        let has_grown = size(&self.plain_state()) > growth * if start > 0.0 { start } else { 1.0 };
        if has_grown { Failure::BlowUp } else { symptom }
    }

    pub(super) fn failure(&self, reason: Failure) -> SolveError {
        SolveError::Stopped { reason, time: self.t, state: self.plain_state() }
    }

    /// About the number of arithmetic operations so far.
    pub(super) fn work(&self) -> u64 {
        /// The operations around one evaluation, and those of one read at the nodes of a panel.
        const OVERHEAD: u64 = 20;
        const PANEL_READ: u64 = 150;
        /// A Taylor step costs as much as this many evaluations.
        const TAYLOR_STEP: u64 = 10;
        let evaluations = TAYLOR_STEP * self.stats.taylor_steps
            + self.explicit.evaluations
            + self.system.evaluations;
        let operations = self.system.code.rates.code().len() as u64 + OVERHEAD;
        evaluations
            .saturating_mul(operations)
            .saturating_add(PANEL_READ * self.system.panel_reads.get())
    }

    /// What the run has come to.
    pub fn summary(&self) -> Summary {
        let mut stats = self.stats;
        stats.rhs_evals +=
            2 * stats.taylor_steps + self.explicit.evaluations + self.system.evaluations;
        stats.jacobians = self.stiffness.radau.as_ref().map_or(0, |radau| radau.jacobians);
        Summary {
            time: self.t,
            state: self.plain_state(),
            stopped: self.events.stopped,
            events: self.events.fired.clone(),
            warnings: self.warnings(),
            logarithms_taken: self.logarithms_taken.clone(),
            transformations: self.system.code.form.transformations.clone(),
            stats,
            work: self.work(),
        }
    }

    pub(in crate::solve) fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.troughs.warnings(&self.system.prehistory.logarithms);
        let others = self.singularity.iter().chain(&self.damping.warning).chain(&self.remarks);
        warnings.extend(others.cloned());
        let has_failed = self.system.has_failed_integral || self.system.integrals.has_failed();
        warnings.extend(has_failed.then_some(Warning::Quadrature));
        warnings.extend(self.jumps.coincidence.map(|time| Warning::CoincidentJumps { time }));
        warnings
    }
}
