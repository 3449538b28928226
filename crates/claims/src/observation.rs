//! What a simulation does in the long run.

use crate::long_run::{LOOKS_ALIKE, NEARBY, Trend, Watch, watch};
use crate::setup::Setup;
use crate::{ComputeError, budget};
use dde_core::internal::Task;
use dde_core::{Extrema, Failure, SolveError};
use dynamics::{DynamicsError, Orbit, lyapunov_exponents, time_scale};

/// Over the whole run, a positive Lyapunov exponent must give growth by e to this power. Along a
/// cycle or a torus a disturbance grows at most as a power of the time, which gives less.
const CHAOTIC_GROWTH: f64 = 20.0;
/// Peaks repeat exactly if they agree within this fraction of the amplitude.
const REPEATS: f64 = 1e-5;
/// A pattern of peaks is up to this long, and must be seen in at least so many peaks.
const MAX_PATTERN: usize = 8;
const MIN_PEAKS: usize = 20;
/// Where only the peaks can show the order, a run that has too few is made this many times as long.
const FOR_MORE_PEAKS: f64 = 16.0;

/// What a simulation was seen to do.
#[derive(Debug)]
pub(crate) enum Observation {
    Converges(Vec<f64>),
    /// To a steady state that is not constant in space, with the least values.
    Pattern(Vec<f64>),
    /// With its large peaks in a period.
    Periodic(Box<Orbit>, usize),
    /// An oscillation on an attractor, for which no orbit could be computed.
    Oscillates(Oscillation),
    /// The evidence.
    Growing(String),
    /// Taken as it looks: with so many heights of peaks in turn, or with no order in them.
    Apparent(Option<usize>),
    /// None of the above by this time, which is as far as the budget reaches.
    Unsettled(f64),
}

/// A bounded oscillation that goes on.
#[derive(Debug)]
pub(crate) struct Oscillation {
    /// The least value of each state.
    pub(crate) least: Vec<f64>,
    pub(crate) order: Order,
}

/// What is known of the order in an oscillation.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Order {
    /// Its peaks repeat exactly, with this many maxima in turn.
    Repeating(usize),
    /// The leading Lyapunov exponent, with this standard error, is positive.
    Chaotic(f64, f64),
    /// That exponent is zero or less, as on a torus.
    Regular(f64, f64),
    /// Its peaks plainly follow no short pattern.
    Aperiodic,
    Unknown,
}

impl Observation {
    fn of_trend(trend: Trend) -> Self {
        match trend {
            Trend::Clear(observation) => observation,
            Trend::Recurrent(run) => {
                Self::Oscillates(Oscillation { order: order_of_peaks(&run), least: run.min })
            }
            Trend::Unclear(run) => Self::Unsettled(run.summary.time),
        }
    }

    /// The observation without an orbit or an exponent, which spares the search for them.
    pub(crate) fn of_bounds(setup: &Setup, horizon: Option<f64>) -> Result<Self, ComputeError> {
        Ok(Self::of_trend(watch(setup, horizon)?.trend()?))
    }

    /// The same with a name for a run whose peaks look alike.
    pub(crate) fn without_orbits(
        setup: &Setup,
        horizon: Option<f64>,
    ) -> Result<Self, ComputeError> {
        let mut watch = watch(setup, horizon)?;
        Ok(match watch.trend()? {
            Trend::Recurrent(run) => match watch.appearance(watch.end, 0)? {
                repeating @ Self::Apparent(Some(1)) => repeating,
                _ => Self::Oscillates(Oscillation { order: Order::Unknown, least: run.min }),
            },
            other => Self::of_trend(other),
        })
    }

    pub(crate) fn new(setup: &Setup, horizon: Option<f64>) -> Result<Self, ComputeError> {
        if setup.model.domain().is_some() {
            return crate::in_space::observe(setup, horizon);
        }
        let (model, mut watch) = (&setup.model, watch(setup, horizon)?);
        if setup.takes_runs_as_they_look {
            return watch.long_look(horizon);
        }
        let trend = watch.trend()?;
        let (Trend::Recurrent(run) | Trend::Unclear(run)) = &trend else {
            return Ok(Self::of_trend(trend));
        };
        if run.summary.work > budget::EXTENSION {
            return Ok(Self::of_trend(trend));
        }
        // Under periodic coefficients there may be a stable solution that the run has not found.
        let is_on = |orbit: &Orbit| {
            let (own, state) =
                (orbit.at(run.summary.time.rem_euclid(orbit.period())), &run.summary.state);
            !orbit.is_forced()
                || orbit.is_stable() && watch.largest(|i| (own[i] - state[i]).abs()) < NEARBY
        };
        if let Some(orbit) =
            Orbit::from_simulation_within(model, budget::EXTENSION).ok().filter(is_on)
        {
            let last = peaks_of_each(&orbit, &model.sizes().states).pop();
            return Ok(Self::Periodic(Box::new(orbit), last.map_or(1, |peaks| peaks.large)));
        }
        let is_recurrent = matches!(trend, Trend::Recurrent(_));
        let order = match order_of_peaks(run) {
            repeating @ Order::Repeating(_) if is_recurrent => repeating,
            Order::Unknown if is_recurrent && model.refused_feature(Task::Lyapunov).is_some() => {
                watch.longer(FOR_MORE_PEAKS).map_or(Order::Unknown, |run| order_of_peaks(&run))
            }
            by_peaks => order_by_exponent(setup, &watch)?.unwrap_or(by_peaks),
        };
        Ok(match is_recurrent || matches!(order, Order::Chaotic(..)) {
            true => Self::Oscillates(Oscillation { least: run.min.clone(), order }),
            false => Self::of_trend(trend),
        })
    }
}

