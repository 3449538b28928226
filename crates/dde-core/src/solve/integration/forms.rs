//! Changes between plain and logarithmic variables in the middle of a run.

use super::Integration;
use crate::model::in_logarithms;
use crate::solve::SolveError;
use crate::solve::control::logarithmic_tolerance;
use crate::solve::guards::Guards;
use crate::solve::past::Past;
use crate::solve::system::System;
use std::sync::Arc;

/// A logarithm is to blame for a step that is too short if it would change by 1 in this many.
const SINGULAR: f64 = 1e9;

impl Integration {
    /// Turns to the logarithms of the populations that are being followed.
    #[cold]
    pub(super) fn take_logarithms(&mut self) -> Result<(), SolveError> {
        self.troughs.wants_logarithms = false;
        let mut marks = self.system.prehistory.logarithms.clone();
        for state in 0..marks.len() {
            if self.troughs.offers_logarithm(state) && self.state[state] > 0.0 {
                marks[state] = true;
                self.state[state] = self.state[state].ln();
                self.tolerance.set(state, logarithmic_tolerance(self.solver.rtol));
                self.troughs.hand_over(state);
                self.logarithms_taken.push((state, self.t));
            }
        }
        self.change_form(marks)
    }

    /// Answers a step that cannot be made short enough, if the care for small populations is the
    /// cause: one may reach zero, or be flooded from next to nothing. Returns whether it was.
    #[cold]
    pub(super) fn relax(&mut self) -> Result<bool, SolveError> {
        let mut marks = self.system.prehistory.logarithms.clone();
        let (shortest, before) = (self.system.span.length, marks.clone());
        for state in (0..marks.len()).filter(|&state| before[state]) {
            let slope = self.explicit.first_slope()[state];
            let is_tame = slope.abs() * shortest * SINGULAR < 1.0;
            if !is_tame && self.state[state] < 0.0 {
                self.leave_logarithm(state, slope < 0.0);
                marks[state] = false;
            }
        }
        // An inflow that starts within the step does not show in the first slope.
        if marks == before {
            let taken: Vec<usize> = self.logarithms_taken.iter().map(|taken| taken.0).collect();
            let deepest = taken.into_iter().filter(|&state| before[state] && self.is_fed(state));
            for state in deepest.collect::<Vec<_>>() {
                self.leave_logarithm(state, false);
                marks[state] = false;
            }
        }
        if marks == before {
            return Ok(self.troughs.abandon(self.t, &mut self.tolerance.absolute));
        }
        self.change_form(marks)?;
        Ok(true)
    }

    /// Whether the state's logarithm would be moving wildly a moment from now.
    fn is_fed(&mut self, state: usize) -> bool {
        let span = self.system.span;
        let ahead = 1e3 * span.length;
        self.system.span.length = ahead;
        self.system.integrals.forget();
        self.past.set_line(self.system.span, 0.0, &self.state, self.explicit.first_slope());
        let mut rates = vec![0.0; self.state.len()];
        self.system.rates(&self.past, self.t + ahead, &self.state, &mut rates);
        self.past.drop_trial();
        self.system.span = span;
        let is_tame = rates[state].abs() * span.length * SINGULAR < 1.0;
        !is_tame
    }

    pub(super) fn leave_logarithm(&mut self, state: usize, falling: bool) {
        self.state[state] = self.state[state].exp();
        let atol = self.troughs.take_back(state, self.state[state], falling);
        self.tolerance.set(state, (atol, self.solver.rtol));
    }

    /// Goes on with the logarithms of the marked states. The steps so far become part of the history.
    pub(super) fn change_form(&mut self, marks: Vec<bool>) -> Result<(), SolveError> {
        let code = match marks.contains(&true) {
            true => Arc::new(in_logarithms(&self.plain.form, &marks)),
            false => self.plain.clone(),
        };
        self.past.drop_trial();
        let empty = Past::new(self.state.len(), self.past.terms());
        let steps = std::mem::replace(&mut self.past, empty);
        let horizon = self.horizon();
        let prehistory = self.system.prehistory.continued(steps, horizon, marks);
        let parameters = &self.system.parameters;
        let mut system = System::new(code, prehistory, parameters, &self.solver, &self.state)?;
        system.evaluations = self.system.evaluations;
        system.panel_reads = self.system.panel_reads.clone();
        system.has_failed_integral =
            self.system.has_failed_integral || self.system.integrals.has_failed();
        system.span = self.system.span;
        system.pieces.fill(self.piece_before(0));
        self.system = system;

        let code = &self.system.code;
        self.kernels = code.kernels.clone();
        self.explicit.set_width(code.frame_width());
        self.explicit.set_lags(&code.reads, &self.system.lags);
        self.guards = Guards::new(&self.system);
        self.explicit.set_template(&self.system.template);
        self.stiffness.radau.iter_mut().for_each(|radau| radau.forget_jacobian());
        self.stale = true;
        Ok(())
    }
}
