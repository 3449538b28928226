//! Chooses the time step of an ensemble by step doubling.
//!
//! Trial runs at the steps `h` and `2h` follow the same Brownian paths, so their differences show
//! the discretisation error with little sampling error. For the worst state or quantity, over a set
//! of sample times:
//!
//! ```text
//! weak error   = max(|Δ mean| / rms, |Δ variance| / (2 variance))
//! strong error = √(mean of (x₂ₕ − xₕ)²) / rms
//! ```
//!
//! Here `rms` and `variance` are the largest values over the times, and each `|Δ|` is first reduced
//! by what sampling error can explain. The step is halved until both errors meet their tolerances.

use super::noise::NoiseKind;
use super::paths::{BLOCK, Outputs, TimeGrid};
use super::statistics::RunningStatistics;
use super::system::StochasticSystem;
use crate::{DynamicsError, time_scale};

/// The number of trial runs.
const TRIAL_RUNS: usize = BLOCK;
/// The number of steps beyond which a trial run goes no further than the real runs.
const LONG_TRIAL: f64 = 32_768.0;
/// The length of a trial run, in time scales.
const TRIAL_DURATION: f64 = 48.0;
/// The initial part of a trial run, in time scales, over which single paths are compared. Later,
/// chaos may separate them whatever the step.
const STRONG_DURATION: f64 = 3.0;
/// The number of sample times in the initial part of a trial run, and again in the rest.
const SAMPLE_TIMES: usize = 12;

/// The largest relative change of the moments that doubling the step may cause.
const WEAK_TOLERANCE: f64 = 1e-3;
/// The largest relative change of the paths that doubling the step may cause.
const STRONG_TOLERANCE: f64 = 1e-2;
/// The tolerance for paths where they converge far more slowly than the moments: under noise that
/// varies faster than the states, and under square-root noise near zero.
const SLOW_STRONG_TOLERANCE: f64 = 1e-1;
/// The fraction of its root mean square below which a state counts as near zero.
const NEAR_ZERO: f64 = 1e-2;
/// The number of standard errors of a change that are put down to sampling error.
const STANDARD_ERRORS: f64 = 2.5;

/// The fewest steps that must fall into the narrowest pulse or wave in time.
const STEPS_IN_FEATURE: f64 = 3.0;
/// The shortest step that a narrow feature may demand, as a fraction of the time scale.
const MIN_FEATURE_STEP: f64 = 1.0 / 4096.0;

/// The fewest steps in one time scale.
const STEPS_IN_TIME_SCALE: f64 = 16.0;
/// The most times that the first step is halved.
const MAX_HALVINGS: usize = 9;
/// The most equal parts into which the shortest delay is cut in search of a common divisor of the
/// delays.
const MAX_DELAY_PARTS: u32 = 12;
/// The fraction of the time scale below which a delay does not influence the step.
const NEGLIGIBLE_DELAY: f64 = 1.0 / 256.0;

/// A time step, with the result of its test.
pub(super) struct StepChoice {
    pub(super) step: f64,
    /// The estimated relative weak error.
    pub(super) error: f64,
    /// Whether the step meets both tolerances and resolves the narrowest feature.
    pub(super) is_resolved: bool,
}

/// Tests the `given` step, or else finds a step of at most `max_step`, for runs to the time `end`.
///
/// Several steps must fall into the narrowest feature in time, because both trial runs could pass
/// over it alike, or end before it.
pub(super) fn choose(
    system: &StochasticSystem,
    given: Option<f64>,
    max_step: f64,
    end: f64,
) -> Result<StepChoice, DynamicsError> {
    let model_time = time_scale(&system.model);
    let resolving = system.narrowest_feature(end) / STEPS_IN_FEATURE;
    let has_fast_feature = resolving < model_time / STEPS_IN_TIME_SCALE;
    let max_step = max_step.min(resolving.max(MIN_FEATURE_STEP * model_time));
    let mut step = given.unwrap_or_else(|| first_step(system, model_time, max_step));
    let mut halvings = if given.is_some() { MAX_HALVINGS } else { 0 };
    loop {
        let trial = compare(system, step, model_time, end)?;
        let is_slow = has_fast_feature || trial.is_near_absorption;
        let paths_differ =
            trial.strong > if is_slow { SLOW_STRONG_TOLERANCE } else { STRONG_TOLERANCE };
        // A failure that halving does not cure lies in the equations and not in the step. It may
        // come after the end of the real runs, so the errors before it are used.
        let is_valid = trial.failed_at.is_none() || halvings > MAX_HALVINGS / 2;
        let error = if is_valid { trial.weak } else { f64::INFINITY };
        let is_resolved = error <= WEAK_TOLERANCE && !paths_differ;
        if is_resolved || halvings == MAX_HALVINGS {
            return Ok(StepChoice { step, error, is_resolved: is_resolved && step <= resolving });
        }
        step *= 0.5;
        halvings += 1;
    }
}

