//! Fetches the values at constant delays for all stages of a step at once.

use super::{Environment, Tableau};
use crate::model::Read;
use crate::number::Packed;
use crate::solve::past::{Past, Span, polynomial_value};

/// Below this fraction of the step, a delayed value is read as the stage's own state plus the
/// polynomial's change over the delay. The iteration then contracts with the delay and not with
/// the step, and a zero delay needs none.
const SHORT: f64 = 0.25;

struct Target {
    /// The place in the frame.
    entry: usize,
    state: usize,
    rate: bool,
}

/// The reads that share a lag, and so a search through the past.
struct Group<V> {
    lag: f64,
    targets: Vec<Target>,
    /// The segment in which the last search ended.
    cursor: usize,
    /// What the last pass used, by stage and target, when the lag is shorter than the step.
    used: Vec<V>,
}

pub(super) struct Delays<V> {
    /// By rising lag.
    groups: Vec<Group<V>>,
    /// The frame entries that hold an offset from a state, with the entry of that state.
    anchored: Vec<(usize, usize)>,
}

impl<V> Default for Delays<V> {
    fn default() -> Self {
        Self { groups: Vec::new(), anchored: Vec::new() }
    }
}

impl<V: Packed> Delays<V> {
    pub(super) fn new(reads: &[Read], lags: &[f64], first_entry: usize, stages: usize) -> Self {
        let mut slots: Vec<usize> = (0..reads.len()).filter(|&i| !reads[i].variable).collect();
        slots.sort_by(|&a, &b| lags[a].total_cmp(&lags[b]));
        let target = |&slot: &usize| Target {
            entry: first_entry + slot,
            state: reads[slot].state,
            rate: reads[slot].rate,
        };
        let groups = slots.chunk_by(|&a, &b| lags[a] == lags[b]).map(|slots| Group {
            lag: lags[slots[0]],
            targets: slots.iter().map(target).collect(),
            cursor: 0,
            used: vec![V::literal(0.0); slots.len() * stages],
        });
        Self { groups: groups.collect(), anchored: Vec::new() }
    }

    /// Adds the stage's state to the entries that hold offsets.
    #[inline(always)]
    pub(super) fn anchor(&self, frame: &mut [V]) {
        for &(entry, state) in &self.anchored {
            frame[entry] = frame[entry] + frame[state];
        }
    }

    /// Fills the frames, and says whether any value lies inside the step.
    #[inline(always)]
    pub(super) fn fetch<T: Tableau>(
        &mut self,
        environment: &impl Environment<V>,
        past: &Past<V>,
        span: Span,
        frames: &mut [V],
    ) -> bool {
        self.anchored.clear();
        let mut overlaps = false;
        for group in &mut self.groups {
            group.fetch::<T>(environment, past, span, frames);
            if span.overlaps(group.lag) {
                overlaps |= group.lag > 0.0;
                group.remember::<T>(past, span, frames, None);
                let anchored =
                    group.targets.iter().filter(|target| target.is_offset(group.lag, span));
                self.anchored.extend(anchored.map(|target| (target.entry, 1 + target.state)));
            }
        }
        overlaps
    }

    /// Refills the values that lie inside the step, and returns how far they moved in tolerances.
    #[inline(always)]
    pub(super) fn fetch_again<T: Tableau>(
        &mut self,
        environment: &impl Environment<V>,
        past: &Past<V>,
        span: Span,
        frames: &mut [V],
        weights: &[V],
    ) -> V {
        let mut drift = V::literal(0.0);
        for group in self.groups.iter_mut().take_while(|group| span.overlaps(group.lag)) {
            group.fetch::<T>(environment, past, span, frames);
            drift = drift.worse(group.remember::<T>(past, span, frames, Some(weights)));
        }
        drift
    }
}

impl Target {
    #[inline(always)]
    fn is_offset(&self, lag: f64, span: Span) -> bool {
        !self.rate && lag < SHORT * span.length
    }
}

impl<V: Packed> Group<V> {
    #[inline(always)]
    fn fetch<T: Tableau>(
        &mut self,
        environment: &impl Environment<V>,
        past: &Past<V>,
        span: Span,
        frames: &mut [V],
    ) {
        if self.lag == 0.0 {
            return;
        }
        let width = frames.len() / T::NODES.len();
        self.cursor = past.locate_near(self.cursor, span.moment(0.0, self.lag).side);
        let (second, third) = (past.start_of(self.cursor + 1), past.start_of(self.cursor + 2));
        let first = past.start_of(0);
        for (frame, &node) in frames.chunks_exact_mut(width).zip(T::NODES).skip(1) {
            let moment = span.moment(node, self.lag);
            if moment.side < first {
                for target in &self.targets {
                    frame[target.entry] = environment.early(target.state, target.rate, moment);
                }
                continue;
            }
            // The nodes are not in order, so branches here would be mispredicted.
            let mut index = self.cursor + usize::from(moment.side >= second);
            if moment.side >= third {
                index = past.locate_near(index, moment.side);
            }
            let (segment, theta) = past.segment(index, moment.time);
            for target in &self.targets {
                frame[target.entry] = match target.rate {
                    false => polynomial_value(
                        &segment[target.state * (T::DEGREE + 1)..][..T::DEGREE + 1],
                        theta,
                    ),
                    true => past.value(index, target.state, true, moment.time),
                };
            }
        }
    }

    /// Turns short delays' values into offsets, records them, and returns how far they moved.
    #[inline(always)]
    fn remember<T: Tableau>(
        &mut self,
        past: &Past<V>,
        span: Span,
        frames: &mut [V],
        weights: Option<&[V]>,
    ) -> V {
        let width = frames.len() / T::NODES.len();
        let mut drift = V::literal(0.0);
        for (target, used) in self.targets.iter().zip(self.used.chunks_exact_mut(T::NODES.len())) {
            let mut moved = V::literal(0.0);
            for ((frame, &node), used) in
                frames.chunks_exact_mut(width).zip(T::NODES).zip(used).skip(1)
            {
                let value = &mut frame[target.entry];
                if self.lag == 0.0 {
                    *value = V::literal(0.0);
                } else if target.is_offset(self.lag, span) {
                    let (segment, theta) =
                        past.segment(past.last(), span.start + node * span.length);
                    let polynomial = &segment[target.state * (T::DEGREE + 1)..][..T::DEGREE + 1];
                    *value = *value - polynomial_value(polynomial, theta);
                }
                moved = (*value - *used).magnitude().larger(moved);
                *used = *value;
            }
            if let Some(weights) = weights {
                let as_value = if target.rate { span.length } else { 1.0 };
                drift = drift.worse(moved * weights[target.state] * as_value);
            }
        }
        drift
    }
}
