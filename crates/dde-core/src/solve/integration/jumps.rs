//! What a jump of the rates adds to the derivatives by parameters, where its time moves with them.

use super::Integration;
use crate::solve::guards::{Crossing, Watch};
use crate::solve::past::Moment;
use dde_math::Id;

/// A time at which a state jumps, and its derivative by each parameter.
pub(super) struct Jump {
    time: f64,
    shifts: Vec<f64>,
}

/// The rates before a change of the equations, and how its time moves.
pub(super) struct Before {
    rates: Vec<f64>,
    shifts: Vec<f64>,
}

/// A read that passes a jump now.
struct Passage {
    slot: usize,
    /// What it reads before and after.
    values: [f64; 2],
    shifts: Vec<f64>,
}

impl Integration {
    fn evaluate(&mut self, ids: &[Id]) -> Vec<f64> {
        let (program, mut values) = (self.system.structure.program(ids), Vec::new());
        self.system.run(&program, &self.past, self.t, &self.state, &mut values);
        values
    }

    fn current_rates(&mut self) -> Vec<f64> {
        let (structure, mut rates) = (self.system.structure.clone(), Vec::new());
        self.system.integrals.forget();
        self.system.run(&structure.rates, &self.past, self.t, &self.state, &mut rates);
        rates
    }

    fn before(&mut self, shifts: &[Id]) -> Before {
        Before { shifts: self.evaluate(shifts), rates: self.current_rates() }
    }

    /// Notes the start as a jump that stays, and the jumps of the history at these times.
    pub(super) fn note_first_jumps(&mut self, times: &[f64]) {
        let blueprint = &self.system.structure.blueprint;
        let Some(tangents) = &blueprint.tangents else { return };
        let still = vec![0.0; self.state.len() / tangents.states - 1];
        let programs: Vec<_> =
            tangents.history.iter().map(|ids| blueprint.graph.program(ids)).collect();
        for &time in times {
            let switches =
                programs.iter().map(|program| program.at_rest(time, &self.system.parameters, &[]));
            let flipping =
                switches.filter(|values| values[0].abs() <= 1e3 * self.breakpoints.blur(time));
            let shifts =
                flipping.map(|values| values[1..].to_vec()).next().unwrap_or_else(|| still.clone());
            self.jumps.push(Jump { time, shifts });
        }
        self.jumps.push(Jump { time: self.t, shifts: still });
    }

    /// To be called before the switches of a crossing flip.
    pub(super) fn before_flips(&mut self, crossing: &Crossing) -> Option<Before> {
        let structure = self.system.structure.clone();
        let (tangents, guards) = structure.blueprint.tangents.as_ref().zip(self.guards.as_ref())?;
        let shifts = crossing.guards.iter().find_map(|&index| match guards.list[index].watch {
            Watch::Switch(slot) | Watch::Stair(slot, _) => {
                tangents.switches.get(&structure.switches[slot])
            }
            _ => None,
        })?;
        Some(self.before(shifts))
    }

    /// To be called before an event fires.
    pub(super) fn before_event(&mut self, index: usize) -> Option<Before> {
        let structure = self.system.structure.clone();
        let before = self.before(&structure.blueprint.tangents.as_ref()?.events[index]);
        if !structure.blueprint.events[index].states.is_empty() {
            self.jumps.push(Jump { time: self.t, shifts: before.shifts.clone() });
        }
        Some(before)
    }

    /// To be called after either.
    pub(super) fn after_change(&mut self, before: Before) {
        self.settle();
        let after = self.current_rates();
        self.add_jump(&before.rates, &after, &before.shifts);
    }

    fn add_jump(&mut self, before: &[f64], after: &[f64], shifts: &[f64]) {
        let n = self.state.len() / (1 + shifts.len());
        for (derivatives, shift) in self.state.chunks_exact_mut(n).skip(1).zip(shifts) {
            for i in (0..n).filter(|&i| before[i] != after[i]) {
                derivatives[i] += (before[i] - after[i]) * shift;
            }
        }
        self.stale = true;
    }

    /// Accounts for the reads that pass a jump now, one at a time. Returns whether there were any.
    pub(super) fn pass_jumps(&mut self, crossing: Option<&Crossing>) -> bool {
        let slots = 0..self.system.structure.reads.len();
        let passages: Vec<Passage> =
            slots.filter_map(|slot| self.passage(slot, crossing)).collect();
        let mut reads: Vec<(usize, f64)> =
            passages.iter().map(|one| (one.slot, one.values[0])).collect();
        for (place, passage) in passages.iter().enumerate() {
            let before = self.system.rates_with(&self.past, self.t, &self.state, &reads);
            reads[place].1 = passage.values[1];
            let after = self.system.rates_with(&self.past, self.t, &self.state, &reads);
            self.add_jump(&before, &after, &passage.shifts);
        }
        !passages.is_empty()
    }

    fn passage(&mut self, slot: usize, crossing: Option<&Crossing>) -> Option<Passage> {
        let structure = self.system.structure.clone();
        let (read, tangents) = (structure.reads[slot], structure.blueprint.tangents.as_ref()?);
        let derivatives =
            tangents.lags.get(&read.lag).filter(|_| !read.rate && read.state < tangents.states)?;
        let blur = 4.0 * self.breakpoints.blur(self.t);
        let (time, is_forward) = if read.variable {
            let guards = self.guards.as_ref()?;
            let later =
                crossing?.guards.iter().find_map(|&index| match guards.list[index].watch {
                    Watch::Piece(own, later) if own == slot => Some(later),
                    _ => None,
                })?;
            // The read has been moved to its new piece.
            let (low, high) = self.system.pieces[slot];
            (if later { low } else { high }, later)
        } else {
            (self.t - self.system.lags[slot], true)
        };
        let known = self.jumps.partition_point(|jump| jump.time <= time + blur).checked_sub(1)?;
        (self.jumps[known].time >= time - blur && time < self.t - blur).then_some(())?;

        let mut values = [time - blur, time + blur]
            .map(|side| self.system.value(&self.past, read.state, false, Moment { time, side }));
        if !is_forward {
            values.reverse();
        }
        let mut derivatives = self.evaluate(derivatives);
        let pace = 1.0 - derivatives.pop()?;
        let shifts = self.jumps[known]
            .shifts
            .iter()
            .zip(derivatives)
            .map(|(source, lag)| (source + lag) / pace);
        Some(Passage { slot, values, shifts: shifts.collect() })
    }
}
