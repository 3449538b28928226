//! Finds where, inside a step, a switch flips, an event fires, or a variable delay crosses a
//! breakpoint. Each of these is the zero of a guard function.

use super::past::Past;
use super::system::System;
use dde_math::{Function, Graph, Id, Node, Program, find_root};

/// What a guard watches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Watch {
    /// The test of the switch in this slot.
    Switch(usize),
    /// The argument of the `floor` in this slot leaving its stair, upward if `true`.
    Stair(usize, bool),
    /// The condition of this event.
    Event(usize),
    /// The read in this slot leaving its piece of the past, towards later times if `true`.
    Piece(usize, bool),
}

pub(super) struct Guard {
    pub(super) watch: Watch,
    /// The sign that the function is known to have; zero until it has left its zero.
    pub(super) side: f64,
    /// How far from zero the function was left by its last crossing.
    pub(super) residual: f64,
    /// The outputs of the program: the function, then the terms that it is a sum of.
    outputs: std::ops::Range<usize>,
}

/// A guard's value, and the size below which its sign means nothing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub(super) value: f64,
    pub(super) noise: f64,
}

/// The guards that cross zero at one time.
pub(super) struct Crossing {
    pub(super) time: f64,
    pub(super) guards: Vec<usize>,
}

pub(super) struct Guards {
    pub(super) list: Vec<Guard>,
    program: Program,
    /// The spacing at which the functions were last resolved. It starts from nothing, since points
    /// that are far apart can make a fast guard look smooth.
    spacing: f64,
    /// The shortest and longest variable lag at the last evaluation.
    pub(super) lag_range: (f64, f64),
    state: Vec<f64>,
    outputs: Vec<f64>,
}

/// The terms of a sum, whose sizes bound its rounding error.
fn terms(graph: &Graph, id: Id, found: &mut Vec<Id>) {
    let mut pending = vec![id];
    while let Some(id) = pending.pop().filter(|_| found.len() < 32) {
        match graph.node(id) {
            Node::Add(a, b) | Node::Sub(a, b) => pending.extend([a, b]),
            Node::Neg(a) => pending.push(a),
            _ => found.push(id),
        }
    }
}

impl Guards {
    /// `None` if there is nothing to watch.
    pub(super) fn new(system: &System) -> Option<Self> {
        let code = &system.code;
        let switches = code.slots.switches.iter().enumerate().flat_map(|(slot, &id)| {
            match code.form.graph.node(id) {
                Node::Apply(Function::Floor, argument) => {
                    [false, true].map(|upward| (Watch::Stair(slot, upward), argument)).to_vec()
                }
                _ => vec![(Watch::Switch(slot), id)],
            }
        });
        let events = code.form.events.iter().enumerate();
        let events = events.filter_map(|(i, event)| Some((Watch::Event(i), *event.condition()?)));
        let pieces = system.variable_slots.iter().flat_map(|&slot| {
            [false, true].map(|later| (Watch::Piece(slot, later), code.reads[slot].lag))
        });
        let (mut list, mut outputs) = (Vec::new(), Vec::new());
        for (watch, id) in switches.chain(pieces).chain(events) {
            let mut own = vec![id];
            terms(&code.form.graph, id, &mut own);
            let side = match watch {
                Watch::Piece(_, true) | Watch::Stair(_, true) => -1.0,
                Watch::Piece(_, false) | Watch::Stair(_, false) => 1.0,
                Watch::Switch(_) | Watch::Event(_) => 0.0,
            };
            list.push(Guard {
                watch,
                side,
                residual: 0.0,
                outputs: outputs.len()..outputs.len() + own.len(),
            });
            outputs.extend(own);
        }
        (!list.is_empty()).then(|| Self {
            list,
            program: code.program(&outputs),
            spacing: 0.0,
            lag_range: (f64::INFINITY, 0.0),
            state: Vec::new(),
            outputs: Vec::new(),
        })
    }

