//! The times at which the solution is not smooth, and how delays carry them forward.

use crate::model::Read;
use std::collections::VecDeque;

/// A time at which a derivative may jump.
#[derive(Clone, Copy, Debug)]
pub(super) struct Breakpoint {
    pub(super) time: f64,
    /// The lowest such derivative; 0 is the state itself.
    pub(super) order: usize,
}

/// The order of the breakpoint that reading one of order `order` causes.
pub(super) fn propagated_order(order: usize, is_neutral: bool) -> usize {
    if is_neutral { order.max(1) } else { order + 1 }
}

/// Sums of many distinct lags multiply without end. Once one generation would be larger than
/// this, the remaining and much smoother ones are left to the error control.
const LARGEST_GENERATION: usize = 1000;

/// With more distinct lags than this, even the first generation can cost more than it saves.
const CROWDED: usize = 100;

/// The breakpoints that constant delays have yet to bring.
#[derive(Clone, Debug)]
pub(super) struct Breakpoints {
    /// Each distinct positive lag, and whether a neutral term reads at it.
    lags: Vec<(f64, bool)>,
    highest_order: usize,
    start: f64,
    /// The size of the times that are summed, beyond the current one.
    magnitude: f64,
    pending: VecDeque<Breakpoint>,
    /// Whether a step may pass over kinks, if its error allows.
    is_crowded: bool,
}

impl Breakpoints {
    pub(super) fn new(reads: &[Read], lags: &[f64], start: f64, method_order: usize) -> Self {
        let constant = reads.iter().zip(lags).filter(|(read, lag)| !read.variable && **lag > 0.0);
        let mut lags: Vec<(f64, bool)> =
            constant.map(|(read, &lag)| (lag, read.is_neutral)).collect();
        lags.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        lags.dedup_by_key(|lag| lag.0);
        let magnitude = start.abs() + lags.last().map_or(0.0, |lag| lag.0);
        let generations = affordable_generations(&lags, method_order);
        let is_neutral = lags.iter().any(|lag| lag.1);
        Self {
            is_crowded: generations == 1 && lags.len() > CROWDED && !is_neutral,
            highest_order: method_order.min(1 + generations),
            pending: VecDeque::new(),
            lags,
            start,
            magnitude,
        }
    }

    /// The order of a breakpoint that the delays carry forward just once.
    pub(super) fn last_order(&self) -> usize {
        self.highest_order - 1
    }

    /// The distinct positive constant lags, in rising order.
    pub(super) fn lags(&self) -> Vec<f64> {
        self.lags.iter().map(|lag| lag.0).collect()
    }

    /// The shortest positive constant lag; infinity if there is none.
    #[inline]
    pub(super) fn shortest_lag(&self) -> f64 {
        self.lags.first().map_or(f64::INFINITY, |lag| lag.0)
    }

    #[inline]
    pub(super) fn longest_lag(&self) -> f64 {
        self.lags.last().map_or(0.0, |lag| lag.0)
    }

    /// How far apart two times near `t` can be through rounding alone.
    #[inline]
    pub(super) fn blur(&self, t: f64) -> f64 {
        32.0 * f64::EPSILON * (t.abs() + self.magnitude)
    }

    /// The time of the next breakpoint; infinity if there is none.
    #[inline]
    pub(super) fn next(&self) -> f64 {
        self.pending.front().map_or(f64::INFINITY, |next| next.time)
    }

    /// The breakpoint that a step must not pass if it would like to reach `wish`. In a crowd that is
    /// the last before then, unless a derivative jumps at an earlier one.
    #[inline]
    pub(super) fn limit(&self, wish: f64) -> f64 {
        if !self.is_crowded {
            return self.next();
        }
        let mut limit = self.next();
        for breakpoint in self.pending.iter().take_while(|breakpoint| breakpoint.time <= wish) {
            limit = breakpoint.time;
            if breakpoint.order <= 1 {
                break;
            }
        }
        limit
    }

    /// Removes the breakpoints up to `t`, and returns their lowest order.
    #[inline]
    pub(super) fn reach(&mut self, t: f64) -> Option<usize> {
        let mut lowest = None;
        while self.next() <= t + self.blur(t) {
            lowest = self
                .pending
                .pop_front()
                .map(|reached| reached.order)
                .into_iter()
                .chain(lowest)
                .min();
        }
        lowest
    }

    /// Schedules what `source` causes after the time `now`.
    pub(super) fn propagate(&mut self, source: Breakpoint, now: f64) {
        let is_one_of_many =
            self.is_crowded && source.time > self.start && self.pending.len() > CROWDED;
        if is_one_of_many {
            return;
        }
        for &(lag, is_neutral) in &self.lags {
            let (time, order) = (source.time + lag, propagated_order(source.order, is_neutral));
            let blur = self.blur(time);
            if order > self.highest_order || time <= now + blur {
                continue;
            }
            let place = self.pending.partition_point(|other| other.time < time - blur);
            match self.pending.get_mut(place) {
                Some(same) if same.time <= time + blur => same.order = same.order.min(order),
                _ => self.pending.insert(place, Breakpoint { time, order }),
            }
        }
    }
}

/// For how many generations the sums of the lags stay few enough to step onto; at least one.
fn affordable_generations(lags: &[(f64, bool)], most: usize) -> usize {
    if lags.len() <= 2 || (lags.len() <= 4 && most <= 9) {
        return most;
    }
    let mut sums: Vec<f64> = lags.iter().map(|lag| lag.0).collect();
    for generation in 1..most {
        if sums.len() > LARGEST_GENERATION {
            return generation;
        }
        sums = sums.iter().flat_map(|sum| lags.iter().map(move |lag| sum + lag.0)).collect();
        sums.sort_unstable_by(f64::total_cmp);
        sums.dedup_by(|a, b| *a - *b <= 32.0 * f64::EPSILON * *a);
        if sums.len() > LARGEST_GENERATION {
            return generation;
        }
    }
    most
}
