//! Several runs of one model in SIMD lanes.
//!
//! Each run's time is divided by its longest delay. Runs whose delays are then equal share their
//! breakpoints and their grid, whose steps meet the tolerance of every lane. A lane that holds
//! the others back, by blowing up or turning stiff, leaves the bundle and is run alone.
//!
//! Lanes cannot turn to logarithms. A population that dies out is propped up at a negligible level
//! instead, and if it grows from there, its lane is run alone too.

use super::breakpoints::{Breakpoint, Breakpoints};
use super::control::{Controller, Tolerance};
use super::explicit::{Clock, Environment, Explicit};
use super::extrema::Collector;
use super::integration::{STIFFNESS_PATIENCE, STIFFNESS_PERIOD};
use super::past::{Moment, Past, Span};
use super::{Extrema, Integration, Method, Solver, Stats, Step, Summary};
use crate::runge_kutta::{Tableau, Verner6, Verner9};
use crate::{Feature, Model};
use dde_math::{Lanes, vectorized};
use std::sync::Arc;

/// A lane leaves once it needs steps this much shorter than the longest so far.
const SHORTEST_STEP: f64 = 1e-5;

/// The fraction of its peak at which a dying population is propped up.
const VANISHED: f64 = 1e-100;
/// It has recovered once it is this many times that level.
const RECOVERED: f64 = 1e3;

struct Lane {
    /// The run's place in the caller's list.
    place: usize,
    /// The run as it would start alone.
    alone: Integration,
    /// Its longest delay.
    unit: f64,
    collector: Collector,
    /// The level at which each state is propped up; zero until it has vanished.
    props: Vec<f64>,
    stiff_looks: u32,
    live: bool,
}

/// The extrema of those of `models`, at most one for each lane, that could be run together.
pub(super) fn extrema(
    solver: &Solver,
    models: &[Model],
    after: f64,
    end: f64,
) -> Vec<Option<Extrema>> {
    let mut results = vec![None; models.len()];
    let Some(lead) = models.last() else { return results };
    let unsuited = [Feature::Neutral, Feature::Switching, Feature::Events];
    if solver.logarithmic
        || !matches!(solver.method, Method::Automatic | Method::Verner6 | Method::Verner9)
        || unsuited.into_iter().any(|feature| lead.has(feature))
        || lead.structure.reads.iter().any(|read| read.variable)
    {
        return results;
    }
    let lane = |(place, model): (usize, &Model)| {
        let alone = Integration::new(model, solver, end).ok()?;
        let longest = alone.system.lags.iter().fold(0.0, |most: f64, &lag| most.max(lag));
        // Without jumps in the state, the derivative at the end of a step starts the next one.
        let is_smooth = alone.start_order > 0
            && alone.system.prehistory.jumps(solver.start, &[longest]).is_empty();
        let collector = Collector::new(alone.state.len(), after, solver.extrema_kept);
        let unit = if longest > 0.0 { longest } else { 1.0 };
        (is_smooth && Arc::ptr_eq(&alone.plain, &lead.structure)).then_some(Lane {
            place,
            props: vec![0.0; alone.state.len()],
            alone,
            unit,
            collector,
            stiff_looks: 0,
            live: true,
        })
    };
    let mut lanes: Vec<Lane> = models.iter().enumerate().filter_map(lane).collect();
    let scaled =
        |lane: &Lane| Vec::from_iter(lane.alone.system.lags.iter().map(|lag| lag / lane.unit));
    let Some(lags) = lanes.last().map(scaled) else { return results };
    lanes.retain(|lane| {
        scaled(lane).iter().zip(&lags).all(|(a, b)| (a - b).abs() <= 4.0 * f64::EPSILON * b)
    });
    if lanes.len() > 2 {
        let mut bundle = Bundle { solver, end, lanes, results: &mut results };
        match (bundle.lanes[0].alone.order(), bundle.lanes[0].alone.state.len()) {
            (6, _) => bundle.run::<Verner6, 0>(&lags),
            (_, 2) => bundle.run::<Verner9, 2>(&lags),
            _ => bundle.run::<Verner9, 0>(&lags),
        }
    }
    results
}

struct Bundle<'a> {
    solver: &'a Solver,
    end: f64,
    lanes: Vec<Lane>,
    results: &'a mut [Option<Extrema>],
}

