//! The runs of a bundle, and what each keeps of the common steps.

use crate::solve::control::Tolerance;
use crate::solve::explicit::{Clock, Environment};
use crate::solve::extrema::Collector;
use crate::solve::past::{Moment, Past, Span, slope_change};
use crate::solve::taylor::Early;
use crate::solve::{Extrema, Integration, Solver, Stats, Step, Summary};
use dde_math::{Arithmetic, Lanes};

/// The fraction of its peak at which a dying population is propped up.
const VANISHED: f64 = 1e-100;
/// It has recovered once it is this many times that level.
const RECOVERED: f64 = 1e3;

pub(super) struct Lane {
    /// The run's place in the caller's list.
    pub(super) place: usize,
    /// The run as it would start alone.
    pub(super) alone: Integration,
    /// Its longest delay.
    pub(super) unit: f64,
    collector: Collector,
    /// The level at which each state is propped up; zero until it has vanished.
    props: Vec<f64>,
    pub(super) stiff_looks: u32,
    pub(super) live: bool,
    /// Its result, once it has arrived.
    pub(super) extrema: Option<Extrema>,
}

impl Lane {
    /// `None` if the run's state jumps, as then the end of a step does not start the next one.
    pub(super) fn new(
        place: usize,
        alone: Integration,
        solver: &Solver,
        after: f64,
    ) -> Option<Self> {
        let longest = alone.system.lags.iter().fold(0.0, |most: f64, &lag| most.max(lag));
        let is_smooth = alone.start_order > 0 && !alone.has_features_in_history;
        is_smooth.then(|| Self {
            place,
            unit: if longest > 0.0 { longest } else { 1.0 },
            collector: Collector::new(alone.state.len(), after, solver.extrema_kept),
            props: vec![0.0; alone.state.len()],
            alone,
            stiff_looks: 0,
            live: true,
            extrema: None,
        })
    }

    pub(super) fn scaled_lags(&self) -> Vec<f64> {
        self.alone.system.lags.iter().map(|lag| lag / self.unit).collect()
    }
}

pub(super) struct Bundle<'a> {
    pub(super) solver: &'a Solver,
    pub(super) end: f64,
    pub(super) lanes: Vec<Lane>,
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

/// Only bundles with constant histories take Taylor steps.
impl Early<Lanes> for Bundle<'_> {
    fn series(
        &mut self,
        state: usize,
        span: Span,
        _: &Tolerance<Lanes>,
        out: &mut [Lanes],
    ) -> Lanes {
        out.fill(Lanes::literal(0.0));
        out[0] = self.early(state, false, span.moment(0.5, 0.0));
        Lanes::literal(0.0)
    }
}

impl Bundle<'_> {
    /// One number from each lane. Spare lanes repeat the last one.
    pub(super) fn pack(&self, of: impl Fn(&Lane) -> f64) -> Lanes {
        Lanes(std::array::from_fn(|i| of(&self.lanes[i.min(self.lanes.len() - 1)])))
    }

    pub(super) fn pack_all(&self, of: impl Fn(&Integration) -> &[f64]) -> Vec<Lanes> {
        (0..of(&self.lanes[0].alone).len()).map(|i| self.pack(|lane| of(&lane.alone)[i])).collect()
    }

    pub(super) fn clock(&self) -> Clock<Lanes> {
        let live = std::array::from_fn(|i| {
            if self.lanes.get(i).is_some_and(|lane| lane.live) { 1.0 } else { -1.0 }
        });
        let unit = self.pack(|lane| if lane.live { lane.unit } else { 0.0 });
        Clock { origin: self.solver.start, unit, live: Lanes(live) }
    }

    /// The least value of `of` over the lanes that still run.
    pub(super) fn least(&self, of: impl Fn(&Lane) -> f64) -> f64 {
        self.lanes.iter().filter(|lane| lane.live).map(of).fold(f64::INFINITY, f64::min)
    }

    /// Lets each lane's tolerances follow its populations at the scaled time `s`, and props up those
    /// that have vanished. Returns whether a tolerance may have changed.
    pub(super) fn mind_troughs(&mut self, s: f64, state: &mut [Lanes]) -> bool {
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
            lane.live &= troughs.negative.is_none();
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

    /// Hands the last step to each lane's collector. Most steps only go on in one direction, which
    /// is seen for all lanes at once.
    pub(super) fn collect(
        &mut self,
        past: &Past<Lanes>,
        span: Span,
        state: &[Lanes],
        scratch: &mut Vec<f64>,
    ) {
        let (origin, reached) = (self.solver.start, span.start + span.length);
        let is_wanted =
            |lane: &Lane| lane.live && lane.collector.wants(origin + reached * lane.unit);
        if !self.lanes.iter().any(is_wanted) {
            return;
        }
        let (terms, (polynomials, _)) = (past.terms(), past.segment(past.last(), span.start));
        scratch.resize(polynomials.len(), 0.0);
        for (k, polynomial) in polynomials.chunks_exact(terms).enumerate() {
            let (slope, change) = (polynomial[1].0, slope_change(polynomial, past.centre).0);
            for (i, lane) in self.lanes.iter_mut().enumerate().filter(|(_, lane)| is_wanted(lane)) {
                if slope[i].abs() > change[i]
                    && lane.collector.goes_on(k, slope[i] > 0.0, state[k].0[i])
                {
                    continue;
                }
                for (own, coefficient) in scratch[k * terms..].iter_mut().zip(polynomial) {
                    *own = coefficient.0[i];
                }
                let step = Step {
                    start: origin + span.start * lane.unit,
                    end: (origin + reached * lane.unit).min(self.end),
                    inverse_length: 1.0 / (span.length * lane.unit),
                    centre: past.centre,
                    coefficients: scratch,
                    logarithms: &lane.alone.system.prehistory.logarithms,
                    parameters: &[],
                };
                lane.collector.add_state(&step, k);
            }
        }
    }

    /// Retires the lanes that have arrived at the scaled time `reached`.
    pub(super) fn retire(&mut self, reached: f64, state: &[Lanes], stats: Stats) {
        let end = self.end;
        for (i, lane) in self.lanes.iter_mut().enumerate().filter(|(_, lane)| lane.live) {
            if reached >= (end - self.solver.start) / lane.unit {
                let mut state: Vec<f64> = state.iter().map(|x| x.0[i]).collect();
                for (k, &prop) in lane.props.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
                    lane.collector.flush(k, RECOVERED * prop);
                    state[k] = 0.0;
                }
                let summary = Summary { time: end, state, stats, ..lane.alone.summary() };
                lane.extrema = Some(lane.collector.clone().finish(summary));
                lane.live = false;
            }
        }
    }
}
