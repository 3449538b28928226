//! Keeps a Runge-Kutta step from passing over something too narrow for its error estimate to see.

use super::Integration;

/// Next to a pole no step is short enough, and this fraction of the run is then taken.
const SHORTEST: f64 = 1e-12;
/// A function of the states is flat where its argument is this far from zero.
const FLAT: f64 = 30.0;
/// The error estimate that is given to a step which has passed over something.
pub(super) const PASSED_OVER: f64 = 1e6;

impl Integration {
    fn shortest_for_pulses(&self) -> f64 {
        SHORTEST * (self.end - self.solver.start).max(self.t.abs())
    }

    /// `end`, or an earlier time if a step to it could pass over a narrow pulse of the forcing.
    #[inline(never)]
    pub(super) fn short_of_pulses(&self, mut end: f64) -> f64 {
        let Some(pulses) = &self.plain.forcing else { return end };
        let (t, resolution) = (self.t, pulses.at(&self.system.parameters, self.t));
        let shortest = self.shortest_for_pulses();
        while end - t > shortest && !resolution.is_resolved([t, end], t + shortest) {
            end = t.midpoint(end);
        }
        end
    }

    /// Whether the trial step goes from where a function of the states is flat through its centre.
    #[inline(never)]
    pub(super) fn passes_over_peak(&mut self, end: f64) -> bool {
        let code = self.system.code.clone();
        let Some(peaks) = code.peaks.as_ref().filter(|_| end - self.t > self.shortest_for_pulses())
        else {
            return false;
        };
        let trial = |i: usize| self.past.value(self.past.last(), i, false, end);
        let last: Vec<f64> = (0..self.state.len()).map(trial).collect();
        let (mut before, mut after) = (Vec::new(), Vec::new());
        self.system.run(peaks, &self.past, self.t, &self.state, &mut before);
        self.system.run(peaks, &self.past, end, &last, &mut after);
        (before.chunks_exact(2).zip(after.chunks_exact(2)))
            .any(|(a, b)| a[0] * b[0] < 0.0 && a[1].abs().max(b[1].abs()) > FLAT)
    }

    /// Whether the trial step takes a proved population below zero by the time `end`.
    #[inline]
    pub(super) fn overshoots_zero(&self, end: f64) -> bool {
        let trial = |i: usize| self.past.value(self.past.last(), i, false, end);
        let plain = |&i: &usize| !self.system.prehistory.logarithms[i];
        self.system.code.has_poles
            && (0..self.state.len()).filter(plain).any(|i| {
                self.troughs.overshoots_zero(i, [self.state[i], trial(i)], &self.tolerance)
            })
    }
}
