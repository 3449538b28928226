//! What a jump of the rates adds to the derivatives by parameters, where its time moves with them.

use super::Integration;
use crate::solve::guards::{Crossing, Watch};
use crate::solve::past::Moment;
use dde_math::Id;
use std::collections::HashSet;

/// Two jumps move alike if their shifts agree to this fraction.
const SAME_SHIFT: f64 = 1e-6;

/// A read that passes an edge is left within this fraction of a step from it.
const LOCATED: f64 = 1e-6;

/// The jumps of a run that also gives derivatives by parameters.
#[derive(Default)]
pub(super) struct Jumps {
    /// Those of the states so far.
    of_states: Vec<Jump>,
    /// The last one of any kind.
    last: Option<Jump>,
    /// The constant reads that have passed a jump of the states, each with the place of that jump.
    passed: HashSet<(usize, usize)>,
    /// The first time on which two fell that move differently.
    pub(super) coincidence: Option<f64>,
}

/// A time at which something jumps, and its derivative by each parameter.
struct Jump {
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
    /// The place of that jump among those of the states.
    source: usize,
}

impl Integration {
    fn evaluate(&mut self, ids: &[Id]) -> Vec<f64> {
        let (program, mut values) = (self.system.code.program(ids), Vec::new());
        self.system.run(&program, &self.past, self.t, &self.state, &mut values);
        values
    }

    fn current_rates(&mut self) -> Vec<f64> {
        let (code, mut rates) = (self.system.code.clone(), Vec::new());
        self.system.integrals.forget();
        self.system.run(&code.rates, &self.past, self.t, &self.state, &mut rates);
        rates
    }

    /// To be called before a change of the equations whose time has these shifts.
    pub(super) fn before(&mut self, shifts: Vec<f64>) -> Before {
        Before { shifts, rates: self.current_rates() }
    }

    fn note_jump(&mut self, shifts: &[f64]) {
        let differs = |(a, b): (&f64, &f64)| (a - b).abs() > SAME_SHIFT * a.abs().max(b.abs());
        let last = self.jumps.last.replace(Jump { time: self.t, shifts: shifts.into() });
        let is_now = |last: &Jump| self.t - last.time <= 1e3 * self.breakpoints.blur(self.t);
        if last.filter(is_now).is_some_and(|last| last.shifts.iter().zip(shifts).any(differs)) {
            self.jumps.coincidence.get_or_insert(self.t);
        }
    }

    /// Notes the start as a jump that stays, and the jumps of the history at these times.
    pub(super) fn note_first_jumps(&mut self, times: &[f64]) {
        let form = &self.system.code.form;
        let Some(tangents) = &form.tangents else { return };
        let still = vec![0.0; self.state.len() / tangents.states - 1];
        let programs: Vec<_> = tangents.history.iter().map(|ids| form.graph.program(ids)).collect();
        for &time in times {
            let switches =
                programs.iter().map(|program| program.at_rest(time, &self.system.parameters, &[]));
            let flipping =
                switches.filter(|values| values[0].abs() <= 1e3 * self.breakpoints.blur(time));
            let shifts =
                flipping.map(|values| values[1..].to_vec()).next().unwrap_or_else(|| still.clone());
            self.jumps.of_states.push(Jump { time, shifts });
        }
        self.note_jump(&still);
        self.jumps.of_states.push(Jump { time: self.t, shifts: still });
    }

    /// How the time moves at which this guard flips a switch, if it is one.
    pub(super) fn shifts_of_flip(&mut self, guard: usize) -> Option<Vec<f64>> {
        let code = self.system.code.clone();
        let (tangents, guards) = code.form.tangents.as_ref().zip(self.guards.as_ref())?;
        let (Watch::Switch(slot) | Watch::Stair(slot, _)) = guards.list[guard].watch else {
            return None;
        };
        Some(self.evaluate(tangents.switches.get(&code.slots.switches[slot])?))
    }

    /// The switches whose tests have risen to exactly zero at the end of a step. A plain run lets them
    /// flip with whatever else happens there, but their jumps move in their own way.
    pub(super) fn switches_on_their_zero(&mut self) -> Option<Crossing> {
        self.system.code.form.tangents.as_ref()?;
        let levels = self.levels();
        let list = &self.guards.as_ref()?.list;
        let rests = |&index: &usize| {
            let guard = &list[index];
            matches!(guard.watch, Watch::Switch(_) | Watch::Stair(..))
                && guard.side < 0.0
                && guard.residual == 0.0
                && levels[index].value == 0.0
        };
        let guards: Vec<usize> = (0..list.len()).filter(rests).collect();
        (!guards.is_empty()).then_some(Crossing { time: self.t, guards })
    }

