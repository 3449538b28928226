//! Periodic solutions of forced models, whose coefficients repeat with a declared period.
//!
//! The period is known and the phase is fixed, so there is no trivial multiplier. The solution may
//! be constant or zero, as in Mathieu's equation. Its profile then says nothing about the mesh that
//! the variational equation needs, so the mesh is refined until the multipliers converge too.

use super::Orbit;
use super::cycle::Cycle;
use super::from_simulation::{EXTINCT, in_logarithms, scales_of, state_function};
use super::problem::OrbitProblem;
use super::profile::{MAX_PIECES, Profile, uniform_mesh};
use crate::{DynamicsError, bad_input, time_scale};
use dde_core::internal::Task;
use dde_core::{Model, Solver};
use dde_math::{SliceSource, hashed_fraction};
use stability::internal::require;

/// The lengths of the simulations that are tried in turn for an initial guess, in time scales.
const DURATIONS: [f64; 2] = [40.0, 400.0];
/// The most steps of one such simulation.
const MAX_STEPS: u64 = 300_000;

/// The number of pieces of the first mesh on which a guess is sampled.
const FIRST_PIECES: usize = 24;

/// The error to which the multipliers of a single forced orbit are refined.
pub(super) const MULTIPLIER_TOLERANCE: f64 = 1e-9;

/// Multipliers need not converge if they are below this fraction of the largest modulus, or of 1 if
/// that is larger.
const MINOR_MULTIPLIER: f64 = 0.05;

/// Returns the declared period of `model`, and fails unless it is positive and the equations repeat
/// with it.
///
/// Where the expression graph does not prove the period, the right-hand side and the delays are
/// compared at sampled times. That can only disprove it, so the analyses warn of such a period.
pub(crate) fn checked_period(model: &Model) -> Result<f64, DynamicsError> {
    /// The number of pseudo-random states and times at which the equations are compared.
    const TRIALS: u64 = 16;
    /// The shifts in time that are tested, in periods.
    const SHIFTS: [f64; 6] = [1.0, 2.0, 10.0, 100.0, 1e4, 1e6];
    let period = model.period().ok_or_else(|| bad_input("the model declares no `period`"))?;
    if !(period > 0.0 && period.is_finite()) {
        return Err(bad_input(format!("the period is {period}, but must be positive")));
    }
    if model.has_proved_period() {
        return Ok(period);
    }
    let (structure, scales) = (model.structure(), &model.scales().states);
    let values = |trial: u64, periods: f64| {
        let level =
            |i: usize, moment: u64| scales[i] * (0.2 + hashed_fraction(&[trial, i as u64, moment]));
        let state: Vec<f64> = (0..scales.len()).map(|i| level(i, 0)).collect();
        let time = period * (periods + hashed_fraction(&[trial]));
        let mut inputs = SliceSource {
            time,
            state: &state,
            parameters: model.parameters(),
            delayed: |_, i, _| level(i, 1),
        };
        [&structure.rhs, &structure.lags]
            .map(|program| Vec::from_iter(program.run(&mut inputs, &mut Vec::new())))
            .concat()
    };
    let repeats_after = |periods: f64| {
        let pairs: Vec<[Vec<f64>; 2]> =
            (0..TRIALS).map(|trial| [values(trial, 0.0), values(trial, periods)]).collect();
        (0..pairs[0][0].len()).all(|i| {
            let size = pairs.iter().map(|pair| pair[0][i].abs()).fold(0.0, f64::max);
            // The rounding error of the period grows with the shift.
            let allowed = 1e-7 * periods.min(1e5) * size;
            !pairs.iter().any(|[now, later]| (now[i] - later[i]).abs() > allowed)
        })
    };
    match SHIFTS.into_iter().all(repeats_after) {
        true => Ok(period),
        false => Err(bad_input(format!(
            "the equations do not repeat with the declared period, {period}"
        ))),
    }
}

impl Orbit {
    /// Finds a solution, stable or not, that repeats with the model's declared period. It may be
    /// constant or zero, and has no trivial multiplier.
    ///
    /// Newton's method starts from the constant state `near` if that is given. Otherwise it starts
    /// from the end of a simulation, and failing that from the initial state and from zero.
    ///
    /// With events, such as repeated doses, the result is the periodic solution on which a
    /// simulation settles, and `near` must be `None`. The period need not be declared if only the
    /// events depend on the time.
    ///
    /// # Errors
    ///
    /// - [`DynamicsError::Stability`] if the model declares no positive period or does not repeat
    ///   with it, periodic orbits do not cover this kind of equation, or `near` is not one finite
    ///   number for each state. With `near`, also if the right-hand side jumps at a state-dependent
    ///   switch on the solution.
    /// - [`DynamicsError::NotConverged`] if the iteration from `near` fails.
    /// - [`DynamicsError::NoOrbit`] if `near` is `None` and no starting point leads to a solution.
    pub fn periodic(model: &Model, near: Option<&[f64]>) -> Result<Self, DynamicsError> {
        if model.has(dde_core::Feature::Events) {
            return Self::with_events(model, near);
        }
        require(model, Task::Orbit)?;
        let period = checked_period(model)?;
        let model = &model.with_frozen_accumulators()?.without_noise();
        if let Some(state) = near {
            model.check_state(state)?;
            return from_constant(model, &model.with_steady_chain_variables(state), period);
        }
        let mut unstable = None;
        for duration in DURATIONS {
            match from_simulation_end(model, period, (duration * time_scale(model) / period).ceil())
            {
                Some(orbit) if orbit.is_stable() => return Ok(orbit),
                orbit => unstable = unstable.or(orbit),
            }
        }
        let constants = [model.start_state(0.0), vec![0.0; model.state_names().len()]];
        let from_constants = || {
            constants.iter().find_map(|state| {
                from_constant(model, state, period).ok().filter(|orbit| is_admissible(model, orbit))
            })
        };
        let cause = "Newton's method finds no solution with the declared period; give a state \
                     near the solution to start from";
        unstable.or_else(from_constants).ok_or(DynamicsError::NoOrbit(cause.into()))
    }