impl Environment<Lanes> for Bundle<'_> {
    #[inline(never)]
    fn early(&self, state: usize, rate: bool, moment: Moment) -> Lanes {
        self.pack(|lane| {
            let unscaled = |s: f64| self.solver.start + s * lane.unit;
            let moment = Moment { time: unscaled(moment.time), side: unscaled(moment.side) };
            lane.alone.system.prehistory.value(state, rate, moment)
        })
    }
}

impl Bundle<'_> {
    /// One number from each lane. Spare lanes repeat the last one.
    fn pack(&self, of: impl Fn(&Lane) -> f64) -> Lanes {
        Lanes(std::array::from_fn(|i| of(&self.lanes[i.min(self.lanes.len() - 1)])))
    }

    fn pack_all(&self, of: impl Fn(&Integration) -> &[f64]) -> Vec<Lanes> {
        (0..of(&self.lanes[0].alone).len()).map(|i| self.pack(|lane| of(&lane.alone)[i])).collect()
    }

    fn clock(&self) -> Clock<Lanes> {
        let live = std::array::from_fn(|i| {
            if self.lanes.get(i).is_some_and(|lane| lane.live) { 1.0 } else { -1.0 }
        });
        let unit = self.pack(|lane| if lane.live { lane.unit } else { 0.0 });
        Clock { origin: self.solver.start, unit, live: Lanes(live) }
    }

    /// The least value of `of` over the lanes that still run.
    fn least(&self, of: impl Fn(&Lane) -> f64) -> f64 {
        self.lanes.iter().filter(|lane| lane.live).map(of).fold(f64::INFINITY, f64::min)
    }

    fn run<T: Tableau, const N: usize>(&mut self, lags: &[f64]) {
        let structure = self.lanes[0].alone.system.structure.clone();
        let mut state = self.pack_all(|run| &run.state);
        let mut tolerance = Tolerance {
            absolute: self.pack_all(|run| &run.tolerance.absolute),
            relative: self.lanes[0].alone.tolerance.relative.clone(),
        };
        let mut explicit = Explicit::new::<T>(state.len(), structure.frame_width());
        explicit.set_template(&self.pack_all(|run| &run.system.template));
        explicit.set_lags(&structure.reads, lags);
        explicit.slope().copy_from_slice(&self.pack_all(|run| run.explicit.first_slope()));
        let mut past = Past::new(state.len(), T::DEGREE + 1);
        let mut breakpoints = Breakpoints::new(&structure.reads, lags, 0.0, T::ORDER);
        breakpoints.propagate(Breakpoint { time: 0.0, order: 1 }, 0.0);
        let mut controller =
            Controller::new(self.least(|lane| lane.alone.controller.proposal / lane.unit));
        let (mut s, mut last_length, mut longest, mut stats) =
            (0.0, 0.0, 0.0_f64, Stats::default());
        let (mut clock, mut scratch) = (self.clock(), Vec::new());
        while self.lanes.iter().any(|lane| lane.live)
            && stats.steps + stats.rejected < self.solver.max_steps
        {
            let next_end = self.least(|lane| (self.end - self.solver.start) / lane.unit);
            let (limit, most) = (
                breakpoints.next().min(next_end),
                self.least(|lane| self.solver.max_step / lane.unit),
            );
            let end = controller.next_end(s, limit, breakpoints.shortest_lag(), most);
            let span = Span { start: s, length: end - s, blur: breakpoints.blur(s) };
            past.drop_trial();
            if span.length > 2.0 * last_length {
                past.set_line(span, clock.unit * span.length, &state, explicit.slope());
            }
            let kernel = &*structure.kernels.lanes;
            let errors = vectorized(
                #[inline(always)]
                || {
                    explicit.attempt::<T, N>(
                        (kernel, None),
                        self,
                        &mut past,
                        span,
                        clock,
                        &state,
                        &tolerance,
                    )
                },
            );
            let errors = errors.0.map(|error| if error.is_nan() { f64::INFINITY } else { error });
            let worst = (0..self.lanes.len())
                .fold(0, |worst, i| if errors[i] > errors[worst] { i } else { worst });
            if errors[worst] > 1.0 {
                stats.rejected += 1;
                controller.reject(span.length, errors[worst], T::ORDER);
            } else {
                stats.steps += 1;
                stats.rhs_evals = explicit.evaluations;
                controller.accept(span.length, errors[worst], T::ORDER);
                explicit.accept(T::END, &mut state);
                past.accept();
                (s, last_length, longest) = (end, span.length, longest.max(span.length));
                if let Some(order) = breakpoints.reach(s) {
                    breakpoints.propagate(Breakpoint { time: s, order }, s);
                }
                if self.mind_troughs(s, &mut state) {
                    tolerance.absolute = self.pack_all(|run| &run.tolerance.absolute);
                }
                self.observe(&past, span, &state, stats, &mut scratch);
                past.forget_before(s - 1.001);
                if stats.steps.is_multiple_of(STIFFNESS_PERIOD) {
                    dde_math::interrupt::checkpoint();
                    let lane = &mut self.lanes[worst];
                    let is_stiff =
                        explicit.looks_stiff([T::END, T::TWIN], lane.unit * span.length, |x| {
                            x.0[worst]
                        });
                    lane.stiff_looks = if is_stiff {
                        lane.stiff_looks + 1
                    } else {
                        lane.stiff_looks.saturating_sub(2)
                    };
                }
            }
            let is_stuck =
                controller.proposal < (SHORTEST_STEP * longest).max(1e-100) && errors[worst] > 1e-3;
            // With all lanes sharing the cost, explicit steps pay for longer than in a single run.
            if is_stuck || self.lanes[worst].stiff_looks > 64 * STIFFNESS_PATIENCE {
                (self.lanes[worst].live, self.lanes[worst].stiff_looks) = (false, 0);
            }
            clock = self.clock();
        }
    }

    /// Lets each lane's tolerances follow its populations at the scaled time `s`, and props up those
    /// that have vanished. Returns whether a tolerance may have changed.
    fn mind_troughs(&mut self, s: f64, state: &mut [Lanes]) -> bool {
        let mut has_changed = false;
        for (i, lane) in self.lanes.iter_mut().enumerate().filter(|(_, lane)| lane.live) {
            let Integration { troughs, tolerance, .. } = &mut lane.alone;
            for (x, &prop) in state.iter_mut().zip(&lane.props).filter(|pair| *pair.1 > 0.0) {
                x.0[i] = x.0[i].max(prop);
                lane.live &= x.0[i] < RECOVERED * prop;
            }
            let t = self.solver.start + s * lane.unit;
            if !troughs.note(t, state.iter().map(|x| x.0[i]), &mut tolerance.absolute) {
                continue;
            }
            has_changed = true;
            for (k, prop) in lane.props.iter_mut().enumerate() {
                let level = troughs.peak_of_followed(k).map(|peak| VANISHED * peak);
                *prop = level.filter(|&level| state[k].0[i] < level).unwrap_or(*prop);
                if *prop > 0.0 {
                    // The prop spoils the smoothness that the error estimate relies on.
                    tolerance.absolute[k] = *prop;
                }
            }
        }
        has_changed
    }

    /// Hands the last step to each lane's collector, and retires the lanes that have arrived.
    fn observe(
        &mut self,
        past: &Past<Lanes>,
        span: Span,
        state: &[Lanes],
        stats: Stats,
        scratch: &mut Vec<f64>,
    ) {
        let (origin, reached) = (self.solver.start, span.start + span.length);
        for (i, lane) in self.lanes.iter_mut().enumerate().filter(|(_, lane)| lane.live) {
            let has_arrived = reached + span.blur >= (self.end - origin) / lane.unit;
            let end = if has_arrived { self.end } else { origin + reached * lane.unit };
            if lane.collector.wants(end) {
                scratch.clear();
                scratch.extend(past.segment(past.last(), span.start).0.iter().map(|x| x.0[i]));
                lane.collector.add(&Step {
                    start: origin + span.start * lane.unit,
                    end,
                    inverse_length: 1.0 / (span.length * lane.unit),
                    coefficients: scratch,
                    logarithms: &lane.alone.system.prehistory.logarithms,
                    parameters: &[],
                });
            }
            if has_arrived {
                let mut state: Vec<f64> = state.iter().map(|x| x.0[i]).collect();
                for (k, &prop) in lane.props.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
                    lane.collector.flush(k, RECOVERED * prop);
                    state[k] = 0.0;
                }
                let summary = Summary { time: end, state, stats, ..lane.alone.summary() };
                self.results[lane.place] = Some(lane.collector.clone().finish(summary));
                lane.live = false;
            }
        }
    }
}