    /// To be called before an event fires.
    pub(super) fn before_event(&mut self, index: usize) -> Option<Before> {
        let code = self.system.code.clone();
        let shifts = self.evaluate(&code.form.tangents.as_ref()?.events[index]);
        self.note_jump(&shifts);
        if !code.form.events[index].states.is_empty() {
            self.jumps.of_states.push(Jump { time: self.t, shifts: shifts.clone() });
        }
        Some(self.before(shifts))
    }

    /// To be called after a flip or an event.
    pub(super) fn after_change(&mut self, before: Before) {
        self.settle();
        self.add_jump_since(before);
    }

    /// To be called between flips at one time, where settling would flip the others early.
    pub(super) fn add_jump_since(&mut self, before: Before) {
        let after = self.current_rates();
        self.add_jump(&before.rates, &after, &before.shifts);
    }

    fn add_jump(&mut self, before: &[f64], after: &[f64], shifts: &[f64]) {
        let n = self.state.len() / (1 + shifts.len());
        if before[..n] != after[..n] {
            self.note_jump(shifts);
        }
        for (derivatives, shift) in self.state.chunks_exact_mut(n).skip(1).zip(shifts) {
            for i in (0..n).filter(|&i| before[i] != after[i]) {
                derivatives[i] += (before[i] - after[i]) * shift;
            }
        }
        self.stale = true;
    }

    /// Accounts for the reads that pass a jump now, one at a time. Returns whether there were any.
    pub(super) fn pass_jumps(&mut self, crossing: Option<&Crossing>) -> bool {
        let slots = 0..self.system.code.reads.len();
        let passages: Vec<Passage> =
            slots.filter_map(|slot| self.passage(slot, crossing)).collect();
        let mut reads: Vec<(usize, f64)> =
            passages.iter().map(|one| (one.slot, one.values[0])).collect();
        // A delay that depends on the state moves at the pace that the state has before any jump.
        let shifts: Vec<Vec<f64>> =
            passages.iter().map(|one| self.shifts_of_passage(one, &reads)).collect();
        let code = self.system.code.clone();
        for (place, (passage, shifts)) in passages.iter().zip(shifts).enumerate() {
            self.system.integrals.forget();
            let before = self.system.run_with(&code.rates, &self.past, self.t, &self.state, &reads);
            reads[place].1 = passage.values[1];
            let after = self.system.run_with(&code.rates, &self.past, self.t, &self.state, &reads);
            self.add_jump(&before, &after, &shifts);
        }
        !passages.is_empty()
    }

    /// How the time moves at which a read passes a jump, given what all such `reads` were before.
    fn shifts_of_passage(&self, passage: &Passage, reads: &[(usize, f64)]) -> Vec<f64> {
        let code = &self.system.code;
        let lag = code.reads[passage.slot].lag;
        let derivatives =
            code.form.tangents.as_ref().map_or(&[][..], |tangents| &tangents.lags[&lag]);
        let mut derivatives = self.system.run_with(
            &code.program(derivatives),
            &self.past,
            self.t,
            &self.state,
            reads,
        );
        let pace = 1.0 - derivatives.pop().unwrap_or(0.0);
        let sources = self.jumps.of_states[passage.source].shifts.iter();
        sources.zip(derivatives).map(|(source, lag)| (source + lag) / pace).collect()
    }

    fn passage(&mut self, slot: usize, crossing: Option<&Crossing>) -> Option<Passage> {
        let code = self.system.code.clone();
        let (read, tangents) = (code.reads[slot], code.form.tangents.as_ref()?);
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
            let edge = if later { low } else { high };
            // A delay that jumps takes its read across the edge without passing through it.
            let lag = self.system.current_lags(&self.past, self.t, &self.state)[slot];
            let gap = (self.t - lag - edge).abs();
            (gap <= LOCATED * self.system.span.length + 1e3 * blur).then_some((edge, later))?
        } else {
            (self.t - self.system.lags[slot], true)
        };
        let jumps = &self.jumps.of_states;
        let source = jumps.partition_point(|jump| jump.time <= time + blur).checked_sub(1)?;
        (jumps[source].time >= time - blur && time < self.t - blur).then_some(())?;

        // A crossing may follow a breakpoint at the same time, and must not count the jump again.
        (read.variable || self.jumps.passed.insert((slot, source))).then_some(())?;

        let mut values = [time - blur, time + blur]
            .map(|side| self.system.value(&self.past, read.state, false, Moment { time, side }));
        if !is_forward {
            values.reverse();
        }
        Some(Passage { slot, values, source })
    }
}
