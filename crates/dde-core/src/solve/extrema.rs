//! The turning points of a solution, gathered in bounded memory.

use super::past::TAYLOR_CENTRE;
use super::{Step, Summary};
use dde_math::find_root;
use std::borrow::Cow;
use std::collections::VecDeque;

/// A step is examined for a change of direction in this many parts at first.
const PROBES: usize = 5;
/// A part is halved until no two turns can hide in it that differ by this fraction of the state's
/// range in the step and of its size. That takes no more than so many halvings in all.
const NEGLIGIBLE_TURN: [f64; 2] = [1e-4, 1e-9];
const MAX_HALVINGS: usize = 40;

/// The slopes of two Taylor steps differ at their node. One there is no evidence of a turn if it is
/// below this fraction of the next probe's, and has the other sign.
const NODE_MISMATCH: f64 = 0.05;

/// A local maximum or minimum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extremum {
    /// When it occurs.
    pub time: f64,
    /// The state's value.
    pub value: f64,
}

/// The extrema of a run after a transient. Each field has an entry for each state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extrema {
    /// The least value.
    pub min: Vec<f64>,
    /// The greatest value.
    pub max: Vec<f64>,
    /// The last local maxima, oldest first.
    pub peaks: Vec<Vec<Extremum>>,
    /// The last local minima, oldest first.
    pub troughs: Vec<Vec<Extremum>>,
    /// How the run ended.
    pub summary: Summary,
}

#[derive(Clone)]
struct Track {
    min: f64,
    max: f64,
    rising: Option<bool>,
    /// The troughs and the peaks.
    turns: [VecDeque<Extremum>; 2],
}

#[derive(Clone)]
pub(super) struct Collector {
    after: f64,
    kept: usize,
    tracks: Vec<Track>,
}

impl Collector {
    pub(super) fn new(states: usize, after: f64, kept: usize) -> Self {
        let track = Track { min: f64::NAN, max: f64::NAN, rising: None, turns: Default::default() };
        Self { after, kept, tracks: vec![track; states] }
    }

    #[inline]
    pub(super) fn wants(&self, end: f64) -> bool {
        end > self.after
    }

    pub(super) fn add(&mut self, step: &Step<'_>) {
        if !self.wants(step.end) {
            return;
        }
        (0..self.tracks.len()).for_each(|state| self.add_state(step, state));
    }

    /// Takes note of a step in which a state cannot turn, if it goes on as before.
    #[inline]
    pub(super) fn goes_on(&mut self, state: usize, rising: bool, end: f64) -> bool {
        let track = &mut self.tracks[state];
        let goes_on = track.rising == Some(rising);
        if goes_on {
            track.include(end);
        }
        goes_on
    }

    pub(super) fn add_state(&mut self, step: &Step<'_>, state: usize) {
        let (start, length) = (step.start.max(self.after), step.end - step.start.max(self.after));
        let track = &mut self.tracks[state];
        track.include(step.value(state, start));
        track.include(step.value(state, step.end));
        if track.rising.is_some() && step.direction(state) == track.rising {
            return;
        }
        let mut probes: [(f64, f64); PROBES + 1] = std::array::from_fn(|i| {
            let t = start + length * (i as f64 / PROBES as f64);
            (t, step.trend(state, t))
        });
        let (at_node, next) = (probes[0].1, probes[1].1);
        let has_turned = track.rising == Some(next > 0.0);
        if step.centre == TAYLOR_CENTRE && has_turned && at_node.abs() < NODE_MISMATCH * next.abs()
        {
            probes[0].1 = 0.0;
        }
        let probes = refined(step, state, &probes);
        for (i, &(t, trend)) in probes.iter().enumerate().filter(|(_, probe)| probe.1 != 0.0) {
            if track.rising.replace(trend > 0.0).is_none_or(|was| was == (trend > 0.0)) {
                continue;
            }
            let time = match i {
                0 => t,
                _ => find_root(|t| step.trend(state, t), probes[i - 1], (t, trend), 1e-10 * length),
            };
            let value = step.value(state, time);
            track.include(value);
            let turns = &mut track.turns[usize::from(trend < 0.0)];
            turns.push_back(Extremum { time, value });
            if turns.len() > self.kept {
                turns.pop_front();
            }
        }
    }

    /// Forgets the turns of a state below `level`, and takes such values as zero.
    pub(super) fn flush(&mut self, state: usize, level: f64) {
        let track = &mut self.tracks[state];
        track.turns.iter_mut().for_each(|turns| turns.retain(|turn| turn.value >= level));
        for extreme in [&mut track.min, &mut track.max] {
            *extreme = if *extreme < level { 0.0 } else { *extreme };
        }
    }

    pub(super) fn finish(self, summary: Summary) -> Extrema {
        let turns = |kind: usize| {
            self.tracks.iter().map(|track| track.turns[kind].clone().into()).collect()
        };
        Extrema {
            min: self.tracks.iter().map(|track| track.min).collect(),
            max: self.tracks.iter().map(|track| track.max).collect(),
            troughs: turns(0),
            peaks: turns(1),
            summary,
        }
    }
}

/// Times with the state's trend at each, so close that the trend has no two zeros between them. It
/// departs from the line through two of its values by at most `w²/8` times its second derivative.
fn refined<'a>(step: &Step<'_>, state: usize, probes: &'a [(f64, f64)]) -> Cow<'a, [(f64, f64)]> {
    let curvature = step.third_derivative_bound(state);
    let steepest = probes.iter().fold(0.0, |most: f64, probe| most.max(probe.1.abs()));
    let negligible = (NEGLIGIBLE_TURN[0] * steepest)
        .max(NEGLIGIBLE_TURN[1] * step.variable(state, step.start).abs());
    let (mut probes, mut place, mut halvings) = (Cow::Borrowed(probes), 0, 0);
    while let Some(&[(from, first), (to, second)]) = probes.get(place..place + 2) {
        let width = (to - from) * step.inverse_length;
        let overshoot = 0.125 * curvature * width * width - first.abs().min(second.abs());
        if first * second > 0.0 && overshoot * width > negligible && halvings < MAX_HALVINGS {
            let middle = from.midpoint(to);
            probes.to_mut().insert(place + 1, (middle, step.trend(state, middle)));
            halvings += 1;
        } else {
            place += 1;
        }
    }
    probes
}

impl Track {
    fn include(&mut self, value: f64) {
        (self.min, self.max) = (self.min.min(value), self.max.max(value));
    }
}