/// What the leading Lyapunov exponent shows, if it can be computed and is clear.
fn order_by_exponent(setup: &Setup, watch: &Watch) -> Result<Option<Order>, ComputeError> {
    let model = &setup.model;
    if model.refused_feature(Task::Lyapunov).is_some() {
        return Ok(None);
    }
    let duration = (4.0 * watch.end).max(2000.0 * time_scale(model));
    let solver = setup.solver.clone().rtol(1e-7).max_work(budget::OBSERVATION);
    let found = match lyapunov_exponents(model, &solver, duration, 1) {
        Err(DynamicsError::Solve(SolveError::Stopped {
            reason: Failure::TooManySteps, ..
        })) => {
            return Ok(None);
        }
        found => found?,
    };
    let (exponent, error) = (found.exponents[0], found.standard_errors[0]);
    Ok(if !found.warnings.is_empty() {
        None
    } else if exponent > 5.0 * error && exponent * duration > CHAOTIC_GROWTH {
        Some(Order::Chaotic(exponent, error))
    } else {
        ((exponent + 2.0 * error) * duration < CHAOTIC_GROWTH)
            .then_some(Order::Regular(exponent, error))
    })
}

/// What the heights of the peaks show.
fn order_of_peaks(run: &Extrema) -> Order {
    let amplitude = |i: usize| run.max[i] - run.min[i];
    let swings = |&i: &usize| amplitude(i) > 1e-6 * run.max[i].abs().max(run.min[i].abs());
    let states = Vec::from_iter((0..run.max.len()).filter(swings));
    // A state that only turns where an event resets it has its peaks there.
    let late_events =
        || run.summary.events.iter().filter(|event| event.time > 0.5 * run.summary.time);
    let of_state = |i: usize| match run.peaks[i].is_empty() {
        true => Vec::from_iter(
            late_events().filter_map(|event| Some((event.time, *event.state.get(i)?))),
        ),
        false => run.peaks[i].iter().map(|peak| (peak.time, peak.value)).collect(),
    };
    let peaks = Vec::from_iter((0..run.max.len()).map(of_state));
    if states.is_empty() || states.iter().any(|&i| peaks[i].len() < MIN_PEAKS) {
        return Order::Unknown;
    }
    let pattern = |i: usize, tolerance: f64| {
        (1..=MAX_PATTERN).find(|&length| {
            let mut pairs = peaks[i].iter().zip(&peaks[i][length..]);
            pairs.all(|(a, b)| (a.1 - b.1).abs() < tolerance * amplitude(i))
        })
    };
    // Two oscillations that each repeat may have periods that are not commensurate.
    let period = |i: usize| Some(peaks[i][pattern(i, REPEATS)?].0 - peaks[i][0].0);
    let periods: Option<Vec<f64>> = states.iter().map(|&i| period(i)).collect();
    let is_shared =
        |periods: Vec<f64>| periods.iter().all(|own| (own / periods[0] - 1.0).abs() < 1e-4);
    match states.last().and_then(|&last| pattern(last, REPEATS)) {
        Some(length) if periods.is_some_and(is_shared) => Order::Repeating(length),
        _ if states.iter().any(|&i| pattern(i, LOOKS_ALIKE).is_none()) => Order::Aperiodic,
        _ => Order::Unknown,
    }
}

/// The peaks of one state in a period.
pub(crate) struct Peaks {
    pub(crate) state: usize,
    /// How often it rises above the middle of its range.
    pub(crate) large: usize,
    /// All its local maxima.
    pub(crate) maxima: usize,
}

/// The peaks of each state that oscillates.
pub(crate) fn peaks_of_each(orbit: &Orbit, sizes: &[f64]) -> Vec<Peaks> {
    const SAMPLES: u32 = 4000;
    let (least, most) = (orbit.min(), orbit.max());
    let at = |k: u32| orbit.at(orbit.period() * f64::from(k) / f64::from(SAMPLES));
    let samples = Vec::from_iter((0..SAMPLES).map(at));
    let oscillates = |&i: &usize| most[i] - least[i] > 1e-7 * most[i].abs().max(sizes[i]);
    let peaks = |state: usize| {
        let mut values = Vec::from_iter(samples.iter().map(|sample| sample[state]));
        let lowest = (0..values.len()).min_by(|&a, &b| values[a].total_cmp(&values[b]));
        values.rotate_left(lowest.unwrap_or(0));
        values.push(values[0]);
        let middle = most[state].midpoint(least[state]);
        let large = values.windows(2).filter(|pair| pair[0] <= middle && middle < pair[1]).count();
        // A turn counts once the values have moved back by more than the error of the orbit.
        let ripple = 1e-6 * (most[state] - least[state]);
        let (mut maxima, mut direction, mut extreme) = (0, 1.0, values[0]);
        for value in values {
            if direction * (value - extreme) > 0.0 {
                extreme = value;
            } else if direction * (extreme - value) > ripple {
                maxima += usize::from(direction > 0.0);
                (direction, extreme) = (-direction, value);
            }
        }
        Peaks { state, large, maxima }
    };
    (0..most.len()).filter(oscillates).map(peaks).collect()
}