    /// Recomputes this orbit on ever finer meshes until its multipliers change by less than
    /// `tolerance`, stop improving, or the mesh is at its limit. The last change enters the error
    /// of the multipliers. Returns `None` if a solve fails.
    pub(super) fn with_converged_multipliers(
        self,
        problem: &OrbitProblem,
        tolerance: f64,
    ) -> Option<Self> {
        let mut coarse = self;
        loop {
            let pieces = coarse.mesh_pieces();
            let guess = coarse.cycle.on(&problem.mesh_for(&coarse.cycle, 1.0, pieces * 3 / 2));
            let mut fine = Self::new(problem, &problem.solve(&guess, None)?, coarse.error).ok()?;
            let size = fine.nontrivial.first().map_or(1.0, |largest| largest.norm().max(1.0));
            let distance_to_coarse = |multiplier: &num_complex::Complex64| {
                coarse
                    .nontrivial
                    .iter()
                    .map(|other| (multiplier - other).norm())
                    .fold(size, f64::min)
            };
            let change = fine
                .nontrivial
                .iter()
                .filter(|multiplier| multiplier.norm() > MINOR_MULTIPLIER * size)
                .map(distance_to_coarse)
                .fold(0.0, f64::max);
            fine.multiplier_defect = fine.multiplier_defect.max(change / size);
            // Rounding splits a multiple multiplier, however fine the mesh.
            let has_stalled = fine.multiplier_defect < tolerance.sqrt()
                && fine.multiplier_defect > 0.5 * coarse.multiplier_defect
                && coarse.multiplier_defect > 0.0;
            if change < tolerance * size || has_stalled || pieces * 3 / 2 >= MAX_PIECES {
                return Some(fine);
            }
            coarse = fine;
        }
    }
}

/// Returns whether every population of `model` stays non-negative on `orbit`, up to a tolerance.
fn is_admissible(model: &Model, orbit: &Orbit) -> bool {
    let (min, scales) = (orbit.min(), &model.scales().states);
    stability::populations(model)
        .iter()
        .enumerate()
        .all(|(i, &positive)| !positive || min[i] > -1e-9 * scales[i])
}

/// Solves for the periodic solution from the constant `state`.
fn from_constant(model: &Model, state: &[f64], period: f64) -> Result<Orbit, DynamicsError> {
    let problem = OrbitProblem::new(model.clone(), model.scales_at(state));
    solve_from(&problem, period, |_| state.to_vec())
}

/// Simulates a whole number of `periods`, and solves for the periodic solution from the last one.
/// Returns `None` if the simulation fails or grows enormously, or no admissible solution is found.
fn from_simulation_end(model: &Model, period: f64, periods: f64) -> Option<Orbit> {
    let solution =
        Solver::new().rtol(1e-7).max_steps(MAX_STEPS).solve(model, periods * period).ok()?;
    let time = |phase: f64| (periods - 1.0 + phase) * period;
    let samples =
        Profile::sampled(uniform_mesh(FIRST_PIECES), model.state_names().len(), |phase| {
            solution.at(time(phase)).unwrap_or_else(|| solution.summary().state.clone())
        });
    let ranges: Vec<(f64, f64)> =
        (0..samples.states).map(|i| samples.extremes(i)).map(|[min, max]| (min.1, max.1)).collect();
    let model_scales = &model.scales().states;
    let floors: Vec<f64> = model_scales.iter().map(|model_scale| EXTINCT * model_scale).collect();
    let scale =
        |(i, observed): (usize, f64)| if observed > floors[i] { observed } else { model_scales[i] };
    let scales: Vec<f64> = scales_of(&ranges).into_iter().enumerate().map(scale).collect();
    if scales.iter().zip(model_scales).any(|(scale, model_scale)| scale * EXTINCT > *model_scale) {
        return None;
    }
    let plain = OrbitProblem::new(model.clone(), scales);
    let mut problems = in_logarithms(&plain, &ranges, &floors).into_iter().chain([plain]);
    problems.find_map(|problem| {
        let at = state_function(&problem, &solution);
        let (first, last) = (at(time(0.0)), at(time(1.0)));
        // The drift over one period is subtracted linearly, so that the guess is periodic.
        let closed = |phase: f64| {
            at(time(phase))
                .iter()
                .enumerate()
                .map(|(i, x)| x - phase * (last[i] - first[i]))
                .collect()
        };
        solve_from(&problem, period, closed).ok().filter(|orbit| is_admissible(model, orbit))
    })
}

/// Adapts a mesh to `guess`, a function of the phase, and solves for the periodic solution from it.
fn solve_from(
    problem: &OrbitProblem,
    period: f64,
    guess: impl Fn(f64) -> Vec<f64>,
) -> Result<Orbit, DynamicsError> {
    let n = problem.scales.len();
    let mut cycle = Cycle {
        profile: Profile::sampled(uniform_mesh(FIRST_PIECES), n, &guess),
        period,
        value: 0.0,
    };
    for _ in 0..3 {
        cycle.profile = Profile::sampled(problem.mesh_for(&cycle, 1e-6, FIRST_PIECES), n, &guess);
    }
    Orbit::refined(problem, &cycle)
}