/// Returns the first step to try. It divides the delays if they have a common divisor, and is short
/// against `max_step`, the time scale `model_time` and the fastest rate.
fn first_step(system: &StochasticSystem, model_time: f64, max_step: f64) -> f64 {
    let delays =
        || system.delays.iter().copied().filter(|&delay| delay > NEGLIGIBLE_DELAY * model_time);
    let shortest = delays().reduce(f64::min).unwrap_or(model_time);
    let divides =
        |part: &f64| delays().all(|delay| (delay / part - (delay / part).round()).abs() < 1e-9);
    let mut step = 0.5
        * (1..=MAX_DELAY_PARTS)
            .map(|parts| shortest / f64::from(parts))
            .find(divides)
            .unwrap_or(shortest);
    let max_step = max_step.min(model_time / STEPS_IN_TIME_SCALE).min(0.25 / system.fastest_rate());
    while step > max_step {
        step *= 0.5;
    }
    step
}

/// The errors that one comparison of two steps shows.
#[derive(Default)]
struct TrialErrors {
    /// The relative change of the moments.
    weak: f64,
    /// The relative change of the paths.
    strong: f64,
    /// Whether a run came near zero in a state with square-root noise.
    is_near_absorption: bool,
    /// The time at which a trial run failed, if one did. The errors then come from shorter runs.
    failed_at: Option<f64>,
}

/// Compares trial runs at `step` with runs at twice that step. If a run fails, the comparison is
/// repeated up to half the time that it reached. The errors are infinite if a run fails at once.
fn compare(
    system: &StochasticSystem,
    step: f64,
    model_time: f64,
    end: f64,
) -> Result<TrialErrors, DynamicsError> {
    let longest = (TRIAL_DURATION * model_time).min((end - system.start).max(LONG_TRIAL * step));
    let mut failed_at: Option<f64> = None;
    loop {
        let duration = failed_at.map_or(longest, |time| 0.5 * (time - system.start));
        let early = (STRONG_DURATION * model_time).min(0.5 * duration);
        let spaced_times = |from: f64, to: f64| {
            (1..=SAMPLE_TIMES).map(move |k| from + (to - from) * k as f64 / SAMPLE_TIMES as f64)
        };
        let on_grid = |elapsed: f64| system.start + (elapsed / (2.0 * step)).floor() * 2.0 * step;
        let times: Vec<f64> =
            spaced_times(0.0, early).chain(spaced_times(early, duration)).map(on_grid).collect();
        let grids = [TimeGrid { step, parts: 1 }, TimeGrid { step: 2.0 * step, parts: 2 }];
        match system.run(0..TRIAL_RUNS, grids, &times) {
            Ok(pairs) => {
                return Ok(TrialErrors {
                    failed_at,
                    ..estimate_errors(&pairs, &system.noise_kinds)
                });
            }
            Err(DynamicsError::RunFailed { time, .. }) if time > system.start => {
                failed_at = Some(time)
            }
            Err(DynamicsError::RunFailed { time, .. }) => {
                return Ok(TrialErrors {
                    weak: f64::INFINITY,
                    strong: f64::INFINITY,
                    failed_at: Some(time),
                    ..TrialErrors::default()
                });
            }
            Err(error) => return Err(error),
        }
    }
}