    /// The guards at a time and state. One whose piece has no end on its side is NaN.
    pub(super) fn levels(
        &mut self,
        system: &mut System,
        past: &Past<f64>,
        t: f64,
        state: &[f64],
    ) -> Vec<Level> {
        system.run(&self.program, past, t, state, &mut self.outputs);
        self.lag_range = (f64::INFINITY, 0.0);
        let level = |guard: &Guard| {
            let outputs = &self.outputs[guard.outputs.clone()];
            let (mut value, mut size) =
                (outputs[0], outputs[1..].iter().map(|x| x.abs()).sum::<f64>());
            if let Watch::Piece(slot, later) = guard.watch {
                self.lag_range = (self.lag_range.0.min(value), self.lag_range.1.max(value));
                let end = if later { system.pieces[slot].1 } else { system.pieces[slot].0 };
                value = if end.is_finite() { t - value - end } else { f64::NAN };
                size += t.abs();
            }
            if let Watch::Stair(slot, upward) = guard.watch {
                value -= system.mode(slot) + f64::from(upward);
            }
            Level { value, noise: 8.0 * f64::EPSILON * size + guard.residual }
        };
        self.list.iter().map(level).collect()
    }

    /// The guards on the trial segment, with the state moved by `shift`.
    fn on_trial(
        &mut self,
        system: &mut System,
        past: &Past<f64>,
        t: f64,
        shift: &[f64],
    ) -> Vec<Level> {
        let mut state = std::mem::take(&mut self.state);
        let states = 0..system.code.form.states.len();
        state.clear();
        state.extend(
            states.map(|i| past.value(past.last(), i, false, t) + shift.get(i).unwrap_or(&0.0)),
        );
        let levels = self.levels(system, past, t, &state);
        self.state = state;
        levels
    }

    /// The first crossing on the trial segment, which ends at `end`. `errors` estimates each
    /// state's error in the step.
    ///
    /// The step was chosen for the solution, and a guard may vary much faster. So the scan has
    /// its own spacing, which shrinks until every guard is nearly straight or far from zero.
    pub(super) fn scan(
        &mut self,
        system: &mut System,
        past: &Past<f64>,
        end: f64,
        errors: &[f64],
    ) -> Option<Crossing> {
        let (start, length) = (system.span.start, system.span.length);
        let mut left = (start, self.on_trial(system, past, start, &[]));
        // A guard that leaves its zero slowly may first be taken the wrong way by the
        // polynomial's error, which grows from the start like θ², or by its rounding, like θ.
        let mut doubts = vec![(0.0, 0.0); self.list.len()];
        let mut may_return = false;
        if left.1.iter().any(|level| level.value.abs() <= level.noise) {
            let (shifted, last) =
                (self.on_trial(system, past, start, errors), self.on_trial(system, past, end, &[]));
            for (i, level) in
                left.1.iter().enumerate().filter(|(_, level)| level.value.abs() <= level.noise)
            {
                let change = |to: Level| (to.value - level.value).abs();
                doubts[i] = (1e-11 * change(last[i]), 30.0 * change(shifted[i]));
                may_return |= matches!(self.list[i].watch, Watch::Event(_));
            }
        }
        let mut sample = |guards: &mut Self, system: &mut System, t: f64| {
            let mut levels = guards.on_trial(system, past, t, &[]);
            let theta = (t - start) / length;
            levels
                .iter_mut()
                .zip(&doubts)
                .for_each(|(level, doubt)| level.noise += (doubt.0 + doubt.1 * theta) * theta);
            (t, levels)
        };
        // An event may fire again at once, as a ball does at its last bounces.
        let fraction = if may_return { 1e-13 } else { 1e-7 };
        let mut finest = (fraction * length).max(8.0 * f64::EPSILON * end.abs());
        self.spacing = self.spacing.min(length / 3.0).max(finest);
        for round in 1.. {
            if left.0 >= end {
                break;
            }
            // A guard that is all rounding noise never looks resolved.
            if round % 512 == 0 && self.spacing <= 4.0 * finest {
                finest *= 8.0;
            }
            let far = if left.0 + 1.1 * self.spacing < end { left.0 + self.spacing } else { end };
            // Off the centre, so that no periodic guard can hide from all three points twice.
            let middle = sample(self, system, left.0 + MIDDLE * (far - left.0));
            let right = sample(self, system, far);
            let levels = left.1.iter().zip(&middle.1).zip(&right.1);
            let bend = levels.map(|((a, m), b)| relative_bend(*a, *m, *b)).fold(0.0, f64::max);
            if bend > 1.0 && self.spacing > finest {
                self.spacing = (0.4 * self.spacing).max(finest);
                continue;
            }
            if bend < 0.25 {
                self.spacing = (2.0 * self.spacing).min(length / 3.0);
            }
            self.spacing = self.spacing.max(finest);
            for next in [middle, right] {
                if let Some(crossing) = self.first_between(system, &left, &next, &mut sample) {
                    // Past a switch or an event, the guards may be other functions.
                    let is_piece =
                        |&index: &usize| matches!(self.list[index].watch, Watch::Piece(..));
                    self.spacing *= if crossing.guards.iter().all(is_piece) { 1.0 } else { 1e-3 };
                    return Some(crossing);
                }
                self.arm(&next.1);
                left = next;
            }
        }
        None
    }