/// Returns the errors of the worst state or quantity. The arguments are the outputs at the fine and
/// at the coarse step.
fn estimate_errors([fine, coarse]: &[Vec<Outputs>; 2], noise_kinds: &[NoiseKind]) -> TrialErrors {
    let (width, count) = (fine[0].cells() / (2 * SAMPLE_TIMES), TRIAL_RUNS as f64);
    let statistics = |cell: usize, of: &dyn Fn(f64, f64) -> f64| {
        let [fine, coarse] =
            [fine, coarse].map(|blocks| blocks.iter().flat_map(|block| block.cell(cell)));
        let mut statistics = RunningStatistics::default();
        statistics.add(&Vec::from_iter(fine.zip(coarse).map(|(&fine, &coarse)| of(fine, coarse))));
        statistics
    };
    let significant_mean = |statistics: RunningStatistics| {
        (statistics.mean().abs() - STANDARD_ERRORS * (statistics.variance() / count).sqrt())
            .max(0.0)
    };
    let mut trial = TrialErrors::default();
    for state in 0..width {
        let cells = || (0..2 * SAMPLE_TIMES).map(|time| time * width + state);
        let largest = |of: &dyn Fn(usize) -> f64| cells().map(of).fold(0.0, f64::max);
        let rms = largest(&|cell| statistics(cell, &|fine, _| fine * fine).mean()).sqrt();
        // A standard deviation far below the state itself needs no relative accuracy.
        let variance = largest(&|cell| statistics(cell, &|fine, _| fine).variance())
            .max((WEAK_TOLERANCE * rms).powi(2));
        let mean_shift =
            largest(&|cell| significant_mean(statistics(cell, &|fine, coarse| coarse - fine)));
        let variance_shift = largest(&|cell| {
            let means = [
                statistics(cell, &|fine, _| fine).mean(),
                statistics(cell, &|_, coarse| coarse).mean(),
            ];
            significant_mean(statistics(cell, &|fine, coarse| {
                (coarse - means[1]).powi(2) - (fine - means[0]).powi(2)
            }))
        });
        let squared_differences = cells()
            .take(SAMPLE_TIMES)
            .map(|cell| statistics(cell, &|fine, coarse| (coarse - fine).powi(2)).mean());
        let near_zero = |fine: f64, _| f64::from(fine < NEAR_ZERO * rms);
        trial.is_near_absorption |= noise_kinds.get(state) == Some(&NoiseKind::Absorbing)
            && largest(&|cell| statistics(cell, &near_zero).mean()) > 0.0;
        trial.weak = trial.weak.max(mean_shift / rms).max(0.5 * variance_shift / variance);
        trial.strong = trial.strong.max(squared_differences.fold(0.0, f64::max).sqrt() / rms);
    }
    trial
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Measures the strong order of convergence for the given noise coefficient, against runs with
    /// far shorter steps on the same Brownian paths.
    fn strong_order(noise: &str) -> f64 {
        const FINEST: f64 = 1.0 / 2048.0;
        let text = format!(
            "equations = {{ x = 'x*(1 - x(t - 1))' }}\nnoise = {{ x = '{noise}' }}\nhistory = {{ x = 0.5 }}"
        );
        let model = model_file::parse("m", text).unwrap();
        let breakpoints = crate::ensemble::ForcingBreakpoints::new(&model, 0.0, 3.0, 1.0);
        let system = StochasticSystem::new(&model, &[], 0.0, breakpoints, 1).unwrap();
        let ends = |parts: usize| {
            let grid = TimeGrid { step: FINEST * parts as f64, parts };
            let [blocks] = system.run(0..800, [grid], &[3.0]).unwrap();
            Vec::from_iter(blocks.iter().flat_map(|block| block.cell(0)).copied())
        };
        let exact = ends(1);
        let error =
            |parts: usize| ends(parts).iter().zip(&exact).map(|(a, b)| (a - b).abs()).sum::<f64>();
        (error(128) / error(8)).log2() / 4.0
    }

    #[test]
    fn the_strong_order_is_one_unless_the_noise_is_delayed() {
        for (noise, order) in
            [("0.3", 1.0), ("0.5*x", 1.0), ("0.5*sin(x)", 1.0), ("0.5*x(t - 1)", 0.5)]
        {
            let measured = strong_order(noise);
            assert!((measured - order).abs() < 0.15, "{noise}: {measured}");
        }
    }
}