    /// After a crossing of the upper or the lower one of a pair of guards, it is the other one that
    /// sits on its zero.
    pub(super) fn hand_over_residual(&mut self, index: usize, is_upper: bool) {
        let residual = std::mem::take(&mut self.list[index].residual);
        self.list[if is_upper { index - 1 } else { index + 1 }].residual = residual;
    }

    /// The guards and slots of the switches that have just turned negative while the switch on the
    /// opposite test turned positive.
    pub(super) fn opposite_switches(
        &self,
        system: &System,
        crossing: &Crossing,
    ) -> Vec<(usize, usize)> {
        let (graph, tests) = (&system.code.form.graph, &system.code.slots.switches);
        let slot_of = |&guard: &usize| match self.list[guard].watch {
            Watch::Switch(slot) => Some((guard, slot)),
            _ => None,
        };
        let flipped: Vec<(usize, usize)> = crossing.guards.iter().filter_map(slot_of).collect();
        let are_opposite = |a: Id, b: Id| match (graph.node(a), graph.node(b)) {
            (Node::Sub(x, y), Node::Sub(v, u)) if (x, y) == (u, v) => true,
            (first, second) => first == Node::Neg(b) || second == Node::Neg(a),
        };
        let has_opposite = |&(guard, slot): &(usize, usize)| {
            self.list[guard].side < 0.0
                && flipped.iter().any(|other| are_opposite(tests[slot], tests[other.1]))
        };
        flipped.iter().copied().filter(has_opposite).collect()
    }

    /// Notes the side of each guard that is clear of zero.
    pub(super) fn arm(&mut self, levels: &[Level]) {
        for (guard, level) in self.list.iter_mut().zip(levels) {
            if level.value.abs() > level.noise {
                guard.residual = 0.0;
                if guard.side == 0.0 {
                    guard.side = level.value.signum();
                }
            }
        }
    }

    fn first_between(
        &mut self,
        system: &mut System,
        left: &(f64, Vec<Level>),
        right: &(f64, Vec<Level>),
        sample: &mut impl FnMut(&mut Self, &mut System, f64) -> (f64, Vec<Level>),
    ) -> Option<Crossing> {
        let mut roots = Vec::new();
        for index in 0..self.list.len() {
            let (side, before, after) = (self.list[index].side, left.1[index], right.1[index]);
            if side * after.value < -after.noise {
                let time = match side * before.value > 0.0 {
                    true => {
                        let value = |t| sample(self, system, t).1[index].value;
                        find_root(value, (left.0, before.value), (right.0, after.value), 0.0)
                    }
                    false => left.0,
                };
                roots.push((time, index));
            }
        }
        let first = roots.iter().map(|root| root.0).reduce(f64::min)?;
        roots.retain(|root| root.0 <= first + 32.0 * f64::EPSILON * first.abs());
        let time = roots.iter().fold(first, |last, root| last.max(root.0));
        Some(Crossing { time, guards: roots.into_iter().map(|root| root.1).collect() })
    }
}

/// Where the inner of a scan's three points lies.
const MIDDLE: f64 = 0.47;

/// How far a guard is from a straight line, relative to what could hide a zero. Above 1 the
/// three points do not resolve it.
fn relative_bend(a: Level, m: Level, b: Level) -> f64 {
    let bend =
        (m.value - a.value - MIDDLE * (b.value - a.value)).abs() - a.noise - m.noise - b.noise;
    let one_sign = a.value * m.value > 0.0 && m.value * b.value > 0.0;
    let clearance =
        if one_sign { a.value.abs().min(m.value.abs()).min(b.value.abs()) } else { 0.0 };
    if bend > 0.0 { 8.0 * bend / clearance.max((b.value - a.value).abs()) } else { 0.0 }
}
